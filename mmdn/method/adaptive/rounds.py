"""A round: a search, then a survey from what it found. It takes the pool of all good points so far, and adds to it."""

from dataclasses import dataclass, replace

from mmdn.core.points import Points
from mmdn.method.adaptive.archive import Archive
from mmdn.method.adaptive.survey.continuation import begin, continued
from mmdn.method.adaptive.survey.sweeps import Survey
from mmdn.method.run import Run

# The archive holds this many points for each of the result's, and no fewer than the second number.
_ARCHIVE_SHARE, _LEAST_ARCHIVE = 4, 600


@dataclass(frozen=True)
class Pool:
    """The good points of all that were evaluated, and the exact ones that map the front."""

    archive: Archive
    survey: Survey | None = None

    @classmethod
    def listening_to(cls, run: Run) -> "Pool":
        """An empty pool, whose archive sees every point that the run evaluates from now on."""
        archive = Archive(capacity=max(_ARCHIVE_SHARE * run.mu, _LEAST_ARCHIVE))

        def remember(points: Points) -> None:
            with run.timed("archive"):
                archive.add(points)

        run.evaluator.listener = remember
        return cls(archive)


def added(run: Run, pool: Pool, population: Points) -> Pool:
    """The pool with the front that a search's last `population` leads to."""
    with run.timed("survey"):
        survey = pool.survey or begin(run, pool.archive.points, population.defined)
        return replace(pool, survey=continued(run, survey, pool.archive))
