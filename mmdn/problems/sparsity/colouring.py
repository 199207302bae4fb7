"""Reading a sparse matrix from a few of its products with vectors.

Columns that share no row can be added up, and still told apart. So the matrix is multiplied by one seed for each group
of them, or colour (Curtis, Powell and Reid, 1974). A long row would force all its columns apart, and is read from the
other side.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse

from mmdn.core.arrays import Array, Index, Mask


@dataclass(frozen=True)
class Seeds:
    """For a matrix A (m, n): the rows of `forward` (·, n) multiply it from the right, and of `reverse` from the left.

    With those products in one vector, the forward ones first, A's entries stand at `places`, in the pattern's order.
    """

    forward: Array
    reverse: Array
    places: Index


def seed_jacobian(pattern: sparse.csr_array) -> Seeds:
    n_rows, n_columns = pattern.shape
    rows, columns = pattern.tocoo().coords
    lengths = np.diff(pattern.indptr)

    def count_products(longest: int) -> float:
        in_columns = np.bincount(columns[lengths[rows] > longest], minlength=1)
        return in_columns.max() + lengths[lengths <= longest].max(initial=0)

    is_long = lengths > min(_list_limits(lengths), key=count_products)
    column_colours = _colour_columns(pattern[~is_long])
    row_colours = np.full(n_rows, -1)
    row_colours[is_long] = _colour_columns(pattern[is_long].T)
    forward = _make_seeds(column_colours)
    from_the_left = len(forward) * n_rows + row_colours[rows] * n_columns + columns
    places = np.where(is_long[rows], from_the_left, column_colours[columns] * n_rows + rows)
    return Seeds(forward, _make_seeds(row_colours), places)


def seed_hessian(pattern: sparse.csr_array) -> Seeds:
    """The matrix is symmetric, so a long row is read as a column, which has a seed to itself."""
    size = pattern.shape[0]
    rows, columns = pattern.tocoo().coords
    lengths = np.diff(pattern.indptr)
    is_long: Mask = lengths > min(_list_limits(lengths), key=lambda longest: longest + (lengths > longest).sum())
    colours = np.full(size, -1)
    colours[~is_long] = _colour_columns(pattern[~is_long][:, ~is_long])
    colours[is_long] = colours.max() + 1 + np.arange(is_long.sum())
    places = np.where(is_long[rows], colours[rows] * size + columns, colours[columns] * size + rows)
    return Seeds(_make_seeds(colours), np.zeros((0, size)), places)


def _list_limits(lengths: Index) -> list[int]:
    """Lengths beyond which a row might count as long: 0, and the longest of each octave."""
    distinct = np.unique(np.r_[0, lengths])
    octaves = np.frexp(distinct)[1]
    return distinct[np.r_[np.diff(octaves) > 0, True]].tolist()


def _colour_columns(pattern: sparse.sparray) -> Index:
    """Each column gets the first colour that none of its rows has yet, or -1 if it is empty."""
    by_column = sparse.csc_array(pattern)
    rows = by_column.indices.tolist()
    taken = [0] * by_column.shape[0]  # a bit for each colour
    colours = []
    for first, last in pairwise(by_column.indptr.tolist()):
        own_rows = rows[first:last]
        forbidden = 0
        for row in own_rows:
            forbidden |= taken[row]
        lowest_free = ~forbidden & (forbidden + 1)
        for row in own_rows:
            taken[row] |= lowest_free
        colours.append(lowest_free.bit_length() - 1 if own_rows else -1)
    return np.array(colours, np.intp)


def _make_seeds(colours: Index) -> Array:
    return 1.0 * (np.arange(colours.max(initial=-1) + 1)[:, None] == colours)
