"""What a file written for pymoo says beside its problem: which object is meant, and what its operators imply.

Operators are found in the text, since the algorithm is mostly built in the script's part, which never runs.
"""

import ast
import inspect
import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mmdn.core.errors import InputError
from mmdn.problems.python.pymoo_problem import find_stated_type, is_pymoo, is_pymoo_class
from mmdn.problems.python.script import list_sure_nodes

_TYPE_OF_OPERATOR = {
    "BinaryRandomSampling": bool,
    "BitflipMutation": bool,
    "BFM": bool,
    "IntegerRandomSampling": int,
    "RoundingRepair": int,
}
_ORDERINGS = (
    "PermutationRandomSampling",
    "OrderCrossover",
    "InversionMutation",
    "EdgeRecombinationCrossover",
    "ERX",
)
# The base classes of the operators that can confine the designs, each in the module pymoo.core.NAME.
_OPERATOR_BASES = ("Repair", "Sampling", "Crossover", "Mutation")
_AS_CONSTRAINTS = 'State what it enforces as constraints: out["H"] with n_eq_constr, or out["G"] with n_ieq_constr.'


class Use(NamedTuple):
    """A call in the file, of the class or function that was imported or defined under this `name`."""

    name: str
    line: int
    call: ast.Call


@dataclass(frozen=True)
class PymooFile:
    """`vtype` is the type of all variables, if the operators state one and the problem does not.

    It `is_ordering` if they say that the variables are one permutation.
    """

    problem: Any
    vtype: type | None
    warnings: list[str]
    is_ordering: bool = False


def read_pymoo_file(tree: ast.Module, defined: Mapping[str, Any], lines: Mapping[str, int]) -> PymooFile | None:
    """None if the file, which has `defined` these names on these `lines`, states no pymoo problem."""
    uses = sorted(_find_uses(tree), key=lambda use: use.line)
    problem = _find_problem(defined, lines, uses)
    if problem is None:
        return None
    sure_nodes = set(map(id, list_sure_nodes(tree)))
    has_rival = _has_rival(problem, defined, uses)
    stated = find_stated_type(problem)
    types = set()
    warnings = {}
    is_ordering = False
    for use in uses:
        doubt = None
        if id(use.call) not in sure_nodes:
            doubt = "it stands under a condition, or in code that the script does not call"
        elif has_rival:
            doubt = "it may belong to another of the file's problems"
        if use.name in _ORDERINGS and (doubt or getattr(problem, "vars", None)):
            warnings["ordering"] = _describe_ordering(use, doubt)
        elif use.name in _ORDERINGS:
            is_ordering = True
        elif base := _find_base(defined.get(use.name), use.name, tree):
            warnings[use.name] = _describe_operator(use, base, problem, doubt)
        elif (implied := _TYPE_OF_OPERATOR.get(use.name)) and not (stated or doubt):
            types.add(implied)
        elif implied and not _agrees(implied, stated, problem):
            reason = f"the problem states vtype={stated.__name__}" if stated else doubt
            remedy = f"If the variables are of that kind, give the problem vtype={implied.__name__}."
            warnings[implied.__name__] = f"{_name_use(use)}, which is ignored: {reason}. {remedy}"
    vtype = bool if bool in types else int if int in types else None
    if vtype:
        warnings.pop(vtype.__name__, None)
    if is_ordering or defined.get("permutations"):
        warnings.pop("ordering", None)
    return PymooFile(problem, vtype, list(warnings.values()), is_ordering)


def _has_rival(problem: Any, defined: Mapping[str, Any], uses: list[Use]) -> bool:
    """Whether the file makes a problem of another class too."""
    is_own_class = any(value is type(problem) for value in defined.values())
    named = {ast.dump(use.call.args[0]) for use in uses if use.name == "get_problem" and use.call.args}
    classes = {defined[use.name] for use in uses if is_pymoo_class(defined.get(use.name))}
    return bool(classes - {type(problem)}) or len(named) > (0 if is_own_class else 1)


def _agrees(implied: type, stated: type | None, problem: Any) -> bool:
    """Whether the problem's own kinds leave the operator nothing to add."""
    if getattr(problem, "vars", None) or stated in (implied, bool):
        return True
    return stated is int and bool(np.all(problem.xl == 0) and np.all(problem.xu == 1))


def _name_use(use: Use) -> str:
    return f"The file uses {use.name} on line {use.line}"


