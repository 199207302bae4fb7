"""What the command line asks for, read and checked as far as that needs neither JAX nor a service."""

import os
import re
from argparse import Namespace
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from app.cli.running.exits import Exit, RunError
from app.cli.running.region import Limit, read_limits
from mmdn.core.arrays import Array
from mmdn.core.errors import InputError
from mmdn.files.formats import classify_problem
from mmdn.files.formula_file import find_field_line, read_formula_file
from mmdn.files.notations import json_text
from mmdn.files.plan_files import GivenFiles
from mmdn.files.reading import check_reading
from mmdn.problems.builtin.catalog import BUILTINS
from mmdn.problems.formulas.spec import FormulaProblem
from mmdn.problems.naming import find_builtin_id
from mmdn.problems.python.data import AS_DATA, check_names
from mmdn.results.result import Result
from mmdn.settings import Settings, check_settings

SIZES = ("n_var", "n_obj")
POINT_SETS = ("start", "true_front", "reference_set", "designs")
TABLES = (*POINT_SETS, "observations")
LOCAL = ("workers", "log", "command", "timeout", "runs")
_FLAGS = {*SIZES, *TABLES, *LOCAL, *Settings.model_fields, "name", "reading", "data", "url", "key"}
# How an error names one of this command's own packages, which the user's code got in place of its own.
_OWN_PACKAGE = re.compile(r"(?:module|from|package) '(app|worker)['.]")


class File(NamedTuple):
    path: Path
    data: bytes


class Formulas(NamedTuple):
    """`spec` holds the rows that were read from the files at `table_paths`."""

    file: File
    spec: FormulaProblem
    table_paths: list[Path]


class Solved(NamedTuple):
    """`true_front` is for the plot."""

    result: Result
    true_front: Array | None
    job: str | None = None
    derivatives: str = "exact"
    hint: str | None = None


@dataclass(frozen=True)
class Order:
    """`problem` is an id, formulas or a Python file.

    `fields` holds the job's other fields that were given, and `local` the arguments that only `mmdn.solve` has.
    """

    problem: str | Formulas | File
    fields: dict[str, Any]
    region: list[Limit]
    tables: dict[str, File]
    data: list[File]
    local: dict[str, Any]
    plot: bool

    @property
    def title(self) -> str:
        if isinstance(self.problem, str):
            return BUILTINS[self.problem].title if self.problem in BUILTINS else self.problem
        return self.problem.spec.name if isinstance(self.problem, Formulas) else self.problem.path.stem

    @property
    def paths(self) -> list[Path]:
        source = self.problem.file if isinstance(self.problem, Formulas) else self.problem
        paths = [file.path for file in (source, *self.tables.values(), *self.data) if isinstance(file, File)]
        return paths + self.problem.table_paths if isinstance(self.problem, Formulas) else paths

    def blame(self, error: InputError) -> RunError:
        """Every mistake, with the file and line or the flag that it is about."""
        return _bad_input([self._placed(each) for each in error.errors])

    def _placed(self, error: InputError) -> str:
        field = (error.field or "").partition(".")[0]
        if field in self.tables:
            return _in_file(self.tables[field], error)
        if field in _FLAGS or isinstance(self.problem, str):
            return _on_flag(error)
        if isinstance(self.problem, Formulas):
            return _in_formulas(self.problem.file, error)
        message = _in_file(self.problem, error).replace(AS_DATA, f"{AS_DATA}, with --data")
        return message + _advise_on_clash(error)


def flag(field: str) -> str:
    return f"--{field.replace('_', '-')}"


def read_order(arguments: Namespace) -> Order:
    given = {name: value for name, value in vars(arguments).items() if value is not None}
    try:
        region = read_limits(given.pop("region", ()))
        if "lab" in given:
            given["lab"] = read_json(given["lab"], "lab")
        settings = check_settings({name: given[name] for name in Settings.model_fields if name in given})
        reading = (
            {"reading": check_reading(read_json(given["reading"], "reading")).model_dump()}
            if "reading" in given
            else {}
        )
        data = list(map(_read, given.get("data", [])))
        problem = _problem(arguments.problem, data)
        data = _data(problem, data)
    except InputError as error:
        raise _bad_input([_on_flag(each) for each in error.errors]) from None
    fields = settings.model_dump(exclude_unset=True) | {name: given[name] for name in (*SIZES, "name") if name in given}
    fields |= reading
    if "url" in given and given.get("start", "").startswith("job_") and find_builtin_id(given["start"]):
        fields["start"] = given.pop("start")
    tables = {name: _table(given[name], name) for name in TABLES if name in given}
    local = {name: given[name] for name in LOCAL if name in given}
    # A Python file runs in its own folder.
    local |= {name: os.path.abspath(local[name]) for name in ("log", "runs") if name in local}
    return Order(problem, fields, region, tables, data, local, "plot" in given)


def read_json(text: str, field: str) -> Any:
    try:
        return json_text.load(text)
    except InputError as error:
        raise error.under(field) from None


def _data(problem: str | Formulas | File, files: list[File]) -> list[File]:
    if files and isinstance(problem, str):
        raise InputError("Only a Python file or formulas can read data files. Leave them out.", field="data")
    if not isinstance(problem, File):
        return files
    # A pattern such as *.py takes in the problem's own file.
    files = [file for file in files if not file.path.samefile(problem.path)]
    check_names((file.path.name for file in files), problem.path.name)
    return files


def _problem(text: str, data: list[File]) -> str | Formulas | File:
    if find_builtin_id(text):
        return text
    file = _read(text)
    files = GivenFiles({each.path.name: each.data for each in data}, file.path.parent)
    try:
        if classify_problem(file.path.name, file.data) == "python":
            return file
        spec = read_formula_file(file.data, files)
    except InputError as error:
        raise _bad_input([_in_formulas(file, each) for each in error.errors]) from None
    files.refuse_unused()
    return Formulas(file, spec, files.paths)


def _table(name: str, field: str) -> File:
    """A saved result stands for its own CSV, in which a set of points finds its columns."""
    file = _read(name)
    if field not in POINT_SETS or file.path.suffix.lower() != ".json":
        return file
    try:
        return File(file.path, str(Result.load(name).to_csv()).encode())
    except InputError as error:
        raise RunError(Exit.BAD_INPUT, f"{flag(field)}: {error.message}") from None


def _read(name: str) -> File:
    try:
        return File(Path(name), Path(name).read_bytes())
    except OSError as error:
        raise RunError(Exit.BAD_INPUT, f"Cannot read {name}: {error.strerror}.") from None


def _bad_input(mistakes: list[str]) -> RunError:
    return RunError(Exit.BAD_INPUT, "\n".join([f"{len(mistakes)} mistakes:"] * (len(mistakes) > 1) + mistakes))


def _on_flag(error: InputError) -> str:
    field = (error.field or "").partition(".")[0]
    return f"{flag(field)}: {error.message.removeprefix(f'{field}: ')}" if field in _FLAGS else error.message


def _advise_on_clash(error: InputError) -> str:
    clash = _OWN_PACKAGE.search(error.message)
    if clash is None:
        return ""
    return f" (The command has a package {clash[1]!r} too. Yours is found only if it lies beside the problem's file.)"


def _in_formulas(file: File, error: InputError) -> str:
    return _in_file(file, error, find_field_line(file.data, error.field) if error.field and not error.line else None)


def _in_file(file: File, error: InputError, line: int | None = None) -> str:
    line = line or error.line
    return f"{file.path}:{line}: {error.message}" if line else f"{file.path}: {error.message}"
