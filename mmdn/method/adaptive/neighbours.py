"""The neighbours of a combination of discrete values: what stands in for a derivative among them."""

import numpy as np

from mmdn.core.arrays import Array, Index
from mmdn.core.dominance import beaten
from mmdn.core.frame import Frame
from mmdn.core.points import Points
from mmdn.method.adaptive.archive import Archive
from mmdn.method.adaptive.corrector import Corrected, Goals, correct
from mmdn.method.newton.linearization import linearize, rough_normals
from mmdn.method.run import Run
from mmdn.problems.variables import Variables

# In a local search: a point's single changes that are evaluated, its other neighbours that are foreseen from those,
# and of these how many are evaluated because they look good, and how many regardless.
_SINGLES, _FORESEEN, _PROMISING, _BLIND = 300, 3000, 60, 40
# Looking good is judged against this many of the nearest archived points.
_RIVALS = 40
# One local search evaluates at most this many points for each of the result's.
_SEARCH_BUDGET = 600
# Those beyond single changes and pairs change at most this many variables.
_MOST_CHANGES = 4
# Where continuous variables must follow: the neighbours of a point that are looked at, and those that are corrected.
_LOOKED_AT, _CORRECTED = 24, 4
# Their tolerance, in strides.
_TOLERANCE = 1e-3


def neighbours(variables: Variables, x: Array, most: int, rng: np.random.Generator) -> Array:
    """At most `most` points that differ from x (n,) in discrete variables alone: single changes, then the others."""
    columns, values = _single_changes(variables, x, most, rng)
    singles = np.repeat(np.arange(len(columns))[:, None], _MOST_CHANGES, axis=1)
    return _changed(x, columns, values, np.vstack([singles, _combined(x, columns, values, most - len(singles), rng)]))


def search_locally(run: Run, archive: Archive) -> None:
    """Pareto local search: evaluate neighbours of each archived point, and of each that joins them."""
    explored: set[bytes] = set()
    left = _SEARCH_BUDGET * run.mu
    while left > 0:
        leaders = archive.leaders
        todo = np.flatnonzero([x.tobytes() not in explored for x in leaders.x])
        if not len(todo):
            break
        parents = leaders[run.rng.permutation(todo)[: run.mu // 4 + 1]]
        explored.update(x.tobytes() for x in parents.x)
        found = [_worth_trying(run, parents[row : row + 1], leaders) for row in range(len(parents))]
        left -= sum(spent + len(x) for x, spent in found)
        if len(x := np.vstack([x for x, _ in found])):
            run.evaluator.values(x)
        run.report("reference", len(explored), 1 - left / (_SEARCH_BUDGET * run.mu), leaders)


def _worth_trying(run: Run, parent: Points, leaders: Points) -> tuple[Array, int]:
    """Neighbours with several changes, mostly those that would join the `leaders` if the changes' effects added up.

    Also gives how many single changes were evaluated to tell.
    """
    x = parent.x[0]
    columns, values = _single_changes(run.evaluator.variables, x, _SINGLES, run.rng)
    singles = run.evaluator.values(_changed(x, columns, values, np.arange(len(columns))[:, None]))
    moves = _combined(x, columns, values, _FORESEEN, run.rng)
    counted = np.c_[np.ones(len(moves)), moves[:, 1:] != moves[:, :-1]]
    f, g, h = (
        own + np.einsum("mv,mvc->mc", counted, (changed - own)[moves])
        for own, changed in ((parent.f, singles.f), (parent.g, singles.g), (parent.h, singles.h))
    )
    violation = Points(f, f, g, h).violation
    good = np.flatnonzero(violation <= parent.violation[0])
    if parent.violation[0] == 0:
        frame = Frame.of(leaders.f, normalize=True)
        rivals = leaders.f[abs(frame(leaders.f) - frame(parent.f)).sum(axis=1).argsort()[:_RIVALS]]
        good = good[~beaten(f[good], rivals, np.zeros(f.shape[1]))]
    good = good[np.argsort(violation[good], kind="stable")[:_PROMISING]]
    return _changed(x, columns, values, moves[np.r_[good, run.rng.permutation(len(moves))[:_BLIND]]]), len(singles)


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


def _combined(x: Array, columns: Index, values: Array, most: int, rng: np.random.Generator) -> Index:
    """At most `most` moves (m, 4), each a sorted row of single changes, of which the last may be repeated.

    Exchanges come first, one up and one down, since an equality such as "exactly 9" forbids all else.
    """
    count, rises = len(columns), values > x[columns]
    first, second = np.triu_indices(count, 1)
    order = np.argsort((rises[first] == rises[second]) + rng.random(len(first)))
    pairs = np.c_[first, second, second, second][order[(columns[first] != columns[second])[order]][:most]]
    more = np.sort(rng.integers(count, size=(min(most - len(pairs), count * len(pairs)), _MOST_CHANGES)), axis=1)
    return np.vstack([pairs, more])


def _changed(x: Array, columns: Index, values: Array, moves: Index) -> Array:
    points = np.tile(x, (len(moves), 1))
    points[np.arange(len(moves))[:, None], columns[moves]] = values[moves]
    return points


def _single_changes(variables: Variables, x: Array, most: int, rng: np.random.Generator) -> tuple[Index, Array]:
    """Up to `most` columns and new values: the next value either way, and any other option of a choice."""
    ordered = np.flatnonzero(variables.discrete & ~variables.unordered)
    choices = np.flatnonzero(variables.unordered)
    options = (variables.upper[choices] + 1).astype(int)
    columns = np.r_[ordered, ordered, np.repeat(choices, options)]
    positions = np.arange(options.sum()) - np.repeat(np.cumsum(options) - options, options)
    values = np.r_[x[ordered] - 1, x[ordered] + 1, positions]
    legal = (values != x[columns]) & (values >= variables.lower[columns]) & (values <= variables.upper[columns])
    kept = rng.permutation(np.flatnonzero(legal))[:most]
    return columns[kept], values[kept]
