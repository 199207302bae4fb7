"""A pymoo problem, unchanged, in our terms."""

import sys
from dataclasses import dataclass
from typing import Any

import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.errors import InputError
from mmdn.problems.python.calls import Calls, Sizes

HINT = "A pymoo problem runs as plain Python. For exact derivatives, write its functions with jax.numpy."


def is_pymoo(thing: Any) -> bool:
    """Whether this is a pymoo problem. Whoever has one has imported pymoo, which others need not wait for."""
    module = sys.modules.get("pymoo.core.problem")
    return module is not None and isinstance(thing, module.Problem)


def is_pymoo_class(thing: Any) -> bool:
    module = sys.modules.get("pymoo.core.problem")
    return module is not None and isinstance(thing, type) and issubclass(thing, module.Problem)


@dataclass(frozen=True)
class Pymoo:
    """`names` are those of the problem's `vars`, if it takes its points as dictionaries."""

    problem: Any
    names: list[str] | None

    @classmethod
    def of(cls, problem: Any) -> "Pymoo":
        declared = getattr(problem, "vars", None) or {}
        for name, variable in declared.items():
            if (kind := type(variable).__name__) != "Real":
                message = f"The pymoo variable {name!r} is of the kind {kind}, but only Real ones can be solved for."
                raise InputError(message, field="problem")
        if problem.n_var < 1:
            raise InputError("The pymoo problem has no variables. Give it n_var.", field="problem")
        if problem.n_obj < 2:
            message = f"The pymoo problem has n_obj = {problem.n_obj}, but a front needs 2 or more."
            raise InputError(message, field="problem")
        return cls(problem, list(declared) or None)

    @property
    def bounds(self) -> list[tuple[Any, Any]]:
        sides = []
        for name in ("xl", "xu"):
            side = getattr(self.problem, name)
            if isinstance(side, dict):
                side = [side[variable] for variable in self.names or ()]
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
    def warnings(self) -> list[str]:
        if not (isinstance(vtype := self.problem.vtype, type) and issubclass(vtype, int | np.integer | np.bool_)):
            return []
        return ["The pymoo problem's vtype is ignored: its variables are taken as continuous, within their bounds."]

    def _outputs(self, x: Array) -> list[Any]:
        rows: Any = np.array(x, ndmin=2)
        if self.names:
            rows = np.array([dict(zip(self.names, row, strict=True)) for row in rows.tolist()])
        out = self.problem.evaluate(rows, return_as_dictionary=True)
        return [out[name] if size else () for name, size in zip("FGH", self.sizes, strict=True)]
