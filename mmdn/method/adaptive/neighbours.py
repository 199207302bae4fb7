"""The neighbours of a combination of discrete values: what stands in for a derivative among them."""

import numpy as np

from mmdn.core.arrays import Array, Index
from mmdn.core.dominance import mark_beaten
from mmdn.core.frame import Frame
from mmdn.core.points import Points
from mmdn.method.adaptive.archive import Archive
from mmdn.method.adaptive.corrector import Correction, Goals, correct
from mmdn.method.adaptive.reordering import reorder_locally
from mmdn.method.newton.linearization import estimate_normals, linearize
from mmdn.method.run import Run
from mmdn.method.search.orderings import N_OPERATORS, move_orderings
from mmdn.problems.variables import Variables

# A local search evaluates at most this many single changes of a point.
_SINGLES = 300
# From those it foresees this many of the point's other neighbours, which costs no evaluation.
_FORESEEN = 3000
# Of these it evaluates this many because they look good.
_PROMISING = 60
# It evaluates this many more regardless, since the changes' effects may not add up.
_BLIND = 40
# Looking good is judged against this many of the nearest archived points.
_RIVALS = 40
# One local search evaluates at most this many points for each of the result's.
_SEARCH_BUDGET = 600
# A point with few neighbours counts as this many, for its overhead. Else one long range is walked for minutes.
_LEAST_COST = 25
# Among orderings it takes at most this share of the evaluations that are left, so that annealing gets its turn.
_REORDERING_SHARE = 0.3
# Neighbours beyond single changes and pairs change at most this many variables.
_MOST_CHANGES = 4
# Where continuous variables must follow, this many neighbours of a point are evaluated.
_LOOKED_AT = 24
# The most promising of them, this many, are corrected.
_CORRECTED = 4
# Their tolerance, in strides.
_TOLERANCE = 1e-3


def draw_neighbours(variables: Variables, x: Array, most: int, rng: np.random.Generator) -> Array:
    """At most `most` points that differ from x (n,) in discrete variables alone: single changes, then the others.

    Moves of orderings take their place, or half of it if there are other discrete variables.
    """
    n_moves = most // (2 if variables.separate.any() else 1) if variables.permutations else 0
    copies = np.tile(x, (n_moves, 1))
    moved = (
        move_orderings(variables, copies, copies, rng.integers(N_OPERATORS, size=n_moves), rng) if n_moves else copies
    )
    most -= n_moves
    if not most:
        return moved
    columns, values = draw_single_changes(variables, x, most, rng)
    singles = np.repeat(np.arange(len(columns))[:, None], _MOST_CHANGES, axis=1)
    combinations = _combine_changes(x, columns, values, most - len(singles), rng)
    return np.vstack([apply_changes(x, columns, values, np.vstack([singles, combinations])), moved])


