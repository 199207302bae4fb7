"""Giving a model its user's own Jacobians."""

from collections.abc import Callable
from dataclasses import replace

from mmdn.core.errors import InputError, join_names
from mmdn.evaluation.model import Model
from mmdn.evaluation.sources.called import Called
from mmdn.evaluation.sources.traced import Traced
from mmdn.problems.python.calls import FUNCTIONS
from mmdn.problems.python.jacobian_check import check_jacobians
from mmdn.problems.python.jacobians import Jacobians


def offer_jacobians(model: Model, find: Callable[[], Jacobians]) -> Model:
    """For Jacobians that may have been written for another use. A fault in them is only a warning."""
    try:
        return attach_jacobians(model, find())
    except InputError as fault:
        return replace(model, warnings=(*model.warnings, f"The problem's own derivatives are ignored. {fault.message}"))


def attach_jacobians(model: Model, jacobians: Jacobians) -> Model:
    """Checks them, in a few calls. A model that JAX can differentiate keeps that, since it gives Hessians too."""
    description = model.description
    if not any(jacobians.names):
        return model
    assert isinstance(model.source, Called | Traced)
    calls = model.source.calls
    jacobians = check_jacobians(jacobians, calls, description)
    if description.derivatives == "exact":
        return model
    groups = zip(FUNCTIONS, jacobians.names, description.sizes, strict=True)
    lacking = [group for group, name, size in groups if size and not name]
    hint = f"The first derivatives come from {join_names([name for name in jacobians.names if name])}."
    if lacking:
        hint += f" Those of the {' and '.join(lacking)} are numerical, at one call for each variable."
    description = description.model_copy(update={"derivatives": "numerical" if lacking else "given", "hint": hint})
    return replace(model, description=description, source=Called(calls, jacobians=jacobians))