def _describe_ordering(use: Use, doubt: str | None) -> str:
    if doubt:
        return f"{_name_use(use)}, which is ignored: {doubt}. If x is an ordering, add permutations = [range(n_var)]."
    message = f"{use.name} says that x is an ordering, but the problem's vars give each variable another kind."
    raise InputError(f"{message} Remove one or the other.", field="problem", line=use.line)


def _find_uses(tree: ast.Module) -> Iterator[Use]:
    originals = {node.asname: node.name for node in ast.walk(tree) if isinstance(node, ast.alias) and node.asname}
    for node in ast.walk(tree):
        if isinstance(node, ast.Call) and (name := _get_last_name(node.func)):
            yield Use(originals.get(name, name), node.lineno, node)


def _get_last_name(node: ast.expr) -> str | None:
    return node.id if isinstance(node, ast.Name) else node.attr if isinstance(node, ast.Attribute) else None


def _find_problem(defined: Mapping[str, Any], lines: Mapping[str, int], uses: list[Use]) -> Any:
    """The one that is called `problem`, or else the file's only object, or else one of its only class."""
    if callable(defined.get("objectives")) and "bounds" in defined:
        return None
    if is_pymoo(defined.get("problem")):
        return defined["problem"]
    objects = {id(defined[name]): name for name in lines if is_pymoo(defined.get(name))}
    classes = [name for name in lines if is_pymoo_class(defined.get(name))]
    if is_pymoo_class(defined.get("problem")):
        classes = ["problem"]
    bases = {base for name in classes for base in defined[name].__mro__[1:]}
    candidates = list(objects.values()) or [name for name in classes if defined[name] not in bases]
    if len(candidates) > 1:
        listing = " or ".join(f"problem = {name}{'' if objects else '()'}" for name in candidates[:5])
        message = f"The file has several pymoo problems. Say which to solve, at its top level: {listing}."
        raise InputError(message, field="problem", line=lines[candidates[-1]])
    if objects:
        return defined[candidates[0]]
    if candidates:
        return _make_object(defined[candidates[0]], lines[candidates[0]], uses)
    for use in uses:
        if use.name in ("get_problem", "FunctionalProblem") and "objectives" not in defined:
            raise _ask_for_object(ast.unparse(use.call), use.line)
    return None


def _make_object(kind: type, line: int, uses: list[Use]) -> Any:
    """Its defaults would make another problem than the arguments that the file gives it elsewhere."""
    for use in uses:
        if use.name == kind.__name__ and (use.call.args or use.call.keywords):
            raise _ask_for_object(ast.unparse(use.call), use.line)
    try:
        inspect.signature(kind).bind()
    except TypeError:
        raise _ask_for_object(f"{kind.__name__}(…), with its arguments,", line) from None
    return kind()


def _ask_for_object(call: str, line: int) -> InputError:
    place = 'at the file\'s top level, outside if __name__ == "__main__"'
    return InputError(f"To solve the pymoo problem, add problem = {call[:200]} {place}.", field="problem", line=line)


def _find_base(thing: Any, name: str, tree: ast.Module) -> str | None:
    """Which kind of operator the user's own class is. One that is defined where nothing runs is known by its text."""
    if isinstance(thing, type):
        if thing.__module__.startswith("pymoo."):
            return None
        modules = {base: sys.modules.get(f"pymoo.core.{base.lower()}") for base in _OPERATOR_BASES}
        return next(
            (base for base, module in modules.items() if module and issubclass(thing, vars(module)[base])), None
        )
    definitions = (node for node in ast.walk(tree) if isinstance(node, ast.ClassDef) and node.name == name)
    parents = {_get_last_name(parent) for node in definitions for parent in node.bases}
    return next((base for base in _OPERATOR_BASES if base in parents), None)


def _describe_operator(use: Use, base: str, problem: Any, doubt: str | None) -> str:
    """Without constraints, a repair is all that keeps the designs legal, so the front would be of another problem."""
    if base == "Repair" and not (doubt or problem.n_ieq_constr or problem.n_eq_constr):
        message = f"The repair {use.name} would not run here, and the problem has no constraints. {_AS_CONSTRAINTS}"
        raise InputError(f"{message} If it enforces nothing, remove it.", field="problem", line=use.line)
    return (
        f"The file uses its own {base.lower()} {use.name} on line {use.line}, which is ignored: any design within "
        f"the bounds and constraints may be returned. {_AS_CONSTRAINTS}"
    )
