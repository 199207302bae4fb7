"""The parts of the OpenAPI document that FastAPI cannot infer."""

from typing import Any

from fastapi import FastAPI
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from app.access.guard import needs_owner
from app.errors import ErrorDetails

_REFERENCE = "#/components/schemas/{model}"
_MODELS: list[type[BaseModel]] = [ErrorDetails]

BINARY: dict[str, Any] = {"format": "binary"}


def request_body(
    json: type[BaseModel], *, form: type[BaseModel] | None = None, examples: dict[str, Any] | None = None
) -> dict[str, Any]:
    """The `openapi_extra` of a route that reads its own body. `examples` maps a summary to a JSON body."""
    content = {"application/json": _media(json)}
    if examples:
        content["application/json"]["examples"] = {name: {"value": value} for name, value in examples.items()}
    if form:
        content["multipart/form-data"] = _media(form)
    return {"requestBody": {"required": True, "content": content}}


def _media(model: type[BaseModel]) -> dict[str, Any]:
    _MODELS.append(model)
    return {"schema": {"$ref": _REFERENCE.format(model=model.__name__)}}


def complete_openapi(app: FastAPI) -> None:
    """Add the models named above, and the API key, to the app's document when it is first asked for."""
    inferred = app.openapi

    def openapi() -> dict[str, Any]:
        document = inferred()
        components = document["components"]
        if "securitySchemes" not in components:
            _, schemas = models_json_schema([(model, "validation") for model in _MODELS], ref_template=_REFERENCE)
            components["schemas"] = dict(sorted((schemas["$defs"] | components["schemas"]).items()))
            components["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
            for path in filter(needs_owner, document["paths"]):
                for operation in document["paths"][path].values():
                    operation["security"] = [{}, {"key": []}]
        return document

    app.openapi = openapi  # type: ignore[method-assign]
