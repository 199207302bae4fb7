"""How a run shares its evaluations between its stages, and how much effort its rounds may take."""

from contextlib import AbstractContextManager

from mmdn.evaluation.polynomials import MOST_DENSE_VARIABLES
from mmdn.method.run import Run
from mmdn.settings import ENOUGH_ROUNDS, Settings

# The share of the remaining evaluations for a search that a survey follows. Newton steps gain more from the rest.
_SEARCH_SHARE = 0.3
# The same where all variables are discrete, since a local search from a poor front is slower than the evolutionary one.
_DISCRETE_SHARE = 0.85
# Under a small budget the population shrinks until it lasts this many generations, but not below the second size.
_LEAST_GENERATIONS = 25
_LEAST_POPULATION = 10
# A point of the map costs about this many Newton iterations, with those that lead nowhere.
_ITERATIONS_A_POINT = 12
# The fewest points that still show a front's shape.
_LEAST_MAP = 12
# The layout is left so many trials and Newton iterations for each point, but at most this share of the budget.
_LAST_TRIALS = 2
_LAST_ITERATIONS = 3
_LAST_SHARE = 0.3

# Effort is counted, not timed, so that a seed gives one result. Its unit is about 5 µs: one point of a compiled search
# in two objectives. These are the efforts of a point of plain Python or of a simulation, and of a round's own work.
_COSTLY_CALL = 10
_ROUND = 50_000
# One point's Newton iteration counts as the first, plus so much for each variable, constraint and Hessian entry.
_ITERATION = 20
_A_VARIABLE = 3
_A_CONSTRAINT = 6
_AN_ENTRY = 0.1
# No round begins after this much, which is some 25 s. It grows with μ and with the rounds beyond their defaults.
_EFFORT = 6e6
_USUAL_MU = 300


def plan_first_search(run: Run) -> Settings:
    if not run.n2:
        return fit_search(run, run.settings, share=1.0)
    share = _SEARCH_SHARE if run.box.width.any() else _DISCRETE_SHARE
    return fit_search(run, run.settings, share)


def fit_search(run: Run, settings: Settings, share: float = _SEARCH_SHARE) -> Settings:
    """The settings of a search, with fewer generations and then fewer points if it would pass `share` of the budget."""
    allowed = share * run.budget.remaining
    if settings.n1 * run.mu <= allowed:
        return settings
    mu = int(min(run.mu, max(allowed / _LEAST_GENERATIONS, _LEAST_POPULATION)))
    generations = min(settings.n1, int(allowed / mu) + 1)
    return settings.model_copy(update={"mu": mu, "n1": generations})


def count_affordable_points(run: Run, wanted: int) -> int:
    """How many of the points `wanted` for a map the budget can pay for."""
    affordable = run.budget.remaining / (_ITERATIONS_A_POINT * run.meter.iteration_calls)
    return int(min(wanted, max(affordable, _LEAST_MAP)))


def reserve_for_layout(run: Run) -> AbstractContextManager[None]:
    """Within this, the budget ends early enough to leave the last stages what they need."""
    calls_a_point = 1.0
    if run.uses_derivatives:
        calls_a_point = _LAST_TRIALS + _LAST_ITERATIONS * run.meter.iteration_calls
    return run.budget.reserving(int(min(run.mu * calls_a_point, _LAST_SHARE * run.budget.remaining)))


def is_effort_spent(run: Run, rounds_done: int) -> bool:
    """Whether the rounds have had their share of the user's patience. A budget says that there is more of it."""
    if run.settings.max_evaluations or run.settings.max_seconds:
        return False
    evaluator = run.evaluator
    counts = run.meter.evaluations
    n = min(evaluator.n_var, MOST_DENSE_VARIABLES)
    a_call = _COSTLY_CALL if run.meter.model.source.costly else evaluator.n_obj / 2
    an_iteration = _ITERATION + _A_VARIABLE * n + _A_CONSTRAINT * (evaluator.n_ineq + evaluator.n_eq) + _AN_ENTRY * n**2
    effort = counts.f * a_call + counts.jacobian * an_iteration + _ROUND * rounds_done
    return effort > _EFFORT * max(run.mu / _USUAL_MU, 1) * max(run.most_rounds / ENOUGH_ROUNDS, 1)
