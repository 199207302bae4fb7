"""A file's part under `if __name__ == "__main__"`, which never runs here, and so is read from the text."""

import ast
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from mmdn.problems.python.habits import NAMES
from mmdn.problems.python.pymoo_problem import is_pymoo, is_pymoo_class
from mmdn.problems.python.pyomo_script import is_pyomo

_FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)
# A larger assignment may be nested too deeply to be compared with another.
_MOST_NODES = 200


def list_sure_nodes(tree: ast.Module) -> list[ast.AST]:
    """What would surely run in the file as a script: not what a condition guards, or a function that nothing calls."""
    return _follow_calls(tree.body, tree, enters_conditions=False)


def find_ignored_changes(tree: ast.Module, defined: Mapping[str, Any]) -> list[str]:
    """A warning for each value of the problem that the script's part sets. The file has `defined` these without it."""
    script = _follow_calls([part for node in tree.body if _is_main(node) for part in ast.iter_child_nodes(node)], tree)
    inputs = _find_inputs(tree) & defined.keys()
    problems = {name for name, value in defined.items() if is_pymoo(value) or is_pyomo(value)}
    for node in script:
        if isinstance(node, ast.Assign) and isinstance(node.value, ast.Call | ast.Name):
            source = _get_root(node.value.func if isinstance(node.value, ast.Call) else node.value)
            if source in problems or is_pymoo_class(defined.get(source)):
                problems.update(target.id for target in node.targets if isinstance(target, ast.Name))
    in_functions = {id(part) for node in tree.body if isinstance(node, _FUNCTIONS) for part in ast.walk(node)}
    declared = {name for node in script if isinstance(node, ast.Global) for name in node.names}
    # To build the same problem once more changes nothing.
    repeats = {ast.dump(node) for node in tree.body if script and isinstance(node, ast.Assign) and _is_short(node)}
    warnings = {}
    for node in script:
        for target in [] if _is_short(node) and ast.dump(node) in repeats else _list_targets(node):
            name = _get_root(target)
            if isinstance(target, ast.Name):
                is_change = name in inputs and (id(target) not in in_functions or name in declared)
            else:
                is_change = name in inputs | problems
            if is_change:
                warnings[name] = (
                    f"The file sets {ast.unparse(target)[:60]} on line {target.lineno}, which is ignored: what stands "
                    'under if __name__ == "__main__" does not run here. If it is part of the problem, move it to the '
                    "file's top level."
                )
    return list(warnings.values())


def _is_short(node: ast.AST) -> bool:
    return isinstance(node, ast.Assign) and len(list(ast.walk(node))) < _MOST_NODES


def _is_main(node: ast.AST) -> bool:
    if not (isinstance(node, ast.If) and isinstance(node.test, ast.Compare) and isinstance(node.test.ops[0], ast.Eq)):
        return False
    return any(getattr(side, "id", None) == "__name__" for side in (node.test.left, *node.test.comparators))


def _follow_calls(start: Sequence[ast.AST], tree: ast.Module, enters_conditions: bool = True) -> list[ast.AST]:
    """These nodes and their parts, and likewise the bodies of the file's functions that they name."""
    functions = {node.name: node for node in ast.walk(tree) if isinstance(node, _FUNCTIONS)}
    nodes = []
    pending = list(reversed(start))
    while pending:
        node = pending.pop()
        is_condition = isinstance(node, ast.If | ast.IfExp | ast.Match) and not _is_main(node)
        if isinstance(node, (*_FUNCTIONS, ast.ClassDef)) or (is_condition and not enters_conditions):
            continue
        nodes.append(node)
        pending.extend(reversed(list(ast.iter_child_nodes(node))))
        if isinstance(node, ast.Name) and node.id in functions:
            pending.extend(reversed(functions.pop(node.id).body))
    return nodes


def _find_inputs(tree: ast.Module) -> set[str]:
    """Our own names, and the global ones that the classes and the problem's functions read."""
    definitions: dict[str, ast.AST] = {node.name: node for node in tree.body if isinstance(node, _FUNCTIONS)}
    for node in tree.body:
        if isinstance(node, ast.Assign) and isinstance(node.value, ast.Lambda):
            definitions[_get_root(node.targets[0])] = node.value
    inputs = {*NAMES, "problem"}
    methods = [part for node in tree.body if isinstance(node, ast.ClassDef) for part in node.body]
    functions: list[ast.AST] = [*methods, *(definitions.pop(name) for name in NAMES if name in definitions)]
    while functions:
        read = _find_globals(functions.pop())
        inputs.update(read)
        functions.extend(definitions.pop(name) for name in read if name in definitions)
    return inputs


def _find_globals(function: ast.AST) -> Collection[str]:
    nodes = list(ast.walk(function))
    names = [node for node in nodes if isinstance(node, ast.Name)]
    own = {node.arg for node in nodes if isinstance(node, ast.arg)}
    own.update(name.id for name in names if isinstance(name.ctx, ast.Store))
    return {name.id for name in names} - own


def _list_targets(node: ast.AST) -> Iterator[ast.expr]:
    if isinstance(node, ast.Assign | ast.AugAssign | ast.AnnAssign | ast.For):
        for target in node.targets if isinstance(node, ast.Assign) else [node.target]:
            yield from target.elts if isinstance(target, ast.Tuple | ast.List) else [target]


def _get_root(node: ast.expr) -> str:
    """The `p` of `p.xu[0]`."""
    while isinstance(node, ast.Attribute | ast.Subscript):
        node = node.value
    return node.id if isinstance(node, ast.Name) else ""
