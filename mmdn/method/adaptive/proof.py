"""When a surveyed front is known to be the whole one, so that no restart could add to it."""

import numpy as np

from mmdn.method.adaptive.corrector import Goals
from mmdn.method.adaptive.pool import Pool
from mmdn.method.adaptive.survey.front_map import FrontMap
from mmdn.method.adaptive.survey.sweeps import find_uncovered
from mmdn.method.newton.quadratic import gradient_step
from mmdn.method.reference.nets import pieces

# Beyond this many objectives a map is never complete, and restarts still add points to it.
_MOST_OBJECTIVES = 3
# In resolutions: a longer step between known points leaves a gap.
_GAP = 3
# An objective is at its least if no feasible direction lowers it by this share of its range over the window.
_LEVEL = 1e-4


def is_proved(pool: Pool) -> bool:
    """A convex problem has no local fronts, and its one front is connected. So the map must join all its ends."""
    run = pool.run
    if run.evaluator.n_obj > _MOST_OBJECTIVES or not run.uses_derivatives or pool.survey is None:
        return False
    if not run.evaluator.polynomials.convex:
        return False
    front_map = pool.survey.map
    if front_map.front is None or len(find_uncovered(front_map)):
        return False
    y = front_map.frame(front_map.front.points.f)
    is_connected = not pieces(y, _GAP * front_map.resolution).any()
    return is_connected and _reaches_each_least(front_map)


def _reaches_each_least(front_map: FrontMap) -> bool:
    """Whether each objective is stationary at the map's best point for it."""
    assert front_map.front
    y = front_map.frame(front_map.front.points.f)
    best = y.argmin(axis=0)
    goals = Goals.minimise(np.diag(front_map.frame.scale / front_map.extent))
    aim = goals.aim(y[best])
    steps = gradient_step(front_map.front.linear[best], aim).step
    slopes = aim.force * np.linalg.norm(steps, axis=1)
    return bool(slopes.max() < _LEVEL)
