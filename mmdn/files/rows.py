"""The rows of a table, as text, whether it is a file of text or a workbook."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from itertools import chain, islice
from typing import NamedTuple

from mmdn.core.errors import InputError
from mmdn.files.binary import WORKBOOK, classify_binary
from mmdn.files.text import decode
from mmdn.files.workbook import read_workbook

# Ties go to the earlier: commas and spaces also occur inside numbers and names.
_SEPARATORS = ";\t,| "
_SEPARATOR_LINE = re.compile(r'"?sep=([^"\n])"?[,;\t]*\n', re.IGNORECASE)
# Neither a spreadsheet's #N/A nor a label such as #1 is a comment: their rows must not vanish.
_COMMENT = re.compile(r"\s*#(?:\s|$|[A-Z]?[a-z])")
_NO_TABLE = {
    "JSON": re.compile(r'\s*(?:\{\s*"|\[\s*[\[{])'),
    "a web page or XML": re.compile(r"\s*<(?:[?!]|html|table)"),
}
_REMEDY = "Give a table as CSV, or as an Excel workbook (.xlsx)."
_HEAD_LINES = 1000
_HEAD_ROWS = 50
# No text holds this, so it can mark the end of the file.
_END = "\x01"


class Row(NamedTuple):
    """`merged` has the position and text of each merged cell that reaches down into it. Its own cell there is blank."""

    line: int
    cells: list[str]
    comment: bool = False
    hidden: bool = False
    merged: Sequence[tuple[int, str]] = ()

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    def at(self, position: int) -> str:
        return self.cells[position] if position < len(self.cells) else ""

    def fill_merged(self) -> "Row":
        if not self.merged:
            return self
        texts = dict(self.merged)
        width = max(len(self.cells), max(texts) + 1)
        return self._replace(cells=[texts.get(position, self.at(position)) for position in range(width)])


class Sheet(NamedTuple):
    """A workbook's sheet, which has a `name`, or a text as one `separator` splits it. `head` has its first rows."""

    name: str | None
    separator: str
    head: list[Row]
    rows: Callable[[], Iterator[Row]]

    def blame(self, error: InputError) -> InputError:
        """Words a mistake in a workbook by its sheet and row."""
        if self.name is None:
            return error
        message = re.sub(r"\b[Ll]ine (?=[0-9])", "row ", error.message)
        return InputError(f"Sheet {self.name[:40]!r}: {message}", line=error.line)

    @contextmanager
    def blamed(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise self.blame(error) from None


def read_sheets(data: bytes, expected: Sequence[str] = ()) -> list[Sheet]:
    """Every way to read the file as a table. The `expected` words reveal the code page of a text."""
    kind = classify_binary(data)
    if kind == WORKBOOK:
        sheets = {
            name: [Row(number, cells, hidden=hidden, merged=merged) for number, cells, hidden, merged in rows]
            for name, rows in read_workbook(data).items()
        }
        return [Sheet(name, "", rows[:_HEAD_ROWS], rows.__iter__) for name, rows in sheets.items()]
    if kind:
        raise InputError(f"The file is {kind}. {_REMEDY}")
    text = decode(data, expected=expected)
    separators = _SEPARATORS
    for kind, start in _NO_TABLE.items():
        if start.match(text):
            raise InputError(f"The file is {kind}. {_REMEDY}")
    if declared := _SEPARATOR_LINE.match(text):
        separators = declared[1]
        text = text[declared.end() - 1 :]
    lines = text.rstrip("\n").split("\n")
    return [Sheet(None, mark, _head(lines, mark), partial(_rows, lines, mark)) for mark in separators]


def _head(lines: list[str], separator: str) -> list[Row]:
    head: list[Row] = []
    with suppress(InputError):
        head.extend(islice(_rows(lines[:_HEAD_LINES], separator), _HEAD_ROWS))
    return head


def _rows(lines: list[str], separator: str) -> Iterator[Row]:
    """The rows that hold anything, each with the number of its first line."""
    ended = (f"{line}\n" for line in chain(lines, [_END]))
    if separator == " ":
        ended = (re.sub(r"^#\s+", "#", line.replace("\t", " ").strip()) for line in ended)
    reader = csv.reader(ended, delimiter=separator, skipinitialspace=True)
    line = 1
    with suppress(csv.Error):
        for cells in reader:
            if cells == [_END]:
                return
            if cells and _END in cells[-1]:
                break
            if any(map(str.strip, cells)):
                stripped = [cell.strip() for cell in cells]
                comment = bool(_COMMENT.match(lines[line - 1]))
                yield Row(line, _with_units_joined(stripped) if separator == " " else stripped, comment)
            line = reader.line_num + 1
    raise InputError(f"Line {line} has a quotation mark that is never closed, or a cell far too long.", line=line)


def _with_units_joined(cells: list[str]) -> list[str]:
    """Spaces separate columns, but `wire [mm]` is one title."""
    joined: list[str] = []
    for before, cell in zip(["", *cells], cells, strict=False):
        if cell[:1] + cell[-1:] in ("[]", "()") and before.lstrip("#")[:1].isalpha():
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined
