"""A formula's text, the spelling of names in it, and the way to point at a mistake."""

import unicodedata
from dataclasses import dataclass
from typing import NamedTuple

from mmdn.core.errors import InputError

_EXCERPT = 60


@dataclass(frozen=True)
class FormulaText:
    """A formula's text, the dotted path of the field that holds it, and the name that it defines, if any."""

    text: str
    field: str
    name: str | None = None

    def error(self, reason: str, position: int) -> InputError:
        """An error that shows the formula, with a caret under `position`."""
        first, last = max(position - _EXCERPT, 0), position + _EXCERPT
        before = "…" * (first > 0) + self.text[first:position]
        excerpt = before + self.text[position:last] + "…" * (last < len(self.text))
        shown = "".join(character if character.isprintable() else " " for character in excerpt)
        place = f"In {self.field}, at column {position + 1}:\n  {shown}\n  {' ' * len(before)}^"
        return InputError(f"{reason} {place}", field=self.field, column=position + 1, reason=reason)


class Term(NamedTuple):
    """The part [start:end] of a formula."""

    source: FormulaText
    start: int
    end: int

    @property
    def field(self) -> str:
        return self.source.field

    @property
    def text(self) -> str:
        return " ".join(self.source.text[self.start : self.end].split())


def canonical(name: str) -> str:
    """The one spelling of names that read alike, such as x₁ and x1, or the two code points of μ."""
    return unicodedata.normalize("NFKC", name)


def is_name(text: str) -> bool:
    return bool(text) and name_end(text, 0) == len(text)


def name_end(text: str, start: int) -> int:
    """Where the name that begins at `start` ends, or `start` if none does."""
    if not text[start : start + 1].isidentifier():
        return start
    end = start + 1
    # Unicode allows the middle dot in identifiers, but in a formula it multiplies.
    while end < len(text) and text[end] != "·" and (f"_{text[end]}".isidentifier() or "₀" <= text[end] <= "₉"):
        end += 1
    return end
