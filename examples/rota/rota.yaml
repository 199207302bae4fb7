# Who works on which day of a café's week: low wages against shifts that people would rather not have.
name: Café rota
tables:
  staff: staff.csv
  days: days.csv
grids:
  reluctance: {over: [staff, days], values: reluctance.csv}
variables:
  - {name: works, over: [staff, days], type: binary}
definitions:
  shifts: sum(works, days)
  pay: staff.wage * shifts
objectives:
  - {name: wages, formula: sum(pay)}
  - {name: grumbling, formula: sum(reluctance * works)}
constraints:
  - sum(works, staff) >= days.needed
  - sum(staff.has_key * works, staff) >= 1
  - staff.fewest_days <= shifts <= staff.most_days
  - works + previous(works, days) + previous(previous(works, days), days) <= 2  # never three days in a row
