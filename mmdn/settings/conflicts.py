"""Refusing settings that do not suit the problem, or each other. Each check raises InputError."""

from mmdn.core.errors import InputError
from mmdn.problems.description import Description
from mmdn.problems.lab import Lab
from mmdn.problems.observations import explain_unfit_for_models
from mmdn.settings import Settings


def check_models(settings: Settings, problem: Description, predicts: bool) -> None:
    """For settings whose `models` is decided. A job `predicts` if its outputs come from a table alone."""
    if settings.suggest and not predicts:
        message = 'suggest is for a problem with variables, and "outputs" that you measure yourself.'
        raise InputError(message, field="suggest")
    if predicts and not settings.models:
        raise InputError("Only models can give the outputs of this problem. Leave models out.", field="models")
    if predicts and settings.max_evaluations:
        message = "A job on observations runs nothing. Leave max_evaluations out, and give suggest for a batch."
        raise InputError(message, field="max_evaluations")
    if settings.models and (fault := explain_unfit_for_models(problem)):
        raise InputError(fault, field="problem")
    if settings.lab:
        _check_lab(settings.lab, problem, bool(settings.models), predicts)


def check_aims(settings: Settings, problem: Description) -> None:
    """What is asked of the front, before the defaults are filled in."""
    if problem.n_obj == 1:
        _refuse_what_needs_a_front(settings)
    if settings.region:
        settings.region.check(problem)
    if settings.reliability:
        _check_reliability(settings, problem)


def check_method(settings: Settings, problem: Description, has_start: bool) -> None:
    """How the front is to be found, once the defaults are filled in."""
    is_published = settings.variant == "published"
    if settings.n1 == 0 and not has_start:
        raise InputError("With n1 = 0 there is no search. Give points to start from, or raise n1.", field="n1")
    if settings.n1 and problem.constrained and (settings.engine, settings.moea) == ("pymoo", "moead"):
        raise InputError(
            "pymoo's MOEA/D does not take constraints. Set engine to 'batched', or choose another moea.",
            field="engine",
        )
    if (corner := settings.hypervolume_reference) and len(corner) != problem.n_obj:
        raise InputError(
            f"hypervolume_reference has {len(corner)} values, but the problem has {problem.n_obj} objectives.",
            field="hypervolume_reference",
        )
    if is_published and settings.models and problem.outputs and not settings.max_evaluations:
        message = "The published variant must evaluate its problem, but these outputs are measured. Leave variant out."
        raise InputError(message, field="variant")
    for field, only in (("rounds", 1), ("spread", "even"), ("region", None), ("models", False)):
        if is_published and getattr(settings, field) != only:
            message = f"The published variant has {field} = {only!r}. Leave it out, or use the adaptive variant."
            raise InputError(message, field=field)
    for field, only in (("rounds", 1), ("region", None)):
        if not settings.survey and getattr(settings, field) != only:
            raise InputError(f"{field} needs the survey. Leave out either {field} or survey.", field=field)
    if settings.populations and not is_published:
        raise InputError("populations is for the published variant. Leave it out.", field="populations")
    if is_published and problem.has_discrete:
        message = "The published variant needs continuous variables, but some are discrete. Use the adaptive one."
        raise InputError(message, field="variant")
    if settings.engine == "pymoo" and problem.has_permutations:
        raise InputError("Only the batched engine has operators for orderings. Leave engine out.", field="engine")
    if is_published and settings.n2:
        _check_published_size(problem, settings.mu or 1)


def _refuse_what_needs_a_front(settings: Settings) -> None:
    for field, is_asked in (
        ("region", settings.region is not None),
        ("hypervolume_reference", settings.hypervolume_reference is not None),
        ("variant", settings.variant == "published"),
        ("engine", settings.engine == "pymoo"),
        ("survey", not settings.survey),
    ):
        if is_asked:
            raise InputError(f"This {field} is for a front, but there is one objective. Leave it out.", field=field)


def _check_reliability(settings: Settings, problem: Description) -> None:
    if not problem.scatter:
        message = "reliability needs something that scatters. Give the problem a scatter, or leave reliability out."
    elif not problem.inequalities:
        message = "reliability is the chance that the inequalities hold, and this problem has none. Leave it out."
    elif settings.models:
        message = "reliability takes far more evaluations than models are for. Leave out models and max_evaluations."
    else:
        return
    raise InputError(message, field="reliability")


def _check_lab(lab: Lab, problem: Description, models: bool, predicts: bool) -> None:
    if not models and lab != Lab():
        raise InputError("lab is for runs that models choose, and here none do. Leave it out.", field="lab")
    for field in ("per_batch", "candidates"):
        if getattr(lab, field) and not predicts:
            message = f"{field} is for runs that you make yourself, and give as observations. Leave it out."
            raise InputError(message, field=f"lab.{field}")
    lab.check(problem)


def _check_published_size(problem: Description, mu: int) -> None:
    """The published variant forms dense matrices. These sizes keep them within about 2 GB."""
    n = problem.n_var
    for what, size, limit in (
        ("mu × variables", mu * n, 6_000 if problem.constrained else 10_000),
        ("mu × objectives", mu * problem.n_obj, 3_000),
        ("max(mu, 20) × functions × variables²", max(mu, 20) * problem.n_functions * n**2, 20_000_000),
    ):
        if size > limit:
            raise InputError(
                f"The published variant needs {what} to be at most {limit:,}, but it is {size:,}. "
                "Lower mu, or use the adaptive variant.",
                field="variant",
            )
