"""What a strategy gives back: all that a result says, but for the metrics."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from mmdn.core.arrays import Array, Mask
from mmdn.core.points import FEASIBLE, Points
from mmdn.evaluation.counts import Evaluations
from mmdn.evaluation.scaling import Scaling
from mmdn.method.refined import Iterate, Reference
from mmdn.results.result import Round, StopReason
from mmdn.strategies.job import Job
from mmdn.strategies.slopes import Slopes


@dataclass(frozen=True)
class Designs:
    """Points x (m, n) of the box with their objectives f (m, k), all minimised, and constraints in the user's units.

    `tolerances` (q + p,) says within how much each constraint counts as met, and `feasible` (m,) which rows meet all.
    """

    x: Array
    f: Array
    g: Array
    h: Array
    tolerances: Array
    feasible: Mask

    @classmethod
    def of(cls, points: Points, scaling: Scaling) -> "Designs":
        unscaled = points.rescaled(scaling.units)
        return cls(points.x, points.f, unscaled.g, unscaled.h, FEASIBLE * scaling.units, points.violation == 0)

    @classmethod
    def none(cls, n_var: int, n_obj: int) -> "Designs":
        empty = np.zeros((0, 0))
        return cls(np.zeros((0, n_var)), np.zeros((0, n_obj)), empty, empty, np.zeros(0), np.zeros(0, bool))


@dataclass(frozen=True)
class StageOutcome:
    """The `designs` as a stage left them, the equivalent evaluations until then, and their stationarity if known."""

    name: str
    designs: Designs
    equivalent: float
    stationarity: float | None = None


@dataclass(frozen=True)
class Evidence:
    """What shows that no better front exists, and the `verdict`: that, or why nothing does, in a clause."""

    kind: Literal["proven", "enumerated", "settled", "none"]
    verdict: str


@dataclass(frozen=True)
class Sensitivities:
    """At each design, the front's normal (m, k) and the multipliers (m, q + p), in the user's units and signs.

    `stationarity` is the median residual of the Pareto conditions, and `inexact` the share of designs that miss them.
    """

    normals: Array | None
    multipliers: Array | None
    stationarity: float | None
    inexact: float
    slopes: Slopes | None = None


@dataclass(frozen=True)
class Outcome:
    """`front` is sorted, and its rows are all feasible or else the least violating. `start` is what it was made from.

    It is `complete` if its rows are the whole front, and `gap` is as in the result. `last_stage` names the one that
    gave it. `extras` are further fields of the result, by name.
    """

    front: Designs
    start: Designs
    evidence: Evidence
    stop_reason: StopReason
    evaluations: Evaluations
    complete: bool = False
    gap: float | None = None
    sensitivities: Sensitivities | None = None
    reference: Reference | None = None
    earlier_stages: tuple[StageOutcome, ...] = ()
    last_stage: str | None = None
    history: tuple[Iterate, ...] = ()
    rounds: tuple[Round, ...] = ()
    warnings: tuple[str, ...] = ()
    extras: Mapping[str, Any] = field(default_factory=dict)

    def drop_inequality(self, index: int) -> "Outcome":
        """Without an inequality that was added to the user's own."""
        g = np.delete(self.front.g, index, axis=1)
        front = replace(self.front, g=g, tolerances=np.delete(self.front.tolerances, index))
        sensitivities = self.sensitivities
        if sensitivities and sensitivities.multipliers is not None:
            sensitivities = replace(sensitivities, multipliers=np.delete(sensitivities.multipliers, index, axis=1))
        if sensitivities and sensitivities.slopes:
            slopes = replace(sensitivities.slopes, is_shared=np.delete(sensitivities.slopes.is_shared, index, axis=1))
            sensitivities = replace(sensitivities, slopes=slopes)
        return replace(self, front=front, sensitivities=sensitivities)


Solver = Callable[[Job], Outcome]
