"""What to say of a mistake in a formula. A hint that may lead to another value than was meant is worse than none."""

import re
from collections.abc import Collection

from mmdn.problems.formulas.names import Names, is_fumbled

USE_A_POINT = "Write decimals with a point, as in 1.5, and no thousands separator."
ONE_A_FIELD = "Give each formula a field of its own."
USE_IF = "Write if(condition, a, b)."

_SYMBOLS = {
    "=<": "Write <=.",
    "=>": "Write >=.",
    "√": "Write sqrt(x).",
    "°": "Leave units out. For an angle in degrees, write sind(30) or radians(30).",
    "∞": "For no bound or no limit, leave it out.",
    "±": "Give both limits, as in 4 <= x <= 6.",
    "\\": "Write a/b and sqrt(x), without LaTeX.",
    "?": USE_IF,
    ":": "Name each of a range's cells, as in SUM(B2, B3, B4).",
    ".": "A point stands in a number, or between a choice and its property, as in metal.E.",
    "@": "Give only the expression, in the variables' own names.",
    **dict.fromkeys("'\"“”‘’", "Formulas hold no text. For a choice's option, write metal.steel, which is 1 or 0."),
    **dict.fromkeys("[]{}", "Group with round brackets, call each variable by its name, and put a unit after a #."),
    **dict.fromkeys("$€£", "Leave units out, or put them after a #."),
    **dict.fromkeys("Σ∑∏", "Write the terms out."),
}
_AMBIGUOUS_SYMBOLS = {
    "%": "'%' is ambiguous here. Write mod(a, b) for a remainder, 0.05 for 5%, or # to begin a comment.",
    "//": "'//' is ambiguous here. Write floor(a/b) for a whole quotient, or # to begin a comment.",
    "/*": "This comment is never closed.",
    "#": "This is a spreadsheet's error. Mend the formula there, and paste it again.",
}
_OTHER_FUNCTIONS = {
    "mean": "Write average(a, b, …).",
    "fact": "Write gamma(n + 1).",
    "factorial": "Write gamma(n + 1).",
    "norm": "Write hypot(a, b, …).",
    "sumproduct": "Write the terms out, as in a1*b1 + a2*b2.",
    "iferror": "Test for the cause, as in if(x > 0, a, b).",
    **dict.fromkeys(("vlookup", "hlookup", "xlookup", "index", "choose"), "Make the table a variable's options."),
    **dict.fromkeys(("rand", "randn", "random"), "A formula must give one value for one design."),
}
_USUAL_FUNCTIONS = "sqrt, exp, ln, log10, sin, sind, asin, atan2, tanh, abs, min, max, sum, mod, round, erf and if"
_WORDS = {"mod": "Write mod(a, b).", "div": "Write floor(a/b).", **dict.fromkeys(("if", "then", "else"), USE_IF)}


def unknown_symbol(symbol: str) -> str:
    remedy = _SYMBOLS.get(symbol, "The operators are + - * / ^ and the comparisons." if symbol.isprintable() else "")
    return _AMBIGUOUS_SYMBOLS.get(symbol) or f"{symbol!r} has no meaning here. {remedy or 'Remove it.'}"


def unknown_name(word: str, written: str, names: Names) -> str:
    """A constant is never offered: E is more often a modulus than 2.718."""
    remedy = "it to the variables or the definitions."
    if meant := names.meant(word):
        return f"Unknown name {written!r}. Did you mean {meant!r}? If not, add {remedy}"
    if word.lower() in ("inf", "infinity", "nan"):
        return f"{written!r} is not a finite number. {_SYMBOLS['∞']}"
    aside = " The number 3.14159… is pi or PI()." if word.lower() == "pi" else ""
    if word.swapcase() in names or any(name.casefold() == word.casefold() for name in names.alike(word)):
        aside = " Letter case matters."
    return f"Unknown name {written!r}. Add {remedy}{aside}"


def unknown_function(word: str, written: str, functions: Collection[str], names: Names) -> str:
    """Only a slip of the fingers is corrected: sinc is not sin, and log3 is not log2."""
    fumbled = [name for name in functions if is_fumbled(word.lower()[:20], name)]
    if len(fumbled) == 1:
        return f"Unknown function {written!r}. Did you mean {fumbled[0].upper() if word.isupper() else fumbled[0]!r}?"
    if meant := names.meant(word):
        return f"Unknown function {written!r}. To multiply by {meant!r}, write {meant}*(…)."
    remedy = _OTHER_FUNCTIONS.get(word.lower(), f"The functions include {_USUAL_FUNCTIONS}.")
    return f"Unknown function {written!r}. {remedy}"


def missing_operator(before: str, after: str, *, is_operand: bool, touching: bool, earlier: str) -> str:
    """Two words with no operator between. `earlier` is the operator before them. `is_operand` is of the second."""
    if after.lower() in _WORDS:
        return _WORDS[after.lower()]
    if after[0] in "0123456789.":
        if before[0] in "0123456789.":
            return f"An operator is missing between two numbers. {USE_A_POINT}"
    elif not is_operand:
        if touching and re.fullmatch("[dDeE][0-9]*", after):
            return "Write a power of ten as in 2.5e-3."
        if before[0].isdigit():
            unit = "If it is a unit, leave it out: numbers are not converted."
            return f"{after!r} is not one of your names. {unit} If it is a factor, define it and write * before it."
        return f"{after!r} is not expected here. If it begins a remark, put # before it."
    if earlier in ("/", "^"):
        return f"An operator is missing. To multiply, write *, and bracket all that belongs after the {earlier}."
    return f"An operator is missing. To multiply, write {before}*{after}."
