"""A problem's named numbers, to which a job may give other values."""

import math
from collections.abc import Collection, Mapping
from numbers import Real

from mmdn.core.errors import InputError, hint_near_miss
from mmdn.problems.formulas.program import parse_problem
from mmdn.problems.formulas.source import canonical
from mmdn.problems.formulas.spec import FormulaProblem

_MOST_LISTED = 12


def parameters_of(spec: FormulaProblem) -> dict[str, float]:
    """The definitions that use none of the problem's other names, such as `85` or `2*pi/60`."""
    return parse_problem(spec).parameters


def with_parameters(spec: FormulaProblem, values: Mapping[str, float] | None) -> FormulaProblem:
    """The problem with these values. Raises InputError for an unknown name, or if the values break a formula."""
    if not values:
        return spec
    spellings = {canonical(name): name for name in spec.definitions}
    values = {spellings.get(canonical(name), name): value for name, value in values.items()}
    check_parameters(values, parameters_of(spec), derived=spec.definitions)
    texts = {name: repr(float(value)) for name, value in values.items()}
    changed = spec.model_copy(update={"definitions": spec.definitions | texts})
    try:
        parse_problem(changed)
    except InputError as error:
        raise InputError(f"These parameters do not fit the problem. {error.message}", field="parameters") from None
    return changed


def check_parameters(values: Mapping[str, float], known: Collection[str], derived: Collection[str] = ()) -> None:
    """Raises InputError unless each value is a finite number for a `known` name."""
    listed = ", ".join(list(known)[:_MOST_LISTED]) + ", …" * (len(known) > _MOST_LISTED)
    offer = f"Its parameters are {listed}." if known else "It has no named numbers."
    for name, value in values.items():
        if name in known:
            if isinstance(value, Real) and math.isfinite(value):
                continue
            message = f"The parameter {name!r} must be a finite number, not {value!r:.40}."
        elif name in derived:
            message = f"{name!r} is computed from the problem's other names, so it cannot be set. {offer}"
        else:
            message = f"The problem has no parameter {name[:100]!r}.{hint_near_miss(name, known)} {offer}"
        raise InputError(message, field=f"parameters.{name[:100]}")
