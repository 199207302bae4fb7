"""How children are made, for a whole population at once.

Simulated binary crossover (Deb and Agrawal) or differential evolution (Storn and Price), then polynomial mutation.
"""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Literal

import numpy as np

from mmdn.core.arrays import Array, Index
from mmdn.method.search.discrete import Novelty, stepped
from mmdn.problems.variables import Variables

Operator = Literal["sbx", "differential"]

CROSSOVER_INDEX = 15
# This share of the children lies on the line through its parents, and so can follow a valley or a constraint that
# runs across the axes.
LINE_SHARE = 0.2
MUTATION_INDEX = 20
# This share of the mutations are leaps, which can find a piece of the front that was lost. Their size is uniform, up to
# more than the box's width, so that a variable can get from one bound exactly onto the other.
LEAP_SHARE = 0.2
LONGEST_LEAP = 1.25
# Differential evolution scales a difference by a factor in this range. Half of the children take it in all variables,
# which follows a curved Pareto set, and the others in this share of them, which suits variables that act alone.
DIFFERENCE_FACTORS = (0.3, 0.8)
FEW_GENES = 0.15

# Random numbers are drawn for about this many genes at a time: for one small generation the calls cost the most.
_GENES_A_DRAW = 50_000
_QUANTILES = 2**13


@cache
def _crossover_shares() -> Array:
    """Equally likely values of c, where a child's gene is a + c (b - a). Looking one up saves a power for each gene.

    Half of the genes do not cross. The others land at the spread β about the parents' mean, on either side.
    """
    u = (np.arange(_QUANTILES // 4) + 0.5) / (_QUANTILES // 4)
    spread = np.where(u < 0.5, 2 * u, 0.5 / (1 - u)) ** (1 / (CROSSOVER_INDEX + 1))
    return np.concatenate([np.zeros(_QUANTILES // 2), (1 - spread) / 2, (1 + spread) / 2])


class Variation:
    """Makes μ children a generation from the parents that `mates` names.

    Children are clipped to the box, so that variables land exactly on the bounds, where optima often are.
    """

    def __init__(
        self, variables: Variables, mu: int, mates: Callable[[int], Index], rng: np.random.Generator, operator: Operator
    ) -> None:
        self._lower, self._upper = np.tile(variables.lower, (mu, 1)), np.tile(variables.upper, (mu, 1))
        self._variables, self._rng = variables, rng
        self._novelty = Novelty(variables, rng) if variables.has_discrete else None
        self._draws = _draws(variables.span, mu, mates, rng, operator)

    def children(self, x: Array) -> Array:
        parents, shares, genes, steps = next(self._draws)
        first, child, *third = x.take(parents, axis=0)
        child -= third[0] if third else first
        child *= shares
        child += first
        if third:
            # Half way to a bound, since whole differences would pile the population up on it.
            child = child.clip((first + self._lower) / 2, (first + self._upper) / 2)
        if self._novelty:
            return self._novelty.renewed(self._legal(child, x[parents[:2]], shares, genes, steps), x)
        child.reshape(-1)[genes] += steps
        return np.minimum(np.maximum(child, self._lower, out=child), self._upper, out=child)

    def _legal(self, child: Array, parents: Array, shares: Array, genes: Index, steps: Array) -> Array:
        """The mutated children, where some variables are discrete. A choice comes whole from one parent."""
        variables = self._variables
        child = variables.clip(np.where(variables.unordered, np.where(shares > 0.5, *parents[::-1]), child))
        flat, columns = child.reshape(-1), genes % child.shape[1]
        whole = stepped(variables, flat[genes], columns, steps, self._rng)
        moved = (flat[genes] + steps).clip(variables.lower[columns], variables.upper[columns])
        flat[genes] = np.where(variables.discrete[columns], whole, moved)
        return child


def _draws(
    width: Array, mu: int, mates: Callable[[int], Index], rng: np.random.Generator, operator: Operator
) -> Iterator[tuple[Index, Array, Index, Array]]:
    """For each generation: parents (2 or 3, μ), shares (μ, n), and the mutated genes' flat places and steps."""
    n = len(width)
    count = max(_GENES_A_DRAW // (mu * n), 1)
    free = np.flatnonzero(width) if width.any() else np.arange(n)
    while True:
        shares = (_sbx_shares if operator == "sbx" else _differential_shares)((count, mu, n), rng)
        # One mutation a child on average: some get none, and so refine what their parents found.
        rows, columns = rng.integers(mu, size=(count, mu)), free[rng.integers(len(free), size=(count, mu))]
        u = rng.uniform(-1, 1, (count, mu))
        leaps = rng.random(u.shape) < LEAP_SHARE
        sizes = np.where(leaps, LONGEST_LEAP * abs(u), 1 - abs(u) ** (1 / (MUTATION_INDEX + 1)))
        steps = np.copysign(sizes, u) * width[columns]
        parents = mates(count)
        if operator == "differential":
            parents = np.concatenate([parents, mates(count)[:, 1:]], axis=1)
        yield from zip(parents, shares, rows * n + columns, steps, strict=True)


def _sbx_shares(shape: tuple[int, int, int], rng: np.random.Generator) -> Array:
    shares = _crossover_shares().take(rng.integers(_QUANTILES, size=shape, dtype=np.uint16))
    on_line = rng.random(shape[:2]) < LINE_SHARE
    shares[on_line] = rng.uniform(-0.5, 0.5, (np.count_nonzero(on_line), 1))
    return shares


def _differential_shares(shape: tuple[int, int, int], rng: np.random.Generator) -> Array:
    each = (*shape[:2], 1)
    taken = rng.random(shape, np.float32) < np.where(rng.random(each) < 0.5, 1, max(FEW_GENES, 1 / shape[2]))
    return taken * rng.uniform(*DIFFERENCE_FACTORS, each)
