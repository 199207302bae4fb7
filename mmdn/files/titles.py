"""The titles of a table's columns: how names are written, and how they are found again."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping, Sequence

from mmdn.core.errors import InputError, hint_near_miss
from mmdn.files.units import as_name, split_unit, unit_in
from mmdn.files.words import MEAN

# A spreadsheet set to semicolons starts a new cell at each one, even inside our quotes.
_FORMULA_START = re.compile(r'(^|;)(?=[ "\u200c\u200d]*[-=+@＝＋－＠])')
# Invisible, yet part of the spelling of Persian and Indic words, and of emoji.
_JOINERS = "\u200c\u200d"
_MEAN_WORD = re.compile(rf"[ _,]*\(?(?<![^\W_])(?:{MEAN.pattern})(?![^\W_])\.?\)?[ _]*", re.IGNORECASE)
_LONGEST_TITLE = 300
# Finding a near miss is slow, and thousands of names may be missing.
_MOST_HINTS = 5

# A title's words, after a ~ if in any letter case, and its unit: empty if it has none, and None if any will do.
Key = tuple[str, str | None]


def title_columns(variables: Sequence[str], objectives: Sequence[str], constraints: Sequence[str] = ()) -> list[str]:
    """A distinct title for each name, none of which a spreadsheet would take for a formula."""
    titles: dict[str, None] = {}
    for role, names in (("variable", variables), ("objective", objectives), ("constraint", constraints)):
        for name in names:
            title = make_inert(name) or role
            while title in titles:
                title += f" ({role})"
            titles[title] = None
    return list(titles)


def make_inert(text: str) -> str:
    """Users' text as one visible line, which a spreadsheet would not take for a formula."""
    if not text.isprintable():
        text = "".join(letter if letter.isprintable() or letter in _JOINERS else " " for letter in text)
    return _FORMULA_START.sub(r"\1'", text.strip())


def loosen(title: str) -> str:
    """What is left of a title without its letter case, spacing, quoting or comment sign."""
    return "".join(unicodedata.normalize("NFKC", title).casefold().replace("'", "").split()).lstrip("#")


def _initial(title: str) -> str:
    first = re.search(r"[^\W_]", title)
    return loosen(first[0]) if first else ""


def _unit_key(unit: str) -> str:
    return "".join(unicodedata.normalize("NFKC", unit).replace("^", "").split())


def _readings(title: str, any_case: bool = True) -> set[Key]:
    """What a column's title can be found by: its words with its unit, or with the unit as their last, or alone."""
    bare, unit = split_unit(title)
    if "±" in bare or "+/-" in bare:
        return set()  # Without its sign, a spread would pass for the value.
    keys = {(as_name(bare), _unit_key(unit or "")), (as_name(bare), None), (as_name(title), None)}
    return {(words, unit) for exact, unit in keys for words in (exact, f"~{exact.casefold()}")[: 1 + any_case] if exact}


def _drop_mean(title: str) -> str:
    """`gloss mean [GU]`, `Mean gloss [GU]` and `gloss [GU] (avg)` as `gloss [GU]`."""
    return _MEAN_WORD.sub(" ", title).strip() if len(title) < _LONGEST_TITLE else title


def _sought(name: str) -> list[Key]:
    """The readings that fit a name, the closest first. A name with a unit fits only that unit, or none."""
    bare, unit = split_unit(name)
    words = as_name(bare)
    if unit is None and words != "_".join(unicodedata.normalize("NFKC", name).split()):
        return []  # Its signs tell it from others, as in x+ and x-.
    units = [None] if unit is None else [_unit_key(unit), ""]
    return [(spelling, each) for spelling in (words, f"~{words.casefold()}") for each in units]


