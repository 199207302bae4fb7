"""The adaptive variant's Δ2 over the floor, and what each of its stages adds.

python -m benchmarks.quality seeds    # median and worst of 10 seeds, beyond the paper's cases
python -m benchmarks.quality many     # three to ten objectives, against NSGA-III
python -m benchmarks.quality stages   # with one stage left out at a time
"""

import argparse
from contextlib import ExitStack
from functools import cache
from typing import Any
from unittest.mock import patch

import jax.numpy as jnp
import numpy as np

from benchmarks.paper import scoring
from benchmarks.tables import head, row
from mmdn import Problem, Result, solve
from mmdn.method.adaptive.corrector import Correction, Goals, Starts
from mmdn.method.refined import Refined
from mmdn.problems.builtin.fronts import true_front

floor = cache(scoring.floor)


def _bent(x: Any) -> Any:
    """ZDT1's front, on a Pareto set that winds three times through the box."""
    miss = x[1:] - jnp.sin(6 * jnp.pi * x[0] + jnp.arange(9))
    return x[0] + 2 * jnp.mean(miss[::2] ** 2), 1 - jnp.sqrt(x[0]) + 2 * jnp.mean(miss[1::2] ** 2)


_STEEP = np.logspace(0, 3, 8)


def _quadratics(x: Any) -> Any:
    """Ill-conditioned, so the front has long, nearly flat ends."""
    return (x - 1) ** 2 @ _STEEP, (x + 1) ** 2 @ _STEEP[::-1]


def _quadratics_front() -> tuple[np.ndarray, float]:
    """The minimisers of weighted sums, taken evenly by length; and the floor of 100 points on such a curve."""
    odds = np.logspace(-8, 8, 200_001)[:, None] * _STEEP / _STEEP[::-1]
    f = np.c_[_quadratics((odds - 1) / (odds + 1))]
    length = np.r_[0, np.cumsum(np.linalg.norm(np.diff(f / np.ptp(f, axis=0), axis=0), axis=1))]
    return f[np.searchsorted(length, np.linspace(0, length[-1], 5000))], length[-1] / 100 / 12**0.5


OWN = {
    "bent": (Problem(_bent, [(0, 1)] + [(-1, 1)] * 9), true_front("zdt1"), floor("zdt1")),
    "quadratics": (Problem(_quadratics, [(-5, 5)] * 8), *_quadratics_front()),
}

FRUGAL = ("zdt1", "zdt2", "zdt3", "dtlz2", "dtlz4", "dtlz5", "dtlz6", "dtlz7")
CASES: dict[str, tuple[str, dict[str, Any]]] = {
    **{f"{name}, 40 generations": (name, {"n1": 40}) for name in FRUGAL},
    **{name: (name, {}) for name in ("zdt6", "bnh", "tnk", "osy")},
    "osy, 5 generations": ("osy", {"n1": 5}),
    "winding Pareto set": ("bent", {}),
    "long flat ends": ("quadratics", {}),
    "zdt3 from one point": ("zdt3", {"n1": 0, "start": [[0.3] * 30]}),
    "dtlz7 from one point": ("dtlz7", {"n1": 0, "start": [[0.3] * 10]}),
}
STAGE_CASES = ("dtlz7, 40 generations", "tnk", "winding Pareto set", "osy, 5 generations", "dtlz7 from one point")


def _no_corrector(_: Any, points: Any, linear: Any, *__: Any) -> Correction:
    return Correction(points, linear, np.ones(len(points), bool))


def _no_starts(known: Any, *_: Any) -> Starts:
    return Starts(known.candidates[:0], Goals.minimise(known.candidates.f[:0]))


WITHOUT: dict[str, dict[str, Any]] = {
    "Nothing": {},
    "Corrector": {"survey.sweeps.correct": _no_corrector},
    "Anchor points": {
        "survey.sweeps.choose_anchor_starts": _no_starts,
        "survey.sweeps.choose_first_anchor_starts": _no_starts,
    },
    "Predictor": {"survey.sweeps.predict": lambda _, known, tried: (_no_starts(known), tried)},
    "Guesses at gaps": {
        "survey.continuation.draw_mutants": lambda _, x, *__: x[:1],
        "survey.continuation.bridge_gaps": lambda x, *_: x[:0],
    },
    "MMD-Newton": {"refine.iterate": lambda _, __, points: Refined(points, "max_iterations")},
}


def runs(case: str, seeds: int) -> tuple[list[Result], float]:
    name, settings = CASES[case]
    problem, front, least = OWN.get(name) or (name, None, floor(name))
    return [
        solve(problem, true_front=front, seed=seed, **{"n1": 300} | settings) for seed in range(1, seeds + 1)
    ], least


def over_seeds() -> None:
    head("Case", "Search alone", "Median", "Worst", "Extra generations' worth")
    for case, (_, settings) in CASES.items():
        results, least = runs(case, 10)
        start, ratios = np.array([(r.start.metrics.delta2, r.metrics.delta2) for r in results]).T / least
        extra = np.median([r.evaluations.equivalent / len(r.f) for r in results]) - settings.get("n1", 300)
        row(case, f"{np.median(start):.2f}", f"{np.median(ratios):.3f}", f"{ratios.max():.3f}", round(extra))


def many_objectives() -> None:
    head("Objectives", "Δ2 of NSGA-III", "Δ2, `even`", "Δ2, `hypervolume`", "Volume, `even`", "Volume, `hypervolume`")
    for k in (3, 5, 8, 10):
        distances, volumes = [], []
        for spread in ("even", "hypervolume"):
            settings = {"n_obj": k, "n_var": k + 7, "moea": "nsga3", "n1": 300, "spread": spread}
            results = [solve("dtlz2", seed=seed, **settings) for seed in range(1, 4)]
            distances.append(np.median([r.metrics.delta2 for r in results]))
            volumes.append(np.median([r.metrics.hypervolume / r.start.metrics.hypervolume for r in results]))
        start = np.median([r.start.metrics.delta2 for r in results])
        row(k, *(f"{figure:.3f}" for figure in (start, *distances, *volumes)))


def stages() -> None:
    head("Left out", *STAGE_CASES)
    for stage, replacements in WITHOUT.items():
        cells = []
        with ExitStack() as patches:
            for name, replacement in replacements.items():
                patches.enter_context(patch(f"mmdn.method.adaptive.{name}", replacement))
            for case in STAGE_CASES:
                results, least = runs(case, 5)
                ratios = [result.metrics.delta2 / least for result in results]
                stationarity = np.median([result.metrics.stationarity for result in results])
                cells.append(f"{np.median(ratios):.2f} / {max(ratios):.2f} ({stationarity:.0e})")
        row(stage, *cells)


if __name__ == "__main__":
    parts = {"seeds": over_seeds, "many": many_objectives, "stages": stages}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", choices=parts)
    parts[parser.parse_args().part]()
