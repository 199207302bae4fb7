"""How a run shares its evaluations between its stages, and how much effort its rounds may take."""

from collections.abc import Iterator
from contextlib import contextmanager

from mmdn.evaluation.evaluator import MOST_DENSE_VARIABLES
from mmdn.method.run import Run
from mmdn.settings import ENOUGH_ROUNDS, Settings

# The share of the remaining evaluations for a search that a survey follows. Newton steps gain more from the rest.
_SEARCH_SHARE = 0.3
# The same where all variables are discrete, since a local search from a poor front is slower than the evolutionary one.
_DISCRETE_SHARE = 0.85
# Under a small budget the population shrinks until it lasts this many generations, but not below this size.
_LEAST_GENERATIONS, _LEAST_POPULATION = 25, 10
# Even an easy problem costs about this many first searches before it has settled.
_ROUNDS_OF_ENUMERATION = 3
# A point of the map costs about this many Newton iterations, with those that lead nowhere. The least map has so many.
_ITERATIONS_A_POINT, _LEAST_MAP = 12, 12
# The layout is left two trials and this many Newton iterations for each point, but at most this share of the budget.
_LAST_ITERATIONS, _LAST_SHARE = 3, 0.3
# Effort is counted, not timed, so that a seed gives one result. Its unit is about 5 µs: one point of a compiled search
# in two objectives. A point of plain Python or of a simulation counts as this many, and a round as the second number.
_COSTLY_CALL, _ROUND = 10, 50_000
# One point's Newton iteration counts as the first, plus so much for each variable, constraint and Hessian entry.
_ITERATION, _A_VARIABLE, _A_CONSTRAINT, _AN_ENTRY = 20, 3, 6, 0.1
# No round begins after this much, which is some 25 s. It grows with μ and with the rounds beyond their defaults.
_EFFORT, _USUAL_MU = 6e6, 300


def can_enumerate(run: Run) -> bool:
    """Whether there are no more points than the rounds would evaluate anyway."""
    evaluator, usual = run.evaluator, run.settings.n1 * run.mu * min(run.rounds, _ROUNDS_OF_ENUMERATION)
    return (
        run.n2 > 0 and evaluator.variables.has_discrete and evaluator.variables.size <= min(usual, evaluator.remaining)
    )


def first_search(run: Run) -> Settings:
    share = _SEARCH_SHARE if run.evaluator.variables.width.any() else _DISCRETE_SHARE
    return fitted(run, run.settings, share if run.n2 else 1.0)


def fitted(run: Run, settings: Settings, share: float = _SEARCH_SHARE) -> Settings:
    """The settings of a search, with fewer generations and then fewer points if it would pass `share` of the budget."""
    allowed = share * run.evaluator.remaining
    if settings.n1 * run.mu <= allowed:
        return settings
    mu = int(min(run.mu, max(allowed / _LEAST_GENERATIONS, _LEAST_POPULATION)))
    return settings.model_copy(update={"mu": mu, "n1": min(settings.n1, int(allowed / mu) + 1)})


def affordable_points(run: Run, wanted: int) -> int:
    """How many of the points `wanted` for a map the budget can pay for."""
    evaluator = run.evaluator
    return int(min(wanted, max(evaluator.remaining / (_ITERATIONS_A_POINT * evaluator.iteration_calls), _LEAST_MAP)))


@contextmanager
def sparing_the_layout(run: Run) -> Iterator[None]:
    """Within this, the budget ends early enough to leave the last stages what they need."""
    evaluator = run.evaluator
    needed = run.mu * (2 + _LAST_ITERATIONS * evaluator.iteration_calls) if run.newton else run.mu
    budget = evaluator.budget
    most = budget.max_evaluations
    if most is not None:
        budget.max_evaluations = most - int(min(needed, _LAST_SHARE * evaluator.remaining))
    try:
        yield
    finally:
        budget.max_evaluations = most


def effort_is_spent(run: Run) -> bool:
    """Whether the rounds have had their share of the user's patience. A budget says that there is more of it."""
    if run.settings.max_evaluations or run.settings.max_seconds:
        return False
    evaluator, counts = run.evaluator, run.evaluator.evaluations
    n = min(evaluator.n_var, MOST_DENSE_VARIABLES)
    iteration = _ITERATION + _A_VARIABLE * n + _A_CONSTRAINT * (evaluator.n_ineq + evaluator.n_eq) + _AN_ENTRY * n**2
    effort = counts.f * (_COSTLY_CALL if evaluator.costly else evaluator.n_obj / 2)
    effort += counts.jacobian * iteration + _ROUND * len(run.log.rounds)
    return effort > _EFFORT * max(run.mu / _USUAL_MU, 1) * max(run.rounds / ENOUGH_ROUNDS, 1)
