"""A pymoo problem, unchanged, in our terms."""

import sys
from dataclasses import dataclass
from functools import partial
from types import FunctionType
from typing import Any

import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.errors import InputError
from mmdn.problems.python.calls import Calls, Sizes
from mmdn.problems.python.jacobians import Jacobians

_TYPES = {"Real": float, "Integer": int, "Binary": bool, "Choice": int}
_TYPE_WORDS = {"integer": int, "binary": bool, "boolean": bool, "bin": bool, "real": float, "continuous": float}
_TYPE_OF_KIND = {"b": bool, "i": int, "u": int, "f": float}
_MODULES_OF_ORDERINGS = ("pymoo.problems.single.traveling_salesman", "pymoo.problems.single.flowshop_scheduling")
_SLOPES = ("dF", "dG", "dH")

HINT = "A pymoo problem runs as plain Python. For exact derivatives, set out['dF'], or write it with jax.numpy."


def is_pymoo(thing: Any) -> bool:
    """Whether this is a pymoo problem. Whoever has one has imported pymoo, which others need not wait for."""
    module = sys.modules.get("pymoo.core.problem")
    return module is not None and isinstance(thing, module.Problem)


def is_pymoo_class(thing: Any) -> bool:
    module = sys.modules.get("pymoo.core.problem")
    return module is not None and isinstance(thing, type) and issubclass(thing, module.Problem)


@dataclass(frozen=True)
class Pymoo:
    """`names` are those of the problem's `vars`, if it takes its points as dictionaries. Else all are of `vtype`."""

    problem: Any
    names: list[str] | None
    vtype: type
    warnings: tuple[str, ...]
    is_ordering: bool = False

    @classmethod
    def of(cls, problem: Any, implied_type: type | None = None, is_ordering: bool = False) -> "Pymoo":
        """`implied_type` and `is_ordering` are what the operators in its file say of the variables."""
        declared = getattr(problem, "vars", None) or {}
        for name, variable in declared.items():
            if _kind(variable) is None:
                message = f"The pymoo variable {name!r} must be a Real, an Integer, a Binary or a Choice."
                raise InputError(message, field="problem")
        if problem.n_var < 1:
            raise InputError("The pymoo problem has no variables. Give it n_var.", field="problem")
        if problem.n_obj < 1:
            raise InputError("The pymoo problem has no objective. Give it n_obj.", field="problem")
        if declared:
            return cls(problem, list(declared), float, ())
        if is_ordering or any(kind.__module__ in _MODULES_OF_ORDERINGS for kind in type(problem).__mro__):
            return cls(problem, None, int, (), is_ordering=True)
        stated = _list_stated_types(problem)
        types = {name: _read_type(value) for name, value in stated.items()}
        warnings = tuple(
            f"The pymoo problem has {name} = {stated[name]!r:.60}, which is ignored. Write int, bool or float, or "
            "give each variable its own kind in vars."
            for name in stated
            if types[name] is None
        )
        return cls(problem, None, find_stated_type(problem) or implied_type or float, warnings)

    @property
    def bounds(self) -> list[Any]:
        if self.names:
            return [(0, 1) if _kind(v) == "Binary" else getattr(v, "bounds", None) for v in self.problem.vars.values()]
        if self.is_ordering:  # pymoo's operators never read xl and xu, so they may be anything.
            return [None] * self.problem.n_var
        if self.vtype is bool:
            return [(0, 1)] * self.problem.n_var
        sides = []
        for name in ("xl", "xu"):
            side = getattr(self.problem, name)
            if side is not None and np.size(side) not in (1, self.problem.n_var):
                message = f"The pymoo problem's {name} has {np.size(side)} values, but n_var is {self.problem.n_var}."
                raise InputError(message, field="problem")
            sides.append(np.resize(np.array(side, object), self.problem.n_var))
        return list(zip(*sides, strict=True))

    @property
    def sizes(self) -> Sizes:
        return self.problem.n_obj, self.problem.n_ieq_constr, self.problem.n_eq_constr

    @property
    def calls(self) -> Calls:
        # A runner of the problem's own evaluates in parallel, so it gets whole batches.
        looped = type(self.problem.elementwise_runner).__name__ == "LoopedElementwiseEvaluation"
        return Calls(self._outputs, vectorized=not (self.problem.elementwise and looped))

    @property
    def kinds(self) -> dict[str, Any]:
        """The keywords of `Problem` that declare the variables."""
        if self.is_ordering:
            return {"permutations": [range(self.problem.n_var)]}
        if not self.names:
            return {"integrality": self.vtype is not float}
        declared = list(self.problem.vars.values())
        return {
            "integrality": [_kind(variable) in ("Integer", "Binary") for variable in declared],
            "categories": {at: list(v.options) for at, v in enumerate(declared) if _kind(v) == "Choice"},
        }

    def find_jacobians(self) -> Jacobians:
        """Those of `dF`, `dG` and `dH` that its methods name. Finding them so costs the other problems no call."""
        methods = [method for kind in type(self.problem).__mro__ for method in vars(kind).values()]
        codes = [method.__code__ for method in methods if isinstance(method, FunctionType)]
        words = {word for code in codes for word in code.co_consts if isinstance(word, str)}
        is_named = [key in words and size > 0 and not self.names for key, size in zip(_SLOPES, self.sizes, strict=True)]
        names = tuple(key if named else None for key, named in zip(_SLOPES, is_named, strict=True))
        return Jacobians(partial(self._evaluate_slopes, names), names, vectorized=True)

    def _evaluate_slopes(self, names: tuple[str | None, ...], x: Array) -> list[Any]:
        wanted = [*(key for key, size in zip("FGH", self.sizes, strict=True) if size), *filter(None, names)]
        out = self.problem.evaluate(x.astype(self.vtype), return_values_of=wanted, return_as_dictionary=True)
        return [out.get(name) for name in names]

    def _outputs(self, x: Array) -> list[Any]:
        rows: Any = np.array(x, ndmin=2).astype(self.vtype)
        if self.names:
            declared = self.problem.vars.items()
            rows = np.array(
                [{n: _value(v, at) for (n, v), at in zip(declared, row, strict=True)} for row in rows.tolist()]
            )
        out = self.problem.evaluate(rows, return_as_dictionary=True)
        return [out[name] if size else () for name, size in zip("FGH", self.sizes, strict=True)]


