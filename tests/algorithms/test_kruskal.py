import pytest

import gpugraph as gg
from tests.support import forest_contract
from tests.support.graphs import from_rows


@pytest.mark.parametrize("device", ["cpu"], indirect=True)
class TestKruskal(forest_contract.LargeForestContract):
    algorithm = "kruskal"


def test_kruskal_stops_when_every_tree_is_whole():
    stats = gg.minimum_spanning_tree(from_rows("0 1 1, 1 0 2, 2 3 3, 3 4 4, 2 4 5, 0 1 6"), algorithm="kruskal").stats
    assert stats["edges_scanned"] == 4
    assert stats["edges_scanned_by_component"].tolist() == [2, 2]
