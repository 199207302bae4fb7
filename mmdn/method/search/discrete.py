"""Variation for discrete variables, on top of the continuous operators."""

import numpy as np

from mmdn.core.arrays import Array, Index
from mmdn.problems.variables import Variables

# A child that repeats an earlier point is mutated again, at most this many times.
_RETRIES = 4


def mutate_discrete(variables: Variables, x: Array, columns: Index, steps: Array, rng: np.random.Generator) -> Array:
    """New values for the discrete genes x (m,) of these `columns`, which differ from them unless the variable is fixed.

    An ordered gene moves by about its step, but by at least 1, and turns back at a bound. Others take any other option.
    """
    lower = variables.lower[columns]
    upper = variables.upper[columns]
    direction = np.where(x == lower, 1, np.where(x == upper, -1, steps))
    whole_steps = np.copysign(np.maximum(np.rint(abs(steps)), 1), direction)
    next_value = np.clip(x + whole_steps, lower, upper)
    n_others = upper - lower
    other_option = (x + 1 + np.floor(rng.random(len(x)) * n_others)) % (n_others + 1)
    # Adding 0 turns -0.0 into 0.0, so that equal points have equal bytes.
    return np.where(variables.unordered[columns], other_option, next_value) + 0.0


class Novelty:
    """Remembers a search's points, so that its evaluations go to new ones."""

    def __init__(self, variables: Variables, rng: np.random.Generator) -> None:
        self._variables = variables
        self._rng = rng
        self._free = np.flatnonzero(variables.separate & (variables.span > 0))
        self._seen: set[int] = set()

    def replace_repeats(self, children: Array, parents: Array) -> Array:
        """The children (μ, n), among which repeats of earlier points have been mutated again, in place."""
        if not self._seen:
            self._seen.update(hash(row.tobytes()) for row in parents)
        rows = np.arange(len(children))
        for _ in range(_RETRIES):
            rows = rows[[not self._remember(child) for child in children[rows]]]
            if not len(rows) or not len(self._free):
                break
            columns = self._rng.choice(self._free, len(rows))
            signs = self._rng.random(len(rows)) - 0.5
            children[rows, columns] = mutate_discrete(
                self._variables, children[rows, columns], columns, signs, self._rng
            )
        return children

    def _remember(self, point: Array) -> bool:
        """Whether the point was new."""
        before = len(self._seen)
        self._seen.add(hash(point.tobytes()))
        return len(self._seen) > before
