"""When the rounds may call a front settled."""

from dataclasses import replace

import jax.numpy as jnp
import numpy as np
import pytest

from mmdn import Problem, solve
from mmdn.method.adaptive import restarts, rounds


@pytest.mark.slow
@pytest.mark.parametrize(("failures", "settled"), [(1, True), (100, False)])
def test_a_round_that_fails_numerically_is_no_evidence(monkeypatch, failures, settled):
    working, calls = restarts._search_from_pool, []

    def failing(*arguments):
        calls.append(1)
        if len(calls) <= failures:
            raise np.linalg.LinAlgError("Singular matrix")
        return working(*arguments)

    monkeypatch.setattr(restarts, "_search_from_pool", failing)
    result = solve("zdt1", mu=20, n1=50, rounds=20, seed=1)
    assert result.settled == settled
    assert len(calls) == (2 if settled else 3)
    assert any("failed numerically" in warning for warning in result.warnings)


def spans_seen(monkeypatch, problem):
    """The result, and how wide the first variable's window was in each independent search."""
    working, spans = restarts._search_differentially, []

    def watched(pool, *rest):
        spans.append(pool.scaling.variables.span[0])
        return working(pool, *rest)

    monkeypatch.setattr(restarts, "_search_differentially", watched)
    return solve(problem, mu=20, n1=50, rounds=30, seed=1), spans


def test_a_single_point_leaves_later_rounds_the_whole_box(monkeypatch):
    corner = Problem(
        lambda x: jnp.exp(x[0]) + jnp.array([1, 2]) * (x[1:] @ x[1:]),
        [(0, 1)] * 4,
        inequalities=lambda x: [0.5 - x[1:] @ x[1:], -jnp.sin(30 * x[0])],
    )
    result, spans = spans_seen(monkeypatch, corner)
    assert result.stop_reason == "single_point" and result.settled and set(spans) == {1}


@pytest.mark.slow
def test_a_search_inside_a_fitted_window_does_not_confirm_the_front(monkeypatch):
    wide = Problem(lambda x: jnp.cosh(jnp.log1p(jnp.array([x @ x, (x - 1) @ (x - 1)]))), [(-1e4, 1e4)] * 2)
    result, spans = spans_seen(monkeypatch, wide)
    assert result.settled and spans[0] < 1e3 and max(spans) == 2e4


def test_a_small_design_settles_in_two_rounds():
    result = solve("tnk", mu=20, seed=1)
    assert result.settled and [each.kind for each in result.rounds] == ["first", "combined"]
    assert result.metrics.gd2 < 1e-3 and result.evaluations.f < 35_000


@pytest.mark.parametrize("doubt", [{"gain": 0.01}, {"confirms": False}, {"failed": True}], ids=str)
def test_a_small_design_in_doubt_gets_all_the_usual_rounds(monkeypatch, doubt):
    take_turns = rounds._take_turns

    def take_doubtfully(pool, turns):
        pool, findings = take_turns(pool, turns)
        return pool, replace(findings, **doubt) if len(turns) > 1 else findings

    monkeypatch.setattr(rounds, "_take_turns", take_doubtfully)
    kinds = [each.kind for each in solve("tnk", mu=20, seed=1).rounds]
    assert kinds[:8] == [
        "first",
        "combined",
        "continued",
        "relaxed",
        "coordinates",
        "differential",
        "multistart",
        "warm",
    ]
