"""Stationary kernels k(u), u = y - y', with their derivatives in u."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mmdn.core.arrays import Array
from mmdn.settings import KernelName


class KernelDerivatives(NamedTuple):
    """For each of P offsets: ∇k = slope · axis, and ∇²k = isotropic · I + axial · axis axisᵀ."""

    axis: Array
    slope: Array
    isotropic: Array
    axial: Array


@dataclass(frozen=True)
class Kernel:
    """gaussian: exp(-θ‖u‖²). laplace: exp(-θ‖u‖₁). matern52: (1 + s + s²/3) exp(-s), with s = √5 θ‖u‖."""

    name: KernelName
    theta: float

    @classmethod
    def of_width(cls, name: KernelName, width: float) -> "Kernel":
        """The kernel that has fallen to about e⁻² at the distance `width`."""
        return cls(name, 2 / width**2 if name == "gaussian" else 2 / width)

    @property
    def width(self) -> float:
        return (2 / self.theta) ** 0.5 if self.name == "gaussian" else 2 / self.theta

    def reach(self, negligible: float) -> float:
        """A distance beyond which k is below `negligible`."""
        decay = -np.log(negligible)
        if self.name == "gaussian":
            return float(np.sqrt(decay / self.theta))
        if self.name == "laplace":
            return float(decay / self.theta)
        return float((decay + 2 * np.log(decay)) / (np.sqrt(5) * self.theta))

    def values(self, offsets: Array) -> Array:
        """k for each row of `offsets` (P, k)."""
        if self.name == "laplace":
            return np.exp(-self.theta * abs(offsets).sum(axis=1))
        squares = np.einsum("pi,pi->p", offsets, offsets)
        if self.name == "gaussian":
            return np.exp(-self.theta * squares)
        s = self.theta * np.sqrt(5 * squares)
        return (1 + s + s**2 / 3) * np.exp(-s)

    def derivatives(self, offsets: Array) -> KernelDerivatives:
        """On a kink of the Laplace kernel, where a coordinate is tied, that coordinate's derivatives are 0."""
        theta = self.theta
        if self.name == "matern52":
            s = theta * np.sqrt(5 * np.einsum("pi,pi->p", offsets, offsets))
            decay = 5 / 3 * theta**2 * np.exp(-s)
            slope = -(1 + s) * decay
            return KernelDerivatives(offsets, slope, slope, 5 * theta**2 * decay)
        k = self.values(offsets)
        if self.name == "gaussian":
            slope = -2 * theta * k
            return KernelDerivatives(offsets, slope, slope, 4 * theta**2 * k)
        return KernelDerivatives(np.sign(offsets), -theta * k, np.zeros_like(k), theta**2 * k)
