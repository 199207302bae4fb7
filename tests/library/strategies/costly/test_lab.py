"""Suggestions that a lab can set, and what it knows of its measurements."""

import itertools

import numpy as np
import pytest
from scipy.optimize import approx_fprime

import mmdn
from mmdn.evaluation.surrogates.likelihood import Likelihood
from mmdn.problems.variables import Variables
from mmdn.strategies.costly.edges import is_inside_promising

QUICK = {"n1": 8, "n2": 1, "mu": 20, "seed": 1}
GOALS = {"outputs": ["p", "q"], "objectives": [{"name": "P", "formula": "p"}, {"name": "Q", "formula": "q"}]}
OVEN = GOALS | {
    "variables": [
        {"name": "heat", "lower": 152, "upper": 248},
        {"name": "dose", "lower": 0.001, "upper": 10, "log": True},
        {"name": "finish", "options": ["none", "anneal"]},
        {"name": "hours", "lower": 1, "upper": 5},
    ]
}


def bake(heat, dose, finish, hours):
    gain = (hours - 3) ** 2 / 4 - 0.5 if finish else 0
    return {"p": (heat - 150) / 100 + np.log10(dose) ** 2 / 9, "q": ((250 - heat) / 100) ** 2 + gain}


def run_batches(problem, measure, n_batches, size, **settings):
    names = [variable["name"] for variable in problem["variables"]]
    rows, batches = [], []
    for _ in range(n_batches):
        result = mmdn.solve(problem, observations=rows, suggest=size, **QUICK, **settings)
        batches.append(result.suggestions)
        rows += [dict(zip(names, x, strict=True)) | measure(*x) for x in result.suggestions.tolist()]
    return np.array(batches), result


def test_steps_shared_variables_and_conditions_hold_together_in_the_plan_and_after_it():
    lab = {"steps": {"heat": 5}, "per_batch": ["heat"], "only_if": {"hours": {"finish": ["anneal"]}}}
    batches, result = run_batches(OVEN, bake, 5, 4, lab=lab)
    heat, dose, finish, hours = batches.T
    assert set(heat.ravel()) <= set(range(155, 246, 5)) and not np.ptp(heat, axis=0).any() and len(set(heat[0])) > 2
    assert all(value == float(f"{value:.3g}") for value in dose.ravel())
    assert all(value == round(value, 3) for value in hours.ravel().tolist())
    assert set(hours[finish == 0]) == {1} and np.ptp(hours[finish == 1]) > 1
    assert len(np.unique(batches.reshape(20, 4), axis=0)) == 20
    assert len(result.x) > 1 and (result.x[result.x[:, 2] == 0, 3] == 1).all()


def test_what_a_row_says_of_a_variable_that_does_not_apply_changes_nothing():
    rng = np.random.default_rng(1)
    x = np.c_[rng.uniform(152, 248, 14), 10 ** rng.uniform(-3, 1, 14), np.arange(14) % 2, rng.uniform(1, 5, 14)]
    other = np.where((x[:, 2:3] == 0) & (np.arange(4) == 3), 99, x)
    tables = [
        [dict(zip(("heat", "dose", "finish", "hours"), r, strict=True)) | bake(*r) for r in t] for t in (x, other)
    ]
    lab = {"only_if": {"hours": {"finish": ["anneal"]}}}
    first, second = (mmdn.solve(OVEN, observations=rows, lab=lab, **QUICK).f for rows in tables)
    assert np.array_equal(first, second)


