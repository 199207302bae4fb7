"""The predictor: steps along the front's tangents, from known points into empty places.

A place is empty if no point is near, if no earlier step went there by about the same way, and if a neighbour's
linearisation gets nearer to it than any known point is. So steps go towards an edge of the front until a point lies
on it.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from mmdn.core.arrays import Array, Index
from mmdn.core.batch import Batch
from mmdn.evaluation.evaluator import Evaluator
from mmdn.method.adaptive.corrector import Goals, Starts
from mmdn.method.adaptive.survey.front_map import FrontMap
from mmdn.method.newton.curvature import times
from mmdn.method.newton.linearization import take_step
from mmdn.method.reference.nets import clear_of, net

# Strides grow by this factor from the resolution, so that a long front is crossed in a few sweeps.
_STRIDE_RATIO = 4.0
# A target keeps this many strides from points and from other targets.
_EMPTY = 0.75
# A step keeps this many strides from earlier ones.
_UNTRIED = 0.8
# The linearisation must get nearer to the target than any known point, by this many strides.
_NEARER = 0.1
# The damping of a predicted step, in strides.
_DAMPING = 0.05
# Targets looked at for each step taken, since many lie past an edge.
_SURPLUS = 3
# A projected axis shorter than this is the normal itself, and gives no direction.
_NO_DIRECTION = 1e-9


@dataclass(frozen=True)
class Tried(Batch):
    """Where earlier steps began and where they aimed (m, k), in the objectives' own units."""

    origins: Array
    targets: Array


@dataclass(frozen=True)
class _Steps(Batch):
    """Targets on the tangent planes of the known points `parents`, each one stride away from its parent."""

    parents: Index
    targets: Array
    strides: Array


def predict(evaluator: Evaluator, front_map: FrontMap, tried: Tried) -> tuple[Starts, Tried]:
    """Starts for the corrector, those of long strides first, and `tried` with these steps added."""
    front = front_map.front
    frame = front_map.frame
    most = front_map.gauge.count
    assert front
    y = frame(front.points.f)
    steps, gaps = _aim_at_empty_places(front_map, y, front.normals, tried)
    starts = front.points[steps.parents]
    if len(steps):
        linear = front.linear[steps.parents]
        moves = steps.targets - y[steps.parents]
        dx = linear.gradient_step(np.zeros_like(moves), -moves, _DAMPING * steps.strides, two_sided=True).step
        missed = np.linalg.norm(times(linear.objectives, dx) - moves, axis=1)
        chosen = np.flatnonzero(missed < gaps - _NEARER * steps.strides)[:most]
        steps = steps[chosen]
        starts = starts[chosen]
        dx = dx[chosen]
    if len(steps):
        tried = tried.join(Tried(starts.f, frame.restore(steps.targets)))
        predicted = take_step(evaluator, starts.x, dx)
        nearer = np.linalg.norm(frame(predicted.f) - steps.targets, axis=1) < steps.strides
        starts = starts.replaced(nearer, predicted[nearer])
    goals = Goals.approach(steps.targets, front.normals[steps.parents], steps.strides)
    return Starts(starts, goals), tried


def _aim_at_empty_places(front_map: FrontMap, y: Array, normals: Array, tried: Tried) -> tuple[_Steps, Array]:
    """Steps that keep clear of points, of earlier steps and of each other, with their distance to the points."""
    half_diagonal = np.linalg.norm(np.ptp(y, axis=0)) / 2
    levels = int(np.log(max(half_diagonal / front_map.resolution, 1)) / np.log(_STRIDE_RATIO))
    directions = _find_tangents(normals)
    parents = np.repeat(np.arange(len(y)), directions.shape[1])
    tree = KDTree(y)
    tried_targets = front_map.frame(tried.targets)
    tried_origins = front_map.frame(tried.origins)
    tried_ways = np.hstack([tried_targets, tried_origins])
    tried_lengths = np.linalg.norm(tried_targets - tried_origins, axis=1)
    batches = []
    for stride in front_map.resolution * _STRIDE_RATIO ** np.arange(levels, -1, -1):
        targets = (y[:, None] + stride * directions).reshape(len(parents), -1)
        gaps = np.minimum(tree.query(targets, distance_upper_bound=stride)[0], stride)
        empty = np.flatnonzero(gaps > _EMPTY * stride)
        of_this_stride = (tried_lengths > stride / _STRIDE_RATIO**0.5) & (tried_lengths < _STRIDE_RATIO**0.5 * stride)
        ways = np.hstack([targets[empty], y[parents[empty]]])
        empty = empty[clear_of(ways, tried_ways[of_this_stride], _UNTRIED * stride)]
        empty = empty[np.argsort(-gaps[empty], kind="stable")]
        empty = empty[net(targets[empty], _EMPTY * stride, _SURPLUS * front_map.gauge.count)]
        batches.append(_Steps(parents[empty], targets[empty], np.full(len(empty), stride)))
    steps = batches[0].join(*batches[1:])
    return steps, tree.query(steps.targets)[0]


def _find_tangents(normals: Array) -> Array:
    """Unit directions (m, t, k) in each tangent plane: towards and away from each objective's axis."""
    k = normals.shape[1]
    if k == 2:
        directions = (normals[:, ::-1] * [1, -1])[:, None]
    else:
        directions = np.eye(k) - normals[:, :, None] * normals[:, None, :]
    directions = directions / np.maximum(np.linalg.norm(directions, axis=2, keepdims=True), _NO_DIRECTION)
    return np.concatenate([directions, -directions], axis=1)
