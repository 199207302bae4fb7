"""Where a file's table is: its sheet or separator, and its header. Found by its columns' names, or by its shape."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import zip_longest
from typing import NamedTuple

from mmdn.core.errors import InputError
from mmdn.files.numbers import is_number
from mmdn.files.rows import Row, Sheet
from mmdn.files.titles import Wanted, quote_names
from mmdn.files.units import are_units
from mmdn.files.words import MEAN, SPREAD, classify_output

IsValue = Callable[[str], bool]

# Fewer cells of text side by side may be a name and its value above the table.
_LEAST_TITLES = 3
# The title of one of several repeats, such as 2 or `rep 2`.
_REPEAT = re.compile(r"(?:[^\W\d]+\.? ?|#)?[0-9]{1,2}")


class TableLayout(NamedTuple):
    """A way to read the file, with the best candidate for its header. A higher `fit` is more plausible."""

    sheet: Sheet
    header: Row | None
    fit: tuple[int, ...] = ()


def select_sheets(sheets: list[Sheet], name: str | None) -> list[Sheet]:
    """The one of this name, or without a name all."""
    names = [sheet.name for sheet in sheets if sheet.name is not None]
    if name and name not in names:
        offer = f"Its sheets are {quote_names(names)}." if names else "It is not a workbook."
        raise InputError(f"The file has no sheet {name[:40]!r}. {offer}", field="sheet")
    return [sheets[names.index(name)]] if name else sheets


def find_by_names(sheets: list[Sheet], wanted: Wanted, is_value: IsValue) -> TableLayout:
    """Raises InputError if several sheets fit alike."""
    layouts = [_fit_names(sheet, wanted, is_value) for sheet in sheets]
    best = max(layouts, key=lambda layout: layout.fit)
    if best.sheet.name is not None:
        if best.header:
            rivals = [each for each in layouts if each.fit[:2] == best.fit[:2] and each.fit[0] == len(wanted.names)]
        else:
            rivals = [each for each in layouts if each.fit[2]]
        if len(rivals) > 1:
            names = quote_names([str(each.sheet.name) for each in rivals])
            raise InputError(f"The sheets {names} all have the columns. Hide or remove all but one of them.")
    return best


def find_by_shape(sheets: list[Sheet]) -> TableLayout:
    """The sheet with the most numbers, or the separator that splits a text evenly."""
    if sheets[0].name is None:
        sheet = next(filter(_splits_evenly, sheets), sheets[0])
    else:
        sheet = max(sheets, key=_count_numbers)
    return TableLayout(sheet, _find_fullest_text(sheet.head))


def join_header(header: Row, rows: Sequence[Row]) -> Row:
    """A header of two rows as one, such as `gloss` over `mean` and `std`. It has the lower one's line."""
    above = [row for row in rows if row.line == header.line - 1]
    below = [row for row in rows if row.line == header.line + 1]
    if below and (_has_subtitles(header, below[0]) or _counts_repeats(header, below[0])):
        return _join(header, below[0])
    if above and _has_subtitles(above[0], header) and any(map(_is_statistic, header.filled)):
        return _join(above[0], header)
    if above and _names_statistics(above[0], [row for row in rows if row.line > header.line]):
        return _join_statistics(above[0], header)
    return header


def _counts_repeats(upper: Row, lower: Row) -> bool:
    """As `1, 2, 3, mean` does below `gloss`. In a run, each value would have a title of its own."""
    spanned = [cell for at, cell in enumerate(lower.cells) if cell and upper.at(at) in ("", upper.at(at - 1))]
    are_titles = all(_is_statistic(cell) or _REPEAT.fullmatch(cell) for cell in spanned)
    are_values = any(is_number(cell) and not _REPEAT.fullmatch(cell) for cell in lower.filled)
    return are_titles and not are_values and any(map(MEAN.fullmatch, spanned)) and "1" in lower.cells


def _names_statistics(above: Row, body: Sequence[Row]) -> bool:
    """Whether the row above the header says `SD` or `Mean` of some columns. A lone first cell may be a heading."""
    if any(map(is_number, above.filled)) or not any(map(_is_statistic, above.filled)):
        return False
    if len(above.filled) > 1 or not above.cells[0]:
        return True
    return bool(SPREAD.fullmatch(above.cells[0])) and all(len(row.filled) > 1 for row in body)


