"""The coordinates in which distances between objective vectors are measured."""

from dataclasses import dataclass

import numpy as np

from mmdn.core.arrays import Array


@dataclass(frozen=True)
class Frame:
    """y = (f - origin) / scale."""

    origin: Array
    scale: Array

    @classmethod
    def of(cls, f: Array, normalize: bool) -> "Frame":
        """With `normalize`, the frame in which the rows of f span [0, 1]; without, the objectives' own units."""
        extent = np.ptp(f, axis=0) if normalize else np.ones(f.shape[1])
        return cls(f.min(axis=0), np.where(extent > 0, extent, 1.0))

    def __call__(self, f: Array) -> Array:
        """Undefined points come out very far away, but finite, so that distances to them can be taken."""
        return ((f - self.origin) / self.scale).clip(-1e120, 1e120)

    def restore(self, y: Array) -> Array:
        return self.origin + y * self.scale
