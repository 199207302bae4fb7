"""The text of a file, however an editor or a spreadsheet saved it."""

import codecs
import re
from collections.abc import Sequence
from contextlib import suppress

from mmdn.core.errors import InputError
from mmdn.files.binary import classify_binary

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"),
    *("cp932", "gbk", "cp949", "cp950", "cp850", "mac-roman"),
)
_CODING_LINE = re.compile(rb"(?:[ \t\f]*(?:#[^\r\n]*)?(?:\r\n?|\n))??[ \t\f]*#[^\r\n]*?coding[:=][ \t]*([-\w.]+)")
_CONTROL = re.compile("[\x00-\x08\ud800-\udfff]")
# What is copied from Markdown often comes with its fences.
_FENCED = re.compile(r"(\s*+)```\w*+[ \t]*+(\n.*\n)```", re.DOTALL)
_PYTHON_PROSE = re.compile(r"(?s:\"\"\".*?\"\"\"|'''.*?''')|#.*")
# Western languages put accented letters among plain ones. A run of them is another script, misread.
_OTHER_SCRIPT = re.compile(r"[^\x00-\x7f]{4}|\ufffd")


def decode(data: bytes, *, python: bool = False, expected: Sequence[str] | None = None) -> str:
    """The text in `data`, without a byte-order mark and with \\n between lines. Raises InputError if it is not text.

    With `python`, a coding line is honoured. A file that is not Unicode is read in the code page in which most of the
    `expected` words appear, or else as Windows-1252.
    """
    if kind := classify_binary(data):
        raise InputError(f"The file is {kind}, not text. Save it as plain text.")
    text = _unicode(data)
    if text is None and python:
        text = _as_declared(data)
    if text is None:
        with suppress(UnicodeError):
            text = data.decode()
    guessed = text is None
    if text is None:
        text = _legacy(data, expected or ())
    if _CONTROL.search(text):
        raise InputError("The file holds binary data, not text. Save it as plain text in UTF-8.")
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if not python and (fenced := _FENCED.fullmatch(text.rstrip())):
        text = fenced[1] + fenced[2]
    if guessed and expected is None:
        _refuse_other_scripts(text, python)
    return text


def _unicode(data: bytes) -> str | None:
    """The text, if a byte-order mark or the zero bytes of UTF-16 give the encoding away."""
    encoding = next((encoding for mark, encoding in _MARKS.items() if data.startswith(mark)), None)
    if encoding is None:
        even = data[::2].count(0)
        odd = data[1::2].count(0)
        if max(even, odd) <= len(data) / 8:
            return None
        encoding = "utf-16-le" if odd > even else "utf-16-be"
    try:
        return data.decode(encoding)
    except UnicodeError as error:
        raise InputError(f"The file is binary or damaged ({error}). Save it as plain text in UTF-8.") from None


def _as_declared(data: bytes) -> str | None:
    if not (declaration := _CODING_LINE.match(data[:1000])):
        return None
    encoding = declaration[1].decode()
    try:
        return data.decode(encoding)
    except LookupError:
        line = len(declaration[0].splitlines())
        raise InputError(f"Unknown encoding {encoding!r}. Remove the line, and save as UTF-8.", line=line) from None
    except UnicodeError:
        # Editors save in their own code page whatever the line says.
        return None


def _legacy(data: bytes, expected: Sequence[str]) -> str:
    # UTF-8 into which a few bytes of another encoding were pasted is still UTF-8.
    as_utf8 = data[:100_000].decode(errors="replace")
    mostly_utf8 = 2 * as_utf8.count("\ufffd") < len(as_utf8) - len(as_utf8.encode("ascii", "ignore"))
    words = [word.casefold() for word in expected if not word.isascii()][:20]

    def count_expected(code_page: str) -> int:
        head = data[:100_000].decode(code_page, "replace").casefold()
        return sum(word in head for word in words)

    return data.decode(max(("utf-8",) * mostly_utf8 + _CODE_PAGES, key=count_expected), "replace")


def _refuse_other_scripts(text: str, python: bool) -> None:
    """Misread comments do no harm, but misread names would end up in the result."""
    if python:
        text = _PYTHON_PROSE.sub(lambda prose: "\n" * prose[0].count("\n"), text)
    if run := _OTHER_SCRIPT.search(text):
        line = text.count("\n", 0, run.start()) + 1
        raise InputError(f"Line {line} is in a code page that the file does not name. Save it as UTF-8.", line=line)
