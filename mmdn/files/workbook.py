"""The cells of an Excel workbook (.xlsx), as text. A small file can unpack to a vast one, so every size is bounded."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime
from typing import Any

from mmdn.core.errors import InputError
from mmdn.files.numbers import UNCOMPUTED, Exact

# Reading takes about a second for each 100,000 cells, which are 4 MB of XML.
MAX_CELLS, MAX_XML_MB = 500_000, 24
_MAX_UNPACKED_MB, _MAX_PARTS, _MAX_SHEETS = 100, 2_000, 100
_MB = 2**20
_PICTURES = (b"\x89PNG", b"\xff\xd8\xff", b"GIF8", b"\x01\0\0\0")
_TOO_LARGE = "Keep only the table in it, or save that sheet as CSV."
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >]")
# Libraries that write formulas cannot compute them. They store no value or 0, and ask for this.
_TO_BE_COMPUTED = re.compile(rb'fullCalcOnLoad="(?:1|true)"')

Rows = list[tuple[int, list[str]]]


def read_workbook(data: bytes) -> dict[str, Rows]:
    """Each visible sheet's filled rows, with their numbers. A formula is the value that was last computed for it."""
    try:
        xml = _unpacked(data)
        with warnings.catch_warnings(action="ignore"):  # They are of styles and extensions, which are not read.
            return _sheets(data, bool(_FORMULA.search(xml)), bool(_TO_BE_COMPUTED.search(xml)))
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever a damaged part causes
        raise InputError("The workbook is damaged. Open it and save it again, or save the table as CSV.") from error


def _unpacked(data: bytes) -> bytes:
    """All but the pictures. `zipfile` gives no more of a part than its declared size."""
    archive, xml = zipfile.ZipFile(io.BytesIO(data)), bytearray()
    parts = archive.infolist()
    if len(parts) > _MAX_PARTS or sum(part.file_size for part in parts) > _MAX_UNPACKED_MB * _MB:
        raise InputError(f"The workbook unpacks to over {_MAX_UNPACKED_MB} MB or {_MAX_PARTS:,} parts. {_TOO_LARGE}")
    for part in parts:
        if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("Other methods unpack without a bound, and no spreadsheet uses them")
        with archive.open(part) as file:
            if not file.peek(4).startswith(_PICTURES):  # type: ignore[attr-defined]
                xml += file.read(MAX_XML_MB * _MB + 1)
        if len(xml) > MAX_XML_MB * _MB:
            raise InputError(f"The workbook's sheets unpack to over {MAX_XML_MB} MB. {_TOO_LARGE}")
    plain = bytes(xml).replace(b"\0", b"")  # XML may be UTF-16.
    if b"<!ENTITY" in plain:
        raise ValueError("Entities can expand without a bound, and no spreadsheet declares any")
    if len(re.findall(rb"<(?:\w+:)?sheet\s", plain)) > _MAX_SHEETS:
        raise InputError(f"The workbook has over {_MAX_SHEETS} sheets. {_TOO_LARGE}")
    return plain


def _sheets(data: bytes, has_formulas: bool, stale: bool) -> dict[str, Rows]:
    sheets: dict[str, Rows] = {}
    for name, number, cells in _rows(data, computed=True):
        sheets.setdefault(name, []).append((number, [_text(cell.value) for cell in cells]))
    if has_formulas:
        texts = {(name, number): cells for name, rows in sheets.items() for number, cells in rows}
        for name, number, cells in _rows(data, computed=False):
            row = texts[name, number]
            for position, cell in enumerate(cells):
                if stale and cell.data_type == "f" and row[position] in ("", "0"):
                    row[position] = UNCOMPUTED
    filled = {name: [row for row in rows if any(row[1])] for name, rows in sheets.items()}
    if not any(filled.values()):
        raise InputError("The workbook's visible sheets are empty.")
    return {name: rows for name, rows in filled.items() if rows}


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


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return Exact(repr(value).removesuffix(".0"))
    if isinstance(value, datetime):
        return str(value).removesuffix(" 00:00:00")
    return "" if value is None else str(value).strip()
