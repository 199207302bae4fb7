"""A problem made of another's functions: with constraints left out, or with limits on the objectives added."""

from dataclasses import dataclass

import numpy as np

from mmdn.core.arrays import ROUNDING, Array, Index
from mmdn.core.points import FEASIBLE


@dataclass(frozen=True)
class RowMap:
    """Row i is `factors[i]` times the model's function `sources[i]`, less `levels[i]`.

    As in the model, `n_obj` objectives come first, then `n_ineq` inequalities, then the equalities.
    """

    sources: Index
    factors: Array
    levels: Array
    n_obj: int
    n_ineq: int

    @classmethod
    def relaxed(cls, sizes: tuple[int, int, int], keep_equalities: bool) -> "RowMap":
        """Without the inequalities, and perhaps without the equalities too. `sizes` are the model's k, q and p."""
        k, q, p = sizes
        equalities = k + q + np.arange(p if keep_equalities else 0)
        sources = np.r_[np.arange(k), equalities]
        return cls(sources, np.ones(len(sources)), np.zeros(len(sources)), n_obj=k, n_ineq=0)

    @classmethod
    def confined(cls, sizes: tuple[int, int, int], lower: Array, upper: Array, extent: Array) -> "RowMap":
        """With `lower` ≤ f ≤ `upper` (k,) as further inequalities, after the model's own. An infinity is no limit.

        `extent` (k,) is about the size of what the limits leave. They are drawn in by the tolerance, so that they hold
        to within rounding. A design on a limit, as one of whole numbers often is, still meets it.
        """
        k, q, p = sizes
        limits = np.r_[upper, -lower]
        closed = np.isfinite(limits)
        objectives = np.tile(np.arange(k), 2)[closed]
        sides = np.repeat([1.0, -1.0], k)[closed]
        levels = limits[closed] / extent[objectives]
        levels += ROUNDING * (1 + abs(levels)) - FEASIBLE
        return cls(
            sources=np.insert(np.arange(k + q + p), k + q, objectives),
            factors=np.insert(np.ones(k + q + p), k + q, sides / extent[objectives]),
            levels=np.insert(np.zeros(k + q + p), k + q, levels),
            n_obj=k,
            n_ineq=q + len(objectives),
        )

    @property
    def sizes(self) -> tuple[int, int, int]:
        return self.n_obj, self.n_ineq, len(self.sources) - self.n_obj - self.n_ineq

    def map_values(self, values: Array) -> Array:
        """The rows' values (m, r) from the model's (m, c). An undefined point stays inf throughout."""
        mapped = values[:, self.sources] * self.factors - self.levels
        mapped[np.isinf(values[:, 0])] = np.inf
        return mapped

    def map_derivatives(self, derivatives: Array) -> Array:
        """The rows' Jacobians (m, r, n) or Hessians (m, r, n, n), from the model's."""
        factors = self.factors.reshape(-1, *[1] * (derivatives.ndim - 2))
        return derivatives[:, self.sources] * factors

    def gather_weights(self, weights: Array, n_functions: int) -> Array:
        """The weights (m, c) of the model's functions whose sum curves as that of the rows with `weights` (m, r)."""
        gathered = np.zeros((len(weights), n_functions))
        np.add.at(gathered.T, self.sources, (weights * self.factors).T)
        return gathered

    def map_units(self, units: Array) -> Array:
        """The units of these constraints, from those of the model's. A limit on an objective has the unit 1."""
        return np.r_[np.ones(self.n_obj), units][self.sources[self.n_obj :]]
