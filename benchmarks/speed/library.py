"""The solver in process: the Newton step, and how time and memory grow."""

import os
import re
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from timeit import repeat
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from scipy.linalg import block_diag
from threadpoolctl import threadpool_limits

from benchmarks.tables import head, row
from mmdn import Problem, solve
from mmdn.core.frame import Frame
from mmdn.evaluation.evaluator import Evaluator
from mmdn.evaluation.model import Means
from mmdn.loading.problem import get_model
from mmdn.method.mmd.discrepancy import Discrepancy
from mmdn.method.mmd.kernels import Kernel
from mmdn.method.newton.structured import newton_step

REFINEMENT = ("archive", "survey", "reference", "newton", "guard")


def newton_step_against_dense() -> None:
    """No variable is on a bound here, so none drops out of the structured step."""
    mu, n = 100, 30
    problem = Problem(lambda x: (jnp.mean((x - 0.5) ** 2), jnp.mean((x + 0.5) ** 2)), [(-2, 2)] * n)
    evaluator, frame = Evaluator.of(get_model(problem), Means(mu)), Frame(np.zeros(2), np.ones(2))
    on_front = evaluator.values(np.linspace(-0.45, 0.45, mu)[:, None] * np.ones(n))
    discrepancy = Discrepancy(Kernel.of_width("gaussian", 0.008), on_front.f - 0.001)
    points = evaluator.values(on_front.x + 1e-3 * np.random.default_rng(0).normal(size=(mu, n)))

    def structured() -> Any:
        return 4 * newton_step(evaluator, points, frame, discrepancy, np.arange(mu), np.full(mu, 1e12)).solution.step

    derivatives, jacobian = discrepancy.derivatives(points.f), block_diag(*evaluator.jacobians(points.x))
    hessian = jacobian.T @ derivatives.dense().reshape(2 * mu, 2 * mu) @ jacobian
    hessian += block_diag(*evaluator.weighted_hessians(points.x, derivatives.gradient))

    def dense() -> Any:
        return np.linalg.solve(hessian, -derivatives.gradient.ravel() @ jacobian)

    with threadpool_limits(1):
        difference = abs(structured().ravel() - dense()).max() / abs(dense()).max()
        ours, theirs = (min(repeat(step, number=1, repeat=7)) for step in (structured, dense))
    head("Structured, derivatives included, ms", "Dense solve alone, ms", "Ratio", "Relative difference")
    row(f"{1000 * ours:.1f}", f"{1000 * theirs:.0f}", f"{theirs / ours:.0f}", f"{difference:.0e}")


def scaling() -> None:
    head("Job", "Seconds", "Refinement, s", "Δ2", "Peak MB", "Seconds / first", "Refinement / first")
    for problem, setting, values in (
        ("dtlz2", "mu", (300, 3000)),
        ("zdt1", "n_var", (30, 300, 1000)),
        ("zdt1", "n1", (300, 30_000)),
    ):
        runs = [_in_own_process(_measure, problem, {setting: value}) for value in values]
        for value, (seconds, refinement, delta2, megabytes) in zip(values, runs, strict=True):
            ratios = (f"{seconds / runs[0][0]:.1f}", f"{refinement / runs[0][1]:.1f}")
            row(
                f"{problem}, {setting} = {value}",
                f"{seconds:.2f}",
                f"{refinement:.2f}",
                f"{delta2:.4f}",
                megabytes,
                *ratios,
            )


def lone_job() -> None:
    cores = os.sched_getaffinity(0)
    one, every = (_in_own_process(_simulation_seconds, allowed) for allowed in ({min(cores)}, cores))
    head("A costly simulation on one core, s", f"On {len(cores)} cores, s", "Ratio")
    row(f"{one:.1f}", f"{every:.1f}", f"{one / every:.2f}")


def _in_own_process(function: Callable[..., Any], *arguments: Any) -> Any:
    os.environ["PJRT_NPROC"] = "1"  # as in a job process
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def _measure(problem: str, settings: dict[str, int]) -> tuple[float, float, float, int]:
    solve(problem, seed=0, **settings | {"n1": 2, "n2": 1})
    result = solve(problem, seed=1, **{"n1": 300} | settings)
    refinement = sum(result.phases[phase] for phase in REFINEMENT)
    peak_kb = int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0])
    return result.seconds, refinement, result.metrics.delta2, peak_kb >> 10


def _simulation_seconds(cores: set[int]) -> float:
    """A pendulum's swing against its damping, over 5,000 steps."""
    for thread in os.listdir("/proc/self/task"):
        os.sched_setaffinity(int(thread), cores)

    def objectives(x: jax.Array) -> Any:
        def step(state: Any, _: Any) -> Any:
            angle, speed = state
            speed += 0.002 * (-x[0] * speed - x[1] * jnp.sin(angle))
            return (angle + 0.002 * speed, speed), angle**2

        return jax.lax.scan(step, (1.0, 0.0), length=5000)[1].mean(), x @ x

    problem = Problem(objectives, [(0.1, 3)] * 2)
    solve(problem, n1=2, n2=1, seed=0)
    return solve(problem, n1=300, seed=1).seconds
