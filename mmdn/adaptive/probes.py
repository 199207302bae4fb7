"""Where to look next: along the front's tangents, and by leaps in the variables."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from mmdn.adaptive.descent import Goals
from mmdn.arrays import Array, Index
from mmdn.batch import Batch
from mmdn.newton.curvature import times
from mmdn.newton.linearization import Linearization
from mmdn.problems.evaluator import Evaluator
from mmdn.reference.nets import clear_of, net

_STRIDE_RATIO = 4.0


@dataclass(frozen=True)
class Probes(Batch):
    """Targets on the tangent planes of the known points `parents`, each one stride away from its parent."""

    parents: Index
    targets: Array
    strides: Array


def tangents(normals: Array) -> Array:
    """Unit directions (m, t, k) in each tangent plane: towards and away from each objective's axis."""
    k = normals.shape[1]
    if k == 2:
        directions = (normals[:, ::-1] * [1, -1])[:, None]
    else:
        directions = np.eye(k) - normals[:, :, None] * normals[:, None, :]
    directions = directions / np.maximum(np.linalg.norm(directions, axis=2, keepdims=True), 1e-9)
    return np.concatenate([directions, -directions], axis=1)


def probes(y: Array, normals: Array, linear: Linearization, resolution: float, tried: Probes, most: int) -> Probes:
    """At most `most` probes of empty places beside the known points y, the long strides first.

    A place is empty if no point and no probe tried before is near, and if the point's linear model gets nearer to it
    than any known point is. So an edge of the front is probed until a point lies on it, and then left alone.
    """
    directions = tangents(normals)
    parents = np.repeat(np.arange(len(y)), directions.shape[1])
    directions = directions.reshape(-1, y.shape[1])
    tree, extent = KDTree(y), np.linalg.norm(np.ptp(y, axis=0))
    chosen = tried[:0]
    for level in range(int(np.log(max(extent / 2 / resolution, 1)) / np.log(_STRIDE_RATIO)), -1, -1):
        stride = resolution * _STRIDE_RATIO**level
        found = Probes(parents, y[parents] + stride * directions, np.full(len(parents), stride))
        alike = abs(np.log(tried.strides / stride)) < np.log(_STRIDE_RATIO) / 2
        gaps = tree.query(found.targets, distance_upper_bound=1.01 * stride)[0]
        empty = np.flatnonzero(gaps > 0.75 * stride)
        empty = empty[clear_of(found.targets[empty], tried.targets[alike], 0.6 * stride)]
        empty = empty[np.argsort(-gaps[empty], kind="stable")]
        empty = empty[net(found.targets[empty], 0.75 * stride, 4 * most)]
        if not len(empty):
            continue
        found = found[empty]
        landings = y[found.parents] + _linear_move(found, y, normals, linear)
        nearer = np.linalg.norm(landings - found.targets, axis=1) < gaps[empty] - 0.08 * stride
        chosen = chosen.join(found[nearer])
    return chosen[:most]


def _linear_move(found: Probes, y: Array, normals: Array, linear: Linearization) -> Array:
    goals, local = Goals.approach(found.targets, normals[found.parents], found.strides), linear[found.parents]
    solution = local.gradient_step(goals.weights, y[found.parents] - goals.ceiling, 0.05 * found.strides)
    return times(local.objectives, solution.step)


def leaps(evaluator: Evaluator, x: Array, count: int, rng: np.random.Generator) -> Array:
    """Copies of points on the front with one variable changed: drawn anew, put on a bound, or taken from another.

    They find pieces of the front that no path along it leads to. Variables that vary along the front are preferred.
    """
    width = evaluator.upper - evaluator.lower
    spread = x.std(axis=0) / np.where(width > 0, width, 1)
    odds = spread / max(spread.sum(), 1e-12) + (width > 0) / max((width > 0).sum(), 1) + 1e-300
    variables = rng.choice(len(odds), count, p=odds / odds.sum())
    drawn = evaluator.lower[variables] + width[variables] * np.clip(rng.uniform(-0.15, 1.15, count), 0, 1)
    borrowed = x[rng.integers(len(x), size=count), variables]
    leapt = x[rng.integers(len(x), size=count)]
    leapt[np.arange(count), variables] = np.where(rng.random(count) < 0.2 * (spread[variables] > 1e-3), borrowed, drawn)
    return np.clip(leapt, evaluator.lower, evaluator.upper)
