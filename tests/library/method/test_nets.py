"""The compiled subsets and neighbours, against their definitions."""

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from mmdn.method.reference.kmeans import _nearest
from mmdn.method.reference.nets import farthest_first, net, pieces


@pytest.mark.parametrize("k", [1, 2, 5])
def test_they_agree_with_the_table_of_all_distances(k):
    rng = np.random.default_rng(k)
    y = np.asfortranarray(np.tile(rng.random((40, k)), (2, 1)))
    table, radius = cdist(y, y), 0.02 * k**2

    rows, gaps = farthest_first(y, 100, given=2)
    assert sorted(rows) == list(range(40))
    np.testing.assert_allclose(gaps[2:], [table[rows[:i]].min(axis=0).max() for i in range(2, 40)])

    rows = net(y, radius, 100)
    assert rows.tolist() == [i for i in range(80) if (table[i, rows[rows < i]] > radius).all()]
    assert net(y, radius, 2).tolist() == rows[:2].tolist()

    assert pieces(y, radius).tolist() == connected_components(table <= radius)[1].tolist()

    nearest, squares = _nearest(y.copy(order="C"), y[:9].copy(order="C"), np.arange(9)[None], np.zeros(80, np.intp), 3)
    assert (nearest == table[:, :9].argsort(axis=1)[:, :3]).all()
    np.testing.assert_allclose(squares, table[:, :9].min(axis=1) ** 2)


def test_no_rows_give_nothing():
    none = np.zeros((0, 2))
    assert len(farthest_first(none, 3)[0]) == len(net(none, 1, 3)) == len(pieces(none, 1)) == 0
