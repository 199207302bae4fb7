"""Finds what in a new OpenAPI document would break a client of an old one. Additions break nothing."""

_UPPER_LIMITS = ("maximum", "exclusiveMaximum", "maxLength", "maxItems")
_LOWER_LIMITS = ("minimum", "exclusiveMinimum", "minLength", "minItems")


def breaking_changes(old, new, newly_null=()):
    """`newly_null` has the endings of places in replies at which null is an agreed addition."""
    return sorted(set(_Comparison(old, new, tuple(newly_null)).operations()))


class _Comparison:
    def __init__(self, old, new, newly_null):
        self._old, self._new, self._newly_null = old, new, newly_null

    def operations(self):
        for path, methods in self._old["paths"].items():
            for method, old in methods.items():
                place = f"{method.upper()} {path}"
                if (new := self._new["paths"].get(path, {}).get(method)) is None:
                    yield f"{place}: removed"
                    continue
                if old["operationId"] != new["operationId"]:
                    yield f"{place}: renamed, and generated clients with it"
                yield from self._schemas(_parameters(old), _parameters(new), f"{place} parameters", sent=True)
                before, after = old.get("requestBody", {}), new.get("requestBody", {})
                if after.get("required") and not before.get("required"):
                    yield f"{place} body: newly required"
                yield from self._contents(before, after, f"{place} body", sent=True)
                for status, reply in old["responses"].items():
                    if status in new["responses"]:
                        yield from self._contents(reply, new["responses"][status], f"{place} {status}", sent=False)
                    elif status.startswith("2"):
                        yield f"{place} {status}: removed"

    def _contents(self, old, new, place, *, sent):
        for media_type, content in old.get("content", {}).items():
            if (present := new.get("content", {}).get(media_type)) is None:
                yield f"{place} {media_type}: removed"
            else:
                yield from self._schemas(content.get("schema", {}), present.get("schema", {}), place, sent=sent)

    def _schemas(self, old, new, place, *, sent):
        """What the client sends may widen, and what it receives may narrow."""
        before, after = list(_alternatives(self._old, old)), list(_alternatives(self._new, new))
        if not sent and place.endswith(self._newly_null):
            before.append({"type": "null"})
        narrow, wide = (before, after) if sent else (after, before)
        if not all(any(_fits(one, other) for other in wide) for one in narrow):
            yield f"{place}: type changed"
            return
        for one in before:
            faults = [list(self._members(one, other, place, sent)) for other in after if _fits(one, other)]
            yield from min(faults, key=len, default=[])

    def _members(self, old, new, place, sent):
        if (allowed := _values(new)) is not None:
            if sent and _values(old) is None:
                yield f"{place}: newly limited to some values"
            yield from (f"{place}: value {value!r} removed" for value in _values(old) or () if value not in allowed)
        if sent:
            yield from (f"{place}: {limit} tightened" for limit in _tightened(old, new))
        for name, schema in old.get("properties", {}).items():
            if name in new.get("properties", {}):
                yield from self._schemas(schema, new["properties"][name], f"{place}.{name}", sent=sent)
            else:
                yield f"{place}.{name}: removed"
        before, after = set(old.get("required", ())), set(new.get("required", ()))
        for name in after - before if sent else (before - after) & set(new.get("properties", ())):
            yield f"{place}.{name}: {'newly required' if sent else 'may now be missing'}"
        for inner in "items", "additionalProperties":
            if isinstance(old.get(inner), dict) and isinstance(new.get(inner), dict):
                yield from self._schemas(old[inner], new[inner], f"{place}[]", sent=sent)


def _parameters(operation):
    """An operation's parameters, as the schema of an object."""
    named = {f"{parameter['in']}.{parameter['name']}": parameter for parameter in operation.get("parameters", ())}
    return {
        "properties": {name: parameter["schema"] for name, parameter in named.items()},
        "required": [name for name, parameter in named.items() if parameter.get("required")],
    }


def _alternatives(document, schema):
    if "$ref" in schema:
        yield from _alternatives(document, document["components"]["schemas"][schema["$ref"].rpartition("/")[2]])
    elif members := schema.get("anyOf") or schema.get("oneOf"):
        for member in members:
            yield from _alternatives(document, member)
    else:
        yield schema


def _fits(narrow, wide):
    return wide.get("type") in (None, narrow.get("type")) or (narrow.get("type"), wide["type"]) == ("integer", "number")


def _values(schema):
    return [schema["const"]] if "const" in schema else schema.get("enum")


def _tightened(old, new):
    for limits, sign in (_UPPER_LIMITS, 1), (_LOWER_LIMITS, -1):
        for limit in limits:
            if limit in new and (limit not in old or sign * new[limit] < sign * old[limit]):
                yield limit
    if new.get("pattern") not in (None, old.get("pattern")):
        yield "pattern"
