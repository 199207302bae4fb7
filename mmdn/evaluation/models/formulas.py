"""What is known exactly: the objectives and constraints, given a design's variables and its outputs."""

from typing import Protocol

import numpy as np

from mmdn.core.arrays import Array, Mask
from mmdn.evaluation.budget import Budget
from mmdn.evaluation.compiled import Compiled
from mmdn.problems.measured import Measured
from mmdn.problems.variables import Variables

# Formulas are cheap, so all batches are padded to whole chunks of this many points, which takes one compilation.
_CHUNK = 128


class Formulas(Protocol):
    """c functions, with the objectives minimised, of rows z (m, n + o): the user's values, then the outputs.

    `measured` (c,) says which depend on an output.
    """

    measured: Mask

    def values(self, z: Array) -> Array:
        """(m, c)."""

    def jacobians(self, z: Array) -> Array:
        """(m, c, n + o)."""

    def weighted_hessians(self, z: Array, weights: Array) -> Array:
        """(m, n + o, n + o)."""


class Stated:
    """The `Formulas` that the user wrote."""

    def __init__(self, problem: Measured) -> None:
        self.measured = problem.uses_outputs
        self.compiled = Compiled(problem.formulas, _CHUNK, Budget())
        self._variables = Variables.of(problem.formulas.description)

    def values(self, z: Array) -> Array:
        if not len(z):
            return np.zeros((0, len(self.measured)))
        chunks = z[np.minimum(np.arange(len(z) + -len(z) % _CHUNK), len(z) - 1)].reshape(-1, _CHUNK, z.shape[1])
        return np.concatenate([self.compiled.values(chunk)[0] for chunk in chunks])[: len(z)]

    def jacobians(self, z: Array) -> Array:
        return self.compiled.jacobians(z, self._variables)

    def weighted_hessians(self, z: Array, weights: Array) -> Array:
        return self.compiled.weighted_hessians(z, self._variables, weights)


class Direct:
    """The `Formulas` of a Python function, whose outputs are its objectives and constraints, up to their `signs`."""

    def __init__(self, signs: Array) -> None:
        self.measured, self._signs = np.ones(len(signs), bool), signs

    def values(self, z: Array) -> Array:
        return z[:, -len(self._signs) :] * self._signs

    def jacobians(self, z: Array) -> Array:
        return np.tile(np.eye(z.shape[1])[-len(self._signs) :] * self._signs[:, None], (len(z), 1, 1))

    def weighted_hessians(self, z: Array, weights: Array) -> Array:
        return np.zeros((len(z), z.shape[1], z.shape[1]))
