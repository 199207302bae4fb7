"""A multi-objective problem, as Python functions."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from mmdn.evaluation.model import Model
from mmdn.loading.functions import load_functions
from mmdn.loading.jacobians import attach_jacobians
from mmdn.problems.description import Description
from mmdn.problems.python.calls import Separate
from mmdn.problems.python.jacobians import read_jacobians

Function = Callable[[Any], Any]


class Problem:
    """Minimise `objectives(x)` within `bounds`, subject to `inequalities(x) <= 0` and `equalities(x) == 0`.

    Each function takes one point of shape (n,), and returns an array, a list, a tuple or a scalar. If `vectorized`,
    it takes rows of points (m, n), and returns a row for each. `bounds` holds a (lower, upper) pair for each variable:
    equal bounds fix it, and None or an infinity leaves a side open. Objectives whose `maximize` is true are maximised.

    `bounds` may also be a `scipy.optimize.Bounds`, or a dictionary of named arrays, nested if wished, such as
    `{"w": (np.full((2, 3), -1.0), 1.0), "b": (0, 5)}`. Each pair is broadcast to one shape. The functions then take a
    dictionary of such arrays, and a chosen design has one as its `arrays`.

    Variables are continuous unless `integrality` flags them as whole numbers, `allowed_values` maps their index to a
    catalogue, or `categories` maps it to labels, of which the functions get the position. `log_scale` flags those that
    span many decades. With named arrays, each of the four may be a dictionary by name. `permutations` lists groups
    of indices, or names of arrays. The k variables of a group hold 0 to k − 1, once each.

    `scatter` says how built parts differ from a design, by a variable's index or name: `{0: {"sd": 0.3}}`. An
    uncertain parameter is a variable with equal bounds.

    Making a problem calls its functions a few times. Those that JAX can trace get exact derivatives, and keep their
    compiled code for the next run. Others run as plain Python; `description` says which, and why. For those,
    `objectives_jacobian` and its two siblings replace differences. Each takes one point, and returns a dense or sparse
    matrix with a row for each value. They are checked against differences, and a wrong one raises InputError.
    """

    def __init__(
        self,
        objectives: Function,
        bounds: Any,
        *,
        inequalities: Function | None = None,
        equalities: Function | None = None,
        objectives_jacobian: Function | None = None,
        inequalities_jacobian: Function | None = None,
        equalities_jacobian: Function | None = None,
        maximize: Sequence[bool] | None = None,
        variable_names: Sequence[str] | None = None,
        objective_names: Sequence[str] | None = None,
        inequality_names: Sequence[str] | None = None,
        equality_names: Sequence[str] | None = None,
        vectorized: bool = False,
        integrality: Sequence[bool] | Mapping[str, Any] | bool | None = None,
        allowed_values: Mapping[int, Sequence[float]] | Mapping[str, Any] | None = None,
        categories: Mapping[int, Sequence[str]] | Mapping[str, Any] | None = None,
        log_scale: Sequence[bool] | Mapping[str, Any] | bool | None = None,
        permutations: Sequence[Sequence[int] | str] | None = None,
        scatter: Mapping[Any, Mapping[str, Any]] | None = None,
    ) -> None:
        declarations = {
            "maximize": maximize,
            "variable_names": variable_names,
            "objective_names": objective_names,
            "inequality_names": inequality_names,
            "equality_names": equality_names,
            "vectorized": vectorized,
            "integrality": integrality,
            "allowed_values": allowed_values,
            "categories": categories,
            "log_scale": log_scale,
            "permutations": permutations,
            "scatter": scatter,
        }
        jacobians = {
            "objectives_jacobian": objectives_jacobian,
            "inequalities_jacobian": inequalities_jacobian,
            "equalities_jacobian": equalities_jacobian,
        }
        model = load_functions(Separate(objectives, inequalities, equalities), bounds, declarations)
        self._model = attach_jacobians(model, read_jacobians(jacobians, model.description.shapes))

    @property
    def description(self) -> Description:
        return self._model.description


# These are no methods, since a model is not part of the public interface.


def get_model(problem: Problem) -> Model:
    return problem._model  # noqa: SLF001


def keep_model(problem: Problem, model: Model) -> None:
    """The problem's functions have changed, and this is their model now."""
    problem._model = model  # noqa: SLF001