def search_locally(run: Run, archive: Archive) -> None:
    """Pareto local search: evaluate neighbours of each archived point, and of each that joins them."""
    explored: set[bytes] = set()
    budget = _SEARCH_BUDGET * run.population_size
    if run.box.permutations:
        reorder_locally(run, archive, int(min(budget, _REORDERING_SHARE * run.budget.remaining)))
    n_spent = 0
    while n_spent < budget and run.box.separate.any():
        leaders = archive.leaders
        unexplored = np.flatnonzero([x.tobytes() not in explored for x in leaders.x])
        if not len(unexplored):
            break
        parents = leaders[run.rng.permutation(unexplored)[: run.population_size // 4 + 1]]
        explored.update(x.tobytes() for x in parents.x)
        batches = []
        for row in range(len(parents)):
            neighbours, n_singles = _choose_promising(run, parents[row : row + 1], leaders)
            batches.append(neighbours)
            n_spent += max(n_singles + len(neighbours), _LEAST_COST)
        x = np.vstack(batches)
        if len(x):
            run.evaluator.values(x)
        run.report("reference", len(explored), 1 - (budget - n_spent) / budget, leaders)


def _choose_promising(run: Run, parent: Points, leaders: Points) -> tuple[Array, int]:
    """Neighbours with several changes, mostly those that would join the `leaders` if the changes' effects added up.

    Also gives how many single changes were evaluated to tell.
    """
    x = parent.x[0]
    columns, values = draw_single_changes(run.evaluator.variables, x, _SINGLES, run.rng)
    singles = run.evaluator.values(apply_changes(x, columns, values, np.arange(len(columns))[:, None]))
    moves = _combine_changes(x, columns, values, _FORESEEN, run.rng)
    f, violation = _foresee(parent, singles, moves)
    promising = np.flatnonzero(violation <= parent.violation[0])
    if parent.violation[0] == 0:
        frame = Frame.of(leaders.f, normalize=True)
        distances = abs(frame(leaders.f) - frame(parent.f)).sum(axis=1)
        rivals = leaders.f[distances.argsort()[:_RIVALS]]
        promising = promising[~mark_beaten(f[promising], rivals, np.zeros(f.shape[1]))]
    promising = promising[np.argsort(violation[promising], kind="stable")[:_PROMISING]]
    blind = run.rng.permutation(len(moves))[:_BLIND]
    return apply_changes(x, columns, values, moves[np.r_[promising, blind]]), len(singles)


def _foresee(parent: Points, singles: Points, moves: Index) -> tuple[Array, Array]:
    """The objectives (m, k) and violations (m,) after the moves, if the effects of their `singles` added up."""
    # A change that a move repeats counts once.
    counted = np.c_[np.ones(len(moves)), moves[:, 1:] != moves[:, :-1]]

    def add_effects(before: Array, after: Array) -> Array:
        return before + np.einsum("mv,mvc->mc", counted, (after - before)[moves])

    f = add_effects(parent.f, singles.f)
    g = add_effects(parent.g, singles.g)
    h = add_effects(parent.h, singles.h)
    return f, Points(f, f, g, h).violation  # the violation does not read x


def correct_neighbours(run: Run, parents: Points, frame: Frame, stride: float) -> tuple[Correction, Index] | None:
    """Each parent's most promising neighbours, corrected towards a place just ahead of it, and whose each is."""
    evaluator = run.evaluator
    y = frame(parents.f)
    neighbourhoods = [draw_neighbours(evaluator.variables, x, _LOOKED_AT, run.rng) for x in parents.x]
    owners = np.repeat(np.arange(len(neighbourhoods)), list(map(len, neighbourhoods)))
    points = evaluator.values(np.vstack(neighbourhoods))
    defined = np.isfinite(points.violation)
    owners = owners[defined]
    points = points[defined]
    if not len(points):
        return None
    linear = linearize(evaluator, parents, frame.scale)
    normals = estimate_normals(linear)
    change = frame(points.f) - y[owners]
    # The promise of a neighbour: its height over the parent's tangent plane, once its violation is paid for.
    at_parent = linear[owners]
    height = (normals[owners] * change).sum(axis=1) + at_parent.violation(at_parent.values_at(points))
    order = np.lexsort((height * run.rng.uniform(0.5, 1, len(points)), owners))
    rank_among_siblings = np.arange(len(order)) - np.searchsorted(owners[order], owners[order])
    order = order[rank_among_siblings < _CORRECTED]
    owners = owners[order]
    points = points[order]
    goals = Goals.improve(y[owners], normals[owners], stride, _TOLERANCE * stride)
    return correct(evaluator, points, linearize(evaluator, points, frame.scale), frame, goals), owners


def _combine_changes(x: Array, columns: Index, values: Array, most: int, rng: np.random.Generator) -> Index:
    """At most `most` moves (m, 4), each a sorted row of single changes, of which the last may be repeated.

    Exchanges come first, one up and one down, since an equality such as "exactly 9" forbids all else.
    """
    count = len(columns)
    rises = values > x[columns]
    first, second = np.triu_indices(count, 1)
    same_way = rises[first] == rises[second]
    order = np.argsort(same_way + rng.random(len(first)))
    in_two_variables = columns[first] != columns[second]
    order = order[in_two_variables[order]][:most]
    pairs = np.c_[first, second, second, second][order]
    n_larger = min(most - len(pairs), count * len(pairs))
    larger = np.sort(rng.integers(count, size=(n_larger, _MOST_CHANGES)), axis=1)
    return np.vstack([pairs, larger])


def apply_changes(x: Array, columns: Index, values: Array, moves: Index) -> Array:
    points = np.tile(x, (len(moves), 1))
    points[np.arange(len(moves))[:, None], columns[moves]] = values[moves]
    return points


def draw_single_changes(variables: Variables, x: Array, most: int, rng: np.random.Generator) -> tuple[Index, Array]:
    """Up to `most` columns and new values: the next value either way, and any other option of a choice."""
    ordered = np.flatnonzero(variables.separate & ~variables.unordered)
    choices = np.flatnonzero(variables.unordered)
    options = (variables.upper[choices] + 1).astype(int)
    columns = np.r_[ordered, ordered, np.repeat(choices, options)]
    positions = np.arange(options.sum()) - np.repeat(np.cumsum(options) - options, options)
    values = np.r_[x[ordered] - 1, x[ordered] + 1, positions]
    legal = (values != x[columns]) & (values >= variables.lower[columns]) & (values <= variables.upper[columns])
    kept = rng.permutation(np.flatnonzero(legal))[:most]
    return columns[kept], values[kept]
