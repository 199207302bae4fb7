"""The batched search against compiled peers: the CPU time that each needs to reach the same Δ2.

The peers are optional. Install them outside the project's environment, and put them on the path:

    uv pip install --target PEERS --no-deps pygmo pymoors cloudpickle
    PYTHONPATH=PEERS python benchmarks/peers.py
"""

import argparse
from collections.abc import Callable
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from time import process_time

import moocore
import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.indicators import Front
from mmdn.evaluation.evaluator import Evaluator
from mmdn.evaluation.model import Means
from mmdn.loading.builtins import load_builtin
from mmdn.method.search import search
from mmdn.problems.builtin.catalog import describe
from mmdn.problems.builtin.fronts import true_front
from mmdn.settings import Settings
from mmdn.settings.defaults import fill_defaults

# Each problem's μ, and the Δ2 to reach: about twice the least that μ points can have.
CASES = {"zdt1": (100, 0.010), "dtlz2": (300, 0.055)}
GENERATIONS = [10, 15, 20, 30, 50, 75, 100, 150, 200, 300, 450, 600]

# Takes the problem's id, μ, the generations and a seed, and returns the last population's objectives.
Run = Callable[[str, int, int, int], Array]


def run_batched(moea: str, id: str, mu: int, generations: int, seed: int) -> Array:
    problem = load_builtin(id)
    settings = fill_defaults(Settings(moea=moea, mu=mu, n1=generations), problem.description)
    return search(Evaluator.of(problem, Means(mu)), settings, np.random.default_rng(seed), None, lambda *_: None).f


def run_pygmo(moea: str, id: str, mu: int, generations: int, seed: int) -> Array:
    """With pygmo's default operators and its own C++ problems, so that no Python runs in the loop."""
    pygmo, described = import_module("pygmo"), describe(id)
    number = int(id[-1])
    problem = pygmo.zdt(number, described.n_var) if id[0] == "z" else pygmo.dtlz(number, described.n_var, 3)
    algorithm = pygmo.algorithm(getattr(pygmo, moea)(gen=generations - 1, seed=seed))
    return algorithm.evolve(pygmo.population(problem, mu, seed=seed)).get_f()


def run_pymoors(id: str, mu: int, generations: int, seed: int) -> Array:
    """With the same compiled objectives as the batched search. pymoors has no polynomial mutation."""
    pymoors, n_var = import_module("pymoors"), describe(id).n_var
    evaluator = Evaluator.of(load_builtin(id), Means(mu))

    def objectives(x: Array) -> Array:
        padded = np.resize(np.clip(x, 0, 1), (-(-len(x) // mu), mu, n_var))
        return np.vstack([evaluator.values(batch).f for batch in padded])[: len(x)]

    algorithm = pymoors.Nsga2(
        sampler=pymoors.RandomSamplingFloat(min=0.0, max=1.0),
        crossover=pymoors.SimulatedBinaryCrossover(distribution_index=15),
        mutation=pymoors.GaussianMutation(gene_mutation_rate=1 / n_var, sigma=0.1),
        fitness_fn=objectives,
        constraints_fn=pymoors.Constraints(lower_bound=0.0, upper_bound=1.0),
        num_vars=n_var,
        population_size=mu,
        num_offsprings=mu,
        num_iterations=generations - 1,
        mutation_rate=0.9,
        crossover_rate=0.9,
        keep_infeasible=False,
        verbose=False,
        seed=seed,
    )
    algorithm.run()
    return np.asarray(algorithm.population.fitness)


PEERS: list[tuple[str, str, Run]] = [
    ("pygmo", "nsga2", partial(run_pygmo, "nsga2")),
    ("pygmo", "moead", partial(run_pygmo, "moead")),
    ("pymoors", "nsga2", run_pymoors),
]


def cost(run: Run, id: str, seeds: int) -> tuple[int, float, float]:
    """The fewest generations whose median Δ2 is on target, or else the most tried; that Δ2; and the median CPU time."""
    (mu, target), front = CASES[id], Front(true_front(id))
    run(id, mu, 2, 0)  # Compiles and imports.
    for generations in GENERATIONS:
        runs = []
        for seed in range(1, seeds + 1):
            began = process_time()
            f = run(id, mu, generations, seed)
            seconds = process_time() - began
            runs.append((max(front.distances(moocore.filter_dominated(f))), seconds))
        delta2, seconds = np.median(runs, axis=0)
        if delta2 <= target:
            break
    return generations, delta2, seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seeds", type=int, default=5, help="how many")
    seeds = parser.parse_args().seeds
    print("| Problem | Peer | Its generations (Δ2) | Ours (Δ2) | Its time / ours | The same, per generation |")
    print("|---|---|--:|--:|--:|--:|")
    for id, (_, target) in CASES.items():
        for package, moea, run in PEERS:
            if find_spec(package) is None:
                print(f"| {id} | {package} {moea} | not installed | | | |")
                continue
            theirs, their_delta2, their_seconds = cost(run, id, seeds)
            ours, our_delta2, our_seconds = cost(partial(run_batched, moea), id, seeds)
            ratio = their_seconds / our_seconds
            print(
                f"| {id} | {package} {moea} | {theirs} ({their_delta2:.4f}) | {ours} ({our_delta2:.4f}) "
                f"| {'over ' if their_delta2 > target else ''}{ratio:.1f} | {ratio * ours / theirs:.1f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
