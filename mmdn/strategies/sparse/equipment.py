"""A first look at a large model: a point to start from, the scales of its functions, and the solver that suits it."""

from dataclasses import dataclass

import numpy as np

from mmdn.core.arrays import ROUNDING, Array
from mmdn.core.errors import InputError
from mmdn.core.frame import Frame
from mmdn.core.points import FEASIBLE
from mmdn.evaluation.scaling import estimate_units
from mmdn.evaluation.single import SingleFunctions, SparseDerivatives
from mmdn.method.run import Run
from mmdn.problems.python.samples import sample_box
from mmdn.problems.sparsity.patterns import find_patterns
from mmdn.strategies.sparse.aims import Design, Solver

# The first descent starts within this share of the window about its centre. The centre itself is often a saddle.
_NEAR_CENTRE = 0.15
# So many points show the functions' scales, and so many more are tried if none is defined.
_SAMPLES = 9
_MORE_SAMPLES = 60


@dataclass(frozen=True)
class Look:
    """The `start`, and the functions' values (s, c) at a few points all over the box, of which it is the first."""

    start: Design
    values: Array

    @property
    def spreads(self) -> Array:
        """(c,): about the range of each function. A median keeps a pole from setting it."""
        spreads = np.median(abs(self.values - np.median(self.values, axis=0)), axis=0) * 4
        return np.select([spreads > 0, self.values[0] != 0], [spreads, abs(self.values[0])], 1.0)

    @property
    def frame(self) -> Frame:
        """A first guess at the front's."""
        return Frame(self.start.f, self.spreads[: len(self.start.f)])

    @property
    def tolerances(self) -> Array:
        constraints = self.values[:, len(self.start.f) :]
        return np.maximum(FEASIBLE * estimate_units(constraints), ROUNDING * np.median(abs(constraints), axis=0))


def look_at_model(run: Run, functions: SingleFunctions) -> Look:
    """Raises InputError if the functions are undefined wherever they are tried."""
    n_var = run.evaluator.n_var
    # Sums over independent draws hardly vary, so each point has a level of its own.
    levels = np.r_[0.5, np.linspace(0.15, 0.85, _SAMPLES - 1)][:, None]
    points = run.box.at(levels + _NEAR_CENTRE * (run.rng.random((_SAMPLES, n_var)) - 0.5))
    designs: list[Design] = []
    with run.surviving():
        for x in points:
            designs += _keep_if_defined(make_start(run, functions, x))
        for x in () if designs else sample_box(run.meter.model.description, _MORE_SAMPLES):
            designs += _keep_if_defined(make_start(run, functions, x))
    if not designs:
        message = "All points tried gave NaN or infinity. Check the functions, or narrow the bounds to where they hold."
        raise InputError(message, field="problem")
    return Look(designs[0], np.array([design.values for design in designs]))


def make_start(run: Run, functions: SingleFunctions, x: Array) -> Design:
    return Design(x, functions.evaluate(x), np.ones(run.evaluator.n_obj))


def choose_solver(run: Run, functions: SingleFunctions, look: Look) -> Solver:
    k, q, _ = run.evaluator.sizes
    trace = run.meter.model.structure.trace
    patterns = find_patterns(trace.program) if trace else None
    if trace and patterns and (run.meter.model.description.constrained or not patterns.is_dense):
        from mmdn.strategies.sparse.program import Program
        from mmdn.strategies.sparse.second_order import SecondOrder

        with run.surviving():  # Past the budget's end either solver will do, since no descent follows.
            program = Program(functions, SparseDerivatives(run.meter, trace, patterns), run.box, k, q, look.start.x)
            return SecondOrder(program, look.tolerances)

    from mmdn.strategies.sparse.quasi_newton import QuasiNewton

    return QuasiNewton(functions, run.box, q, look.spreads[k:], look.tolerances)


def _keep_if_defined(design: Design) -> list[Design]:
    return [design] if np.isfinite(design.values).all() else []
