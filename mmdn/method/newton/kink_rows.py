"""How a lifted model's kinks enter each point's quadratic program.

A kink whose rise can only do harm gets all its branches as inequalities. A step may then end on it, slide along it, or
cross it, whichever is best. The program would raise any other kink's value to gain what no design can, so that one is
tied to its present branch, as if it were smooth.
"""

from typing import NamedTuple

import numpy as np

from mmdn.core.arrays import FAR, TINY, Array, Index, Mask

# Kinks inside kinks are followed this deep.
_DEPTH = 3
# A row that is further than this share of the box from binding has no say in whether a kink is harmless.
_FAR_FROM_BINDING = 0.1


class KinkRows(NamedTuple):
    """The `widths` (m, K) that scale the kinks' offsets, the `gaps` (m, R), and which of those are `tied` (m, R)."""

    widths: Array
    gaps: Array
    tied: Mask


def arrange_kinks(jacobians: Array, values: Array, owners: Index, sizes: tuple[int, int, int]) -> KinkRows:
    """`jacobians` (m, c + R, n + K) are scaled to the box in x. `values` (m, q + p + R) end with the gaps."""
    k, q, p = sizes
    n_kinks = owners[-1] + 1
    by_x = jacobians[:, :, :-n_kinks]
    is_own = owners[:, None] == np.arange(n_kinks)
    by_kinks = jacobians[:, :, -n_kinks:].copy()
    by_kinks[:, k + q + p :][:, is_own] = 0
    firsts = np.searchsorted(owners, np.arange(n_kinks))
    gaps = values[:, q + p :]

    widths = _measure_widths(by_x[:, k + q + p :], by_kinks[:, k + q + p :], firsts)
    lengths = np.hypot(np.linalg.norm(by_x, axis=2), np.linalg.norm(by_kinks * widths[:, None], axis=2))
    counts = np.ones(lengths.shape, bool)
    counts[:, k:] = values > -_FAR_FROM_BINDING * lengths[:, k:]
    two_sided = np.zeros(lengths.shape, bool)
    two_sided[:, k + q : k + q + p] = True

    present = _find_present_branches(gaps, owners, firsts)
    is_tied = np.zeros(widths.shape, bool)
    for _ in range(_DEPTH):
        two_sided[:, k + q + p :] = present & is_tied[:, owners]
        helps = (by_kinks < 0) & counts[:, :, None] | (by_kinks != 0) & two_sided[:, :, None]
        is_tied = helps.any(axis=1)
    tied = is_tied[:, owners]
    return KinkRows(widths, np.where(tied & ~present, -FAR, gaps), tied & present)


def _measure_widths(by_x: Array, by_kinks: Array, firsts: Index) -> Array:
    """How much each kink's steepest branch changes over the box, or 1 if none does."""
    own = np.linalg.norm(by_x, axis=2)
    widths = np.maximum.reduceat(own, firsts, axis=1)
    for _ in range(_DEPTH):
        inner = np.linalg.norm(by_kinks * widths[:, None], axis=2)
        widths = np.maximum.reduceat(np.hypot(own, inner), firsts, axis=1)
    return np.where(widths > TINY, widths, 1)


def _find_present_branches(gaps: Array, owners: Index, firsts: Index) -> Mask:
    """For each kink, its first branch of those with the largest value."""
    is_largest = gaps == np.maximum.reduceat(gaps, firsts, axis=1)[:, owners]
    places = np.where(is_largest, np.arange(len(owners)), len(owners))
    return np.arange(len(owners)) == np.minimum.reduceat(places, firsts, axis=1)[:, owners]
