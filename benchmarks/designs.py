"""Two-objective problems in plain arithmetic, so that JAX and CasADi can both differentiate them."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

Formulas = Callable[[Any], list[Any]]


class Design(NamedTuple):
    bounds: list[tuple[float, float]]
    objectives: Formulas
    inequalities: Formulas | None = None
    equalities: Formulas | None = None


def two_bar_truss() -> Design:
    """Volume against stress, for two cross-sections and a height."""

    def objectives(x: Any) -> list[Any]:
        long, short = (16 + x[2] ** 2) ** 0.5, (1 + x[2] ** 2) ** 0.5
        return [x[0] * long + x[1] * short, 20 * long / (x[2] * x[0])]

    def inequalities(x: Any) -> list[Any]:
        volume, stress = objectives(x)
        return [volume / 0.1 - 1, stress / 1e5 - 1, 80 * (1 + x[2] ** 2) ** 0.5 / (x[2] * x[1]) / 1e5 - 1]

    return Design([(1e-5, 0.1), (1e-5, 0.1), (1, 3)], objectives, inequalities)


def welded_beam() -> Design:
    """Cost against deflection, for the weld's height and length and the bar's depth and breadth."""

    def objectives(x: Any) -> list[Any]:
        return [1.10471 * x[0] ** 2 * x[1] + 0.04811 * x[2] * x[3] * (14 + x[1]), 2.1952 / (x[2] ** 3 * x[3])]

    def inequalities(x: Any) -> list[Any]:
        area, reach = 2**0.5 * x[0] * x[1], (x[1] ** 2 + (x[0] + x[2]) ** 2) ** 0.5 / 2
        primary = 6000 / area
        secondary = primary * (14 + x[1] / 2) * reach / (x[1] ** 2 / 12 + (x[0] + x[2]) ** 2 / 4)
        shear = (primary**2 + secondary**2 + primary * secondary * x[1] / reach) ** 0.5
        critical = 64746.022 * (1 - 0.0282346 * x[2]) * x[2] * x[3] ** 3
        return [shear / 13600 - 1, 16.8 / (x[2] ** 2 * x[3]) - 1, x[0] - x[3], 1 - critical / 6000]

    return Design([(0.125, 5), (0.1, 10), (0.1, 10), (0.125, 5)], objectives, inequalities)


def disc_brake() -> Design:
    """Mass against stopping time, for two radii, the force and the number of surfaces, taken as continuous."""

    def moments(x: Any) -> tuple[Any, Any]:
        return x[1] ** 2 - x[0] ** 2, x[1] ** 3 - x[0] ** 3

    def objectives(x: Any) -> list[Any]:
        second, third = moments(x)
        return [4.9e-5 * second * (x[3] - 1), 9.82e6 * second / (x[2] * x[3] * third)]

    def inequalities(x: Any) -> list[Any]:
        second, third = moments(x)
        pressure, heat = x[2] / (3.14 * second), 2.22e-3 * x[2] * third / second**2
        torque = 2.66e-2 * x[2] * x[3] * third / second
        return [1 - (x[1] - x[0]) / 20, (x[3] + 1) / 12 - 1, pressure / 0.4 - 1, heat - 1, 1 - torque / 900]

    return Design([(55, 80), (75, 110), (1000, 3000), (2, 20)], objectives, inequalities)


def portfolio(assets: int = 225, factors: int = 5) -> Design:
    """Variance against negated return, without short sales. The data come from a factor model."""
    rng = np.random.default_rng(0)
    loadings = 0.01 * rng.normal([2.5] + [0] * (factors - 1), 0.8, (assets, factors))
    covariance = loadings @ loadings.T + np.diag(rng.uniform(0.015, 0.045, assets) ** 2)
    returns, ones = 0.05 * loadings[:, 0] + rng.normal(0, 0.002, assets), np.ones(assets)
    return Design(
        [(0, 1)] * assets, lambda x: [x.T @ covariance @ x, -(x.T @ returns)], equalities=lambda x: [x.T @ ones - 1]
    )


DESIGNS = {build.__name__: build for build in (two_bar_truss, welded_beam, disc_brake, portfolio)}
