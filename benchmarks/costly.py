"""What models give where evaluations are few.

python -m benchmarks.costly budgets   hypervolume with models, without, and by pymoo, from 100 to 10,000 evaluations
python -m benchmarks.costly honesty   how often a real run lies within two stated deviations
python -m benchmarks.costly typos     how often a mistyped cell is named, and how often a right one
python -m benchmarks.costly sizes     the time of a batch, by rows and variables
python -m benchmarks.costly fit       our Gaussian process against scikit-learn's
"""

import argparse
import warnings
from collections.abc import Callable
from time import process_time
from typing import Any

import jax
import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem as PymooProblem
from pymoo.optimize import minimize
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel
from threadpoolctl import threadpool_limits

from benchmarks.tables import head, row
from mmdn import Problem, solve
from mmdn.core.arrays import Array
from mmdn.core.frame import Frame
from mmdn.core.indicators import hypervolume
from mmdn.evaluation.sources.measured import get_formulas
from mmdn.evaluation.surrogates.inputs import Inputs
from mmdn.evaluation.surrogates.process import Process
from mmdn.evaluation.surrogates.surrogate import Surrogate
from mmdn.loading.builtins import load_builtin
from mmdn.loading.files import load
from mmdn.problems.builtin.fronts import true_front
from mmdn.problems.observations import Observations, Origins
from mmdn.problems.variables import Variables
from mmdn.strategies.costly.evidence import build_prediction, cross_validate
from mmdn.strategies.costly.feasibility import TableValues

SIZES = {"zdt1": 10, "zdt4": 4, "dtlz2": 7, "osy": None}
BUDGETS = (100, 300, 1000, 3000, 10_000)
SEEDS = (1, 2, 3)
# The noise, over an output's standard deviation, and the number of rows.
TABLES = ((0, 30), (0, 100), (0.05, 100), (0, 0))


class Hidden:
    """A built-in problem behind NumPy, which remembers what it was asked."""

    def __init__(self, name: str, n_var: int | None) -> None:
        inner = load_builtin(name, n_var, None)
        self.described, self.values = inner.description, jax.jit(jax.vmap(inner.source.trace))
        self.k, self.seen = self.described.n_obj, [np.zeros((0, len(self.described.evaluated)))]
        self.front = true_front(name, self.k)

    def __call__(self, x: Array) -> Array:
        self.seen.append(np.array(self.values(np.asarray(x)[None])))
        return self.seen[-1][0]

    def share(self, budget: int) -> float:
        """Of the true front's hypervolume, for the first so many evaluations."""
        values, frame, corner = np.vstack(self.seen)[:budget], Frame.of(self.front, True), [1.1] * self.k
        f = values[(values[:, self.k :] <= 1e-9).all(axis=1), : self.k]
        return hypervolume(frame(f), corner) / hypervolume(frame(self.front), corner) if len(f) else 0.0

    def by_us(self, **settings: Any) -> float:
        """Returns the processor's seconds."""
        limits = (lambda x: self.seen[-1][0, self.k :] + 0 * np.asarray(x)[0]) if self.described.inequalities else None
        problem = Problem(lambda x: self(x)[: self.k], self.described.bounds, inequalities=limits)
        del self.seen[1:]
        began = process_time()
        solve(problem, **settings)
        return process_time() - began

    def by_pymoo(self, budget: int, seed: int) -> None:
        (lower, upper), k, q = np.array(self.described.bounds).T, self.k, len(self.described.inequalities)
        problem = PymooProblem(len(lower), k, n_ieq_constr=q, xl=lower, xu=upper)
        problem._evaluate = lambda x, out: out.update(
            zip("FG", np.split(np.array([*map(self, x)]), [k], 1), strict=True)
        )
        del self.seen[1:]
        minimize(problem, NSGA2(pop_size=int(np.clip(budget / 10, 10, 100))), ("n_eval", budget), seed=seed)

    def as_formulas(self) -> dict[str, Any]:
        names, bounds = self.described.evaluated, zip(self.described.variables, self.described.bounds, strict=True)
        return {
            "variables": [{"name": name, "lower": lower, "upper": upper} for name, (lower, upper) in bounds],
            "outputs": [f"y{index}" for index in range(len(names))],
            "objectives": [{"name": f"goal {index}", "formula": f"y{index}"} for index in range(self.k)],
            "constraints": [f"y{index} <= 0" for index in range(self.k, len(names))],
        }

    def table(self, x: Array, noise: Array | float, rng: np.random.Generator) -> tuple[list[dict], Array]:
        y = np.array(self.values(x))
        y += noise * rng.normal(size=y.shape)
        names = [*self.described.variables, *self.as_formulas()["outputs"]]
        return [dict(zip(names, values, strict=True)) for values in np.hstack([x, y]).tolist()], y

    def rows(self, count: int, noise: Array | float, seed: int, rng: np.random.Generator) -> list[dict]:
        """So many random ones, or for 0 the first 50 that are suggested."""
        rows = self.table(self.random(count, rng), noise, rng)[0] if count else []
        while not count and len(rows) < 50:
            batch = solve(self.as_formulas(), observations=rows, suggest=10, mu=40, seed=seed).suggestions
            rows += self.table(batch, 0, rng)[0]
        return rows

    def random(self, count: int, rng: np.random.Generator) -> Array:
        return Variables.of(self.described).at(rng.random((count, self.described.n_var)))


