"""Which parts of a Pyomo model are its objectives, constraints and variables, and which cannot be taken."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from pyomo.core import Constraint, Objective, ObjectiveList, Suffix, Var
from pyomo.core.base.block import BlockData

from mmdn.core.errors import InputError, join_names
from mmdn.core.points import FEASIBLE
from mmdn.problems import kinds
from mmdn.problems.kinds import Bounds, Kind
from mmdn.problems.pyomo.expressions import Row, read_row, reading

# Kinds of component that are read, or that restrict nothing by themselves.
_TAKEN = {
    *("Var", "Objective", "Constraint", "Block", "Expression", "Param", "Set", "RangeSet", "SetOf", "ContinuousSet"),
    *("Suffix", "BuildAction", "BuildCheck", "Port", "BooleanVar", "ExternalFunction"),
}
_TRANSFORM = 'Apply TransformationFactory("{}") to the model first.'
_AS_BINARIES = 'State it with binary variables. For a Piecewise, pw_repn="INC" does so.'
_REMEDIES = {
    "SOSConstraint": _AS_BINARIES,
    "Disjunct": _TRANSFORM.format("gdp.bigm"),
    "Disjunction": _TRANSFORM.format("gdp.bigm"),
    "LogicalConstraint": _TRANSFORM.format("contrib.logical_to_disjunctive"),
    "DerivativeVar": _TRANSFORM.format("dae.finite_difference"),
    "Integral": _TRANSFORM.format("dae.finite_difference"),
    "Complementarity": _TRANSFORM.format("mpec.simple_nonlinear"),
    "Arc": _TRANSFORM.format("network.expand_arcs"),
}
# The most values in a domain that is taken as a catalogue.
_MOST_LISTED = 10_000
_CONTINUOUS = Kind()


@dataclass(frozen=True)
class Constraints:
    """By name: rows that must be at most 0, and rows that must be 0."""

    inequalities: dict[str, Row]
    equalities: dict[str, Row]


def check_components(model: Any) -> None:
    """Raise InputError for a model that says more than variables, objectives and constraints do."""
    if not isinstance(model, BlockData):
        raise _refuse("Models of pyomo.kernel are not read. Build a ConcreteModel of pyomo.environ.")
    if not model.parent_component().is_constructed():
        raise _refuse('This AbstractModel has no data. Give model.create_instance("data.dat") as the problem.')
    if not model.active:
        raise _refuse("The Pyomo model is deactivated. Call its activate().")
    for component in model.component_objects(active=True):
        kind = component.ctype.__name__
        if component.ctype is Suffix and component.local_name == "sosno" and len(component):
            raise _refuse(f"The Suffix {component.name} states SOS constraints, which are not taken. {_AS_BINARIES}")
        if kind not in _TAKEN and any(getattr(part, "active", True) for part in _list_parts(component)):
            remedy = _REMEDIES.get(kind, "State it with Var and Constraint, or deactivate it.")
            raise _refuse(f"The Pyomo model has the {kind} {component.name}, which is not taken. {remedy}")


def _list_parts(component: Any) -> list[Any]:
    return list(component.values()) if component.is_indexed() else [component]


def choose_objectives(model: Any) -> tuple[list[Any], list[str]]:
    """The active objectives, or else those of the one ObjectiveList. Also a warning, unless that is all there are."""
    stated = list_declared(model, Objective)
    active = [each for each in stated if each.active]
    inactive = [each for each in stated if not each.active]
    if len(active) >= 2:
        return active, [f"Deactivated objectives are left out: {_join(inactive)}."] if inactive else []

    components = _drop_repeats([each.parent_component() for each in stated])
    lists = [each for each in components if isinstance(each, ObjectiveList) and len(each) >= 2]
    if len(lists) == 1:
        left_out = [each for each in stated if each.parent_component() is not lists[0]]
        warning = (
            f"Fewer than two objectives are active, so all {len(lists[0])} of the ObjectiveList {lists[0].name} are "
            f"taken{f', and not {_join(left_out)}' if left_out else ''}. To choose others, activate two or more."
        )
        return list(lists[0].values()), [warning]
    if active:
        return active, [f"Deactivated objectives are left out: {_join(inactive)}."] if inactive else []
    remedy = f"Call activate() on those that you mean, of {_join(inactive)}." if inactive else "Add an Objective."
    raise _refuse(f"The Pyomo model has no active objective. {remedy}")


def read_constraints(model: Any) -> Constraints:
    """A ranged constraint gives two rows. One without a free variable is checked, and gives none."""
    constraints = Constraints({}, {})
    for constraint in model.component_data_objects(Constraint, active=True):
        with reading(constraint):
            lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
            row = read_row(body, constraint)
        name = constraint.name
        if not (row.terms or any(row.slopes)):
            _check_constant(name, lower, row.constant, upper)
        elif lower is not None and lower == upper:
            constraints.equalities[name] = row.measure_from(upper, 1)
        elif lower is not None and upper is not None:
            constraints.inequalities[f"{name} (lower)"] = row.measure_from(lower, -1)
            constraints.inequalities[f"{name} (upper)"] = row.measure_from(upper, 1)
        elif lower is not None:
            constraints.inequalities[name] = row.measure_from(lower, -1)
        elif upper is not None:
            constraints.inequalities[name] = row.measure_from(upper, 1)
    return constraints


def _check_constant(name: str, lower: float | None, level: float, upper: float | None) -> None:
    slack = FEASIBLE * max(abs(level), 1)
    if (lower is None or level >= lower - slack) and (upper is None or level <= upper + slack):
        return
    limits = [f"at {word} {limit:g}" for word, limit in (("least", lower), ("most", upper)) if limit is not None]
    raise _refuse(
        f"The constraint {name} can never hold: it has no free variable, and is {level:g} where it must be "
        f"{' and '.join(limits)}. Unfix a variable, change its data, or deactivate it."
    )


def list_declared(model: Any, kind: type = Var) -> list[Any]:
    """All of this kind in the active blocks, in the order declared, whether active themselves or not."""
    blocks = model.block_data_objects(active=True)
    return _drop_repeats([each for block in blocks for each in block.component_data_objects(kind, descend_into=False)])


def declare_variables(variables: Sequence[Any], names: Sequence[str]) -> list[tuple[Kind, Bounds]]:
    """Each one's kind, and the bounds that its values reach. A fixed one has its value as both."""
    domains = {id(variable.domain): variable.domain for variable in variables}
    find_interval = cache(lambda key: domains[key].get_interval())
    declared: list[tuple[Kind, Bounds]] = []
    for variable, name in zip(variables, names, strict=True):
        with reading(variable):
            sides = (variable.value, variable.value) if variable.fixed else variable.bounds
            lower, upper = (None if side is None else float(side) for side in sides)
            interval = find_interval(id(variable.domain))
        if not all(side is None or math.isfinite(side) for side in (lower, upper)):
            raise _refuse(f"The variable {name} has the bounds {lower} and {upper}. Give numbers, or None.")
        if lower is not None and upper is not None and lower > upper:
            raise _refuse(f"The variable {name} has a lower bound of {lower:g}, above its upper one of {upper:g}.")
        declared.append(_find_kind(variable, name, interval, (lower, upper)))
    return declared


def _find_kind(variable: Any, name: str, interval: Any, bounds: Bounds) -> tuple[Kind, Bounds]:
    start, end, step = interval or (None, None, None)
    is_whole = step == 1 and (start or end or 0) % 1 == 0
    if variable.fixed:
        return kinds.integer(name, bounds, "problem") if is_whole and variable.value % 1 == 0 else (_CONTINUOUS, bounds)
    if step == 0:
        return _CONTINUOUS, bounds
    if is_whole:
        return kinds.integer(name, bounds, "problem")
    domain = variable.domain
    if domain.isfinite() and len(domain) <= _MOST_LISTED and all(isinstance(each, int | float) for each in domain):
        return kinds.catalogue(name, [float(each) for each in domain], bounds, "problem")
    raise _refuse(
        f"The variable {name} has the domain {domain.name}, which is not taken. Give it an interval of real or whole "
        f"numbers, or a Set of up to {_MOST_LISTED:,} numbers."
    )


def _drop_repeats(components: list[Any]) -> list[Any]:
    """A Reference shows a component a second time."""
    return list({id(each): each for each in components}.values())


def _join(components: Sequence[Any]) -> str:
    return join_names([each.name for each in components])


def _refuse(message: str) -> InputError:
    return InputError(message, field="problem")
