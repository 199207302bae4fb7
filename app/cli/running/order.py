"""What the command line asks for, read and checked as far as that needs neither JAX nor a service."""

from argparse import Namespace
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import ValidationError

from app.cli.running.exits import Exit, RunError
from mmdn.core.arrays import Array
from mmdn.core.errors import InputError
from mmdn.files.formula_file import field_line, read_formula_file
from mmdn.files.text import decode
from mmdn.problems.builtin.catalog import BUILTINS
from mmdn.problems.formulas.spec import FormulaProblem
from mmdn.problems.python.data import check_names
from mmdn.results.result import Result
from mmdn.settings import Settings

SIZES = ("n_var", "n_obj")
POINT_SETS = ("start", "true_front", "reference_set")


class File(NamedTuple):
    path: Path
    data: bytes


class Formulas(NamedTuple):
    file: File
    spec: FormulaProblem


class Solved(NamedTuple):
    result: Result
    true_front: Array | None
    job: str | None = None
    derivatives: str = "exact"
    hint: str | None = None


@dataclass(frozen=True)
class Order:
    """`problem` is an id, formulas or a Python file. `fields` holds the job's other fields that were given."""

    problem: str | Formulas | File
    fields: dict[str, Any]
    points: dict[str, File]
    data: list[File]
    workers: int

    @property
    def title(self) -> str:
        if isinstance(self.problem, str):
            return BUILTINS[self.problem].title if self.problem in BUILTINS else self.problem
        return self.problem.spec.name if isinstance(self.problem, Formulas) else self.problem.path.stem

    @property
    def paths(self) -> list[Path]:
        source = self.problem.file if isinstance(self.problem, Formulas) else self.problem
        return [file.path for file in (source, *self.points.values(), *self.data) if isinstance(file, File)]

    def blame(self, error: InputError) -> RunError:
        """The mistake, with the file and line or the flag that it is about."""
        if error.field in self.points:
            return _in_file(self.points[error.field], error.message, error.line)
        if error.field in (*SIZES, *POINT_SETS, *Settings.model_fields, "data", "workers"):
            return RunError(Exit.BAD_INPUT, f"{flag(error.field)}: {error.message}")
        if isinstance(self.problem, Formulas):
            return _in_formulas(self.problem.file, error)
        if isinstance(self.problem, File):
            return _in_file(self.problem, error.message, error.line)
        return RunError(Exit.BAD_INPUT, error.message)


def flag(field: str) -> str:
    return f"--{field.replace('_', '-')}"


def read_order(arguments: Namespace) -> Order:
    given = {name: value for name, value in vars(arguments).items() if value is not None}
    fields = _settings({name: given[name] for name in Settings.model_fields if name in given})
    fields |= {name: given[name] for name in SIZES if name in given}
    if "url" in given and given.get("start", "").startswith("job_") and _is_id(given["start"]):
        fields["start"] = given.pop("start")
    points = {name: _read(given[name]) for name in POINT_SETS if name in given}
    problem = _problem(arguments.problem)
    return Order(problem, fields, points, _data(problem, given.get("data", [])), given.get("workers", 1))


def _data(problem: str | Formulas | File, names: list[str]) -> list[File]:
    if not names:
        return []
    if not isinstance(problem, File):
        raise RunError(Exit.BAD_INPUT, "--data: Only a Python file can read data files. Leave them out.")
    # A pattern such as *.py takes in the problem's own file.
    files = [file for file in map(_read, names) if not file.path.samefile(problem.path)]
    try:
        check_names((file.path.name for file in files), problem.path.name)
    except InputError as error:
        raise RunError(Exit.BAD_INPUT, f"--data: {error.message}") from None
    return files


def _settings(given: dict[str, Any]) -> dict[str, Any]:
    try:
        return Settings(**given).model_dump(exclude_unset=True)
    except ValidationError as error:
        fault = error.errors()[0]
        message = f"{flag(str(fault['loc'][0]))}: {fault['msg']}, not {fault['input']!r}."
        raise RunError(Exit.BAD_INPUT, message) from None


def _is_id(text: str) -> bool:
    return not set(text) & set("./\\") and not Path(text).is_file()


def _problem(text: str) -> str | Formulas | File:
    if text in BUILTINS or _is_id(text):
        return text
    file = _read(text)
    suffix = file.path.suffix.lower()
    try:
        if suffix == ".json" or (suffix != ".py" and decode(file.data, python=True).lstrip().startswith("{")):
            return Formulas(file, read_formula_file(file.data))
    except InputError as error:
        raise _in_formulas(file, error) from None
    return file


def _read(name: str) -> File:
    try:
        return File(Path(name), Path(name).read_bytes())
    except OSError as error:
        raise RunError(Exit.BAD_INPUT, f"Cannot read {name}: {error.strerror}.") from None


def _in_formulas(file: File, error: InputError) -> RunError:
    line = field_line(file.data, error.field.removeprefix("problem.")) if error.field else error.line
    return _in_file(file, error.message, line)


def _in_file(file: File, message: str, line: int | None) -> RunError:
    return RunError(Exit.BAD_INPUT, f"{file.path}:{line}: {message}" if line else f"{file.path}: {message}")
