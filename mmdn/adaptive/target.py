"""The reference set and the kernel, both sized by the spacing of the points."""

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

WIDTH = 0.8  # of the kernel, over the spacing
SHIFT = 0.2  # of the reference set, over the kernel's width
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
    def around(cls, run: Run, frame: Frame, centres: Array, normals: Array, spacing: float) -> "Target":
        """Shift the centres. What the user left open of kernel, theta and delta is chosen to suit the rest."""
        settings = run.settings
        name = "gaussian" if settings.kernel == "auto" else settings.kernel
        unit = 1.0 if run.normalize else float(frame.scale[0])
        if settings.theta is not None:
            width = Kernel(name, settings.theta).width / unit
        else:
            width = max(WIDTH * spacing, 2 * (settings.delta or 0) / unit)
        delta = SHIFT * min(width, WIDTH * spacing) if settings.delta is None else settings.delta / unit
        return cls(frame, unit, Kernel.of_width(name, width), centres - delta * normals, normals, delta)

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
