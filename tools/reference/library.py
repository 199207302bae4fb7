"""The library's public names, from their signatures and docstrings."""

import inspect
import re
import textwrap
from collections.abc import Callable
from typing import Any

import mmdn
from mmdn.results.design import Choice
from tools.reference.markdown import format_code, format_table

_FIRST = ["solve", "Problem", "Result", "Choice", "Client", "Campaign"]
_FIELDS = {
    "Result": "Its attributes are [the fields of a result](result.md#result).",
    "Choice": "`Result.choose` returns it. Its attributes are [the fields of a design](result.md#choice).",
    "solve": "The other keywords are [the fields of a job](job.md#jobrequest).",
}
_DOCTEST = re.compile(r"^>>> .*(\n.+)*", re.MULTILINE)
_CODE_WIDTH = 100


def describe_library() -> list[str]:
    blocks = [
        "# The library's names",
        "These and `mmdn.__version__` are the public interface. Submodules may change in any release. "
        "[The Python library](../library.md) has examples.",
    ]
    for name in dict.fromkeys([*_FIRST, *mmdn.__all__]):
        value = Choice if name == "Choice" else getattr(mmdn, name)
        blocks += [f"## {name}", _format_call(name, value), _format_docstring(value), _FIELDS.get(name, "")]
        if inspect.isclass(value) and not issubclass(value, Exception):
            blocks += _describe_members(value)
    return blocks


def _format_call(name: str, value: Any) -> str:
    """Empty for the records and errors, which only the library makes."""
    is_made_by_library = inspect.isclass(value) and (hasattr(value, "model_fields") or issubclass(value, Exception))
    return "" if is_made_by_library else _format_signature(f"mmdn.{name}", value)


def _describe_members(cls: type) -> list[str]:
    blocks = []
    if cls.__name__ not in _FIELDS:
        fields = getattr(cls, "model_fields", {})
        rows = [[f"`{name}`", field.description or ""] for name, field in fields.items()]
        blocks.append(format_table(["Attribute", "Meaning"], rows))
    own_classes = [each for each in cls.__mro__ if each.__module__.startswith("mmdn.")]
    for name in dict.fromkeys(name for each in own_classes for name in vars(each)):
        method = getattr(cls, name)
        is_public = not name.startswith("_") or name == "__getitem__"
        if is_public and inspect.isroutine(method):
            title = name.replace("_", r"\_") if name.startswith("_") else name
            blocks += [f"### {cls.__name__}.{title}", _format_signature(name, method), _format_docstring(method)]
    return blocks


def _format_signature(name: str, function: Callable[..., Any]) -> str:
    parameters = inspect.signature(function).parameters.values()
    plain = [each.replace(annotation=each.empty) for each in parameters if each.name != "self"]
    text = textwrap.fill(f"{name}{inspect.Signature(plain)}", _CODE_WIDTH, subsequent_indent="    ")
    return format_code(text, "python")


def _format_docstring(value: Any) -> str:
    return _DOCTEST.sub(lambda example: format_code(example[0], "pycon"), inspect.getdoc(value) or "")
