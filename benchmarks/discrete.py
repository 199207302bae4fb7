"""Discrete and mixed problems, beside pymoo's MixedVariableGA at equal evaluations.

python -m benchmarks.discrete              # a knapsack of 100 items against its exact front
python -m benchmarks.discrete FILE ...     # Python problem files with discrete variables
"""

import argparse
from pathlib import Path
from time import perf_counter
from typing import Any

import moocore
import numpy as np
from pymoo.algorithms.moo.nsga2 import RankAndCrowding
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.problem import Problem as PymooProblem
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.optimize import minimize

from benchmarks.tables import head, row
from mmdn import Problem, solve
from mmdn.core.arrays import Array
from mmdn.evaluation.evaluator import Evaluator
from mmdn.evaluation.model import Means
from mmdn.loading.files import load_python
from mmdn.loading.opening import load_object

ITEMS, BUDGET, SEEDS = 100, 10_000, (1, 2, 3)


def knapsack() -> tuple[Problem, Array]:
    """Two profits under one capacity of half the weight, and the exact front, both profits negated."""
    rng = np.random.default_rng(0)
    profits, weights = rng.integers(10, 101, (2, ITEMS)), rng.integers(10, 101, ITEMS)
    capacity = weights.sum() // 2
    problem = Problem(
        lambda x: -(profits @ x), [(0, 1)] * ITEMS, inequalities=lambda x: weights @ x - capacity, integrality=True
    )
    # Dynamic programming: the best second profit for each weight limit and first profit.
    best = np.full((capacity + 1, profits[0].sum() + 1), -(10**6), np.int32)
    best[:, 0] = 0
    for first, second, weight in zip(*profits, weights, strict=True):
        best[weight:, first:] = np.maximum(best[weight:, first:], best[:-weight, :-first] + int(second))
    f = -np.c_[np.arange(best.shape[1]), best[-1]][best[-1] >= 0].astype(float)
    return problem, f[moocore.is_nondominated(f)]


class Peer(PymooProblem):
    """A problem as pymoo's mixed variables. A catalogue is its position, so that pymoo knows its order too."""

    def __init__(self, problem: Problem) -> None:
        self.evaluator = Evaluator.of(load_object(problem), Means(100))
        box = self.evaluator.variables
        declared = {}
        for index, (kind, lower, upper) in enumerate(zip(box.kinds, box.low, box.high, strict=True)):
            variable: Any = Integer(bounds=(int(lower), int(upper))) if kind.discrete else Real(bounds=(lower, upper))
            if kind.type in ("binary", "choice"):
                variable = Binary() if kind.type == "binary" else Choice(options=list(range(int(upper) + 1)))
            declared[f"x{index}"] = variable
        super().__init__(vars=declared, n_obj=problem.description.n_obj, n_ieq_constr=1)

    def _evaluate(self, rows: Any, out: dict[str, Any], *_: Any, **__: Any) -> None:
        points = self.evaluator.values(np.array([[point[name] for name in self.vars] for point in rows], float))
        out["F"], out["G"] = np.minimum(points.f, 1e100), np.minimum(points.violation, 1e100)


def theirs(problem: Problem, evaluations: int, seed: int) -> Array:
    algorithm = MixedVariableGA(pop_size=100, survival=RankAndCrowding())
    found = minimize(Peer(problem), algorithm, ("n_eval", evaluations), seed=seed).F
    return np.zeros((0, problem.description.n_obj)) if found is None else np.atleast_2d(found)


def ours(problem: Problem, seed: int, **settings: Any) -> Array:
    result = solve(problem, seed=seed, **settings)
    return (result.f * np.where(result.maximize, -1, 1))[: len(result.f) * result.feasible]


def share(f: Array, front: Array) -> float:
    """Of the front's hypervolume, with the front scaled to the unit box, up to 1.1."""
    ideal, extent, corner = front.min(axis=0), np.ptp(front, axis=0), [1.1] * front.shape[1]
    volumes = [moocore.hypervolume((rows - ideal) / extent, ref=corner) if len(rows) else 0 for rows in (f, front)]
    return volumes[0] / volumes[1]


def compare(name: str, problem: Problem, front: Array | None) -> None:
    """Without a `front`, the best points of all the runs stand in."""
    began = perf_counter()
    runs = [[ours(problem, seed) for seed in SEEDS]]
    seconds = (perf_counter() - began) / len(SEEDS)
    runs += [[ours(problem, seed, mu=100, max_evaluations=BUDGET) for seed in SEEDS]]
    runs += [[theirs(problem, BUDGET, seed) for seed in SEEDS]]
    if front is None:
        front = moocore.filter_dominated(np.vstack([f for series in runs for f in series]))
    row(name, f"{seconds:.1f}", *(f"{np.median([share(f, front) for f in series]):.4f}" for series in runs))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", nargs="*", type=Path)
    files = parser.parse_args().files
    head("Problem", "Default, s", "Default", f"{BUDGET:,} evaluations", f"MixedVariableGA, {BUDGET:,}")
    if not files:
        compare("knapsack", *knapsack())
    for path in files:
        compare(path.stem, load_python(path.read_text(), path.name), None)
