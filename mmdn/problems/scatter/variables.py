"""The scatter of a Python problem's variables."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from pydantic import ValidationError

from mmdn.core.arrays import Array
from mmdn.core.errors import InputError, hint_near_miss
from mmdn.core.validation import list_mistakes
from mmdn.problems.description import Description
from mmdn.problems.scatter.backend import NUMPY
from mmdn.problems.scatter.declaration import Scatter, find_variable_fault
from mmdn.problems.scatter.distributions import realise

EXAMPLE = '{0: {"sd": 0.3}, 1: {"tolerance": "2%"}}, keyed by the variable\'s index or name'


@dataclass(frozen=True)
class ScatteredVariables:
    """How each variable scatters, by its index. The numbers of u stand in this order."""

    entries: dict[int, Scatter]

    def realise(self, x: Array, u: Array, widths: Array) -> Array:
        """The values (m, s, n) that designs x (m, n) take at u (m, s, d), with each amount times `widths` (m, s, d)."""
        parts = np.repeat(x[:, None], u.shape[1], axis=1)
        for place, (index, scatter) in enumerate(self.entries.items()):
            amount = float(scatter.amount) if scatter.share is None else scatter.share
            parts[..., index] = realise(scatter, x[:, None, index], amount * widths[..., place], u[..., place], NUMPY)
        return parts


def read_scatter(given: Any, description: Description) -> ScatteredVariables | None:
    """Raises InputError."""
    if not isinstance(given, Mapping | None):
        raise InputError(f"scatter must look like {EXAMPLE}.", field="scatter")
    entries: dict[int, Scatter] = {}
    for key, entry in (given or {}).items():
        scatter = _read_entry(key, entry)
        for index in _find_indices(key, description.variables):
            name = description.variables[index]
            fault = f"scatter covers {name!r} twice. Give it one entry." if index in entries else None
            if fault := fault or find_variable_fault(scatter, description, index):
                raise InputError(fault, field="scatter")
            entries[index] = scatter
    return ScatteredVariables(dict(sorted(entries.items()))) if entries else None


def _read_entry(key: Any, entry: Any) -> Scatter:
    try:
        scatter = Scatter.model_validate(dict(entry) if isinstance(entry, Mapping) else entry)
    except ValidationError as error:
        raise InputError(f"scatter of {key!r}: {list_mistakes(error, Scatter)[0].message}", field="scatter") from None
    if isinstance(scatter.amount, str) and scatter.share is None:
        message = f'scatter of {key!r}: {scatter.key} must be a number or a share such as "5%", not {scatter.amount!r}.'
        raise InputError(message, field="scatter")
    return scatter


def _find_indices(key: Any, names: list[str]) -> list[int]:
    """The name of an array stands for each of its elements."""
    if isinstance(key, Integral) and not isinstance(key, bool) and 0 <= int(key) < len(names):
        return [int(key)]
    if not isinstance(key, str):
        message = f"scatter has the index {key!r}, but the variables count from 0 to {len(names) - 1}."
        raise InputError(message, field="scatter")
    indices = [index for index, name in enumerate(names) if name == key or name.startswith((f"{key}[", f"{key}."))]
    if not indices:
        hint = hint_near_miss(key, names) or f" Give an index, or a name such as {names[0]!r}."
        raise InputError(f"scatter names {key!r}, which is no variable.{hint}", field="scatter")
    return indices