@pytest.mark.parametrize(
    ("kind", "total", "step", "most"),
    [({"type": "integer"}, 100, 1, 3), ({"type": "integer"}, 100, 5, 2), ({}, 1, 0.125, 4), ({}, 1, None, 3)],
)
def test_mixtures_of_few_ingredients_are_legal_in_the_plan_and_after_it(kind, total, step, most):
    names = "abcdefgh"
    problem = GOALS | {
        "variables": [{"name": name, "lower": 0, "upper": total, **kind} for name in names],
        "constraints": [f"{' + '.join(names)} == {total}", " + ".join(f"({n} > 0)" for n in names) + f" <= {most}"],
    }
    weights = np.random.default_rng(1).random((2, 8)) / total
    lab = {"steps": dict.fromkeys(names, step) if step else {}}
    batches, _ = run_batches(problem, lambda *x: dict(zip("pq", (weights @ x) ** 2, strict=True)), 2, 12, lab=lab)
    x = batches.reshape(24, 8)
    assert x.sum(axis=1) == pytest.approx(total, rel=1e-12) and ((x > 0).sum(axis=1) <= most).all()
    assert len(np.unique(x, axis=0)) == 24 and (batches[0] > 0).any(axis=0).all()
    assert x / (step or 0.001) == pytest.approx(np.rint(x / (step or 0.001)))


def test_a_curved_equality_is_met_even_between_the_usual_steps():
    ring = GOALS | {"variables": [{"name": n, "lower": 0, "upper": 1} for n in "ab"], "constraints": ["a^2 + b^2 == 1"]}
    x = mmdn.solve(ring, suggest=6, seed=1).suggestions
    assert len(x) == 6 and np.linalg.norm(x, axis=1) == pytest.approx(1, abs=1e-6)


def test_suggestions_are_the_most_promising_of_the_candidates():
    problem = GOALS | {"variables": [{"name": n, "lower": 0, "upper": 1} for n in "ab"]}
    done = [{"a": a, "b": b, "p": a + b, "q": 1 - a + b} for a, b in np.random.default_rng(1).random((9, 2)).tolist()]
    offered = [{"a": a, "b": b} for a, b in itertools.product((0.123456789, 0.5, 0.9), (0.8, 0.001, 0.6))]
    result = mmdn.solve(problem, observations=done + offered, suggest=3, lab={"candidates": True}, **QUICK)
    assert sorted(result.suggestions.tolist()) == [[0.123456789, 0.001], [0.5, 0.001], [0.9, 0.001]]
    assert not any("waiting" in warning for warning in result.warnings)
    plan = mmdn.solve(problem, observations=offered, suggest=3, lab={"candidates": [1, 5]}, seed=1)
    assert sorted(plan.suggestions.tolist()) == [[0.123456789, 0.8], [0.5, 0.001]]
    assert "no other candidate" in " ".join(plan.warnings)


def test_a_known_error_is_not_fitted_as_a_feature():
    problem = GOALS | {"variables": [{"name": "a", "lower": 0, "upper": 1}]}
    a = np.linspace(0, 1, 9)
    rows = [{"a": x, "p": x, "q": 1 - x + 0.1 * np.sin(9 * x)} for x in a]
    exact, noisy = (mmdn.solve(problem, observations=rows, lab={"noise": n}, **QUICK) for n in ({}, {"q": 0.15}))
    assert noisy.prediction.models[1].noise == 0.15 and (noisy.prediction.values_std[:, 1] >= 0.15).all()
    bends = [np.polyfit(*result.f.T, 2, full=True)[1][0] / len(result.f) for result in (exact, noisy)]
    assert bends[1] < bends[0] / 5


def test_the_likelihood_with_a_known_error_has_the_right_gradient():
    rng = np.random.default_rng(1)
    likelihood = Likelihood(rng.random((12, 2)), np.zeros((12, 2)), np.arange(2), rng.random(12), noise=0.2)
    theta = np.array([-0.3, 0.2, -2.0, 3.0, 0.0])
    assert likelihood.loss(theta)[1] == pytest.approx(approx_fprime(theta, lambda t: likelihood.loss(t)[0]), abs=1e-4)


