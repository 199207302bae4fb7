"""What a strategy is given."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from mmdn.core.arrays import Array
from mmdn.evaluation.evaluator import Evaluator
from mmdn.evaluation.model import Means, Model
from mmdn.method.clock import Clock
from mmdn.method.progress import USUAL_SPANS, Callback, Reporter, Spans
from mmdn.method.run import Run
from mmdn.method.setbacks import Setbacks
from mmdn.problems.observations import Observations, Origins
from mmdn.settings import Settings


@dataclass(frozen=True)
class Job:
    """A model, the filled-in settings, and the means to evaluate it. It holds no name and no true front.

    `start` is in the user's values, and `reference_set` has all objectives minimised. With `observations`, those are
    all that can be known of the model's outputs, and `origins` names their rows. `workers` is how many points can be
    evaluated at once. With `designs`, in the user's values, those are evaluated and no front is sought.
    """

    model: Model
    settings: Settings
    means: Means
    rng: np.random.Generator
    start: Array | None = None
    reference_set: Array | None = None
    designs: Array | None = None
    observations: Observations | None = None
    origins: Origins | None = None
    workers: int = 1
    progress: Callback | None = None
    clock: Clock = field(default_factory=Clock)

    @cached_property
    def mu(self) -> int:
        assert self.settings.mu is not None, "settings must be filled in"
        return self.settings.mu

    def begin_run(self, spans: Spans = USUAL_SPANS, time_first_call: bool = True) -> Run:
        """Connect to the model. With `time_first_call`, a slow model's first point runs alone, to foretell the wait."""
        evaluator = Evaluator.of(self.model, self.means)
        reporter = Reporter(self.progress, evaluator.meter, self.settings, spans)
        if self.progress and time_first_call:
            evaluator.meter.before_first_batch = lambda: reporter.report("search", 0, 0, None)
        return Run(evaluator, self.settings, self.rng, self.clock, reporter, Setbacks())
