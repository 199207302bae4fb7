"""`--region`: limits on the objectives by name, as in `mass<=3` or `2<=mass<=3`."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from mmdn.core.errors import InputError, hint_near_miss
from mmdn.files.titles import quote_names

_NUMBER = r"\s*([-+]?(?:[0-9]+(?:\.[0-9]+)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)\s*"
_SIGN = r"(<=?|>=?|≤|≥)"
_COMPARISON = re.compile(rf"(?:{_NUMBER}{_SIGN})?([^<>≤≥=][^<>≤≥]*)(?:{_SIGN}{_NUMBER})?")
_RANGE = re.compile(rf"(.+)=(?:{_NUMBER})?(?::|\.\.)(?:{_NUMBER})?")


class Limit(NamedTuple):
    objective: str
    side: str
    value: float


def read_limits(texts: Sequence[str]) -> list[Limit]:
    limits = []
    for text in texts:
        # A name may hold a comma too, so the text is parted only if each part is a limit.
        parts = [_limits(part) for part in re.split(r"[,;]| and ", text)]
        if not (found := [limit for part in parts for limit in part] if all(parts) else _limits(text)):
            forms = "Write 'mass<=3', 'life>=1e6' or '2<=mass<=3', in quotes so that the shell leaves < and > alone."
            raise InputError(f"{text[:100]!r} is not a limit on an objective. {forms}", field="region")
        limits += found
    return limits


def region_field(limits: Sequence[Limit], objectives: Sequence[str]) -> dict[str, list[float | None]]:
    region: dict[str, list[float | None]] = {side: [None] * len(objectives) for side in ("lower", "upper")}
    for name, side, value in limits:
        if name not in objectives:
            hint = (
                hint_near_miss(name, objectives)
                or f" They are {quote_names(objectives)}. Limit the rest by constraints."
            )
            raise InputError(f"{name[:100]!r} is not an objective.{hint}", field="region")
        if region[side][objectives.index(name)] is not None:
            raise InputError(f"{name!r} has two {side} limits. Keep one.", field="region")
        region[side][objectives.index(name)] = value
    return region


def _limits(text: str) -> list[Limit]:
    if span := _RANGE.fullmatch(text):
        name, ends = span[1], [("lower", span[2]), ("upper", span[3])]
    elif comparison := _COMPARISON.fullmatch(text):
        first, before, name, after, last = comparison.groups("")
        ends = [("lower" if before[:1] in "<≤" else "upper", first), ("upper" if after[:1] in "<≤" else "lower", last)]
    else:
        return []
    return [Limit(name.strip(), side, float(value)) for side, value in ends if value]
