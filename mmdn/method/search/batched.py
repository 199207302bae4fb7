"""The batched engine: a generation is a few compiled loops over the population, and one evaluation."""

from collections.abc import Callable, Iterator
from typing import Protocol

import numpy as np

from mmdn.core.arrays import Array, Index
from mmdn.core.points import Points
from mmdn.evaluation.evaluator import Evaluator
from mmdn.method.search.constraints import ConstraintHandler
from mmdn.method.search.moead import Moead
from mmdn.method.search.nsga import Nsga2, Nsga3
from mmdn.method.search.variation import Operator, Variation
from mmdn.settings import Moea


class Selection(Protocol):
    """What tells the MOEAs apart. Objectives f (m, k) are in C order.

    `violation` (m,) is 0 where a point is feasible, and inf where it is undefined.
    """

    def select_first(self, f: Array, violation: Array) -> Index:
        """The first population: μ of m ≥ μ points."""

    def draw_mates(self, count: int) -> Index:
        """The parents of `count` generations, (count, 2, μ), as places in the population."""

    def select_survivors(self, f: Array, violation: Array) -> Index:
        """The next population: μ of the μ members and their μ children, which follow them."""


_SELECTIONS: dict[Moea, Callable[[int, int, np.random.Generator], Selection]] = {
    "nsga2": Nsga2,
    "nsga3": Nsga3,
    "moead": Moead,
}


def evolve(
    evaluator: Evaluator, moea: Moea, mu: int, planned: int, first: Points, rng: np.random.Generator, operator: Operator
) -> Iterator[Points]:
    """The populations, without end. Equalities tighten over the `planned` number of generations."""
    # With one objective there are no directions to keep, and NSGA-II's selection is that of the best.
    selection = _SELECTIONS[moea if evaluator.n_obj > 1 else "nsga2"](mu, evaluator.n_obj, rng)
    variation = Variation(evaluator.variables, mu, selection.draw_mates, rng, operator)
    constraints = ConstraintHandler(planned)
    population = first[selection.select_first(*constraints.score(first))]
    while True:
        yield population
        constraints.tighten(population)
        children = evaluator.values(variation.make_children(population.x))
        contestants = Points.join(population, children)
        population = contestants.take(selection.select_survivors(*constraints.score(contestants)))
