"""Reliable fronts against a sweep of SLSQP solves with OpenTURNS's FORM inside: accuracy and CPU time.

Each problem's chance of failure reduces to a small quadrature, which judges both sides and gives the true front.
OpenTURNS is optional:

    uv pip install --target PEERS openturns
    PYTHONPATH=PEERS python -m benchmarks.tolerances
"""

import argparse
import re
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from time import process_time
from typing import Any

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from numpy.polynomial.legendre import leggauss
from scipy.optimize import minimize
from scipy.special import log_ndtr, ndtr, ndtri
from threadpoolctl import threadpool_limits

from benchmarks.tables import head, row
from mmdn import solve
from mmdn.core.arrays import Array
from mmdn.files.formula_file import read_formula_file

SWEEP_POINTS = 20
TRUE_POINTS = 150


@dataclass(frozen=True)
class Case:
    """`goals` are both minimised, and `failure` is exact.

    For FORM, the `limits` fail above 0. They are formulas of the `names`, which have the `marginals` of a design.
    """

    formulas: dict[str, Any]
    goals: Callable[[Array], Array]
    failure: Callable[[Array], float]
    bounds: list[tuple[float, float]]
    names: list[str]
    limits: list[str]
    marginals: Callable[[Any, Array], list[Any]]


def make_normal_rule(order: int) -> tuple[Array, Array]:
    points, weights = hermegauss(order)
    return points, weights / weights.sum()


def make_lognormal(ot: Any, mean: float, variation: float) -> Any:
    return ot.LogNormalMuSigma(mean, variation * mean).getDistribution()


def make_tube() -> Case:
    """The example: four quantities of three distributions, and three limits."""
    spec = read_formula_file((Path(__file__).parents[1] / "examples/tube.yaml").read_bytes())
    u, weights = make_normal_rule(16)
    nodes, node_weights = leggauss(60)
    spread = np.sqrt(np.log1p(0.06**2))
    strength = 355 * np.exp(spread * u - spread**2 / 2)
    scale = 100 * np.sqrt(6) / np.pi

    def compute_inertia(diameter: Any, wall: Any) -> Any:
        return np.pi * (diameter**4 - (diameter - 2 * wall) ** 4) / 64

    def goals(x: Array) -> Array:
        diameter, wall = x
        return np.array([7.85e-6 * 1200 * np.pi * wall * (diameter - wall), 1200**3 / 630 / compute_inertia(*x)])

    def failure(x: Array) -> float:
        """The axes are the diameter, a thick enough wall, and the strength. The load has a closed form."""
        diameter = (x[0] + u * 0.5 / 3)[:, None]
        thinnest = (diameter / 50 / x[1] - 1) * 30
        first = np.clip(thinnest, -9, 8)
        v = first + (9 - first) * (nodes + 1) / 2
        masses = (9 - first) / 2 * node_weights * np.exp(-(v**2) / 2) / np.sqrt(2 * np.pi)
        inertia = compute_inertia(diameter, x[1] * (1 + v / 30))[..., None]
        bearable = np.minimum(6.3e6 * inertia / 1200**3, strength * 2 * inertia / 1200 / diameter[..., None])
        overloaded = -np.expm1(-np.exp(np.minimum((1000 - bearable) / scale - np.euler_gamma, 50)))
        return float(weights @ (ndtr(thinnest[:, 0]) + (masses * (overloaded @ weights)).sum(axis=1)))

    def marginals(ot: Any, x: Array) -> list[Any]:
        load = ot.GumbelMuSigma(1000, 100).getDistribution()
        return [ot.Normal(x[0], 0.5 / 3), ot.Normal(x[1], x[1] / 30), load, make_lognormal(ot, 355, 0.06)]

    inertia = "(pi_ * (d^4 - (d - 2*w)^4) / 64)"
    limits = [f"p * 1200^3 / (6.3e6 * {inertia}) - 1", f"p * 600 * d / {inertia} / s - 1", "d / w / 50 - 1"]
    return Case(spec.model_dump(), goals, failure, [(30, 120), (1, 6)], list("dwps"), limits, marginals)


