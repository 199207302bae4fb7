"""Numbers, lists and pairs as people type them. Where a mark can be read in two ways, the user is asked."""

import re
from collections.abc import Callable
from itertools import pairwise

from mmdn.files.numbers import guess_number, is_number

Typed = float | int | str | None

_SIGN = r"[-+−–]?"
_GROUPED_OR_DECIMAL = re.compile(rf"{_SIGN}[1-9][0-9]{{0,2}}([.,])[0-9]{{3}}")
_PLAIN = re.compile(rf"{_SIGN}(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE]{_SIGN}[0-9]+)?")
_LOOSE_COMMA = re.compile(r" *,\s+| +, *|^,|,$")
_SPACED_THOUSANDS = re.compile(r"(?<![\w.,])[1-9][0-9]?(?: [0-9]{3})+(?![0-9])")
_LEADING_ZERO = re.compile(r"(?<![^ ,])0[0-9]{2}(?![0-9])")
_NEXT_PAIR = re.compile(r";|,(?![0-9])|\s+(?=[^\W\d]\w*\s*[=:])")
# Whole numbers are exact in double precision up to this size.
_LARGEST_WHOLE = 2**53


class Doubt(Exception):
    """Each of the `choices` is the typed text, written so that it has one meaning."""

    def __init__(self, question: str, choices: list[str]) -> None:
        super().__init__(question)
        self.question = question
        self.choices = choices


def read_number(text: str, is_whole: bool = False) -> Typed:
    """None for nothing. Text that is no number comes back as it is, to be read as a formula or refused.

    1.250 is a decimal, unless a whole number is wanted. Nobody would write the zeros of 5.000 or 1.500 for no reason.
    """
    number = text.strip()
    if not is_number(number) or number.endswith(("%", "％")):
        return text if number else None
    value = guess_number(number)
    match = _GROUPED_OR_DECIMAL.fullmatch(number)
    if match and (match[1] == "," or is_whole or number.endswith("00")):
        mark = "comma" if match[1] == "," else "point"
        question = f"The {mark} in {number} can be read in more than one way: before thousands, or before decimals."
        raise Doubt(question, [number.replace(match[1], ""), write_number(value)])
    if abs(value) == float("inf"):
        return text
    return int(value) if value.is_integer() and abs(value) < _LARGEST_WHOLE else value


def is_plain(text: str) -> bool:
    """Whether nobody could doubt how this number is read."""
    text = text.strip()
    return bool(_PLAIN.fullmatch(text)) and not (_GROUPED_OR_DECIMAL.fullmatch(text) and text.endswith("0"))


def write_number(value: Typed) -> str:
    return repr(value).removesuffix(".0") if isinstance(value, float | int) else (value or "").strip()


def read_list(text: str) -> list[Typed]:
    entries = _split_list(text.strip().lstrip("[({").rstrip("])}").strip())
    return _read_each(entries, lambda texts: "; ".join(texts))


def read_pairs(text: str) -> list[tuple[str, Typed]]:
    """Such as `E = 210, rho = 7,85`."""
    parts = [[*re.split("[=:]", part, maxsplit=1), ""] for part in _NEXT_PAIR.split(text) if part.strip()]
    names = [part[0].strip() for part in parts]

    def join(texts: list[str]) -> str:
        return "; ".join(f"{name} = {value.strip()}" for name, value in zip(names, texts, strict=True))

    return list(zip(names, _read_each([part[1] for part in parts], join), strict=True))


def _read_each(texts: list[str], join: Callable[[list[str]], str]) -> list[Typed]:
    """One question settles the marks of all the numbers."""
    values = []
    doubts = {}
    for position, text in enumerate(texts):
        try:
            values.append(read_number(text))
        except Doubt as doubt:
            doubts[position] = doubt
    for first in doubts.values():
        settled = [
            [doubts[at].choices[way] if at in doubts else text for at, text in enumerate(texts)] for way in (0, 1)
        ]
        raise Doubt(first.question, [join(each) for each in settled])
    return values


def _split_list(text: str) -> list[str]:
    """The strongest separator that is there divides the entries, and the weaker ones may stand within a number."""
    if re.search(r"[;\t\n]", text):
        return [entry for part in re.split(r"[;\t\n]", text) for entry in _split_part(part.strip(" ,"))]
    if _LOOSE_COMMA.search(text):
        return _split_at_loose_commas(text)
    if " " in text:
        return _split_at_spaces(text)
    if is_number(text) and _LEADING_ZERO.search(text):
        return [text]
    if _LEADING_ZERO.search(text):
        raise Doubt("The commas here seem to mark thousands as well as to separate values. Separate with ';'.", [])
    return [entry for entry in text.split(",") if entry]


def _split_part(part: str) -> list[str]:
    return [part] if is_number(part) else _split_list(part)


def _split_at_loose_commas(text: str) -> list[str]:
    parts = [part for part in _LOOSE_COMMA.split(text) if part]
    tight = [part for part in parts if re.fullmatch(r"[^,]*[0-9],[0-9].*", part) and not _is_one_number(part)]
    if tight:
        apart = "; ".join(entry.strip() for part in parts for entry in part.split(","))
        joined = ["; ".join(part.replace(",", ".") for part in parts)] if all(map(is_number, tight)) else []
        raise Doubt(f"The comma in {tight[0]} may separate two values, or mark decimals.", [apart, *joined])
    return [entry for part in parts for entry in ([part] if _is_one_number(part) else _split_at_spaces(part))]


def _is_one_number(part: str) -> bool:
    """Between commas that separate, as `1 500` and `1,000.5` are. So is `1,000`, about which another question comes."""
    if not is_number(part):
        return False
    if "," in part:
        return bool(re.search(r",[0-9]{3}(?![0-9])", part) and re.match(rf"{_SIGN}[1-9][0-9]{{0,2}},", part))
    return " " not in part or bool(_SPACED_THOUSANDS.search(part) or _LEADING_ZERO.search(part))


def _split_at_spaces(text: str) -> list[str]:
    """Sizes are typed in order, so `1 500 2 500` may be two."""
    entries = [entry for entry in text.split(" ") if entry]
    numbers = [guess_number(entry) for entry in entries if is_number(entry)]
    is_ordered = len({one < other for one, other in pairwise(numbers)}) < 2
    has_zeros = bool(_LEADING_ZERO.search(text))
    if not has_zeros and (is_ordered or not _SPACED_THOUSANDS.search(text)):
        return entries
    grouped = _SPACED_THOUSANDS.sub(lambda number: number[0].replace(" ", ""), text)
    choices = [each for each in (grouped, text) if not _LEADING_ZERO.search(each)]
    question = "The spaces here may separate values, or mark thousands. Separate the values with ';'."
    raise Doubt(question, ["; ".join(each.split()) for each in choices])
