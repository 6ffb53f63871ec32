import numpy as np
import pytest
from scipy.sparse import csgraph

import gpugraph as gg
from tests.support.graphs import random_graph


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("name", ["youtube", "grid"])
def test_hops_match_scipy(name, directed):
    graph = gg.generate(name, vertices=40_000)
    plain = graph.with_edges(graph.u, graph.v, None, directed)
    found = gg.shortest_paths(plain, 5, "cpu")
    expected = csgraph.dijkstra(plain.to_scipy(), directed, 5)
    assert found.stats["algorithm"] == "bfs" and found.verify(reference=False)
    assert np.array_equal(np.where(found.reached, found.distances, np.inf), expected)


@pytest.mark.parametrize("threads", [1, 5])
@pytest.mark.parametrize("length", [0, 0.1, 2**61, np.inf])
def test_wide_levels_of_any_length_match_dijkstra(monkeypatch, threads, length):
    monkeypatch.setattr("gpugraph.cpu.bfs.WIDE_LEVEL", 2)
    for seed in range(12):
        graph = random_graph(seed, lambda rng, m: np.full(m, length), directed=seed % 2 == 1)
        options = {"cutoff": 3 * length if length < np.inf else 1} | ({"target": 0} if seed % 3 else {})
        with gg.use_threads(threads):
            found, expected = (
                gg.shortest_paths(graph, graph.num_vertices - 1, "cpu", name, **options) for name in ("bfs", "dijkstra")
            )
        assert found.distances.tolist() == expected.distances.tolist()
        assert found.predecessors.tolist() == expected.predecessors.tolist()


@pytest.mark.usefixtures("compiled")
def test_a_dense_graph_is_searched_from_below(dense):
    found = gg.shortest_paths(dense.with_edges(dense.u, dense.v, None), 0, "cpu")
    assert found.reached.all() and found.stats["edges_scanned"] < dense.num_edges
