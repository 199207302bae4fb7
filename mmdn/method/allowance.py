"""How a run shares its evaluations between its stages, and how much effort its rounds may take."""

from collections.abc import Callable
from contextlib import AbstractContextManager

import numpy as np

from mmdn.evaluation.polynomials import MOST_DENSE_VARIABLES
from mmdn.method.run import Run
from mmdn.settings import ENOUGH_ROUNDS, GENERATIONS, Settings

# The share of the remaining evaluations for a search that a survey follows. Newton steps gain more from the rest.
_SEARCH_SHARE = 0.3
# The same where all variables are discrete, since a local search from a poor front is slower than the evolutionary one.
_DISCRETE_SHARE = 0.85
# The same with orderings, among which annealing and the local search gain far more from an evaluation.
_ORDERINGS_SHARE = 0.1
# Under a small budget the population shrinks until it lasts this many generations, but not below the second size.
_LEAST_GENERATIONS = 25
_LEAST_POPULATION = 10
# A point of the map costs about this many Newton iterations, with those that lead nowhere.
_ITERATIONS_A_POINT = 12
# The layout is left so many trials and Newton iterations for each point, but at most this share of the budget.
_LAST_TRIALS = 2
_LAST_ITERATIONS = 3
_LAST_SHARE = 0.3
# A set is refined between rounds if that takes at most this share of the remaining evaluations.
_DRAFT_SHARE = 0.1
# Costly functions get a first front after so many generations, if the run may have this many rounds, and a Newton
# iteration takes no more than this many calls for a point.
_EARLY_GENERATIONS = 20
_ROUNDS_FOR_AN_EARLY_ONE = 10
_CHEAP_ITERATION = 11
# A small design has two objectives and at most so many variables. So many generations show its survey where to begin.
_SMALL_VARIABLES = 5
_SMALL_GENERATIONS = 50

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


def plan_first_search(run: Run, early: bool) -> Settings:
    """An `early` one has a part of the generations, so that a first front is refined before the rest are run."""
    settings = run.settings
    if early:
        generations = _SMALL_GENERATIONS if is_small_design(run) else _EARLY_GENERATIONS
        settings = settings.model_copy(update={"n1": generations})
    return fit_search(run, settings, _choose_search_share(run, run.budget.remaining))


def wants_early_front(run: Run) -> bool:
    """Whether the first search would take far longer than a refinement, which should then not wait for its end."""
    is_slow = run.meter.model.source.costly and run.settings.n1 > 2 * _EARLY_GENERATIONS
    has_cheap_steps = bool(run.box.width.any()) and run.meter.iteration_calls <= _CHEAP_ITERATION
    return is_small_design(run) or (_has_many_rounds(run) and is_slow and has_cheap_steps)


def is_small_design(run: Run) -> bool:
    """Whether a default job has few variables and cheap exact derivatives, so that its time is mostly overhead."""
    model = run.meter.model
    is_default = run.settings.leaves_strategy_open and run.settings.n1 == GENERATIONS and _has_many_rounds(run)
    is_cheap = model.description.derivatives == "exact" and not model.source.costly and not run.box.has_discrete
    n_free = int(np.count_nonzero(run.box.width))
    return is_default and is_cheap and 0 < n_free <= _SMALL_VARIABLES and run.evaluator.n_obj == 2


def _has_many_rounds(run: Run) -> bool:
    return run.n2 > 0 and run.most_rounds >= _ROUNDS_FOR_AN_EARLY_ONE and run.settings.max_evaluations is None


def watch_search_time(run: Run) -> Callable[[], bool]:
    """A function that says when a search which begins now has had its share of `max_seconds`."""
    budget = run.budget
    seconds = budget.seconds_left

    def is_over() -> bool:
        if budget.max_seconds is None:
            return False
        share = _choose_search_share(run, run.meter.affordable_calls)
        return share < 1 and budget.seconds_left < (1 - share) * seconds

    return is_over


def _choose_search_share(run: Run, calls: float) -> float:
    """The first search gets all of so many `calls` unless what would be left can pay for something better."""
    if not run.n2:
        return 1.0
    if run.box.permutations and run.most_rounds > 1:
        return _ORDERINGS_SHARE
    if not run.box.width.any():
        return _DISCRETE_SHARE
    if run.settings.survey:
        needed = (run.evaluator.n_obj + 1) * _ITERATIONS_A_POINT * run.meter.iteration_calls
    else:
        needed = run.mu * _LAST_ITERATIONS * run.meter.iteration_calls
    return _SEARCH_SHARE if needed <= (1 - _SEARCH_SHARE) * calls else 1.0


def fit_search(run: Run, settings: Settings, share: float = _SEARCH_SHARE) -> Settings:
    """The settings of a search, with fewer generations and then fewer points if it would pass `share` of the budget."""
    allowed = share * run.budget.remaining
    size = run.population_size
    generations = settings.n1
    if generations * size > allowed:
        size = int(min(size, max(allowed / _LEAST_GENERATIONS, _LEAST_POPULATION)))
        generations = min(generations, int(allowed / size) + 1)
    return settings.model_copy(update={"mu": size, "n1": generations})


def count_affordable_points(run: Run, wanted: int) -> int:
    """How many of the points `wanted` for a map the budget can pay for. The least map has its ends, and one more."""
    affordable = run.meter.affordable_calls / (_ITERATIONS_A_POINT * run.meter.iteration_calls)
    return int(min(wanted, max(affordable, run.evaluator.n_obj + 1)))


def reserve_for_layout(run: Run, seconds: float | None = None) -> AbstractContextManager[None]:
    """Within this, the budget ends early enough to leave the last stages what they need, which may be `seconds`."""
    budget = run.budget
    calls = min(_count_last_calls(run), _LAST_SHARE * budget.remaining)
    if run.mu * run.meter.iteration_calls > calls:  # not one Newton iteration could be paid for
        calls = min(calls, _LAST_TRIALS * run.mu)
    most_seconds = _LAST_SHARE * max(budget.seconds_left, 0) if run.uses_derivatives else 0
    return budget.reserving(int(calls), most_seconds if seconds is None else min(seconds, most_seconds))


def can_afford_draft(run: Run) -> bool:
    return _count_last_calls(run) <= _DRAFT_SHARE * run.budget.remaining


def _count_last_calls(run: Run) -> float:
    if not run.uses_derivatives:
        return run.mu
    return run.mu * (_LAST_TRIALS + _LAST_ITERATIONS * run.meter.iteration_calls)


def is_effort_spent(run: Run, rounds_done: int, on_drafts: float) -> bool:
    """Whether the rounds have had their share of the user's patience. A budget says that there is more of it.

    The effort `on_drafts` found nothing, and so does not count against them.
    """
    if run.settings.max_evaluations or run.settings.max_seconds:
        return False
    effort = measure_effort(run) - on_drafts + _ROUND * rounds_done
    return effort > _EFFORT * max(run.mu / _USUAL_MU, 1) * max(run.most_rounds / ENOUGH_ROUNDS, 1)


def measure_effort(run: Run) -> float:
    """That of all evaluations so far."""
    evaluator = run.evaluator
    counts = run.meter.evaluations
    n = min(evaluator.n_var, MOST_DENSE_VARIABLES)
    n_constraints = evaluator.n_ineq + evaluator.n_eq
    a_call = _COSTLY_CALL if run.meter.model.source.costly else evaluator.n_obj / 2
    an_iteration = _ITERATION + _A_VARIABLE * n + _A_CONSTRAINT * n_constraints + _AN_ENTRY * n**2
    return counts.f * a_call + counts.jacobian * an_iteration
