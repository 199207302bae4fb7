"""Walls: places where one objective can fall at no cost to the others.

With three or more objectives a wall can stand on an edge of the front, as where a variable acts on one objective alone.
Its points meet the Pareto conditions, with no weight on that objective. Each is dominated only by the points straight
below it, so no comparison within a sample finds them out.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mmdn.core.arrays import Array, Index, Mask
from mmdn.core.batch import Batch
from mmdn.core.dominance import mark_beaten
from mmdn.core.frame import Frame
from mmdn.core.points import Points
from mmdn.evaluation.evaluator import Evaluator
from mmdn.method.adaptive.corrector import TIE, Goals, correct
from mmdn.method.adaptive.ledges import jump_off_ledges, try_nearby_basins
from mmdn.method.adaptive.neighbours import apply_changes, draw_single_changes
from mmdn.method.newton.curvature import times
from mmdn.method.newton.linearization import Conditions, Linearization, linearize, solve_pareto_conditions, take_step

# An objective is neglected if its entry in the unit normal is below this. A corrector leaves normals about as rough.
_NEGLECTED = 0.02
# Bounds and constraints within this share of the box count for that normal.
_BINDING = 1e-4
# A point with a larger residual in the Pareto conditions is still on its way to the front.
_ARRIVED = 0.05
# The force that holds a point on the front, in heights. The pull down the wall is the far smaller square of the height.
_FORCE = 4
# Against a pull this weak, a ceiling is as firm as a constraint.
_PULL = 1e-6
# A probe is sent where a gradient step falls by this share of the height.
_LEAST_FALL = 0.03
# A probe, and then the slide, must fall by this share of the height, while nothing rises by the second share of that.
_REALISED = 0.6
_BENT = 0.1
# Heights, as shares of the range. Below the first, a fall may be that of a rough point, and is no sign of a wall around
# it. Below the second, a point counts as exact.
_TALL = 0.02
_LOW = 1e-3
# Down a wall of discrete values, a point takes at most so many steps, and tries so many changes for each.
_MOST_STAIRS = 20
_CHANGES = 24
# A wall begins this share of its reach above its foot, so that the front's own points beside the foot are not on it.
_LEAST_HEIGHT = 0.3


@dataclass(frozen=True)
class Walls(Batch):
    """The objectives (w, k) at which points came off a wall, and those along which each wall `rises` (w, k)."""

    feet: Array
    rises: Mask

    def mark_above(self, f: Array, reach: Array) -> Mask:
        """Which rows of f lie above a foot, give or take `reach` (k,) in each objective."""
        corners = self.feet + np.where(self.rises, _LEAST_HEIGHT * reach, -reach)
        return mark_beaten(f, corners, np.zeros_like(reach))


def join_walls(known: Walls | None, new: Walls | None) -> Walls | None:
    return known.join(new) if known and new else known or new


class Slide(NamedTuple):
    """The points with their first derivatives, and the walls that any of them came down."""

    points: Points
    linear: Linearization
    walls: Walls | None = None


def slide_off_walls(
    evaluator: Evaluator,
    points: Points,
    linear: Linearization,
    frame: Frame,
    known: Points | None = None,
    thoroughly: bool = False,
) -> Slide:
    """Take each point on a wall to its foot. Most of the others cost no evaluation.

    Points that a corrector has left can learn of lower basins from the `known` ones.

    `thoroughly` is for a result's own points. It also finds low walls, and those of points with weight on only one
    objective. Such points share that objective's least value, so in a large sample they dominate each other.
    """
    if evaluator.n_obj < 3 or not len(points):
        return Slide(points, linear)
    stepped = _step_down_discrete(evaluator, points, frame)
    lowered = stepped
    if known:
        lowered = jump_off_ledges(evaluator, lowered, linear, frame, lowered.join(known))
    if thoroughly:
        lowered = jump_off_ledges(evaluator, lowered, linear, frame, lowered)
        lowered = try_nearby_basins(evaluator, lowered, linear, frame)
    has_jumped = (lowered.x != stepped.x).any(axis=1)
    has_moved = (lowered.x != points.x).any(axis=1)
    slopes = linear
    if has_moved.any():
        slopes = linear.replaced(has_moved, linearize(evaluator, lowered[has_moved], frame.scale))
    conditions = solve_pareto_conditions(slopes, _BINDING)
    lowered, slopes = _slide_down_continuous(evaluator, lowered, slopes, conditions, frame, thoroughly)

    rows = np.flatnonzero((lowered.x != points.x).any(axis=1))
    moves = frame(lowered.f[rows]) - frame(points.f[rows])
    fall = -moves.min(axis=1)
    n_unchanged = (abs(moves) < _BENT * fall[:, None]).sum(axis=1)
    rises = (moves < -_TALL) & ((conditions.weights[rows] < _NEGLECTED) | has_jumped[rows, None])
    return Slide(lowered, slopes, Walls(lowered.f[rows], rises)[rises.any(axis=1) & (n_unchanged > 1)])


def _slide_down_continuous(
    evaluator: Evaluator, points: Points, linear: Linearization, conditions: Conditions, frame: Frame, thoroughly: bool
) -> tuple[Points, Linearization]:
    """Newton steps under a weak pull, for the points that neglect an objective and that a probe finds worth them."""
    normals = conditions.weights
    is_neglected = normals < _NEGLECTED
    has_arrived = (conditions.residuals < _ARRIVED) & (points.violation == 0)
    has_enough_weights = (~is_neglected).sum(axis=1) >= (1 if thoroughly else 2)
    rows = np.flatnonzero(has_arrived & has_enough_weights & is_neglected.any(axis=1))
    height = _LOW if thoroughly else _TALL
    if len(rows):
        rows = rows[_probe_for_room(evaluator, points[rows], linear[rows], is_neglected[rows], frame, height)]
    if not len(rows):
        return points, linear

    y = frame(points.f[rows])
    pull = height**2
    force = _FORCE * height
    goals = Goals(np.full_like(y, pull), y - force * normals[rows], np.full(len(rows), pull / force * height))
    lowered, slopes, _ = correct(evaluator, points[rows], linear[rows], frame, goals)

    moves = frame(lowered.f) - y
    fall = -moves.min(axis=1)
    is_better = (lowered.violation == 0) & (fall > _REALISED * height) & (moves.max(axis=1) < _BENT * fall)
    rows = rows[is_better]
    return points.replaced(rows, lowered[is_better]), linear.replaced(rows, slopes[is_better])


def _probe_for_room(
    evaluator: Evaluator, points: Points, linear: Linearization, is_neglected: Mask, frame: Frame, height: float
) -> Index:
    """The rows whose neglected objectives fall by most of `height`, in a direction that to first order raises none."""
    steps = linear.gradient_step(_PULL * is_neglected, np.zeros(is_neglected.shape), np.full(len(points), _PULL)).step
    expected = -(times(linear.objectives, steps) * is_neglected).min(axis=1)
    rows = np.flatnonzero(expected > _LEAST_FALL * height)
    if not len(rows):
        return rows
    probes = take_step(evaluator, points.x[rows], steps[rows] * (height / expected[rows, None]))
    moves = frame(probes.f) - frame(points.f[rows])
    return rows[(moves.min(axis=1) < -_REALISED * height) & (moves.max(axis=1) < _BENT * height)]


def _step_down_discrete(evaluator: Evaluator, points: Points, frame: Frame) -> Points:
    """Change one discrete value after another, for as long as that dominates the point."""
    variables = evaluator.variables
    rng = np.random.default_rng(0)  # It only picks among more changes than can be tried.
    todo = np.flatnonzero((points.violation == 0) & variables.separate.any())
    for _ in range(_MOST_STAIRS):
        if not len(todo):
            break
        neighbourhoods = []
        for x in points.x[todo]:
            columns, values = draw_single_changes(variables, x, _CHANGES, rng)
            neighbourhoods.append(apply_changes(x, columns, values, np.arange(len(columns))[:, None]))
        owners = np.repeat(todo, [len(neighbourhood) for neighbourhood in neighbourhoods])
        if not len(owners):
            break
        neighbours = evaluator.values(np.vstack(neighbourhoods))
        moves = frame(neighbours.f) - frame(points.f[owners])
        better = np.flatnonzero((neighbours.violation == 0) & (moves.max(axis=1) < TIE) & (moves.min(axis=1) < -TIE))
        better = better[np.argsort(moves[better].min(axis=1))]
        todo, best = np.unique(owners[better], return_index=True)
        points = points.replaced(todo, neighbours[better[best]])
    return points
