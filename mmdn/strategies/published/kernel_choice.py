"""The paper's rule for the kernel and θ: the least condition number after preconditioning."""

from typing import NamedTuple

import numpy as np

from mmdn.core.arrays import Array
from mmdn.evaluation.budget import Budget
from mmdn.method.mmd.discrepancy import Discrepancy
from mmdn.method.mmd.kernels import Kernel
from mmdn.settings import KernelName, Settings
from mmdn.strategies.published.constraints import constraint_values
from mmdn.strategies.published.lagrangian import Expansion, Lagrangian
from mmdn.strategies.published.preconditioning import condition_number
from mmdn.strategies.published.step import EPSILON

# The kernels and the values of θ among which the rule chooses.
NAMES: tuple[KernelName, ...] = ("gaussian", "laplace")
THETAS = (0.01, 0.1, 1.0, 10.0, 100.0, 500.0, 1000.0, 2000.0, 5000.0)


class _Rating(NamedTuple):
    """Lower is better. The condition is infinite without a usable gradient, and then the steepest wins."""

    condition: float
    flatness: float


def choose_kernel(
    settings: Settings, expansion: Expansion, reference: Array, budget: Budget | None = None
) -> tuple[Discrepancy, bool]:
    """MMD² to `reference` with the best of the kernels that the settings leave open, and whether it has a gradient."""
    candidates = [Discrepancy(kernel, reference) for kernel in _list_kernels(settings)]
    ratings = []
    for candidate in candidates:
        if budget:
            budget.require(0)
        ratings.append(_rate(expansion, candidate))
    best = min(ratings)
    return candidates[ratings.index(best)], best.condition < np.inf


def _list_kernels(settings: Settings) -> list[Kernel]:
    names = NAMES if settings.kernel == "auto" else (settings.kernel,)
    thetas = THETAS if settings.theta is None else (settings.theta,)
    return [Kernel(name, theta) for name in names for theta in thetas]


def _rate(expansion: Expansion, discrepancy: Discrepancy) -> _Rating:
    lagrangian = Lagrangian(expansion, discrepancy, np.zeros_like(constraint_values(expansion.points)))
    steepness = float(np.linalg.norm(lagrangian.gradient[lagrangian.hessian.free]))
    # A kernel that vanishes between all points would win otherwise: τI alone has condition 1.
    condition = condition_number(lagrangian.hessian) if steepness > EPSILON else np.inf
    return _Rating(condition, flatness=-steepness)
