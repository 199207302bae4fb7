"""The one place where a run takes up another scaling: when the front turns out to have a scale of its own."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.points import Points
from mmdn.evaluation.scaling import Scaling
from mmdn.method.adaptive.pool import Pool
from mmdn.method.adaptive.scales import REACH, find_extent_to_fit, fit_units, fit_window, is_rounding

# Each new scaling resolves a front ten decades smaller. One that still shrinks after this many is a single point.
_MOST_RESCALINGS = 3


class _Refit(NamedTuple):
    """A better `scaling`, the front's `points` in it, and the objectives' `spread` if the old one misleads."""

    scaling: Scaling
    points: Points
    spread: Array | None


def fit_scaling(pool: Pool) -> Pool:
    """The surveyed pool, surveyed again for as long as its front calls for another window or other units.

    Only the pool that is returned hears of the points evaluated here, so it is returned after a setback too.
    """
    first = pool
    with pool.run.surviving():
        for _ in range(_MOST_RESCALINGS):
            refit = _find_refit(pool)
            if refit is None:
                break
            pool = pool.rescale(refit.scaling)
            pool = pool.survey_anew(refit.points, refit.spread)
        if pool is not first and _is_single_point(pool):
            # The window of a single point would shrink without end, and leave later rounds no room.
            pool = pool.with_window(first.scaling.variables)
            if np.array_equal(pool.scaling.units, first.scaling.units):
                pool = replace(pool, survey=first.survey)
            else:
                pool = pool.survey_anew(pool.archive.leaders)
    return pool


def _find_refit(pool: Pool) -> _Refit | None:
    """None if the present scaling suits the front. Finding out may cost some evaluations around it."""
    assert pool.survey
    front_map = pool.survey.map
    present = pool.scaling
    best = front_map.front.points.join(front_map.candidates) if front_map.front else pool.archive.leaders

    window = present.variables
    spread = None
    extent = find_extent_to_fit(front_map, best, window) if len(pool.archive.points) else None
    if extent is not None:
        spread = np.where(np.isfinite(extent), REACH * extent, front_map.gauge.spread)
        window = fit_window(pool.run.evaluator, best, extent)
    is_new_window = window is not present.variables
    units = fit_units(pool.with_window(window).run, best, new_window=is_new_window)

    is_unresolved = spread is not None and front_map.gauge.is_point(best.f)
    if not is_new_window and np.array_equal(units, present.units) and not is_unresolved:
        return None
    scaling = Scaling(window, units)
    return _Refit(scaling, scaling.convert(best, present), spread)


def _is_single_point(pool: Pool) -> bool:
    assert pool.survey
    leaders = pool.archive.leaders
    return pool.survey.map.gauge.is_point(leaders.f) or is_rounding(pool.run.evaluator, leaders)
