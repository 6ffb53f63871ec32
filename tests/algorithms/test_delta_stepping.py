import numpy as np
import pytest

import gpugraph as gg
from tests.support import paths_contract


@pytest.mark.parametrize("device", ["cpu"], indirect=True)
class TestDeltaStepping(paths_contract.LargePathsContract):
    algorithm = "auto"


def test_auto_picks_by_the_lengths():
    rng = np.random.default_rng(0)
    ends = np.arange(50_000)

    def solve(weights):
        found = gg.shortest_paths(gg.Graph.from_edges(ends, ends + 1, weights), 0)
        assert np.array_equal(found.distances[1:], np.cumsum(weights))
        return found.stats["algorithm"]

    assert solve(np.full(len(ends), 3)) == "bfs"
    assert solve(rng.integers(1, 100, len(ends))) == "delta-stepping"  # through many windows of buckets
    assert solve(2 ** rng.integers(0, 45, len(ends))) == "dijkstra"  # buckets give up
