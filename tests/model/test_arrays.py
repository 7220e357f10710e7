import numpy as np
import pytest
from scipy.spatial import KDTree

from evac_sink.model.arrays import close_pairs


@pytest.mark.parametrize(("count", "columns"), [(0, 2), (1, 2), (300, 2), (300, 4)])
def test_close_pairs_are_those_of_a_tree(count, columns):
    rng = np.random.default_rng(count)
    points = 4e6 + rng.integers(0, 3, (count, columns)) + rng.uniform(0, 2e-3, (count, columns))
    assert sorted(map(tuple, close_pairs(points, 1e-3).tolist())) == sorted(KDTree(points).query_pairs(1e-3))
