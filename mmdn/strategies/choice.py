"""The one choice of how a job is solved."""

from dataclasses import dataclass

from mmdn.strategies.enumeration import can_enumerate, enumerate_designs
from mmdn.strategies.hybrid import search_alone, solve_hybrid, solve_without_survey
from mmdn.strategies.job import Job
from mmdn.strategies.outcome import Outcome, Solver


@dataclass(frozen=True)
class Strategy:
    """`name` and `reason` are for the user."""

    name: str
    reason: str
    solve: Solver


def choose_strategy(job: Job) -> Strategy:
    """The first that suits the job. Nothing is evaluated."""
    settings = job.settings
    if job.observations is not None:
        reason = "The outputs come from a table, so the front is predicted by models that are fitted to its rows."
        return Strategy("prediction", reason, _predict)
    if can_enumerate(job):
        reason = f"There are only {int(job.model.variables.size):,} designs, so trying all costs less than a search."
        return Strategy("enumeration", reason, enumerate_designs)
    if settings.models and job.means.log:
        reason = f"With {settings.max_evaluations:,} evaluations to spend, fitted models choose where to spend them."
        return Strategy("campaign", reason, _run_campaign)
    if not settings.n2 and settings.rounds == 1 and not settings.region:
        return Strategy("search", "n2 is 0, so the search's own result is returned.", search_alone)
    if settings.variant == "published":
        return Strategy("published", "The paper's Algorithm 1 was asked for.", _solve_as_published)
    if not settings.survey and job.reference_set is None:
        reason = "survey is false, so MMD-Newton alone refines the search's population."
        return Strategy("mmd-newton", reason, solve_without_survey)
    reason = "The functions can be evaluated often, so a search finds the front, which is then refined."
    return Strategy("hybrid", reason, solve_hybrid)


def _solve_on_models(job: Job) -> Outcome:
    """A job on fitted models has neither observations nor a log, so it gets a strategy that evaluates them freely."""
    return choose_strategy(job).solve(job)


# These three load SciPy's optimisers or scikit-learn, which are slow to import.


def _predict(job: Job) -> Outcome:
    from mmdn.strategies.costly.prediction import predict

    return predict(job, _solve_on_models)


def _run_campaign(job: Job) -> Outcome:
    from mmdn.strategies.costly.campaign import run_campaign

    return run_campaign(job, _solve_on_models)


def _solve_as_published(job: Job) -> Outcome:
    from mmdn.strategies.published.refine import solve_as_published

    return solve_as_published(job)
