"""One objective, against SciPy's `differential_evolution` at equal evaluations. The functions run as plain Python."""

import argparse
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import NonlinearConstraint, differential_evolution

import mmdn


@dataclass(frozen=True)
class Case:
    objective: Callable[[Any], Any]
    bounds: list[tuple[float, float]]
    least: float
    limits: Callable[[Any], Any] | None = None
    whole: list[bool] | None = None


def spring_limits(x: Any) -> list[float]:
    d, coil, n = x
    shear = (4 * coil**2 - d * coil) / (12566 * (coil * d**3 - d**4)) + 1 / (5108 * d**2)
    return [1 - coil**3 * n / (71785 * d**4), shear - 1, 1 - 140.45 * d / (coil**2 * n), (d + coil) / 1.5 - 1]


def vessel_cost(x: Any) -> float:
    s, h, r, length = x * [0.0625, 0.0625, 1, 1]
    return 0.6224 * s * r * length + 1.7781 * h * r**2 + 3.1661 * s**2 * length + 19.84 * s**2 * r


def vessel_limits(x: Any) -> list[float]:
    s, h, r, length = x * [0.0625, 0.0625, 1, 1]
    return [0.0193 * r - s, 0.00954 * r - h, 1296000 - np.pi * r**2 * (length + 4 / 3 * r)]


def griewank(x: Any) -> float:
    return 1 + x @ x / 4000 - np.cos(x / np.sqrt(np.arange(1, len(x) + 1))).prod()


CASES = {
    "Spring": Case(
        lambda x: (x[2] + 2) * x[1] * x[0] ** 2, [(0.05, 2), (0.25, 1.3), (2, 15)], 0.01266523, spring_limits
    ),
    "Pressure vessel": Case(
        vessel_cost, [(1, 99)] * 2 + [(10, 200)] * 2, 6059.714335, vessel_limits, [True, True, False, False]
    ),
    "Rosenbrock, 10": Case(lambda x: (100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum(), [(-5, 10)] * 10, 0),
    "Rastrigin, 10": Case(lambda x: (x**2 + 10 - 10 * np.cos(2 * np.pi * x)).sum(), [(-4, 6.2)] * 10, 0),
    "Schwefel, 10": Case(lambda x: -(x * np.sin(np.sqrt(abs(x)))).sum(), [(-500, 500)] * 10, -4189.828873),
    "Griewank, 10": Case(griewank, [(-500, 700)] * 10, 0),
}


def run_ours(case: Case, budget: int, seed: int) -> float:
    def plainly(function: Any) -> Any:
        return function and (lambda x: function(np.asarray(x)))

    problem = mmdn.Problem(
        plainly(case.objective), case.bounds, inequalities=plainly(case.limits), integrality=case.whole
    )
    result = mmdn.solve(problem, max_evaluations=budget, seed=seed)
    return float(result.f[0, 0]) if result.feasible else np.inf


def run_scipy(case: Case, budget: int, seed: int) -> float:
    """Its defaults, but it does not stop early. Its last polish gets evaluations beyond the budget."""
    with warnings.catch_warnings(action="ignore"):
        result = differential_evolution(
            case.objective,
            case.bounds,
            maxiter=budget // (15 * len(case.bounds)) - 1,
            tol=0,
            rng=seed,
            constraints=NonlinearConstraint(case.limits, -np.inf, 0) if case.limits else (),
            integrality=case.whole,
        )
    return float(result.fun)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--budgets", type=int, nargs="+", default=[2000, 20000])
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    print("The median excess over the optimum, as a share of it unless that is 0: ours, then SciPy's")
    for name, case in CASES.items():
        cells = []
        for budget in arguments.budgets:
            values = [[run(case, budget, seed) for seed in range(arguments.seeds)] for run in (run_ours, run_scipy)]
            excess = (np.median(values, axis=1) - case.least) / (abs(case.least) or 1)
            cells.append(", ".join(f"{each:.0e}" for each in excess))
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
