"""The shifted reference set and the kernel, as chosen or as the user gave them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mmdn.arrays import Array
from mmdn.frame import Frame
from mmdn.mmd.discrepancy import Discrepancy
from mmdn.mmd.kernels import Kernel
from mmdn.points import Points
from mmdn.result import StopReason
from mmdn.run import Refined, Run

_NEGLIGIBLE = 1e-10


@dataclass(frozen=True)
class Target:
    """The `reference` set lies `delta` ahead of the front along `normals`, all in the coordinates of `frame`.

    `unit` is a length of 1 there, in the units in which the user gives and reads theta and delta.
    """

    frame: Frame
    unit: float
    kernel: Kernel
    reference: Array
    normals: Array
    delta: float

    @classmethod
    def around(cls, run: Run, frame: Frame, centres: Array, normals: Array, width: float, shift: float) -> "Target":
        """Shift the centres. `width` and `shift` hold where the user gave no theta and no delta."""
        settings = run.settings
        name = "gaussian" if settings.kernel == "auto" else settings.kernel
        unit = 1.0 if run.normalize else float(frame.scale[0])
        if settings.delta is not None:
            shift = settings.delta / unit
            width = max(width, 2 * shift)
        if settings.theta is not None:
            width = Kernel(name, settings.theta).width / unit
            shift = min(shift, width / 2) if settings.delta is None else shift
        return cls(frame, unit, Kernel.of_width(name, width), centres - shift * normals, normals, shift)

    @cached_property
    def discrepancy(self) -> Discrepancy:
        return Discrepancy(self.kernel, self.reference, _NEGLIGIBLE)

    def ahead_of(self, y: Array) -> "Target":
        """Shifted again where a point has come close to its reference point, so the front lies further than thought."""
        lead = ((y - self.reference) * self.normals).sum(axis=1)
        caught = (lead < self.delta / 2) & (np.linalg.norm(y - self.reference, axis=1) < 2 * self.kernel.width)
        if not (self.delta and caught.any()):
            return self
        return replace(self, reference=self.reference - (caught * (self.delta - lead))[:, None] * self.normals)

    def refined(self, points: Points, stop_reason: StopReason) -> Refined:
        """The outcome, with kernel and shift in the user's units."""
        kernel = Kernel.of_width(self.kernel.name, self.kernel.width * self.unit)
        kernel = replace(kernel, theta=float(f"{kernel.theta:.14g}"))
        discrepancy = Discrepancy(kernel, self.reference * self.unit, _NEGLIGIBLE)
        frame = Frame(self.frame.origin, self.frame.scale / self.unit)
        return Refined(points, stop_reason, frame, discrepancy, float(f"{self.delta * self.unit:.14g}"))
