"""A problem from the text of a Python file. This runs the file: the service calls it only inside its sandbox."""

import ast
import hashlib
import inspect
import linecache
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from difflib import get_close_matches
from types import ModuleType
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.errors import InputError
from mmdn.problems.problem import Function, Problem
from mmdn.problems.python.indexing import WATCH, IndexWatch, Rewriter
from mmdn.problems.python.mistakes import explain, is_out_of_memory, line_of

_REQUIRED = {
    "bounds": "bounds = [(0.0, 5.0), (0.0, 3.0)], one (lower, upper) pair a variable",
    "objectives": "def objectives(x), which returns 2 or more values",
}
_FUNCTIONS = ("objectives", "inequalities", "equalities")
_NAME_LISTS = ("variable_names", "objective_names", "inequality_names", "equality_names")
_NAMES = ("bounds", *_FUNCTIONS, "maximize", *_NAME_LISTS)

# Names that people use for ours, and that are spelt too differently to be found as near misses.
_SYNONYMS = {
    "constraints": "inequalities",
    "constraint": "inequalities",
    "inequality": "inequalities",
    "inequality_constraints": "inequalities",
    "equality": "equalities",
    "equality_constraints": "equalities",
}


class PythonFile:
    """A file's text. Making this parses it, and `problem` runs it."""

    def __init__(self, text: str, filename: str) -> None:
        self._text = text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
        # Not a real path, so that no library's frame is taken for one of the file's.
        self._path = f"<file {filename!r}>"
        self._tree = _parse(self._text, self._path)
        self._lines = dict(_definitions(self._tree.body))
        self._given: dict[str, Any] = {}
        self.indices = IndexWatch()

    @contextmanager
    def explained(self) -> Iterator[None]:
        """Turns what the file's code raises into an InputError, with the line at fault and the remedy."""
        try:
            yield
        except (Exception, SystemExit) as error:
            if is_out_of_memory(error):
                raise
            fault = explain(error, self._path)
            fault.line = fault.line or self._lines.get(fault.field or "objectives")
            raise fault from error

    def problem(self) -> Problem:
        names = [node for node in ast.walk(self._tree) if isinstance(node, ast.Name)]
        used = {node.id for node in names if isinstance(node.ctx, ast.Load)}
        defined = _execute(self._tree, self._text, self._path, self.indices)
        _check_spelling(defined, self._lines, used)
        given = self._given = {name: defined[name] for name in _NAMES if defined.get(name) is not None}
        for name in _NAME_LISTS:
            _check_printable(name, given.get(name))
        given.update({name: _checked_function(name, given[name]) for name in _FUNCTIONS if name in given})
        return Problem(**given)

    def first_undefined_line(self, function: str, point: Array) -> int | None:
        """The line at which the function of this name first gives NaN, or else infinity."""
        for trap in (jax.debug_nans, jax.debug_infs):
            try:
                with trap(True):
                    self._given[function](jnp.asarray(point))
            except FloatingPointError as error:
                return line_of(error, self._path)
        return None


def _parse(text: str, path: str) -> ast.Module:
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError("The file holds a null character. Save it as plain UTF-8 text.", line=line)
    try:
        compile(text, path, "exec", dont_inherit=True)  # finds more than parsing does, such as a stray return
        return ast.parse(text, path)
    except SyntaxError as error:
        code = f" The line is: {error.text.strip()[:200]}" if error.text else ""
        advice = " Retype it: text pasted from a page holds special spaces and signs." if "U+" in error.msg else ""
        message = f"This is not valid Python: {error.msg.rstrip('.')}.{advice}{code}"
        raise InputError(message, line=error.lineno, column=error.offset or None) from error
    except (RecursionError, MemoryError) as error:
        raise InputError("An expression is too long or too deeply nested. Split it into several lines.") from error


