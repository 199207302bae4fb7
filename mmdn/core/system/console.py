"""Text for streams that lack some letters. On Windows, a pipe or a file has no Δ unless Python is told otherwise."""

import codecs
import unicodedata

# The name of an error handler, for `str.encode` and for streams.
SPELL_OUT = "mmdn_spell_out"

_SIGNS = {"≤": "<=", "≥": ">=", "≈": "~", "±": "+/-", "×": "x", "−": "-", "–": "-", "…": "...", "→": "->", "∞": "inf"}


def fit_to_stream(text: str, stream: object) -> str:
    encoding = getattr(stream, "encoding", None) or "utf-8"
    return text.encode(encoding, SPELL_OUT).decode(encoding)


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_spell_letter, error.object[error.start : error.end])), error.end


def _spell_letter(letter: str) -> str:
    match unicodedata.name(letter, "").split():
        case ["GREEK", "CAPITAL", "LETTER", name]:
            return name.capitalize()
        case ["GREEK", "SMALL", "LETTER", name]:
            return name.lower()
    return _SIGNS.get(letter, "?")


codecs.register_error(SPELL_OUT, _spell_out)
