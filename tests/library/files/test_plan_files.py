"""Tables and grids of formulas, from CSV files, workbooks and DataFrames."""

import json

import pandas as pd
import pytest

from mmdn.core.errors import InputError
from mmdn.files.formula_file import read_formula_dictionary, read_formula_file
from mmdn.files.plan_files import GivenFiles
from mmdn.problems.formulas.program import parse_problem
from tests.support.workbooks import make_workbook

PROBLEM = {
    "tables": {"plants": "plants.csv", "hours": "hours.csv"},
    "grids": {"price": {"over": ["plants", "hours"], "values": "price.csv"}},
    "variables": [{"name": "power", "over": ["plants", "hours"], "lower": 5, "upper": "plants.most"}],
    "objectives": [{"name": "cost", "formula": "sum(price * power)"}, {"name": "peak", "formula": "max(power)"}],
}
FILES = {
    "plants.csv": "name,most [MW]\ncoal,300\ngas,260.5\n",
    "hours.csv": "demand\n310\n295\n400\n",
    "price.csv": ",1,2,3\ncoal,1,2,3\ngas,4,5,6.5\n",
}
PLANTS = [{"name": "coal", "most [MW]": 300}, {"name": "gas", "most [MW]": 260.5}]
PRICE = [[1, 2, 3], [4, 5, 6.5]]


def read(problem=PROBLEM, **changes):
    files = FILES | {f"{name}.csv": text for name, text in changes.items()}
    given = GivenFiles({name: text.encode() if isinstance(text, str) else text for name, text in files.items()})
    return read_formula_file(json.dumps(problem, indent=1).encode(), given)


@pytest.mark.parametrize(
    "price",
    [
        FILES["price.csv"],
        "plant;3;1;2\nGAS;6,5;4;5\ncoal;3;1;2\n",
        "Prices in May\n\nhour,gas,coal\n1,4,1\n2,5,2\n3.0,6.5,3\n",
        '"1" "2" "3"\n"coal" 1 2 3\n"gas" 4 5 6.5\n',
        "1,2,3,\n1,2,3,coal\n4,5,6.5,gas\n",
        ",,1,2,3\n7,coal,1,2,3\n8,gas,4,5,6.5\n",
    ],
)
def test_a_grid_is_matched_by_its_labels(price):
    spec = read(price=price)
    assert (spec.tables["plants"], spec.grids["price"].values, spec.notices) == (PLANTS, PRICE, {})


def test_a_grid_may_go_by_the_first_column_of_rows_that_only_count():
    spec = read(hours="hour,demand\n0,310\n1,295\n2,400\n", price=",2,1,0\ncoal,3,2,1\ngas,6.5,5,4\n")
    assert spec.grids["price"].values == PRICE


def test_what_was_left_out_becomes_a_warning():
    plants = "name;most\n;MW\ncoal;300\ngas;260,5\nTotal;560,5\n"
    spec = read(plants=plants, price=",1,2,3,sum\ncoal,1,2,3,6\ngas,4,5,6.5,15.5\noil,1,1,1,3\n")
    assert (spec.tables["plants"], spec.grids["price"].values) == (PLANTS, PRICE)
    of_plants, of_price = parse_problem(spec).warnings.values()
    assert "row 5, beginning 'Total'" in of_plants and "units" in of_plants
    assert "'sum'" in of_price and "row 4, beginning 'oil'" in of_price


def test_a_row_that_only_looks_like_a_total_can_be_kept():
    problem = PROBLEM | {"tables": {"plants": {"file": "plants.csv", "keep": [4]}, "hours": 3}, "grids": {}}
    spec = read(problem | {"definitions": {"price": 1}}, plants=FILES["plants.csv"] + "Total,560.5\n")
    assert (spec.tables["plants"][2]["name"], spec.notices) == ("Total", {})


