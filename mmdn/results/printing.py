"""Small tables and remarks, as plain text and as HTML. Users' names stay text in both."""

import sys
from collections.abc import Sequence
from html import escape
from textwrap import fill
from typing import NamedTuple

from mmdn.core.system.console import fit_to_stream

# So many rows of a table are shown. The rest are counted.
_MOST_ROWS = 30
_LONGEST_CELL = 48
_WIDTH, _LABEL_WIDTH = 80, 19


class PrintedTable(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    most: int = _MOST_ROWS

    def shown(self) -> list[list[str]]:
        cells = [[_cut(visible(cell)) for cell in row] for row in (self.header, *self.rows[: self.most])]
        if (hidden := len(self.rows) - self.most) > 0:
            cells.append([f"… {hidden:,} more", *[""] * (len(self.header) - 1)])
        return cells


class Facts(NamedTuple):
    """Pairs of a label and a remark."""

    rows: Sequence[tuple[str, str]]


Part = PrintedTable | Facts


def number(value: float | None, digits: int = 6) -> str:
    if value is None or value != value:
        return "–"
    return f"{value + 0.0:.0f}" if abs(value) < 1e12 and float(value).is_integer() else f"{value:.{digits}g}"


def uncertain(value: float | None, std: float | None, digits: int = 6) -> str:
    return f"{number(value, 4)} ± {std:.2g}" if std else number(value, digits)


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'s' * (count != 1)}"


def visible(text: str) -> str:
    """One line that cannot steer a terminal."""
    return text if text.isprintable() else "".join(letter if letter.isprintable() else " " for letter in text)


def as_text(heading: str, parts: Sequence[Part]) -> str:
    """In letters that standard output has, so that it can be printed."""
    blocks = [_grid(part) if isinstance(part, PrintedTable) else _list(part) for part in parts if part.rows]
    return fit_to_stream("\n\n".join([visible(heading), *blocks]), sys.stdout)


def as_html(heading: str, parts: Sequence[Part]) -> str:
    blocks = [_html_grid(part) if isinstance(part, PrintedTable) else _html_list(part) for part in parts if part.rows]
    return f"<div><p><strong>{_escaped(heading)}</strong></p>{''.join(blocks)}</div>"


def _cut(text: str) -> str:
    return text if len(text) <= _LONGEST_CELL else f"{text[: _LONGEST_CELL - 1]}…"


def _grid(table: PrintedTable) -> str:
    rows = [[fit_to_stream(cell, sys.stdout) for cell in row] for row in table.shown()]
    first, *others = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = (
        name.ljust(first) + "".join(cell.rjust(width + 3) for cell, width in zip(cells, others, strict=True))
        for name, *cells in rows
    )
    return "\n".join(line.rstrip() for line in lines)


def _list(facts: Facts) -> str:
    indent = " " * _LABEL_WIDTH
    return "\n".join(
        fill(visible(remark), _WIDTH, initial_indent=label.ljust(_LABEL_WIDTH), subsequent_indent=indent)
        for label, remark in facts.rows
    )


def _escaped(text: str) -> str:
    # A notebook would set what stands between two dollar signs as mathematics, unless a tag parts them.
    return escape(visible(text)).replace("$", "<span>$</span>")


def _html_row(cells: Sequence[str], tag: str, align: str = "right") -> str:
    sides = ["left", *[align] * (len(cells) - 1)]
    row = (
        f'<{tag} style="text-align:{side}">{_escaped(cell)}</{tag}>' for cell, side in zip(cells, sides, strict=True)
    )
    return f"<tr>{''.join(row)}</tr>"


def _html_grid(table: PrintedTable) -> str:
    header, *rows = table.shown()
    body = "".join(_html_row(row, "td") for row in rows)
    return f"<table><thead>{_html_row(header, 'th')}</thead><tbody>{body}</tbody></table>"


def _html_list(facts: Facts) -> str:
    return f"<table><tbody>{''.join(_html_row(row, 'td', 'left') for row in facts.rows)}</tbody></table>"