def budgets(most: int) -> None:
    """Models run once, up to `most`, since their first runs do not depend on the budget. Others have three seeds."""
    head("Problem", "Points chosen by", *(f"{budget:,}" for budget in BUDGETS), "Solver's ms an evaluation")
    for name, n_var in SIZES.items():
        hidden = Hidden(name, n_var)
        seconds = hidden.by_us(models=True, max_evaluations=most, seed=1)
        shares = [f"{hidden.share(budget):.3f}" if budget <= most else "" for budget in BUDGETS]
        row(name, "models", *shares, f"{1000 * seconds / most:.0f}")
        ways: dict[str, Callable[[int, int], Any]] = {
            "search and Newton": lambda budget, seed, h=hidden: h.by_us(
                models=False, max_evaluations=budget, seed=seed
            ),
            "pymoo's NSGA-II": hidden.by_pymoo,
        }
        for way, run in ways.items():
            medians = [np.median([(run(b, seed), hidden.share(b))[1] for seed in SEEDS]) for b in BUDGETS]
            row("", way, *(f"{share:.3f}" for share in medians), "")


def honesty() -> None:
    """Shares within two stated deviations. The front's own points are the hard test, being chosen for looking good."""
    head("Problem", "Noise", "Rows", "Random new points", "The predicted front's points")
    for name, n_var in (SIZES | {"tnk": None}).items():
        hidden = Hidden(name, n_var)
        for share, count in TABLES:
            shares = np.mean([_covered(hidden, share, count, seed) for seed in SEEDS], axis=0)
            row(name, f"{share:.0%}", f"{count} random" if count else "50 suggested", *(f"{s:.0%}" for s in shares))


def _covered(hidden: Hidden, share: float, count: int, seed: int) -> tuple[float, float]:
    rng, formulas = np.random.default_rng(seed), hidden.as_formulas()
    new = hidden.random(200, rng)
    noise = share * np.std(hidden.values(new), axis=0)
    rows = hidden.rows(count, noise, seed, rng)
    front = solve(formulas, observations=rows, mu=40, seed=seed).x
    with load(formulas) as problem:
        table = Observations.of(rows, problem.description)
        surrogate = Surrogate.fit(problem.description, get_formulas(problem), table)
    validated, judged = cross_validate(surrogate, table), TableValues.of(surrogate, table)
    stated = build_prediction(
        surrogate, validated, table, Origins.count(len(table)), judged, np.vstack([new, front]), np.ones(hidden.k)
    )
    within = abs(hidden.table(np.vstack([new, front]), noise, rng)[1] - stated.values) <= 2 * stated.values_std
    return within[: len(new)].mean(), within[len(new) :].mean()


