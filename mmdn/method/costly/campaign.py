"""Spending a small budget on a function or a program, batch by batch, where models advise."""

from math import ceil

import moocore
import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.dominance import presentable
from mmdn.core.points import Points
from mmdn.evaluation.budget import Budget
from mmdn.evaluation.log import Log
from mmdn.evaluation.models.formulas import Formulas
from mmdn.evaluation.models.modelled import Modelled
from mmdn.evaluation.models.surrogate import Surrogate, rows_lacking
from mmdn.method.adaptive.guard import salvaged
from mmdn.method.adaptive.pool import Pool
from mmdn.method.allowance import can_enumerate
from mmdn.method.costly.advice import advise
from mmdn.method.hybrid import hybrid
from mmdn.method.reference.nets import farthest_first
from mmdn.method.run import Refined, Run
from mmdn.problems.description import Description
from mmdn.problems.observations import Observations

# A batch is this share of the runs so far: each run matters less as they grow, and each fit costs more.
_BATCH_SHARE = 0.1
# The models' front needs only so many points for each objective beyond the first, since it just seeds the candidates.
_FRONT_POINTS = 40
# Models are fitted to at most this many rows: half of them the best, and the others far from those.
_MOST_ROWS = 400
# If this many first runs all fail, the fault is taken to be the set-up's, and the budget is spared.
_HOPELESS = 20


def campaign(
    run: Run, problem: Description, formulas: Formulas, log: Log, workers: int, start: Array | None, aim: Array | None
) -> tuple[Points, Refined]:
    """Like `hybrid`, but every point is one that was evaluated. `log` hears of each, and `aim` is a reference set."""
    if can_enumerate(run):
        return hybrid(run, start, aim)
    evaluator, archive = run.evaluator, Pool.listening_to(run).archive
    run.spans = run.spans | {"search": (0.0, run.spans["metrics"][0])}
    if workers > 1:
        evaluator.on_first_call = None  # A lone first run would leave the other workers idle for all its length.
    with run.surviving():
        with run.timed("evaluation"):
            given = np.vstack([log.points, *([] if start is None else [evaluator.variables.encoded(start)])])
            if len(given):
                evaluator.values(given)
        while len(log.table) < _HOPELESS or not log.table.failed.all():
            evaluator.budget.require(1)
            if not len(x := _next_batch(run, problem, formulas, log.table.without_penalties(), workers, aim)):
                run.log.warnings.append("No untried design was found that meets the known constraints.")
                break
            with run.timed("evaluation"):
                evaluator.values(x)
            spent = evaluator.budget.spent
            run.report("search", spent, spent / (spent + evaluator.remaining), archive.best)
    if not len(log.table) or not len(archive.best):
        raise evaluator.undefined_everywhere()
    run.end_round("models", float(len(archive.points) > 0))
    best = salvaged(run, archive.best[:0], archive)
    return presentable(best, run.mu), Refined(best, "not_refined")


def _next_batch(
    run: Run, problem: Description, formulas: Formulas, table: Observations, workers: int, aim: Array | None
) -> Array:
    evaluator = run.evaluator
    count = max(ceil(_BATCH_SHARE * len(table)), rows_lacking(evaluator.variables, table))
    count = int(min(workers * ceil(count / workers), evaluator.remaining))
    with run.timed("models"):
        surrogate = Surrogate.fitted(problem, formulas, _thinned(run, problem, formulas, table))
    changes = {
        "mu": min(_FRONT_POINTS * (problem.n_obj - 1), max(run.mu, _FRONT_POINTS)),
        "seed": run.rng.integers(2**31),
    }
    budget = evaluator.budget
    on_models = Modelled(surrogate, Budget(None, budget.max_seconds, budget.finish, began=budget.began)).evaluator
    with run.timed("suggestions"):
        inner = Run(on_models, run.settings.model_copy(update=changes | {"max_evaluations": None}), run.signs)
        return advise(inner, surrogate, table, count, reference_set=aim).suggestions


def _thinned(run: Run, problem: Description, formulas: Formulas, table: Observations) -> Observations:
    if len(table) <= _MOST_ROWS:
        return table
    k, shares = problem.n_obj, run.box.shares(run.box.encoded(table.x))
    values = np.nan_to_num(formulas.values(np.hstack([table.x, table.y])), nan=np.inf)
    feasible = table.complete & (values[:, k : k + len(problem.inequalities)] <= 0).all(axis=1)
    ranks = np.where(feasible, moocore.pareto_rank(np.where(feasible[:, None], values[:, :k], np.inf)), len(table))
    good = np.flatnonzero(ranks <= np.sort(ranks)[_MOST_ROWS // 2])
    good = good[farthest_first(shares[good], _MOST_ROWS // 2)[0]]
    order = np.r_[good, np.setdiff1d(np.arange(len(table)), good)]
    return table[order[farthest_first(shares[order], _MOST_ROWS, len(good))[0]]]
