"""What a Python file defines. This runs the file: the service does so only inside its sandbox."""

import ast
import hashlib
import linecache
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from types import ModuleType
from typing import Any

import cloudpickle
import jax
import jax.numpy as jnp

from mmdn.core.arrays import Array
from mmdn.core.errors import InputError
from mmdn.problems.python.bounds import is_plain, read_bounds
from mmdn.problems.python.by_name import by_position, is_by_name
from mmdn.problems.python.declarations import EXAMPLES, is_declaration, is_scatter
from mmdn.problems.python.frames import LOADED
from mmdn.problems.python.habits import (
    NAME_LISTS,
    NAMES,
    check_spelling,
    ignored_names,
    list_ignored_beside_pyomo,
    read_beside_pymoo,
)
from mmdn.problems.python.jacobians import JACOBIANS
from mmdn.problems.python.mistakes import explain, is_out_of_memory, line_of
from mmdn.problems.python.parameters import set_parameters
from mmdn.problems.python.pymoo_file import read_pymoo_file
from mmdn.problems.python.pyomo_script import cut_at_solver, find_pyomo_model
from mmdn.problems.python.script import find_ignored_changes
from mmdn.problems.python.streams import lend_streams
from mmdn.problems.shapes import ArrayShape, nest


class PythonFile:
    """A file's text. Making this parses it and sets its `parameters`, and `run` runs it."""

    def __init__(self, text: str, filename: str, parameters: Mapping[str, float] | None = None) -> None:
        self._text = text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
        self._path = f"{LOADED}{filename!r}>"
        self._tree = _parse(self._text, self._path)
        self._changed = bool(parameters)
        if parameters:
            set_parameters(self._tree, parameters)
        self._lines = dict(_definitions(self._tree.body))
        self._given: dict[str, Any] = {}
        self.warnings: list[str] = []
        self.jacobians: dict[str, Any] = {}
        self.reads_its_jacobians = False
        if notice := cut_at_solver(self._tree, self._lines):
            self._changed = True
            self.warnings.append(notice)

    @contextmanager
    def explained(self) -> Iterator[None]:
        """Turns what the file's code raises into an InputError, with the line at fault and the remedy."""
        try:
            yield
        except (Exception, SystemExit) as error:
            if is_out_of_memory(error):
                raise
            fault = explain(error)
            fault.line = fault.line or self._lines.get(fault.field or "objectives")
            raise fault from error

    def run(self) -> dict[str, Any]:
        """The keywords of the `Problem` that the file defines.

        Under "problem", a `PymooFile` replaces some of them, and a Pyomo model all.
        """
        names = [node for node in ast.walk(self._tree) if isinstance(node, ast.Name)]
        used = {node.id for node in names if isinstance(node.ctx, ast.Load)}
        defined = _execute(self._text, self._path, self._tree if self._changed else None)
        changes = find_ignored_changes(self._tree, defined)
        if pymoo := read_pymoo_file(self._tree, defined, self._lines):
            declarations, doubts = read_beside_pymoo(defined, self._lines, used)
            self.warnings = pymoo.warnings + doubts + changes
            return declarations | {"problem": pymoo}
        if name := find_pyomo_model(self._tree, defined, self._lines):
            self.warnings += list_ignored_beside_pyomo(defined, self._lines, used) + changes
            self._lines["problem"] = self._lines.get(name, 1)
            return {"problem": defined[name]}
        check_spelling(defined, self._lines, used)
        kinds = _find_declarations(defined, used)
        kinds += ["scatter"] * is_scatter(defined.get("scatter"), "scatter" in used)
        self.warnings = ignored_names(defined, self._lines, used, kinds) + changes
        self._given = {name: defined[name] for name in (*NAMES, *kinds) if defined.get(name) is not None}
        self.jacobians = {name: defined[name] for name in JACOBIANS if callable(defined.get(name))}
        self.reads_its_jacobians = bool(used & self.jacobians.keys())
        for name in NAME_LISTS:
            _check_printable(name, self._given.get(name))
        return self._given | {"vectorized": defined.get("vectorized") is True}

    def first_undefined_line(self, function: str, x: Array, shapes: Sequence[ArrayShape] | None) -> int | None:
        """The line at which the traceable function of this name first gives NaN, or else infinity."""
        argument = nest(jnp.asarray(x), shapes) if shapes else jnp.asarray(x)
        for trap in (jax.debug_nans, jax.debug_infs):
            try:
                with trap(True):
                    self._given[function](argument)
            except FloatingPointError as error:
                return line_of(error)
        return None


def _find_declarations(defined: dict[str, Any], used: set[str]) -> list[str]:
    """Which of the names for kinds of variable are meant for us. `used` has the names that the file reads."""
    if is_plain(defined["bounds"]):
        return [name for name in EXAMPLES if is_declaration(name, defined.get(name), defined["bounds"], name in used)]
    box = read_bounds(defined["bounds"])
    fields = []
    for field in EXAMPLES:
        value = defined.get(field)
        if box.shapes and is_by_name(value):
            try:
                value = by_position(field, value, box.shapes)
            except InputError:
                if field in used:
                    continue
                raise
        if is_declaration(field, value, box.pairs, field in used):
            fields.append(field)
    return fields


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


def _execute(text: str, path: str, changed: ast.Module | None) -> dict[str, Any]:
    """An unchanged file is compiled from its text, which Python lets nest deeper than a tree."""
    module = ModuleType(f"problem_{hashlib.sha256(text.encode()).hexdigest()[:16]}")
    module.__file__ = path
    sys.modules[module.__name__] = module  # dataclasses look their module up
    cloudpickle.register_pickle_by_value(module)  # a worker cannot import it
    linecache.cache[path] = (len(text), None, [f"{line}\n" for line in text.split("\n")], path)
    jax.config.update("jax_enable_x64", True)
    try:
        with lend_streams():
            exec(compile(changed or text, path, "exec", dont_inherit=True), vars(module))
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


def _check_printable(field: str, names: Any) -> None:
    for name in names if isinstance(names, list | tuple) else ():
        if isinstance(name, str) and any(letter < " " or "\ud800" <= letter <= "\udfff" for letter in name):
            message = f"{field} holds {name!r}, with a control character. For a backslash, write r'...'."
            raise InputError(message, field=field)