def test_yes_and_no_are_numbers_and_label_nothing():
    spec = read(hours="peak,demand,spare\nno,310,-\nyes,295,-\nno,400,3\n")
    assert spec.tables["hours"][1] == {"peak": True, "demand": 295, "spare": None}


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"plants": "Plants\n\nname,most\ncoal,300\ngas,2\n"}, r"'power\[gas,1\]'.*reversed.* row 5 of plants.csv"),
        (
            {"plants": "name,most,x\ncoal,,1\ngas,9,1\n"},
            "row 'coal' of plants, 'most' has no value.* row 2 of plants.csv",
        ),
        ({"plants": "name,most\ngas,30\ncoal,9\ngas,20\n"}, "both labelled 'gas'.* row 4 of plants.csv"),
        ({"plants": "name,most,most\ncoal,1,2\n"}, "columns 2 and 3 are both titled 'most'"),
        ({"plants": "name,most\n"}, "in plants.csv: It has no rows"),
        ({"hours": "310\n295\n400\n"}, "in hours.csv: It has no header"),
        ({"price": ",1,2,3\ncoal,1,2,3\ngass,4,5,6\n"}, "no row for 'gas' of plants. Is it 'gass'"),
        ({"price": ",1,2\ncoal,1,2\ngas,4,5\n"}, "no column for '3' of hours"),
        ({"price": ",1,2,3\ncoal,1,2,3\ngas,4,5,6\ngas,4,5,7\n"}, "Line 4: a second row is labelled 'gas'"),
        ({"price": ",1,2,3\ngas,4,x5,6\ncoal,1,2,3\n"}, "Line 2, column '2': 'x5' is not a number"),
        ({"price": ",1,2,3\ncoal,1,2,3\ngas,4,5,6,5\n"}, "Line 3 has more values"),
        (
            {"price": ",gas,coal\n1,4,1\n2,-,2\n3,6,3\n"},
            "no value for row 'gas' of plants and row 2.* row 3 of price.csv",
        ),
        ({"price": "1,2,3\n4,5,6\n"}, "needs the labels of plants"),
    ],
)
def test_a_mistake_names_the_file_and_its_row(files, words):
    with pytest.raises(InputError, match=words) as caught:
        read(**files)
    assert len(caught.value.errors) == 1 and caught.value.line


def test_sheets_are_found_by_the_tables_names_or_are_named():
    book = make_workbook(
        Plants=[["name", "most [MW]"], ["coal", 300], ["gas", 260.5]],
        Load=[["demand"], [310], [295], [400]],
        price=[[None, 1, 2, 3], ["coal", 1, 2, 3], ["gas", 4, 5, 6.5]],
    )
    problem = PROBLEM | {"tables": {"plants": "price.csv", "hours": {"file": "price.csv", "sheet": "Load"}}}
    spec = read(problem, price=book)
    assert (spec.tables["plants"], spec.grids["price"].values) == (PLANTS, PRICE)
    with pytest.raises(InputError, match="Say which one is meant"):
        read(PROBLEM | {"tables": {"plants": "price.csv", "hours": "price.csv"}}, price=book)


def test_without_a_folder_no_file_is_read_from_the_disk(tmp_path):
    (tmp_path / "plants.csv").write_text(FILES["plants.csv"])
    problem = PROBLEM | {"tables": {"plants": str(tmp_path / "plants.csv"), "hours": 3}, "grids": {}}
    with pytest.raises(InputError, match="did not come with the problem"):
        read_formula_file(json.dumps(problem).encode())


def test_frames_and_paths_in_a_dictionary(tmp_path):
    (tmp_path / "hours.csv").write_text(FILES["hours.csv"])
    plants = pd.DataFrame(PLANTS).set_index("name")
    price = pd.DataFrame(PRICE, index=["coal", "gas"]).iloc[::-1]
    grids = {"price": {"over": ["plants", "hours"], "values": price}}
    spec = read_formula_dictionary(
        PROBLEM | {"tables": {"plants": plants, "hours": tmp_path / "hours.csv"}, "grids": grids}
    )
    assert (spec.tables["plants"], spec.grids["price"].values) == (PLANTS, PRICE)

    hours = pd.Series([310, None, 400], pd.date_range("2030-01-01", periods=3, freq="h"), name="demand")
    spec = read_formula_dictionary(PROBLEM | {"tables": {"plants": plants, "hours": hours}, "grids": grids})
    assert spec.tables["hours"][1] == {"label": "2030-01-01 01:00:00", "demand": None}
