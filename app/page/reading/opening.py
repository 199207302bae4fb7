"""A problem's file, as the form can hold it."""

import re
from typing import Any, Literal

from pydantic import BaseModel, ValidationError

from app.config import Config
from app.http.bodies import Part
from app.limits import check_limit
from mmdn.core.errors import InputError
from mmdn.files.formats import classify_problem
from mmdn.files.formula_file import read_fields, read_formula_file
from mmdn.files.text import decode
from mmdn.problems.formulas.declarations import check_agreement
from mmdn.problems.formulas.spec import FormulaProblem, Objective, Variable

_DEFINES_PROBLEM = re.compile(r"^(?:def objectives\(|(?:objectives|problem) *=|class \w+\(.*Problem\))", re.MULTILINE)


class OpenedFile(BaseModel):
    """Python has its `text`, and is a module of some other file unless it `is_problem`."""

    kind: Literal["python", "formulas"]
    text: str | None = None
    is_problem: bool = True
    formulas: dict[str, Any] | None = None


class _Unfinished(FormulaProblem):
    variables: list[Variable] = []  # noqa: RUF012
    objectives: list[Objective] = []  # noqa: RUF012


def open_file(config: Config, file: Part) -> OpenedFile:
    """Mistakes within formulas are left for the form to show. Any that it has no field for refuse the file."""
    check_limit(config, "max_source_kb", len(file.data) / 1024, "kB in a problem's file", "file")
    if classify_problem(file.filename or "", file.data) == "python":
        text = decode(file.data, python=True)
        return OpenedFile(kind="python", text=text, is_problem=bool(_DEFINES_PROBLEM.search(text)))
    try:
        spec = _Unfinished.model_validate(read_fields(file.data))
        for variable in spec.variables:
            check_agreement(variable, (variable.lower, variable.upper), "variables")
    except (ValidationError, InputError):
        read_formula_file(file.data)  # It words every mistake, with its line.
        raise
    unnamed = set() if "name" in spec.model_fields_set else {"name"}
    return OpenedFile(kind="formulas", formulas=spec.model_dump(mode="json", exclude=unnamed))
