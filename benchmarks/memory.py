"""Each strategy's estimate of a job's memory, against the growth of a process that runs it: python -m benchmarks.memory

Each job has its own process. The growth is the peak resident memory less that after the imports, as in the sandbox.
"""

import argparse
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import jax.numpy as jnp
import numpy as np

from benchmarks.large import reactor, shaft, state
from benchmarks.linear import boilers
from benchmarks.tables import head, row
from mmdn import Problem, solve
from mmdn.loading.builtins import load_builtin
from mmdn.loading.opening import open_model
from mmdn.settings import Settings
from mmdn.settings.defaults import fill_defaults
from mmdn.strategies.memory import Sizes, estimate_megabytes

Arguments = dict[str, Any]

# The search is long enough to fill the archive's queue.
ONE_ROUND = {"n1": 40, "n2": 2}


def sphere(mu: int, k: int, n: int, **settings: Any) -> Arguments:
    return {"problem": load_builtin("dtlz2", n, k), "mu": mu, **ONE_ROUND, **settings}


def balls(mu: int, k: int, n: int, c: int, **settings: Any) -> Arguments:
    """The lower side of what c balls have in common."""
    centres = abs(np.random.default_rng(0).normal(size=(c, k)))
    centres /= np.linalg.norm(centres, axis=1, keepdims=True)
    problem = Problem(
        lambda x: x[:k] + x[k:] @ x[k:],
        [(-2, 2)] * n,
        inequalities=lambda x: jnp.linalg.norm(x[:k] - centres, axis=1) - 2,
    )
    return {"problem": problem, "mu": mu, **ONE_ROUND, **settings}


def guided(n_rows: int) -> Arguments:
    first = np.linspace(0, 1, n_rows)
    return {"problem": load_builtin("zdt1"), "reference_set": np.c_[first, 1 - np.sqrt(first)], "n1": 3}


def table(n_rows: int, n: int, n_outputs: int, **settings: Any) -> Arguments:
    """Each output is the squared distance from a point of its own. All but the two objectives have a limit."""
    random = np.random.default_rng(0)
    x = random.random((n_rows, n))
    y = ((x[:, None] - random.random((n_outputs, n))) ** 2).mean(axis=2)
    variables = [f"x{at}" for at in range(n)]
    outputs = [f"y{at}" for at in range(n_outputs)]
    problem = {
        "variables": [{"name": name, "lower": 0, "upper": 1} for name in variables],
        "outputs": outputs,
        "objectives": [{"name": f"goal_{name}", "formula": name} for name in outputs[:2]],
        "constraints": [f"{name} <= 0.9" for name in outputs[2:]],
    }
    rows = [dict(zip(variables + outputs, values, strict=True)) for values in np.hstack([x, y]).tolist()]
    return {"problem": problem, "observations": rows, **settings}


JOBS: dict[str, Callable[[], Arguments]] = {
    "hybrid: μ 100, 30 variables": lambda: sphere(100, 2, 30),
    "hybrid: μ 3,000, 5 objectives": lambda: sphere(3000, 5, 14),
    "hybrid: μ 1,000, 20 objectives": lambda: sphere(1000, 20, 29),
    "hybrid: μ 1,000, 8 objectives, even": lambda: sphere(1000, 8, 17, spread="even"),
    "hybrid: μ 1,000, 1,000 variables": lambda: sphere(1000, 2, 1000),
    "hybrid: μ 2,000, 60 variables": lambda: sphere(2000, 3, 60),
    "hybrid: μ 300, 2,000 constraints": lambda: balls(300, 3, 5, 2000),
    "hybrid: 100 variables, 1,000 constraints": lambda: balls(100, 2, 100, 1000),
    "hybrid: 100,000 reference points": lambda: guided(100_000),
    "hybrid: μ 1,000, a wide kernel": lambda: guided(100_000) | {"mu": 1000, "theta": 1, "n2": 1},
    "mmd-newton: μ 1,500, 3 objectives": lambda: sphere(1500, 3, 12, survey=False),
    "search: μ 1,000, 1,000 variables": lambda: sphere(1000, 2, 1000, n2=0),
    "published: μ 333, 30 variables": lambda: sphere(333, 2, 30, variant="published", kernel="gaussian", theta=100),
    "published: μ 1,000, 3 objectives": lambda: sphere(1000, 3, 4, variant="published", kernel="gaussian", theta=100),
    "prediction: 200 rows, 100 outputs": lambda: table(200, 10, 100, suggest=2),
    "prediction: 2,000 rows, 50 variables": lambda: table(2000, 50, 4, suggest=2),
    "linear: a year of hours": lambda: {"problem": boilers(8760, {"lower": 0, "upper": 1}), "mu": 40},
    "sparse: 3,000 variables, 6,000 constraints": lambda: {"problem": state(shaft, 3000)},
    "sparse: 30,000 variables, 20,000 constraints": lambda: {"problem": state(reactor, 30_000)},
}


def read_megabytes(field: str) -> float:
    return int(Path("/proc/self/status").read_text().partition(f"{field}:")[2].split()[0]) / 1024


def measure(name: str) -> tuple[float, float]:
    """The estimate, and the growth until the result is written as JSON."""
    idle = read_megabytes("VmRSS")
    arguments = JOBS[name]()
    solve(**arguments, seed=1).model_dump_json()
    growth = read_megabytes("VmHWM") - idle

    with open_model(arguments.pop("problem")) as model:
        description = model.description
    n_rows = [len(arguments.pop(field, ())) for field in ("reference_set", "observations")]
    return estimate_megabytes(Sizes(description, fill_defaults(Settings(**arguments), description), *n_rows)), growth


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="run only the jobs whose name holds this")
    names = [name for name in JOBS if parser.parse_args().only in name]
    head("Job", "Estimate, MB", "Measured, MB")
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for name, (estimate, growth) in zip(names, pool.map(measure, names), strict=True):
            row(name, f"{estimate:,.0f}", f"{growth:,.0f}")


if __name__ == "__main__":
    main()
