"""The cells of an Excel workbook (.xlsx), as text. A small file can unpack to a vast one, so every size is bounded."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime
from typing import Any
from xml.etree import ElementTree

from mmdn.core.errors import InputError
from mmdn.files.numbers import UNCOMPUTED, Exact, SavedZero

# Reading so much takes some seconds. A cell is about 45 bytes of XML.
MAX_CELLS = 500_000
MAX_XML_MB = 24
_MAX_PARTS = 2_000
_MAX_SHEETS = 100
_TOO_LARGE = "Keep only the table in it, or save that sheet as CSV."
_SHEET = re.compile(rb"<(?:\w+:)?sheet\s")
_BLANK_OR_ZERO = re.compile(rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f\b[^<>]*/>)(?!<(?:\w+:)?v>(?!0<|<))")
# Formatting alone makes cells and rows, down to the sheet's last. Those without a place must stay, to keep the count.
_EMPTY_CELL = re.compile(rb'<(?:\w+:)?c r="\w+"[^<>]*(?:/>|></(?:\w+:)?c>)')
_EMPTY_ROW = re.compile(rb'<(?:\w+:)?row r="\w+"[^<>]*(?:/>|></(?:\w+:)?row>)')
_ROW = re.compile(rb"<(?:\w+:)?row\b[^<>]*>")
_HIDDEN = re.compile(rb'\bhidden="(?:1|true)"')
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]{1,3})([0-9]{1,7}):[A-Z]{1,3}([0-9]{1,7})"')
_ROW_NUMBER = re.compile(rb'\br="([0-9]+)"')
# In a number's format, a % in quotes or after a backslash is only shown, and does not scale it.
_LITERAL = re.compile(r'"[^"]*"|\\.')
_ESCAPE = re.compile("_x(00[01][0-9A-Fa-f]|005[Ff])_")
# Libraries that write formulas cannot compute them. They store no value or 0, and ask for this.
_TO_BE_COMPUTED = re.compile(rb'fullCalcOnLoad="(?:1|true)"')

# For a row, the position and text of each merged cell that reaches down into it.
Merged = list[tuple[int, str]]
# Each has its number, its cells, whether it is hidden, and what is merged into it.
Rows = list[tuple[int, list[str], bool, Merged]]


def read_workbook(data: bytes) -> dict[str, Rows]:
    """Each visible sheet's filled rows, with their numbers. A formula is the value that was last computed for it."""
    try:
        data = _unpacked(data)
        with warnings.catch_warnings(action="ignore"):  # They are of styles and extensions, which are not read.
            return _sheets(data)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever a damaged part causes
        raise InputError("The workbook is damaged. Open it and save it again, or save the table as CSV.") from error


