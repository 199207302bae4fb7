"""The titles of a table's columns: how names are written, and how they are found again."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence

from mmdn.core.errors import InputError, near_miss

# A spreadsheet set to semicolons starts a new cell at each one, even inside our quotes.
_FORMULA_START = re.compile(r'(^|;)(?=[ "\u200c\u200d]*[-=+@＝＋－＠])')
# Invisible, yet part of the spelling of Persian and Indic words, and of emoji.
_JOINERS = "\u200c\u200d"


def column_titles(variables: Sequence[str], objectives: Sequence[str], constraints: Sequence[str] = ()) -> list[str]:
    """A distinct title for each name, none of which a spreadsheet would take for a formula."""
    titles: dict[str, None] = {}
    for role, names in (("variable", variables), ("objective", objectives), ("constraint", constraints)):
        for name in names:
            title = inert(name) or role
            while title in titles:
                title += f" ({role})"
            titles[title] = None
    return list(titles)


def inert(text: str) -> str:
    """Users' text as one visible line, which a spreadsheet would not take for a formula."""
    visible = "".join(letter if letter.isprintable() or letter in _JOINERS else " " for letter in text)
    return _FORMULA_START.sub(r"\1'", visible.strip())


def loose(title: str) -> str:
    """What is left of a title without its letter case, spacing, quoting or comment sign."""
    return "".join(unicodedata.normalize("NFKC", title).casefold().replace("'", "").split()).lstrip("#")


class Wanted:
    """The columns to read: the variables of a problem whose objectives are `others`, or the reverse."""

    def __init__(self, names: Sequence[str], others: Sequence[str], objectives: bool) -> None:
        self.names, self._others, self._objectives = names, set(others), objectives
        titles = column_titles(others, names) if objectives else column_titles(names, others)
        self._titles = titles[len(others) :] if objectives else titles[: len(names)]
        self._known = {*titles, *names, *others}
        self._loose = [(loose(title), loose(name)) for title, name in zip(self._titles, names, strict=True)]

    def count_in(self, cells: list[str]) -> int:
        """How many of the names the row seems to hold."""
        present = {loose(cell) for cell in cells if cell}
        return sum(title in present or name in present for title, name in self._loose)

    def positions(self, header: list[str], line: int) -> list[int]:
        """Each name's column. An exact match wins, so that `d` and `D` can both be there."""
        exact, alike = defaultdict(list), defaultdict(list)
        for position, cell in enumerate(header):
            if position == 0 and cell not in self._known:
                cell = cell.lstrip("# ")
            exact[cell].append(position)
            if cell not in self._known:
                alike[loose(cell)].append(position)
        owners: dict[int, str] = {}
        for name, title, (loose_title, loose_name) in zip(self.names, self._titles, self._loose, strict=True):
            found = exact[title] or alike[loose_title] or exact[name] or alike[loose_name]
            if len(found) == 2 and name in self._others:
                found = found[1:] if self._objectives else found[:1]
            if not found:
                raise self.missing(name, header, line)
            if len(found) > 1:
                which = f"columns {found[0] + 1} and {found[1] + 1} could both be {name!r}"
                raise InputError(f"Line {line}: {which}. Rename or remove one.", line=line)
            if (owner := owners.setdefault(found[0], name)) != name:
                which = f"column {found[0] + 1} could be {owner!r} or {name!r}"
                raise InputError(f"Line {line}: {which}. Give each a column, spelt exactly so.", line=line)
        return list(owners)

    def missing(self, name: str, header: list[str], line: int) -> InputError:
        hint = near_miss(name, [cell[:100] for cell in header[:1000] if cell not in self._known])
        return InputError(
            f"Line {line}: the header has no column {name!r}.{hint} It holds {listed(header)}. "
            f"Name the columns {listed(self.names)}, or give just those, in that order, with no header.",
            line=line,
        )


def listed(names: Sequence[str]) -> str:
    return ", ".join(repr(name[:40]) for name in names[:8]) + ", …" * (len(names) > 8)
