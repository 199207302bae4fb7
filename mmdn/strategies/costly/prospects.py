"""What a run is worth: its expected gain in the hypervolume of what was observed."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist

from mmdn.core.arrays import Array, Mask
from mmdn.core.dominance import mark_nondominated
from mmdn.core.frame import Frame
from mmdn.evaluation.surrogates.surrogate import Surrogate
from mmdn.problems.observations import Observations
from mmdn.strategies.costly.edges import find_floors
from mmdn.strategies.costly.feasibility import TableValues
from mmdn.strategies.costly.improvement import Boxes
from mmdn.strategies.job import Job
from mmdn.strategies.outcome import Designs

# The hypervolume reaches to this many ranges of the front. More than the metrics' 1.1 keeps the ends worth a run.
_CORNER = 1.15
# The chance of success counts to this power, since what cannot be reached always seems to promise most.
_FEAR_OF_FAILURE = 12
# Where no gain is expected, uncertainty decides. It counts as this share of the hypervolume for each range.
_CURIOSITY = 1e-9
# A design within this share of the box of a tried one, in every variable, is the same design.
_SAME = 1e-4


@dataclass(frozen=True)
class Prospects:
    """What is left to gain, once the `tried` points of the box have turned out as observed or predicted."""

    surrogate: Surrogate
    assessment: TableValues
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

    def assume_runs(self, x: Array) -> "Prospects":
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


def assess_prospects(
    job: Job, surrogate: Surrogate, table: Observations, assessment: TableValues, front: Designs
) -> Prospects:
    k = surrogate.problem.n_obj
    tried = surrogate.variables.encoded(table.x)
    # The surrogates' values for the rows, since a noisy row may have been lucky.
    attained = surrogate.functions(tried[assessment.feasible])[:, :k]
    floors = find_floors(surrogate, table, assessment)
    attained = np.maximum(attained[np.isfinite(attained).all(axis=1)], floors)
    attainable = np.vstack([attained, np.maximum(front.f, floors)])
    frame = Frame.of(attainable[mark_nondominated(attainable)], normalize=True)
    if k == 1:  # One best value has no range, so that of all rows gives the scale.
        frame = replace(frame, scale=Frame.of(np.vstack([attainable, surrogate.functions(tried)[:, :1]]), True).scale)
    lower, upper = _bound_gains(job, frame, floors, surrogate.problem.objective_signs)
    boxes = Boxes.between(lower, upper, frame(attained[mark_nondominated(attained)]))

    prospects = Prospects(surrogate, assessment, frame, boxes, tried)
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
