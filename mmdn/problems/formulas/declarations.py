"""The kinds of variable, as formulas declare them."""

import math
from typing import Any

from mmdn.core.errors import InputError
from mmdn.problems import kinds
from mmdn.problems.formulas.parser import Parser
from mmdn.problems.formulas.source import Source
from mmdn.problems.formulas.spec import Variable
from mmdn.problems.formulas.symbols import Symbols
from mmdn.problems.kinds import Bounds, Kind


def declared(
    variables: list[Variable], symbols: Symbols, unread: frozenset[str]
) -> tuple[list[Kind] | None, list[Bounds]]:
    """The variables' kinds, or None if all are plainly continuous, and the bounds that their values reach.

    Mistakes go to `symbols`.
    """
    found: list[tuple[Kind, Bounds]] = [(Kind(), (None, None))] * len(variables)
    for index, variable in enumerate(variables):
        field = f"variables.{index}"
        bounds = _bounds(variable, field, symbols)
        if bounds and field not in unread:
            with symbols.gathering():
                found[index] = _kind(variable, bounds, field)
    plain = all(kind.type == "continuous" for kind, _ in found)
    return None if plain else [kind for kind, _ in found], [bounds for _, bounds in found]


def _bounds(variable: Variable, field: str, symbols: Symbols) -> Bounds | None:
    """None if a formula among them has a mistake."""
    values: dict[str, Any] = {"lower": variable.lower, "upper": variable.upper}
    for side, text in variable.formulas.items():
        source = Source(text, f"{field}.{side}")
        if not text.strip():
            symbols.mistakes.append(source.error("The bound is blank. Give a number, or leave the bound out.", 0))
        elif (tree := symbols.parsed(source, Parser.expression)) and tree.operation == "number":
            values[side] = tree.detail
        elif tree:
            limit = f"{variable.name} {'>=' if side == 'lower' else '<='} {text.strip().lstrip('=')[:60]}"
            reason = f"A bound cannot depend on a variable. Give a number here, and add the constraint {limit}."
            symbols.mistakes.append(source.error(reason, 0))
    return None if str in map(type, values.values()) else (values["lower"], values["upper"])


def _kind(variable: Variable, bounds: Bounds, field: str) -> tuple[Kind, Bounds]:
    name, (lower, upper) = variable.name, bounds
    check_agreement(variable, bounds, field)
    _check_bounds(name, bounds, field)
    if variable.options is not None:
        return kinds.choice(name, list(variable.options), f"{field}.options")
    if variable.values is not None:
        return kinds.catalogue(name, variable.values, bounds, f"{field}.values")
    if variable.log:
        return kinds.logarithmic(name, bounds, f"{field}.{'upper' if upper is None else 'lower'}")
    if variable.type == "binary":
        bounds = (lower or 0, 1 if upper is None else upper)
    return kinds.integer(name, bounds, f"{field}.lower") if variable.type in ("integer", "binary") else (Kind(), bounds)


def check_agreement(variable: Variable, bounds: tuple[Any, Any], field: str) -> None:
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
    for side, bound in zip(("lower", "upper"), bounds, strict=True):
        if variable.options is not None and bound is not None:
            raise InputError(f"{name!r} is a choice, which has no bounds. Remove {side!r}.", field=f"{field}.{side}")
        if variable.type == "binary" and bound not in (None, 0, 1):
            message = f"{name!r} is binary, so it is 0 or 1. Remove {side!r}, or make its type 'integer'."
            raise InputError(message, field=f"{field}.{side}")


def _check_bounds(name: str, given: Bounds, field: str) -> None:
    lower, upper = given
    if lower is None or upper is None:
        return
    bounds = f"The bounds of {name!r}, {lower} and {upper},"
    if lower > upper:
        raise InputError(f"{bounds} are reversed. Swap them.", field=f"{field}.lower")
    if not math.isfinite(upper - lower):
        raise InputError(f"{bounds} are too far apart to compute with.", field=f"{field}.upper")
