"""A problem whose outputs come from a simulator."""

from concurrent.futures import Executor

import numpy as np

from mmdn.core.arrays import Array, Mask
from mmdn.evaluation.budget import Budget
from mmdn.evaluation.evaluator import Evaluator
from mmdn.evaluation.log import Log, Logged
from mmdn.evaluation.models.formulas import Formulas
from mmdn.evaluation.plain import Plain
from mmdn.evaluation.program import Program
from mmdn.evaluation.tasks import Task
from mmdn.problems.description import Description
from mmdn.problems.python.calls import Calls
from mmdn.problems.variables import Variables


class Simulated:
    """The `Values` of the formulas, at the outputs that the program gives or the log remembers."""

    def __init__(
        self, problem: Description, formulas: Formulas, program: Program, log: Log, budget: Budget, on: Executor | None
    ) -> None:
        self._variables, self._formulas, self._program = Variables.of(problem), formulas, program
        signs = np.ones(len(problem.outputs))
        plain = Plain(Task(Calls(program, variables=self._variables), (len(signs), 0, 0)), signs, budget, on, log)
        orphans = program.orphans()
        orphans = orphans[orphans.allowed(problem)]
        log.add(self._variables.encoded(orphans.x), orphans.y)
        program.logged()
        self._outputs = Logged(plain, log, signs)
        self.evaluator = Evaluator.over(problem, budget, self, plain=plain)

    def values(self, x: Array) -> tuple[Array, Mask]:
        outputs, done = self._outputs.values(x)
        self._program.logged()
        values = self._formulas.values(np.hstack([self._variables.decoded(x), outputs]))
        return np.where(np.isfinite(outputs).all(axis=1, keepdims=True), values, np.nan), done
