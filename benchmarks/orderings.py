"""Orderings with two objectives, against pymoo's NSGA-II with order crossover and inversions, at equal evaluations."""

import argparse
from collections.abc import Callable
from time import process_time

import moocore
import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.sampling.rnd import PermutationRandomSampling
from pymoo.optimize import minimize

import mmdn
from mmdn.core.arrays import Array

Objectives = Callable[[Array], Array]


def make_tour(size: int, rng: np.random.Generator) -> Objectives:
    """Two costs for each leg of a round trip."""
    places = rng.random((2, size, 2))
    legs = np.linalg.norm(places[:, :, None] - places[:, None], axis=3)
    return lambda order: legs[:, order, np.roll(order, 1, axis=1)].sum(axis=2).T


def make_flow_shop(size: int, rng: np.random.Generator) -> Objectives:
    """The makespan and the total tardiness of jobs that pass ten machines."""
    hours = rng.integers(1, 100, (10, size))
    due = hours.sum(axis=0) * rng.uniform(1, 4, size)

    def objectives(order: Array) -> Array:
        ends = np.zeros(order.shape)
        for machine in hours:
            busy = machine[order].cumsum(axis=1)
            ends = busy + np.maximum.accumulate(ends - busy + machine[order], axis=1)
        return np.c_[ends[:, -1], np.maximum(ends - due[order], 0).sum(axis=1)]

    return objectives


def make_assignment(size: int, rng: np.random.Generator) -> Objectives:
    """Two costs for giving each task to each person."""
    costs = rng.random((2, size, size))
    return lambda order: costs[:, np.arange(size), order].sum(axis=2).T


CASES = {"Tour": (make_tour, 40), "Flow shop": (make_flow_shop, 30), "Assignment": (make_assignment, 30)}


def run_ours(objectives: Objectives, size: int, budget: int, seed: int) -> Array:
    problem = mmdn.Problem(
        lambda x: objectives(np.asarray(x).astype(int)), [None] * size, permutations=[range(size)], vectorized=True
    )
    return mmdn.solve(problem, max_evaluations=budget, seed=seed).f


def run_pymoo(objectives: Objectives, size: int, budget: int, seed: int) -> Array:
    class Ordering(Problem):
        def _evaluate(self, x: Array, out: dict[str, Array]) -> None:
            out["F"] = objectives(x.astype(int))

    algorithm = NSGA2(sampling=PermutationRandomSampling(), crossover=OrderCrossover(), mutation=InversionMutation())
    return minimize(Ordering(n_var=size, n_obj=2, xl=0, xu=size - 1), algorithm, ("n_eval", budget), seed=seed).F


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--budget", type=int, default=100_000)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    print("The share of the hypervolume of both fronts together, and processor seconds: ours, then pymoo's")
    for name, (make, size) in CASES.items():
        objectives = make(size, np.random.default_rng(0))
        fronts = []
        seconds = []
        for run in run_ours, run_pymoo:
            began = process_time()
            fronts.append(run(objectives, size, arguments.budget, arguments.seed))
            seconds.append(f"{process_time() - began:.0f}")
        both = moocore.filter_dominated(np.vstack(fronts))
        volumes = [moocore.hypervolume((f - both.min(axis=0)) / np.ptp(both, axis=0), ref=1.1) for f in (both, *fronts)]
        shares = ", ".join(f"{volume / volumes[0]:.3f}" for volume in volumes[1:])
        print(f"| {name}, {size} | {shares} | {', '.join(seconds)} |", flush=True)


if __name__ == "__main__":
    main()
