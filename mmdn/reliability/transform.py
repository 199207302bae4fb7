"""The model with one more inequality, after its own: that the guide's index reaches the target.

The guide runs in NumPy, since compiling its second derivatives would take ten times as long as a whole solve. The
model's own functions keep their exact derivatives, and the new row gets differences.
"""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from mmdn.core.arrays import Array, Mask
from mmdn.evaluation.budget import Budget, Exhausted
from mmdn.evaluation.functions import Context, Derivatives, Values
from mmdn.evaluation.model import Connection, Means, Model, Structure
from mmdn.evaluation.secants import Secants
from mmdn.problems.description import Description
from mmdn.problems.linear.form import Linearity
from mmdn.reliability.guide import Guide
from mmdn.reliability.limits import Limits

NAME = "the reliability"
# The inequality is the shortfall in the index, which is bent to a logarithm beyond about this much. A bounded
# distribution gives huge indices, and those would leave the solver no digits for the other constraints.
_STRAIGHT = 10.0
# Central differences span this share of the window to each side.
_STEP = 1e-6
# The guide's arrays for one batch of designs hold at most about this many numbers.
_MOST_ENTRIES = 2**20
# A design for which it computes this many takes some 20 µs, and the rounds' effort is counted as for plain Python.
_HEAVY_ENTRIES = 5000


def require_index(model: Model, limits: Limits, guide: Guide, target: float, means: Means) -> Model:
    """A run on the new model counts designs. The calls for those are charged to `means`, which are the whole job's."""
    description = model.description
    extended = description.model_copy(update={"inequalities": [*description.inequalities, NAME], "scatter": []})
    source = _Guided(model, limits, guide, target, means)
    return replace(model, description=extended, source=source, formulas=None, scatter=None).with_linearity(Linearity())


def read_index(g: Array, target: float) -> Array:
    """The guide's index, from the inequalities (m, q + 1) of the new model."""
    return target - _STRAIGHT * np.sinh(g[:, -1] / _STRAIGHT)


