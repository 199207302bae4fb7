"""Checking what `solve` is given, and turning it into what the method takes."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.errors import InputError
from mmdn.files.observations import read_observations
from mmdn.loading import load
from mmdn.method.reporting import Truth
from mmdn.problems.builtin import fronts
from mmdn.problems.builtin.build import builtin
from mmdn.problems.description import Description
from mmdn.problems.formulas.spec import FormulaProblem
from mmdn.problems.given import checked_points, relabelled
from mmdn.problems.measured import Measured
from mmdn.problems.naming import builtin_id
from mmdn.problems.observations import Observations, checked_observations, frame_rows
from mmdn.problems.problem import Problem
from mmdn.problems.python.pymoo_problem import is_pymoo, is_pymoo_class
from mmdn.results.result import Result
from mmdn.settings import Settings


@dataclass(frozen=True)
class PointSets:
    """`start` is in the user's values, and the others have all objectives minimised."""

    start: Array | None
    true_front: Array | None
    reference_set: Array | None

    @classmethod
    def checked(cls, problem: Description, start: Any, true_front: Any, reference_set: Any) -> "PointSets":
        if isinstance(start, Result):
            start = relabelled(start.x, start.kinds, problem)
        signs = np.where(problem.maximize, -1.0, 1.0)
        return cls(
            None if start is None else checked_points(start, "start", problem),
            None if true_front is None else checked_points(true_front, "true_front", problem) * signs,
            None if reference_set is None else checked_points(reference_set, "reference_set", problem) * signs,
        )

    def truth(self, builtin: str | None, n_obj: int, normalize: bool) -> Truth | None:
        if self.true_front is not None:
            return Truth.of(self.true_front, normalize)
        return _builtin_truth(builtin, n_obj, normalize) if builtin else None


@contextmanager
def opened(given: Any, n_var: int | None, n_obj: int | None, settings: Settings) -> Iterator[Problem | Measured]:
    """The problem, whichever way it is given."""
    name = builtin_id(given)
    if not name and (n_var is not None or n_obj is not None):
        raise InputError("n_var and n_obj size a built-in problem. Leave them out.", field="n_var")
    if not name and isinstance(given, str | os.PathLike | Mapping | FormulaProblem):
        with load(given, settings.parameters) as problem:
            yield problem
        return
    if settings.parameters:
        raise InputError("Only formulas and Python files have named numbers. Leave parameters out.", field="parameters")
    yield builtin(name, n_var, n_obj) if name else _from_object(given)


def _from_object(given: Any) -> Problem | Measured:
    if isinstance(given, Problem | Measured):
        return given
    if is_pymoo(given):
        return Problem._from_pymoo(given)
    if is_pymoo_class(given):
        raise InputError(f"problem is a class. Pass an object of it: {given.__name__}().", field="problem")
    kinds = "a Problem, a pymoo problem, a built-in id, a path or a dictionary of formulas"
    advice = " Give the function its bounds: Problem(function, bounds)." * callable(given)
    raise InputError(f"problem must be {kinds}, not {type(given).__name__}.{advice}", field="problem")


def absolute(given: Any, field: str) -> Path | None:
    """Taken before a problem's file changes the working directory."""
    if not isinstance(given, str | os.PathLike | None):
        raise InputError(f"{field} must be a path, not {type(given).__name__}.", field=field)
    return None if given is None else Path(given).expanduser().absolute()


def checked_table(given: Any, problem: Description) -> Observations:
    """From a file, a DataFrame or a list of dictionaries."""
    if isinstance(given, Path) and problem.outputs:
        try:
            given = read_observations(given.read_bytes(), problem)
        except OSError as error:
            raise InputError(f"Cannot read {given}: {error.strerror}.", field="observations") from None
    return Observations.of(checked_observations(frame_rows(given), problem), problem)


@cache
def _builtin_truth(name: str, n_obj: int, normalize: bool) -> Truth | None:
    front = fronts.true_front(name, n_obj)
    return None if front is None else Truth.of(front, normalize)
