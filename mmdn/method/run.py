"""What the stages of one run share."""

from contextlib import AbstractContextManager
from dataclasses import dataclass, replace

import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.points import Points
from mmdn.evaluation.budget import Budget
from mmdn.evaluation.evaluator import Evaluator
from mmdn.evaluation.meter import Meter
from mmdn.method.clock import Clock
from mmdn.method.progress import Reporter
from mmdn.method.setbacks import Attempt, Setbacks
from mmdn.problems.variables import Variables
from mmdn.results.result import Phase
from mmdn.settings import Settings


@dataclass(frozen=True)
class Run:
    """The evaluator, the filled-in settings and the random generator of one run, with what observes it.

    A stage takes and gives points in the units of its run's evaluator. `uses_derivatives` is false until
    `choose_refinement` has decided it.
    """

    evaluator: Evaluator
    settings: Settings
    rng: np.random.Generator
    clock: Clock
    reporter: Reporter
    setbacks: Setbacks
    uses_derivatives: bool = False

    def with_evaluator(self, evaluator: Evaluator) -> "Run":
        return replace(self, evaluator=evaluator)

    def with_mu(self, mu: int) -> "Run":
        return replace(self, settings=self.settings.model_copy(update={"mu": mu}))

    def choose_refinement(self) -> "Run":
        """The run, with Newton steps if they are wanted and possible, and otherwise with evaluated points alone.

        Whether plain functions are smooth shows only in a few paid calls near known points, so this follows the search.
        """
        wanted = self.n2 > 0 and bool(self.box.width.any())
        return replace(self, uses_derivatives=wanted and self.evaluator.probe_smoothness())

    @property
    def mu(self) -> int:
        assert self.settings.mu is not None, "settings must be filled in"
        return self.settings.mu

    @property
    def population_size(self) -> int:
        return self.settings.count_population(self.evaluator.n_obj)

    @property
    def n2(self) -> int:
        return self.settings.n2 or 0

    @property
    def most_rounds(self) -> int:
        return self.settings.rounds or 1

    @property
    def normalize(self) -> bool:
        return bool(self.settings.normalize)

    @property
    def meter(self) -> Meter:
        return self.evaluator.meter

    @property
    def budget(self) -> Budget:
        return self.meter.budget

    @property
    def box(self) -> Variables:
        """The variables with their first window, which is all of the box that has bounds."""
        return self.meter.model.variables

    @property
    def signs(self) -> Array:
        """What turns the solver's objectives into the user's, and back."""
        return self.meter.model.description.objective_signs

    def surviving(self) -> AbstractContextManager[Attempt]:
        return self.setbacks.surviving()

    def timing(self, phase: str) -> AbstractContextManager[None]:
        return self.clock.timing(phase)

    def report(self, phase: Phase, iteration: int, done: float, points: Points | None) -> None:
        self.reporter.report(phase, iteration, done, points)
