"""The pool of all good points so far, and how a search's points are added to it."""

from dataclasses import dataclass, replace
from time import perf_counter

import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.points import Points
from mmdn.method.adaptive.archive import Archive
from mmdn.method.adaptive.scales import REACH, extent_to_fit, fitted_units, fitted_window, is_rounding
from mmdn.method.adaptive.survey.continuation import begin, continued
from mmdn.method.adaptive.survey.sweeps import Survey
from mmdn.method.run import Run

# The archive holds this many points for each of the result's, and no fewer than the second number.
_ARCHIVE_SHARE, _LEAST_ARCHIVE = 4, 600
# Each new scale resolves a front ten decades smaller. One that still shrinks after this many is a single point.
_MOST_RESCALINGS = 3


@dataclass(frozen=True)
class Pool:
    """The good points of all that were evaluated, and the survey whose exact points map the front."""

    archive: Archive
    survey: Survey | None = None

    @classmethod
    def listening_to(cls, run: Run) -> "Pool":
        """An empty pool, whose archive sees every point that the run evaluates from now on."""
        archive = Archive(capacity=capacity_for(run))

        def remember(points: Points) -> None:
            began = perf_counter()
            archive.add(points)
            run.log.phases["archive"] += perf_counter() - began  # `timed` would cost more than most adds

        run.evaluator.listener = remember
        return cls(archive)


def capacity_for(run: Run) -> int:
    """How many points the run's archive holds."""
    return max(_ARCHIVE_SHARE * run.mu, _LEAST_ARCHIVE)


def surveyed_anew(run: Run, pool: Pool, population: Points, spread: Array | None = None, briefly: bool = False) -> Pool:
    """The pool with a new survey, from its archive and a search's last `population`."""
    survey = begin(run, pool.archive.points, population, spread)
    return replace(pool, survey=continued(run, survey, pool.archive, briefly))


def at_its_own_scale(run: Run, pool: Pool) -> Pool:
    """The pool, surveyed again for as long as its front calls for another window or other units."""
    evaluator, archive = run.evaluator, pool.archive
    first, first_window, first_units = pool, evaluator.variables, evaluator.units
    for _ in range(_MOST_RESCALINGS):
        assert pool.survey and evaluator.units is not None
        known, window, spread = pool.survey.map, evaluator.variables, None
        best = known.front.points.join(known.candidates) if known.front else archive.leaders
        if len(archive.points) and (extent := extent_to_fit(known, best, window)) is not None:
            spread = np.where(np.isfinite(extent), REACH * extent, known.gauge.spread)
            evaluator.variables = fitted_window(evaluator, best, extent)
        new_window = evaluator.variables is not window
        ratio = evaluator.units / fitted_units(run, best, new_window=new_window)
        if not new_window and (ratio == 1).all() and (spread is None or not known.gauge.is_point(best.f)):
            break
        evaluator.units = evaluator.units / ratio
        archive.rejudge(ratio)
        pool = surveyed_anew(run, pool, best.rescaled(ratio), spread)
    assert pool.survey and evaluator.units is not None and first_units is not None
    if pool is first or not (
        pool.survey.map.gauge.is_point(archive.leaders.f) or is_rounding(evaluator, archive.leaders)
    ):
        return pool
    # The window of a single point would shrink without end, and leave later rounds no room.
    evaluator.variables = first_window
    return first if np.array_equal(evaluator.units, first_units) else surveyed_anew(run, pool, archive.leaders)
