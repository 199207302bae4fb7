"""Functions that JAX has traced: formulas, built-in problems and most numerical Python."""

from dataclasses import dataclass
from functools import cache, partial

from mmdn.core.arrays import Array
from mmdn.evaluation.compiled import Compiled
from mmdn.evaluation.functions import Values
from mmdn.evaluation.log import LoggedValues
from mmdn.evaluation.model import Connection, Means, Structure
from mmdn.problems.description import Description
from mmdn.problems.python.calls import Calls
from mmdn.problems.python.degrees import find_degrees
from mmdn.problems.python.kinks import has_kinks, lift_kinks
from mmdn.problems.python.tracing import Trace


@dataclass(frozen=True)
class Traced:
    """Values come from the `trace`. `calls` are the functions that it was made from.

    `degrees` are given where more is known of them than the trace shows.
    """

    trace: Trace
    calls: Calls
    degrees: Array | None = None

    @property
    def costly(self) -> bool:
        return self.trace.is_heavy

    def prove_structure(self, description: Description) -> Structure:
        if description.derivatives != "exact":
            return Structure.unknown(description)
        program = self.trace.program
        degrees = find_degrees(program) if self.degrees is None else self.degrees
        return Structure(degrees, has_kinks(program), cache(partial(lift_kinks, self.trace)), self.trace)

    def connect(self, description: Description, means: Means) -> Connection:
        compiled = Compiled(self.trace, description, means.batch_size, means.budget)
        values: Values = LoggedValues(compiled, means.log, description.signs) if means.log else compiled
        return Connection(values, compiled if description.derivatives == "exact" else None)
