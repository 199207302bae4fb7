"""Pydantic's findings in this project's words: what is wanted, what was given, and what may have been meant."""

import json
from collections.abc import Collection, Mapping, Sequence
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from mmdn.core.errors import MOST_MISTAKES, InputError, find_closest, hint_near_miss

Fault = Mapping[str, Any]

# What a field is called in other tools.
_OTHER_NAMES = {
    "mu": "pop_size popsize population population_size populationsize pop n_points",
    "n1": "n_gen ngen generations n_generations max_generations maxgenerations",
    "moea": "algorithm",
    "seed": "random_state",
    "max_evaluations": "n_eval n_evals n_trials maxfev budget termination",
    "max_seconds": "timeout time_limit",
    "lower": "min minimum lb lo low xl from bounds range",
    "upper": "max maximum ub hi high xu to",
    "options": "choices categories labels",
    "formula": "expression expr equation function",
    "sense": "direction goal maximize maximise minimize minimise",
    "definitions": "parameters params constants",
    "objectives": "goals",
    "constraints": "inequalities equalities subject_to",
    "name": "title",
}
# By the first word of the fault's type.
_WANTED = {
    "float": "a number",
    "finite": "a finite number",
    "int": "an integer",
    "bool": "a boolean, true or false",
    "string": "text in quotes",
    "list": "a list, as in [a, b]",
    "tuple": "a list, as in [a, b]",
    "datetime": "a time, as in 2030-01-31T12:00:00Z",
    **dict.fromkeys(("dict", "model", "mapping"), 'an object, as in {"name": value}'),
}
_LIMITS = {"gt": "greater than {}", "ge": "that is {} or greater", "lt": "less than {}", "le": "that is {} or less"}


def list_mistakes(error: ValidationError, model: type[BaseModel]) -> list[InputError]:
    """Each fault of `model`'s input. A misspelt field goes first, and the missing one that it means is left out."""
    reported = error.errors(include_url=False)
    faults = sorted(reported, key=lambda fault: fault["type"] != "extra_forbidden")[: 2 * MOST_MISTAKES]
    meant = {(*fault["loc"][:-1], _guess_meant_field(fault, model)) for fault in faults}
    kept = [fault for fault in faults if fault["type"] != "missing" or fault["loc"] not in meant]
    return [make_mistake(fault["loc"], describe_fault(fault, model)) for fault in kept[:MOST_MISTAKES]]


def make_mistake(location: Sequence[int | str], reason: str) -> InputError:
    field = ".".join(str(part)[:100] for part in location if part != "[key]")
    return InputError(f"{field}: {reason}" if field else reason, field=field or None, reason=reason)


def _guess_meant_field(fault: Fault, model: type[BaseModel]) -> str | None:
    """The field that an unknown one seems to stand for."""
    if fault["type"] != "extra_forbidden":
        return None
    word = str(fault["loc"][-1])
    if len(fault["loc"]) > 1 and word in model.model_fields:
        return None
    return guess_field(word, _list_fields(model, fault["loc"]))


def guess_field(word: str, known: Collection[str]) -> str | None:
    synonyms = (name for name in known if word.lower() in _OTHER_NAMES.get(name, "").split())
    return next(synonyms, None) or find_closest(word, known)


def describe_fault(fault: Fault, model: type[BaseModel] | None = None) -> str:
    kind = fault["type"]
    context = fault.get("ctx", {})
    given = fault.get("input")
    if kind == "missing":
        return f"Give {str(fault['loc'][-1])!r}, which is required." if fault["loc"] else "The input is missing."
    if kind in ("extra_forbidden", "invalid_key"):
        return f"Unknown field.{_hint_field(fault, model) if model else ''}"
    if kind in ("literal_error", "enum"):
        hint = hint_near_miss(given, context["expected"].split("'")[1::2]) if isinstance(given, str) else ""
        shown = repr(given[:40]) if isinstance(given, str) else _show_value(given)
        return f"Choose {context['expected']}, not {shown}.{hint}"
    if kind.endswith(("too_short", "too_long")):
        return _describe_length(fault)
    if kind.startswith(("greater_than", "less_than")):
        ((limit, value),) = context.items()
        allowed = _LIMITS[limit].format(str(value).removesuffix(".0"))
        return f"Give a number {allowed}, not {_show_value(given, bare=True)}."
    if kind == "string_unicode":
        return "The text holds a broken character. Type it again."
    if kind == "string_pattern_mismatch":
        return f"{_show_value(given)} does not have the form {context['pattern']}."
    if kind == "json_invalid":
        return f"The body is not valid JSON: {context['error']}."
    if wanted := _WANTED.get(kind.partition("_")[0]):
        return f"Give {wanted}, not {_show_value(given)}."
    words = str(context.get("error", fault["msg"]))  # A validator of ours has worded it.
    return words if words.endswith((".", "?")) else f"{words}."


def _hint_field(fault: Fault, model: type[BaseModel]) -> str:
    if meant := _guess_meant_field(fault, model):
        return f" Did you mean {meant!r}?"
    if len(fault["loc"]) > 1 and fault["loc"][-1] in model.model_fields:
        return " It belongs at the top level. In TOML, that is above the first [table]."
    return f" The fields are {', '.join(_list_fields(model, fault['loc']))}."


def _list_fields(model: type[BaseModel], location: Sequence[int | str]) -> Collection[str]:
    """The fields of the model that holds `location`."""
    for part in location[:-1]:
        pending = [model.model_fields[part].annotation] if isinstance(part, str) and part in model.model_fields else []
        while pending:
            inner = pending.pop()
            pending += get_args(inner)
            if isinstance(inner, type) and not get_args(inner) and issubclass(inner, BaseModel):
                model = inner
    return model.model_fields


def _describe_length(fault: Fault) -> str:
    context = fault["ctx"]
    is_text = fault["type"].startswith("string")
    if context.get("min_length") == 1:
        return "This is blank. Fill it in." if is_text else "This is empty. Give at least 1 entry."
    limit = f"least {context['min_length']:,}" if "min_length" in context else f"most {context['max_length']:,}"
    actual = len(fault["input"]) if is_text else context.get("actual_length")
    return f"Give at {limit} {'characters' if is_text else 'entries'}{'' if actual is None else f', not {actual:,}'}."


def _show_value(value: Any, *, bare: bool = False) -> str:
    if isinstance(value, Mapping | list | tuple):
        return "an object" if isinstance(value, Mapping) else "a list"
    if value is None or isinstance(value, bool):
        return json.dumps(value)
    if isinstance(value, int) and value.bit_length() > 128:
        return "one so large"
    return f"the text {value[:40]!r}" if isinstance(value, str) and not bare else str(value)[:40]
