"""The kinds of variable, as formulas declare them."""

import math
from typing import Any

import numpy as np

from mmdn.core.errors import InputError
from mmdn.problems import kinds
from mmdn.problems.formulas.axes import (
    Over,
    RowError,
    count_elements,
    list_elements,
    locate_element,
    name_element,
    name_tables,
)
from mmdn.problems.formulas.elements import Elements, declare_elements, find_faulty
from mmdn.problems.formulas.parser import Parser
from mmdn.problems.formulas.sizes import MAX_ELEMENTS
from mmdn.problems.formulas.source import FormulaText
from mmdn.problems.formulas.spec import Variable
from mmdn.problems.formulas.symbols import SymbolTable
from mmdn.problems.kinds import Bounds, Kind


def declare_kinds(
    variables: list[Variable], symbols: SymbolTable, unread: frozenset[str]
) -> tuple[list[Kind] | None, list[Bounds]]:
    """The kinds of the variables' elements, or None if all are plainly continuous, and the bounds that they reach.

    Mistakes go to `symbols`.
    """
    every = Elements([], [])
    n_entries = 0
    for index, (variable, over) in enumerate(zip(variables, symbols.overs, strict=False)):
        field = f"variables.{index}"
        bounds = None if over is None else _bounds(variable, over, field, symbols)
        if over is None or not bounds or field in unread:
            continue
        with symbols.gathering():
            n_entries += len(variable.values or variable.options or ()) * count_elements(over) * bool(over)
            if over and n_entries > MAX_ELEMENTS:
                limit = f"over {MAX_ELEMENTS:,} values and options in all, which is the limit"
                raise InputError(f"The variables over tables have {limit}. Use fewer, or fewer rows.", field=field)
            elements = _declare_over(variable, over, bounds, field)
            every.kinds.extend(elements.kinds)
            every.bounds.extend(elements.bounds)
    plain = all(kind.type == "continuous" for kind in every.kinds)
    return None if plain else every.kinds, every.bounds


def _bounds(variable: Variable, over: Over, field: str, symbols: SymbolTable) -> tuple[Any, Any] | None:
    """Each is None, a number or an array. None if a formula among them has a mistake."""
    values: dict[str, Any] = {"lower": variable.lower, "upper": variable.upper}
    for side, text in variable.formulas.items():
        source = FormulaText(text, f"{field}.{side}")
        if not text.strip():
            symbols.mistakes.append(source.error("The bound is blank. Give a number, or leave the bound out.", 0))
        elif not (tree := symbols.parsed(source, Parser.complete_expression)):
            continue
        elif not tree.is_constant:
            limit = f"{variable.name} {'>=' if side == 'lower' else '<='} {text.strip().lstrip('=')[:60]}"
            reason = f"A bound cannot depend on a variable. Give a number here, and add the constraint {limit}."
            symbols.mistakes.append(source.error(reason, 0))
        elif others := [axis for axis in tree.over if axis not in over]:
            reason = (
                f"This bound runs over {name_tables(others)}, but {variable.name!r} does not. Add that to its `over`, "
                "or take min(…) or max(…)."
            )
            symbols.mistakes.append(source.error(reason, 0))
        else:
            values[side] = tree.detail
    return None if str in map(type, values.values()) else (values["lower"], values["upper"])


def _declare_over(variable: Variable, over: Over, bounds: tuple[Any, Any], field: str) -> Elements:
    if not any(isinstance(bound, np.ndarray) for bound in bounds):
        kind, reached = _kind(variable, bounds, field)
        return Elements([kind] * count_elements(over), [reached] * count_elements(over))
    lower = list_elements(-math.inf if bounds[0] is None else bounds[0], over)
    upper = list_elements(math.inf if bounds[1] is None else bounds[1], over)
    # One element is declared by itself, for the words of its mistake: the first that has any, or else the first.
    position = int(find_faulty(variable, lower, upper).argmax())
    element = locate_element(position, over)
    least, most = (float(side[position]) if np.isfinite(side[position]) else None for side in (lower, upper))
    try:
        _kind(variable.model_copy(update={"name": name_element(variable.name, element)}), (least, most), field)
    except InputError as error:
        raise RowError.at(element, error) from None
    return declare_elements(variable, lower, upper)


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
