import numpy as np
import pytest
from scipy.sparse import csgraph

import gpugraph as gg
from tests.support.graphs import random_graph


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("name", ["youtube", "grid"])
def test_hops_match_scipy(name, directed, device):
    graph = gg.generate(name, vertices=40_000)
    plain = graph.with_edges(graph.u, graph.v, None, directed)
    found = gg.shortest_paths(plain, 5, device, "bfs" if device == "gpu" else "auto")
    expected = csgraph.dijkstra(plain.to_scipy(), directed, 5)
    assert found.stats["algorithm"] == "bfs" and found.verify(reference=False)
    assert np.array_equal(np.where(found.reached, found.distances, np.inf), expected)


@pytest.mark.parametrize("threads", [1, 5])
@pytest.mark.parametrize("length", [0, 0.1, np.float32(1e-45), 2**61, np.inf])
def test_wide_levels_of_any_length_match_dijkstra(monkeypatch, device, threads, length):
    monkeypatch.setattr("gpugraph.cpu.bfs.WIDE_LEVEL", 2)
    for seed in range(12):
        graph = random_graph(seed, lambda rng, m: np.full(m, length), directed=seed % 2 == 1)
        options = {"cutoff": 3 * length if length < np.inf else 1} | (
            {"target": [0, graph.num_vertices // 2][: seed % 3]} if seed % 3 else {}
        )
        with gg.use_threads(threads):
            found, expected = (
                gg.shortest_paths(graph, graph.num_vertices - 1, *how, **options)
                for how in ((device, "bfs"), ("cpu", "dijkstra"))
            )
        assert found.distances.tolist() == expected.distances.tolist()
        assert found.predecessors.tolist() == expected.predecessors.tolist()


@pytest.mark.usefixtures("compiled")
def test_a_dense_graph_is_searched_from_below(dense, device):
    """The GPU seeks the least predecessor as it goes, so it cannot stop at the first."""
    found = gg.shortest_paths(dense.with_edges(dense.u, dense.v, None), 0, device)
    assert found.reached.all() and found.stats["edges_scanned"] < (1 if device == "cpu" else 1.5) * dense.num_edges


@pytest.mark.parametrize(("hops", "algorithm"), [(23, "bfs"), (24, "near-far")])
def test_a_gpu_hands_a_deep_and_thin_search_to_near_far(gpu, hops, algorithm):
    found = gg.shortest_paths(gg.Graph.from_edges(np.arange(hops), np.arange(hops) + 1), 0, gpu)
    assert found.stats["algorithm"] == algorithm and found.distances.tolist() == list(range(hops + 1))


def test_an_overflow_and_unequal_lengths_are_refused(device):
    with pytest.raises(gg.DistanceOverflowError, match=r"edge 1 \(1 to 2\)"):
        gg.shortest_paths(gg.Graph.from_edges([0, 1], [1, 2], [2**62, 2**62]), 0, device, "bfs")
    subnormal = gg.Graph.from_edges([0, 1], [1, 2], np.array([1e-45, 3e-45], np.float32))
    with pytest.raises(gg.InputError, match="all weigh the same"):
        gg.shortest_paths(subnormal.to_device() if device == "gpu" else subnormal, 0, device, "bfs")
