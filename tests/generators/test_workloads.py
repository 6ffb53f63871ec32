import numpy as np
import pytest

import gpugraph as gg
from tests.support.graphs import rows_of


@pytest.mark.parametrize("name", ["youtube", "livejournal"])
def test_social_workloads_are_simple_connected_skewed_and_seeded(name):
    graph = gg.generate(name, vertices=5000, edges=20_000)
    pairs = [row[:2] for row in rows_of(graph)]
    assert (graph.num_vertices, len(set(pairs)), graph.num_loops) == (5000, 20_000, 0)
    assert pairs == sorted(pairs) and gg.connected_components(graph).count == 1
    assert np.bincount(np.r_[graph.u, graph.v]).max() > 15 * 8
    assert rows_of(gg.generate(name, vertices=5000, edges=20_000)) == rows_of(graph)
    assert gg.generate(name, edges=10).num_edges == 10 and gg.generate(name, vertices=1).num_vertices == 1
