"""A problem's formulas from a JSON file."""

import json
import re
from collections import Counter
from typing import Any

from pydantic import BaseModel, ValidationError

from mmdn.core.errors import InputError, near_miss
from mmdn.files.text import decode
from mmdn.problems.formulas.program import check_formulas
from mmdn.problems.formulas.spec import FormulaProblem, Objective, Variable

_MODELS: dict[str | int, type[BaseModel]] = {"variables": Variable, "objectives": Objective}
_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*+"|[^\s"\[\]{},:]+|\S')


def read_formula_file(data: bytes) -> FormulaProblem:
    """The problem in `data`, with its formulas checked. Raises InputError with the line or the field at fault."""
    text = decode(data)
    try:
        refuse_repeated_options(text)
        content = json.loads(text, object_pairs_hook=_without_repeats, parse_int=float, strict=False)
    except json.JSONDecodeError as error:
        place = f"Line {error.lineno}, column {error.colno} is not valid JSON"
        message = f"{place}: {error.msg.removesuffix(' at')}.{_remedy(error)}"
        raise InputError(message, line=error.lineno, column=error.colno) from None
    except RecursionError:
        raise InputError("The file nests its brackets too deeply to be a problem.") from None
    if not isinstance(content, dict):
        raise InputError('The file must hold one JSON object: {"variables": [...], "objectives": [...]}.')
    try:
        spec = FormulaProblem.model_validate(content)
    except ValidationError as error:
        raise _explained(error) from None
    check_formulas(spec)
    return spec


def refuse_repeated_options(text: str) -> None:
    """Raises InputError if the JSON `text` repeats an option or its property, which would just replace the first."""
    if '"options"' in text:
        _check_options(json.loads(text, object_pairs_hook=tuple, parse_int=float, strict=False), [])


def _check_options(value: Any, path: list[int | str]) -> None:
    """An object comes as a tuple of its pairs."""
    if isinstance(value, tuple) and "options" in path:
        for key in [key for key, times in Counter(key for key, _ in value).items() if times > 1][:1]:
            what = "option" if path[-1] == "options" else "property"
            field = ".".join(str(part)[:100] for part in path)
            raise InputError(f"The {what} {key[:100]!r} stands twice. Remove or rename one.", field=field)
    for key, item in value if isinstance(value, tuple) else enumerate(value) if isinstance(value, list) else ():
        if isinstance(item, tuple | list):
            _check_options(item, [*path, key])


def field_line(data: bytes, field: str) -> int | None:
    """The line of a formula file on which the dotted path `field` begins, or else the nearest part that holds it."""
    text, found, previous = decode(data), None, ""
    path: list[int | str] = []
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token in ("]", "}"):
            path.pop()
        elif token == "," and isinstance(path[-1], int):
            path[-1] += 1
        elif token not in (",", ":"):
            if path and isinstance(path[-1], str) and previous != ":":
                path[-1] = json.loads(token, strict=False)
            if path and f"{field}.".startswith("".join(f"{part}." for part in path)):
                found = match.start()
            if token in ("[", "{"):
                path.append(0 if token == "[" else "")
        previous = token
    return None if found is None else text.count("\n", 0, found) + 1


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if repeated := [key for key, times in Counter(key for key, _ in pairs).items() if times > 1]:
        raise InputError(f"The key {repeated[0][:100]!r} stands twice in one object. Remove or rename one.")
    return dict(pairs)


def _remedy(error: json.JSONDecodeError) -> str:
    before, found = error.doc[: error.pos].rstrip()[-1:], error.doc[error.pos : error.pos + 1]
    if found in ("'", "“", "”", "„"):
        return ' Use straight double quotes: "name".'
    if found in ("/", "#"):
        return " JSON has no comments."
    if before == "," and found in ("]", "}"):
        return " Remove the comma before the bracket."
    if before == "," and found.isdigit():
        return " Write decimals with a point, as in 1.5."
    return ""


def _explained(error: ValidationError) -> InputError:
    # A misspelt field is also a missing one, and the misspelling says more.
    first = min(error.errors(), key=lambda detail: detail["type"] != "extra_forbidden")
    path = first["loc"]
    field = ".".join(map(str, path))
    if first["type"] != "extra_forbidden":
        return InputError(f"{field}: {first['msg'].removeprefix('Value error, ')}.", field=field)
    known = _MODELS.get(path[0], FormulaProblem).model_fields
    hint = near_miss(str(path[-1]), known) or f" The fields are {', '.join(known)}."
    return InputError(f"{field}: Unknown field.{hint}", field=field)
