"""What a layout hands to MMD-Newton, whatever it aims at."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from mmdn.core.arrays import Array, Index, Mask
from mmdn.core.points import Points
from mmdn.method.reference.filling import mixed
from mmdn.problems.variables import Variables

# The least spacing, in resolutions, for centres that crowd on isolated points.
_LEAST_SPACING = 0.1


@dataclass(frozen=True)
class Layout:
    """Centres (μ, k) on the front with its normals there, their spacing, and a point near each.

    The `pinned` ones are anchor points. `loss` says how badly a set, in the front's frame, meets the layout's aim.
    """

    centres: Array
    normals: Array
    spacing: float
    pinned: Mask
    points: Points
    loss: Callable[[Array], float]


def blend(variables: Variables, x: Array, corners: Index, shares: Array) -> Array:
    """Mixtures of the rows of x. Each stays with the discrete values of its main corner, and mixes only its like."""
    if variables.has_discrete:
        main = np.take_along_axis(corners, shares.argmax(axis=1)[:, None], axis=1)
        whole = x[:, variables.discrete]
        corners = np.where((whole[corners] == whole[main]).all(axis=2), corners, main)
    return variables.clip(mixed(x, corners, shares))


def measure_spacing(centres: Array, resolution: float) -> float:
    """The median distance between neighbours."""
    spacing = float(np.median(KDTree(centres).query(centres, 2)[0][:, 1])) if len(centres) > 1 else 1.0
    return max(spacing, _LEAST_SPACING * resolution)
