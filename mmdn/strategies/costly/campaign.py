"""Spending a small budget on a function or a simulator, batch by batch, where fitted models advise."""

from dataclasses import replace
from math import ceil
from time import perf_counter

import moocore
import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.dominance import select_front
from mmdn.core.effort import MOST_CAMPAIGN_ROWS
from mmdn.evaluation.log import Log
from mmdn.evaluation.model import Means
from mmdn.evaluation.sources.measured import get_formulas
from mmdn.evaluation.surrogates.surrogate import Surrogate, count_lacking_rows
from mmdn.method.adaptive.guard import salvage
from mmdn.method.adaptive.pool import Pool
from mmdn.method.adaptive.rounds import end_round
from mmdn.method.progress import USUAL_SPANS, Spans
from mmdn.method.reference.nets import farthest_first
from mmdn.method.refined import Refined
from mmdn.problems.lab import Lab
from mmdn.problems.observations import Observations
from mmdn.strategies.conclusion import UNCHECKED, conclude
from mmdn.strategies.costly.advice import advise
from mmdn.strategies.costly.bench import Bench
from mmdn.strategies.costly.dispatch import Dispatcher
from mmdn.strategies.costly.feasibility import TableValues
from mmdn.strategies.costly.selection import select_spread, select_wanted
from mmdn.strategies.job import Job
from mmdn.strategies.outcome import Outcome, Solver

# A batch is this share of the runs so far: each run matters less as they grow, and each fit costs more.
_BATCH_SHARE = 0.1
# The models' front needs only so many points for each objective beyond the first, since it just seeds the candidates.
_FRONT_POINTS = 40
# If this many first runs all fail, the fault is taken to be the set-up's, and the budget is spared.
_HOPELESS = 20
# The batches fill the progress bar.
_SPANS: Spans = {**USUAL_SPANS, "search": (0.0, USUAL_SPANS["metrics"][0])}

_NOTHING_UNTRIED = "No untried design was found that meets the known constraints."


def run_campaign(job: Job, solve: Solver) -> Outcome:
    """Every design of the outcome was evaluated. `solve` finds the front of fitted models."""
    log = job.means.log
    assert log, "a campaign reads its runs from the log"
    # A lone first run would leave the other workers idle for all its length.
    pool = Pool.start(job.begin_run(_SPANS, time_first_call=job.workers == 1))
    run = pool.run
    warnings: tuple[str, ...] = ()
    dispatcher = Dispatcher(run, job.workers, log.points)
    with run.surviving():
        if not _spend_budget(job, pool, dispatcher, log, solve):
            warnings = (_NOTHING_UNTRIED,)
    dispatcher.publish()
    if not len(log.table) or not len(pool.archive.best):
        raise run.meter.explain_undefined()

    rounds = (end_round(run, 1, "models", gain=float(len(pool.archive.points) > 0)),)
    best = salvage(run, pool.archive.best[:0], pool.archive)
    front = pool.archive.points
    if len(front) and (job.settings.region or job.reference_set is not None):
        wanted, misses = select_wanted(job, front.f)
        best = front[wanted[select_spread(job, front.f[wanted])]]
        warnings += misses
    refined = Refined(best, "not_refined", warnings=warnings)
    return conclude(run.choose_refinement(), select_front(best, run.mu), refined, UNCHECKED, "models", rounds=rounds)


def _spend_budget(job: Job, pool: Pool, dispatcher: Dispatcher, log: Log, solve: Solver) -> bool:
    """Ask and tell until a limit raises Exhausted. False if no design is left to try."""
    run = pool.run
    box = run.box
    dispatcher.publish()
    given = log.unfinished if job.start is None else np.vstack([log.unfinished, box.encoded(job.start)])
    dispatcher.queue(np.array([x for x, known in zip(given, log.recall(given), strict=True) if known is None]))
    choosing_seconds = 0.0
    while True:
        dispatcher.work(patience=choosing_seconds)
        # The pool's first points give the constraints their units, so it waits for a first plan's worth.
        if not count_lacking_rows(box, log.table):
            dispatcher.publish()
            spent = run.budget.spent
            run.report("search", spent, spent / (spent + run.budget.remaining), pool.archive.best)
        if len(log.table) >= _HOPELESS and log.table.failed.all():
            dispatcher.finish()
            return True
        running = dispatcher.running
        if run.budget.interruption() or run.budget.remaining <= len(running):
            dispatcher.finish()
            raise run.budget.exhausted()

        began = perf_counter()
        table = log.table.without_penalties().with_waiting(box.decoded(running))
        batch = _choose_batch(job, table, job.workers - len(running), solve)
        choosing_seconds = perf_counter() - began
        if not len(batch):
            dispatcher.finish()
            if not len(running):
                return False
        dispatcher.queue(batch)


def _choose_batch(job: Job, table: Observations, n_idle: int, solve: Solver) -> Array:
    """The next points of the box: a whole number of turns for the idle workers, within the budget."""
    description = job.model.description
    budget = job.means.budget
    n_running = int(table.waiting.sum())
    wanted = max(ceil(_BATCH_SHARE * len(table)), count_lacking_rows(job.model.variables, table) - n_running, 1)
    count = int(min(n_idle * ceil(wanted / n_idle), budget.remaining - n_running))
    with job.clock.timing("models"):
        surrogate = Surrogate.fit(
            description, get_formulas(job.model), _thin_table(job, table), job.settings.lab, budget
        )
        bench = Bench.of(surrogate, TableValues.of(surrogate, table), job.settings.lab or Lab(), rounds=False)

    # The models cost nothing to evaluate, but they share the job's time.
    mu = min(_FRONT_POINTS * max(description.n_obj - 1, 1), max(job.mu, _FRONT_POINTS))
    on_models = Job(
        job.model,
        job.settings.model_copy(update={"mu": mu, "max_evaluations": None}),
        Means(mu, replace(budget, max_evaluations=None, spent=0)),
        np.random.default_rng(job.rng.integers(2**31)),
        reference_set=job.reference_set,
    )
    with job.clock.timing("suggestions"):
        return job.model.variables.encoded(advise(on_models, bench, table, count, solve).suggestions)


def _thin_table(job: Job, table: Observations) -> Observations:
    if len(table) <= MOST_CAMPAIGN_ROWS:
        return table
    k, q, _ = job.model.description.sizes
    box = job.model.variables
    shares = box.shares(box.encoded(table.x))
    values = get_formulas(job.model).values(np.hstack([table.x, table.y]))
    values = np.nan_to_num(values, nan=np.inf)
    feasible = table.complete & (values[:, k : k + q] <= 0).all(axis=1)
    ranks = moocore.pareto_rank(np.where(feasible[:, None], values[:, :k], np.inf))
    ranks = np.where(feasible, ranks, len(table))

    good = np.flatnonzero(ranks <= np.sort(ranks)[MOST_CAMPAIGN_ROWS // 2])
    good = good[farthest_first(shares[good], MOST_CAMPAIGN_ROWS // 2)[0]]
    good_first = np.r_[good, np.setdiff1d(np.arange(len(table)), good)]
    kept, _ = farthest_first(shares[good_first], MOST_CAMPAIGN_ROWS, len(good))
    return table[good_first[kept]]
