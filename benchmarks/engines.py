"""Is the batched engine as good as pymoo's? Prints Δ2 of the search alone over several seeds, as a Markdown table.

python benchmarks/engines.py --problems zdt1 dtlz2 --moeas nsga2 --seeds 10
"""

import argparse

import moocore
import numpy as np
from scipy.stats import mannwhitneyu

from mmdn.core.indicators import delta_p
from mmdn.evaluation.evaluator import Evaluator
from mmdn.evaluation.model import Means
from mmdn.loading.builtins import load_builtin
from mmdn.method.search import search
from mmdn.problems.builtin.catalog import BUILTINS
from mmdn.problems.builtin.fronts import true_front
from mmdn.settings import Settings
from mmdn.settings.defaults import fill_defaults

PAPERS_PROBLEMS = [f"zdt{number}" for number in range(1, 5)] + [f"dtlz{number}" for number in range(1, 8)]
MOEAS = ["nsga2", "nsga3", "moead"]
SIGNIFICANCE = 0.05


def delta2(id: str, settings: Settings, seed: int) -> float:
    """Δ2 of the last population's feasible, non-dominated points."""
    problem, front = load_builtin(id), true_front(id)
    settings = fill_defaults(settings, problem.description)
    last = search(
        Evaluator.of(problem, Means(settings.mu)), settings, np.random.default_rng(seed), None, lambda *_: None
    )
    feasible = last.f[last.violation == 0]
    scale = np.ptp(front, axis=0) if BUILTINS[id].normalize else 1
    return delta_p(moocore.filter_dominated(feasible) / scale, front / scale) if len(feasible) else np.inf


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    scored = [id for id, entry in BUILTINS.items() if entry.has_front]
    parser.add_argument("--problems", nargs="+", choices=scored, default=PAPERS_PROBLEMS, metavar="ID")
    parser.add_argument("--moeas", nargs="+", choices=MOEAS, default=MOEAS)
    parser.add_argument("--seeds", type=int, default=10, help="how many")
    parser.add_argument("--mu", type=int, help="default: 100 for two objectives, else 300")
    parser.add_argument("--generations", type=int, default=300)
    args = parser.parse_args()

    print("| MOEA | Problem | batched | pymoo | p | batched is |\n|---|---|--:|--:|--:|---|")
    for moea in args.moeas:
        for id in args.problems:
            if moea == "moead" and BUILTINS[id].default.constrained:
                print(f"| {moea} | {id} | | takes no constraints | | |")
                continue
            ours, theirs = (
                [
                    delta2(id, Settings(moea=moea, engine=engine, mu=args.mu, n1=args.generations), seed)
                    for seed in range(1, args.seeds + 1)
                ]
                for engine in ("batched", "pymoo")
            )
            test = mannwhitneyu(ours, theirs)
            verdict = "better" if test.statistic < args.seeds**2 / 2 else "worse"
            print(
                f"| {moea} | {id} | {np.median(ours):.4f} | {np.median(theirs):.4f} | {test.pvalue:.4f} "
                f"| {verdict if test.pvalue < SIGNIFICANCE else 'level'} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
