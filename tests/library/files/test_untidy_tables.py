"""Statuses, summaries and titles that are easily misread, in either direction."""

import numpy as np
import pandas as pd
import pytest

import mmdn
from mmdn.core.dataframes import list_frame_rows
from mmdn.files.any_table import read_any_table
from mmdn.files.observations import read_records, write_runs
from mmdn.files.reading import Reading
from mmdn.files.table import read_points
from tests.library.files.test_lab_tables import KILN, column, describe, read, said, write_workbook

# Their means are 0.425, 28.325 and 8.475, and their deviations 0.287, 14.65 and 6.09.
RUNS = "run,dose,gloss,waste\nS-1,0.1,11.3,1.2\nS-2,0.3,23.9,5.4\nS-3,0.55,32.0,12.9\nS-4,0.75,46.1,14.4\n"
MOTORS = KILN | {"variables": []}


def with_column(title, cells):
    return [{"dose": 0.5, "gloss": number**2, "waste": 0, title: cell} for number, cell in enumerate(cells, 1)]


def as_text(rows):
    return pd.DataFrame(rows).to_csv(index=False)


@pytest.mark.parametrize(
    ("title", "cells", "gloss", "words"),
    [
        ("Converged", ["yes", "no", "?", "yes"], [1, None, 9, 16], "'?' in row"),
        ("Valid", ["TRUE", "FALSE", "pending", "redo"], [1, None, "blank", 16], "'redo' in row"),
        ("Valid (y/n)", ["y", "no (leak)", "n/a", "n"], [1, None, 9, None], "'no (leak)' in row"),
        ("Converged", [1.0, 0.0, 1.0, -1.0], [1, None, 9, 16], "'-1.0' in row"),
        ("Converged", ["WAHR", "FALSCH", "VRAI", "FAUX"], [1, None, 9, None], "'FALSCH' in row"),
        ("Valid", ["x", "", "x", "x"], [1, 4, 9, 16], "blank in row"),
        ("Status", [0, 0, 3, 0], [1, 4, 9, 16], "'Status' is '3' in row"),
        ("Salt spray test", ["pass", "fail", "pass", "-"], [1, 4, 9, 16], "judge the part"),
        ("Rig", ["ok", "failed", "ok", "ok"], [1, None, 9, 16], "Counted as failed"),
        ("Success", [0.93, 0.0, 0.5, 0.25], [1, 4, 9, 16], None),
        ("State of charge", [0.2, 0.2, 0.5, 0.5], [1, 4, 9, 16], None),
    ],
)
def test_known_statuses_count_and_odd_ones_are_named(title, cells, gloss, words):
    rows = with_column(title, cells)
    for runs in read(as_text(rows)), read_records(rows, describe()):
        assert column(runs, "gloss") == gloss
        assert words in said(runs) if words else not said(runs)


def test_an_answer_about_a_code_or_a_test_holds_in_its_column_alone():
    rows = with_column("Status", [1, 0, 1, 1])
    answers = {"words": {"Status = 0": "failed", "Status = 1": "measured"}}
    for runs in read(as_text(rows), **answers), read_records(rows, describe(), Reading(**answers)):
        assert (column(runs, "gloss"), column(runs, "waste")) == ([1, None, 9, 16], [0, None, 0, 0])
    tested = as_text(with_column("Leak test", ["ok", "nok"]))
    assert column(read(tested, words={"Leak test = nok": "failed"}), "gloss") == [1, None]


@pytest.mark.parametrize("title", ["Status", "Converged"])
def test_a_status_that_was_never_computed_is_refused(title):
    def fill(book, sheet):
        sheet.write_row("A1", ["dose", "gloss", "waste", title])
        for row in 1, 2:
            sheet.write_row(row, 0, [row / 10, 7, 1, f"=B{row + 1}>0"])

    with pytest.raises(mmdn.InputError, match=f"row 2, column '{title}': the formula was never computed"):
        read(write_workbook(fill))


def test_a_merged_cell_holds_for_each_of_its_rows():
    def fill(book, sheet):
        for letter, title in ("A", "dose"), ("D", "waste"), ("E", "Status"):
            sheet.merge_range(f"{letter}1:{letter}2", title)
        sheet.merge_range("B1:C1", "gloss")
        sheet.write_row("B2", ["mean", "SD"])
        for row in range(2, 6):
            sheet.write_row(row, 1, [row**2, 0.1, 1])
        sheet.merge_range("A3:A4", 0.1)
        sheet.merge_range("A5:A6", 0.7)
        sheet.merge_range("E4:E5", "FAILED")

    runs = read(write_workbook(fill))
    assert (column(runs, "dose"), column(runs, "gloss")) == ([0.1, 0.1, 0.7, 0.7], [4, None, None, 25])
    assert "also of rows 4, 5 and 6" in said(runs)