@dataclass(frozen=True)
class _Guided:
    model: Model
    limits: Limits
    guide: Guide
    target: float
    job_means: Means

    @property
    def costly(self) -> bool:
        return self.model.source.costly or self.guide.calls * self.limits.work > _HEAVY_ENTRIES

    @property
    def row(self) -> int:
        """The new function's position among all."""
        k, q, _ = self.model.description.sizes
        return k + q

    def prove_structure(self, description: Description) -> Structure:
        return Structure(np.insert(self.model.structure.degrees, self.row, np.inf))

    def connect(self, description: Description, means: Means) -> Connection:
        nominal = self.model.source.connect(
            self.model.description, replace(self.job_means, batch_size=means.batch_size)
        )
        values = _GuidedValues(self, nominal.values, means.budget)
        derivatives = nominal.derivatives and _GuidedDerivatives(
            self, nominal.values, nominal.derivatives, means.budget
        )
        pace = nominal.pace
        guided_pace = pace and (lambda: pace() * (1 + self.guide.calls))
        return replace(nominal, values=values, derivatives=derivatives, pace=guided_pace, pipeline=None)

    def measure_shortfall(self, x: Array, values: Array) -> Array:
        """The new row (m,) at points of the box, where the model's own functions have these `values` (m, c)."""
        limits = self.limits
        k = self.model.description.n_obj
        size = max(_MOST_ENTRIES // (self.guide.calls * (limits.count + limits.dimension) + len(self.guide.passes)), 1)
        indices: list[Array] = [np.zeros(0)]
        for first in range(0, len(x), size):
            rows = slice(first, first + size)
            designs = self.model.variables.decoded(x[rows])
            g = limits.select_nominal(designs, values[rows, k:])
            measure = limits.bind(designs)
            indices.append(self.guide.compute_index(x[rows], values[rows, :k], g, measure))
        return _STRAIGHT * np.arcsinh((self.target - np.concatenate(indices)) / _STRAIGHT)


@dataclass(frozen=True)
class _GuidedValues:
    source: _Guided
    nominal: Values
    budget: Budget

    def values(self, x: Array) -> tuple[Array, Mask]:
        values = np.full((len(x), self.source.model.description.n_functions), np.nan)
        shortfalls = np.full(len(x), np.nan)
        done = np.zeros(len(x), bool)
        if count := int(min(len(x), self.budget.remaining)):
            values[:count], done[:count] = self.nominal.values(x[:count])
        defined = done & np.isfinite(values).all(axis=1)
        try:
            shortfalls[defined] = self.source.measure_shortfall(x[defined], values[defined])
        except Exhausted:
            if not self.budget.spent:
                raise
            done[:] = False
        self.budget.spent += int(done.sum())
        row = self.source.row
        return np.column_stack([values[:, :row], shortfalls, values[:, row:]]), done


class _GuidedDerivatives:
    def __init__(self, source: _Guided, values: Values, exact: Derivatives, budget: Budget) -> None:
        self.counts: Counter[str] = exact.counts
        self._source = source
        self._values = values
        self._exact = exact
        self._budget = budget
        self._row = source.row
        self._secants = Secants(source.model.description.n_var, 1)
        self._last_fit: tuple[Array, Array] | None = None

    def jacobians(self, x: Array, context: Context) -> Array:
        exact = self._exact.jacobians(x, context)
        return np.insert(exact, self._row, self._find_gradients(x, context, exact), axis=1)

    def hessians(self, x: Array, context: Context) -> Array:
        return np.insert(self._exact.hessians(x, context), self._row, self._fit_hessians(x, context), axis=1)

    def weighted_hessians(self, x: Array, context: Context, weights: Array) -> Array:
        exact = self._exact.weighted_hessians(x, context, np.delete(weights, self._row, axis=1))
        own = weights[:, self._row, None, None]
        return exact + own * self._fit_hessians(x, context) if own.any() else exact

    def hessian_vectors(self, x: Array, context: Context, weights: Array, directions: Array) -> Array:
        exact = self._exact.hessian_vectors(x, context, np.delete(weights, self._row, axis=1), directions)
        own = weights[:, self._row, None]
        return exact + own * np.einsum("mij,mj->mi", self._fit_hessians(x, context), directions) if own.any() else exact

    def _fit_hessians(self, x: Array, context: Context) -> Array:
        """Those of the new row (m, n, n). The last fit is kept, since products with it come in dozens."""
        if self._last_fit is None or not np.array_equal(self._last_fit[0], x):
            gradients = self._find_gradients(x, context)[:, None]
            weights = np.ones((len(x), 1))
            axes = np.eye(x.shape[1])[None]
            hessians = self._secants.times(x, gradients, weights, axes, context.variables.unit, _STEP**1.5)
            self._last_fit = (x.copy(), hessians)
        return self._last_fit[1]

    def _find_gradients(self, x: Array, context: Context, exact: Array | None = None) -> Array:
        """Those of the new row (m, n). Over so short a step, the model's own functions follow their `exact` slopes."""
        known = [self._secants.known(point) for point in x]
        if all(gradient is not None for gradient in known):
            return np.array(known)[:, 0]
        box = context.variables
        free = np.flatnonzero(box.width)
        values, done = self._values.values(x)
        self._budget.spent += len(x) * (1 + 2 * len(free) * self._source.limits.is_costly)
        if not done.all():
            raise Exhausted("max_evaluations")
        slopes = np.nan_to_num(self._exact.jacobians(x, context) if exact is None else exact, posinf=0, neginf=0)
        axes = np.eye(x.shape[1])[free] * (_STEP * box.width)
        points = box.clip(x[:, None] + np.vstack([axes, -axes]))
        nearby = values[:, None] + (points - x[:, None]) @ slopes.mT
        shortfalls = self._source.measure_shortfall(points.reshape(-1, x.shape[1]), nearby.reshape(-1, values.shape[1]))
        above, below = np.split(shortfalls.reshape(len(x), -1), 2, axis=1)
        lengths = (points[:, : len(free)] - points[:, len(free) :]).sum(axis=2)
        gradients = np.zeros_like(x)
        gradients[:, free] = (above - below) / lengths
        self._secants.add(x, gradients[:, None])
        return gradients
