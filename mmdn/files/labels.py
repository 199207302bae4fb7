"""A choice's labels in a table: how they are written, and how they are found again."""

import re
from collections import defaultdict
from collections.abc import Sequence

from mmdn.core.errors import hint_near_miss
from mmdn.files.numbers import UNCOMPUTED, Cell, explain_unreadable, is_number
from mmdn.files.titles import loosen, make_inert, quote_names

# A spreadsheet would rewrite 007, 1.10, 1e3 and 3/8 as numbers or dates, and # could begin a comment.
_FRAGILE = re.compile(r"#.*|[.,]?[0-9][-+0-9.,/:%eE ]*")
# A whole number of up to 11 digits comes back from a spreadsheet as it went in.
_WHOLE = re.compile("0|[1-9][0-9]{0,10}")
# Numbers that can be read without knowing the file's decimal mark. 1.000 and 1,000 cannot.
_PLAIN = re.compile(r"(?![1-9][0-9]{0,2}[.,][0-9]{3}$)[0-9]+(?:[.,][0-9]*)?(?:[eE][-+]?[0-9]+)?")


def label_cells(labels: Sequence[str]) -> list[str]:
    """A distinct cell for each label, which a spreadsheet keeps as text."""
    cells: dict[str, None] = {}
    for label in labels:
        cell = make_inert(label) or "option"
        if _FRAGILE.fullmatch(cell) and not _WHOLE.fullmatch(cell):
            cell = f"'{cell}"
        if cell in cells:
            cell += f" (option {len(cells) + 1})"
        while cell in cells:
            cell += "'"
        cells[cell] = None
    return list(cells)


def _whole_number(text: str) -> int | None:
    """The value of a cell such as 2, 2.0 or 2.000e+00."""
    if not _PLAIN.fullmatch(text):
        return None
    value = float(text.replace(",", "."))
    return int(value) if value.is_integer() else None


class Labels:
    """Finds the option that a cell names. A number is a position only if no label could be mistaken for one."""

    def __init__(self, labels: Sequence[str]) -> None:
        self._labels = labels
        self._exact = {text: at for texts in (labels, label_cells(labels)) for at, text in enumerate(texts)}
        self._alike = defaultdict(set)
        for text, position in self._exact.items():
            self._alike[loosen(text)].add(position)
        self._numbered = any(is_number(label.strip()) for label in labels)

    def __contains__(self, text: str) -> bool:
        return text in self._exact or (bool(text) and loosen(text) in self._alike)

    def has_exactly(self, text: str) -> bool:
        return text in self._exact

    def position(self, cell: Cell) -> int:
        if cell.text in self._exact:
            return self._exact[cell.text]
        if cell.text == UNCOMPUTED:
            raise explain_unreadable(cell)
        if not cell.text:
            raise cell.error(f"the value is missing. Write one of {quote_names(self._labels)}, or remove the row.")
        whole = _whole_number(cell.text)
        spellings = [loosen(cell.text)] if whole is None else [loosen(cell.text), str(whole)]
        alike = next((sorted(self._alike[text]) for text in spellings if text in self._alike), [])
        if len(alike) == 1:
            return alike[0]
        if alike:
            rivals = " or ".join(repr(self._labels[position][:40]) for position in alike[:2])
            raise cell.error(f"{cell.text[:40]!r} could be {rivals}. Spell it exactly.")
        if whole is not None and not self._numbered and whole < len(self._labels):
            return whole
        hint = hint_near_miss(cell.text, self._labels)
        raise cell.error(f"{cell.text[:40]!r} is not an option.{hint} The options are {quote_names(self._labels)}.")
