"""The parts of the setting `lab` that are typed as words."""

from typing import Any

from app.page.reading.typed import Doubt
from mmdn.core.errors import InputError
from mmdn.files.notations import json_text
from mmdn.files.numbers import guess_number, is_number


def read_names(text: str) -> list[str]:
    return text.replace(",", " ").replace(";", " ").split()


def read_conditions(text: str, choices: set[str]) -> Any:
    """Such as `hours if finish = anneal or temper; dose if coats = 1`. The options of `choices` are never numbers.

    JSON works too, for labels that have these words in them.
    """
    if text.lstrip().startswith("{"):
        try:
            return json_text.load(text)
        except InputError as error:
            raise Doubt(error.message, []) from None
    conditions: dict[str, dict[str, list[str | float]]] = {}
    for rule in filter(str.strip, text.split(";")):
        name, word, condition = (part.strip() for part in rule.partition(" if "))
        other, sign, options = (part.strip() for part in condition.replace("==", "=", 1).partition("="))
        if not (word and sign and options):
            raise Doubt("Write each as in: hours if finish = anneal or temper. Put ; between them.", [])
        labels = [label.strip() for label in options.split(" or ")]
        values = [guess_number(label) if other not in choices and is_number(label) else label for label in labels]
        conditions.setdefault(name, {}).setdefault(other, []).extend(values)
    return conditions
