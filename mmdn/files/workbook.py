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

# Reading so much takes some seconds. A cell is about 45 bytes of XML.
MAX_CELLS, MAX_XML_MB = 500_000, 24
_MAX_PARTS, _MAX_SHEETS = 2_000, 100
_TOO_LARGE = "Keep only the table in it, or save that sheet as CSV."
_SHEET = re.compile(rb"<(?:\w+:)?sheet\s")
_WITHOUT_VALUE = re.compile(rb"</f>(?:<v ?/>|<v></v>)?</c>")
# Libraries that write formulas cannot compute them. They store no value or 0, and ask for this.
_TO_BE_COMPUTED = re.compile(rb'fullCalcOnLoad="(?:1|true)"')

Rows = list[tuple[int, list[str]]]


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
    archive, unpacked, left = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO(), MAX_XML_MB * 2**20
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
            plain.writestr(name, content)
    xml = unpacked.getvalue().replace(b"\0", b"")  # It may be UTF-16.
    if b"<!ENTITY" in xml:
        raise ValueError("Entities can expand without a bound, and no spreadsheet declares any")
    if len(_SHEET.findall(xml)) > _MAX_SHEETS:
        raise InputError(f"The workbook has over {_MAX_SHEETS} sheets. {_TOO_LARGE}")
    return unpacked.getvalue()


def _sheets(data: bytes) -> dict[str, Rows]:
    rows = {(name, number): cells for name, number, cells in _rows(data, computed=True)}
    texts = {place: [_text(cell.value) for cell in cells] for place, cells in rows.items()}
    stale = bool(_TO_BE_COMPUTED.search(data))
    if _WITHOUT_VALUE.search(data) or (stale and b"</f>" in data):
        formulas = {
            ((name, number), position): rows[name, number][position]
            for name, number, cells in _rows(data, computed=False)
            for position, cell in enumerate(cells)
            if cell.data_type == "f"
        }
        never_computed = stale and not any(cell.value for cell in formulas.values())
        for (place, position), cell in formulas.items():
            if never_computed or (cell.value is None and cell.data_type != "str"):
                texts[place][position] = UNCOMPUTED
    sheets: dict[str, Rows] = {}
    for (name, number), row in texts.items():
        if any(row):
            sheets.setdefault(name, []).append((number, row))
    if not sheets:
        raise InputError("The workbook's visible sheets are empty.")
    return sheets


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