def _join_statistics(upper: Row, lower: Row) -> Row:
    """A statistic holds for the title below it, and for the repeated titles that follow that."""
    counts = Counter(lower.cells)
    titles = []
    statistic = ""
    for position, title in enumerate(lower.cells):
        if upper.at(position) or counts[title] == 1:
            statistic = upper.at(position) if _is_statistic(upper.at(position)) else ""
        titles.append(f"{title} ({statistic})" if title and statistic else title)
    return lower._replace(cells=titles)


def _has_subtitles(upper: Row, lower: Row) -> bool:
    """Whether the lower row names statistics, or divides a title that spans two columns."""
    if any(is_number(cell) for cell in (*upper.filled, *lower.filled)):
        return False
    if any(_is_statistic(cell) and not classify_output(cell) for cell in lower.filled):
        return True
    return any(
        upper.at(at - 1) and not upper.at(at) and lower.at(at - 1) and cell and not classify_output(cell)
        for at, cell in enumerate(lower.cells)
        if at
    )


def _is_statistic(cell: str) -> bool:
    return bool(MEAN.fullmatch(cell) or SPREAD.fullmatch(cell))


def _join(upper: Row, lower: Row) -> Row:
    """A merged cell has its text in its first column only."""
    titles = []
    spanning = ""
    has_statistics = any(map(_is_statistic, lower.filled))
    for title, subtitle in zip_longest(upper.cells, lower.cells, fillvalue=""):
        is_repeat = has_statistics and bool(_REPEAT.fullmatch(subtitle))
        if title or not subtitle or (has_statistics and not _is_statistic(subtitle) and not is_repeat):
            spanning = title if subtitle else ""
        if not (subtitle and spanning):
            titles.append(title or subtitle)
        elif is_repeat and (not title or subtitle[-1] == "1" or upper.cells.count(title) > 1):
            titles.append(f"{spanning} {subtitle}")  # In brackets it would pass for a unit.
        else:
            titles.append(f"{spanning} ({subtitle})")
    return Row(lower.line, titles, upper.comment)


def _fit_names(sheet: Sheet, wanted: Wanted, is_value: IsValue) -> TableLayout:
    head = sheet.head
    numeric = [len(row.filled) for row in head if all(map(is_value, row.filled))]
    plausible = (numeric.count(len(wanted.names)), len(numeric))
    best = TableLayout(sheet, None, (0, 0, *plausible))
    for index, row in enumerate(head):
        count = wanted.count_in(row.cells)
        below = head[index + 1 : index + 2]
        if below and are_units(below[0].cells):
            below = head[index + 1 : index + 3]
        heads_numbers = any(
            (sheet.name is not None or len(each.cells) == len(row.cells)) and any(map(is_value, each.cells))
            for each in below
        )
        # A title may mention a name or two, but it does not stand over columns of numbers.
        if count and (heads_numbers or count == len(wanted.names) == len(row.filled) or sheet.separator != " "):
            best = max(best, TableLayout(sheet, row, (count, heads_numbers, *plausible)), key=lambda layout: layout.fit)
    return best


def _count_numbers(sheet: Sheet) -> int:
    return sum(is_number(cell) for row in sheet.rows() for cell in row.filled)


def _find_fullest_text(head: list[Row]) -> Row | None:
    """The fullest row of text that no row of values as full stands above."""
    best = None
    widest = 0
    n_titles = 0
    for index, row in enumerate(head):
        if not any(map(is_number, _drop_side_notes(row))):
            fits_below = not row.comment or any(len(row.cells) == len(each.cells) for each in head[index + 1 :][:2])
            if len(row.filled) > widest and fits_below:
                best = row
                widest = len(row.filled)
                n_titles = len(join_header(row, head).filled)
        elif not row.comment:
            # Titles and notes are narrower than the table. A header may leave a column of row numbers unnamed.
            if best and len(row.filled) > 2 * n_titles - (n_titles == 1):
                best = None
            widest = max(widest, len(row.filled))
    return best


def _drop_side_notes(row: Row) -> list[str]:
    """A count or a constant may stand beside the titles, past a blank cell."""
    gap = next((at for at, cell in enumerate(row.cells) if not cell and all(row.cells[:at])), 0)
    return row.cells[:gap] if gap >= _LEAST_TITLES and len(row.filled) - gap < _LEAST_TITLES else row.cells


def _splits_evenly(sheet: Sheet) -> bool:
    header = _find_fullest_text(sheet.head)
    widths = [len(row.cells) for row in sheet.head if not row.comment and (not header or row.line > header.line)]
    if header:
        return len(header.cells) > 1 and 2 * sum(width > 1 for width in widths) >= len(widths)
    return 2 * sum(width > 1 for width in widths) > len(widths)
