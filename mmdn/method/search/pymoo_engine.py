"""The pymoo engine: pymoo's own algorithms with their default operators, driven by ask and tell."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.config import Config
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.termination import NoTermination
from pymoo.operators.selection.tournament import TournamentSelection

from mmdn.core.arrays import Array, Index
from mmdn.core.points import Points
from mmdn.evaluation.evaluator import Evaluator
from mmdn.method.search.directions import NEIGHBOURS, directions
from mmdn.method.search.moead import NEIGHBOUR_MATING
from mmdn.method.search.nsga import Nsga3
from mmdn.settings import Moea

Config.warnings["not_compiled"] = False

# Stands in for inf, which pymoo's arithmetic would turn into NaN.
_UNDEFINED = 1e100


def evolve(evaluator: Evaluator, moea: Moea, mu: int, first: Points, rng: np.random.Generator) -> Iterator[Points]:
    """The populations, without end. pymoo sees the unit box, and one constraint: the total violation."""
    variables = evaluator.variables
    k = evaluator.n_obj
    if len(first) > mu:
        first = first[Nsga3(mu, k, rng).select_first(first.f.copy(), first.violation)]
    if moea == "moead" and mu == 1:
        # MOEA/D mates two different members, so a lone one stands in twice.
        first = Points.join(first, first)
    constrained = moea != "moead"

    def set_values(individuals: Population, points: Points) -> Population:
        individuals.set(F=np.minimum(points.f, _UNDEFINED), row=np.hstack([points.x, points.f, points.g, points.h]))
        if constrained:
            individuals.set(G=np.minimum(points.violation, _UNDEFINED)[:, None])
        return individuals

    algorithm = _make_algorithm(moea, np.resize(directions(mu, k), (len(first), k)))
    problem = Problem(n_var=evaluator.n_var, n_obj=k, n_ieq_constr=int(constrained), xl=0.0, xu=1.0)
    algorithm.setup(problem, termination=NoTermination(), seed=int(rng.integers(2**63)))
    algorithm.ask()  # Starts the algorithm. Its own random population is not used.
    _tell(algorithm, set_values(Population.new(X=variables.shares(first.x)), first))
    columns = np.cumsum([evaluator.n_var, k, evaluator.n_ineq])
    while True:
        yield Points(*np.hsplit(algorithm.pop.get("row")[:mu], columns))
        # MOEA/D asks for one child at a time, and for none at the end of a round.
        for _ in range(mu if moea == "moead" else 1):
            offspring = algorithm.ask()
            if offspring is None:
                offspring = algorithm.ask()
            if offspring is not None:
                children = offspring if isinstance(offspring, Population) else Population.create(offspring)
                set_values(children, evaluator.values(variables.at(children.get("X"))))
                _tell(algorithm, offspring)


def _tell(algorithm: Any, evaluated: Any) -> None:
    # NSGA-III divides by zero on degenerate fronts, and would switch off the whole program's warnings.
    with warnings.catch_warnings(action="ignore"):
        algorithm.tell(evaluated)


def _make_algorithm(moea: Moea, reference: Array) -> Any:
    if moea == "nsga2":
        return NSGA2(pop_size=len(reference))
    if moea == "nsga3":
        return NSGA3(reference, selection=TournamentSelection(func_comp=_pick_less_violating))
    return MOEAD(reference, n_neighbors=NEIGHBOURS, prob_neighbor_mating=NEIGHBOUR_MATING)


def _pick_less_violating(population: Population, pairs: Index, **_: Any) -> Index:
    """NSGA-III's tournament. pymoo's own breaks ties with an unseeded generator; the pairs' order is random already."""
    violation = population.get("CV")[:, 0][pairs]
    return np.where(violation[:, 1] < violation[:, 0], pairs[:, 1], pairs[:, 0])[:, None]
