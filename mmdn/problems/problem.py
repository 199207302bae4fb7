"""A multi-objective problem, as Python functions."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self

import jax
import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.errors import InputError
from mmdn.problems.description import Description
from mmdn.problems.python import pymoo_problem
from mmdn.problems.python.calls import Calls, Separate
from mmdn.problems.python.declarations import EXAMPLES, declared
from mmdn.problems.python.examination import Examination, Findings
from mmdn.problems.python.habits import TWO_LISTS
from mmdn.problems.python.samples import sample_box
from mmdn.problems.python.tracing import Origin, Trace
from mmdn.problems.variables import Variables

Function = Callable[[Any], Any]

# The most points at which new functions are called, in search of one that works.
_SAMPLES = 1000
# The same for functions that have changed, whose sizes are known.
_RESAMPLES = 24
# Functions from these packages are pure JAX, so their traces need no check.
_OURS: tuple[Origin, ...] = ("builtin", "formulas")


class Problem:
    """Minimise `objectives(x)` within `bounds`, subject to `inequalities(x) <= 0` and `equalities(x) == 0`.

    Each function takes one point of shape (n,), and returns an array, a list, a tuple or a scalar. If `vectorized`,
    it takes rows of points (m, n), and returns a row for each. `bounds` holds a (lower, upper) pair for each variable:
    equal bounds fix it, and None or an infinity leaves a side open. Objectives whose `maximize` is true are maximised.

    Variables are continuous unless `integrality` flags them as whole numbers, `allowed_values` maps their index to a
    catalogue, or `categories` maps it to labels, of which the functions get the position. `log_scale` flags those that
    span many decades.

    Making a problem calls its functions a few times. Those that JAX can trace get exact derivatives, and keep their
    compiled code for the next run. Others run as plain Python; `description` says which, and why.
    """

    def __init__(
        self,
        objectives: Function,
        bounds: Any,
        *,
        inequalities: Function | None = None,
        equalities: Function | None = None,
        maximize: Sequence[bool] | None = None,
        variable_names: Sequence[str] | None = None,
        objective_names: Sequence[str] | None = None,
        inequality_names: Sequence[str] | None = None,
        equality_names: Sequence[str] | None = None,
        vectorized: bool = False,
        integrality: Sequence[bool] | bool | None = None,
        allowed_values: Mapping[int, Sequence[float]] | None = None,
        categories: Mapping[int, Sequence[str]] | None = None,
        log_scale: Sequence[bool] | bool | None = None,
    ) -> None:
        functions, names = (
            Separate(objectives, inequalities, equalities),
            (objective_names, inequality_names, equality_names),
        )
        kinds = dict(zip(EXAMPLES, (integrality, log_scale, allowed_values, categories), strict=True))
        self._declare(bounds, variable_names, kinds, maximize, names)
        variables = Variables.of(self.description)
        calls = Calls(functions, bool(vectorized), variables=variables if variables.mapped else None)
        self._ours = all(_origin(function) in _OURS for function in functions.functions if function is not None)
        if self._ours:
            trace = Trace(calls, self.description.n_var, origin=_origin(objectives))
            self._adopt(Findings(calls, trace.sizes, trace))
        else:
            self._adopt(Examination(calls, sample_box(self.description, _SAMPLES)).first())

    @classmethod
    def _from_pymoo(cls, problem: Any) -> Self:
        """It states its sizes, so nothing is called."""
        given, self = pymoo_problem.Pymoo.of(problem), cls.__new__(cls)
        self._declare(given.bounds, given.names, given.kinds, None, (None, None, None))
        self._ours = False
        self._adopt(Findings(given.calls, given.sizes, hint=pymoo_problem.HINT))
        return self

    def _declare(
        self, bounds: Any, variable_names: Any, kinds: dict[str, Any], maximize: Any, names: tuple[Any, Any, Any]
    ) -> None:
        """Describe the variables. The rest waits until the functions have shown their sizes."""
        box = _checked_bounds(bounds)
        variables = _checked_names(variable_names, "variable_names", "x", len(box))
        found, box = declared(variables, box, kinds)
        self.description = Description(variables=variables, bounds=box, kinds=found, objectives=[], maximize=[])
        self._maximize, self._names = maximize, names
        self._habits: list[str] = []
        self._formulas: Any = None  # The FormulaProblem, if it was built from one.

    def _adopt(self, found: Findings) -> None:
        k, q, p = found.sizes
        if k < 2:
            raise InputError(f"objectives(x) returns {k} value, but a front needs 2 or more.", field="objectives")
        self.description = self.description.model_copy(
            update={
                "objectives": _checked_names(self._names[0], "objective_names", "f", k),
                "maximize": _checked_senses(self._maximize, k),
                "inequalities": _checked_names(self._names[1], "inequality_names", "g", q),
                "equalities": _checked_names(self._names[2], "equality_names", "h", p),
                "derivatives": "numerical" if found.hint else "exact",
                "hint": found.hint,
            }
        )
        self._found = found

    def _recheck(self, seed: int | None, allowance: float) -> int:
        """Make sure that a trace still stands for the functions. Returns at how many points they ran for that."""
        if self._ours or self._found.trace is None:
            return 0
        point = Variables.of(self.description).at(np.random.default_rng(seed).random(self.description.n_var))
        examination = Examination(self._found.calls, sample_box(self.description, _RESAMPLES), allowance)
        self._adopt(examination.again(self._found, point))
        return examination.count

    @property
    def _warnings(self) -> list[str]:
        """What any run's user should be told about how the functions are written."""
        found = self._found
        two_lists = found.two_lists and not self.description.constrained
        said = [*self._habits, TWO_LISTS.format(count=found.sizes[0]) if two_lists else None, found.disagreement]
        return [warning for warning in said if warning]

    @property
    def _signs(self) -> Array:
        """What turns the functions' values into ones to minimise, and leaves the constraints as they are."""
        return np.r_[np.where(self.description.maximize, -1.0, 1.0), np.ones(sum(self._found.sizes[1:]))]

    def _stacked(self, x: jax.Array) -> jax.Array:
        """Objectives (all minimised), inequalities and equalities of one point, as one vector, from the trace."""
        assert self._found.trace
        return self._found.trace(x) * self._signs


