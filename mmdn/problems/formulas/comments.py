"""Comments in a formula. `%` and `//` begin one only where they cannot be arithmetic."""

import re

from mmdn.problems.formulas.names import Names
from mmdn.problems.formulas.source import FormulaText, canonical
from mmdn.problems.formulas.tree import CONSTANTS

# MATLAB's three points carry a formula over to the next line. #REF! is a spreadsheet's error, and no comment.
_SURE = re.compile(r"/\*(?s:.*?)\*/|(?:#(?![A-Z/0]+[!?]|N/A)|\.\.\.(?=[ \t]*(?:%.*)?\r?\n)).*")
# There, words after the points are a comment. In x1 + ... x9 they are not.
_CONTINUED = re.compile(r"\.\.\.[ \t]*([^\W\d].*)(?=\n\s*\S)")
_DOUBTFUL = re.compile(r"(?:%|//)[%/]*[ \t]*(.*)")
_FIRST_WORDS = re.compile(r"[-+( \t]*([\w.$]*)(\()?[ \t]*(?!(?:and|or)\b)(:|[^\W\d])?", re.IGNORECASE)
_OPERATORS = ("*", "/", "^", ")", ",", ";", "<", ">", "=", "&", "|")


def comment_end(source: FormulaText, start: int, before: str | None, names: Names) -> int:
    """Where the comment that begins at `start` ends, or `start` if none does.

    `before` is the kind of the operand that the line holds just before, and None if there is none.
    """
    if sure := _SURE.match(source.text, start):
        return sure.end()
    if (continued := _CONTINUED.match(source.text, start)) and _is_prose(continued[1], "name", source, names):
        return continued.end()
    if not source.text.startswith(("%", "//"), start) or (before and not source.text[start - 1].isspace()):
        return start
    doubtful = _DOUBTFUL.match(source.text, start)
    assert doubtful
    return doubtful.end() if before is None or _is_prose(doubtful[1], before, source, names) else start


def _is_prose(rest: str, before: str, source: FormulaText, names: Names) -> bool:
    """Whether the rest of the line is words. In `x % n`, `x % 2` and `5 % of x` it is not."""
    words = _FIRST_WORDS.match(rest)
    assert words
    first, called, second = canonical(words[1]), words[2], words[3]
    if rest.startswith(_OPERATORS) or (before == "number" and (first == "of" or rest[:1] in ("", "+", "-"))):
        return False
    if called or first.startswith(("$", ".")):
        return False
    if second or not first:
        return True
    first = first.partition(".")[0]
    if first[:1].isdigit() or first in CONSTANTS or set(names.alike(first)) - {source.name}:
        return False
    # One such as n or t_0 may be a name that has yet to be defined. After a number it is a unit.
    return before == "number" or first == source.name or (first.isalpha() and len(first) > 1)
