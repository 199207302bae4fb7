import itertools
import runpy
from contextlib import suppress
from pathlib import Path

import jax
import numpy as np
import pytest
from scipy.integrate import solve_ivp

import mmdn
from mmdn.files.formula_file import read_formula_file
from mmdn.files.table import read_points
from mmdn.files.text import decode
from mmdn.loading.files import load_python
from mmdn.loading.formulas import build_formula_model
from mmdn.results.choice import choose
from tests.support.evaluators import stack_functions

pytestmark = pytest.mark.slow

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_the_spring_grows_a_front_from_its_start_file():
    problem = build_formula_model(read_formula_file((EXAMPLES / "spring.json").read_bytes()))
    start = read_points((EXAMPLES / "spring_start.csv").read_bytes(), problem.description.variables)
    result = mmdn.solve(problem, start=start, n1=0, mu=40, seed=1)
    mass, safety = result.f[result.f[:, 0].argsort()].T
    assert result.feasible
    assert safety[0] == pytest.approx(1.2, abs=0.01) and safety[-1] > 4

    chosen = choose(result, "target", target=[200, None])
    assert chosen.active == ["rate_N_mm <= 21"]
    assert chosen.tradeoffs[0][1] == pytest.approx(np.interp(chosen.f[0], mass, np.gradient(safety, mass)), rel=0.02)


def test_no_stock_spring_of_a_fine_grid_beats_the_front():
    spec = read_formula_file((EXAMPLES / "spring_stock.json").read_bytes())
    result = mmdn.solve(build_formula_model(spec), mu=60, seed=1)
    assert result.feasible and set(result.x[:, 0]) <= set(spec.variables[0].values)
    assert set(result.x[:, 2]) <= set(range(3, 21))

    grid = np.meshgrid(spec.variables[0].values, np.linspace(15, 60, 2000), np.arange(3, 21))
    wire, coil, turns = (axis.ravel() for axis in grid)
    index, rate = coil / wire, 79300 * wire**4 / (8 * coil**3 * turns)
    stress = ((4 * index - 1) / (4 * index - 4) + 0.615 / index) * 3200 * coil / (np.pi * wire**3)
    safety, mass = 0.45 * 2211 / wire**0.145 / stress, 0.00785 * np.pi**2 / 4 * wire**2 * coil * (turns + 2)
    fits = (turns + 2) * wire + 460 / rate <= np.minimum(110, 4 * coil)
    sound = fits & (abs(rate - 20) <= 1) & (abs(index - 8) <= 4) & (safety >= 1.2)
    mass, safety = mass[sound], safety[sound]
    assert all(safety[mass <= weight].max(initial=0) <= ours + 1e-6 for weight, ours in result.f)
    assert result.f[:, 0].min() <= mass.min() and result.f[:, 1].max() >= safety.max()


def test_the_controller_simulates_its_differential_equation():
    problem = load_python(decode((EXAMPLES / "controller.py").read_bytes(), python=True), "controller.py")
    kp, ki, kd = gains = np.array([4.0, 0.7, 3.0])

    def slope(_, state):
        position, speed, force, error_sum = state
        demand = 8 * np.tanh((kp * (1 - position) + ki * error_sum - kd * speed) / 8)
        return [speed, force - 0.8 * speed - position, (demand - force) / 0.2, 1 - position]

    position, _, force, _ = solve_ivp(slope, (0, 8), np.zeros(4), t_eval=np.linspace(0.08, 8, 100), rtol=1e-8).y
    expected = np.sqrt(np.mean(np.square([1 - position, force]), axis=1))
    np.testing.assert_allclose(jax.jit(stack_functions(problem))(gains)[:2], expected, rtol=0.02)


def test_the_pump_reads_its_curves_and_no_design_of_a_grid_beats_its_front(monkeypatch):
    monkeypatch.chdir(EXAMPLES)
    problem = load_python(decode((EXAMPLES / "pump.py").read_bytes(), python=True), "pump.py")
    result = mmdn.solve(problem, mu=30, n1=15, seed=1)
    assert (problem.description.derivatives, result.feasible, len(result.f)) == ("numerical", True, 30)

    model, grid = runpy.run_path("pump.py"), []
    for x in itertools.product(*(np.linspace(*pair, 40) for pair in model["bounds"])):
        with suppress(ValueError):
            grid += [model["objectives"](x)] * int(max(model["inequalities"](x)) <= 0)
    flow, cost = np.array(grid).T
    assert all(cost[flow >= ours].min(initial=np.inf) >= price for ours, price in result.f)
    assert result.f[:, 0].max() >= flow.max() and result.f[:, 1].min() <= cost.min()


def test_the_network_goes_from_the_best_straight_line_to_a_close_fit():
    model = runpy.run_path(str(EXAMPLES / "network.py"))
    result = mmdn.solve(EXAMPLES / "network.py", mu=30, seed=1)
    times, measured = model["TIMES"], model["MEASURED"]
    line = np.polyval(np.polyfit(times, measured, 1), times)
    assert result.f[:, 1].min() < 1e-3
    assert result.f[:, 0].max() == pytest.approx(np.mean((line - measured) ** 2), rel=0.05)
    assert result.f[:, 0].min() < np.mean((np.sin(2.5 * times) - measured) ** 2)

    design = result.choose()
    np.testing.assert_allclose(model["objectives"](design.arrays), design.f)