def test_a_setting_just_past_a_bound_can_be_best_and_one_well_past_it_cannot():
    problem = GOALS | {"variables": [{"name": "a", "lower": 10, "upper": 20}]}
    rows = [{"a": a, "p": a, "q": -a} for a in (9.5, 9.97, 12, 15, 18, 20.05, 21)]
    observed = mmdn.solve(problem, observations=rows, **QUICK).prediction.observed
    assert observed.best == [1, 2, 3, 4, 5] and observed.x[1, 0] == 9.97


def test_when_every_allowed_design_is_measured_the_front_is_the_best_rows():
    variables = [{"name": "a", "lower": 0, "upper": 3, "type": "integer"}, {"name": "b", "values": [1, 2, 4]}]
    problem = GOALS | {"variables": variables, "constraints": ["a + b <= 5"]}
    designs = [(a, b) for a in range(4) for b in (1, 2, 4) if a + b <= 5]
    y = np.random.default_rng(3).integers(1, 99, (len(designs), 2)).tolist()
    rows = [{"a": a, "b": b, "p": p, "q": q} for (a, b), (p, q) in zip(designs, y, strict=True)]
    best = sorted(row for row in y if not any(o != row and o[0] <= row[0] and o[1] <= row[1] for o in y))
    result = mmdn.solve(problem, observations=rows, suggest=2, **QUICK)
    assert result.f.tolist() == best and result.complete and not len(result.suggestions)
    assert "predicted" not in result.to_csv() + repr(result).lower()
    assert not mmdn.solve(problem, observations=rows[1:], **QUICK).complete


@pytest.mark.parametrize(
    ("lab", "words"),
    [
        ({"steps": {"haet": 5}}, "no variable 'haet'. Did you mean 'heat'"),
        ({"steps": {"heat": 125}}, "no multiple of 125"),
        ({"steps": {"finish": 1}}, "takes no step"),
        ({"noise": {"heat": 1}}, "no output 'heat'"),
        ({"only_if": {"hours": {"finish": ["aneal"]}}}, "Did you mean 'anneal'"),
        ({"only_if": {"hours": {"heat": [200]}}}, "'heat' is continuous"),
        ({"candidates": [3]}, "no row 3"),
    ],
)
def test_mistakes_are_named(lab, words):
    with pytest.raises(mmdn.InputError, match=words):
        mmdn.solve(OVEN, suggest=2, lab=lab)


def test_stated_deviations_cover_a_front_in_a_corner_and_leave_a_plane_narrow():
    def measure(x):
        g = 1 + 9 * x[:, 1:].mean(axis=1)
        return np.c_[x[:, 0], g - np.sqrt(x[:, 0] * g)]

    names = [f"x{index}" for index in range(10)]
    problem = {
        "variables": [{"name": name, "lower": 0, "upper": 1} for name in names],
        "outputs": ["plane", "root"],
        "objectives": [{"name": "P", "formula": "plane"}, {"name": "R", "formula": "root"}],
    }
    covered = []
    for seed in range(3):
        x = np.random.default_rng(seed).random((100, 10))
        rows = [dict(zip([*names, "plane", "root"], row, strict=True)) for row in np.c_[x, measure(x)].tolist()]
        result = mmdn.solve(problem, observations=rows, mu=20, n2=2, seed=seed)
        stated = result.prediction
        covered.append(abs(measure(result.x) - stated.values) <= 2 * stated.values_std)
        assert stated.values_std[:, 0].max() < 0.005
    assert np.mean(covered) >= 0.85


def test_runs_stay_on_the_bounds_while_no_best_row_lies_inside():
    box = Variables.of(mmdn.Problem(lambda x: (x[0], x[1]), [(0, 1)] * 3).description)
    design = box.at(np.array([0.4, 0, 1]))
    on_bounds = box.at(np.array([[0.2, 0, 1], [0.6, 1, 0]]))
    mixed = np.vstack([on_bounds, box.at(np.array([0.5, 0.5, 0.5]))])
    cases = (on_bounds, 22), (mixed, 22), (on_bounds, 30)
    assert [is_inside_promising(box, design, *case) for case in cases] == [False, True, True]
