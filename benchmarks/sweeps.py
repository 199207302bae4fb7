"""Against a sweep of ε-constraint solves with SLSQP and with IPOPT: the CPU time to the same hypervolume.

The peers get exact, compiled derivatives, scaled variables and objectives, the best of several starts for each end,
and each solution as the next start. Compilation is left out on all sides. IPOPT is optional, and comes with CasADi:

    uv pip install --target PEERS --no-deps casadi
    PYTHONPATH=PEERS python -m benchmarks.sweeps
"""

import argparse
from collections.abc import Callable
from functools import lru_cache
from importlib import import_module
from importlib.util import find_spec
from time import process_time
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from scipy.optimize import minimize
from threadpoolctl import threadpool_limits

from benchmarks.designs import DESIGNS, Design
from benchmarks.tables import head, row
from mmdn import Problem, solve
from mmdn.core.arrays import Array
from mmdn.core.frame import Frame
from mmdn.core.indicators import hypervolume

# A sweep has the same quality at this share of our hypervolume, and takes the fewest of these points that reach it.
SAME, POINTS = 0.999, (50, 70, 100, 140, 200, 400)
# Starts for each end of the front, in a problem of up to so many variables. Larger ones here are convex, and get one.
STARTS, SMALL = 3, 20
# The weight of the other objective at an end, and the violation that counts as none.
TIE, FEASIBLE = 1e-6, 1e-6
# Short work is repeated for this many seconds, since other load on the machine can double one run's time.
PATIENCE = 2


class Slsqp:
    """Minimises weightsᵀf with (f₂ - level) / scale ≤ 0, over the unit box."""

    def __init__(self, design: Design) -> None:
        self.design, (low, high) = design, np.array(design.bounds, float).T
        self.n, self.q = len(low), len(design.inequalities(high)) if design.inequalities else 0
        self.formulas = lambda u: [each for part in design[1:] if part for each in part(low + (high - low) * u)]

        def stacked(u: jax.Array) -> jax.Array:
            return jnp.array(self.formulas(u))

        self.values, self._jacobian = _remembered(stacked), _remembered(jax.jacrev(stacked))

    def __call__(self, start: Array, weights: Array, level: float, scale: float) -> Array:
        values, jacobian, end = self.values, self._jacobian, 2 + self.q
        factors, offsets = np.r_[-1 / scale, -np.ones(self.q)], np.r_[level / scale, np.zeros(self.q)]
        limits = {
            "type": "ineq",
            "fun": lambda u: factors * values(u)[1:end] + offsets,
            "jac": lambda u: factors[:, None] * jacobian(u)[1:end],
        }
        balances = {"type": "eq", "fun": lambda u: values(u)[end:], "jac": lambda u: jacobian(u)[end:]}
        return minimize(
            lambda u: weights @ values(u)[:2],
            start,
            jac=lambda u: weights @ jacobian(u)[:2],
            method="SLSQP",
            bounds=[(0, 1)] * self.n,
            constraints=[limits, balances] if self.design.equalities else [limits],
            options={"ftol": 1e-9, "maxiter": 300},
        ).x


class Ipopt(Slsqp):
    """The same with exact Hessians. Within a sweep, the multipliers and a small barrier carry over too."""

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        casadi = import_module("casadi")
        u, p = casadi.MX.sym("u", self.n), casadi.MX.sym("p", 4)
        first, second, *constraints = self.formulas(u)
        rows = casadi.vertcat((second - p[2]) / p[3], *constraints)
        program = {"x": u, "p": p, "f": p[0] * first + p[1] * second, "g": rows}
        # By default hundreds of variables each pass their bound a little, and the sum fails the check of feasibility.
        cold = {"print_level": 0, "sb": "yes", "bound_relax_factor": 0}
        pushes = dict.fromkeys(["warm_start_bound_push", "warm_start_mult_bound_push", "mu_init"], 1e-8)
        pushes["warm_start_slack_bound_push"] = 1e-8
        self._cold, self._warm = (
            casadi.nlpsol("peer", "ipopt", program, {"ipopt": options, "print_time": False, "expand": self.n <= SMALL})
            for options in (cold, cold | pushes | {"warm_start_init_point": "yes"})
        )
        self._least = np.where(np.arange(rows.numel()) <= self.q, -np.inf, 0)
        self._duals: dict[bytes, dict[str, Any]] = {}

    def __call__(self, start: Array, weights: Array, level: float, scale: float) -> Array:
        duals = self._duals.get(start.tobytes(), {}) if weights[1] == 0 else {}
        given = {"x0": start, "p": [*weights, level, scale], "lbx": 0, "ubx": 1, "lbg": self._least, "ubg": 0}
        found = (self._warm if duals else self._cold)(**given, **duals)
        u = np.clip(found["x"].full().ravel(), 0, 1)
        self._duals = {u.tobytes(): {"lam_x0": found["lam_x"], "lam_g0": found["lam_g"]}}
        return u


