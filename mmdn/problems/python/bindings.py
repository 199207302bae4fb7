"""What every walk through a traced program keeps: the value of each name so far."""

from collections.abc import Sequence
from typing import Any

from jax.extend.core import ClosedJaxpr, Literal


class Bindings:
    """At first they are those of the program's constants and arguments."""

    def __init__(self, program: ClosedJaxpr, arguments: Sequence[Any]) -> None:
        self._values: dict[Any, Any] = {}
        self.write([*program.jaxpr.constvars, *program.jaxpr.invars], [*program.consts, *arguments])

    def read(self, operands: Sequence[Any]) -> list[Any]:
        return [operand.val if isinstance(operand, Literal) else self._values[operand] for operand in operands]

    def write(self, names: Sequence[Any], values: Sequence[Any]) -> None:
        self._values.update(zip(names, values, strict=True))
