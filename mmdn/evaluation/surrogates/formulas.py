"""What is known exactly: the objectives and constraints, given a design's variables and its outputs."""

from typing import Protocol

import numpy as np

from mmdn.core.arrays import Array, Mask
from mmdn.evaluation.budget import Budget
from mmdn.evaluation.compiled import Compiled
from mmdn.evaluation.functions import Context
from mmdn.problems.description import Description
from mmdn.problems.python.tracing import Trace
from mmdn.problems.variables import Variables

# Formulas are cheap, so all batches are padded to whole chunks of this many points, which takes one compilation.
_CHUNK = 128


class Formulas(Protocol):
    """c functions, with the objectives minimised, of rows z (m, n + o): the user's values, then the outputs.

    `uses` (c, o) says which outputs each depends on, and `measured` (c,) whether on any.
    """

    uses: Mask
    measured: Mask

    def values(self, z: Array) -> Array:
        """(m, c)."""

    def jacobians(self, z: Array) -> Array:
        """(m, c, n + o)."""

    def weighted_hessians(self, z: Array, weights: Array) -> Array:
        """(m, n + o, n + o)."""


class StatedFormulas:
    """The `Formulas` that the user wrote. Their `trace` and `description` take the outputs as further variables."""

    def __init__(self, trace: Trace, description: Description, uses: Mask) -> None:
        self.uses = uses
        self.measured: Mask = np.asarray(uses.any(axis=1))
        self._compiled = Compiled(trace, description, _CHUNK, Budget())
        self._context = Context(Variables.of(description))

    def values(self, z: Array) -> Array:
        if not len(z):
            return np.zeros((0, len(self.measured)))
        n_padded = len(z) + -len(z) % _CHUNK
        rows = np.minimum(np.arange(n_padded), len(z) - 1)  # copies of the last row fill up
        chunks = z[rows].reshape(-1, _CHUNK, z.shape[1])
        return np.concatenate([self._compiled.values(chunk)[0] for chunk in chunks])[: len(z)]

    def jacobians(self, z: Array) -> Array:
        return self._compiled.jacobians(z, self._context)

    def weighted_hessians(self, z: Array, weights: Array) -> Array:
        return self._compiled.weighted_hessians(z, self._context, weights)


class DirectFormulas:
    """The `Formulas` of a Python function, whose outputs are its objectives and constraints, up to their `signs`."""

    def __init__(self, signs: Array) -> None:
        self.uses = np.eye(len(signs), dtype=bool)
        self.measured = np.ones(len(signs), bool)
        self._signs = signs

    def values(self, z: Array) -> Array:
        return z[:, -len(self._signs) :] * self._signs

    def jacobians(self, z: Array) -> Array:
        jacobian = np.eye(z.shape[1])[-len(self._signs) :] * self._signs[:, None]
        return np.tile(jacobian, (len(z), 1, 1))

    def weighted_hessians(self, z: Array, weights: Array) -> Array:
        return np.zeros((len(z), z.shape[1], z.shape[1]))
