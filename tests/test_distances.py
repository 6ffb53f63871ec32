import numpy as np
import pytest
from scipy.sparse import csgraph

import gpugraph as gg
from tests.support.graphs import from_rows


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("weights", ["integers", "floats", "none"])
@pytest.mark.parametrize(("edges", "directed"), [(300, True), (30_000, False)])
def test_rows_and_columns_match_scipy_in_the_order_given(monkeypatch, threads, weights, edges, directed):
    monkeypatch.setattr("gpugraph.paths.matrix._BLOCK_CELLS", 1)
    made = gg.generate("youtube", edges=edges)
    graph = made.with_edges(made.u, made.v, {"integers": made.w, "floats": made.w / 7, "none": None}[weights], directed)
    sources, targets = [9, 0, 9, 4, 50], np.array([3, 1, 3, 70])
    expected = csgraph.dijkstra(graph.to_scipy(), directed, sources)
    cutoff = np.median(expected[expected < np.inf])
    with gg.use_threads(threads):
        np.testing.assert_array_equal(gg.distance_matrix(graph, sources), expected, strict=True)
        np.testing.assert_array_equal(gg.distance_matrix(graph, sources, targets), expected[:, targets])
        within = gg.distance_matrix(graph, sources, cutoff=cutoff)
    np.testing.assert_array_equal(within, np.where(expected <= cutoff, expected, np.inf))


def test_labels_large_integers_and_nothing(device):
    graph = gg.as_graph([("a", "b", 2**53), ("b", "c", 1), ("x", "y", 1)])
    graph = graph.to_device() if device == "gpu" else graph
    assert gg.distance_matrix(graph, ["x", "a"], ["c", "y"]).tolist() == [[np.inf, 1], [2**53 + 1, np.inf]]
    assert gg.distance_matrix(graph, []).shape == (0, 5) and gg.distance_matrix(graph, "a", []).shape == (1, 0)
    with pytest.raises(gg.InputError, match="no vertex 'z'"):
        gg.distance_matrix(graph, "a", ["z"])


def test_refusals():
    with pytest.raises(gg.DistanceOverflowError):
        gg.distance_matrix(from_rows(f"0 1 {2**62}, 1 2 {2**62}"), [1, 0])
    with pytest.raises(gg.InputError, match="no vertex 4294967297"):
        gg.distance_matrix(from_rows("0 1 1"), np.array([2**32 + 1]))
    huge = gg.Graph.from_edges([0], [1], num_vertices=3_000_000)
    with pytest.raises(gg.MemoryLimitError, match="3,000,000 by 3,000,000 distances take"):
        gg.distance_matrix(huge, np.arange(3_000_000))
