"""Formulas some of whose quantities, the outputs, are measured outside: by a simulator, or in a table of runs."""

from dataclasses import dataclass, replace

import numpy as np

from mmdn.core.arrays import Array, Mask
from mmdn.core.errors import InputError
from mmdn.evaluation.functions import Values
from mmdn.evaluation.log import LoggedValues
from mmdn.evaluation.model import Connection, Means, Model, Structure
from mmdn.evaluation.plain import PlainValues
from mmdn.evaluation.simulator import Simulator
from mmdn.evaluation.surrogates.formulas import DirectFormulas, Formulas, StatedFormulas
from mmdn.evaluation.tasks import Task
from mmdn.problems.description import Description
from mmdn.problems.python.calls import Calls
from mmdn.problems.variables import Variables


@dataclass(frozen=True)
class Measured:
    """`formulas` are what is known exactly. Without a `simulator`, only a table can give the outputs."""

    formulas: StatedFormulas
    simulator: Simulator | None = None
    costly: bool = True

    def prove_structure(self, description: Description) -> Structure:
        return Structure.unknown(description)

    def connect(self, description: Description, means: Means) -> Connection:
        assert self.simulator and means.log, "outputs are evaluated by a simulator, whose runs are always logged"
        variables = Variables.of(description)
        signs = np.ones(len(description.outputs))
        task = Task(Calls(self.simulator, variables=variables), (len(signs), 0, 0), failures=(InputError,))
        plain = PlainValues(task, signs, means.budget, means.executor, means.log)
        values = _Simulated(LoggedValues(plain, means.log, signs), self.formulas, variables)
        return Connection(values, pace=plain.expect_seconds, faults=plain.faults, pipeline=plain.pipeline)


@dataclass(frozen=True)
class _Simulated:
    """The `Values` of the formulas, at the `outputs` that the simulator gives or the log remembers."""

    outputs: Values
    formulas: Formulas
    variables: Variables

    def values(self, x: Array) -> tuple[Array, Mask]:
        outputs, done = self.outputs.values(x)
        values = self.formulas.values(np.hstack([self.variables.decoded(x), outputs]))
        succeeded = np.isfinite(outputs).all(axis=1, keepdims=True)
        return np.where(succeeded, values, np.nan), done


def attach_simulator(model: Model, simulator: Simulator) -> Model:
    assert isinstance(model.source, Measured)
    return replace(model, source=replace(model.source, simulator=simulator))


def get_formulas(model: Model) -> Formulas:
    """How the model's functions follow from what one evaluation gives."""
    if isinstance(model.source, Measured):
        return model.source.formulas
    return DirectFormulas(model.description.signs)
