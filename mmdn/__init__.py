"""Pareto fronts by an evolutionary search, refined with the MMD-Newton method.

The method is by Hao Wang, Chenyu Shi, Angel E. Rodriguez-Fernandez and Oliver Schütze.
The names below are the public interface; the submodules are not. They load on first use, so that
`import mmdn` does not import JAX.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mmdn.core.errors import InputError
    from mmdn.problems.problem import Problem
    from mmdn.results.result import Progress, Result
    from mmdn.solving import solve

__all__ = ["InputError", "Problem", "Progress", "Result", "solve"]

_HOMES = {
    "InputError": "mmdn.core.errors",
    "Problem": "mmdn.problems.problem",
    "Progress": "mmdn.results.result",
    "Result": "mmdn.results.result",
    "solve": "mmdn.solving",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mmdn' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
