"""Designs that the user gives are evaluated as they are."""

import numpy as np
import pytest

import mmdn
from mmdn.files.point_sets import read_point_set
from mmdn.problems.formulas.program import check_formulas
from mmdn.problems.formulas.spec import FormulaProblem
from mmdn.solving.lag import measure_lag

BAR = {
    "variables": [
        {"name": "side", "lower": 1, "upper": 5},
        {"name": "metal", "options": {"steel": {"rho": 8}, "alu": {"rho": 3}}},
    ],
    "definitions": {"area": "side^2"},
    "objectives": [
        {"name": "mass", "formula": "metal.rho * area"},
        {"name": "size", "formula": "side", "sense": "max"},
    ],
    "constraints": ["area <= 16"],
}


def test_rows_keep_their_order_though_they_repeat_lose_or_break_a_limit():
    designs = [{"metal": metal, "side": side} for metal, side in [("alu", 5), ("steel", 2), ("alu", 2), ("steel", 2)]]
    result = mmdn.solve(BAR, designs=designs, true_front=[[3, 1], [12, 2], [48, 4]])
    assert result.f.tolist() == [[75, 5], [32, 2], [12, 2], [32, 2]]
    assert result.definitions["area"] == [25, 4, 4, 4] and result.g[:, 0].tolist() == [9, -12, -12, -12]
    assert result.to_frame()["feasible"].tolist() == [False, True, True, True]
    assert result.behind[1] > 0.1 and result.behind[2] == 0 and result.behind[0] < 0
    assert "4 given designs" in str(result) and "area <= 16" in str(result)


def test_plain_python_is_called_once_for_each_row():
    calls = []
    problem = mmdn.Problem(lambda x: calls.append(1) or [float(x[0]), -float(x[0])], [(0, 1)])
    calls.clear()
    result = mmdn.solve(problem, designs=[[0.7], [0.2]])
    assert result.f[:, 0].tolist() == [0.7, 0.2] and len(calls) == result.evaluations.f <= 3


def test_named_arrays_are_given_by_name():
    problem = mmdn.Problem(lambda x: [x["w"].sum(), x["b"]], {"w": ([0, 0], 1), "b": (0, 1)})
    assert mmdn.solve(problem, designs={"b": 1, "w": [0.25, 0.5]}).f.tolist() == [[0.75, 1]]
    with pytest.raises(mmdn.InputError, match=r"designs\[0\] lacks 'w'"):
        mmdn.solve(problem, designs=[{"b": 1}])


def test_the_lag_is_measured_between_the_fronts_points_but_not_across_its_gaps():
    first = np.r_[np.linspace(0, 0.3, 7), np.linspace(0.7, 1, 7)]
    front = np.c_[first, 1 - first]
    lags = measure_lag(np.array([[0.135, 0.885], [0.5, 0.5]]), front, is_continuous=True)
    np.testing.assert_allclose(lags, [0.01, -0.2], atol=1e-3)


@pytest.mark.parametrize(
    ("designs", "message"),
    [
        ([[2, 0], [6, 0]], "Row 2 of designs has side = 6, outside its bounds"),
        ([[2]], "the problem has 2 variables"),
        ([{"side": 2}], "metal"),
        ([{"side": 2, "metal": "gold"}], "gold"),
        ([[2, 0]] * 2001, "the limit is 2,000"),
    ],
)
def test_a_row_that_is_no_design_is_named(designs, message):
    with pytest.raises(mmdn.InputError, match=message):
        mmdn.solve(BAR, designs=designs)


@pytest.mark.parametrize("name", ["Target", "Mean", "Total", "Max", "Best", "Limit", ""])
@pytest.mark.parametrize("gap", ["", "\n"])
def test_a_row_that_looks_like_a_summary_is_a_design_too(name, gap):
    table = f"name,side,metal\nA,2,alu\nTarget,1,steel\nB,4,alu\nC,3,alu\n{gap}{name},2.5,alu\nSizes are in mm\n"
    designs = read_point_set(table.encode(), "designs", check_formulas(FormulaProblem(**BAR)))
    assert designs.tolist() == [[2, 1], [1, 0], [4, 1], [3, 1], [2.5, 1]]


@pytest.mark.parametrize(("row", "message"), [("# old,3,alu", "a comment or a design"), ("Target,3,", "metal")])
def test_a_row_that_may_be_a_design_is_never_left_out_in_silence(row, message):
    table = f"name,side,metal\nA,2,alu\n{row}\nB,4,alu\n"
    with pytest.raises(mmdn.InputError, match=message) as caught:
        read_point_set(table.encode(), "designs", check_formulas(FormulaProblem(**BAR)))
    assert caught.value.line == 3