def find_stated_type(problem: Any) -> type | None:
    """The narrowest that the problem itself gives its variables."""
    types = [_read_type(value) for value in _list_stated_types(problem).values()]
    return next((each for each in (bool, int, float) if each in types), None)


def _list_stated_types(problem: Any) -> dict[str, Any]:
    """`type_var` is the former name of `vtype`. As an argument it ends up in `data`."""
    data = problem.data if isinstance(getattr(problem, "data", None), dict) else {}
    stated = {"vtype": problem.vtype, "type_var": getattr(problem, "type_var", data.get("type_var"))}
    return {name: value for name, value in stated.items() if value is not None}


def _read_type(stated: Any) -> type | None:
    """From a type, a dtype, or the name of either."""
    if isinstance(stated, str):
        stated = _TYPE_WORDS.get(stated.lower(), stated.lower())
    if stated is np.integer:
        return int
    try:
        return _TYPE_OF_KIND.get(np.dtype(stated).kind)
    except (TypeError, ValueError):
        return None


def _kind(variable: Any) -> str | None:
    return next((base.__name__ for base in type(variable).__mro__ if base.__name__ in _TYPES), None)


def _value(variable: Any, number: float) -> Any:
    """What pymoo's own algorithms would pass for this variable."""
    kind = _kind(variable) or "Real"
    return variable.options[int(number)] if kind == "Choice" else _TYPES[kind](number)
