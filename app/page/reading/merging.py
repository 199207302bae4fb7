"""A table that follows another may be just the last batch. Then it needs the earlier runs too."""

from collections.abc import Sequence

from mmdn.core.errors import InputError
from mmdn.files.observations import write_runs
from mmdn.files.reading import Reading
from mmdn.files.runs import Interpretation, Run, Sought, find_runs, interpret
from mmdn.problems.observations import Origins


def find_lacking_runs(earlier: str, table: Interpretation, sought: Sought) -> list[Run]:
    """If the table lacks a design of the `earlier` one: all earlier runs but those that it repeats or completes."""
    all_rows = Reading.model_construct(keep=list(range(earlier.count("\n") + 2)))
    try:
        before = interpret(find_runs(earlier.encode(), sought, all_rows), sought, all_rows)
    except InputError:
        return []
    names = [*sought.variables, *sought.outputs]
    if min(len(before.positions), len(table.positions)) < len(names):
        return []
    designs = {_round(run, sought.variables) for run in table.runs}
    repeats = {_round(run, names) for run in table.runs}
    if sought.variables and all(_round(run, sought.variables) in designs for run in before.runs):
        return []

    def is_replaced(run: Run) -> bool:
        is_waiting = any(name not in run.values for name in sought.outputs)
        return _round(run, names) in repeats or (is_waiting and _round(run, sought.variables) in designs)

    return [run for run in before.runs if not is_replaced(run)]


def write_table(earlier: list[Run], table: Interpretation, sought: Sought) -> str:
    """The readable runs. Rows of two files cannot keep their numbers, but they keep their labels."""
    faulty = {number for question in table.questions for number in question.rows}
    runs = [*earlier, *(run for run in table.runs if run.row.line not in faulty)]
    origins = Origins(numbers=[], labels=[run.label for run in runs], notices=[])
    return write_runs(list(table.positions), sought.labels, [run.values for run in runs], origins)


def _round(run: Run, names: Sequence[str]) -> tuple[str | None, ...]:
    """A spreadsheet may have rounded the values on their way."""
    values = (run.values.get(name, "") for name in names)
    return tuple(f"{value:.4g}" if isinstance(value, float) else value for value in values)
