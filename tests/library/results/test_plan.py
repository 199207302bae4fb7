"""A chosen design of formulas over tables, as tables."""

import numpy as np
import openpyxl
import pytest

from mmdn.files.point_sets import read_point_set
from mmdn.problems.formulas.program import parse_problem
from mmdn.problems.formulas.reading import read_formulas
from mmdn.results.result import Result
from tests.support.results import plan_result

PLAN = {
    "tables": {
        "plants": [{"name": "=1+1", "most": 9}, {"name": "Total", "most": 4}],
        "hours": [{"demand": 5}, {"demand": 7}, {"demand": 20}],
    },
    "variables": [
        {"name": "power", "over": ["hours", "plants"], "lower": 0, "upper": 100},
        {"name": "fuel", "over": "plants", "options": ["007", "_x0041_"]},
        {"name": "size", "lower": 0, "upper": 100},
    ],
    "definitions": {"energy": "sum(power, hours)", "twice": "2 * size"},
    "objectives": [{"name": "a", "formula": "sum(power)"}, {"name": "b", "formula": "size"}],
    "constraints": ["size <= 50", "power <= plants.most", "sum(power, plants) == hours.demand"],
}
X = [1, 4, 3, 4, 5, 6, 0, 1, 8]


@pytest.fixture(scope="module")
def design():
    return Result.model_validate_json(plan_result(PLAN, [X]).model_dump_json()).choose()


def test_frames_have_labels_and_totals(design):
    power, plants = design.to_frames().values()
    assert power.to_numpy().tolist() == [[1, 4, 5], [3, 4, 7], [5, 6, 11], [9, 14, 23]]
    assert list(power.index) == [1, 2, 3, "Total of all"] and list(power.columns) == ["=1+1", "Total", "Total of all"]
    assert plants["energy"].tolist() == [9, 14, 23] and plants["fuel"].tolist()[:2] == ["007", "_x0041_"]
    assert design["power"].loc[3, "Total"] == design["power[3,Total]"] == 6
    assert design["energy"].to_dict() == {"=1+1": 9, "Total": 14}


def test_constraints_are_counted_and_have_their_sides(design):
    counts = [(group.size, group.active, group.violated) for group in design.constraint_groups]
    assert counts == [(6, 2, 1), (3, 2, 1)]
    assert design.sides["power <= plants.most [3,Total]"] == [6, 4]
    assert design.sides["sum(power, plants) == hours.demand [3]"] == [11, 20]
    lines = [line.split() for line in str(design).splitlines()]
    assert ["3", "5", "6", "11"] in lines and ["size", "8"] in lines and "power[" not in str(design)


def test_the_workbook_keeps_text_as_text(design, tmp_path):
    design.to_excel(tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert book.sheetnames == ["Summary", "power", "plants", "Constraints"]
    assert [cell.value for cell in book["power"][5]] == ["Total of all", 9, 14, 23]
    assert [(cell.value, cell.data_type) for cell in book["plants"][2]] == [("=1+1", "s"), ("007", "s"), (9, "n")]
    assert all(cell.data_type != "f" for sheet in book for row in sheet for cell in row)


def test_a_long_last_table_runs_down_and_is_selected_as_declared():
    problem = PLAN | {"definitions": {}, "constraints": [], "tables": {"a": ["x", "y"], "b": 3, "c": 400}}
    problem["variables"] = [{"name": "power", "over": "a, b, c"}, {"name": "size"}]
    x = np.arange(2401.0)[None]
    result = plan_result(problem, x)
    design = result.choose()
    assert design["power"].to_numpy().tolist() == x[0, :-1].reshape(6, 400).tolist()
    frame = design.to_frames()["power"]
    assert frame.shape == (1201, 3) and frame.loc[(2, 7), "y"] == design["power[y,2,7]"] == 1606
    assert len(str(design).splitlines()) < 50
    description = parse_problem(read_formulas(problem)).description
    assert (read_point_set(result.to_csv().encode(), "start", description) == x).all()


def test_an_elements_price_is_for_a_step_of_its_own_size():
    problem = {
        "tables": {"plants": [{"most": 40}, {"most": 0}]},
        "variables": [{"name": "power", "over": "plants"}, {"name": "t"}],
        "objectives": [{"name": "a", "formula": "t - 3 * sum(power)"}, {"name": "b", "formula": "-t"}],
        "constraints": ["power <= plants.most"],
    }
    result = plan_result(problem, [[40, 0, t] for t in np.linspace(0, 1e6, 11)])
    design = result.model_copy(update={"normals": np.ones((11, 2)), "multipliers": np.full((11, 2), 3.0)}).choose(
        index=5
    )
    first, second = design.active
    assert design.steps[first] == 1 and design.gains[first] == pytest.approx([-3, -3])
    assert design.gains[second] == [None, None]
