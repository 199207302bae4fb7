"""What lets one piece of code run in NumPy, and be traced by JAX."""

from collections.abc import Callable
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from scipy import special


class Backend(NamedTuple):
    """`freeze` makes a value a constant for derivatives."""

    numpy: ModuleType
    special: ModuleType
    freeze: Callable[[Any], Any]


NUMPY = Backend(np, special, lambda value: value)
