"""The neighbours of a combination of discrete values: what stands in for a derivative among them."""

import numpy as np

from mmdn.core.arrays import Array, Index
from mmdn.core.frame import Frame
from mmdn.core.points import Points
from mmdn.method.adaptive.archive import Archive
from mmdn.method.adaptive.corrector import Corrected, Goals, correct
from mmdn.method.newton.linearization import linearize, rough_normals
from mmdn.method.run import Run
from mmdn.problems.variables import Variables

# The neighbours of a point that are evaluated as they are. Every exchange among 40 items fits.
_NEIGHBOURS = 450
# One local search evaluates at most this many points for each of the result's.
_SEARCH_BUDGET = 600
# Those beyond single changes and pairs change at most this many variables.
_MOST_CHANGES = 4
# Where continuous variables must follow: the neighbours of a point that are looked at, and those that are corrected.
_LOOKED_AT, _CORRECTED = 24, 4
# Their tolerance, in strides.
_TOLERANCE = 1e-3


def neighbours(variables: Variables, x: Array, most: int, rng: np.random.Generator) -> Array:
    """At most `most` points that differ from x (n,) in discrete variables alone, the nearest kinds first.

    After single changes come exchanges, one up and one down, since an equality such as "exactly 9" forbids the rest.
    """
    columns, values = _single_changes(variables, x)
    count = len(columns)
    first, second = np.triu_indices(count, 1) if count**2 < 100 * most else rng.integers(count, size=(2, 10 * most))
    rises = values > x[columns]
    pairs = np.c_[first, second][np.argsort((rises[first] == rises[second]) + rng.random(len(first)))]
    pairs = pairs[columns[pairs[:, 0]] != columns[pairs[:, 1]]]
    singles = rng.permutation(count)[: most if count <= most else most // 2]
    moves = np.vstack([np.c_[singles, singles], pairs])[:most]
    moves = np.tile(moves, _MOST_CHANGES // 2)
    moves = np.vstack([moves, rng.integers(count, size=(min(most - len(moves), len(pairs) * count), _MOST_CHANGES))])
    points = np.tile(x, (len(moves), 1))
    points[np.arange(len(moves))[:, None], columns[moves]] = values[moves]
    return points


def search_locally(run: Run, archive: Archive) -> None:
    """Pareto local search: evaluate the neighbours of each archived point, and of each that joins them."""
    explored: set[bytes] = set()
    left = _SEARCH_BUDGET * run.mu
    while left > 0 and (todo := [x for x in archive.leaders.x if x.tobytes() not in explored]):
        chosen = [todo[row] for row in run.rng.permutation(len(todo))[: run.mu // 4 + 1]]
        explored.update(x.tobytes() for x in chosen)
        x = np.vstack([neighbours(run.evaluator.variables, x, _NEIGHBOURS, run.rng) for x in chosen])
        left -= len(x)
        for first in range(0, len(x), run.mu):
            run.evaluator.values(x[first : first + run.mu])
        run.report("reference", len(explored), 1 - left / (_SEARCH_BUDGET * run.mu), archive.leaders)


def corrected_neighbours(run: Run, parents: Points, frame: Frame, stride: float) -> tuple[Corrected, Index] | None:
    """Each parent's most promising neighbours, corrected towards a place just ahead of it, and whose each is."""
    evaluator, y = run.evaluator, frame(parents.f)
    around = [neighbours(evaluator.variables, x, _LOOKED_AT, run.rng) for x in parents.x]
    owners, points = np.repeat(np.arange(len(around)), list(map(len, around))), evaluator.values(np.vstack(around))
    defined = np.isfinite(points.violation)
    owners, points = owners[defined], points[defined]
    if not len(points):
        return None
    linear = linearize(evaluator, parents, frame.scale)
    normals, change = rough_normals(linear), frame(points.f) - y[owners]
    # The promise of a neighbour: its height over the parent's tangent plane, once its violation is paid for.
    own = linear[owners]
    height = (normals[owners] * change).sum(axis=1) + own.violation(own.values_at(points))
    order = np.lexsort((height * run.rng.uniform(0.5, 1, len(points)), owners))
    order = order[np.arange(len(order)) - np.searchsorted(owners[order], owners[order]) < _CORRECTED]
    owners, points = owners[order], points[order]
    goals = Goals.improve(y[owners], normals[owners], stride, _TOLERANCE * stride)
    return correct(evaluator, points, linearize(evaluator, points, frame.scale), frame, goals), owners


def _single_changes(variables: Variables, x: Array) -> tuple[Index, Array]:
    """The columns and new values: the next value either way, and any other option of a choice."""
    ordered = np.flatnonzero(variables.discrete & ~variables.unordered)
    choices = np.flatnonzero(variables.unordered)
    options = (variables.upper[choices] + 1).astype(int)
    columns = np.r_[ordered, ordered, np.repeat(choices, options)]
    positions = np.arange(options.sum()) - np.repeat(np.cumsum(options) - options, options)
    values = np.r_[x[ordered] - 1, x[ordered] + 1, positions]
    legal = (values != x[columns]) & (values >= variables.lower[columns]) & (values <= variables.upper[columns])
    return columns[legal], values[legal]
