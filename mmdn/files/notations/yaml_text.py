"""YAML, built from the parser's events. So no tag runs code, `no` stays a word, and `1e-3` is a number."""

import re
from collections.abc import Iterator
from typing import Any

import yaml

from mmdn.core.errors import InputError
from mmdn.files.notations.places import MAX_DEPTH, TOO_DEEP, Path, Place, explain_invalid, explain_repeat, limit_parts

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
# In characters, counting every use of an alias in full.
_MAX_SIZE = 4_000_000
_NUMBER = re.compile(r"[-+]?(?:[0-9]{1,30}(\.[0-9]*)?|(\.[0-9]+))([eE][-+]?[0-9]{1,2})?")
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_STANDARD_TAG = re.compile("!|tag:yaml.org,2002:(?:str|int|float|bool|null|seq|map)")
# These hold text, even if it reads 007 or null.
_TEXTS = ("name", "formula", "options", "outputs", "constraints")
_USE_QUOTES = "Put a formula or a name in quotes if it holds a comma, a colon or a bracket."


def load(text: str) -> Any:
    return _Document(text).content


def places(text: str) -> Iterator[Place]:
    return iter(_Document(text).places)


class _Document:
    def __init__(self, text: str) -> None:
        self.places: list[Place] = []
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._size = 0
        self._events = (
            event
            for event in limit_parts(yaml.parse(text, _LOADER))
            if isinstance(event, yaml.NodeEvent | yaml.CollectionEndEvent)
        )
        try:
            first = next(self._events, None)
            self.content = first and self._value(first, ())
            for event in self._events:
                if getattr(event, "value", None) != "":
                    raise _error("A second document begins here. Keep one problem a file.", event)
        except yaml.MarkedYAMLError as error:
            line, column = (mark.line, mark.column) if (mark := error.problem_mark) else (0, 0)
            remedy = f"Indent by spaces, and alike within one list or object. {_USE_QUOTES}"
            raise explain_invalid("YAML", f"{error.problem}. {remedy}", line + 1, column + 1) from None
        except yaml.YAMLError:
            raise InputError("The file holds a control character, which YAML does not allow. Remove it.") from None

    def _value(self, event: Any, path: Path, *, is_key: bool = False) -> Any:
        if len(path) > MAX_DEPTH:
            raise InputError(TOO_DEEP)
        if isinstance(event, yaml.AliasEvent):
            return self._recalled(event)
        if event.tag and not _STANDARD_TAG.fullmatch(event.tag):
            raise _error(f"The tag {event.tag[:60]!r} has no meaning in a problem. Remove it.", event)
        size = self._size
        self._size += 1 + len(getattr(event, "value", ""))
        if isinstance(event, yaml.ScalarEvent):
            value = event.value if is_key or event.style else _plain(event.value, path)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = []
            for entry in self._members():
                self.places.append(((*path, len(value)), entry.start_mark.line + 1))
                value.append(self._value(entry, (*path, len(value))))
        else:
            value = self._mapping(path, flow=event.flow_style)
        if event.anchor:
            self._anchors[event.anchor] = value, self._size - size
        return value

    def _members(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _mapping(self, path: Path, *, flow: bool) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for event in self._members():
            key = self._value(event, (*path, ""), is_key=True)
            if not isinstance(key, str):
                raise _error(f"A key must be text. {_USE_QUOTES}", event)
            if key in own:
                raise explain_repeat((*path, key), event.start_mark.line + 1)
            self.places.append(((*path, key), event.start_mark.line + 1))
            following = next(self._events)
            if flow and own and getattr(following, "value", None) == "" and not key.isidentifier():
                raise _error(f"A comma cuts a value short here. Write decimals with a point. {_USE_QUOTES}", event)
            value = self._value(following, (*path, key))
            sources = value if isinstance(value, list) else [value]
            if key == "<<" and all(isinstance(source, dict) for source in sources):
                merged = {name: item for source in reversed(sources) for name, item in source.items()} | merged
            elif value is not None or path:  # A heading with nothing below it adds nothing.
                own[key] = value
        return merged | own

    def _recalled(self, alias: Any) -> Any:
        if alias.anchor not in self._anchors:
            raise _error(f"*{alias.anchor[:40]} names no anchor that is complete before it.", alias)
        value, size = self._anchors[alias.anchor]
        self._size += size
        if self._size > _MAX_SIZE:
            raise _error(f"With its aliases written out, the file has over {_MAX_SIZE:,} characters.", alias)
        return value


def _plain(text: str, path: Path) -> Any:
    """What a value without quotes is, in its place."""
    holder = next((part for part in reversed(path) if isinstance(part, str)), "")
    if text and holder in _TEXTS and path[0] != "definitions":
        return text
    if number := _NUMBER.fullmatch(text):
        return float(text) if any(number.groups()) else int(text)
    return _WORDS.get(text.lower(), text)


def _error(cause: str, event: Any) -> InputError:
    line = event.start_mark.line + 1
    return InputError(f"Line {line}: {cause}", line=line, column=event.start_mark.column + 1)
