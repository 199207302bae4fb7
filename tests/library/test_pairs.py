"""Capabilities work in pairs, or say why they do not.

All problems trade the cost 1 + u against the gain 20 − (4 − u)² − (v − 1)², with u ≤ 3 and v ≤ cap. So the front has
v at its cap, and u from 0 to 3.
"""

import numpy as np
import pytest
from scipy.stats import norm

import mmdn
from mmdn.settings import MISSED_REGION

U = {"name": "u", "lower": 0, "upper": 4}
V = {"name": "v", "lower": 0, "upper": 2}
COST = {"name": "cost", "formula": "1 + u"}
GAIN = {"name": "gain", "formula": "20 - (4 - u)^2 - average((v - 1)^2)", "sense": "max"}
SMOOTH = {
    "tables": {"parts": 1},
    "variables": [U, V | {"over": ["parts"]}],
    "definitions": {"cap": 0.5},
    "objectives": [COST, GAIN],
    "constraints": ["v <= cap", "u <= 3"],
}
LINEAR = SMOOTH | {"objectives": [COST, GAIN | {"formula": "4*u + sum(v)"}]}
SCATTERED = SMOOTH | {"scatter": {"v": {"sd": 0.05}}}
MIXED = SMOOTH | {"variables": [U | {"type": "integer"}, SMOOTH["variables"][1]]}
WHOLE = {
    "variables": [U | {"type": "integer"}],
    "objectives": [COST, GAIN | {"formula": "20 - (4 - u)^2"}],
    "constraints": ["u <= 3"],
}
MEASURED = WHOLE | {"outputs": ["m"], "objectives": [COST, GAIN | {"formula": "m"}]}
RUNS = [{"u": u, "m": 20 - (4 - u) ** 2} for u in range(5)]
REGION = {"lower": [2, None], "upper": [3, None]}
RELIABLE_CAP = 0.5 - 0.05 * norm.ppf(0.9)


def state_plainly(**declarations):
    def objectives(x):
        u, v = np.asarray(x)
        return 1 + u, 20 - (4 - u) ** 2 - (v - 1) ** 2

    return mmdn.Problem(objectives, [(0, 3), (0, 0.5)], maximize=[False, True], **declarations)


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("problem", "settings", "ends", "cap"),
    [
        (LINEAR, {"region": REGION, "parameters": {"cap": 0.8}}, [1, 2], 0.8),
        slow(SCATTERED, {"reliability": 0.9, "region": REGION}, [1, 2], RELIABLE_CAP),
        slow(SCATTERED | {"objectives": [GAIN]}, {"reliability": 0.9}, [3, 3], RELIABLE_CAP),
        slow(MIXED, {"region": REGION, "n1": 10}, [1, 2], 0.5),
    ],
)
def test_a_pair_has_the_known_front_and_can_be_passed_on(problem, settings, ends, cap, tmp_path):
    result = mmdn.solve(problem, mu=8, seed=1, **settings)
    u, v = result.x.T
    assert [u.min(), u.max()] == pytest.approx(ends, abs=1e-4)
    assert v == pytest.approx(cap, abs=2e-3)
    assert not [warning for warning in result.warnings if "region" in warning]
    result.save(tmp_path / "result.json")
    assert mmdn.Result.load(tmp_path / "result.json") == result
    assert result.to_csv() and str(result.choose()) and result.report()


@pytest.mark.parametrize(
    ("problem", "settings", "costs", "complete", "warning"),
    [
        (WHOLE, {"region": REGION}, [2, 3], True, None),
        (WHOLE, {"region": {"upper": [None, 16]}}, [1, 2, 3], True, None),
        (WHOLE, {"region": {"lower": [3.5, None]}}, [4], True, "If the region is too narrow"),
        (MEASURED, {"observations": RUNS, "region": REGION}, [2, 3], True, None),
        (MEASURED, {"observations": RUNS, "region": {"lower": [9, None]}}, [1, 2, 3, 4], True, MISSED_REGION),
        (MEASURED, {"observations": RUNS, "reference_set": [[2.1, 10], [2.9, 15]]}, [2, 3], False, None),
        (MEASURED, {"observations": RUNS, "mu": 2}, [1, 4], False, None),
    ],
)
def test_whole_numbers_keep_to_what_is_asked_and_may_lie_on_its_edge(problem, settings, costs, complete, warning):
    result = mmdn.solve(problem, seed=1, **settings)
    assert result.f[:, 0].tolist() == costs
    assert result.complete == complete
    assert warning in result.warnings[0] if warning else not result.warnings


