"""The pool of all good points so far."""

from dataclasses import dataclass, replace
from time import perf_counter

from mmdn.core.arrays import Array
from mmdn.core.points import Points
from mmdn.evaluation.scaling import Scaling
from mmdn.method.adaptive.archive import Archive
from mmdn.method.adaptive.survey.continuation import begin_survey, continue_survey
from mmdn.method.adaptive.survey.sweeps import Survey
from mmdn.method.run import Run
from mmdn.problems.variables import Variables

# The archive holds this many points for each of the result's, and no fewer than the second number.
_ARCHIVE_SHARE = 4
_LEAST_ARCHIVE = 600


@dataclass(frozen=True)
class Pool:
    """The good points of all that `run` evaluates, and the survey whose exact points map the front.

    All three are in one scaling. Another scaling is another pool, so held points never change their units.
    """

    run: Run
    archive: Archive
    survey: Survey | None = None

    @classmethod
    def start(cls, run: Run, archive: Archive | None = None) -> "Pool":
        """A pool whose archive, an empty one by default, sees every point that the pool's own run evaluates."""
        archive = archive or Archive(choose_capacity(run))
        phases = run.clock.phases

        def remember(points: Points) -> None:
            began = perf_counter()
            archive.add(points)
            phases["archive"] += perf_counter() - began  # `timing` would cost more than most adds

        return cls(run.with_evaluator(run.evaluator.with_listener(remember)), archive)

    @property
    def scaling(self) -> Scaling:
        return self.run.evaluator.scaling

    def rescale(self, scaling: Scaling) -> "Pool":
        """A new pool, with copies of the archive's points in other units. It has no survey yet."""
        archive = self.archive.rescale(self.scaling.units / scaling.units)
        return Pool.start(self.run.with_evaluator(self.run.evaluator.with_scaling(scaling)), archive)

    def with_window(self, window: Variables) -> "Pool":
        """The same points, with steps and random draws in another window."""
        return replace(self, run=self.run.with_evaluator(self.run.evaluator.with_window(window)))

    def survey_anew(self, population: Points, spread: Array | None = None, briefly: bool = False) -> "Pool":
        """The pool with a new survey, from its archive and a search's last `population`."""
        survey = begin_survey(self.run, self.archive.points, population, spread)
        return replace(self, survey=survey).survey_further(briefly)

    def survey_further(self, briefly: bool) -> "Pool":
        assert self.survey
        return replace(self, survey=continue_survey(self.run, self.survey, self.archive, briefly))


def choose_capacity(run: Run) -> int:
    """How many points the run's archive holds."""
    return max(_ARCHIVE_SHARE * run.population_size, _LEAST_ARCHIVE)
