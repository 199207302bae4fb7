"""Which strategy a job gets, what evidence it gives, and what a fault inside it does to the result."""

import numpy as np
import pytest

from mmdn import Problem, solve
from mmdn.loading.opening import open_model

GRID = Problem(lambda x: (x[0] + x[1], (5 - x[0]) ** 2 + (3 - x[1]) ** 2), [(0, 5)] * 2, integrality=True)
PLAIN = Problem(lambda x: (float(x[0]), 1 - float(x[0]) ** 2), [(0, 1)])
MEASURED = {
    "variables": [{"name": "a", "lower": 0, "upper": 1}],
    "outputs": ["y"],
    "objectives": [{"name": "f", "formula": "a"}, {"name": "g", "formula": "y"}],
}
ROWS = [{"a": a, "y": (1 - a) ** 2} for a in np.linspace(0, 1, 8)]
SMALL = {"n_var": 3, "mu": 10, "n1": 10}


@pytest.mark.parametrize(
    ("problem", "settings", "name", "settled", "verdict"),
    [
        ("zdt1", SMALL, "hybrid", False, "no second round"),
        ("zdt1", SMALL | {"rounds": 2}, "hybrid", False, "more rounds may find"),
        ("zdt1", SMALL | {"rounds": 50}, "hybrid", True, "further rounds found nothing"),
        ("zdt1", {"n_var": 3, "mu": 10, "max_evaluations": 500}, "hybrid", False, "evaluations ran out"),
        ("two_spheres", {"mu": 10}, "hybrid", True, "proved convex"),
        ("zdt1", SMALL | {"n2": 0}, "search", False, "no second round"),
        ("zdt1", SMALL | {"variant": "published"}, "published", False, "no second round"),
        (GRID, {}, "enumeration", True, "the whole front"),
        (GRID, {"mu": 3}, "enumeration", True, "some of the best"),
        (GRID, {"max_evaluations": 35}, "hybrid", False, "evaluations ran out"),
        (PLAIN, {"max_evaluations": 7}, "campaign", False, "evaluations ran out"),
        (MEASURED, {"observations": ROWS, "mu": 10}, "prediction", False, "were not measured"),
        (MEASURED, {"observations": ROWS[:2]}, "prediction", False, "too few rows"),
    ],
)
def test_the_result_names_its_strategy_and_its_evidence(problem, settings, name, settled, verdict):
    result = solve(problem, seed=1, **settings)
    assert (result.strategy.name, result.settled) == (name, settled)
    assert verdict in result.verdict
    assert result.complete == (verdict == "the whole front")
    assert result.strategy.reason in result._repr_html_().replace("&#x27;", "'")


@pytest.mark.parametrize(
    ("given", "degrees"),
    [("two_spheres", [2, 2]), (GRID, [1, 2]), (PLAIN, [np.inf] * 2), (MEASURED, [np.inf] * 2)],
)
def test_every_way_of_stating_a_problem_gives_a_frozen_model(given, degrees):
    with open_model(given) as model:
        assert model.structure.degrees.tolist() == degrees
        with pytest.raises(AttributeError):
            model.description = None


def fail_with(monkeypatch, place, error):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(f"mmdn.method.{place}", fail)


STAGES = [
    "adaptive.survey.sweeps.correct",
    "adaptive.rounds.correct_seeds",
    "adaptive.layout.even.kmeans",
    "newton.structured.newton_step",
    "adaptive.refine.keep_promises",
]


@pytest.mark.parametrize("error", [ValueError("shapes"), ZeroDivisionError(), IndexError()], ids=repr)
@pytest.mark.parametrize("place", STAGES)
def test_a_bug_in_a_stage_ends_the_run(monkeypatch, place, error):
    fail_with(monkeypatch, place, error)
    with pytest.raises(type(error)):
        solve("zdt1", **SMALL, rounds=2, seed=1)


@pytest.mark.parametrize("place", STAGES[2:])
def test_a_front_whose_last_refinement_failed_is_not_settled(monkeypatch, place):
    fail_with(monkeypatch, place, np.linalg.LinAlgError("Singular matrix"))
    result = solve("two_spheres", mu=10, seed=1)
    assert (len(result.f), result.settled) == (10, False)
    assert "no: the last refinement failed" in str(result)
    assert [warning[:38] for warning in result.warnings] == ["The last refinement failed numerically"]
