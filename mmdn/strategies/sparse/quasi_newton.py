"""The solver for models with dense derivatives: L-BFGS-B, within an augmented Lagrangian if there are constraints.

A step costs one gradient, and no matrix is formed.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import Bounds, minimize

from mmdn.core.arrays import Array
from mmdn.evaluation.single import SingleFunctions
from mmdn.problems.variables import Variables
from mmdn.strategies.sparse.aims import Aim, Design, weigh_objectives

# A descent ends when a step gains less than this, in the front's ranges, or after so many gradients.
_LEAST_GAIN = 1e-8
_MOST_GRADIENTS = 5000
_MEMORY = 10
# It has converged if the gradient is then shorter than this, in ranges for each window.
_LEVEL = 0.02
# The penalty on a constraint in units of its spread: the first, its growth where the violation lags, and its limit.
_FIRST_PENALTY = 10.0
_PENALTY_GROWTH = 10
_MOST_PENALTY = 1e10
_LAG = 0.25
_MOST_UPDATES = 25
# Where the functions are undefined the merit counts as this much above the start's, so that the line search backs off.
_WALL = 1e3


@dataclass(frozen=True)
class _Minimum:
    x: Array
    values: Array
    residual: float


class QuasiNewton:
    """A `Solver`. `spreads` (m,) say by how much each constraint varies over the box."""

    precision = 1e-4

    def __init__(self, functions: SingleFunctions, box: Variables, q: int, spreads: Array, tolerances: Array) -> None:
        self.tolerances = tolerances
        self._functions = functions
        self._box = box
        self._spreads = spreads
        self._floors = np.where(np.arange(len(spreads)) < q, 0, -np.inf)
        lower, upper = np.where(box.missing, [[-np.inf], [np.inf]], [box.lower, box.upper])
        self._bounds = Bounds((lower - box.low) / box.unit, (upper - box.low) / box.unit)

    def descend(self, aim: Aim, start: Design) -> Design:
        k = len(aim.weights)
        multipliers = np.zeros(len(self._spreads))
        if start.multipliers is not None:
            multipliers = start.multipliers / (start.weights @ aim.frame.scale)
        penalty = _FIRST_PENALTY
        x = start.x
        last_violation = np.inf
        for _ in range(_MOST_UPDATES):
            terms = np.array([multipliers, penalty / self._spreads**2, self._floors])
            minimum = self._minimise(x, aim.to_array(), terms)
            x = minimum.x
            constraints = minimum.values[k:]
            multipliers = _penalise(minimum.values, aim.to_array(), terms, np)[1][k:]
            excess = np.where(multipliers != 0, constraints, 0)
            is_feasible = bool((np.where(self._floors < 0, abs(constraints), constraints) <= self.tolerances).all())
            is_tight = abs(multipliers * excess).sum() <= self.precision**1.5
            if (is_feasible and is_tight) or penalty >= _MOST_PENALTY:
                break
            violation = abs(excess / self._spreads).max()
            if violation > _LAG * last_violation:
                penalty *= _PENALTY_GROWTH
            last_violation = violation
        has_converged = is_tight and minimum.residual <= _LEVEL
        weights = aim.weigh(minimum.values[:k])[1]
        return Design(x, minimum.values, weights, multipliers, minimum.residual, is_feasible, has_converged)

    def _minimise(self, x: Array, aim: Array, terms: Array) -> _Minimum:
        box = self._box
        best: dict[str, Any] = {"merit": np.inf}

        def differentiate(shares: Array) -> tuple[float, Array]:
            at = np.where(shares >= self._bounds.ub, box.upper, box.clip(box.low + shares * box.unit))
            merit, gradient, values = self._functions.differentiate(at, _penalise, aim, terms)
            gradient = np.nan_to_num(gradient * box.width) if np.isnan(gradient.sum()) else gradient * box.width
            is_defined = np.isfinite(merit + values.sum())
            if "x" not in best or (is_defined and merit <= best["merit"]):
                best.update(merit=merit if is_defined else np.inf, x=at, values=values, gradient=gradient)
            return (merit, gradient) if is_defined else (best["merit"] + _WALL, 0 * gradient)

        options = {"ftol": _LEAST_GAIN, "gtol": 0, "maxcor": _MEMORY, "maxfun": _MOST_GRADIENTS, "maxls": 40}
        minimize(differentiate, (x - box.low) / box.unit, jac=True, bounds=self._bounds, options=options)
        is_held = np.where(best["gradient"] > 0, best["x"] <= box.lower, best["x"] >= box.upper)
        residual = np.linalg.norm(best["gradient"][~is_held]) if np.isfinite(best["merit"]) else np.inf
        return _Minimum(best["x"], best["values"], float(residual))


def _penalise(values: Any, aim: Any, terms: Any, xp: Any) -> tuple[Any, Any]:
    """The augmented Lagrangian, and its derivatives by the values, which are the next multipliers."""
    k = aim.shape[1]
    multipliers, penalties, floors = terms
    value, weights = weigh_objectives(values[:k], aim, xp)
    pulls = xp.maximum(multipliers + penalties * values[k:], floors)
    return value + ((pulls**2 - multipliers**2) / (2 * penalties)).sum(), xp.concatenate([weights, pulls])
