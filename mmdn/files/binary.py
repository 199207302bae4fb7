"""Tells what a file is that is not text."""

import io
import zipfile

WORKBOOK = "an Excel workbook (.xlsx)"

_ZIP = b"PK\x03\x04"
_OFFICE = b"\xd0\xcf\x11\xe0"
_SIGNATURES: dict[str, bytes | tuple[bytes, ...]] = {
    "a compressed archive": (b"\x1f\x8b", b"7z\xbc\xaf", b"Rar!\x1a", b"\xfd7zXZ", b"PK\x05\x06"),
    "an image": (b"\x89PNG", b"\xff\xd8\xff", b"GIF87a", b"GIF89a", b"II*\0", b"MM\0*"),
    "a PDF document": b"%PDF-",
    "a document in rich text (.rtf)": b"{\\rtf",
    "a NumPy array (.npy)": b"\x93NUMPY",
    "MATLAB data (.mat)": (b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT"),
    "HDF5 data": b"\x89HDF",
    "a Parquet table": b"PAR1\x15",
    "an SQLite database": b"SQLite format 3\0",
    "a Python pickle": (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"),
    "a compiled program": (b"\x7fELF", b"MZ\x90\0"),
}
# By the end of the name of a member.
_ZIPPED = {
    "xl/workbook.xml": WORKBOOK,
    "xl/workbook.bin": "a binary Excel workbook (.xlsb)",
    "word/document.xml": "a Word document",
    "ppt/presentation.xml": "a PowerPoint presentation",
    "matlab/document.xml": "a MATLAB live script (.mlx)",
    "simulink/blockdiagram.xml": "a Simulink model",
    "Index/Document.iwa": "an Apple Numbers or Pages document",
    ".npy": "a set of NumPy arrays (.npz)",
}
# By the name of a stream.
_OFFICE_STREAMS = {"EncryptedPackage": "an Office file with a password", "WordDocument": "a Word document"}


def classify_binary(data: bytes) -> str | None:
    """Such as "an image", or None if the file begins like no format that is known here."""
    if data.startswith(_ZIP):
        return _zipped_kind(data)
    if data.startswith(_OFFICE):
        kinds = (kind for stream, kind in _OFFICE_STREAMS.items() if stream.encode("utf-16-le") in data)
        return next(kinds, "an old Excel workbook (.xls)")
    return next((kind for kind, signatures in _SIGNATURES.items() if data.startswith(signatures)), None)


def _zipped_kind(data: bytes) -> str:
    try:
        names = zipfile.ZipFile(io.BytesIO(data)).namelist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return "a damaged workbook (.xlsx) or zip archive"
    if "content.xml" in names:
        return "an OpenDocument " + ("text (.odt)" if b"opendocument.text" in data[:200] else "spreadsheet (.ods)")
    return next((kind for end, kind in _ZIPPED.items() if any(name.endswith(end) for name in names)), "a zip archive")
