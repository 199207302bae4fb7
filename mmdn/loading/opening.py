"""Which way a problem is given, and its model."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from mmdn.core.errors import InputError
from mmdn.evaluation.model import Model
from mmdn.loading.builtins import load_builtin
from mmdn.loading.files import Parameters, load
from mmdn.loading.functions import load_pymoo
from mmdn.loading.problem import Problem, get_model
from mmdn.loading.pyomo_models import load_pyomo
from mmdn.problems.formulas.spec import FormulaProblem
from mmdn.problems.naming import find_builtin_id
from mmdn.problems.python.other_libraries import advise_on_object
from mmdn.problems.python.pymoo_problem import is_pymoo, is_pymoo_class
from mmdn.problems.python.pyomo_script import is_pyomo


@contextmanager
def open_model(
    given: Any, n_var: int | None = None, n_obj: int | None = None, parameters: Parameters = None
) -> Iterator[Model]:
    """The model of anything that `solve` takes. Within the block, a Python file's folder is the working one."""
    name = find_builtin_id(given)
    if not name and (n_var is not None or n_obj is not None):
        raise InputError("n_var and n_obj size a built-in problem. Leave them out.", field="n_var")
    if not name and isinstance(given, str | os.PathLike | Mapping | FormulaProblem):
        with load(given, parameters) as model:
            yield model
        return
    if parameters and not isinstance(given, Model):  # A model was loaded with them.
        raise InputError("Only formulas and Python files have named numbers. Leave parameters out.", field="parameters")
    yield load_builtin(name, n_var, n_obj) if name else load_object(given)


def load_object(given: Any) -> Model:
    if isinstance(given, Model):
        return given
    if isinstance(given, Problem):
        return get_model(given)
    if is_pymoo(given):
        return load_pymoo(given)
    if is_pyomo(given):
        return load_pyomo(given)
    if is_pymoo_class(given):
        raise InputError(f"problem is a class. Pass an object of it: {given.__name__}().", field="problem")
    if advice := advise_on_object(given):
        raise InputError(f"problem {advice}", field="problem")
    kinds = "a Problem, a pymoo problem, a Pyomo model, a built-in id, a path or a dictionary of formulas"
    advice = " Give the function its bounds: Problem(function, bounds)." if callable(given) else ""
    raise InputError(f"problem must be {kinds}, not {type(given).__name__}.{advice}", field="problem")
