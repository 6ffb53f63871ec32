import numpy as np
import pytest

import gpugraph as gg
from tests.support import paths_contract


@pytest.mark.gpu
@pytest.mark.parametrize("device", ["gpu"], indirect=True)
class TestNearFar(paths_contract.LargePathsContract):
    algorithm = "near-far"


def test_a_hub_does_not_lengthen_the_search(gpu):
    leaves = np.arange(1, 100_000)
    star = gg.Graph.from_edges(np.zeros_like(leaves), leaves, directed=True)
    stats = gg.shortest_paths(star, 0, gpu, "near-far").stats
    assert (stats["rounds"], stats["edges_scanned"]) == (2, len(leaves))


def test_a_negative_subnormal_on_the_device_is_refused(gpu):
    graph = gg.Graph.from_edges([0, 1], [1, 2], np.array([-0.0, -1e-45], np.float32)).to_device()
    with pytest.raises(gg.InputError, match="edge 1"):
        gg.shortest_paths(graph, 0, gpu)
