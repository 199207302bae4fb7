"""Choosing the designs of a result among those that were found."""

from dataclasses import dataclass

import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.frame import Frame
from mmdn.core.indicators import HYPERVOLUME_MARGIN
from mmdn.method.reference.nets import farthest_first
from mmdn.method.reference.volume import largest_volume
from mmdn.strategies.linear.lane import LinearDesign


@dataclass(frozen=True)
class LinearFront:
    """A method's answer. It `is_whole` if no design of the front is missing, provided that every program was solved."""

    designs: list[LinearDesign]
    is_whole: bool = False


def list_distinct(designs: list[LinearDesign], step: Array) -> list[LinearDesign]:
    """In order, without those that another equals or dominates. Values within half a `step` count as equal."""
    y = np.array([design.y for design in designs])
    is_kept = np.ones(len(y), bool)
    covers = np.asarray((y[:, None] <= y + step / 2).all(axis=2))
    np.fill_diagonal(covers, False)
    for at in np.flatnonzero(covers.any(axis=0))[::-1]:
        is_kept[at] = not covers[is_kept, at].any()
    return [designs[at] for at in np.lexsort(y.T[::-1]) if is_kept[at]]


def thin_out_curve(designs: list[LinearDesign], extent: Array, mu: int) -> list[LinearDesign]:
    """For designs in their order along a curve. The one whose neighbours are nearest to each other goes first."""
    if mu == 1:
        return [min(designs, key=lambda design: (design.y / extent).sum())]
    designs = list(designs)
    while len(designs) > mu:
        y = np.array([design.y for design in designs]) / extent
        del designs[1 + np.linalg.norm(y[2:] - y[:-2], axis=1).argmin()]
    return designs


def thin_out(designs: list[LinearDesign], mu: int, by_volume: bool = False) -> list[LinearDesign]:
    """Each objective's best design, and the others for an even spread or for their hypervolume."""
    if len(designs) <= mu:
        return designs
    y = np.array([design.y for design in designs])
    y = Frame.of(y, normalize=True)(y)
    best = np.unique(y.argmin(axis=0))[:mu]
    order = np.r_[best, np.setdiff1d(np.arange(len(y)), best)]
    if by_volume:
        chosen = largest_volume(y[order], np.full(y.shape[1], 1 + HYPERVOLUME_MARGIN), mu, len(best))
    else:
        chosen = farthest_first(y[order], mu, len(best))[0]
    return [designs[at] for at in np.sort(order[chosen])]
