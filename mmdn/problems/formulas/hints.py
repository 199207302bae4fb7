"""What to say of a mistake in a formula. A hint that may lead to another value than was meant is worse than none."""

from collections.abc import Collection

from mmdn.problems.formulas.names import Names, list_unfumbled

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
    ":": "Give no label. Name each cell of a range, as in SUM(B2, B3, B4).",
    ".": "A point stands in a number, or between a choice and its property, as in metal.E.",
    "@": "Give only the expression, in the variables' own names.",
    **dict.fromkeys("'’", "Formulas have no text, no transposing and no thousands separator."),
    **dict.fromkeys('"“”‘', "Formulas hold no text. For a choice's option, write metal.steel, which is 1 or 0."),
    **dict.fromkeys("[]{}", "Group with round brackets, call each variable by its name, and put a unit after a #."),
    **dict.fromkeys("$€£", "Leave units out, or put them after a #."),
    **dict.fromkeys("Σ∑∏", "Write the terms out, or sum(…) over a table."),
}
_AMBIGUOUS_SYMBOLS = {
    "%": "'%' is ambiguous here. Write mod(a, b) for a remainder, 0.05 for 5%, or # to begin a comment.",
    "//": "'//' is ambiguous here. Write floor(a/b) for a whole quotient, or # to begin a comment.",
    "/*": "This comment is never closed.",
    "#": "This is a spreadsheet's error. Mend the formula there, and paste it again.",
}
_OTHER_FUNCTIONS = {
    "mean": "Write average(a, b, …).",
    **dict.fromkeys(("len", "numel", "rows"), "The number of a table's rows is count(hours)."),
    **dict.fromkeys(("prev", "lag", "shift", "roll"), "The row before is previous(x, hours)."),
    "fact": "Write gamma(n + 1).",
    "factorial": "Write gamma(n + 1).",
    "norm": "Write hypot(a, b, …).",
    "sumproduct": "Write the terms out, as in a1*b1 + a2*b2.",
    "iferror": "Test for the cause, as in if(x > 0, a, b).",
    **dict.fromkeys(("vlookup", "hlookup", "xlookup", "index", "choose"), "Make the table a variable's options."),
    **dict.fromkeys(("rand", "randn", "random"), "A formula must give one value for one design."),
}
_USUAL_FUNCTIONS = "sqrt, exp, ln, log10, sin, sind, asin, atan2, tanh, abs, min, max, sum, mod, round, erf and if"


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
    fumbled = [name for name in list_unfumbled(word.lower()) if name in functions]
    if len(fumbled) == 1:
        return f"Unknown function {written!r}. Did you mean {fumbled[0].upper() if word.isupper() else fumbled[0]!r}?"
    if meant := names.meant(word):
        return f"Unknown function {written!r}. To multiply by {meant!r}, write {meant}*(…)."
    remedy = _OTHER_FUNCTIONS.get(word.lower(), f"The functions include {_USUAL_FUNCTIONS}.")
    return f"Unknown function {written!r}. {remedy}"