def make_chain() -> Case:
    """Six links carry one load: 13 quantities, and six limits that are all active on the whole front."""
    lengths = np.array([1.0, 2.0, 0.5, 3.0, 1.5, 1.0])
    strengths = np.array([350.0, 500.0, 250.0, 700.0, 420.0, 300.0])
    variations = np.array([0.05, 0.08, 0.12, 0.06, 0.1, 0.15])
    weights_below = np.array([9.0, 7.0, 6.0, 3.0, 1.0, 0.0])
    columns = {"length": lengths, "strength": strengths, "variation": variations, "below": weights_below}
    formulas = {
        "tables": {"links": [{name: float(cells[link]) for name, cells in columns.items()} for link in range(6)]},
        "variables": [
            {"name": "d", "over": ["links"], "lower": 4, "upper": 40},
            {"name": "load", "lower": 5, "upper": 50},
        ],
        "scatter": {
            "d": {"distribution": "lognormal", "sd": "2%"},
            "load": {"distribution": "lognormal", "sd": "10%"},
            "links.strength": {"distribution": "lognormal", "sd": "links.variation * links.strength"},
        },
        "objectives": [
            {"name": "mass", "formula": "6.2e-3 * sum(links.length * d^2)"},
            {"name": "rating", "formula": "-load"},
        ],
        "constraints": ["1000 * (load + links.below) <= links.strength * pi * d^2 / 4"],
    }
    u, weights = make_normal_rule(80)
    of_load, of_size, of_strength = (np.log1p(np.square(variation)) for variation in (0.1, 0.02, variations))

    def failure(x: Array) -> float:
        """Given the load, the links fail independently, and each one's capacity is lognormal."""
        forces = 1000 * (x[6] * np.exp(np.sqrt(of_load) * u[:, None] - of_load / 2) + weights_below)
        middle = np.log(strengths * np.pi * x[:6] ** 2 / 4) - of_size - of_strength / 2
        indices = (middle - np.log(forces)) / np.sqrt(4 * of_size + of_strength)
        return float(weights @ -np.expm1(log_ndtr(indices).sum(axis=1)))

    def marginals(ot: Any, x: Array) -> list[Any]:
        pairs = zip([*x, *strengths], [*[0.02] * 6, 0.1, *variations], strict=True)
        return [make_lognormal(ot, *pair) for pair in pairs]

    names = [*(f"d{link}" for link in range(6)), "p", *(f"s{link}" for link in range(6))]
    limits = [f"ln(4000 * (p + {below}) / (s{link} * pi_ * d{link}^2))" for link, below in enumerate(weights_below)]

    def goals(x: Array) -> Array:
        return np.array([6.2e-3 * lengths @ x[:6] ** 2, -x[6]])

    return Case(formulas, goals, failure, [(4, 40)] * 6 + [(5, 50)], names, limits, marginals)


def sweep(case: Case, failure: Callable[[Array], float], allowed: float, ends: Array, count: int) -> Array:
    """Designs with evenly stepped caps on the second objective, each solved from the one before.

    The front's ends are sought from the two given designs. From far off, the chance is too flat for SLSQP.
    """

    def descend(objective: int, start: Array, cap: float | None = None) -> Array:
        scale = abs(case.goals(start))

        def measure_slack(z: Array) -> list[float]:
            index = -ndtri(np.clip(failure(z * start), 1e-300, 1 - 1e-15))
            return [index + ndtri(allowed), 1.0 if cap is None else (cap - case.goals(z * start)[1]) / scale[1]]

        solution = minimize(
            lambda z: case.goals(z * start)[objective] / scale[objective],
            np.ones(len(start)),
            method="SLSQP",
            bounds=np.clip(np.array(case.bounds) / start[:, None], 0.85, 2),
            constraints={"type": "ineq", "fun": measure_slack},
            options={"ftol": 1e-6, "eps": 1e-4, "maxiter": 30},
        )
        return solution.x * start

    designs = [descend(0, ends[0])]
    last = descend(1, ends[1])
    for cap in np.linspace(case.goals(designs[0])[1], case.goals(last)[1], count)[1:]:
        designs.append(descend(0, designs[-1], cap))
    return np.array(designs)


