"""What a choice offers to formulas: its options' properties, as in `metal.E`, and its labels, as in `metal.steel`."""

from collections import defaultdict

import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.errors import InputError, hint_near_miss
from mmdn.problems.formulas.source import FormulaText, canonical, is_name
from mmdn.problems.formulas.spec import Variable
from mmdn.problems.formulas.tokens import Token
from mmdn.problems.formulas.tree import Lookup, Node

_MOST_LISTED = 8


class Options:
    """The options of the variable whose leaf is `leaf`. Raises InputError for a property that no formula could name."""

    def __init__(self, variable: Variable, leaf: Node, field: str) -> None:
        assert variable.options is not None
        self._name, self._leaf, self._field = variable.name, leaf, f"{field}.options"
        self._labels = list(variable.options)
        self._properties: dict[str, dict[str, float]] = defaultdict(dict)  # by name, then by label
        self._nodes: dict[str, Node] = {}
        for label, properties in variable.options.items() if isinstance(variable.options, dict) else ():
            for name, value in properties.items():
                self._add(label, name, value)

    def _add(self, label: str, name: str, value: float) -> None:
        field = f"{self._field}.{label}.{name}"
        if not is_name(name):
            remedy = "Use letters, digits and _, and start with a letter, as in yield_MPa."
            raise InputError(f"The property {name!r} cannot stand in a formula. {remedy}", field=field)
        if label in self._properties[canonical(name)]:
            raise InputError(f"The option {label!r} has the property {name!r} twice. Keep one.", field=field)
        self._properties[canonical(name)][label] = value

    @property
    def numbers(self) -> list[str]:
        """The names of its properties."""
        return list(self._properties)

    @property
    def usage(self) -> str:
        """A sentence on how formulas use this choice."""
        if self._properties:
            return f"Use one of its properties: {self._listed(list(self._properties))}."
        if named := [label for label in self._labels if is_name(label)]:
            return f"Use {self._name}.{named[0]}, which is 1 for that option and else 0, or give each properties."
        return 'Give each option properties, as in {"steel": {"E": 210}}, and use those.'

    def member(self, token: Token, source: FormulaText) -> Node:
        """The tree of the property or label that `token` names."""
        if token.text not in self._nodes:
            table = self._property(token, source) if token.text in self._properties else self._label(token, source)
            self._nodes[token.text] = Node("lookup", detail=Lookup(self._leaf.detail, table), over=self._leaf.over)
        return self._nodes[token.text]

    def _property(self, token: Token, source: FormulaText) -> Array:
        values = self._properties[token.text]
        for label in self._labels:
            if label not in values:
                own = [name for name, holders in self._properties.items() if label in holders]
                raise InputError(
                    f"The option {label!r} of {self._name!r} has no property {token.text!r}, which {source.field} "
                    f"uses.{hint_near_miss(token.text, own) or ' Give it a value.'}",
                    field=f"{self._field}.{label}",
                )
        return np.array([values[label] for label in self._labels])

    def _label(self, token: Token, source: FormulaText) -> Array:
        table = np.array([canonical(label) == token.text for label in self._labels], dtype=float)
        if not table.any():
            hint = hint_near_miss(token.text, [*filter(is_name, self._labels), *self._properties]) or f" {self.usage}"
            raise source.error(f"{self._name!r} has no property or option {token.text!r}.{hint}", token.start + 1)
        return table

    def _listed(self, names: list[str]) -> str:
        return ", ".join(f"{self._name}.{name}" for name in names[:_MOST_LISTED]) + ", …" * (len(names) > _MOST_LISTED)
