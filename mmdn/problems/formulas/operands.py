"""What a name in a formula stands for. The user's own names come first."""

from collections.abc import Mapping

from mmdn.core.errors import hint_near_miss
from mmdn.problems.formulas.calls import FUNCTION_NAMES
from mmdn.problems.formulas.conditions import Logic, TableName, Value
from mmdn.problems.formulas.hints import USE_IF, unknown_name
from mmdn.problems.formulas.options import Options
from mmdn.problems.formulas.reader import Reader
from mmdn.problems.formulas.tables import Table
from mmdn.problems.formulas.tokens import Token
from mmdn.problems.formulas.tree import CONSTANTS, Node

Meaning = Node | Options | Table
Scope = Mapping[str, Meaning]

_MODULES = ("np", "numpy", "jnp", "math", "Math", "scipy")


def read_name(reader: Reader, name: Token, scope: Scope) -> Value | None:
    """The value of the name that has just been read, or None if it is a function's and a bracket is next."""
    word, written, meaning = name.text, reader.written(name), scope.get(name.text)
    if isinstance(meaning, Table | Options) and reader.next.text == "[":
        raise reader.error(f'Name a column or property before the row, as in {written}.NAME["coal"].', reader.next)
    if isinstance(meaning, Options) or reader.next.kind == "member":
        return _member(reader, name, scope)
    if isinstance(meaning, Table):
        return TableName(name, meaning)
    if meaning and meaning.over and reader.next.text == "(":
        raise reader.error(f"Choose a row with square brackets, as in {written}[1]. To multiply, write *.", reader.next)
    if reader.next.text == "(":
        if meaning and word in FUNCTION_NAMES:
            remedy = f"Write {word}*(…) to multiply, or rename yours to call the function."
            raise reader.error(f"{word!r} is one of your names, and a function. {remedy}", name)
        element_word = element_name(reader, reader.position - 1)
        if not meaning and isinstance(element := scope.get(element_word), Node):
            reader.advance(3)
            return reader.ledger.scatter(element_word, element)
        if not meaning and (word not in CONSTANTS or (word == "pi" and reader.peek(1).text == ")")):
            return None
    if meaning:
        return reader.ledger.scatter(word, meaning)
    if word in CONSTANTS:
        return Node("number", detail=CONSTANTS[word])
    if word.lower() in ("true", "false"):
        return Logic(name, word.lower())
    if reader.next.text == "!" and reader.peek(1).kind == "name":
        raise reader.error("Name a cell without its sheet, and add it to the variables or the definitions.", name)
    if word in ("if", "lambda", "return", "def") and reader.next.kind in ("name", "number"):
        raise reader.error(USE_IF if word == "if" else f"Give only the expression, without {word!r}.", name)
    if word in ("and", "or"):
        raise reader.error(f"{word!r} stands between two comparisons.", name)
    if word.lower() in FUNCTION_NAMES and (reader.next.kind in ("name", "number") or word in ("sin", "cos", "tan")):
        raise reader.error(f"{written!r} is a function: write {written}(…), or define it as a name.", name)
    return reader.note(None if reader.names.excuses(name.text) else unknown_name(word, written, reader.names), name)


def element_name(reader: Reader, index: int) -> str:
    """x1, if MATLAB's x(1) begins at that token. Otherwise empty."""
    match [token.text for token in reader.tokens[index : index + 4]]:
        case [vector, "(", number, ")"] if number.isdigit() and vector.lower() not in FUNCTION_NAMES:
            return vector + number
    return ""


def _member(reader: Reader, name: Token, scope: Scope) -> Value:
    member, written, meaning = reader.next, reader.written(name), scope.get(name.text)
    if isinstance(meaning, Options) and member.kind != "member":
        return reader.note(f"{written!r} is a choice, not a number. {meaning.usage}", name)
    reader.advance()
    if isinstance(meaning, Options | Table):
        value = meaning.member(member, reader.source)
        return reader.ledger.scatter(f"{name.text}.{member.text}", value) if isinstance(value, Node) else value
    if meaning and meaning.over:
        return reader.note(f'{written!r} has no columns. Choose a row as in {written}["{member.text[:100]}"].', member)
    if meaning:
        remedy = f"Give it options, or write {written}*{member.text[:100]} to multiply."
        reason = f"{written!r} is not a choice, so it has no properties. {remedy}"
        return reader.note(None if meaning.operation == "unknown" else reason, member)
    if name.text in _MODULES:
        raise reader.error("Functions and constants take no prefix: write sin(x), not np.sin(x).", member)
    if reader.next.text == "(":
        raise reader.error(f"Unknown function '{written}{reader.written(member)}'.", name)
    if reader.names.has_tables:
        owners = [word for word, known in scope.items() if isinstance(known, Options | Table)]
        reason = f"Unknown table {written!r}.{hint_near_miss(name.text, owners) or ' Add it to the tables.'}"
        return reader.note(None if reader.names.excuses(name.text) else reason, name)
    choices = [word for word, known in scope.items() if isinstance(known, Options)]
    hint = hint_near_miss(name.text, choices) or " Add it to the variables, with options."
    return reader.note(None if reader.names.excuses(name.text) else f"Unknown choice {written!r}.{hint}", name)
