import pytest

import gpugraph as gg
from tests.support import forest_contract
from tests.support.graphs import from_rows


@pytest.mark.parametrize("device", ["cpu"], indirect=True)
class TestPrim(forest_contract.LargeForestContract):
    algorithm = "prim"


def test_prim_leaves_the_heap_once_the_tree_is_whole():
    assert (
        gg.minimum_spanning_tree(from_rows("0 1 1, 1 2 2, 0 2 8, 0 2 9"), algorithm="prim").stats["edges_scanned"] == 2
    )
