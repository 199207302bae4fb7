"""Random problems of every kind, under random settings. No stage may fail, and the promises must hold."""

import moocore
import numpy as np
import pytest

from mmdn import Problem, solve


def random_problem(rng):
    """Also gives the list of the points at which it is called, and of the objectives of the clearly feasible ones."""
    n, k = int(rng.integers(1, 5)), int(rng.choice([2, 2, 3, 4]))
    centres, mixing, cut, units = (
        rng.normal(size=(k, n)),
        rng.normal(size=(k, n)),
        rng.normal(size=n),
        10.0 ** rng.integers(-6, 7, k),
    )
    kinds = rng.choice(["real", "real", "wide", "open", "fixed", "log", "whole", "sizes", "labels"], n)
    boxes = {"wide": (-1e5, 1e5), "open": None, "fixed": (1, 1), "log": (1e-4, 10), "labels": None}
    shape, limit = (
        rng.choice(["smooth", "smooth", "steps", "agreeing", "penalised", "holes"]),
        rng.choice([None, 0.5, -30]),
    )
    calls, seen = [], []

    def objectives(x):
        x = np.asarray(x)
        f = ((x - centres[: 1 if shape == "agreeing" else k]) ** 2).sum(axis=1) + np.sin(mixing @ x) * (
            shape != "agreeing"
        )
        f = np.floor(3 * f) if shape == "steps" else f
        f[-1] += 1e12 * (shape == "penalised" and f[0] < 0.5)
        calls.append(x)
        if shape == "holes" and np.sin(5 * x[0]) > 0.8:
            return f * np.nan
        if limit is None or np.tanh(cut @ x) < limit - 1e-5:
            seen.append(units * f)
        return units * f

    problem = Problem(
        objectives,
        [boxes.get(kind, (-3, 3)) for kind in kinds],
        inequalities=None if limit is None else lambda x: np.tanh(cut @ x) - limit,
        integrality=kinds == "whole",
        log_scale=kinds == "log",
        allowed_values={index: [-1.5, 0.1, 2] for index in np.flatnonzero(kinds == "sizes")},
        categories={index: list("abc") for index in np.flatnonzero(kinds == "labels")},
    )
    calls.clear()
    seen.clear()
    return problem, calls, seen, units


@pytest.mark.parametrize("seed", range(30))
def test_any_problem_keeps_the_promises(seed):
    rng = np.random.default_rng(seed)
    problem, calls, seen, units = random_problem(rng)
    settings = {
        "mu": int(rng.choice([1, 2, 5, 12, 30])),
        "moea": str(rng.choice(["nsga2", "nsga3", "moead"])),
        "spread": str(rng.choice(["even", "hypervolume"])),
        "n1": int(rng.choice([2, 20])),
        "rounds": int(rng.choice([1, 7])),
        "max_evaluations": int(rng.choice([30, 400, 3000, 8000])),
    }
    result = solve(problem, seed=seed, **settings)
    assert not any("failed numerically" in warning for warning in result.warnings)
    assert len(calls) == result.evaluations.f <= settings["max_evaluations"]
    assert 1 <= len(result.f) <= settings["mu"]
    assert moocore.is_nondominated(result.f).all()
    assert result.feasible or not seen
    if seen:
        others = np.array(seen)
        front = others[moocore.is_nondominated(others)]
        # The normals are taken last, and their differences may step a hair ahead of an unconverged point.
        margin = 1e-5 * np.ptp(front, axis=0) + 1e-9 * units + 1e-4 * abs(front).min(axis=0)
        for point in result.f:
            assert not ((front <= point).all(axis=1) & (front < point - margin).any(axis=1)).any()
        if settings["mu"] >= len(units):
            assert (result.f.min(axis=0) <= front.min(axis=0) + margin).all()
