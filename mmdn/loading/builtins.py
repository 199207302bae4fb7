"""The models of the catalog's problems."""

from functools import lru_cache, partial

from mmdn.evaluation.model import Model
from mmdn.loading.functions import load_functions
from mmdn.loading.problem import Function
from mmdn.problems.builtin import classic, dtlz, zdt
from mmdn.problems.builtin.catalog import describe
from mmdn.problems.python.calls import Separate

_INEQUALITIES: dict[str, Function] = {
    "bnh": classic.bnh_limits,
    "tnk": classic.tnk_limits,
    "osy": classic.osy_limits,
    "welded_beam": classic.welded_beam_limits,
}


def load_builtin(id: str, n_var: int | None = None, n_obj: int | None = None) -> Model:
    """The built-in problem `id`. The same size gives the same object, which keeps its compiled code."""
    described = describe(id, n_var, n_obj)
    return _build(id, described.n_var, described.n_obj)


@lru_cache(maxsize=32)
def _build(id: str, n_var: int, n_obj: int) -> Model:
    described = describe(id, n_var, n_obj)
    functions = Separate(_find_objectives(id, n_obj), _INEQUALITIES.get(id), None)
    names = {
        "variable_names": described.variables,
        "objective_names": described.objectives,
        "inequality_names": described.inequalities,
    }
    return load_functions(functions, described.bounds, names, origin="builtin")


def _find_objectives(id: str, n_obj: int) -> Function:
    """Each function bears its problem's id."""
    if id.startswith("dtlz"):
        return partial(getattr(dtlz, id), k=n_obj)
    return getattr(zdt if id.startswith("zdt") else classic, id)