def test_a_prediction_of_few_designs_claims_no_proof():
    problem = MEASURED | {"variables": [U | {"type": "integer", "lower": -3}]}
    runs = [{"u": u, "m": 20 - (4 - u) ** 2} for u in range(-3, 3)]
    result = mmdn.solve(problem, observations=runs, seed=1)
    assert (result.settled, result.complete, result.gap) == (False, False, None)


@pytest.mark.parametrize("aim", [{"region": REGION}, {"reference_set": [[2.4, 13], [2.6, 14]]}])
def test_a_costly_function_returns_the_runs_that_were_asked_for(aim):
    start = [[0, 0.5], [1.5, 0.5], [3, 0.5]]
    result = mmdn.solve(state_plainly(), start=start, max_evaluations=7, seed=1, **aim)
    assert result.strategy.name == "campaign"
    assert ((result.f[:, 0] >= 2) & (result.f[:, 0] <= 3)).all()


@pytest.mark.parametrize(("first", "then"), [(None, {"cap": 0.2}), ({"cap": 0.2}, None)])
def test_a_log_goes_on_only_under_its_own_parameters(first, then, tmp_path):
    settings = {"designs": [[1, 0.4]], "log": tmp_path / "log.csv"}
    mmdn.solve(SMOOTH, parameters=first, **settings)
    with pytest.raises(mmdn.InputError, match="Name a new log"):
        mmdn.solve(SMOOTH, parameters=then, **settings)
    assert "went on from" in mmdn.solve(SMOOTH, parameters=first, **settings).warnings[0]


def test_an_objective_of_whole_numbers_alone_is_no_step_function():
    result = mmdn.solve(state_plainly(integrality=[True, False]), mu=4, n1=10, seed=1)
    assert not [warning for warning in result.warnings if "hide the slope" in warning]
    assert result.metrics.stationarity is not None


def test_a_step_function_beside_whole_numbers_still_is_one():
    problem = mmdn.Problem(
        lambda x: (int(x[0]) + int(4 * x[1]), -x[0] - x[1]), [(0, 3), (0, 1)], integrality=[True, False]
    )
    assert "hide the slope" in " ".join(mmdn.solve(problem, mu=4, n1=10, seed=1).warnings)


def test_a_campaign_with_one_objective_tells_its_gain_in_that(tmp_path):
    problem = {"variables": [U], "outputs": ["m"], "objectives": [GAIN | {"formula": "m"}]}
    campaign = mmdn.Campaign(problem, tmp_path / "runs.csv")
    for batch in [0, 1, 2], [0.1, 0.2, 0.3, 0.4], [0.5, 0.6, 0.7, 4]:
        campaign.tell_table([{"u": u, "m": u} for u in batch])
    assert "improved the best value by 50.0% of the feasible runs' range" in campaign.standing().verdict


@pytest.mark.parametrize(
    ("problem", "settings", "cause"),
    [
        (SMOOTH | {"objectives": [GAIN]}, {"region": {"lower": [1]}}, "there is one objective"),
        slow(SCATTERED | {"tables": {"parts": 150}}, {"reliability": 0.9, "mu": 2}, "would take many minutes"),
        (MIXED, {"variant": "published"}, "needs continuous variables"),
        (MEASURED | {"variables": [U]}, {"observations": RUNS, "variant": "published"}, "outputs are measured"),
        (MEASURED | {"scatter": {"u": {"sd": 0.1}}}, {"observations": RUNS}, "scatter needs formulas"),
        (WHOLE | {"variables": [U | {"type": "permutation"}]}, {}, "Write the problem in Python"),
    ],
)
def test_a_pair_that_cannot_work_names_the_cause(problem, settings, cause):
    with pytest.raises(mmdn.InputError, match=cause):
        mmdn.solve(problem, **settings)


def test_orderings_are_told_how_to_reach_a_simulator():
    tour = mmdn.Problem(lambda x: (x[0], x[1]), [(0, 2)] * 3, permutations=[range(3)])
    with pytest.raises(mmdn.InputError, match="start the program from your objectives"):
        mmdn.solve(tour, command="simulate.py")


@pytest.mark.parametrize(("keyword", "remedy"), [("start", "add"), ("reference_set", "region"), ("log", "solve")])
def test_a_campaign_names_what_it_has_in_place_of_a_keyword(keyword, remedy, tmp_path):
    with pytest.raises(mmdn.InputError, match=f"A campaign takes no {keyword}. .*{remedy}"):
        mmdn.Campaign(MEASURED, tmp_path / "runs.csv", **{keyword: [[1]]})
