"""The routes, errors and fields of the API, from its OpenAPI document."""

import re
from typing import Any, cast

from app.api import create_app
from app.errors import ApiError
from app.http.services import Services
from tools.reference.markdown import format_table, format_value

Schema = dict[str, Any]

# For each page, the objects that it starts from. The objects that those hold follow them.
_ROOTS = {
    "job.md": ["JobRequest", "Job", "Problem"],
    "result.md": ["Result", "Choice", "Insights"],
    "routes.md": ["ErrorDetails"],
}
_EXPLAINED_ELSEWHERE = {"FormulaProblem": "../problems.md#formulas", "FilledRequest": "job.md#jobrequest"}
_PLURALS = {"string": "strings", "number": "numbers", "integer": "integers", "boolean": "booleans"}


def describe_service() -> dict[str, list[str]]:
    document = create_app(cast(Services, None)).openapi()  # The document needs no database.
    schemas = document["components"]["schemas"]
    links = dict(_EXPLAINED_ELSEWHERE)
    objects: dict[str, list[str]] = {}
    for page, roots in _ROOTS.items():
        names = [name for root in roots for name in _collect_objects(root, schemas)]
        objects[page] = [name for name in dict.fromkeys(names) if name not in links]
        links |= {name: f"{page}#{name.lower()}" for name in objects[page]}

    def describe_objects(page: str) -> list[str]:
        levels = {name: 2 if name in _ROOTS[page] else 3 for name in objects[page]}
        return [block for name in levels for block in _describe_object(name, levels[name], schemas[name], links)]

    return {
        "job.md": [
            "# A job's fields",
            "The fields of a request are also keywords of `mmdn.solve`, and flags of `mmdn run`. "
            "[The API](../api.md) has examples.",
            *describe_objects("job.md"),
        ],
        "result.md": [
            "# A result's fields",
            "They are the same in JSON and in Python, where rows of numbers are NumPy arrays. "
            "[Reading a result](../reading.md) explains them.",
            *describe_objects("result.md"),
        ],
        "routes.md": [
            "# Routes and errors",
            "A running service shows these at `/docs`, with every body and reply. [The API](../api.md) has examples.",
            *_describe_routes(document["paths"], links),
            *_describe_errors(),
            *describe_objects("routes.md"),
        ],
    }


def _collect_objects(name: str, schemas: dict[str, Schema]) -> list[str]:
    """This object, and all that it holds at any depth."""
    names = [name]
    for each in names:
        held = [] if each in _EXPLAINED_ELSEWHERE else re.findall(r"#/components/schemas/(\w+)", str(schemas[each]))
        names += [other for other in dict.fromkeys(held) if other not in names]
    return names


def _describe_object(name: str, level: int, schema: Schema, links: dict[str, str]) -> list[str]:
    fields = schema.get("properties", {})
    names = list(fields)
    is_input = schema.get("additionalProperties") is False
    if is_input:
        names.sort(key=lambda field: (field not in schema.get("required", ()), field))
    rows = [[f"`{each}`", _name_type(fields[each], links), _explain(fields[each], is_input)] for each in names]
    return [f"{'#' * level} {name}", schema.get("description", ""), format_table(["Field", "Type", "Meaning"], rows)]


def _explain(schema: Schema, is_input: bool) -> str:
    has_default = is_input and schema.get("default") not in (None, "", [], {})
    return schema.get("description", "") + (f" Default: {format_value(schema['default'])}." if has_default else "")


def _name_type(schema: Schema, links: dict[str, str]) -> str:
    """In a few words, and without null: the descriptions say when a field is null."""
    if "$ref" in schema:
        name = schema["$ref"].rpartition("/")[2]
        return f"[{name}]({links[name]})" if name in links else name
    if "anyOf" in schema:
        names = [_name_type(option, links) for option in schema["anyOf"] if option.get("type") != "null"]
        return " or ".join(dict.fromkeys(names))
    if "enum" in schema:
        return ", ".join(map(format_value, schema["enum"]))
    if "const" in schema:
        return format_value(schema["const"])
    if schema.get("type") == "array":
        item = _name_type(schema.get("items", {}), links)
        if item == "list of numbers":
            return "rows"
        if item.endswith(" by name"):
            return "list of objects"
        return f"list of {_PLURALS.get(item, item)}" if item else "list"
    if isinstance(schema.get("additionalProperties"), dict) and schema["additionalProperties"]:
        value = _name_type(schema["additionalProperties"], links)
        return f"{_PLURALS.get(value, value)} by name"
    return schema.get("type", "")


def _describe_routes(paths: dict[str, dict[str, Schema]], links: dict[str, str]) -> list[str]:
    features: dict[str, list[str]] = {}
    explained: set[tuple[str, ...]] = set()
    for path, operations in paths.items():
        for method, operation in operations.items():
            blocks = features.setdefault(operation["tags"][0], [])
            parameters = _list_parameters(operation, links)
            blocks += [f"### `{method.upper()} {path}`", _summarise_route(operation, links)]
            blocks.append(format_table(["Parameter", "In", "Meaning"], [p for p in parameters if p not in explained]))
            if repeated := [each[0] for each in parameters if each in explained]:
                blocks.append(f"Takes {', '.join(repeated)}, as above.")
            explained.update(parameters)
    return [block for tag, blocks in features.items() for block in [f"## {tag.capitalize()}", *blocks]]


def _summarise_route(operation: Schema, links: dict[str, str]) -> str:
    status, reply = next(iter(operation["responses"].items()))
    body = _name_type(reply.get("content", {}).get("application/json", {}).get("schema", {}), links)
    text = operation.get("description", "")
    if body.startswith("["):
        return f"{text} Answers {status}, with {body}."
    return text if status == "200" else f"{text} Answers {status}."


def _list_parameters(operation: Schema, links: dict[str, str]) -> list[tuple[str, ...]]:
    return [
        (f"`{each['name']}`", each["in"], _explain(each["schema"], is_input=True) or _name_type(each["schema"], links))
        for each in operation.get("parameters", ())
        if each["in"] != "path"
    ]


def _describe_errors() -> list[str]:
    errors = ApiError.__subclasses__()
    for error in errors:
        errors += error.__subclasses__()
    rows = sorted([str(error.status), f"`{error.slug}`", error.__doc__ or ""] for error in errors)
    table = format_table(["Status", "`type`, after `urn:mmdn:error:`", "Meaning"], rows)
    return ["## Errors", table, "A method that a route lacks gets 405, with `method-not-allowed`."]
