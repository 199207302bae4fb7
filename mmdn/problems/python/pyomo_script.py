"""Telling a Pyomo model when one is given, and finding the one that a file means. This imports no Pyomo."""

import ast
import sys
from collections.abc import Iterator, Mapping
from typing import Any

from mmdn.core.errors import InputError

_SOLVER_MAKERS = {"SolverFactory", "SolverManagerFactory", "PyAugmecon", "Highs", "Gurobi", "Ipopt", "Cbc", "Cplex"}
# Calls by which a script goes on to change its model.
_CHANGES = {
    *("activate", "deactivate", "fix", "unfix", "free", "setlb", "setub", "set_value", "store_values", "add"),
    *("add_component", "del_component", "apply_to", "create_instance", "ConcreteModel", "setattr"),
}
_DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)
_AS_A_SCRIPT = 'if __name__ == "__main__"'


def is_pyomo(thing: Any) -> bool:
    """Whether this is a Pyomo model or block. Whoever has one has imported Pyomo, which others need not wait for."""
    for module, name in ("pyomo.core.base.block", "BlockData"), ("pyomo.core.kernel.block", "IBlock"):
        kind = getattr(sys.modules.get(module), name, None)
        if kind and isinstance(thing, kind):
            return True
    return False


def find_pyomo_model(tree: ast.Module, defined: Mapping[str, Any], lines: Mapping[str, int]) -> str | None:
    """The name of the model that a file means, which has `defined` these names on these `lines`. None if none."""
    if callable(defined.get("objectives")) and "bounds" in defined:
        return None
    if is_pyomo(defined.get("problem")):
        return "problem"
    models = {id(defined[name]): name for name in lines if is_pyomo(defined.get(name)) and _is_whole(defined[name])}
    instances = [name for name in models.values() if not _is_abstract(defined[name])]
    candidates = instances or list(models.values())
    if len(candidates) > 1:
        listing = " or ".join(f"problem = {name}" for name in candidates[:5])
        message = f"The file has several Pyomo models. Say which to solve, at its top level: {listing}."
        raise InputError(message, field="problem", line=lines[candidates[-1]])
    if candidates:
        return candidates[0]
    for statement in tree.body if "objectives" not in defined else ():
        if any(_name_call(node) in ("ConcreteModel", "AbstractModel") for node in ast.walk(statement)):
            step = f"Add problem = {statement.name}(…)" if isinstance(statement, _DEFINITIONS) else "Build it"
            message = f"The Pyomo model is not built when the file is loaded. {step} at the top level, outside "
            raise InputError(f"{message}{_AS_A_SCRIPT}.", field="problem", line=statement.lineno)
    return None


def _is_whole(model: Any) -> bool:
    return not hasattr(type(model), "parent_block") or model.parent_block() is None


def _is_abstract(model: Any) -> bool:
    return hasattr(type(model), "is_constructed") and not model.is_constructed()


def cut_at_solver(tree: ast.Module, lines: Mapping[str, int]) -> str | None:
    """Remove from a Pyomo script its first call of a solver and all that follows, and give a warning that says so.

    Raises InputError if what follows may change the model, since either state of it could be meant.
    """
    imports = {name.partition(".")[0] for name in _list_imports(tree)}
    if "pyomo" not in imports or "pymoo" in imports or {"bounds", "objectives"} <= lines.keys():
        return None
    first = _find_solver_call(tree)
    if first is None or lines.get("problem", 0) >= tree.body[first].lineno:
        return None
    line = tree.body[first].lineno
    for node in _walk_what_runs(tree.body[first:]):
        if _name_call(node) in _CHANGES or _is_change_by_assignment(node, lines, line):
            raise InputError(
                f"The file calls a solver from line {line}, and may change its model on line {node.lineno}, so it is "
                f"not clear which model is meant. Put all that solves and reports under {_AS_A_SCRIPT}.",
                field="problem",
                line=line,
            )
    del tree.body[first:]
    return f"The file calls a solver from line {line}. It was run only up to there, and its model is taken as it stood."


def _list_imports(tree: ast.Module) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module or ""


def _find_solver_call(tree: ast.Module) -> int | None:
    """The position of the first top-level statement that solves."""
    solvers = {"mmdn"}
    for position, statement in enumerate(tree.body):
        for node in _walk_what_runs([statement]):
            if isinstance(node, ast.Assign) and _name_call(node.value) in _SOLVER_MAKERS:
                solvers.update(map(ast.unparse, node.targets))
            elif (
                isinstance(node, ast.withitem)
                and node.optional_vars
                and _name_call(node.context_expr) in _SOLVER_MAKERS
            ):
                solvers.add(ast.unparse(node.optional_vars))
            elif _name_call(node) == "PyAugmecon":
                return position
            elif _name_call(node) == "solve" and isinstance(node.func, ast.Attribute):
                caller = node.func.value
                if ast.unparse(caller) in solvers or _name_call(caller) in _SOLVER_MAKERS:
                    return position
    return None


def _is_change_by_assignment(node: Any, lines: Mapping[str, int], first_line: int) -> bool:
    """As in `model.limit = …` or `model.price[i] = …`. A solver's options and the report's own objects are none."""
    if not (isinstance(node, ast.Attribute | ast.Subscript) and isinstance(node.ctx, ast.Store | ast.Del)):
        return False
    parts = list(ast.walk(node.value if isinstance(node, ast.Subscript) else node))
    attributes = {part.attr for part in parts if isinstance(part, ast.Attribute)}
    is_earlier = any(isinstance(part, ast.Name) and lines.get(part.id, 0) < first_line for part in parts)
    return is_earlier and bool(attributes) and not attributes & {"options", "config", "rcParams"}


def _walk_what_runs(nodes: list[Any]) -> Iterator[Any]:
    """In the order written, without definitions and without the script's own part."""
    pending = nodes[::-1]
    while pending:
        node = pending.pop()
        is_script = isinstance(node, ast.If) and ast.unparse(node.test) == "__name__ == '__main__'"
        if not is_script and not isinstance(node, _DEFINITIONS):
            yield node
            pending += reversed(list(ast.iter_child_nodes(node)))


def _name_call(node: Any) -> str | None:
    function = node.func if isinstance(node, ast.Call) else None
    return function.id if isinstance(function, ast.Name) else getattr(function, "attr", None)
