"""What is sent to a service, from what `Client.solve` is given."""

import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mmdn.client.connection import Json
from mmdn.core.arrays import check_matrix
from mmdn.core.dataframes import is_frame, list_frame_rows
from mmdn.core.errors import InputError
from mmdn.core.paths import read_file
from mmdn.files.formats import classify_problem
from mmdn.files.formula_file import read_formula_dictionary, read_formula_file
from mmdn.files.plan_files import GivenFiles
from mmdn.problems.given import OF_VARIABLES
from mmdn.problems.naming import find_builtin_id
from mmdn.problems.python.data import check_names
from mmdn.problems.python.pyomo_script import is_pyomo
from mmdn.problems.shapes import holds_dictionaries
from mmdn.results.export import result_csv
from mmdn.results.result import Result
from mmdn.settings import check_settings

_LOCAL_ONLY = ("workers", "log", "command", "timeout", "runs")


class Upload(NamedTuple):
    """A Python file and its data, each as a name and the content."""

    source: tuple[str, bytes]
    data: list[tuple[str, bytes]]


@dataclass(frozen=True)
class Submission:
    """`tables` are the fields that go as files. `region` makes that field, and can ask for the objectives' names.

    Dictionaries and DataFrames of points stay so among the `fields`, until the problem's shapes and names are known.
    """

    problem: str | Json | Upload
    fields: Json
    tables: dict[str, bytes]
    region: Callable[[Callable[[], list[str]]], Json] | None = None


def submission_of(problem: Any, data: Any, sets: Json, labels: Json, settings: Json) -> Submission:
    """`sets` has the fields that hold rows, and `labels` those that are not among the settings. None is left out."""
    if field := next((field for field in _LOCAL_ONLY if field in settings), None):
        raise InputError(f"{field} is for a run on this machine. Leave it out, or use mmdn.solve.", field=field)
    fields = check_settings(settings).model_dump(mode="json", exclude_unset=True)
    for field, value in labels.items():
        if not isinstance(value, str | Integral | None):
            wanted = "text" if field == "name" else "a whole number"
            raise InputError(f"{field} must be {wanted}, not {type(value).__name__}.", field=field)
        if value is not None:
            fields[field] = value if isinstance(value, str) else int(value)
    tables = {}
    for field, given in sets.items():
        if isinstance(rows := _rows(given, field), bytes):
            tables[field] = rows
        elif rows is not None:
            fields[field] = rows
    paths = [data] if isinstance(data, str | os.PathLike) else list(data or ())
    return Submission(state_problem(problem, paths), fields, tables)


def state_problem(given: Any, data: list[Any]) -> str | Json | Upload:
    """Formulas are sent with the rows of their tables in them."""
    if isinstance(given, str | os.PathLike) and not find_builtin_id(given):
        path, content = Path(given).expanduser(), _read(given, "problem")
        if classify_problem(path.name, content) == "python":
            return _upload(path, content, data)
        files = _gather_files(data, path.parent)
        formulas = read_formula_file(content, files)
    elif isinstance(given, Mapping):
        files = _gather_files(data, Path())
        formulas = read_formula_dictionary(given, files)
    elif is_pyomo(given):
        raise InputError(
            "A Pyomo model cannot be sent as an object. Give the path of a Python file that builds it as problem, "
            "with any files that it reads as data, or run it here with mmdn.solve.",
            field="problem",
        )
    elif not isinstance(given, str):
        raise InputError(
            f"A service takes an id, a file's path or a dictionary of formulas, not a {type(given).__name__}. "
            "Functions cannot be sent: put them in a Python file and give its path, or run them with mmdn.solve.",
            field="problem",
        )
    elif data:
        raise InputError("Only a Python file or formulas can read data files. Leave them out.", field="data")
    else:
        return given
    files.refuse_unused()
    return formulas.model_dump(mode="json")


def _gather_files(data: list[Any], folder: Path) -> GivenFiles:
    contents = [_read(path, "data") for path in data]
    return GivenFiles({Path(path).name: content for path, content in zip(data, contents, strict=True)}, folder)


def _upload(path: Path, content: bytes, data: list[Any]) -> Upload:
    files = [(Path(each).expanduser(), _read(each, "data")) for each in data]
    # A pattern such as *.py takes in the problem's own file.
    others = [(each.name, content) for each, content in files if not each.samefile(path)]
    check_names((name for name, _ in others), path.name)
    return Upload((path.name, content), others)


def _rows(given: Any, field: str) -> Any:
    """A table's bytes, or what goes into the request's JSON."""
    if given is None or (
        field == "start" and isinstance(given, str) and given.startswith("job_") and find_builtin_id(given)
    ):
        return given
    if isinstance(given, str | os.PathLike):
        return _read(given, field)
    if field == "observations":
        return list_observations(list_frame_rows(given))
    if is_frame(given) or (field in OF_VARIABLES and holds_dictionaries(given)):
        return given
    if field == "true_front" and isinstance(given, Result):
        return given.f.tolist()
    if field in OF_VARIABLES and isinstance(given, Result):
        # By their labels, since the problem's options may stand in another order.
        return result_csv(given).encode() if any(kind.labels for kind in given.kinds or ()) else given.x.tolist()
    return check_matrix(given, field).tolist()


def list_observations(rows: Any) -> list[Json]:
    if not isinstance(rows, list | tuple) or not all(isinstance(row, Mapping) for row in rows):
        message = "observations must be a table's path, a DataFrame, or a list with a dictionary for each run."
        raise InputError(message, field="observations")
    return [{str(name): _cell(value) for name, value in row.items()} for row in rows]


def _cell(value: Any) -> float | str | None:
    if isinstance(value, Real | np.bool_):
        return float(value) if math.isfinite(value) else None
    return None if value is None else str(value)


def _read(path: Any, field: str) -> bytes:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"{field} takes paths, not a {type(path).__name__}.", field=field)
    return read_file(path, field)
