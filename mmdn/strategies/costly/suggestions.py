"""The designs to try next: one at a time, that with the best prospects."""

import numpy as np

from mmdn.core.arrays import Array, Index
from mmdn.strategies.costly.bench import Bench
from mmdn.strategies.costly.edges import is_inside_promising, is_unsure, move_inward
from mmdn.strategies.costly.prospects import Prospects
from mmdn.strategies.costly.untried import propose_first_tries
from mmdn.strategies.job import Job

# The first candidates are the predicted front, and this many random designs.
_RANDOM = 200
# This many more are drawn near the best rows.
_NEAR_ROWS = 100
# Scores that are out of date are computed anew in batches of this many.
_RESCORED = 100
# Before each design is chosen, this many of the best candidates get children.
_PARENTS = 8
# They get this many in a generation.
_CHILDREN = 64
# They do so for this many generations.
_GENERATIONS = 2
# A child's step is between these shares of the box.
_STEPS = (0.003, 0.5)
# A candidate is repaired with between these deviations to spare.
_CAUTION = (0.5, 3.0)
# One of this many designs is a probe, if there is cause.
_ROWS_A_PROBE = 2
# A probe that is taken off the bounds needs this chance of success.
_SAFE_PROBE = 0.9


def suggest_designs(job: Job, bench: Bench, prospects: Prospects, rows: Array, front: Array, count: int) -> Array:
    """Up to `count` points of the box. The table's `rows` and the predicted `front` give the first candidates."""
    rng = job.rng
    candidates = _draw_candidates(bench, rows, front, rng)
    scores = prospects.score(candidates)
    unsure = not job.means.budget.interruption() and is_unsure(bench.surrogate, len(rows))
    designs: list[Array] = []
    for row in range(len(rows), len(rows) + count):
        if len(designs) == 1 and bench.shared.any():
            bench = bench.hold_shared(designs[0])
            candidates = _draw_candidates(bench, rows, front, rng)
            scores = prospects.score(candidates)
        elif designs:
            scores = _rescore(prospects, candidates, scores)
        for _ in range(_GENERATIONS):
            children = _draw_children(bench, candidates[_find_highest(scores, _PARENTS)], _CHILDREN, rng)
            candidates = np.vstack([candidates, children])
            scores = np.r_[scores, prospects.score(children)]
        if scores.max() == -np.inf:
            break
        design = candidates[scores.argmax()]
        # Only a batch's first design can show the effect of what the batch shares.
        if row % _ROWS_A_PROBE == 0 or (bench.shared.any() and not designs):
            design = _choose_probe(bench, prospects, design, front, unsure, rng)
        designs.append(design)
        if job.means.budget.interruption():
            break
        prospects = prospects.assume_runs(design[None])
    return np.array(designs).reshape(-1, candidates.shape[1])


def select_promising(job: Job, bench: Bench, prospects: Prospects, x: Array, count: int) -> list[int]:
    """The positions of up to `count` of the points x."""
    scores = prospects.score(x)
    chosen: list[int] = []
    while len(chosen) < count and scores.max() > -np.inf:
        chosen.append(int(scores.argmax()))
        if job.means.budget.interruption():
            break
        prospects = prospects.assume_runs(x[chosen[-1:]])
        scores = _rescore(prospects, x, np.where(bench.share_with(x, x[chosen[0]]), scores, -np.inf))
    return chosen


def _draw_candidates(bench: Bench, rows: Array, front: Array, rng: np.random.Generator) -> Array:
    """The front as it is and repaired, random designs, and designs near the best rows."""
    # Stretched, so that some variables lie on their bounds, as they mostly do on a front.
    offsets = rng.random((_RANDOM, rows.shape[1])) - 0.5
    stretch = rng.uniform(1, 2, (_RANDOM, 1))
    anywhere = bench.surrogate.variables.at(0.5 + offsets * stretch)
    best_rows = rows[bench.assessment.best] if bench.assessment.best.any() else rows
    near_rows = _draw_children(bench, best_rows, _NEAR_ROWS, rng)
    unrepaired = np.vstack([front, anywhere])
    caution = rng.uniform(*_CAUTION, len(unrepaired))
    return np.vstack([bench.settle(front, rng), bench.prepare(unrepaired, caution, rng), near_rows])


def _choose_probe(
    bench: Bench, prospects: Prospects, best: Array, front: Array, unsure: bool, rng: np.random.Generator
) -> Array:
    """A design that shows the surrogates what they cannot guess, or else the `best`."""
    surrogate = bench.surrogate
    tries = propose_first_tries(surrogate, prospects.assessment, prospects.tried, front)
    if len(tries):
        tries = bench.settle(tries, rng)
        scores = prospects.score(tries)
        if scores.max() > -np.inf:
            return np.asarray(tries[scores.argmax()])
    best_rows = prospects.tried[np.flatnonzero(prospects.assessment.best)]
    if unsure and is_inside_promising(surrogate.variables, best, best_rows, len(prospects.tried)):
        inner = bench.prepare(move_inward(surrogate, best[None], rng), np.ones(1), rng)
        is_possible = prospects.score(inner)[0] > -np.inf
        if is_possible and surrogate.forecast(inner).log_success[0] > np.log(_SAFE_PROBE):
            return np.asarray(inner[0])
    return best


def _rescore(prospects: Prospects, x: Array, scores: Array) -> Array:
    """The scores, of which the leading ones are up to date. The others can only have fallen, and may wait."""
    scores = scores.copy()
    stale = scores > -np.inf
    while stale[_find_highest(scores, _PARENTS)].any():
        rows = np.flatnonzero(stale)[_find_highest(scores[stale], _RESCORED)]
        scores[rows] = prospects.score(x[rows])
        stale[rows] = False
    return scores


def _find_highest(scores: Array, count: int) -> Index:
    return np.argsort(-scores, kind="stable")[:count]


def _draw_children(bench: Bench, parents: Array, count: int, rng: np.random.Generator) -> Array:
    """Each moves about half the variables of a parent, by steps of one random size. An option is drawn anew."""
    variables = bench.surrogate.variables
    n = parents.shape[1]
    x = parents[np.arange(count) % len(parents)]
    least, most = np.log(_STEPS)
    sizes = np.exp(rng.uniform(least, most, (count, 1)))
    moves = rng.random((count, n)) < np.maximum(rng.random((count, 1)), 1 / n)
    step_sizes = np.maximum(sizes * variables.span, variables.discrete / 2)
    after_step = x + step_sizes * rng.normal(size=x.shape)
    is_redrawn = rng.random(x.shape) < sizes + 1 / n
    after_draw = np.where(is_redrawn, variables.at(rng.random(x.shape)), x)
    changed = np.where(variables.unordered, after_draw, after_step)
    return bench.prepare(np.where(moves, changed, x), rng.uniform(*_CAUTION, count), rng)
