"""Problems that others wrote, as pymoo ships them, at the same budget for both tools.

python -m benchmarks.public [--seeds N]

mmdn gets them as plain Python, so its derivatives are differences, and each of their calls counts.
"""

import argparse

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.util.ref_dirs import get_reference_directions

from benchmarks.tables import head, row
from mmdn import solve
from mmdn.core.arrays import Array
from mmdn.core.dominance import mark_nondominated
from mmdn.core.frame import Frame
from mmdn.core.indicators import hypervolume

BUDGET = 30_000
# Hypervolumes within this share of each other are level.
LEVEL = 0.002
FAMILIES = {
    "Engineering": [("truss2d", {}), ("welded_beam", {}), ("carside", {})],
    "Classic": [(name, {}) for name in ("kursawe", "bnh", "tnk", "osy", "srn")],
    "CTP": [(f"ctp{number}", {}) for number in range(1, 9)],
    "MW": [(f"mw{number}", {}) for number in range(1, 15)],
    "WFG": [(f"wfg{number}", {"n_var": 12, "n_obj": 2}) for number in range(1, 10)],
}


def shares(name: str, sizes: dict[str, int], seeds: range) -> Array:
    """Our median hypervolume and pymoo's, as shares of that of all the runs' points together."""
    problem, fronts = get_problem(name, **sizes), []
    k = problem.n_obj
    for seed in seeds:
        algorithm = NSGA2(100) if k == 2 else NSGA3(get_reference_directions("das-dennis", k, n_partitions=12))
        ours = solve(problem, mu=algorithm.pop_size, max_evaluations=BUDGET, seed=seed)
        theirs = minimize(problem, algorithm, ("n_eval", BUDGET), seed=seed).F
        fronts += [ours.f if ours.feasible else ours.f[:0], ours.f[:0] if theirs is None else theirs]
    best = (union := np.vstack(fronts))[mark_nondominated(union)]
    frame = Frame.of(best, normalize=True)
    volumes = np.array([hypervolume(frame(f), [1.1] * k) if len(f) else 0.0 for f in (best, *fronts)])
    return np.median(volumes[1:].reshape(-1, 2), axis=0) / volumes[0]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seeds", type=int, default=3)
    seeds = range(1, parser.parse_args().seeds + 1)
    head("Family", "Ahead/level/behind", "Our mean share", "pymoo's", "Behind on")
    for family, problems in FAMILIES.items():
        ours, theirs = np.array([shares(name, sizes, seeds) for name, sizes in problems]).T
        ahead, behind = ours > theirs * (1 + LEVEL), theirs > ours * (1 + LEVEL)
        losses = [f"{problems[i][0]} ({ours[i]:.3f} to {theirs[i]:.3f})" for i in np.flatnonzero(behind)]
        tally = f"{ahead.sum()}/{(~ahead & ~behind).sum()}/{behind.sum()}"
        row(family, tally, f"{ours.mean():.3f}", f"{theirs.mean():.3f}", ", ".join(losses))
