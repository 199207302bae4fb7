"""Large smooth models: against a warm-started sweep of IPOPT or L-BFGS, as they grow, and by each sparse solver.

python -m benchmarks.large peers     # needs casadi
python -m benchmarks.large growth
python -m benchmarks.large solvers   # needs piqp

Times are processor seconds, and include compiling. Each of our runs has a process of its own.
"""

import argparse
import multiprocessing
import os
import resource
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from time import process_time
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from scipy import sparse
from scipy.optimize import minimize
from scipy.sparse.linalg import splu

from benchmarks.tables import head, row
from mmdn import Problem, solve

# Each model is written once: it takes a size and the functions `total` and `join`, of JAX or of CasADi.
Stated = tuple[Callable[..., Any], Callable[..., Any], bool, list[tuple[float, float]]]


def shaft(size: int, total: Any, join: Any) -> Stated:
    """A shaft's diameters: volume against twist, with limits on stress and on taper."""
    torque = 1.5 - np.linspace(0, 1, size) ** 2

    def objectives(d: Any) -> Any:
        return join(total(d**2) / size, total(torque / d**4) / size)

    def limits(d: Any) -> Any:
        return join(0.3 * torque / d**3 - 1, (d[:-1] - d[1:]) * size - 0.25)

    return objectives, limits, False, [(0.2, 1.6)] * size


def reactor(size: int, total: Any, join: Any) -> Stated:
    """A batch reactor's heating: energy against what is left unconverted, with its balances as equalities."""
    steps = size // 3
    step = 5 / steps

    def objectives(x: Any) -> Any:
        return join(step * total(x[2 * steps :] ** 2), step * total(x[:steps]))

    def balances(x: Any) -> Any:
        left, heat, power = x[:steps], x[steps : 2 * steps], x[2 * steps :]
        reacted = left - join(1.0, left[:-1]) + step * left * (0.1 + heat**2)
        return join(reacted, heat - join(0.0, heat[:-1]) - step * (power - 0.5 * heat))

    return objectives, balances, True, [(0, 1)] * steps + [(0, 1.5)] * steps + [(0, 2)] * steps


def state(model: Callable[..., Stated], size: int) -> Problem:
    objectives, constraints, are_equal, bounds = model(size, jnp.sum, lambda *parts: jnp.hstack(parts))
    return Problem(objectives, bounds, **{"equalities" if are_equal else "inequalities": constraints})


def run_ours(model: Callable[..., Stated], size: int) -> tuple[np.ndarray, bool, float, float]:
    """The objectives, whether they settled, the seconds, and the megabytes beyond the idle runtime."""
    idle = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    began = process_time()
    result = solve(state(model, size), seed=1)
    seconds = process_time() - began
    return result.f, bool(result.settled), seconds, (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - idle) / 1024


