"""What a refinement returns."""

from dataclasses import dataclass

from mmdn.core.arrays import Array
from mmdn.core.frame import Frame
from mmdn.core.points import Points
from mmdn.method.mmd.discrepancy import Discrepancy
from mmdn.results.result import Iteration, StopReason


@dataclass(frozen=True)
class Reference:
    """The MMD² that was minimised, and the shift `delta` of its reference set, in the coordinates of `frame`."""

    frame: Frame
    discrepancy: Discrepancy
    delta: float

    def measure(self, f: Array) -> float:
        return self.discrepancy(self.frame(f))


@dataclass(frozen=True)
class Snapshot:
    """A set as a stage left it, the equivalent evaluations until then, and its stationarity if that is known."""

    points: Points
    equivalent: float
    stationarity: float | None = None


@dataclass(frozen=True)
class Iterate:
    """A Newton iteration, with the objectives f (m, k) that it reached."""

    record: Iteration
    f: Array


@dataclass(frozen=True)
class Refined:
    """A set, and how it came about.

    Newton began from the `layout`. It is `exhaustive` if it is known to hold every good point that was evaluated.
    `failure` is a numerical one that cost it a step. A single point has no range, so it may bring its own `scale` (k,).
    """

    points: Points
    stop_reason: StopReason
    reference: Reference | None = None
    history: tuple[Iterate, ...] = ()
    layout: Snapshot | None = None
    exhaustive: bool = False
    failure: str | None = None
    warnings: tuple[str, ...] = ()
    scale: Array | None = None
