"""What a table's columns are likely to be. Every guess is shown in the form, where it can be changed."""

import re
import statistics
from dataclasses import dataclass
from typing import Any

from app.page.reading.typed import write_number
from mmdn.files.any_table import Value
from mmdn.files.grid import ROW_IN_FILE, Column
from mmdn.files.numbers import UNCOMPUTED
from mmdn.files.words import SPREAD, classify_output, split_words

_MORE_IS_BETTER = {
    *("yield", "strength", "efficiency", "lift", "accuracy", "purity", "selectivity", "conversion", "throughput"),
    *("profit", "life", "lifetime", "hardness", "stiffness", "toughness", "score", "quality", "recovery", "elongation"),
}
_LESS_IS_BETTER = {
    *("cost", "drag", "loss", "losses", "error", "wear", "stress", "deflection", "roughness", "porosity", "emission"),
    *("emissions", "latency", "impurity", "impurities", "defect", "defects", "shrinkage", "warpage", "consumption"),
    "price",
}
_REMARKS = {"id", "note", "notes", "comment", "comments", "remark", "remarks", "date", "timestamp", "operator", "seed"}
_COUNTED = {"n", "num", "number", "count"}
_BOOKKEEPING = re.compile(
    r"(?:run|trial|sample|case|exp|experiment|test|row|std|design)?_?(?:id|no|nr|number|index|order)?", re.IGNORECASE
)
_NAMED_RESULT = re.compile(r"[yf]_?\d*|(?:out|output|result|response|obj|objective)(?:_.*|\d*)", re.IGNORECASE)

# More labels than this are names or remarks, not options. So is a column of which more than this share is blank.
_MOST_OPTIONS = 12
_MOST_BLANK = 0.2
# Whole numbers in a wider range than this are more likely round values of something continuous.
_WIDEST_COUNT = 20
# From three decades on, even steps would leave the lower ones unexplored.
_LOG_RATIO = 1000
# What is measured hardly ever repeats: over this share of its values is distinct.
_VARIED = 0.8
# Fewer rows show no pattern.
_LEAST_ROWS = 4


@dataclass(frozen=True, eq=False)
class Profile:
    """A column with its cells. `distinct` has no blank, and `is_text` says whether most cells are labels."""

    column: Column
    cells: list[Value]
    numbers: list[float]
    distinct: list[float | str]
    is_text: bool
    words: set[str]

    @classmethod
    def of(cls, column: Column, cells: list[Value]) -> "Profile":
        numbers = [cell for cell in cells if isinstance(cell, float)]
        labels = [cell for cell in cells if isinstance(cell, str) and cell != UNCOMPUTED and not classify_output(cell)]
        distinct = list(dict.fromkeys(cell for cell in cells if cell is not None))
        words = {word.rstrip("0123456789") for word in split_words(column.name)}
        return cls(column, cells, numbers, distinct, len(labels) > len(numbers), words)

    @property
    def has_sense(self) -> bool:
        """Whether its name says if more or less of it is better."""
        return self.words.isdisjoint(_MORE_IS_BETTER) != self.words.isdisjoint(_LESS_IS_BETTER)


def guess_variable(profile: Profile) -> dict[str, Any]:
    """A row of the form. It holds what the other kinds need too, so that a change of kind finds it there."""
    levels = profile.distinct if profile.is_text or len(profile.distinct) <= _MOST_OPTIONS else []
    labels = {write_number(level).casefold(): write_number(level) for level in reversed(levels)}
    row = {
        "name": profile.column.name,
        "column": profile.column.name,
        "kind": _guess_kind(profile),
        "lower": write_number(min(profile.numbers, default=None)),
        "upper": write_number(max(profile.numbers, default=None)),
        "values": ", ".join(map(write_number, sorted(level for level in levels if isinstance(level, float)))),
    }
    return row | {"options": [{"label": label} for label in reversed(labels.values())]} if labels else row


