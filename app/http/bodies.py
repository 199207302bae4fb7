"""Request bodies. Routes read them here, not through FastAPI, to take JSON or a form alike and to name near misses."""

import hashlib
import json
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from itertools import islice
from typing import Annotated, Any, TypeVar

from fastapi import Header, Request
from pydantic import BaseModel, ValidationError
from pydantic_core import from_json
from starlette.exceptions import HTTPException

from app.errors import ApiError, Invalid
from app.http.openapi import request_body
from mmdn.core.errors import InputError, join_errors
from mmdn.core.validation import list_mistakes, make_mistake
from mmdn.files.notations.json_text import repeat_within
from mmdn.files.text import decode
from mmdn.problems.formulas.reading import read_formulas

Model = TypeVar("Model", bound=BaseModel)

# More than any form has, so that a part too many is named by us, and not only counted by the parser.
_SPARE_PARTS = 10
# Parsing takes time, which a request that is refused anyway is not worth without end.
_MOST_INLINE = 10

IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        min_length=1,
        max_length=255,
        description="A repeat with this key makes nothing new, and returns what the first request made. Another "
        "request with it gets a 422. It has at most 255 characters, belongs to one owner, and lasts as long as what "
        "it made.",
    ),
]


@dataclass(frozen=True)
class Part:
    """A field of a form. `filename` is None unless it is a file."""

    data: bytes
    filename: str | None = None

    @property
    def is_untouched(self) -> bool:
        """Browsers and some clients send an empty part for a field that was left alone."""
        return not (self.filename or self.data)


async def read_form(
    request: Request, names: Collection[str], *, repeated: str | None = None, most_repeats: int = 0
) -> dict[str, list[Part]] | None:
    """The fields of a multipart body, which must be among `names`. None if the body is not multipart.

    Only the field `repeated` may come more than once. The parser gives up well past `most_repeats` of it.
    """
    if not request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
        return None
    parts: dict[str, list[Part]] = {}
    try:
        # The body as a whole is limited by the Gate.
        async with request.form(
            max_files=_SPARE_PARTS + most_repeats, max_fields=_SPARE_PARTS, max_part_size=2**40
        ) as form:
            for name, value in form.multi_items():
                if name not in names or (name in parts and name != repeated):
                    hint = "It is given twice." if name in parts else f"The form's fields are: {', '.join(names)}."
                    raise Invalid.of(make_mistake([_printable(name)], f"Unexpected field. {hint}"))
                parts.setdefault(name, []).append(
                    Part(value.encode(errors="replace"))
                    if isinstance(value, str)
                    else Part(await value.read(), _printable(value.filename or ""))
                )
    except ApiError:
        raise
    except (HTTPException, ValueError) as error:
        cause = str(getattr(error, "detail", error))
        if repeated and cause.startswith("Too many files"):
            raise Invalid(f"This service takes at most {most_repeats:,} files as {repeated}.", field=repeated) from None
        raise Invalid(f"The multipart form is malformed: {cause}") from None
    return parts


async def read_file_form(request: Request, model: type[BaseModel]) -> dict[str, Part]:
    """The parts of a form that needs a `file`."""
    form = await read_form(request, model.model_fields)
    if not form or "file" not in form:
        raise Invalid("Send a form with the field `file`, as in `curl -F file=@NAME`.", field="file")
    return {name: parts[0] for name, parts in form.items()}


def form_body(model: type[BaseModel]) -> dict[str, Any]:
    """The `openapi_extra` of a route that takes only a form."""
    extra = request_body(model, form=model)
    del extra["requestBody"]["content"]["application/json"]
    return extra


def _printable(text: str) -> str:
    return "".join(filter(str.isprintable, text))


@dataclass(frozen=True)
class JsonBody:
    """A JSON object, and the files that came with it."""

    fields: dict[str, Any]
    files: Mapping[str, bytes] = field(default_factory=dict)

    def fingerprint(self) -> str:
        """Equal for requests that differ only in spacing and in the order of keys."""
        files = {name: hashlib.sha256(data).hexdigest() for name, data in self.files.items()}
        return hashlib.sha256(json.dumps([self.fields, files], sort_keys=True).encode()).hexdigest()


def parse_json(data: bytes) -> dict[str, Any]:
    """The object in `data`. NaN and Infinity pass here, so that `validated` can name their field."""
    try:
        value = from_json(text := decode(data))
    except ValueError as error:
        raise Invalid(f"The body is not valid JSON: {str(error).rstrip('.')}.") from None
    if not isinstance(value, dict):
        raise Invalid('The body must be a JSON object, such as {"problem": "zdt1"}.')
    if (place := _find_nul(value)) is not None:
        raise Invalid.of(make_mistake(place, "Text cannot hold the NUL character."))
    if '"options"' in text and (repeat := repeat_within(text, "options")):
        raise repeat
    return value


def _find_nul(value: Any) -> list[int | str] | None:
    if isinstance(value, str):
        return [] if "\0" in value else None
    for key, item in value.items() if isinstance(value, dict) else enumerate(value):
        if isinstance(key, str) and "\0" in key:
            return []
        if isinstance(item, str | dict | list) and (place := _find_nul(item)) is not None:
            return [key, *place]
    return None


def validated(model: type[Model], fields: Mapping[str, Any]) -> Model:
    """Raises InputError with every field at fault. If there is any, the mistakes within inline formulas come too."""
    try:
        return model.model_validate(fields)
    except ValidationError as error:
        found = list_mistakes(error, model)
    problems = fields.get("problems")
    inline = {f"problems.{at}": each for at, each in enumerate(problems)} if isinstance(problems, list) else {}
    for place, formulas in islice(({"problem": fields.get("problem")} | inline).items(), _MOST_INLINE):
        if isinstance(formulas, dict) and place.partition(".")[0] in model.model_fields:
            try:
                read_formulas(formulas)
            except InputError as error:
                known = {each.field for each in found}
                found += [each for each in error.under(place).errors if each.field not in known]
    raise join_errors(found)
