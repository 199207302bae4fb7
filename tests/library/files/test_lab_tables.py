"""Tables as people keep them: with sums, statuses, words, headings, percentages and hidden rows."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xlsxwriter

import mmdn
from mmdn.files.any_table import read_any_table
from mmdn.files.observations import read_observations, read_records, write_runs
from mmdn.files.reading import Reading
from mmdn.files.table import read_points
from mmdn.problems.formulas.program import check_formulas
from mmdn.problems.formulas.reading import read_formulas
from mmdn.results.printing import as_text
from mmdn.results.summary import full

KILN = {
    "variables": [{"name": "dose", "lower": 0, "upper": 1}],
    "outputs": ["gloss", "waste"],
    "objectives": [{"name": "shine", "formula": "gloss", "sense": "max"}, {"name": "loss", "formula": "waste"}],
}
RUNS = "run,dose,gloss,waste\nA,0.1,11,1\nB,0.2,23,5\nC,0.6,32,12\nD,0.7,46,14\n"


def describe(**changes):
    return check_formulas(read_formulas(KILN | changes))


def read(table, problem=None, **reading):
    data = table.encode() if isinstance(table, str) else table
    return read_observations(data, problem or describe(), Reading(**reading))


def column(runs, name):
    return [row.get(name, "blank") for row in runs.rows]


def said(runs):
    return " ".join(runs.origins.notices)


def write_workbook(fill):
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        fill(book, book.add_worksheet("Runs"))
    return file.getvalue()


def fill_lab_book(book, sheet):
    """lab_book.xlsx is this, as LibreOffice 7.4 recalculated and saved it."""
    per_cent = book.add_format({"num_format": "0%"})
    sheet.merge_range("A1:E1", "Kiln trials")
    sheet.write_row("A3", ["Sample", "dose\r\n[%]", "gloss", "waste", "Status"])
    for row, (dose, waste, status) in enumerate([(0.1, 1, "ok"), (0.29, 5, "ok"), (0.6, 0, "FAILED"), (0.7, 9, "")], 3):
        sheet.write_row(row, 0, [f"S-{row}", None, f"=100*B{row + 1}+1", waste, status])
        sheet.write(row, 1, dose, per_cent)
    sheet.set_row(4, options={"hidden": True})
    sheet.write_row("A9", ["Mittelwert", "=AVERAGE(B4:B7)", "=AVERAGE(C4:C7)", "=AVERAGE(D4:D7)"])
    sheet.write("A11", "Fired in the small kiln")
    sheet.set_row(1_048_575, 30)
    sheet.write_blank("XFD5", None, per_cent)


def test_a_workbook_is_refused_until_a_spreadsheet_has_computed_it():
    with pytest.raises(mmdn.InputError, match="row 4, column 'gloss': the formula was never computed"):
        read(write_workbook(fill_lab_book))
    runs = read(Path(__file__).with_name("lab_book.xlsx").read_bytes())
    assert (column(runs, "dose"), column(runs, "gloss")) == ([10, 29, 60, 70], [11, 30, None, 71])
    assert (runs.origins.numbers, runs.origins.labels) == ([4, 5, 6, 7], ["S-3", "S-4", "S-5", "S-6"])
    for words in "row 9, beginning 'Mittelwert'", "yet used: row 5", "'FAILED' in row 6", "10% is read as 10":
        assert words in said(runs)


def test_a_column_of_zeros_is_uncomputed_whatever_other_formulas_hold():
    def fill(values):
        def filler(book, sheet):
            sheet.write_row("A1", ["dose", "gloss", "waste"])
            sheet.write_formula("E1", "=COUNT(A:A)", None, 2)
            for row, value in enumerate(values, 1):
                sheet.write_row(row, 0, [row / 10, 7])
                sheet.write_formula(row, 2, f"=A{row + 1}*3", None, value)

        return write_workbook(filler)

    for reader in read, read_any_table:
        with pytest.raises(mmdn.InputError, match="'waste': the formula was never computed"):
            reader(fill([0, 0]))
    assert "saved as 0 in row 3" in said(read(fill([0.3, 0])))
    assert not said(read(fill([0.3, 0.6])))


@pytest.mark.parametrize(
    "summary",
    [
        "Total,,112,32",
        "Min,0.1,11,1\nMax,0.7,46,14",
        "SD,0.3,15,6",
        "Mittelwert:,0.4,28,8",
        "Average (n=4),,28,8",
        "Keskiarvo,0.4,28,8",
        ",1.6,112,32",
        ",0.4,28,8",
    ],
)
def test_statistics_below_the_runs_are_left_out_with_a_notice(summary):
    runs = read(RUNS + summary)
    assert runs.origins.numbers == [2, 3, 4, 5] and "statistics of the runs: row" in said(runs)
    assert (
        len(read_any_table((RUNS + summary).encode()).rows)
        == len(read_points((RUNS + summary).encode(), ["dose"]))
        == 4
    )


def test_subtotals_go_and_runs_that_only_look_like_statistics_stay():
    lines = RUNS.splitlines()
    assert read("\n".join([*lines[:3], "Subtotal,,34,6", *lines[3:]])).origins.numbers == [2, 3, 5, 6]
    assert len(read(f"{RUNS}E5,0.4,28,8").rows) == len(read(f"{RUNS}E,0.4,,").rows) == 5
    assert len(read("who,dose,gloss,waste\nMax,0.1,1,2\nAda,0.2,3,4\nAda,0.3,4,1\nMax,0.5,2,3").rows) == 4
    graded = describe(variables=[{"name": "grade", "options": ["poor", "average"]}])
    assert column(read("grade,gloss,waste\npoor,1,2\npoor,2,3\naverage,3,4", graded), "grade")[-1] == "average"


@pytest.mark.parametrize(
    ("title", "cells", "gloss"),
    [
        ("Status", ["OK", "FAILED", "running", ""], [1, None, "blank", 4]),
        ("Run state", ["done", "aborted: no gas", "n/a", "?"], [1, None, 3, 4]),
        ("Converged", ["TRUE", "FALSE", "1", "0"], [1, None, 3, None]),
        ("failed?", ["no", "yes", "", "x"], [1, None, 3, None]),
        ("Check", ["pass", "fail", "pass", "pass"], [1, None, 3, 4]),
        ("State", ["1", "0", "2", "0"], [1, 2, 3, 4]),
    ],
)
def test_a_column_of_statuses_overrules_the_outputs(title, cells, gloss):
    rows = [{"dose": 0.5, "gloss": number, "waste": 0, title: cell} for number, cell in enumerate(cells, 1)]
    assert column(read(pd.DataFrame(rows).to_csv(index=False)), "gloss") == gloss
    assert column(read_records(rows, describe()), "gloss") == gloss


def test_unknown_words_are_asked_about_and_can_be_answered():
    table = "dose,gloss,waste,Status,Notes\n0.1,in progress,-,,\n0.2,n.m.,3,redo,\n0.3,kaputt,1,,\n0.4,1,2,,pump failed"
    with pytest.raises(mmdn.InputError, match=r"Line 4, column 'gloss': 'kaputt' is not a number\. Did the run fail"):
        read(table)
    runs = read(table, words={"Kaputt": "failed"})
    assert (column(runs, "gloss"), column(runs, "waste")) == (["blank", "blank", None, 1], ["blank", 3, 1, 2])
    assert "'redo' in row 3, which says nothing known" in said(runs) and "speaks of a failure in row 5" in said(runs)
    assert column(read(table, words={"redo": "failed"}, leave_out=[4, 5]), "waste") == ["blank", None]


def test_a_footnote_changes_nothing_and_headings_are_offered_as_a_choice():
    assert read(f"{RUNS}\nNote: after 20 Nov we used the new nozzle, and the old pump, as agreed") == read(RUNS)
    table = "dose,gloss,waste\nMatt\n0.1,1,2\n0.2,2,3\n\nGlazed:\n0.3,3,4\n"
    assert "add a choice named 'group'" in said(read(table))
    grouped = describe(variables=[*KILN["variables"], {"name": "group", "options": ["Matt", "Glazed"]}])
    runs = read(table, grouped)
    assert (column(runs, "group"), runs.origins.numbers, said(runs)) == (["Matt", "Matt", "Glazed"], [3, 4, 7], "")


@pytest.mark.parametrize(("title", "upper", "dose"), [("dose", 1, 0.1), ("dose [%]", 1, 10), ("dose", 100, 10)])
def test_percentages_are_read_alike_from_text_and_from_a_workbook(title, upper, dose):
    def fill(book, sheet):
        sheet.write_row("A1", [title, "gloss", "waste"])
        sheet.write("A2", 0.1, book.add_format({"num_format": "0.0%"}))
        sheet.write_row("B2", [1, 2], book.add_format({"num_format": '0"%"'}))

    problem = describe(variables=[{"name": "dose", "lower": 0, "upper": upper}])
    for table in write_workbook(fill), f"{title};gloss;waste\n10,0 %;1;2":
        runs = read(table, problem)
        assert runs.rows == [{"dose": dose, "gloss": 1, "waste": 2}] and f"is read as {dose}" in said(runs)


@pytest.mark.parametrize(
    "header",
    [
        "dose,gloss (std),gloss mean,waste",
        "dose,gloss (±),Mean gloss [GU],waste",
        "dose,gloss_sd,gloss_avg,waste",
        "dose,gloss,,waste\n,std,mean,",
        "dose,gloss,gloss,waste\n,SD,Mittelwert,",
        ",gloss,,\ndose,std,mean,waste",
    ],
)
def test_a_mean_is_read_and_not_its_deviation(header):
    runs = read(f"{header}\n0.5,0.1,15,3\n0.6,0.2,25,4")
    assert column(runs, "gloss") == [15, 25] and "'gloss' is read from the column" in said(runs)


@pytest.mark.parametrize(
    "header", ["dose,gloss (std),other,waste", "dose,gloss (max),gloss mean,waste", "dose,gloss,,waste\n,wet,dry,"]
)
def test_a_column_that_may_be_another_is_asked_about(header):
    table = f"{header}\n0.5,0.1,15,3\n0.6,0.2,25,4"
    with pytest.raises(mmdn.InputError, match="'gloss'"):
        read(table)
    title = read_any_table(table.encode()).columns[2].title
    assert column(read(table, columns={"gloss": title}), "gloss") == [15, 25]


def test_runs_are_written_so_that_they_read_back_with_their_numbers_and_labels():
    problem = describe(variables=[{"name": "dose", "options": ["007", "=A1"]}])
    runs = read("Kiln\nName,dose,gloss,waste\n=cmd,007,1.234,\n\nB 2,=A1,failed,1e-9", problem)
    text = write_runs(["dose", "gloss", "waste"], {"dose": ["007", "=A1"]}, *runs)
    assert read(text, problem) == runs and ",=" not in text


def test_rows_keep_their_numbers_and_a_blank_that_nothing_uses_does_not_count(tmp_path):
    doses = np.linspace(0, 1, 24)
    lines = [f"S-{row},{dose},{dose + 2 * (row == 5)},{dose**2},{row or ''}" for row, dose in enumerate(doses)]
    (tmp_path / "runs.csv").write_text("\n".join(["Kiln", "", "Sample,dose,gloss,waste,hue", *lines, "S-X,2,,,"]))
    problem = KILN | {"outputs": ["gloss", "waste", "hue"]}
    result = mmdn.solve(problem, observations=tmp_path / "runs.csv", mu=5, n1=3, seed=1)
    observed = result.prediction.observed
    assert (observed.best[0], observed.status[0], observed.row_numbers[0]) == (0, "feasible", 4)
    for words in "row 9 (S-5) has gloss = 2.21", "namely row 28 (S-X)":
        assert words in " ".join(result.warnings)
    assert "4 (S-0)" in as_text("", full(result))


def test_a_problem_without_variables_gives_its_tables_best_rows():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"Model": [f"M{row}" for row in range(60)], "gloss": rng.random(60), "waste": rng.random(60)})
    table["hue"] = np.where(np.arange(60) % 2, np.nan, 1)
    table.loc[3, ["gloss", "waste"]] = [np.nan, -1]
    problem = KILN | {"variables": [], "outputs": ["gloss", "waste", "hue"], "constraints": ["gloss <= 0.9"]}
    result = mmdn.solve(problem, observations=table)
    allowed = table[table.gloss <= 0.9]
    best = [
        f"row {row.Index + 1} ({row.Model})"
        for row in allowed.itertuples()
        if not ((allowed.gloss > row.gloss) & (allowed.waste < row.waste)).any()
    ]
    assert sorted(result.to_frame()["row"]) == sorted(best) and result.complete and result.prediction is None
    assert "Not compared" in result.warnings[0] and "row 4 (M3)" in result.warnings[0]
    with pytest.raises(mmdn.InputError, match="picks the best rows of its observations"):
        mmdn.solve(problem)


def test_the_manuals_examples_are_read_as_it_says(capsys):
    page = (Path(__file__).parents[3] / "docs/tables.md").read_text()
    runs = read(page.split("```text\n")[1].split("```")[0], describe(variables=[{"name": "dose"}]))
    assert (column(runs, "gloss"), runs.origins.name_row(0)) == ([11.2, None, "blank"], "row 3 (S-1)")
    code = page.split("```python\n")[1].split("```")[0]
    exec(code, {})
    assert capsys.readouterr().out == code.rpartition("# ")[2]