def _execute(tree: ast.Module, text: str, path: str, watch: IndexWatch) -> dict[str, Any]:
    module = ModuleType(f"problem_{hashlib.sha256(text.encode()).hexdigest()[:16]}")
    module.__file__ = path
    setattr(module, WATCH, watch)
    sys.modules[module.__name__] = module  # dataclasses look their module up
    linecache.cache[path] = (len(text), None, [f"{line}\n" for line in text.split("\n")], path)
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(10 * limit)  # a fitted polynomial is a sum of hundreds of terms, each a level of the tree
    try:
        code = compile(ast.fix_missing_locations(Rewriter().visit(tree)), path, "exec", dont_inherit=True)
    finally:
        sys.setrecursionlimit(limit)
    try:
        exec(code, vars(module))
    finally:
        jax.config.update("jax_enable_x64", True)  # whatever the file chose
    return vars(module)


def _definitions(statements: list[Any]) -> Iterator[tuple[str, int]]:
    """The names that the file's top level binds, with their lines."""
    for node in statements:
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            yield node.name, node.lineno
        elif isinstance(node, ast.Assign | ast.AnnAssign | ast.AugAssign):
            for part in ast.walk(node):
                if isinstance(part, ast.Name) and isinstance(part.ctx, ast.Store):
                    yield part.id, node.lineno
        else:
            yield from _definitions([*getattr(node, "body", ()), *getattr(node, "orelse", ())])


def _check_spelling(defined: dict[str, Any], lines: dict[str, int], used: set[str]) -> None:
    """A misspelt optional name would be ignored, and the job would then solve another problem."""
    for name, line in lines.items():
        close = get_close_matches(name.lower(), _NAMES, n=1, cutoff=0.85)
        meant = _SYNONYMS.get(name.lower(), close[0] if close else None)
        if not meant or meant in defined or name not in defined or (name in used and meant not in _REQUIRED):
            continue
        advice = " They are feasible when ≤ 0; equalities when = 0." if meant == "inequalities" else ""
        raise InputError(f"The file defines {name!r}, but not {meant!r}. Rename it.{advice}", field=meant, line=line)
    for name, example in _REQUIRED.items():
        if defined.get(name) is None:
            place = ' at its top level, outside if __name__ == "__main__"' if name in lines else ""
            message = f"The file does not define {name!r}{place}. Add {example}."
            raise InputError(message, field=name, line=lines.get(name))


def _check_printable(field: str, names: Any) -> None:
    for name in names if isinstance(names, list | tuple) else ():
        if isinstance(name, str) and any(letter < " " or "\ud800" <= letter <= "\udfff" for letter in name):
            message = f"{field} holds {name!r}, with a control character. For a backslash, write r'...'."
            raise InputError(message, field=field)


def _checked_function(name: str, function: Any) -> Function:
    if not callable(function):
        raise InputError(f"{name} must be a function: write def {name}(x), and return the values.", field=name)
    try:
        with suppress(ValueError):  # some callables do not tell their signature
            inspect.signature(function, follow_wrapped=isinstance(function, jax.stages.Wrapped)).bind("x")
    except TypeError:
        message = f"{name} must take one argument, the array of all variables: write def {name}(x), then a, b = x."
        raise InputError(message, field=name) from None

    def checked(x: jax.Array) -> Any:
        values = function(x)
        if fault := _unfit(values, name):
            raise InputError(f"{name}(x) returns {fault}", field=name)
        return values

    return checked


def _unfit(values: Any, name: str) -> str | None:
    """What is wrong with the values that the function `name` returned, if anything."""
    if isinstance(values, list | tuple):
        return next(filter(None, (_unfit(value, name) for value in values)), None)
    if values is None:
        return "None. End it, and each helper that it calls, with a return statement."
    if not isinstance(values, jax.Array | np.ndarray | np.generic | int | float | complex):
        return f"a {type(values).__name__}. Return a list, a tuple or an array of numbers."
    if jnp.iscomplexobj(values):
        return "complex numbers. Take jnp.abs or jnp.real of them."
    if name != "objectives" and jnp.issubdtype(jnp.result_type(values), jnp.bool_):
        return "True or False. Return the difference of the two sides: a - b for a <= b, or for a == b."
    return None
