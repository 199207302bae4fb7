"""What plain Python functions cost.

python -m benchmarks.plain growth    calls from 5 to 50 variables
python -m benchmarks.plain workers   two processes against one, on a function of 10 ms
"""

import argparse
from collections.abc import Callable
from time import process_time, sleep

import jax.numpy as jnp
import numpy as np

from benchmarks.tables import head, row
from mmdn import Problem, solve
from mmdn.core.arrays import Array

SEEDS = (1, 2, 3)
GENERATIONS, MU = 40, 100
CALL_SECONDS = 0.01


def bowls(n: int) -> tuple[Callable, Array]:
    """Two rotated quadratics of condition 25, so every variable counts and the Pareto set is curved, and its front."""
    rng = np.random.default_rng(n)
    roots = [np.linalg.qr(rng.normal(size=(n, n)))[0] * np.geomspace(1, 5, n) for _ in range(2)]
    (a, b), (p, q) = (root @ root.T for root in roots), rng.normal(size=(2, n))

    def objectives(x: Array) -> list:
        return [(x - p) @ a @ (x - p), (x - q) @ b @ (x - q)]

    weights = (1 - np.cos(np.linspace(0, np.pi, 5000))) / 2
    best = [np.linalg.solve(w * a + (1 - w) * b, w * a @ p + (1 - w) * b @ q) for w in weights]
    return objectives, np.array([objectives(x) for x in best])


def growth() -> None:
    head("Variables", "Calls", "After the search, over n + 1", "Δ2 over that with exact derivatives")
    for n in (5, 10, 20, 50):
        objectives, front = bowls(n)
        plain, exact = (
            [solve(problem, n1=GENERATIONS, mu=MU, seed=seed, true_front=front) for seed in SEEDS]
            for problem in (Problem(lambda x, f=objectives, xp=xp: f(xp.asarray(x)), [(-5, 5)] * n) for xp in (np, jnp))
        )
        calls = np.median([result.evaluations.f for result in plain])
        ratio = np.median([a.metrics.delta2 / b.metrics.delta2 for a, b in zip(plain, exact, strict=True)])
        row(n, f"{calls:,.0f}", f"{(calls - GENERATIONS * MU) / (n + 1):,.0f}", f"{ratio:.3f}")


def computing() -> None:
    until = process_time() + CALL_SECONDS
    while process_time() < until:
        pass


def waiting() -> None:
    sleep(CALL_SECONDS)


def workers() -> None:
    head("A call of 10 ms", "Calls", "One process, s", "Two, s", "Ratio", "Same front")
    objectives, _ = bowls(3)
    for delay in (computing, waiting):
        problem = Problem(lambda x, delay=delay: delay() or objectives(np.asarray(x)), [(-5, 5)] * 3)
        alone, shared = (solve(problem, mu=40, n1=15, seed=1, workers=count) for count in (1, 2))
        times = f"{alone.seconds:.1f}", f"{shared.seconds:.1f}", f"{alone.seconds / shared.seconds:.2f}"
        row(delay.__name__, f"{alone.evaluations.f:,}", *times, np.array_equal(alone.f, shared.f))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("table", choices=["growth", "workers"])
    {"growth": growth, "workers": workers}[parser.parse_args().table]()