def typos() -> None:
    """Ten tables for each case. The error is a decimal point moved by one place, in a random cell of an objective."""
    head("Problem", "Noise", "Rows", "Right tables with a warning", "Errors that are named")
    for name, n_var in (SIZES | {"tnk": None}).items():
        hidden = Hidden(name, n_var)
        for share, count in TABLES:
            counts = np.sum([_alarms(hidden, share, count, seed) for seed in range(10)], axis=0)
            row(name, f"{share:.0%}", f"{count} random" if count else "50 suggested", *counts)


def _alarms(hidden: Hidden, share: float, count: int, seed: int) -> tuple[bool, bool]:
    def warned(rows: list[dict]) -> str:
        return " ".join(solve(hidden.as_formulas(), observations=rows, mu=10, n1=2, n2=0, seed=seed).warnings)

    rng = np.random.default_rng(seed)
    rows = hidden.rows(count, share * np.std(hidden.values(hidden.random(200, rng)), axis=0), seed, rng)
    false_alarm = "other rows show" in warned(rows)
    wrong, output = rng.integers(len(rows)), f"y{rng.integers(hidden.k)}"
    rows[wrong][output] *= rng.choice([0.1, 10])
    return false_alarm, f"row {wrong + 1} has {output} " in warned(rows)


def sizes() -> None:
    head("Problem", "Variables", "Outputs", "Rows", "Processor's seconds for a batch of 5")
    for name, n_var, count in (("zdt1", 5, 100), ("osy", None, 100), ("dtlz2", 20, 1000), ("dtlz2", 50, 2000)):
        hidden, rng = Hidden(name, n_var), np.random.default_rng(1)
        rows = hidden.table(hidden.random(count, rng), 0, rng)[0]
        solve(hidden.as_formulas(), observations=rows[: hidden.described.n_var + 5], suggest=1, mu=10, seed=1)
        began = process_time()
        solve(hidden.as_formulas(), observations=rows, suggest=5, seed=1)
        row(name, hidden.described.n_var, len(hidden.described.evaluated), count, f"{process_time() - began:.1f}")


def fit() -> None:
    head("Output", "Rows", "Our seconds", "scikit-learn's", "Our median error", "scikit-learn's")
    outputs = {
        "a beam's deflection, 4 variables": (4, lambda x: x[:, 0] ** 2 / (x[:, 1] * x[:, 2] ** 3) + x[:, 3] / 100),
        "waves, 6 variables": (6, lambda x: np.sin(x[:, 0]) * x[:, 1] + np.cos(x[:, 2] + x[:, 3] / 2)),
    }
    for name, (n, function) in outputs.items():
        variables = Variables.of(Problem(lambda x: (x[0], x[1]), [(0.3, 5)] * n).description)
        for count in (100, 400):
            x, new = np.split(variables.at(np.random.default_rng(1).random((count + 1000, n))), [count])
            inputs, began = Inputs.of(variables, x), process_time()
            ours = Process.fit(inputs, inputs.shares(x), function(x))
            between, kernel = (
                process_time(),
                ConstantKernel() * Matern(np.ones(n), nu=2.5) + WhiteKernel(1e-4, (1e-10, 1)),
            )
            with warnings.catch_warnings(action="ignore"):
                theirs = GaussianProcessRegressor(kernel, normalize_y=True).fit(inputs.shares(x), function(x))
            times = f"{between - began:.2f}", f"{process_time() - between:.2f}"
            guesses = ours.warp.back(ours.mean(inputs.shares(new))), theirs.predict(inputs.shares(new))
            row(name, count, *times, *(f"{np.median(abs(guess - function(new))):.2g}" for guess in guesses))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parts: dict[str, Callable[[], None]] = {"honesty": honesty, "typos": typos, "sizes": sizes, "fit": fit}
    parser.add_argument("table", choices=["budgets", *parts])
    parser.add_argument("--most", type=int, default=3000, help="the largest budget for models")
    given = parser.parse_args()
    with threadpool_limits(1):
        parts.get(given.table, lambda: budgets(given.most))()
