"""One descent: what it aims at, what it gives, and who carries it out."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.frame import Frame

# No objective weighs less than this, so that no design is worse in one of them for nothing.
LEAST_WEIGHT = 1e-6


@dataclass(frozen=True)
class Aim:
    """Minimise (1/β) log Σ wᵢ exp(β (yᵢ - tᵢ)), where y = frame(f), w are the `weights`, and t is the `target`.

    With the `sharpness` β = 0 that is the weighted sum. A large β gives the front's point on the line through t along
    (1, …, 1), in a concave part too. The better w foretell the front's normal there, the smaller the β that it takes.
    """

    frame: Frame
    weights: Array
    target: Array
    sharpness: float

    @classmethod
    def at_weighted_sum(cls, frame: Frame, weights: Array) -> "Aim":
        return cls(frame, weights / weights.sum(), np.zeros(len(weights)), 0.0)

    def to_array(self) -> Array:
        """(4, k), as `weigh_objectives` takes it."""
        sharpness = np.full(len(self.weights), self.sharpness)
        return np.array([self.frame.restore(self.target), self.frame.scale, self.weights, sharpness])

    def weigh(self, f: Array) -> tuple[float, Array]:
        """The value at f (k,), and its derivatives by f."""
        return weigh_objectives(f, self.to_array(), np)

    def find_shares(self, f: Array) -> Array:
        """The value's derivatives by y, which add up to 1."""
        shares = self.weigh(f)[1] * self.frame.scale
        return shares / shares.sum()

    def factor_curvature(self, shares: Array) -> Array:
        """R (k, k) such that RᵀR is the value's Hessian by y, where it has these shares."""
        return np.sqrt(self.sharpness * shares)[:, None] * (np.eye(len(shares)) - shares)

    def measure_misfit(self, f: Array, shares: Array) -> Array:
        """How far y lies from where it would have these shares, up to a move along (1, …, 1)."""
        if not self.sharpness:
            return np.zeros(len(f))
        return self.frame(f) - self.target - np.log(shares / self.weights) / self.sharpness


def weigh_objectives(f: Any, aim: Any, xp: Any) -> tuple[Any, Any]:
    """`Aim.weigh`, for NumPy or JAX."""
    target, scale, weights, sharpness = aim
    y = (f - target) / scale
    is_sharp = sharpness[0] > 0
    beta = xp.where(is_sharp, sharpness[0], 1)
    terms = weights * xp.exp(beta * (y - y.max()))
    soft_maximum = y.max() + xp.log(terms.sum()) / beta + LEAST_WEIGHT * y.sum()
    shares = terms / terms.sum() + LEAST_WEIGHT
    return xp.where(is_sharp, soft_maximum, weights @ y), xp.where(is_sharp, shares, weights) / scale


@dataclass(frozen=True)
class Design:
    """A point x (n,) of the box, and its functions' `values` (c,) in the user's units.

    After a descent, the `weights` (k,) of the objectives and the `multipliers` of the constraints balance their
    gradients, up to the `residual`. Without `multipliers`, it is only a place to start from.
    """

    x: Array
    values: Array
    weights: Array
    multipliers: Array | None = None
    residual: float = np.inf
    is_feasible: bool = False
    has_converged: bool = False

    @property
    def f(self) -> Array:
        return self.values[: len(self.weights)]

    @property
    def is_optimal(self) -> bool:
        return self.is_feasible and self.has_converged

    def find_normal(self, frame: Frame) -> Array:
        """The front's normal here, as shares of 1."""
        shares = self.weights * frame.scale
        return np.maximum(shares / shares.sum(), LEAST_WEIGHT)


class Solver(Protocol):
    """`tolerances` (m,) say within how much each constraint is met. A value of an aim is good to the `precision`."""

    tolerances: Array
    precision: float

    def descend(self, aim: Aim, start: Design) -> Design:
        """The nearest local minimum, or as far as it got. Raises `Exhausted` at the budget's end."""
