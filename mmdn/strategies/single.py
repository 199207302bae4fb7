"""The hybrid for one objective: the same searches and restarts, each followed by descents."""

from dataclasses import dataclass, replace

import numpy as np

from mmdn.core.points import Points
from mmdn.method.adaptive.descent import Yardstick, choose_result, descend, fit_constraint_units, polish, select_best
from mmdn.method.adaptive.neighbours import search_locally
from mmdn.method.adaptive.pool import Pool
from mmdn.method.adaptive.restarts import Restart, list_restarts, solve_afresh
from mmdn.method.adaptive.rounds import end_round
from mmdn.method.adaptive.schedule import Findings, Schedule, Turn
from mmdn.method.allowance import count_affordable_points, is_effort_spent
from mmdn.method.reference.nets import farthest_first
from mmdn.method.refined import Refined, Snapshot
from mmdn.results.result import Round, StopReason
from mmdn.settings import GENERATIONS
from mmdn.strategies.beginning import run_first_search
from mmdn.strategies.conclusion import SETTLED, UNCHECKED_DESIGN, conclude
from mmdn.strategies.job import Job
from mmdn.strategies.outcome import Evidence, Outcome

# Random points that show how much the objective varies.
_SAMPLE = 20
# A search's points that get a descent, for each of its generations, and after the first search.
_SEEDS_A_GENERATION = 0.2
_FIRST_SEEDS = 5
# Values within this share of the objective's size are the same minimum: five digits.
_SAME = 1e-5

_PROVEN = Evidence("proven", "the problem is proved convex, so this minimum is the only one")
_UNSETTLED = Evidence("none", "more rounds may find a better design")
_UNCONFIRMED = Evidence("none", "no independent run reached the same value")


@dataclass(frozen=True)
class _Standing:
    """The pool after the `rounds`. `polished` is its best point after the last descent, which may be exact."""

    pool: Pool
    yardstick: Yardstick
    rounds: tuple[Round, ...] = ()
    polished: Points | None = None
    is_exact: bool = False


def solve_single(job: Job) -> Outcome:
    """No limit or numerical failure loses what was found before it."""
    pool = Pool.start(job.begin_run())
    first = run_first_search(job, pool, early=pool.run.most_rounds > 1 and job.settings.n1 == GENERATIONS)
    first_scaling = pool.scaling
    run = pool.run.choose_refinement()
    if run.uses_derivatives:
        run = run.with_evaluator(run.evaluator.lift_kinks())
    sample = first.population
    with run.surviving():
        sample = first.front.join(run.evaluator.values(run.box.at(run.rng.random((_SAMPLE, run.evaluator.n_var)))))

    standing = _follow_up(_Standing(Pool(run, pool.archive), Yardstick.of(sample)))
    standing, _ = _take_turn(standing, Turn(Restart("first", lambda *_: first.population, False)), _FIRST_SEEDS)
    standing = replace(standing, rounds=(end_round(run, 1, "first", float(len(standing.pool.archive.points) > 0)),))
    if run.most_rounds == 1:
        evidence = UNCHECKED_DESIGN
    elif standing.is_exact and _is_convex(standing.pool):
        evidence = _PROVEN
    else:
        standing, evidence = _run_later_rounds(standing)

    pool = standing.pool
    search_best = pool.scaling.convert(first.front, first_scaling)
    stop_reason: StopReason = "converged" if standing.is_exact else "stalled" if run.uses_derivatives else "not_refined"
    refined = Refined(standing.polished or pool.archive.best, stop_reason, scale=np.array([standing.yardstick.spread]))
    stages = {"search": Snapshot(search_best, first.equivalent)}
    return conclude(pool.run, search_best, refined, evidence, "descent", stages, standing.rounds)


def _is_convex(pool: Pool) -> bool:
    with pool.run.surviving():
        return pool.run.evaluator.polynomials.convex
    return False


def _run_later_rounds(standing: _Standing) -> tuple[_Standing, Evidence]:
    run = standing.pool.run
    restarts = list_restarts(run)
    if run.box.has_many_combinations and not run.box.width.any():
        restarts.append(Restart("independent", _solve_afresh, independent=True))
    schedule = Schedule.start(restarts)
    while not schedule.is_over and not run.setbacks.limit:
        number = len(standing.rounds) + 1
        if number > run.most_rounds or is_effort_spent(run, number - 1, 0):
            break
        turn = schedule.queue[0]
        standing, findings = _take_turn(standing, turn, int(_SEEDS_A_GENERATION * turn.generations))
        standing = replace(
            standing, rounds=(*standing.rounds, end_round(run, number, turn.restart.kind, findings.gain))
        )
        schedule = schedule.record(replace(findings, gain=float(findings.gain > _SAME)))
    if not schedule.is_settled:
        return standing, _UNSETTLED
    return standing, _UNCONFIRMED if run.box.has_many_combinations and not schedule.confirmed_since_gain else SETTLED


def _solve_afresh(pool: Pool, _: int) -> Points:
    fresh = Pool.start(pool.run)
    try:
        solve_afresh(fresh)
    finally:
        if not fresh.archive.is_empty:
            pool.archive.add(fresh.archive.best)
    return fresh.archive.best


def _take_turn(standing: _Standing, turn: Turn, n_seeds: int) -> tuple[_Standing, Findings]:
    """A restart, and descents from so many of its points."""
    pool = standing.pool
    run = pool.run
    yardstick = standing.yardstick
    before = pool.archive.best[:1]
    n_failures = len(run.setbacks.failures)
    reached = before[:0]
    with run.surviving():
        with run.timing("search"):
            reached = _choose_seeds(pool, turn.restart.find(pool, turn.generations).defined, n_seeds)
        if run.uses_derivatives and len(reached):
            with run.timing("newton"):
                reached = descend(run, reached, yardstick)
    if standing.polished is None or yardstick.measure_gain(before, pool.archive.best) > 0:
        standing = _follow_up(standing)

    after = standing.pool.archive.best[:1]
    own_best = select_best(reached)
    confirms = turn.restart.independent and len(own_best) > 0 and yardstick.measure_gain(own_best, after) <= _SAME
    failed = len(run.setbacks.failures) > n_failures or run.setbacks.limit is not None
    return standing, Findings(yardstick.measure_gain(before, after), confirms, failed)


def _choose_seeds(pool: Pool, points: Points, count: int) -> Points:
    """The best of the points, and those that are least like it and each other."""
    points = points[np.lexsort((points.f[:, 0], points.violation))]
    shares = pool.scaling.variables.shares(points.x)
    return points[farthest_first(shares, count_affordable_points(pool.run, count))[0]]


def _follow_up(standing: _Standing) -> _Standing:
    """With the pool's best point brought to its local minimum."""
    pool = standing.pool
    run = pool.run
    yardstick = standing.yardstick
    best = None
    is_exact = False
    with run.timing("newton"), run.surviving():
        if run.uses_derivatives:
            pool = fit_constraint_units(pool)
            best, is_exact = choose_result(pool, polish(pool, yardstick), yardstick)
        elif run.box.has_discrete:
            search_locally(run, pool.archive)
    run.report("search", 0, 1, pool.archive.best)
    return replace(standing, pool=pool, polished=best or pool.archive.best, is_exact=is_exact)