@pytest.mark.parametrize(
    "summary",
    [
        *(f"{label},0.4,28.3,8.5" for label in ("Ø", "x̄", "MW", "Overall", "", "Keskiarvo")),
        *(f"{label},0.5,50,2" for label in ("Target", "Spec limit", "Lower limit", "Upper limit", "USL")),
        "Best,0.75,46.1,1.2",
        "Best,0.3,23.9,5.4",
        "CV %,67,52,74",
        "N,4,4,4",
        "SE,0.14,7.3,3.1",
        "Max,,46,",
        "S-5,Average,28.3,8.5",
        "Mean,0.4,28,8\nSigma,0.1,1,1",
    ],
)
def test_summaries_are_left_out(summary):
    runs = read(RUNS + summary)
    assert runs.origins.numbers == [2, 3, 4, 5] and "Left out as sums" in said(runs)


def test_a_word_further_right_marks_each_groups_mean_but_no_rating():
    header = "Alloy,Run,Rating,gloss,waste\n"
    lines = ["Al,1,good,10,1", "Al,2,average,20,4", "Al,Average,,15,2.5", "Cu,1,poor,7,2", "Cu,2,good,8,9"]
    runs = read(header + "\n".join([*lines, "Cu,Average,,7.5,5.5"]), describe(**MOTORS))
    assert runs.origins.numbers == [2, 3, 5, 6]


@pytest.mark.parametrize("name", ["Std", "Max", "Best", "Mean Well", "Sigma", "SE", "N", "Total 10W40", "XL"])
@pytest.mark.parametrize("place", [0, 1, 3])
def test_a_catalogues_row_stays_whatever_its_name(name, place):
    rows = ["S,10,1", "M,20,3", "L,70,4"]
    rows.insert(place, f"{name},{100 if name == 'XL' else 90},8")
    runs = read("\n".join(["Model,gloss,waste", *rows]), describe(**MOTORS))
    assert runs.origins.labels[place] == name and len(runs.rows) == 4
    assert "yet used: row 5" in said(runs) if place == 3 else not said(runs)


@pytest.mark.parametrize("row", ["Pro Max,0.5,,,", "S-5,4,,,n", "S-5,0.75,46.1,1.2,best", "S-5,0.4,28,3,average"])
def test_a_word_in_a_name_or_a_remark_drops_no_run(row):
    runs = read(RUNS.replace("waste", "waste,Note") + row)
    assert (len(runs.rows), said(runs)) == (5, "")


def test_many_names_with_a_sums_word_are_read_quickly():
    rows = [f"Mean Well {number},{number % 97},{number % 89}" for number in range(2000)]
    assert len(read("\n".join(["Model,gloss,waste", *rows]), describe(**MOTORS)).rows) == 2000


def test_a_mean_without_any_label_is_named():
    table = "".join(line.partition(",")[2] for line in RUNS.splitlines(keepends=True))
    assert "yet used: row 6" in said(read(f"{table}0.4,28.3,8.5"))
    assert len(read(f"{table}\n0.4,28.3,8.5").rows) == 4


def test_a_row_can_be_kept_and_stays_so_when_it_is_written_and_read_again():
    table = f"{RUNS}Total,0.2,9,1\nMean,0.4,24.5,7"
    runs = read(table, keep=[6])
    assert (runs.origins.numbers, runs.origins.labels[-1]) == ([2, 3, 4, 5, 6], "Total")
    assert read(write_runs(["dose", "gloss", "waste"], {}, *runs)).rows == runs.rows


def test_a_dataframes_index_names_its_rows():
    table = pd.DataFrame({"gloss": [3.0, 1, 2], "waste": [5.0, 1, 9]}, index=["A1", "A2", "A3"])
    table.loc["Total"] = table.sum()
    assert sorted(mmdn.solve(MOTORS, observations=table).to_frame()["row"]) == ["row 1 (A1)", "row 2 (A2)"]
    kept = mmdn.solve(MOTORS, observations=table, reading={"keep": [4], "leave_out": [2]})
    assert sorted(kept.to_frame()["row"]) == ["row 1 (A1)", "row 4 (Total)"]

    counted = pd.DataFrame({"dose": [0.1, 0.2, 0.7], "gloss": [3, 1, 2], "waste": [5, 1, 9]})
    assert read_records(list_frame_rows(counted.set_index("dose")), describe()).rows == counted.to_dict("records")
    counted.loc["Mean"] = counted.mean()
    assert len(read_records(list_frame_rows(counted), describe()).rows) == 3