def guess_goal(profile: Profile) -> dict[str, str]:
    name = profile.column.name
    unit = profile.column.unit
    sense = "max" if profile.has_sense and profile.words & _MORE_IS_BETTER else "min"
    return {"sense": sense, "name": f"{name} [{unit}]" if unit else name, "formula": name}


def guess_roles(profiles: list[Profile]) -> dict[str, str]:
    """`variables` or `outputs`, for the name of each column that is either."""
    kept = [each for each in profiles if not _is_ignored(each, profiles)]
    outputs = _find_outputs(kept)
    return {each.column.name: "outputs" if each in outputs else "variables" for each in kept}


def _is_ignored(profile: Profile, profiles: list[Profile]) -> bool:
    name = profile.column.name
    n_rows = len(profile.cells)
    steps = {round(value - row, 9) for row, value in enumerate(profile.numbers)}
    counts_rows = profile is profiles[0] and len(profile.numbers) >= _LEAST_ROWS and len(steps) == 1
    if profile.words & _REMARKS or _BOOKKEEPING.fullmatch(name) or profile.column.title == ROW_IN_FILE:
        return True
    if (name.startswith("column_") and (counts_rows or not profile.distinct)) or _is_spread(profile, profiles):
        return True
    if profile.is_text:
        has_many = len(profile.distinct) > min(_MOST_OPTIONS, max(3, n_rows / 2))
        return has_many or profile.cells.count(None) > _MOST_BLANK * n_rows
    return len(profile.distinct) == 1 and len(profile.numbers) == n_rows >= _LEAST_ROWS


def _is_spread(profile: Profile, profiles: list[Profile]) -> bool:
    """As `gloss (std)` is beside `gloss mean`. A lone `tracking error` is a result of its own."""
    subject = {word for word in profile.words if not SPREAD.fullmatch(word)} - {"dev"}
    is_marked = subject != profile.words or "±" in profile.column.title
    return is_marked and bool(subject) and any(subject <= each.words for each in profiles if each is not profile)


def _guess_kind(profile: Profile) -> str:
    if profile.is_text:
        return "choice"
    values = set(profile.numbers)
    if not values:
        return "continuous"
    low = min(values)
    high = max(values)
    if len(values) > 1 and all(value.is_integer() for value in values) and not profile.column.unit:
        if (low, high) == (0, 1):
            return "binary"
        has_neighbours = any(value + 1 in values for value in values)
        if profile.words & _COUNTED or (low >= 0 and high - low <= _WIDEST_COUNT and has_neighbours):
            return "integer"
    is_skewed = statistics.median_high(profile.numbers) < high / 10
    return "log" if low > 0 and high / low >= _LOG_RATIO and is_skewed else "continuous"


def _find_outputs(profiles: list[Profile]) -> list[Profile]:
    """Those that look it; then the varied ones that follow them; then the last ones, until there are two."""
    places = {profile: place for place, profile in enumerate(profiles)}
    numeric = [profile for profile in profiles if not profile.is_text]

    def is_evident(profile: Profile) -> bool:
        if profile.words & (_MORE_IS_BETTER | _LESS_IS_BETTER) or _NAMED_RESULT.fullmatch(profile.column.name):
            return True
        # People put what they set before what they measure, so a gap in the first half is more likely a slip.
        is_late = 2 * (places[profile] + 1) > len(profiles)
        return len(profile.numbers) < len(profile.cells) and (is_late or not profile.numbers)

    outputs = list(filter(is_evident, numeric))
    if outputs and places[outputs[0]]:
        following = [each for each in numeric if places[each] > places[outputs[0]] and each not in outputs]
        outputs += [each for each in following if len(each.distinct) > _VARIED * len(each.numbers)]
    for profile in reversed(numeric):
        if len(outputs) < min(2, len(profiles) - 1) and profile not in outputs:
            outputs.append(profile)
    return outputs
