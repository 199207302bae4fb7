"""The one choice of how a job is solved."""

from dataclasses import dataclass, replace

from mmdn.problems.large import TOO_LARGE_TO_SEARCH, suits_descents
from mmdn.problems.python.exactness import has_steps
from mmdn.problems.sparsity.patterns import find_patterns
from mmdn.strategies.enumeration import can_enumerate, enumerate_designs
from mmdn.strategies.hybrid import search_alone, solve_hybrid, solve_without_survey
from mmdn.strategies.job import Job
from mmdn.strategies.outcome import Outcome, Solver
from mmdn.strategies.single import solve_single
from mmdn.strategies.trying import try_designs

# From so many, a search may well miss designs that a proof would find.
_MANY_WHOLE_NUMBERS = 10
# Up to so many, the hybrid's dense Jacobians cost little.
_FEW_CONSTRAINTS = 20
_PROOF_TO_BE_HAD = (
    "The model is linear, so its front could be proved, but this job asks for a search. For the proof, leave out moea, "
    "n1, n2, rounds, engine, survey, variant, strategy, models, reference_set and log."
)
_ROUGH = (
    "The model has abs, max, min, rounding or a condition, on which a descent can get stuck, and it is too large for a "
    "search. Write a kink as a variable with constraints: for abs(e), minimise miss with -miss <= e <= miss."
)


@dataclass(frozen=True)
class Strategy:
    """`name`, `reason` and `warnings` are for the user."""

    name: str
    reason: str
    solve: Solver
    warnings: tuple[str, ...] = ()


def choose_strategy(job: Job) -> Strategy:
    """The first that suits the job. Nothing is evaluated."""
    if job.designs is not None:
        return Strategy("designs", "Designs were given, so they are evaluated as they are.", try_designs)
    if job.observations is not None:
        reason = "The outputs come from a table, so the front is predicted by models that are fitted to its rows."
        return Strategy("prediction", reason, _predict)
    if can_enumerate(job):
        reason = f"There are only {int(job.model.variables.size):,} designs, so trying all costs less than a search."
        return Strategy("enumeration", reason, enumerate_designs)
    if job.model.linearity.form and _leaves_strategy_open(job):
        return Strategy("linear", "The model is proved linear, so HiGHS can prove its front.", _solve_linear)
    return _explain_lack_of_proof(job, _choose_descents(job) or _choose_search(job))


def _choose_descents(job: Job) -> Strategy | None:
    description = job.model.description
    if not (suits_descents(description) and _leaves_strategy_open(job)):
        return None
    structure = job.model.structure
    is_rough = structure.has_kinks or (structure.trace is not None and has_steps(structure.trace.program.jaxpr))
    if description.n_var <= TOO_LARGE_TO_SEARCH and (is_rough or _is_dense_quadratic(job)):
        return None
    reason = f"With {description.n_var:,} continuous variables, descents find the front sooner than a search."
    return Strategy("sparse", reason, _solve_sparse, (_ROUGH,) * is_rough)


def _is_dense_quadratic(job: Job) -> bool:
    """As a portfolio is. The hybrid computes such Hessians only once, and proves the front if they are convex."""
    description = job.model.description
    structure = job.model.structure
    has_few_constraints = description.n_functions - description.n_obj <= _FEW_CONSTRAINTS
    if not (structure.trace and structure.degrees.max() <= 2 and has_few_constraints):
        return False
    patterns = find_patterns(structure.trace.program)
    return patterns is None or patterns.is_dense


def _leaves_strategy_open(job: Job) -> bool:
    return job.settings.leaves_strategy_open and job.reference_set is None and job.means.log is None


def _choose_search(job: Job) -> Strategy:
    settings = job.settings
    if settings.models and job.means.log:
        reason = f"With {settings.max_evaluations:,} evaluations to spend, fitted models choose where to spend them."
        return Strategy("campaign", reason, _run_campaign)
    if not settings.n2 and settings.rounds == 1 and not settings.region:
        return Strategy("search", "n2 is 0, so the search's own result is returned.", search_alone)
    if job.model.description.n_obj == 1:
        reason = "There is one objective, so searches find its basins, and descents their lowest points."
        return Strategy("hybrid", reason, solve_single)
    if settings.variant == "published":
        return Strategy("published", "The paper's Algorithm 1 was asked for.", _solve_as_published)
    if not settings.survey and job.reference_set is None:
        reason = "survey is false, so MMD-Newton alone refines the search's population."
        return Strategy("mmd-newton", reason, solve_without_survey)
    reason = "The functions can be evaluated often, so a search finds the front, which is then refined."
    return Strategy("hybrid", reason, solve_hybrid)


def _explain_lack_of_proof(job: Job, strategy: Strategy) -> Strategy:
    linearity = job.model.linearity
    if linearity.form:
        return replace(strategy, warnings=(_PROOF_TO_BE_HAD,))
    if not linearity.obstacles:
        return strategy
    obstacle = f"The model would be linear, and its front could be proved, but for {' and '.join(linearity.obstacles)}."
    # On continuous variables the search's front is exact too, so there is little to gain.
    is_loss = job.model.variables.discrete.sum() >= _MANY_WHOLE_NUMBERS
    return replace(
        strategy, reason=f"{strategy.reason} {obstacle}", warnings=strategy.warnings + (obstacle,) * bool(is_loss)
    )


def _solve_on_models(job: Job) -> Outcome:
    """A job on fitted models has neither observations nor a log, so it gets a strategy that evaluates them freely."""
    return choose_strategy(job).solve(job)


# These load HiGHS, SciPy's optimisers or scikit-learn, which are slow to import.


def _solve_linear(job: Job) -> Outcome:
    from mmdn.strategies.linear.strategy import solve_linear

    return solve_linear(job)


def _solve_sparse(job: Job) -> Outcome:
    from mmdn.strategies.sparse.strategy import solve_sparse

    return solve_sparse(job)


def _predict(job: Job) -> Outcome:
    from mmdn.strategies.costly.prediction import predict

    return predict(job, _solve_on_models)


def _run_campaign(job: Job) -> Outcome:
    from mmdn.strategies.costly.campaign import run_campaign

    return run_campaign(job, _solve_on_models)


def _solve_as_published(job: Job) -> Outcome:
    from mmdn.strategies.published.refine import solve_as_published

    return solve_as_published(job)
