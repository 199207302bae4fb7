"""Elements that have no value whatever the variables are: a blank cell, or a division by a column's zero.

Such an element is a mistake only if it counts. In `if(plants.most > 0, power / plants.most, 0)` it does not. So it
holds a harmless number, and a Flaw follows it through the operations, until a condition or a choice of rows drops it.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mmdn.core.arrays import Index, Mask
from mmdn.core.errors import InputError
from mmdn.problems.formulas.axes import Element, Over, count_elements, locate_element, spread_over

# Every function is finite at or near this, and so are its slopes.
STAND_IN = 0.5
SOUND = np.iinfo(np.intp).max


@dataclass(frozen=True)
class Flaw:
    """`origins` broadcasts to a node's dimensions. It has SOUND, or the position that `explain` takes."""

    origins: Index
    explain: Callable[[int], InputError]

    @classmethod
    def of(cls, mask: Mask, over: Over, explain: Callable[[Element], InputError]) -> "Flaw":
        origins = np.where(mask, spread_over(np.arange(count_elements(over)), over), SOUND)
        return cls(origins, lambda position: explain(locate_element(position, over)))

    def make_error(self) -> InputError:
        return self.explain(int(self.origins.min()))


def move_flaws(flaws: Iterable[Flaw], move: Callable[[Index], Any]) -> tuple[Flaw, ...]:
    """The flaws that are left when `move` is applied to their origins."""
    moved = (replace(flaw, origins=np.asarray(move(flaw.origins))) for flaw in flaws)
    return tuple(flaw for flaw in moved if flaw.origins.min() < SOUND)


def merge_flaws(flaws: Iterable[Flaw]) -> tuple[Flaw, ...]:
    """One for each cause, however often a formula uses it."""
    causes: dict[Any, Flaw] = {}
    for flaw in flaws:
        earlier = causes.get(flaw.explain)
        causes[flaw.explain] = replace(flaw, origins=np.minimum(flaw.origins, earlier.origins)) if earlier else flaw
    return tuple(causes.values())