def test_a_run_that_begins_like_a_comment_is_named_or_read():
    table = "run,dose,gloss,waste\n# fired on 3 May\n1,0.1,11,1\n# 2,0.2,23,5\n3,0.6,32,12"
    assert "Left out as comments, though they look like runs: row 4," in said(read(table))
    assert read(table, keep=[4]).origins.labels == ["run 1", "run 2", "run 3"]
    numbered = "run,dose,gloss,waste\n# 1,0.1,11,1\n# 2,0.2,23,5"
    assert read(numbered).origins.labels == ["# 1", "# 2"]
    assert len(read_any_table(numbered.encode()).rows) == 2


@pytest.mark.parametrize(
    "header",
    [
        *(f"dose,gloss ({word}),waste" for word in ("var", "n", "rank", "target", "predicted", "log10", "max")),
        "dose,gloss / waste,waste",
        "dose,gloss,waste\n,max,kg",
        ",SD,\ndose,gloss,waste",
    ],
)
def test_a_title_that_names_another_quantity_is_asked_about(header):
    table = f"{header}\n0.5,15,3\n0.6,25,4"
    with pytest.raises(mmdn.InputError, match="'gloss'"):
        read(table)
    title = read_any_table(table.encode()).columns[1].title
    assert column(read(table, columns={"gloss": title}), "gloss") == [15, 25]


def test_units_that_look_like_words_stay_units():
    assert read("dose (min),gloss (N),waste / kg\n0.5,15,3").rows == [{"dose": 0.5, "gloss": 15, "waste": 3}]


@pytest.mark.parametrize(
    "table",
    [
        "dose,gloss,,,,waste,,,\n,1,2,3,mean,1,2,3,mean\n0.5,14,15,16,15,2,3,4,3",
        "dose,gloss,gloss,gloss,waste\n,1,2,mean,\n0.5,14,16,15,3",
        "dose,gloss,,,waste\n,rep 1,rep 2,mean,\n0.5,14,16,15,3",
        ",SD,Mean,\ndose,gloss,gloss,waste\n0.5,1,15,3",
        ",Means,,Standard deviations,\ndose,gloss,waste,gloss,waste\n0.5,15,3,1,1",
        "dose,gloss,waste\n0.5,15,3\n\nStandard deviations\ndose,gloss,waste\n0.5,1,1\n0.6,1,2",
        "SD\ndose,gloss,waste\n0.5,1,1\n\nMeans\ndose,gloss,waste\n0.5,15,3",
    ],
)
def test_the_means_are_found_among_repeats_and_deviations(table):
    assert read(table).rows == [{"dose": 0.5, "gloss": 15, "waste": 3}]
    assert len(read_any_table(table.encode()).rows) == 1


def test_a_point_that_is_the_sum_of_the_others_stays():
    assert len(read_points(b"a,b\n1,1\n2,2\n3,3\n6,6", ["a", "b"])) == 4


def test_points_are_taken_by_name_from_a_dataframe_or_a_file(tmp_path):
    problem = {
        "variables": [
            {"name": "r", "lower": 0, "upper": 9},
            {"name": "skin", "options": ["# 10", "2, thin"]},
            {"name": "lid", "type": "binary"},
        ],
        "objectives": [{"name": "r", "formula": "r"}, {"name": "rest", "formula": "20 - 2*r + 0*lid"}],
    }
    only_start = {"n1": 0, "n2": 0, "survey": False}
    frame = pd.DataFrame({"lid": [True, False], "skin": ["2, thin", "# 10"], "note": "a", "R": [1.234, 7]})
    front = pd.DataFrame({"rest": [20 - 2.468, 6], "r": [1.234, 7]})
    first = mmdn.solve(problem, start=frame, true_front=front, **only_start)
    assert first.x.tolist() == [[1.234, 1, 1], [7, 0, 0]] and first.metrics.delta2 < 1e-9
    first.to_csv(tmp_path / "start.csv")
    unnamed = pd.DataFrame(first.x, columns=["a", "b", "c"])
    for start in first.to_frame(), tmp_path / "start.csv", str(tmp_path / "start.csv"), unnamed:
        np.testing.assert_array_equal(mmdn.solve(problem, start=start, **only_start).x, first.x)
    with pytest.raises(mmdn.InputError, match="no column 'skin'"):
        mmdn.solve(problem, start=frame.rename(columns={"skin": "hull"}))
