"""The yardsticks: the floor, fronts built as the authors' are, and the distance to the front."""

from functools import cache

import numpy as np
from pymoo.problems import get_problem
from pymoo.util.ref_dirs import get_reference_directions
from sklearn.cluster import KMeans

from mmdn.core.arrays import Array
from mmdn.core.frame import Frame
from mmdn.core.indicators import Front, delta_p
from mmdn.evaluation.budget import Budget
from mmdn.evaluation.evaluator import Evaluator
from mmdn.evaluation.model import Means
from mmdn.loading.builtins import load_builtin
from mmdn.method.reference.kmeans import kmeans
from mmdn.method.reference.nets import farthest_first, pieces
from mmdn.problems.builtin.catalog import BUILTINS, describe
from mmdn.problems.builtin.fronts import true_front
from mmdn.settings import Settings
from mmdn.settings.defaults import fill_defaults

# The authors take these fronts from files that pymoo downloads. Points of our own fronts stand in for them.
STAND_INS = ("dtlz5", "dtlz6", "dtlz7")

_AUTHORS_POINTS = 1000
_AUTHORS_PARTITIONS = 30  # 496 points
_GAP = 0.02


def population(problem: str) -> int:
    return fill_defaults(Settings(), describe(problem)).mu


def floor(problem: str) -> float:
    """Δ2 of a converged k-means of the dense front, with as many centres as a result has points."""
    front = true_front(problem)
    front = Frame.of(front, BUILTINS[problem].normalize)(front)
    # From random centres, Lloyd's iteration stops several per cent short on a curve.
    start = kmeans(front, pieces(front, _GAP), population(problem), front[:0])[0]
    centres = KMeans(len(start), init=start, n_init=1, tol=0, max_iter=10_000).fit(front).cluster_centers_
    return delta_p(centres, front)


@cache
def authors_front(problem: str) -> Front:
    if problem.startswith("zdt"):
        return Front(get_problem(problem).pareto_front(_AUTHORS_POINTS))
    if problem not in STAND_INS:
        directions = get_reference_directions("das-dennis", 3, n_partitions=_AUTHORS_PARTITIONS)
        return Front(get_problem(problem).pareto_front(directions))
    front = true_front(problem)
    return Front(front[farthest_first(front, _AUTHORS_POINTS)[0]])


def distance_to_front(problem: str, x: Array, f: Array) -> float:
    """How far the median point moves in objective space when its distance variables are set to their optimum.

    A sample of the front could not resolve anything below its own spacing.
    """
    best = x.copy()
    best[:, f.shape[1] - 1 :] = 0.5 if problem in ("dtlz1", "dtlz2", "dtlz3", "dtlz4", "dtlz5") else 0
    ideal = Evaluator.of(load_builtin(problem), Means(population(problem), Budget(), None)).values(best).f
    return float(np.median(np.linalg.norm(f - ideal, axis=1)))
