"""Seeded linear models, and their fronts by enumeration or by SciPy's own programs."""

import itertools
from dataclasses import dataclass

import moocore
import numpy as np
from scipy.optimize import linprog

import mmdn


@dataclass
class Linear:
    """Minimise costs @ x subject to rows @ x <= limits."""

    costs: np.ndarray
    rows: np.ndarray
    limits: np.ndarray
    upper: np.ndarray
    whole: np.ndarray

    def state(self):
        def write(row):
            return " + ".join(f"{value!r}*x{at}" for at, value in enumerate(row.tolist()) if value) or "0*x0"

        kinds = np.where(self.whole, "integer", "continuous").tolist()
        return {
            "variables": [
                {"name": f"x{at}", "lower": 0, "upper": top, "type": kinds[at]}
                for at, top in enumerate(self.upper.tolist())
            ],
            "objectives": [{"name": f"f{at}", "formula": write(cost)} for at, cost in enumerate(self.costs)],
            "constraints": [
                f"{write(row)} <= {top!r}" for row, top in zip(self.rows, self.limits.tolist(), strict=True)
            ],
        }

    def solve(self, **settings):
        """With so few evaluations, even a small model is not enumerated."""
        size = np.prod(self.upper + 1.0) if self.whole.all() else 10**6
        result = mmdn.solve(self.state(), **{"seed": 1, "max_evaluations": int(size) - 1} | settings)
        assert result.strategy.name == "linear"
        return result

    def list_whole_numbers(self):
        return np.array(list(itertools.product(*(range(int(top) + 1) for top in self.upper[self.whole]))), float)

    def enumerate_front(self):
        x = self.list_whole_numbers()
        return find_front(x[(x @ self.rows.T <= self.limits + 1e-9).all(axis=1)] @ self.costs.T)

    def measure_lead(self, f):
        """The most by which any design beats f, summed over the objectives in shares of their sizes."""
        sizes = abs(self.costs) @ np.minimum(self.upper, 100)
        costs = self.costs / sizes[:, None]
        best = np.inf
        for numbers in self.list_whole_numbers():
            bounds = np.c_[0 * self.upper, self.upper].astype(float)
            bounds[self.whole] = numbers[:, None]
            answer = linprog(
                costs.sum(0), np.r_[self.rows, costs], np.r_[self.limits, f / sizes + 1e-12], bounds=bounds
            )
            best = min(best, answer.fun if answer.success else np.inf)
        return (f / sizes).sum() - best


def find_front(f):
    """Values that differ only by rounding count as equal."""
    sizes = np.maximum(abs(f).max(axis=0), 1e-300)
    front = f[moocore.is_nondominated(np.round(f / sizes * 3e11 + 0.123))]
    return front[np.lexsort(front.T[::-1])]


def draw_whole(seed, n_obj, kind, n_var=11):
    """A knapsack with a few more rows. `kind` is `whole`, `ties`, `decimals`, `real`, `unlike` or `big_m`."""
    random = np.random.default_rng(seed)
    costs = -random.integers(1, 4 if kind == "ties" else 100, (n_obj, n_var)).astype(float)
    costs[0] *= random.choice([-1, 1], n_var, p=[0.6, 0.4])
    if kind == "decimals":
        costs /= 100
    if kind in ("real", "unlike"):
        costs *= random.uniform(0.5, 1, costs.shape)
    if kind == "unlike":
        costs *= 10.0 ** random.integers(-9, 10, (n_obj, 1))
    upper = np.r_[3, 2, np.ones(n_var - 2)]
    rows = random.integers(0, 30, (2, n_var)).astype(float)
    limits = np.floor(0.6 * rows @ upper)
    if kind == "unlike":
        scales = 10.0 ** random.integers(-6, 9, 2)
        rows, limits = rows * scales[:, None], (limits + 0.5) * scales
    if kind == "big_m":
        gates = np.zeros((2, n_var))
        gates[0, [0, 3, 4]] = gates[1, [1, 5, 6]] = 1
        gates[0, -1] = gates[1, -2] = -(10.0 ** random.integers(6, 10))
        costs[:, -2:] = abs(costs[:, -2:])
        rows, limits = np.r_[rows, gates], np.r_[limits, 0, 0]
    return Linear(costs, rows, limits, upper, np.ones(n_var, bool))


def draw_plants(seed, n_obj, big_m=1e7, n_plants=3):
    """Each plant may make up to 10 once it is opened, at a fee."""
    random = np.random.default_rng(seed)
    costs = np.c_[random.uniform(1, 9, (n_obj, n_plants)), random.uniform(2, 20, (n_obj, n_plants))]
    one = np.eye(n_plants)
    rows = np.r_[np.c_[one, -big_m * one], [np.r_[-np.ones(n_plants), np.zeros(n_plants)]]]
    whole = np.arange(2 * n_plants) >= n_plants
    return Linear(costs, rows, np.r_[np.zeros(n_plants), -12.0], np.where(whole, 1.0, 10.0), whole)


def draw_continuous(seed, n_obj, n_var=12, n_rows=6):
    random = np.random.default_rng(seed)
    rows = random.uniform(0, 1, (n_rows, n_var))
    costs = random.normal(size=(n_obj, n_var)) * 10.0 ** random.integers(-4, 5, (n_obj, 1))
    return Linear(costs, rows, 0.4 * rows.sum(axis=1), np.ones(n_var), np.zeros(n_var, bool))
