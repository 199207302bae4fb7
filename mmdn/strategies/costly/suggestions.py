"""The designs to try next: those that are expected to add most to the hypervolume of what was observed."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist

from mmdn.core.arrays import Array, Index, Mask
from mmdn.core.dominance import nondominated
from mmdn.core.frame import Frame
from mmdn.evaluation.surrogates.surrogate import Surrogate
from mmdn.problems.observations import Observations
from mmdn.strategies.costly.edges import find_floors, is_unsure, move_inward
from mmdn.strategies.costly.feasibility import Assessment, repair
from mmdn.strategies.costly.improvement import Boxes
from mmdn.strategies.costly.untried import propose_first_tries
from mmdn.strategies.job import Job
from mmdn.strategies.outcome import Designs

# The hypervolume reaches to this many ranges of the front. More than the metrics' 1.1 keeps the ends worth a run.
_CORNER = 1.15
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
# The chance of success counts to this power, since what cannot be reached always seems to promise most.
_FEAR_OF_FAILURE = 12
# Where no gain is expected, uncertainty decides. It counts as this share of the hypervolume for each range.
_CURIOSITY = 1e-9
# A design within this share of the box of a tried one, in every variable, is the same design.
_SAME = 1e-4
# One of this many designs is a probe, if there is cause.
_ROWS_A_PROBE = 2
# A probe that is taken off the bounds needs this chance of success.
_SAFE_PROBE = 0.9


@dataclass(frozen=True)
class _Prospects:
    """What is left to gain, once the `tried` points of the box have turned out as observed or predicted."""

    surrogate: Surrogate
    assessment: Assessment
    frame: Frame
    boxes: Boxes
    tried: Array

    def score(self, x: Array) -> Array:
        """The log of the expected gain times the chance of feasibility, or -inf for a design that is ruled out."""
        description = self.surrogate.problem
        k = description.n_obj
        forecast = self.surrogate.forecast(x)
        std = forecast.below[:, :k] / self.frame.scale
        gain = self.boxes.expected_gain(self.frame(forecast.values[:, :k]), std)
        curiosity = _CURIOSITY * (std.sum(axis=1).clip(max=1) + _CURIOSITY)
        scores = np.log(gain + curiosity)
        scores += forecast.log_feasibility(self.surrogate.uncertain_inequalities)
        scores += _FEAR_OF_FAILURE * forecast.log_success

        # An equality counts by its normal density at 0.
        deviations = abs(forecast.values / np.hypot(forecast.above, _SAME * self.assessment.sizes))
        equality_deviations = deviations[:, k + len(description.inequalities) :]
        scores -= np.nan_to_num(equality_deviations**2 / 2).sum(axis=1)

        allowed = self.assessment.meets_known_constraints(self.surrogate, forecast.values)
        return np.where(self._are_new(x) & allowed & np.isfinite(scores), scores, -np.inf)

    def _are_new(self, x: Array) -> Mask:
        unit = self.surrogate.variables.unit
        distances = cdist(x / unit, self.tried / unit, "chebyshev").min(axis=1)
        half_a_whole_step = 0.5 / unit.max()
        return distances > np.minimum(_SAME, half_a_whole_step)

    def assume_runs(self, x: Array) -> "_Prospects":
        """The prospects if these runs turn out as predicted."""
        description = self.surrogate.problem
        forecast = self.surrogate.forecast(x)
        k = description.n_obj
        boxes = self.boxes
        feasible = (forecast.values[:, k : k + len(description.inequalities)] <= 0).all(axis=1)
        for f in forecast.values[feasible & np.isfinite(forecast.values).all(axis=1), :k]:
            boxes = boxes.without(self.frame(f))
        surrogate = self.surrogate.condition_on(self.surrogate.variables.decoded(x))
        return replace(self, surrogate=surrogate, boxes=boxes, tried=np.vstack([self.tried, x]))


def suggest_designs(
    job: Job, surrogate: Surrogate, table: Observations, assessment: Assessment, front: Designs, count: int
) -> Array:
    """Up to `count` points of the box. The predicted `front` holds the first candidates, and gives the scale."""
    rng = job.rng
    prospects = _assess_prospects(job, surrogate, table, assessment, front)
    candidates = _draw_candidates(surrogate, table, assessment, front.x, rng)
    scores = prospects.score(candidates)
    unsure = is_unsure(surrogate)
    designs: list[Array] = []
    for row in range(len(table), len(table) + count):
        if designs:
            scores = _rescore(prospects, candidates, scores)
        for _ in range(_GENERATIONS):
            children = _draw_children(surrogate, candidates[_find_highest(scores, _PARENTS)], _CHILDREN, rng)
            candidates = np.vstack([candidates, children])
            scores = np.r_[scores, prospects.score(children)]
        if scores.max() == -np.inf:
            break
        design = candidates[scores.argmax()]
        if row % _ROWS_A_PROBE == 0:
            design = _choose_probe(prospects, design, front.x, unsure, rng)
        designs.append(design)
        if job.means.budget.interruption():
            break
        prospects = prospects.assume_runs(design[None])
    return np.array(designs).reshape(-1, candidates.shape[1])


def _draw_candidates(
    surrogate: Surrogate, table: Observations, assessment: Assessment, front: Array, rng: np.random.Generator
) -> Array:
    """The front as it is and repaired, random designs, and designs near the best rows."""
    variables = surrogate.variables
    tried = variables.encoded(table.x)
    # Stretched, so that some variables lie on their bounds, as they mostly do on a front.
    offsets = rng.random((_RANDOM, tried.shape[1])) - 0.5
    stretch = rng.uniform(1, 2, (_RANDOM, 1))
    anywhere = variables.at(0.5 + offsets * stretch)
    best_rows = tried[assessment.best] if assessment.best.any() else tried
    near_rows = _draw_children(surrogate, best_rows, _NEAR_ROWS, rng)
    unrepaired = np.vstack([front, anywhere])
    caution = rng.uniform(*_CAUTION, len(unrepaired))
    return np.vstack([front, repair(surrogate, unrepaired, caution), near_rows])


def _choose_probe(prospects: _Prospects, best: Array, front: Array, unsure: bool, rng: np.random.Generator) -> Array:
    """A design that shows the surrogates what they cannot guess, or else the `best`."""
    surrogate = prospects.surrogate
    tries = propose_first_tries(surrogate, prospects.assessment, prospects.tried, front)
    if len(tries):
        scores = prospects.score(tries)
        if scores.max() > -np.inf:
            return np.asarray(tries[scores.argmax()])
    if unsure:
        inner = move_inward(surrogate, best[None], rng)
        is_possible = prospects.score(inner)[0] > -np.inf
        if is_possible and surrogate.forecast(inner).log_success[0] > np.log(_SAFE_PROBE):
            return np.asarray(inner[0])
    return best


def _rescore(prospects: _Prospects, x: Array, scores: Array) -> Array:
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


def _assess_prospects(
    job: Job, surrogate: Surrogate, table: Observations, assessment: Assessment, front: Designs
) -> _Prospects:
    k = surrogate.problem.n_obj
    tried = surrogate.variables.encoded(table.x)
    # The surrogates' values for the rows, since a noisy row may have been lucky.
    attained = surrogate.functions(tried[assessment.feasible])[:, :k]
    floors = find_floors(surrogate, table, assessment)
    attained = np.maximum(attained[np.isfinite(attained).all(axis=1)], floors)
    attainable = np.vstack([attained, np.maximum(front.f, floors)])
    frame = Frame.of(attainable[nondominated(attainable)], normalize=True)
    if k == 1:  # One best value has no range, so that of all rows gives the scale.
        frame = replace(frame, scale=Frame.of(np.vstack([attainable, surrogate.functions(tried)[:, :1]]), True).scale)
    lower, upper = _bound_gains(job, frame, floors, surrogate.problem.objective_signs)
    boxes = Boxes.between(lower, upper, frame(attained[nondominated(attained)]))

    prospects = _Prospects(surrogate, assessment, frame, boxes, tried)
    if table.failed.any():  # Nothing more can be learnt there.
        prospects = replace(prospects, surrogate=surrogate.condition_on(table.x[table.failed]))
    awaited = ~assessment.known & ~table.failed & assessment.allowed
    return prospects.assume_runs(tried[awaited]) if awaited.any() else prospects


def _bound_gains(job: Job, frame: Frame, floors: Array, signs: Array) -> tuple[Array, Array]:
    """The lower and upper corner (k,), in the frame, of the box in which hypervolume counts."""
    k = len(floors)
    lower = frame(floors)
    upper = np.full(k, _CORNER)
    if job.settings.hypervolume_reference:
        upper = frame(np.array(job.settings.hypervolume_reference) * signs)
    if job.settings.region:
        limits = np.array(job.settings.region.limits(k)) * signs
        region_lower, region_upper = frame(np.sort(limits, axis=0))
        lower = np.maximum(region_lower, lower)
        upper = np.where(np.isfinite(region_upper), region_upper, upper)
    return lower, upper


def _draw_children(surrogate: Surrogate, parents: Array, count: int, rng: np.random.Generator) -> Array:
    """Each moves about half the variables of a parent, by steps of one random size. An option is drawn anew."""
    variables = surrogate.variables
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
    x = variables.clip(np.where(moves, changed, x))
    return repair(surrogate, x, rng.uniform(*_CAUTION, count))