def _unpacked(data: bytes) -> bytes:
    """The archive without its compression and its pictures, so that no size that it declares need be believed."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    unpacked = io.BytesIO()
    left = MAX_XML_MB * 2**20
    parts = {part.filename: part for part in archive.infolist()}
    if len(parts) > _MAX_PARTS:
        raise InputError(f"The workbook has over {_MAX_PARTS:,} parts. {_TOO_LARGE}")
    with zipfile.ZipFile(unpacked, "w") as plain:
        for name, part in parts.items():
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise ValueError("Other methods unpack without a bound, and no spreadsheet uses them")
            with archive.open(part) as file:
                content = b"" if "/media/" in name or "/embeddings/" in name else file.read(left + 1)
            if (left := left - len(content)) < 0:
                raise InputError(f"The workbook's sheets unpack to over {MAX_XML_MB} MB. {_TOO_LARGE}")
            if "worksheets/" in name:
                content = _EMPTY_ROW.sub(b"", _EMPTY_CELL.sub(b"", content))
            plain.writestr(name, content)
    xml = unpacked.getvalue().replace(b"\0", b"")  # It may be UTF-16.
    if b"<!ENTITY" in xml:
        raise ValueError("Entities can expand without a bound, and no spreadsheet declares any")
    if len(_SHEET.findall(xml)) > _MAX_SHEETS:
        raise InputError(f"The workbook has over {_MAX_SHEETS} sheets. {_TOO_LARGE}")
    return unpacked.getvalue()


def _sheets(data: bytes) -> dict[str, Rows]:
    rows = {(name, number): cells for name, number, cells in _rows(data, computed=True)}
    texts = {place: [_text(cell) for cell in cells] for place, cells in rows.items()}
    if _BLANK_OR_ZERO.search(data):
        is_stale = bool(_TO_BE_COMPUTED.search(data))
        for (name, position), numbers in _find_formulas(data).items():
            saved = {number: rows[name, number][position] for number in numbers}
            for number, text in _doubt_formulas(saved, is_stale).items():
                texts[name, number][position] = text
    sources = _find_sources(data) if _HIDDEN.search(data) or _MERGED.search(data) else {}
    hidden = {name: _find_hidden_rows(xml) for name, xml in sources.items()}
    merged = _find_merged_cells(sources, texts)
    sheets: dict[str, Rows] = {}
    for (name, number), row in texts.items():
        if any(row):
            is_hidden = number in hidden.get(name, ())
            sheets.setdefault(name, []).append((number, row, is_hidden, merged.get((name, number), [])))
    if not sheets:
        raise InputError("The workbook's visible sheets are empty.")
    return sheets


def _find_formulas(data: bytes) -> dict[tuple[str, int], list[int]]:
    """For each sheet and column, the rows that have a formula there."""
    formulas: dict[tuple[str, int], list[int]] = {}
    for name, number, cells in _rows(data, computed=False):
        for position, cell in enumerate(cells):
            if cell.data_type == "f":
                formulas.setdefault((name, position), []).append(number)
    return formulas


def _doubt_formulas(saved: dict[int, Any], is_stale: bool) -> dict[int, str]:
    """New texts for those of a column's formulas, by row, whose `saved` values may be no results.

    A spreadsheet that opens a stale workbook may save its zeros again, without the request to compute them.
    """
    texts = {number: UNCOMPUTED for number, cell in saved.items() if cell.value is None and cell.data_type != "str"}
    zeros = [number for number, cell in saved.items() if cell.value == 0 and cell.value is not False]
    are_all_zero = not any(cell.value for cell in saved.values())
    if is_stale and are_all_zero:
        return dict.fromkeys(saved, UNCOMPUTED)
    if is_stale or (are_all_zero and len(zeros) > 1):
        texts |= dict.fromkeys(zeros, SavedZero("0"))
    return texts


def _find_sources(data: bytes) -> dict[str, bytes]:
    """Each sheet's XML. openpyxl tells what is hidden or merged only of a workbook that it loads whole, unbounded."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    sources = {}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        target = next(targets[value] for key, value in sheet.items() if key.endswith("}id"))
        sources[sheet.get("name", "")] = archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
    return sources


def _find_hidden_rows(xml: bytes) -> set[int]:
    numbers = (_ROW_NUMBER.search(tag) for tag in _ROW.findall(xml) if _HIDDEN.search(tag))
    return {int(number[1]) for number in numbers if number}


def _find_merged_cells(
    sources: dict[str, bytes], texts: dict[tuple[str, int], list[str]]
) -> dict[tuple[str, int], Merged]:
    """By sheet and row, as the `texts` are. A cell that spans several columns counts for the first of them."""
    from openpyxl.utils import column_index_from_string

    last_row = max((number for _, number in texts), default=0)
    merged: dict[tuple[str, int], Merged] = {}
    count = 0
    for name, xml in sources.items():
        for letters, top, bottom in _MERGED.findall(xml):
            position = column_index_from_string(letters.decode()) - 1
            first_row = texts.get((name, int(top)), [])
            if position >= len(first_row) or not first_row[position]:
                continue
            for number in range(int(top) + 1, min(int(bottom), last_row) + 1):
                merged.setdefault((name, number), []).append((position, first_row[position]))
                if (count := count + position + 1) > MAX_CELLS:
                    raise InputError(f"The workbook has over {MAX_CELLS:,} cells, counting merged ones. {_TOO_LARGE}")
    return merged


def _rows(data: bytes, *, computed: bool) -> Iterator[tuple[str, int, tuple[Any, ...]]]:
    import openpyxl  # It takes a fifth of a second, which most runs need not spend.

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=computed, keep_links=False)
    count = 0
    for sheet in book.worksheets:
        if sheet.sheet_state != "visible":
            continue
        sheet.reset_dimensions()  # The stated size is often wrong.
        for number, cells in enumerate(sheet.iter_rows(), 1):
            if (count := count + max(len(cells), 1)) > MAX_CELLS:
                raise InputError(f"The workbook has over {MAX_CELLS:,} cells, counting empty ones. {_TOO_LARGE}")
            if cells:
                yield sheet.title, number, cells


def _text(cell: Any) -> str:
    """A percentage is as it is shown, with all its digits."""
    value = cell.value
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        if "%" in cell.number_format and "%" in _LITERAL.sub("", cell.number_format):
            return Exact(f"{100 * value:.15g}%")
        return Exact(repr(value).removesuffix(".0"))
    if isinstance(value, datetime):
        return str(value).removesuffix(" 00:00:00")
    return "" if value is None else _ESCAPE.sub(_unescape, str(value)).strip()


def _unescape(code: re.Match[str]) -> str:
    """A workbook writes a carriage return as _x000D_."""
    letter = chr(int(code[1], 16))
    return letter if letter == "_" else " "
