"""The kinds of variable, as formulas declare them."""

import math

from mmdn.core.errors import InputError
from mmdn.problems import kinds
from mmdn.problems.formulas.spec import Variable
from mmdn.problems.kinds import Bounds, Kind


def declared(variables: list[Variable]) -> tuple[list[Kind] | None, list[Bounds]]:
    """The variables' kinds, or None if all are plainly continuous, and the bounds that their values reach."""
    found = [_kind(variable, f"variables.{index}") for index, variable in enumerate(variables)]
    plain = all(kind.type == "continuous" for kind, _ in found)
    return None if plain else [kind for kind, _ in found], [bounds for _, bounds in found]


def _kind(variable: Variable, field: str) -> tuple[Kind, Bounds]:
    _check_agreement(variable, field)
    _check_bounds(variable, field)
    name, bounds = variable.name, (variable.lower, variable.upper)
    if variable.options is not None:
        return kinds.choice(name, list(variable.options), f"{field}.options")
    if variable.values is not None:
        return kinds.catalogue(name, variable.values, bounds, f"{field}.values")
    if variable.log:
        return kinds.logarithmic(name, bounds, f"{field}.{'upper' if variable.upper is None else 'lower'}")
    if variable.type == "binary":
        bounds = (variable.lower or 0, 1 if variable.upper is None else variable.upper)
    return kinds.integer(name, bounds, f"{field}.lower") if variable.type in ("integer", "binary") else (Kind(), bounds)


def _check_agreement(variable: Variable, field: str) -> None:
    """Refuses fields that contradict each other. One that merely adds nothing may stay."""
    name, values = variable.name, variable.values
    stated = {
        "type": variable.type is not None,
        "values": values is not None,
        "options": variable.options is not None,
        "log": variable.log,
    }
    if variable.log and variable.type == "continuous":
        stated["type"] = False
    if values is not None and variable.type == "integer":
        stated["type"] = any(value % 1 for value in values)
    given = [part for part, there in stated.items() if there]
    if len(given) > 1:
        first = f"the type {variable.type!r}" if given[0] == "type" else repr(given[0])
        message = f"{name!r} has both {first} and {given[1]!r}, which contradict each other. Keep one."
        raise InputError(message, field=f"{field}.{given[1]}")
    for side, bound in ("lower", variable.lower), ("upper", variable.upper):
        if variable.options is not None and bound is not None:
            raise InputError(f"{name!r} is a choice, which has no bounds. Remove {side!r}.", field=f"{field}.{side}")
        if variable.type == "binary" and bound not in (None, 0, 1):
            message = f"{name!r} is binary, so it is 0 or 1. Remove {side!r}, or make its type 'integer'."
            raise InputError(message, field=f"{field}.{side}")


def _check_bounds(variable: Variable, field: str) -> None:
    if variable.lower is None or variable.upper is None:
        return
    bounds = f"The bounds of {variable.name!r}, {variable.lower} and {variable.upper},"
    if variable.lower > variable.upper:
        raise InputError(f"{bounds} are reversed. Swap them.", field=f"{field}.lower")
    if not math.isfinite(variable.upper - variable.lower):
        raise InputError(f"{bounds} are too far apart to compute with.", field=f"{field}.upper")
