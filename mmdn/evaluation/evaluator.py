"""How the stages of a run see its model: as points, with scaled constraints."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.points import Points
from mmdn.evaluation.functions import Context
from mmdn.evaluation.lifted import LiftedView, Lifting
from mmdn.evaluation.meter import Meter
from mmdn.evaluation.model import Means, Model
from mmdn.evaluation.polynomials import Polynomials
from mmdn.evaluation.rows import RowMap
from mmdn.evaluation.scaling import Scaling
from mmdn.problems.variables import Variables

Listener = Callable[[Points], None]


@dataclass(frozen=True, eq=False)
class Evaluator:
    """Points lie in the box of `variables`, and every objective is minimised.

    Derivatives cover c = k + q + p functions: objectives, inequalities, equalities. They may hold NaN or inf.
    Constraints and their derivatives come divided by the units of `scaling`. A call past the budget raises `Exhausted`.

    An evaluator never changes. Another scaling, listener or choice of rows is another evaluator, on the same `meter`.
    One with `rows` of its own also shows each point to the `whole` one that it was made from, in that one's units.
    """

    meter: Meter
    own_scaling: Scaling | None = None
    listener: Listener | None = None
    rows: RowMap | None = None
    whole: "Evaluator | None" = None
    lifting: Lifting | None = None

    @classmethod
    def of(cls, model: Model, means: Means) -> "Evaluator":
        return cls(Meter(model, means))

    def with_listener(self, listener: Listener) -> "Evaluator":
        """The listener sees every point that is evaluated, even of a batch that the budget cuts short."""
        return replace(self, listener=listener)

    def with_window(self, window: Variables) -> "Evaluator":
        return replace(self, own_scaling=Scaling(window, self.scaling.units))

    def with_scaling(self, scaling: Scaling) -> "Evaluator":
        """It has no listener, since the present one holds points in the present units."""
        return replace(self, own_scaling=scaling, listener=None)

    def with_rows(self, rows: RowMap) -> "Evaluator":
        assert self.rows is None, "rows are made of the model's own functions"
        scaling = Scaling(self.variables, rows.map_units(self.scaling.units))
        return Evaluator(self.meter, scaling, rows=rows, whole=self, lifting=self.lifting)

    def lift_kinks(self) -> "Evaluator":
        """One that also has `lifted` derivatives, if the model has kinks that allow it. Its points are the same."""
        return replace(self, lifting=self.meter.lift_kinks())

    @property
    def lifted(self) -> LiftedView | None:
        return LiftedView(self.lifting, self.rows, self._divisors) if self.lifting else None

    @property
    def scaling(self) -> Scaling:
        return self.own_scaling or self.meter.first_scaling

    @property
    def variables(self) -> Variables:
        return self.scaling.variables

    @cached_property
    def sizes(self) -> tuple[int, int, int]:
        """k, q and p."""
        return self.rows.sizes if self.rows else self.meter.model.description.sizes

    @property
    def n_var(self) -> int:
        return self.meter.model.description.n_var

    @property
    def n_obj(self) -> int:
        return self.sizes[0]

    @property
    def n_ineq(self) -> int:
        return self.sizes[1]

    @property
    def n_eq(self) -> int:
        return self.sizes[2]

    @cached_property
    def polynomials(self) -> Polynomials:
        """The derivatives that are proved not to change."""
        degrees = self.meter.model.structure.degrees
        if self.rows:
            degrees = degrees[self.rows.sources]
        # They get a copy, since a circle of references would keep the listener's points alive after the run.
        return Polynomials(replace(self, listener=None), degrees)

    def values(self, x: Array) -> Points:
        """Evaluate the rows of x (m, n). However a stage has made them, the functions see only legal orderings."""
        x = self.variables.rank(np.array(x, dtype=float))
        values, done = self.meter.evaluate(x)
        if np.count_nonzero(done) == len(x):
            return self.record(x, values)
        self.record(x[done], values[done])
        raise self.meter.budget.exhausted()

    def jacobians(self, x: Array) -> Array:
        """First derivatives (m, c, n)."""
        jacobians = self.meter.call(self.meter.derivatives.jacobians, x, self._context)
        if self.rows:
            jacobians = self.rows.map_derivatives(jacobians)
        return jacobians / self._divisors[:, None]

    def hessians(self, x: Array) -> Array:
        """Second derivatives (m, c, n, n)."""
        hessians = self.meter.call(self.meter.derivatives.hessians, x, self._context)
        if self.rows:
            hessians = self.rows.map_derivatives(hessians)
        return hessians / self._divisors[:, None, None]

    def weighted_hessians(self, x: Array, weights: Array) -> Array:
        """The Hessian (m, n, n) of the functions' sum, with each point's own `weights` (m, c)."""
        weights = self._weigh_model(weights)
        return self.meter.call(self.meter.derivatives.weighted_hessians, x, self._context, weights)

    def hessian_vectors(self, x: Array, weights: Array, directions: Array) -> Array:
        """The weighted Hessians times `directions` (m, n), without forming them."""
        weights = self._weigh_model(weights)
        return self.meter.call(self.meter.derivatives.hessian_vectors, x, self._context, weights, directions)

    def probe_smoothness(self) -> bool:
        """Whether derivatives mean anything. For differences, that costs a few calls."""
        return self.meter.probe_smoothness(self._context)

    def make_points(self, x: Array, values: Array) -> Points:
        """The points at which the model's functions have these `values` (m, c), which are finite or all inf."""
        k, q, _ = self.sizes
        if self.rows:
            values = self.rows.map_values(values)
        constraints = values[:, k:] / self.scaling.units
        return Points(x, values[:, :k], constraints[:, :q], constraints[:, q:])

    def record(self, x: Array, values: Array) -> Points:
        """Show the listeners the points at which the model's functions gave these `values` (m, c)."""
        some_undefined = self.meter.mark_undefined(values)
        if self.whole and self.whole.listener:
            self.whole.listener(self.whole.make_points(x, values))
        if self.rows or some_undefined or values.shape[1] > self.n_obj:
            points = self.make_points(x, values)
        else:
            points = Points.unconstrained(x, values)
        if self.listener:
            self.listener(points)
        if self.n_obj == 1:
            self.meter.improvements.add(
                self.whole.make_points(x, values) if self.whole else points, self.meter.budget.spent
            )
        return points

    @property
    def _context(self) -> Context:
        """The points that differences are taken at go to the listener of the whole problem alone."""
        whole = self.whole or self
        return Context(self.variables, whole.record)

    @property
    def _divisors(self) -> Array:
        return np.concatenate([np.ones(self.n_obj), self.scaling.units])

    def _weigh_model(self, weights: Array) -> Array:
        """The weights of the model's own functions that give the same sum as `weights` of the scaled ones."""
        weights = weights / self._divisors
        if self.rows:
            return self.rows.gather_weights(weights, self.meter.model.description.n_functions)
        return weights
