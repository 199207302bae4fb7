"""The service's estimate of a job's memory, against the growth of a process that runs one: python -m benchmarks.memory

Each job has its own process. The growth is the peak resident memory less that after the imports, as in the sandbox.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import jax.numpy as jnp
import numpy as np

from app.limits import estimated_megabytes
from benchmarks.tables import head, row
from mmdn import Problem, solve
from mmdn.loading.builtins import builtin

# μ, objectives, variables and constraints.
SIZES = [(100, 2, 30, 0), (3000, 5, 14, 0), (300, 3, 5, 2000), (1000, 2, 1000, 0), (2000, 3, 60, 0), (300, 10, 19, 0)]
SIZES += [(100, 2, 100, 1000)]


def problem_of(k: int, n: int, c: int) -> Problem:
    """DTLZ2, or with constraints the lower side of what c balls have in common."""
    if not c:
        return builtin("dtlz2", n, k)
    centres = abs(np.random.default_rng(0).normal(size=(c, k)))
    centres /= np.linalg.norm(centres, axis=1, keepdims=True)
    return Problem(
        lambda x: x[:k] + x[k:] @ x[k:],
        [(-2, 2)] * n,
        inequalities=lambda x: jnp.linalg.norm(x[:k] - centres, axis=1) - 2,
    )


def megabytes(field: str) -> float:
    return int(Path("/proc/self/status").read_text().partition(f"{field}:")[2].split()[0]) / 1024


def measured(size: tuple[int, int, int, int]) -> tuple[float, float]:
    """The estimate and the growth. The search is long enough to fill the archive's queue."""
    idle, problem = megabytes("VmRSS"), problem_of(*size[1:])
    solve(problem, mu=size[0], n1=40, n2=2, seed=1)
    return estimated_megabytes(problem.description, size[0]), megabytes("VmHWM") - idle


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", nargs=4, type=int, action="append", metavar=("MU", "K", "N", "C"))
    sizes = parser.parse_args().size or SIZES
    head("μ", "Objectives", "Variables", "Constraints", "Estimate, MB", "Measured, MB")
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for size, (estimate, growth) in zip(sizes, pool.map(measured, sizes), strict=True):
            row(*size, f"{estimate:.0f}", f"{growth:.0f}")


if __name__ == "__main__":
    main()
