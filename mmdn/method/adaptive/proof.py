"""When a surveyed front is known to be the whole one, so that no restart could add to it."""

import numpy as np

from mmdn.method.adaptive.corrector import Goals
from mmdn.method.adaptive.pool import Pool
from mmdn.method.adaptive.survey.sweeps import uncovered
from mmdn.method.newton.model import gradient_step
from mmdn.method.newton.polynomials import polynomials
from mmdn.method.reference.nets import pieces
from mmdn.method.run import Run

# In resolutions: a longer step between known points leaves a gap.
_GAP = 3
# An objective is at its least if no feasible direction lowers it by this share of its range over the window.
_LEVEL = 1e-4


def is_proved(run: Run, pool: Pool) -> bool:
    """A convex problem has no local fronts, and its one front is connected. So the map must join each objective's best.

    Beyond three objectives a map is never complete, and restarts still add points to it.
    """
    k = run.evaluator.n_obj
    if k > 3 or not run.newton or run.log.failure or not pool.survey or not polynomials(run.evaluator).convex:
        return False
    known = pool.survey.map
    if known.front is None or len(uncovered(known)):
        return False
    y = known.frame(known.front.points.f)
    best = y.argmin(axis=0)
    ranges = Goals.minimise(np.diag(known.frame.scale / known.extent))
    aim = ranges.aim(y[best])
    slopes = aim.force * np.linalg.norm(gradient_step(known.front.linear[best], aim).step, axis=1)
    return bool(slopes.max() < _LEVEL) and not pieces(y, _GAP * known.resolution).any()
