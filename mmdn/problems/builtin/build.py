"""The catalog's problems as JAX functions."""

from functools import lru_cache, partial

from mmdn.problems.builtin import classic, dtlz, zdt
from mmdn.problems.builtin.catalog import describe
from mmdn.problems.problem import Function, Problem

_INEQUALITIES: dict[str, Function] = {
    "bnh": classic.bnh_limits,
    "tnk": classic.tnk_limits,
    "osy": classic.osy_limits,
    "welded_beam": classic.welded_beam_limits,
}


def builtin(id: str, n_var: int | None = None, n_obj: int | None = None) -> Problem:
    """The built-in problem `id`. The same size gives the same object, which keeps its compiled code."""
    described = describe(id, n_var, n_obj)
    return _build(id, described.n_var, described.n_obj)


@lru_cache(maxsize=32)
def _build(id: str, n_var: int, n_obj: int) -> Problem:
    described = describe(id, n_var, n_obj)
    return Problem(
        _objectives(id, n_obj),
        described.bounds,
        inequalities=_INEQUALITIES.get(id),
        variable_names=described.variables,
        objective_names=described.objectives,
        inequality_names=described.inequalities,
    )


def _objectives(id: str, n_obj: int) -> Function:
    """Each function bears its problem's id."""
    if id.startswith("dtlz"):
        return partial(getattr(dtlz, id), k=n_obj)
    return getattr(zdt if id.startswith("zdt") else classic, id)
