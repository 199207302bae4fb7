"""Functions that run as plain Python, a pymoo problem's among them."""

from dataclasses import dataclass, replace

from mmdn.evaluation.functions import Values
from mmdn.evaluation.given import GivenDerivatives
from mmdn.evaluation.log import LoggedValues
from mmdn.evaluation.model import Connection, Means, Structure
from mmdn.evaluation.plain import PlainValues
from mmdn.evaluation.tasks import Task
from mmdn.problems.description import Description
from mmdn.problems.python.calls import Calls
from mmdn.problems.python.jacobians import Jacobians


@dataclass(frozen=True)
class Called:
    calls: Calls
    costly: bool = True
    jacobians: Jacobians | None = None

    def prove_structure(self, description: Description) -> Structure:
        return Structure.unknown(description)

    def connect(self, description: Description, means: Means) -> Connection:
        task = Task(self.calls, description.sizes)
        plain = PlainValues(task, description.signs, means.budget, means.executor, means.log)
        values: Values = LoggedValues(plain, means.log, description.signs) if means.log else plain
        connection = Connection(values, pace=plain.expect_seconds, faults=plain.faults, pipeline=plain.pipeline)
        if self.jacobians is None:
            return connection
        given = GivenDerivatives(self.jacobians, self.calls, description, means)
        return replace(
            connection, derivatives=given, calls_a_jacobian=given.calls_a_jacobian, list_warnings=given.list_warnings
        )
