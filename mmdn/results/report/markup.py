"""The report's HTML. Every text passes through `escape` here, and nowhere else."""

import re
from collections.abc import Iterable, Sequence
from html import escape

from mmdn.results.printing import Facts, Part, PrintedTable, visible

# A table with more columns than this is set smaller, to fit the page.
_WIDE = 7
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
_STYLE = """
@page { margin: 16mm; }
body { font: 10.5pt/1.45 system-ui, sans-serif; color: #1c1c1c; background: #fff; max-width: 180mm; margin: 2em auto;
  padding: 0 1em; overflow-wrap: anywhere; }
h1 { font-size: 20pt; line-height: 1.2; margin: 0 0 .3em; }
h2 { font-size: 13pt; margin: 1.5em 0 .5em; padding-bottom: .15em; border-bottom: 1.5px solid #0072b2; }
h3 { font-size: 10.5pt; margin: 1em 0 .2em; }
h2, h3, h2 + p { break-after: avoid; }
p, ul { margin: .4em 0; }
ul { padding-left: 1.3em; }
table { border-collapse: collapse; margin: .7em 0; font-size: 9.5pt; font-variant-numeric: tabular-nums; }
th, td { padding: .15em 1.2em .15em 0; text-align: left; vertical-align: top; }
.grid { min-width: 55%; }
.grid th { border-bottom: 1px solid #555; }
.grid td { border-bottom: 1px solid #e4e4e4; }
.grid :is(th, td) + * { text-align: right; padding: .15em 0 .15em 1.2em; overflow-wrap: break-word; }
.grid :is(th, td):first-child { min-width: 6em; padding-right: 0; }
.wide { font-size: 8pt; }
.facts th { width: 9em; }
tr, li, pre, figure, .short, section:last-of-type { break-inside: avoid; }
figure { margin: .8em 0; text-align: center; }
svg { max-width: 100%; height: auto; }
pre { font-size: 9pt; white-space: pre-wrap; background: #f4f4f4; padding: .6em .8em; }
.warning { border-left: 3px solid #d55e00; padding-left: .7em; }
@media print { body { margin: 0; padding: 0; max-width: none; } details { display: none; } }
"""
# A table of up to so many rows stays on one page.
_SHORT = 12


def write_document(title: str, blocks: Iterable[str]) -> str:
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"{write_text('title', title)}<style>{_STYLE}</style></head>\n<body>{write_text('h1', title)}\n"
        + "\n".join(filter(None, blocks))
        + "\n</body></html>\n"
    )


def write_section(title: str, blocks: Iterable[str]) -> str:
    """Nothing, if it would be empty."""
    content = "\n".join(filter(None, blocks))
    return content and f"<section>{write_text('h2', title)}\n{content}</section>"


def write_text(tag: str, text: str, css_class: str = "") -> str:
    attribute = f' class="{css_class}"' if css_class else ""
    return f"<{tag}{attribute}>{escape(visible(text))}</{tag}>"


def write_items(title: str, texts: Sequence[str]) -> str:
    items = "".join(write_text("li", text) for text in texts)
    return items and f"{write_text('h3', title)}<ul>{items}</ul>"


def write_code(text: str, folded_under: str | None = None) -> str:
    """What is folded is not printed."""
    lines = "\n".join(escape(visible(line)) for line in text.split("\n"))
    code = f"<pre>{lines}</pre>"
    return f"<details>{write_text('summary', folded_under)}{code}</details>" if folded_under else code


def write_figure(svg: bytes) -> str:
    """From a file of Matplotlib's, which has escaped its texts."""
    text = svg.decode()
    picture = re.sub(r"<metadata>.*?</metadata>", "", text[text.index("<svg") :], count=1, flags=re.DOTALL)
    return f"<figure>{picture}</figure>"


def write_parts(parts: Iterable[Part]) -> list[str]:
    return [_write_table(part) if isinstance(part, PrintedTable) else _write_facts(part) for part in parts if part.rows]


def _write_row(tag: str, cells: Sequence[str]) -> str:
    return f"<tr>{''.join(write_text(tag, cell) for cell in cells)}</tr>"


def _write_table(table: PrintedTable) -> str:
    rows = list(table.rows[: table.most])
    if n_hidden := len(table.rows) - len(rows):
        rows.append([f"… {n_hidden:,} more", *[""] * (len(table.header) - 1)])
    classes = "grid" + " wide" * (len(table.header) > _WIDE) + " short" * (len(rows) <= _SHORT)
    body = "".join(_write_row("td", row) for row in rows)
    return f'<table class="{classes}"><thead>{_write_row("th", table.header)}</thead><tbody>{body}</tbody></table>'


def _write_facts(facts: Facts) -> str:
    rows = "".join(f"<tr>{write_text('th', label)}{write_text('td', remark)}</tr>" for label, remark in facts.rows)
    return f'<table class="facts">{rows}</table>'
