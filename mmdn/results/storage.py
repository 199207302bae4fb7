"""A result in a file."""

import os
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError
from pydantic_core import from_json

from mmdn.core.errors import InputError
from mmdn.core.paths import read_file
from mmdn.files.text import decode
from mmdn.problems.shapes import shapes_match
from mmdn.results.columns import columns_of
from mmdn.results.fields import ResultFields

Loaded = TypeVar("Loaded", bound=ResultFields)

_WANTED = "Give a file that Result.save or `mmdn run --json` wrote, or the JSON of a job's result."


def write(path: str | os.PathLike[str], text: str) -> None:
    Path(path).expanduser().write_bytes(text.encode())


def read(model: type[Loaded], path: str | os.PathLike[str]) -> Loaded:
    data = read_file(path, "path")
    try:
        return _parsed(model, data)
    except InputError as error:
        raise InputError(f"{path} is not a result: {error.message}. {_WANTED}", field="path") from None


def _parsed(model: type[Loaded], data: bytes) -> Loaded:
    try:
        text = decode(data)  # A shell on Windows saves what is piped to a file as UTF-16.
    except InputError:
        raise InputError("it is not text") from None
    try:
        content = from_json(text)
    except ValueError as error:
        raise InputError(f"its JSON is damaged ({error})" if text.lstrip()[:1] == "{" else "it is not JSON") from None
    if not isinstance(content, dict) or not {"x", "f"} <= content.keys():
        raise InputError(_other_content(content))
    try:
        result = model.model_validate(content)
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(f"{'.'.join(map(str, fault['loc']))}: {fault['msg']}") from None
    if not _is_rectangular(result) or not shapes_match(result.shapes, result.variables):
        raise InputError("its rows, columns and names differ in number")
    return result


def _other_content(content: Any) -> str:
    keys = content.keys() if isinstance(content, dict) else set()
    if {"variables", "objectives"} <= keys:
        return "it holds a problem"
    if {"status", "links"} <= keys:
        return "it describes a job, whose result is at its link `result`"
    return "it holds a service's error" if {"status", "detail"} <= keys else "it has no `x` and `f`"


def _is_rectangular(result: ResultFields) -> bool:
    try:
        return all(len(column.values) == len(result.f) for column in columns_of(result))
    except ValueError:
        return False
