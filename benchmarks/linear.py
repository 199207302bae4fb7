"""Linear models, beside a plain loop over HiGHS and, if it is installed, pyaugmecon on HiGHS.

python -m benchmarks.linear              # all models
python -m benchmarks.linear roster year  # some of them
"""

import argparse
import contextlib
import importlib.util
import os
import tempfile
from collections.abc import Callable
from time import perf_counter, process_time
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from benchmarks.tables import head, row
from mmdn import solve
from mmdn.loading.opening import open_model
from mmdn.strategies.linear.program import LinearProgram

SAMPLE = 40


def number_rows(count: int, **columns: Any) -> list[dict[str, float]]:
    return [{name: float(values[at]) for name, values in columns.items()} for at in range(count)]


def state(tables: Any, variables: Any, goals: list[str], constraints: list[str], grids: Any = None) -> dict[str, Any]:
    objectives = [{"name": f"f{at}", "formula": formula} for at, formula in enumerate(goals, 1)]
    parts = {"variables": variables, "objectives": objectives, "constraints": constraints}
    return {"tables": tables, "grids": grids or {}, **parts}


def knapsack() -> dict[str, Any]:
    a, b, weight = np.random.default_rng(0).integers(10, 101, (3, 60))
    variables = [{"name": "x", "over": "items", "type": "binary"}]
    limit = f"sum(items.weight * x) <= {weight.sum() // 2}"
    items = number_rows(60, a=a, b=b, weight=weight)
    return state({"items": items}, variables, ["-sum(items.a * x)", "-sum(items.b * x)"], [limit])


def roster() -> dict[str, Any]:
    """Shifts that together cover each of 30 duties."""
    random = np.random.default_rng(0)
    pay, strain = random.integers(20, 200, (2, 150))
    covers = {"over": ["duties", "shifts"], "values": (random.random((30, 150)) < 0.1).astype(int).tolist()}
    tables = {"shifts": number_rows(150, pay=pay, strain=strain), "duties": number_rows(30, need=np.ones(30))}
    variables = [{"name": "x", "over": "shifts", "type": "binary"}]
    goals = ["sum(shifts.pay * x)", "sum(shifts.strain * x)"]
    return state(tables, variables, goals, ["sum(covers * x, shifts) >= duties.need"], {"covers": covers})


def boilers(hours: int, kind: dict[str, Any]) -> dict[str, Any]:
    """Three boilers and a tank heat a district."""
    time = np.arange(hours)
    need = np.round(52 + 22 * np.cos(time * np.pi / 12) + 9 * np.sin(time / 2.3) + 8 * np.cos(time / 500), 1)
    units = {"least": [12, 8, 4], "most": [50, 40, 22], "fuel": [18, 37, 61], "co2": [9, 4, 0.5], "idle": [90, 55, 30]}
    variables = [
        {"name": "heat", "over": ["boilers", "hours"], "lower": 0, "upper": "boilers.most"},
        {"name": "lit", "over": ["boilers", "hours"], **kind},
        *({"name": name, "over": "hours", "lower": 0, "upper": top} for name, top in (("fill", 12), ("draw", 12))),
        {"name": "tank", "over": "hours", "lower": 0, "upper": 50},
    ]
    constraints = [
        "boilers.least * lit <= heat <= boilers.most * lit",
        "sum(heat, boilers) + draw - fill == hours.need",
        "tank == previous(tank, hours) + 0.93 * fill - draw",
    ]
    goals = ["sum(boilers.fuel * heat + boilers.idle * lit)", "sum(boilers.co2 * heat)"]
    return state(
        {"boilers": number_rows(3, **units), "hours": number_rows(hours, need=need)}, variables, goals, constraints
    )


MODELS: dict[str, Callable[[], dict[str, Any]]] = {
    "knapsack": knapsack,
    "roster": roster,
    "day": lambda: boilers(24, {"type": "binary"}),
    "month": lambda: boilers(720, {"lower": 0, "upper": 1}),
    "year": lambda: boilers(8760, {"lower": 0, "upper": 1}),
}


