"""Formulas that can be read, but may not say what their author meant."""

import re

from mmdn.problems.formulas.names import Names
from mmdn.problems.formulas.source import FormulaText, canonical
from mmdn.problems.formulas.tree import CONSTANTS, FUNCTIONS

# Within a comment, where a joined line would begin: an operator after a word and a space.
_JOINT = re.compile(r"(?<=[^\s#%/])\s+(?=[-+*/−×·]|(?:and|or)\s.*[<>=≤≥])")
_NEXT_COMMENT = re.compile(r"\s(?:#|%|//)")
_WORD = re.compile(r"(?<![\w.])[^\W\d]\w*")
_ADDED_NUMBER = re.compile(r"[-+*/−×·]\s*[0-9.]+(?:[eE][-+]?[0-9]+)?")
# Comments are short, and a long one must not be searched from each of its words.
_LONGEST_COMMENT = 2000


def doubt_comment(source: FormulaText, comment: str, names: Names) -> str | None:
    """A warning if the comment ends in what looks like more of the formula, as when two lines were joined."""
    comment = comment[:_LONGEST_COMMENT]
    if comment.startswith("/*"):
        return None
    for joint in _JOINT.finditer(comment):
        rest = _NEXT_COMMENT.split(comment[joint.end() :])[0].strip()
        if _is_code(rest, names) and not _is_code(comment[1 : joint.start()], names):
            return (
                f"A comment in {source.field} runs on over {rest[:60]!r}, which is therefore not computed. If that "
                "belongs to the formula, give it a line of its own. In YAML write | and not >, which joins the lines."
            )
    return None


def _is_code(text: str, names: Names) -> bool:
    words = [canonical(word) for word in _WORD.findall(text)]
    if not any(word in names for word in words):
        return bool(_ADDED_NUMBER.fullmatch(text))
    calls = set(re.findall(r"(\w+)\(", text))
    return all(word in names or word in (*CONSTANTS, *FUNCTIONS, *calls, "and", "or") for word in words)
