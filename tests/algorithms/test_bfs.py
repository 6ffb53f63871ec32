import numpy as np
import pytest
from scipy.sparse import csgraph

import gpugraph as gg


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("name", ["youtube", "grid"])
def test_hops_match_scipy(name, directed):
    graph = gg.generate(name, vertices=40_000)
    plain = graph.with_edges(graph.u, graph.v, None, directed)
    found = gg.shortest_paths(plain, 5, "cpu")
    expected = csgraph.dijkstra(plain.to_scipy(), directed, 5)
    assert found.stats["algorithm"] == "bfs" and found.verify(reference=False)
    assert np.array_equal(np.where(found.reached, found.distances, np.inf), expected)
