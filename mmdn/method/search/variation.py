"""How children are made, for a whole population at once.

Simulated binary crossover (Deb and Agrawal) or differential evolution (Storn and Price), then polynomial mutation.
"""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Literal

import numpy as np

from mmdn.core.arrays import Array, Index
from mmdn.core.native import floats, generator, indices, kernel, mask, room
from mmdn.method.search.discrete import Novelty, mutate_discrete
from mmdn.method.search.orderings import vary_orderings
from mmdn.problems.variables import Variables

Operator = Literal["sbx", "differential"]

# The distribution index of the crossover. A larger one keeps children nearer to their parents.
CROSSOVER_INDEX = 15
# The distribution index of the mutation. A larger one takes shorter steps.
MUTATION_INDEX = 20
# This share of the mutations are leaps, which can find a piece of the front that was lost.
LEAP_SHARE = 0.2
# A leap's size is uniform up to this many widths of the box, so a variable can get from one bound onto the other.
LONGEST_LEAP = 1.25

# Parents and mutations are drawn for about this many children at a time: for one generation the calls cost the most.
_CHILDREN_A_DRAW = 3000
# The length of the table from which the crossover's spread is drawn.
_QUANTILES = 2**13

_vary = kernel("vary")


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
        box = floats(np.array([variables.lower, variables.upper], float))
        self._operators = box, mask(variables.unordered), floats(_crossover_shares()), _QUANTILES, generator(rng)
        self._variables = variables
        self._rng = rng
        self._novelty = Novelty(variables, rng) if variables.has_discrete else None
        mutable_span = np.where(variables.separate, variables.span, variables.width)
        self._draws = _draw_generations(mutable_span, mu, mates, rng, operator)

    def make_children(self, x: Array) -> Array:
        """Of the population x (μ, n)."""
        parents, genes, steps = next(self._draws)
        mu, n = x.shape
        children: Array = np.empty(x.shape)
        is_differential = len(parents) == 3
        # With discrete variables the kernel only crosses, and the mutation follows here.
        n_mutations = 0 if self._novelty else mu
        mating = floats(x), mu, n, indices(parents), is_differential
        mutation = indices(genes), floats(steps), n_mutations
        _vary(*mating, *mutation, *self._operators, floats(children), room(n, 0))
        if not self._novelty:
            return children
        children = self._mutate_mixed(children, genes, steps)
        if self._variables.permutations:
            children = vary_orderings(self._variables, children, x[parents[0]], x[parents[1]], self._rng)
        return self._novelty.replace_repeats(children, x)

    def _mutate_mixed(self, children: Array, genes: Index, steps: Array) -> Array:
        """The mutated children, where some variables are discrete."""
        variables = self._variables
        children = variables.clip(children)
        flat = children.reshape(-1)
        columns = genes % children.shape[1]
        discrete_values = mutate_discrete(variables, flat[genes], columns, steps, self._rng)
        continuous_values = (flat[genes] + steps).clip(variables.lower[columns], variables.upper[columns])
        flat[genes] = np.where(variables.discrete[columns], discrete_values, continuous_values)
        return children


def _draw_generations(
    width: Array, mu: int, mates: Callable[[int], Index], rng: np.random.Generator, operator: Operator
) -> Iterator[tuple[Index, Index, Array]]:
    """For each generation: parents (2 or 3, μ), and the mutated genes' flat places and steps."""
    n = len(width)
    count = max(_CHILDREN_A_DRAW // mu, 1)
    free = np.flatnonzero(width) if width.any() else np.arange(n)
    while True:
        # One mutation a child on average: some get none, and so refine what their parents found.
        rows = rng.integers(mu, size=(count, mu))
        columns = free[rng.integers(len(free), size=(count, mu))]
        u = rng.uniform(-1, 1, (count, mu))
        leaps = rng.random(u.shape) < LEAP_SHARE
        sizes = np.where(leaps, LONGEST_LEAP * abs(u), 1 - abs(u) ** (1 / (MUTATION_INDEX + 1)))
        steps = np.copysign(sizes, u) * width[columns]
        parents = mates(count)
        if operator == "differential":
            parents = np.concatenate([parents, mates(count)[:, 1:]], axis=1)
        yield from zip(np.ascontiguousarray(parents), rows * n + columns, steps, strict=True)
