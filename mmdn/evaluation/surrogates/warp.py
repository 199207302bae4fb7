"""The scale on which an output is modelled: its own, a logarithmic one, or one in between."""

from dataclasses import dataclass

import numpy as np

from mmdn.core.arrays import Array

# Far from the rows a surrogate may leave their range by many decades. Beyond e to this power it is held.
_MOST_EXPONENT = 60
# With a knee this far out, the scale is the output's own.
LINEAR_KNEE = 1e6


@dataclass(frozen=True)
class Warp:
    """z = knee · log(1 + q / knee), where q = (y - origin) / unit is 0 at the end of the short tail.

    So z is about q up to the knee, and grows like its logarithm beyond. `unit` is negative if the long tail is the low
    one, and 0 if the output never varied.
    """

    origin: float
    unit: float
    knee: float = 1.0

    @classmethod
    def of(cls, y: Array) -> "Warp":
        middle = np.median(y)
        origin = y.min() if y.mean() >= middle else y.max()
        return cls(float(origin), float(middle - origin or (y - origin).mean()))

    def excess(self, y: Array) -> Array:
        return (y - self.origin) / (self.unit or 1)

    def forward(self, y: Array) -> Array:
        return self.knee * np.log1p(self.excess(y) / self.knee)

    def back(self, z: Array) -> Array:
        return self.origin + self.unit * self.knee * np.expm1(np.minimum(z / self.knee, _MOST_EXPONENT))

    def slope(self, z: Array) -> Array:
        """dy/dz. The second derivative is this over the knee."""
        return self.unit * np.exp(np.minimum(z / self.knee, _MOST_EXPONENT))
