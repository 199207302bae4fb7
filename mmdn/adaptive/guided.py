"""The adaptive variant with the user's own reference set, which takes the place of the survey."""

import numpy as np
from scipy.spatial import KDTree

from mmdn.adaptive.descent import settle
from mmdn.adaptive.target import Target
from mmdn.arrays import Array
from mmdn.dominance import presentable
from mmdn.frame import Frame
from mmdn.newton.driver import iterate
from mmdn.newton.linearization import linearize, pareto_conditions
from mmdn.newton.structured import StructuredNewton
from mmdn.points import Points
from mmdn.reference.nets import spread_subset
from mmdn.run import Refined, Run


def refine_towards(run: Run, population: Points, found: Points, reference_set: Array) -> Refined:
    """Bring the population onto the front, and minimise its MMD to the shifted `reference_set` along the front."""
    evaluator = run.evaluator
    points = spread_subset(population[np.isfinite(population.violation)], run.mu, run.normalize)
    frame = Frame.of(np.vstack([found.f, reference_set]), normalize=True)
    if not run.normalize:
        frame = Frame(frame.origin, np.full_like(frame.scale, frame.scale.max()))
    everyone, centres = np.ones(len(points), bool), frame(reference_set)

    with run.timed("reference"):
        points = settle(evaluator, points, everyone, frame, spacing=0.1)
        y = frame(points.f)
        normals = pareto_conditions(linearize(evaluator, points, frame.scale), binding=1e-4)[0]
        offsets, nearest = KDTree(y).query(centres)
        spacing = _spacing(y, centres, offsets)
        target = Target.around(run, frame, centres, normals[nearest], spacing)
    newton = StructuredNewton(evaluator, frame, target.discrepancy, pinned=~everyone)
    points, stop_reason = iterate(run, newton, points)

    with run.timed("newton"):
        # Points that the others push out of the reference set's reach feel no pull towards the front.
        points = presentable(settle(evaluator, points, everyone, frame, spacing), run.mu)
        closer = target.discrepancy(frame(points.f)) < target.discrepancy(frame(found.f))
        if not (closer if points.violation[0] == found.violation[0] else points.violation[0] < found.violation[0]):
            points, stop_reason = found, "no_improvement"
    return target.refined(points, stop_reason)


def _spacing(y: Array, centres: Array, offsets: Array) -> float:
    """Wide enough that the centres blend into each other, and that the points and the centres feel each other."""
    crowd = min(len(centres), max(2, round(len(centres) / len(y)) + 1))
    among = np.median(KDTree(centres).query(centres, [crowd])[0])
    return float(max(among, 2 * np.median(offsets), 2 * np.quantile(KDTree(centres).query(y)[0], 0.75), 1e-3))