def estimate_by_form(case: Case) -> Callable[[Array], float]:
    """The chance that any limit fails, from OpenTURNS's FORM for each, as if they failed independently."""
    ot = import_module("openturns")
    ot.Log.Show(ot.Log.NONE)
    # Each limit is given only the quantities that it uses, which is many times quicker.
    used = [[name for name in case.names if name in re.findall(r"\w+", limit)] for limit in case.limits]
    functions = [ot.SymbolicFunction(names, [limit]) for names, limit in zip(used, case.limits, strict=True)]

    def failure(x: Array) -> float:
        marginals = dict(zip(case.names, case.marginals(ot, x), strict=True))
        chances = []
        for names, function in zip(used, functions, strict=True):
            distribution = ot.JointDistribution([marginals[name] for name in names])
            vector = ot.RandomVector(distribution)
            solver = ot.AbdoRackwitz()
            solver.setStartingPoint(distribution.getMean())
            analysis = ot.FORM(solver, ot.ThresholdEvent(ot.CompositeRandomVector(function, vector), ot.Greater(), 0))
            try:
                analysis.run()
                chances.append(analysis.getResult().getEventProbability())
            except RuntimeError:  # A limit so far off that its design point is lost in rounding.
                chances.append(float(function(distribution.getMean())[0] > 0))
        return float(-np.expm1(np.log1p(-np.minimum(chances, 1 - 1e-15)).sum()))

    return failure


def judge(case: Case, x: Array, front: Array, allowed: float) -> tuple[str, str]:
    """How many times as often as allowed the worst design fails, and how far the worst lies behind the front."""
    steps = np.linspace(0, len(front) - 1, 50 * len(front))
    dense = np.column_stack([np.interp(steps, np.arange(len(front)), column) for column in front.T])
    behind = max(((case.goals(design) - dense) / np.ptp(front, axis=0)).min(axis=1).max() for design in x)
    return f"{max(map(case.failure, x)) / allowed:.2f}", f"{round(behind, 4) + 0.0:.2%}"


def time_call(call: Callable[..., Any], *arguments: Any, **keywords: Any) -> tuple[Any, float]:
    began = process_time()
    return call(*arguments, **keywords), process_time() - began


def compare(name: str, case: Case, chances: list[float], seed: int) -> None:
    exact = case.formulas | {"scatter": {}}
    solve(case.formulas, reliability=0.9, n1=5, seed=seed)  # Compiles and imports.
    solve(exact, seed=seed)
    _, nominal_seconds = time_call(solve, exact, seed=seed)
    for allowed in chances:
        result, seconds = time_call(solve, case.formulas, reliability=1 - allowed, seed=seed)
        ends = result.x[[0, -1]]
        front = np.array([case.goals(x) for x in sweep(case, case.failure, allowed, ends, TRUE_POINTS)])
        ours = *judge(case, result.x, front, allowed), f"{seconds:.1f}", f"{seconds / nominal_seconds:.1f}"
        theirs = ("", "", "")
        if find_spec("openturns"):
            x, seconds = time_call(sweep, case, estimate_by_form(case), allowed, ends, SWEEP_POINTS)
            theirs = *judge(case, x, front, allowed), f"{seconds:.1f}"
        row(name, f"{allowed:g}", *ours, *theirs)


if __name__ == "__main__":
    cases = {"tube": make_tube, "chain": make_chain}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--cases", nargs="+", choices=list(cases), default=list(cases))
    parser.add_argument("--allowed", nargs="+", type=float, default=[0.1, 1e-6], help="chances of failure")
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    figures = ("Fails ÷ allowed", "Behind", "Seconds")
    head("Problem", "Allowed", *figures, "÷ nominal", *(f"FORM: {figure.lower()}" for figure in figures))
    with threadpool_limits(1):
        for name in given.cases:
            compare(name, cases[name](), given.allowed, given.seed)