class Wanted:
    """The columns to read: the variables of a problem whose objectives are `others`, or the reverse."""

    def __init__(self, names: Sequence[str], others: Sequence[str], objectives: bool) -> None:
        self.names = names
        self._others = set(others)
        self._objectives = objectives
        titles = title_columns(others, names) if objectives else title_columns(names, others)
        self._titles = titles[len(others) :] if objectives else titles[: len(names)]
        self._known = {*titles, *names, *others}
        self._loose = [(loosen(title), loosen(name)) for title, name in zip(self._titles, names, strict=True)]
        self._keys = [_sought(name) for name in names]
        # Few cells begin like a name, and taking the others apart would be slow in a wide table of text.
        self._initials = {_initial(name) for name in names}
        self._bare = {split_unit(name)[0] for name in self._known}

    def count_in(self, cells: list[str]) -> int:
        """How many of the names the row seems to hold."""
        present: set[str | Key] = {loosen(cell) for cell in cells if cell}
        cells = [*cells, *map(_drop_mean, cells)]
        present |= {key for cell in set(cells) if _initial(cell) in self._initials for key in _readings(cell)}
        return sum(
            title in present or name in present or any(key in present for key in keys)
            for (title, name), keys in zip(self._loose, self._keys, strict=True)
        )

    def locate(self, header: list[str], line: int) -> tuple[dict[str, int], dict[str, InputError]]:
        """Each name's column, or else what is wrong. An exact match wins, so that `d` and `D` can both be there."""
        exact = defaultdict(list)
        alike = defaultdict(list)
        worded = defaultdict(list)
        means = defaultdict(list)
        for position, cell in enumerate(header):
            if position == 0 and cell not in self._known:
                cell = cell.lstrip("# ")
            exact[cell].append(position)
            if cell not in self._known:
                alike[loosen(cell)].append(position)
                # `D [mm]` is the column of D, so it cannot be that of d.
                for key in _readings(cell, any_case=split_unit(cell)[0] not in self._bare):
                    worded[key].append(position)
                for key in _readings(plain) if (plain := _drop_mean(cell)) != cell.strip() else ():
                    means[key].append(position)
        owners: dict[int, str] = {}
        mistakes: dict[str, InputError] = {}
        spellings = zip(self.names, self._titles, self._loose, self._keys, strict=True)
        for name, title, (loose_title, loose_name), keys in spellings:
            matches = exact[title] or alike[loose_title] or exact[name] or alike[loose_name]
            # In `gloss (max)`, what passes for a unit may be another statistic. Then a mean beside it is its rival.
            matches = matches or next(
                (sorted({*worded[key], *means[key]}) for key in keys if worded[key] or means[key]), []
            )
            if len(matches) == 2 and name in self._others:
                matches = matches[1:] if self._objectives else matches[:1]
            if not matches:
                mistakes[name] = self.missing(name, header, line, hint=len(mistakes) < _MOST_HINTS)
            elif len(matches) > 1:
                which = f"columns {matches[0] + 1} and {matches[1] + 1} could both be {name!r}"
                mistakes[name] = InputError(f"Line {line}: {which}. Rename or remove one.", line=line)
            elif (owner := owners.setdefault(matches[0], name)) != name:
                which = f"column {matches[0] + 1} could be {owner!r} or {name!r}"
                mistakes[name] = InputError(f"Line {line}: {which}. Give each a column, spelt exactly so.", line=line)
        return {name: position for position, name in owners.items()}, mistakes

    @staticmethod
    def is_mean_of(title: str, name: str) -> bool:
        return _drop_mean(title) != title.strip() and _drop_mean(name) == name

    @staticmethod
    def check_units(cells: Mapping[str, str], line: int) -> dict[str, InputError]:
        """A name such as `mass [kg]` must not get a column in grams. `cells` are of the row of units, by name."""
        mistakes = {}
        for name, cell in cells.items():
            own = split_unit(name)[1]
            given = unit_in(cell)
            if own and given and _unit_key(own) != _unit_key(given):
                complaint = f"the column of {name!r} is in {given!r}. Units are not converted, so give it in {own!r}."
                mistakes[name] = InputError(f"Line {line}: {complaint}", line=line)
        return mistakes

    def missing(self, name: str, header: list[str], line: int, hint: bool = True) -> InputError:
        close = hint_near_miss(name, [cell[:100] for cell in header[:1000] if cell not in self._known]) if hint else ""
        return InputError(
            f"Line {line}: the header has no column {name!r}.{close} It holds {quote_names(header)}. "
            f"Name the columns {quote_names(self.names)}, or give just those, in that order, with no header.",
            line=line,
        )


def quote_names(names: Sequence[str]) -> str:
    return ", ".join(repr(name[:40]) for name in names[:8]) + ", …" * (len(names) > 8)