def loop(program: LinearProgram) -> int:
    """Two programs for each point of a whole front, or one for each point of a sample. Gives how many points."""
    rows = LinearConstraint(program.rows, program.row_lower, program.row_upper)
    is_finite = program.is_whole.all()

    def minimise(objective: int, cap: float) -> Any:
        return milp(
            program.costs[objective],
            constraints=[rows, LinearConstraint(program.costs[1 - objective], ub=cap)],
            integrality=program.whole,
            bounds=Bounds(program.lower, program.upper),
            options={"mip_rel_gap": 0} if is_finite else {},
        )

    if not is_finite:
        highest, lowest = program.costs[1] @ minimise(0, np.inf).x, minimise(1, np.inf).fun
        return 1 + sum(minimise(0, cap).success for cap in np.linspace(lowest + 1e-3, highest, SAMPLE)[:-1])
    count = 0
    cap = np.inf
    while (first := minimise(0, cap)).success:
        cap = minimise(1, first.fun + 0.5).fun - 0.5
        count += 1
    return count


def augmecon(program: LinearProgram, n_grid: int) -> int:
    import pyomo.environ as pyo
    from pyaugmecon import PyAugmecon

    model = pyo.ConcreteModel()
    model.x = pyo.Var(
        range(len(program.lower)),
        bounds=lambda _, at: (program.lower[at], program.upper[at]),
        domain=lambda _, at: pyo.Integers if program.whole[at] else pyo.Reals,
    )
    model.rows = pyo.ConstraintList()
    for at, (lower, upper) in enumerate(zip(program.row_lower, program.row_upper, strict=True)):
        entries = program.rows[[at]]
        total = sum(value * model.x[column] for column, value in zip(entries.indices, entries.data, strict=True))
        model.rows.add((None if np.isinf(lower) else lower, total, upper))
    model.obj_list = pyo.ObjectiveList()
    for cost in program.costs:
        model.obj_list.add(sum(cost[at] * model.x[at] for at in np.flatnonzero(cost))).deactivate()

    # pyaugmecon passes its solver options that only Gurobi knows.
    factory = pyo.SolverFactory
    pyo.SolverFactory = lambda *_, **__: _Highs(factory("highs"), program.is_whole.all())
    try:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            peer = PyAugmecon(
                model, {"grid_points": n_grid, "solver_name": "highs", "output_excel": False, "cpu_count": 2}
            )
            peer.solve()
            return len(peer.get_pareto_solutions())
    finally:
        pyo.SolverFactory = factory


class _Highs:
    def __init__(self, solver: Any, is_exact: bool) -> None:
        self.options: dict[str, Any] = {}
        self._solver = solver
        self._solver.options.update({"threads": 1} | ({"mip_rel_gap": 0.0} if is_exact else {}))

    def solve(self, model: Any) -> Any:
        result = self._solver.solve(model, load_solutions=False)
        if len(result.solution):
            model.solutions.load_from(result)
        return result


def measure(work: Callable[..., Any], *arguments: Any, **settings: Any) -> tuple[Any, float, float]:
    """The answer, the seconds on the clock, and those of all processors."""

    def count_busy() -> float:
        return process_time() + sum(os.times()[2:4])

    began, busy = perf_counter(), count_busy()
    answer = work(*arguments, **settings)
    return answer, perf_counter() - began, count_busy() - busy


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("models", nargs="*", default=list(MODELS))
    names = parser.parse_args().models
    solve(boilers(3, {"lower": 0, "upper": 1}))  # The imports are nobody's time.
    head("Model", "Variables", "Points", "Seconds", "Ours over the loop's (processor time)", "Over pyaugmecon's")
    for name in names:
        problem = MODELS[name]()
        with open_model(problem) as model:
            program = LinearProgram.of(model.linearity.form, model.description)
        is_finite = program.is_whole.all()
        result, seconds, busy = measure(solve, problem, mu=1000 if is_finite else SAMPLE, seed=1)
        peers = [measure(loop, program)]
        if importlib.util.find_spec("pyaugmecon") and name != "year":
            n_grid = round(np.ptp(result.f[:, 1]) / abs(program.cost_units[1])) + 1 if is_finite else SAMPLE
            peers.append(measure(augmecon, program, n_grid))
        ratios = [f"{seconds / clock:.2f} ({busy / cpu:.2f}), {count} points" for count, clock, cpu in peers]
        row(
            name,
            f"{len(result.variables):,}",
            len(result.f),
            f"{seconds:.1f}",
            *ratios,
            *["not run"] * (2 - len(peers)),
        )


if __name__ == "__main__":
    main()
