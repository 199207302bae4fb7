"""The defaults of the settings, which depend on the problem and on each other."""

import secrets

from mmdn.problems.description import Description
from mmdn.problems.observations import explain_unfit_for_models
from mmdn.settings import ENOUGH_ROUNDS, SMALL_BUDGET, Settings, usual_mu
from mmdn.settings.conflicts import check_aims, check_method, check_models

# The published variant's shift of the reference set, and the late populations that it starts from.
_PUBLISHED_DELTA = 0.08
_PUBLISHED_POPULATIONS = 4
# The budget of a program, or of a job that asks for models.
_USUAL_RUNS = 100
# Models are smooth and their best rows are known, so these generations and Newton iterations find their front.
_ON_MODELS = {"n1": 40, "n2": 8}


def fill_defaults(
    asked: Settings, problem: Description, *, start_rows: int = 0, normalize: bool = True, has_program: bool = False
) -> Settings:
    """The settings with the defaults for `problem` filled in. Raises InputError if they cannot run on it.

    `theta` and an adaptive `delta` stay open: they are chosen from the front that the search finds.
    """
    predicts = bool(problem.outputs) and not has_program
    settings = _fill_models(asked, problem, predicts, has_program)
    check_models(settings, problem, predicts)
    check_aims(settings, problem)

    is_published = settings.variant == "published"
    names_a_search = any(_is_given(asked, name) for name in ("moea", "n1", "rounds", "engine"))
    defaults = {
        "mu": start_rows if start_rows and settings.n1 == 0 and not settings.survey else usual_mu(problem.n_obj),
        "n2": 5 if is_published else 30 if settings.survey else 15,
        "delta": _PUBLISHED_DELTA if is_published else None,
        "populations": _PUBLISHED_POPULATIONS if is_published else None,
        "engine": "pymoo" if is_published else "batched",
        "strategy": "hybrid" if names_a_search else "auto",
        "normalize": normalize,
        "seed": secrets.randbelow(2**31),
        "rounds": 1 if _asks_for_one_search(settings) else ENOUGH_ROUNDS,
        "spread": "even" if problem.n_obj <= 3 or is_published else "hypervolume",
    }
    left_out = {name: value for name, value in defaults.items() if getattr(settings, name) is None}
    settings = settings.model_copy(update=left_out)
    check_method(settings, problem, has_start=start_rows > 0)
    return settings


def _fill_models(asked: Settings, problem: Description, predicts: bool, has_program: bool) -> Settings:
    """With the default of `models`, and those that follow from it.

    `choose_strategy` cannot decide this, since the service stores these settings and sizes the job before it runs.
    """
    budget = asked.max_evaluations or (_USUAL_RUNS if has_program or (asked.models and not predicts) else None)
    models = asked.models
    if models is None:
        is_unknown = problem.derivatives == "numerical" and problem.nonzeros is None
        is_plain = has_program or (is_unknown and not problem.equalities)
        is_small = budget is not None and budget <= SMALL_BUDGET
        pays = is_plain and is_small and not _asks_for_one_search(asked)
        models = predicts or (pays and explain_unfit_for_models(problem) is None)
    usual = {name: value for name, value in _ON_MODELS.items() if models and not _is_given(asked, name)}
    return asked.model_copy(update={"models": models, "max_evaluations": budget, **usual})


def _asks_for_one_search(settings: Settings) -> bool:
    return _is_given(settings, "n1") or settings.n2 == 0 or not settings.survey or settings.variant == "published"


def _is_given(settings: Settings, name: str) -> bool:
    return name in settings.model_fields_set and getattr(settings, name) is not None
