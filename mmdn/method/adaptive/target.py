"""The shifted reference set and the kernel, as chosen or as the user gave them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.frame import Frame
from mmdn.method.mmd.discrepancy import Discrepancy
from mmdn.method.mmd.kernels import Kernel
from mmdn.method.refined import Reference
from mmdn.method.run import Run

# The kernel is at least this many times as wide as the shift, or the reference set would be out of its reach.
WIDTHS_A_SHIFT = 2
# Pairs with a smaller kernel value are skipped: they pull less than the tolerance of convergence.
_NEGLIGIBLE = 1e-10
# A point has caught up if its reference point leads by less than this share of the shift, within so many widths.
_CAUGHT = 0.5
_WITHIN = 2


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
            width = max(width, WIDTHS_A_SHIFT * shift)
        if settings.theta is not None:
            width = Kernel(name, settings.theta).width / unit
            shift = min(shift, width / WIDTHS_A_SHIFT) if settings.delta is None else shift
        return cls(frame, unit, Kernel.of_width(name, width), centres - shift * normals, normals, shift)

    @cached_property
    def discrepancy(self) -> Discrepancy:
        return Discrepancy(self.kernel, self.reference, _NEGLIGIBLE)

    def keep_ahead_of(self, y: Array) -> "Target":
        """Shifted again where a point has come close to its reference point, so the front lies further than thought."""
        lead = ((y - self.reference) * self.normals).sum(axis=1)
        caught = (lead < _CAUGHT * self.delta) & (
            np.linalg.norm(y - self.reference, axis=1) < _WITHIN * self.kernel.width
        )
        if not (self.delta and caught.any()):
            return self
        return replace(self, reference=self.reference - (caught * (self.delta - lead))[:, None] * self.normals)

    def to_reference(self) -> Reference:
        """With kernel and shift in the user's units, rounded so that a given theta or delta comes back as it was."""
        kernel = Kernel.of_width(self.kernel.name, self.kernel.width * self.unit)
        kernel = replace(kernel, theta=float(f"{kernel.theta:.14g}"))
        discrepancy = Discrepancy(kernel, self.reference * self.unit, _NEGLIGIBLE)
        frame = Frame(self.frame.origin, self.frame.scale / self.unit)
        return Reference(frame, discrepancy, float(f"{self.delta * self.unit:.14g}"))
