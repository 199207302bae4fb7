"""The base of what is stored and served as JSON."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict

# Longer lists are counted, not printed.
_MOST_PRINTED = 12


class _Sketch(str):
    __repr__ = str.__str__


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    def __repr_args__(self) -> Iterator[tuple[str | None, Any]]:
        for name, value in super().__repr_args__():
            if isinstance(value, np.ndarray):
                value = _Sketch(f"<array of shape {value.shape}>")
            elif isinstance(value, list) and len(value) > _MOST_PRINTED:
                value = _Sketch(f"<list of {len(value):,}>")
            yield name, value
