"""The hybrid: an evolutionary search, rounds that check it, then MMD-Newton on the whole set."""

from functools import partial

from mmdn.core.points import Points
from mmdn.method.adaptive.drafts import finish_draft
from mmdn.method.adaptive.guided import refine_towards
from mmdn.method.adaptive.narrowing import refine_without_survey
from mmdn.method.adaptive.pool import Pool
from mmdn.method.adaptive.refine import refine
from mmdn.method.adaptive.rounds import Exploration, explore
from mmdn.method.allowance import wants_early_front
from mmdn.method.refined import Refined, Snapshot
from mmdn.method.region import refine_within_region
from mmdn.strategies.beginning import run_first_search
from mmdn.strategies.conclusion import SETTLED, UNCHECKED, conclude, try_refinement
from mmdn.strategies.job import Job
from mmdn.strategies.outcome import Evidence, Outcome

_PROVEN = Evidence("proven", "the problem is proved convex, and its front was followed from end to end")
_UNSETTLED = Evidence("none", "more rounds may find a better front")


def solve_hybrid(job: Job) -> Outcome:
    """No limit or numerical failure loses what was found before it."""
    pool = Pool.start(job.begin_run())
    first = run_first_search(job, pool, early=wants_early_front(pool.run))
    pool = Pool(pool.run.choose_refinement(), pool.archive)
    first_scaling = pool.scaling
    # The user's reference set takes the place of the survey, unless there are rounds.
    is_surveyed = job.reference_set is None or pool.run.most_rounds > 1

    def refine_now(pool: Pool) -> Refined:
        population = pool.archive.leaders if is_surveyed else first.population
        return refine_pool(job, pool, population, pool.scaling.convert(first.front, first_scaling))

    exploration = Exploration(pool, rounds=())
    if is_surveyed:
        exploration = explore(pool, first.population, refine_now, first.generations_left)
    pool = exploration.pool
    search_front = pool.scaling.convert(first.front, first_scaling)
    covers_whole_front = job.reference_set is None and not job.settings.region
    finish = partial(finish_draft, exploration.draft, pool, refine_now, covers_whole_front)
    refined = try_refinement(pool, search_front, finish)

    stages = {"search": Snapshot(search_front, first.equivalent)}
    if refined.history and refined.layout:
        stages["survey"] = refined.layout
    last_stage = "newton" if refined.history else "survey"
    evidence = _weigh_evidence(exploration)
    return conclude(pool.run, search_front, refined, evidence, last_stage, stages, exploration.rounds)


def solve_without_survey(job: Job) -> Outcome:
    """The paper's three parts, with our own Newton step."""
    pool = Pool.start(job.begin_run())
    first = run_first_search(job, pool)
    run = pool.run.choose_refinement()
    pool = Pool(run.with_evaluator(run.evaluator.lift_kinks()), pool.archive)
    refined = try_refinement(pool, first.front, lambda: refine_without_survey(pool, first.population, first.front))
    stages = {"search": Snapshot(first.front, first.equivalent)}
    return conclude(pool.run, first.front, refined, UNCHECKED, "newton" if refined.history else "selection", stages)


def search_alone(job: Job) -> Outcome:
    pool = Pool.start(job.begin_run())
    front = run_first_search(job, pool).front
    return conclude(pool.run, front, Refined(front, "not_refined"), UNCHECKED, "search")


def refine_pool(job: Job, pool: Pool, population: Points, search_front: Points, search_again: bool = True) -> Refined:
    """μ points of the pool's front: near the job's reference set, in its region, or else all along it."""
    if job.reference_set is not None:
        return refine_towards(pool, population, search_front, job.reference_set)
    if job.settings.region:
        return refine_within_region(pool, search_front, search_again)
    return refine(pool, search_front)


def _weigh_evidence(exploration: Exploration) -> Evidence:
    if exploration.evidence == "proven":
        return _PROVEN
    if exploration.evidence == "settled":
        return SETTLED
    if exploration.doubt:
        return Evidence("none", exploration.doubt)
    return _UNSETTLED if len(exploration.rounds) > 1 else UNCHECKED
