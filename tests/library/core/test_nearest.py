import numpy as np
import pytest
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from mmdn.core.nearest import Cells


@pytest.mark.parametrize("k", [2, 3, 4])
@pytest.mark.parametrize(("count", "others"), [(1, 9), (49, 3), (1000, 60), (3001, 400)])
@pytest.mark.parametrize("decimals", [1, 12])
def test_distances_are_those_of_comparing_every_pair(k, count, others, decimals):
    rng = np.random.default_rng(count)
    points, few = (rng.dirichlet(np.ones(k), size).round(decimals) for size in (count, others))
    for shift in (0, 0.3):
        found = Cells(points).distances(KDTree(few + shift))
        np.testing.assert_allclose(found, cdist(points, few + shift).min(axis=1), atol=1e-14)
