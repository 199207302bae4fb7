"""A problem's formulas from a file in JSON, TOML or YAML."""

import json
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from mmdn.core.errors import InputError
from mmdn.files.binary import classify_binary
from mmdn.files.formats import NOTEBOOK, Syntax, classify_text, guess_syntax, not_a_problem
from mmdn.files.notations import json_text, toml_text, yaml_text
from mmdn.files.notations.places import dotted
from mmdn.files.plan_files import FindFile, GivenFiles, PlanFiles
from mmdn.files.text import decode
from mmdn.problems.formulas.reading import read_formulas
from mmdn.problems.formulas.spec import FormulaProblem

_NOTATIONS = {"JSON": json_text, "TOML": toml_text, "YAML": yaml_text, None: json_text}
_OTHER_DOCUMENTS = {NOTEBOOK: {"cells", "nbformat"}, "a saved result": {"x", "f"}, "a job's request": {"problem"}}


def read_formula_file(data: bytes, find_file: FindFile | None = None) -> FormulaProblem:
    """The problem in `data`, with its formulas checked. Raises InputError with each mistake's line and field.

    `find_file` gives the files that its tables name. Without it, there are none.
    """
    content = read_fields(data)
    files = PlanFiles(find_file or GivenFiles({}))
    try:
        return read_formulas(files.fill(content))
    except InputError as error:
        line_of = _line_finder(data)
        for each in error.errors:
            each.line = line_of(each.field or "")
            files.place(each)
        raise


def read_formula_dictionary(formulas: Mapping[str, Any], find_file: FindFile | None = None) -> FormulaProblem:
    """By way of JSON, so that a dictionary is read just as its file would be. It lies in the working directory."""
    files = PlanFiles(find_file or GivenFiles({}, Path()))
    try:
        return read_formulas(json_text.load(_write_json(files.fill(formulas))))
    except InputError as error:
        for each in error.errors:
            files.place(each)
        raise


def _write_json(formulas: Mapping[str, Any]) -> str:
    def plain(value: Any) -> Any:
        if isinstance(value, Mapping | BaseModel):
            return dict(value)
        if not (isinstance(value, range) or hasattr(value, "tolist")):
            raise TypeError(f"it holds a {type(value).__name__}")
        return list(value) if isinstance(value, range) else value.tolist()

    try:
        return json.dumps(formulas, default=plain)
    except (TypeError, ValueError) as error:
        wanted = "Formulas are made of text, numbers, lists and dictionaries"
        raise InputError(f"{wanted}, but {error}. For functions, use Problem.", field="problem") from None


def read_fields(data: bytes) -> dict[str, Any]:
    """What a formula file holds, unchecked. Its notation is told from its content."""
    if kind := classify_binary(data):
        raise not_a_problem(kind)
    text, syntax = _text(data)
    try:
        content = _NOTATIONS[syntax].load(text)
    except InputError:
        if syntax != "JSON" and (kind := classify_text(text)):
            raise not_a_problem(kind) from None
        raise
    if not isinstance(content, dict):
        raise InputError("The file must hold one object, with the fields `variables` and `objectives`.")
    for kind, fields in _OTHER_DOCUMENTS.items():
        if fields <= content.keys() and ("x" in fields or "variables" not in content):
            raise not_a_problem(kind)
    return content


def find_field_line(data: bytes, field: str) -> int | None:
    """The line of a formula file on which the dotted path `field` begins, or else the nearest part that holds it."""
    return _line_finder(data)(field)


def _text(data: bytes) -> tuple[str, Syntax | None]:
    """Text that is copied from a web page is indented by spaces that do not break."""
    text = decode(data)
    spaced = text.replace("\u00a0", " ")
    syntax = guess_syntax(spaced)
    return text if syntax == "JSON" else spaced, syntax


def _line_finder(data: bytes) -> Callable[[str], int | None]:
    lines: dict[str, int] = {}
    with suppress(InputError):
        text, syntax = _text(data)
        for path, line in _NOTATIONS[syntax].places(text):
            lines.setdefault(dotted(path), line)

    def line_of(field: str) -> int | None:
        while field and field not in lines:
            field = field.rpartition(".")[0]
        return lines.get(field)

    return line_of
