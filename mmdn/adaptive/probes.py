"""Where to look next: along the front's tangents, by leaps in the variables, and across gaps."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist, squareform

from mmdn.adaptive.atlas import Known
from mmdn.adaptive.descent import Goals
from mmdn.arrays import Array, Index
from mmdn.batch import Batch
from mmdn.frame import Frame
from mmdn.newton.curvature import times
from mmdn.newton.linesearch import moved
from mmdn.points import Points
from mmdn.problems.evaluator import Evaluator
from mmdn.reference.filling import mixed
from mmdn.reference.nets import clear_of, farthest_first, net

_STRIDE_RATIO = 4.0


class Prober:
    """Sends points along the front's tangents into empty places, and remembers where it has sent them.

    A place is empty if no point is near, if no earlier probe went there by about the same way, and if a neighbour's
    linear model gets nearer to it than any known point is. So an edge of the front is probed until a point lies on it.
    """

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self._origins = self._targets = np.zeros((0, evaluator.n_obj))

    def send(self, front: Known, frame: Frame, resolution: float, most: int) -> tuple[Points, Goals]:
        """At most `most` starts and their goals. Strides grow fourfold from `resolution`, and long ones come first."""
        y = frame(front.points.f)
        levels = int(np.log(max(np.linalg.norm(np.ptp(y, axis=0)) / 2 / resolution, 1)) / np.log(_STRIDE_RATIO))
        strides = resolution * _STRIDE_RATIO ** np.arange(levels, -1, -1)
        probes, gaps = self._into_empty_places(y, front.normals, frame, strides, 3 * most)
        starts = front.points[probes.parents]
        if len(probes):
            linear, moves = front.linear[probes.parents], probes.targets - y[probes.parents]
            steps = linear.gradient_step(np.zeros_like(moves), -moves, 0.05 * probes.strides, two_sided=True).step
            missed = np.linalg.norm(times(linear.objectives, steps) - moves, axis=1)
            chosen = np.flatnonzero(missed < gaps - 0.1 * probes.strides)[:most]
            probes, starts, steps = probes[chosen], starts[chosen], steps[chosen]
        if len(probes):
            self._origins = np.vstack([self._origins, starts.f])
            self._targets = np.vstack([self._targets, frame.restore(probes.targets)])
            stepped = self._evaluator.values(moved(self._evaluator, starts.x, steps))
            nearer = np.linalg.norm(frame(stepped.f) - probes.targets, axis=1) < probes.strides
            starts = starts.replaced(nearer, stepped[nearer])
        return starts, Goals.approach(probes.targets, front.normals[probes.parents], probes.strides)

    def _into_empty_places(
        self, y: Array, normals: Array, frame: Frame, strides: Array, most: int
    ) -> tuple["_Probes", Array]:
        """Probes that keep clear of points, of earlier probes and of each other, with their distance to the points."""
        directions = tangents(normals)
        parents = np.repeat(np.arange(len(y)), directions.shape[1])
        tree, tried = KDTree(y), np.hstack([frame(self._targets), frame(self._origins)])
        tried_strides = np.linalg.norm(frame(self._targets) - frame(self._origins), axis=1)
        found = []
        for stride in strides:
            targets = (y[:, None] + stride * directions).reshape(len(parents), -1)
            gaps = np.minimum(tree.query(targets, distance_upper_bound=stride)[0], stride)
            empty = np.flatnonzero(gaps > 0.75 * stride)
            alike = (tried_strides > stride / 2) & (tried_strides < 2 * stride)
            empty = empty[clear_of(np.hstack([targets[empty], y[parents[empty]]]), tried[alike], 0.8 * stride)]
            empty = empty[np.argsort(-gaps[empty], kind="stable")]
            empty = empty[net(targets[empty], 0.75 * stride, most)]
            found.append(_Probes(parents[empty], targets[empty], np.full(len(empty), stride)))
        probes = found[0].join(*found[1:])
        return probes, tree.query(probes.targets)[0]


@dataclass(frozen=True)
class _Probes(Batch):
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
    return leapt


def bridges(x: Array, y: Array, resolution: float, most: int) -> Array:
    """Variables interpolated across the gaps of the front's spanning tree, to tell true gaps from unvisited ones."""
    nodes = farthest_first(y, 40)[0]
    tree = minimum_spanning_tree(squareform(pdist(y[nodes]))).tocoo()
    ends = np.c_[nodes[tree.row], nodes[tree.col]]
    parts = np.clip(tree.data / resolution, 1, most).astype(int) + 1
    edges = np.repeat(np.arange(len(ends)), parts)
    along = (np.arange(len(edges)) - (np.cumsum(parts) - parts)[edges]) / parts[edges]
    ends, shares = ends[edges], np.c_[1 - along, along]
    empty = np.flatnonzero(clear_of(mixed(y, ends, shares), y, resolution))
    empty = empty[:: len(empty) // most + 1]
    return mixed(x, ends[empty], shares[empty])