def _origin(function: Any) -> Origin:
    module = str(getattr(getattr(function, "func", function), "__module__", ""))
    return next((package for package in _OURS if module.startswith(f"mmdn.problems.{package}.")), "user")


def _checked_bounds(bounds: Any) -> list[tuple[float | None, float | None]]:
    try:
        pairs = [(None, None) if pair is None else pair for pair in bounds]
        box = np.array([(-np.inf if a is None else a, np.inf if b is None else b) for a, b in pairs], dtype=float)
    except (TypeError, ValueError, OverflowError):
        box = np.zeros(0)
    if box.ndim != 2 or box.shape[1] != 2 or not len(box):
        raise InputError("bounds must hold one (lower, upper) pair a variable, as in [(0, 5), (0, 3)].", field="bounds")
    for index, (lower, upper) in enumerate(box.tolist()):
        if lower > upper:
            raise InputError(f"bounds[{index}] is reversed: write ({upper}, {lower}).", field="bounds")
        if np.isnan(upper - lower) or (np.isinf(upper - lower) and np.isfinite([lower, upper]).all()):
            message = f"bounds[{index}] is ({lower}, {upper}). Give numbers a finite way apart, or None for no bound."
            raise InputError(message, field="bounds")
    return [(None if lower == -np.inf else lower, None if upper == np.inf else upper) for lower, upper in box.tolist()]


def _checked_names(names: Any, field: str, stem: str, count: int) -> list[str]:
    if names is None:
        return [f"{stem}{number}" for number in range(1, count + 1)]
    if not isinstance(names, list | tuple) or not all(isinstance(name, str) and name.strip() for name in names):
        raise InputError(f"{field} must be a list of strings, none of them empty.", field=field)
    if len(names) != count:
        raise InputError(f"{field} has {len(names)} names, but needs {count}.", field=field)
    if repeated := [name for name, times in Counter(names).items() if times > 1]:
        raise InputError(f"{field} holds {repeated[0]!r} twice. Give each its own name.", field=field)
    return list(names)


def _checked_senses(maximize: Any, count: int) -> list[bool]:
    if maximize is None:
        return [False] * count
    senses = np.asarray(maximize, dtype=object)
    if senses.shape != (count,) or not all(sense in (True, False) for sense in senses):
        raise InputError(f"maximize must be a list of {count} values, each True or False.", field="maximize")
    return [bool(sense) for sense in senses]
