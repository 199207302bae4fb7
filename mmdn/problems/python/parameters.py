"""A Python file's named numbers: the top-level names that are assigned a literal number, and nothing else.

This only parses the file, and imports no JAX, so the API can use it.
"""

import ast
import math
import sys
from collections import Counter
from collections.abc import Iterator, Mapping

from mmdn.core.errors import InputError, hint_near_miss

_MOST_LISTED = 30
# Names that are bound within these are their own, and not the file's.
_SCOPES = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef, ast.Lambda, ast.comprehension)


def parameters_of(text: str) -> dict[str, float]:
    """The file's named numbers, in its order. There are none if it is not valid Python."""
    try:
        tree = ast.parse(text.removeprefix("\ufeff"))
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return {}
    return {name: float(ast.literal_eval(literal)) for name, literal in _literals(tree).items()}


def set_parameters(tree: ast.Module, values: Mapping[str, float]) -> None:
    """Write `values` over the tree's literals. An int stays one if the new value is whole, as `range` needs."""
    literals = _literals(tree)
    for name, value in values.items():
        if name not in literals:
            raise _unknown(name, list(literals))
        if not math.isfinite(value):
            raise InputError(f"The parameter {name!r} must be a finite number, not {value}.", field="parameters")
        literal = literals[name]
        if isinstance(literal, ast.UnaryOp):
            literal.op, literal = ast.UAdd(), literal.operand
        assert isinstance(literal, ast.Constant)
        literal.value = int(value) if isinstance(literal.value, int) and value % 1 == 0 else float(value)


def _literals(tree: ast.Module) -> dict[str, ast.expr]:
    """A name that is bound twice is left out, since the second binding would undo a new value in silence."""
    bindings = Counter(_bound(tree))
    bindings.update(name for node in ast.walk(tree) if isinstance(node, ast.Global) for name in node.names)
    assigned: dict[str, ast.expr] = {}
    for statement in tree.body:
        if isinstance(statement, ast.Assign) and len(statement.targets) == 1:
            assigned.update(_pairs(statement.targets[0], statement.value))
        elif isinstance(statement, ast.AnnAssign) and statement.value:
            assigned.update(_pairs(statement.target, statement.value))
    return {name: value for name, value in assigned.items() if bindings[name] == 1 and _is_number(value)}


def _pairs(target: ast.expr, value: ast.expr) -> list[tuple[str, ast.expr]]:
    """The names of `a = 1` or of `a, b = 1, 2`, with what each is assigned."""
    if isinstance(target, ast.Name):
        return [(target.id, value)]
    if not (isinstance(target, ast.Tuple | ast.List) and isinstance(value, ast.Tuple | ast.List)):
        return []
    if any(isinstance(part, ast.Starred) for part in (*target.elts, *value.elts)):
        return []
    return [pair for parts in zip(target.elts, value.elts, strict=False) for pair in _pairs(*parts)]


def _is_number(node: ast.expr) -> bool:
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.UAdd | ast.USub):
        node = node.operand
    value = node.value if isinstance(node, ast.Constant) else None
    return isinstance(value, int | float) and not isinstance(value, bool) and value <= sys.float_info.max


def _bound(tree: ast.Module) -> Iterator[str]:
    """The file's own names, once for each place that binds one when the file is loaded."""
    pending: list[ast.AST] = [tree]
    while pending:
        node = pending.pop()
        if isinstance(node, ast.Name) and not isinstance(node.ctx, ast.Load):
            yield node.id
        elif isinstance(node, ast.alias):
            yield node.asname or node.name
        elif isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            yield node.name
        if isinstance(node, ast.If) and _runs_only_as_a_script(node.test):
            pending += node.orelse
        elif not isinstance(node, _SCOPES):
            pending += ast.iter_child_nodes(node)


def _runs_only_as_a_script(test: ast.expr) -> bool:
    match test:
        case ast.Compare(ast.Name("__name__"), [ast.Eq()], [ast.Constant("__main__")]):
            return True
    return False


def _unknown(name: str, known: list[str]) -> InputError:
    listed = ", ".join(known[:_MOST_LISTED]) + ", …" * (len(known) > _MOST_LISTED)
    has = f"It has {listed}." if known else "It has none."
    return InputError(
        f"The file has no parameter {name[:100]!r}.{hint_near_miss(name, known)} {has} A parameter is a top-level "
        "name that is assigned a number once, as in LIMIT = 200.",
        field="parameters",
    )