def run_apart(function: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def sweep_ipopt(model: Callable[..., Stated], size: int, caps: np.ndarray) -> tuple[np.ndarray, float]:
    """The least second objective under each cap on the first, each from the last one's solution."""
    import casadi

    began = process_time()
    objectives, constraints, are_equal, bounds = model(size, casadi.sum1, casadi.vertcat)
    x = casadi.SX.sym("x", len(bounds))
    f, g = objectives(x), constraints(x)
    program = {"x": x, "f": f[1], "g": casadi.vertcat(f[0], g)}
    quiet = {"print_level": 0, "sb": "yes", "tol": 1e-8}
    warm = {"warm_start_init_point": "yes", "mu_init": 1e-7}
    solvers = [
        casadi.nlpsol("s", "ipopt", program, {"print_time": False, "ipopt": quiet | more}) for more in ({}, warm)
    ]
    lower, upper = np.array(bounds, float).T
    floor = np.r_[-np.inf, np.full(g.shape[0], 0 if are_equal else -np.inf)]
    start = {"x0": (lower + upper) / 2}
    least = []
    for cap in caps:
        end = solvers[bool(least)](lbx=lower, ubx=upper, lbg=floor, ubg=np.r_[cap, np.zeros(g.shape[0])], **start)
        start = {"x0": end["x"], "lam_x0": end["lam_x"], "lam_g0": end["lam_g"]}
        least.append(float(end["f"]))
    return np.array(least), process_time() - began


def make_network(width: int) -> tuple[Callable[..., Any], list[tuple[float, float]]]:
    """One hidden layer that fits noisy data: its error against the size of its weights."""
    random = np.random.default_rng(0)
    inputs = random.normal(size=(300, 8))
    wanted = np.sin(inputs[:, 0]) + inputs[:, 1] * inputs[:, 2] + 0.3 * random.normal(size=300)

    def objectives(x: Any) -> Any:
        layers = x.reshape(10, width)
        error = jnp.mean((jnp.tanh(inputs @ layers[:8] + layers[8]) @ layers[9] - wanted) ** 2)
        return jnp.array([error + 2e-3 * x @ x, x @ x])

    return objectives, [(-3, 3)] * (10 * width)


def run_ours_on_network(width: int) -> tuple[np.ndarray, float]:
    began = process_time()
    return solve(Problem(*make_network(width)), seed=1).f, process_time() - began


def sweep_lbfgs(width: int, weights: np.ndarray) -> tuple[np.ndarray, float]:
    began = process_time()
    objectives, bounds = make_network(width)
    merit = jax.jit(jax.value_and_grad(lambda x, weight: objectives(x) @ jnp.array([1, weight])))
    x = np.random.default_rng(1).normal(0, 0.3, len(bounds))
    least = []
    for weight in weights:
        end = minimize(merit, x, (weight,), jac=True, bounds=bounds)
        x = end.x
        least.append(end.fun)
    return np.array(least), process_time() - began


def compare_with_peers() -> None:
    head("Model", "Variables", "Peer", "Our seconds", "Of the peer's time", "Behind the peer")
    for size in 300, 3000, 9000:
        for model in shaft, reactor:
            f, _, seconds, _ = run_apart(run_ours, model, size)
            f = f[::-1]
            least, theirs = sweep_ipopt(model, size, f[:, 0] + 1e-9)
            behind = np.quantile(f[:, 1] - least, 0.97) / np.ptp(f[:, 1])
            row(model.__name__, size, "IPOPT", f"{seconds:.1f}", f"{seconds / theirs:.2f}", f"{behind:.0e}")
    weights = np.geomspace(1e-4, 0.1, 100)
    for width in 16, 200:
        f, seconds = run_apart(run_ours_on_network, width)
        least, theirs = run_apart(sweep_lbfgs, width, weights)
        behind = np.median((f[:, :1] + f[:, 1:] * weights).min(axis=0) / least) - 1
        row("network", 10 * width, "L-BFGS", f"{seconds:.1f}", f"{seconds / theirs:.2f}", f"{behind:+.1%}")


def show_growth() -> None:
    head("Model", "Variables", "Points", "Settled", "Seconds", "MB")
    for model, sizes in (shaft, (300, 3000, 30_000)), (reactor, (300, 3000, 30_000, 100_000)):
        for size in sizes:
            f, is_settled, seconds, megabytes = run_apart(run_ours, model, size)
            row(model.__name__, size, len(f), is_settled, f"{seconds:.1f}", f"{megabytes:.0f}")


def compare_solvers(size: int = 9000, repeats: int = 5) -> None:
    """One Newton system: a band of equalities, and one dense row."""
    import piqp
    import qdldl

    rng = np.random.default_rng(0)
    hessian = sparse.diags_array(rng.uniform(0.1, 1, size), format="csc")
    band = sparse.diags_array([1.0, -1, 0.1], offsets=[0, 1, size // 3], shape=(2 * size // 3, size))
    jacobian = sparse.vstack([band, np.ones((1, size))], format="csc")
    shift = -1e-8 * sparse.eye_array(jacobian.shape[0])
    matrix = sparse.block_array([[hessian, jacobian.T], [jacobian, shift]], format="csc")
    upper = sparse.triu(matrix, format="csc")
    right = rng.normal(size=matrix.shape[0])
    factors = qdldl.Solver(upper, upper=True)
    program = piqp.SparseSolver()
    program.setup(sparse.csc_matrix(hessian), -right[:size], sparse.csc_matrix(jacobian), right[size:])
    ways = {
        "QDLDL": lambda: (factors.update(upper, upper=True), factors.factors(), factors.solve(right)),
        "SuperLU": lambda: splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0).solve(right),
        "PIQP": program.solve,
    }
    head("Solver", "Milliseconds")
    for name, way in ways.items():
        began = process_time()
        for _ in range(repeats):
            way()
        row(name, f"{1000 * (process_time() - began) / repeats:.1f}")


if __name__ == "__main__":
    parts = {"peers": compare_with_peers, "growth": show_growth, "solvers": compare_solvers}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", choices=parts)
    os.environ |= {"OPENBLAS_NUM_THREADS": "1", "MMDN_CACHE_DIR": "off"}
    parts[parser.parse_args().part]()