def _remembered(function: Callable[[jax.Array], jax.Array]) -> Callable[[Array], Array]:
    """Compiled, and not called again for the objective and each kind of constraint at one point."""
    compiled = jax.jit(function)
    last = lru_cache(1)(lambda point: np.asarray(compiled(np.frombuffer(point))))
    return lambda u: last(u.tobytes())


def sweep(peer: Slsqp, count: int) -> Array:
    """The objectives of the feasible ones among `count` solutions, at even levels of the second."""
    starts = np.random.default_rng(0).random((STARTS, peer.n)) if peer.n <= SMALL else np.full((1, peer.n), 1 / peer.n)
    sizes = np.median([abs(peer.values(u)[:2]) for u in starts], axis=0)

    def feasible(u: Array) -> bool:
        constraints = peer.values(u)[2:]
        return bool(np.r_[constraints, -constraints[peer.q :]].max(initial=0) <= FEASIBLE)

    def end(weights: Array) -> Array:
        found = [peer(u, weights, 1e3 * sizes[1], sizes[1]) for u in starts]
        return min(found, key=lambda u: (not feasible(u), weights @ peer.values(u)[:2]))

    found = [end(weights / sizes) for weights in np.array([[TIE, 1], [1, TIE]])]
    lowest, highest = (peer.values(u)[:2] for u in found)
    extent = abs(highest - lowest)
    for level in np.linspace(highest[1], lowest[1], count)[1:-1]:
        if feasible(u := peer(found[-1], np.array([1 / extent[0], 0]), level, extent[1])):
            found.append(u)
    return np.array([peer.values(u)[:2] for u in found if feasible(u)])


def timed(work: Callable[..., Any], *arguments: Any, **named: Any) -> tuple[Any, float]:
    """The answer, and the least time of as many runs as fit in `PATIENCE`."""
    times: list[float] = []
    while sum(times) < PATIENCE:
        began = process_time()
        answer = work(*arguments, **named)
        times.append(process_time() - began)
    return answer, min(times)


def compare(name: str, peers: list[type[Slsqp]]) -> list[str]:
    design = DESIGNS[name]()
    problem = Problem(design.objectives, design.bounds, inequalities=design.inequalities, equalities=design.equalities)
    solve(problem, n1=10, seed=0)
    (default, default_seconds), (short, short_seconds) = (
        timed(solve, problem, seed=1),
        timed(solve, problem, n1=10, seed=1),
    )
    frame = Frame.of(default.f, normalize=True)

    def share(f: Array) -> float:
        return hypervolume(frame(f), [1.1, 1.1]) / hypervolume(frame(default.f), [1.1, 1.1]) if len(f) else 0

    cells = [f"{default_seconds:.2f}", f"{short_seconds:.2f} ({share(short.f):.4f})"]
    # A count that falls short even with every solution on the front is not worth the minutes of trying it.
    first, second = solve(problem, mu=POINTS[-1], start=default, n1=0, seed=1).f.T
    order, levels = second.argsort(), [np.linspace(second.min(), second.max(), count) for count in POINTS[:-1]]
    hopeless = sum(share(np.c_[np.interp(each, second[order], first[order]), each]) < SAME for each in levels)
    for peer in (kind(design) for kind in peers):
        peer(np.full(peer.n, 1 / peer.n), np.zeros(2), 1e9, 1e9)  # Compiles and loads.
        for count in POINTS[hopeless:]:
            f, seconds = timed(sweep, peer, count)
            if share(f) >= SAME:
                break
        cells.append(f"{seconds:.2f} ({share(f):.4f}, {count} points)")
    return cells


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--problems", nargs="+", choices=DESIGNS, default=list(DESIGNS))
    names, peers = parser.parse_args().problems, [Slsqp, Ipopt] if find_spec("casadi") else [Slsqp]
    jax.config.update("jax_enable_x64", True)
    head("Problem", "Default", "n1 = 10", *(peer.__name__.upper() for peer in peers))
    with threadpool_limits(1):
        for name in names:
            row(name, *compare(name, peers))


if __name__ == "__main__":
    main()
