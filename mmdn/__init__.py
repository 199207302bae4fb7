"""Pareto fronts by an evolutionary search, refined with the MMD-Newton method.

The method is by Hao Wang, Chenyu Shi, Angel E. Rodriguez-Fernandez and Oliver Schütze.
The names below are the public interface; the submodules are not. They load on first use, so that
`import mmdn` does not import JAX.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mmdn.campaigns.campaign import Campaign
    from mmdn.client.client import Client
    from mmdn.client.connection import ServiceError
    from mmdn.core.errors import InputError
    from mmdn.loading.problem import Problem
    from mmdn.results.result import Progress, Result
    from mmdn.solving import solve

    __version__: str

__all__ = ["Campaign", "Client", "InputError", "Problem", "Progress", "Result", "ServiceError", "solve"]

_HOMES = {
    "Campaign": "mmdn.campaigns.campaign",
    "Client": "mmdn.client.client",
    "InputError": "mmdn.core.errors",
    "Problem": "mmdn.loading.problem",
    "Progress": "mmdn.results.result",
    "Result": "mmdn.results.result",
    "ServiceError": "mmdn.client.connection",
    "solve": "mmdn.solving",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("mmdn")
    if name not in _HOMES:
        raise AttributeError(f"module 'mmdn' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*globals(), *__all__, "__version__"]
