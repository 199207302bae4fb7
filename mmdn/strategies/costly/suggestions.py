"""The designs to try next: those that are expected to add most to the hypervolume of what was observed."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist

from mmdn.core.arrays import Array
from mmdn.core.dominance import nondominated
from mmdn.core.frame import Frame
from mmdn.evaluation.surrogates.surrogate import Surrogate
from mmdn.problems.observations import Observations
from mmdn.strategies.costly.edges import floors_of, inward, is_unsure
from mmdn.strategies.costly.feasibility import Judged, repaired
from mmdn.strategies.costly.improvement import Boxes
from mmdn.strategies.costly.untried import first_tries
from mmdn.strategies.job import Job
from mmdn.strategies.outcome import Designs

# The hypervolume reaches to this many ranges of the front. More than the metrics' 1.1 keeps the ends worth a run.
_CORNER = 1.15
# Candidates beside the predicted front: random ones, and ones near the best rows.
_RANDOM = 200
_NEAR_ROWS = 100
# For each design, so many of the best candidates are scored anew, and the best few get children, several times.
_RESCORED = 100
_PARENTS = 8
_CHILDREN = 64
_GENERATIONS = 2
# A child's step is between these shares of the box, and it is repaired with between these deviations to spare.
_STEPS = (0.003, 0.5)
_CAUTION = (0.5, 3.0)
# The chance of success counts to this power, since what cannot be reached always seems to promise most.
_FEAR_OF_FAILURE = 12
# Where no gain is expected, uncertainty decides. It counts as this share of the hypervolume for each range.
_CURIOSITY = 1e-9
# A design within this share of the box of a tried one, in every variable, is the same design.
_SAME = 1e-4
# One of so many designs is a probe, if there is cause. One taken off the bounds needs this chance of success.
_ROWS_A_PROBE = 2
_SAFE_PROBE = 0.9


@dataclass(frozen=True)
class _Prospects:
    """What is left to gain, once the `tried` points of the box have turned out as observed or predicted."""

    surrogate: Surrogate
    judged: Judged
    frame: Frame
    boxes: Boxes
    tried: Array

    def scores(self, x: Array) -> Array:
        """The log of the expected gain times the chance of feasibility, or -inf for a design that is ruled out."""
        problem = self.surrogate.problem
        unit = self.surrogate.variables.unit
        forecast = self.surrogate.forecast(x)
        k = problem.n_obj
        std = forecast.below[:, :k] / self.frame.scale
        gain = self.boxes.expected_gain(self.frame(forecast.values[:, :k]), std)
        scores = np.log(gain + _CURIOSITY * (std.sum(axis=1).clip(max=1) + _CURIOSITY))
        scores += forecast.log_feasibility(self.surrogate.uncertain_inequalities)
        scores += _FEAR_OF_FAILURE * forecast.log_success
        misses = abs(forecast.values / np.hypot(forecast.above, _SAME * self.judged.sizes))
        scores -= np.nan_to_num(misses[:, k + len(problem.inequalities) :] ** 2 / 2).sum(axis=1)
        new = cdist(x / unit, self.tried / unit, "chebyshev").min(axis=1) > np.minimum(_SAME, 0.5 / unit.max())
        possible = new & self.judged.meet_the_known(self.surrogate, forecast.values) & np.isfinite(scores)
        return np.where(possible, scores, -np.inf)

    def after(self, x: Array) -> "_Prospects":
        """If these runs turn out as predicted."""
        problem = self.surrogate.problem
        forecast = self.surrogate.forecast(x)
        k = problem.n_obj
        boxes = self.boxes
        feasible = (forecast.values[:, k : k + len(problem.inequalities)] <= 0).all(axis=1)
        for f in forecast.values[feasible & np.isfinite(forecast.values).all(axis=1), :k]:
            boxes = boxes.without(self.frame(f))
        surrogate = self.surrogate.expecting(self.surrogate.variables.decoded(x))
        return replace(self, surrogate=surrogate, boxes=boxes, tried=np.vstack([self.tried, x]))


def suggested(job: Job, surrogate: Surrogate, table: Observations, judged: Judged, front: Designs, count: int) -> Array:
    """Up to `count` points of the box. The predicted `front` holds the first candidates, and gives the scale."""
    variables = surrogate.variables
    rng = job.rng
    prospects = _prospects(job, surrogate, table, judged, front)
    tried = variables.encoded(table.x)
    # Stretched, so that some variables lie on their bounds, as they mostly do on a front.
    anywhere = variables.at(0.5 + (rng.random((_RANDOM, tried.shape[1])) - 0.5) * rng.uniform(1, 2, (_RANDOM, 1)))
    near = _children(surrogate, tried[judged.best] if judged.best.any() else tried, _NEAR_ROWS, rng)
    x = np.vstack([front.x, anywhere])
    x = np.vstack([front.x, repaired(surrogate, x, rng.uniform(*_CAUTION, len(x))), near])
    scores = prospects.scores(x)
    chosen: list[Array] = []
    unsure = is_unsure(surrogate)
    for row in range(len(table), len(table) + count):
        if chosen:
            _rescore(prospects, x, scores)
        for _ in range(_GENERATIONS):
            children = _children(surrogate, x[np.argsort(-scores, kind="stable")[:_PARENTS]], _CHILDREN, rng)
            x = np.vstack([x, children])
            scores = np.r_[scores, prospects.scores(children)]
        if scores.max() == -np.inf:
            break
        chosen.append(x[scores.argmax()])
        if row % _ROWS_A_PROBE == 0:
            chosen[-1] = _probe(prospects, chosen[-1], front.x, unsure, rng)
        if job.means.budget.interruption():
            break
        prospects = prospects.after(chosen[-1][None])
    return np.array(chosen).reshape(-1, x.shape[1])


def _probe(prospects: _Prospects, best: Array, front: Array, unsure: bool, rng: np.random.Generator) -> Array:
    """A design that shows the models what they cannot guess, or else the `best`."""
    surrogate = prospects.surrogate
    tries = first_tries(surrogate, prospects.judged, prospects.tried, front)
    if len(tries) and (scores := prospects.scores(tries)).max() > -np.inf:
        return np.asarray(tries[scores.argmax()])
    if unsure:
        inner = inward(surrogate, best[None], rng)
        if prospects.scores(inner)[0] > -np.inf and surrogate.forecast(inner).log_success[0] > np.log(_SAFE_PROBE):
            return np.asarray(inner[0])
    return best


def _rescore(prospects: _Prospects, x: Array, scores: Array) -> None:
    """Scores fall as designs are chosen, so only those that lead need to be brought up to date."""
    stale = scores > -np.inf
    while stale[np.argsort(-scores, kind="stable")[:_PARENTS]].any():
        rows = np.flatnonzero(stale)[np.argsort(-scores[stale], kind="stable")[:_RESCORED]]
        scores[rows] = prospects.scores(x[rows])
        stale[rows] = False


def _prospects(job: Job, surrogate: Surrogate, table: Observations, judged: Judged, front: Designs) -> _Prospects:
    variables = surrogate.variables
    k = surrogate.problem.n_obj
    tried = variables.encoded(table.x)
    # The models' values for the rows, since a noisy row may have been lucky.
    seen = surrogate.functions(tried[judged.feasible])[:, :k]
    floors = floors_of(surrogate, table, judged)
    seen = np.maximum(seen[np.isfinite(seen).all(axis=1)], floors)
    both = np.vstack([seen, np.maximum(front.f, floors)])
    frame = Frame.of(both[nondominated(both)], normalize=True)
    lower = frame(floors)
    upper = np.full(k, _CORNER)
    if job.settings.hypervolume_reference:
        upper = frame(np.array(job.settings.hypervolume_reference) * surrogate.problem.objective_signs)
    if job.settings.region:
        limits = frame(np.sort(np.array(job.settings.region.limits(k)) * surrogate.problem.objective_signs, axis=0))
        lower = np.maximum(limits[0], lower)
        upper = np.where(np.isfinite(limits[1]), limits[1], upper)
    prospects = _Prospects(
        surrogate, judged, frame, Boxes.between(lower, upper, frame(seen[nondominated(seen)])), tried
    )
    if table.failed.any():  # Nothing more can be learnt there.
        prospects = replace(prospects, surrogate=surrogate.expecting(table.x[table.failed]))
    awaited = ~table.complete & ~table.failed & judged.allowed
    return prospects.after(tried[awaited]) if awaited.any() else prospects


def _children(surrogate: Surrogate, parents: Array, count: int, rng: np.random.Generator) -> Array:
    """Each moves about half the variables of a parent, by steps of one random size. An option is drawn anew."""
    variables = surrogate.variables
    n = parents.shape[1]
    x = parents[np.arange(count) % len(parents)]
    least, most = np.log(_STEPS)
    sizes = np.exp(rng.uniform(least, most, (count, 1)))
    moves = rng.random((count, n)) < np.maximum(rng.random((count, 1)), 1 / n)
    stepped = x + np.maximum(sizes * variables.span, variables.discrete / 2) * rng.normal(size=x.shape)
    redrawn = np.where(rng.random(x.shape) < sizes + 1 / n, variables.at(rng.random(x.shape)), x)
    x = variables.clip(np.where(moves, np.where(variables.unordered, redrawn, stepped), x))
    return repaired(surrogate, x, rng.uniform(*_CAUTION, count))
