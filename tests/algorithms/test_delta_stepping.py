import numpy as np
import pytest

import gpugraph as gg
from tests.support import oracles, paths_contract


@pytest.mark.parametrize("device", ["cpu"], indirect=True)
class TestDeltaStepping(paths_contract.LargePathsContract):
    algorithm = "auto"


@pytest.mark.parametrize("device", ["cpu"], indirect=True)
class TestWithoutTheHeapAtTheStart(paths_contract.PathsContract):
    algorithm = "delta-stepping"


@pytest.mark.parametrize("threads", [2, 7])
@pytest.mark.parametrize("scale", [1, 0.25])
def test_threads_that_share_every_bucket_give_the_one_answer(monkeypatch, threads, scale):
    graph = gg.generate("youtube", edges=150_000)
    graph = graph.with_edges(graph.u, graph.v, graph.w % 50 * scale)
    expected = gg.shortest_paths(graph, 5, "cpu", "dijkstra")
    monkeypatch.setattr("gpugraph.cpu.delta_stepping.SHARED_ARCS", 1)
    with gg.use_threads(threads):
        found = gg.shortest_paths(graph, 5, "cpu")
        assert np.array_equal(found.predecessors, expected.predecessors)
    assert np.array_equal(found.distances, expected.distances) and found.stats["algorithm"] == "delta-stepping"


@pytest.mark.parametrize("lengths", ["tied", "with zeros", "overfilling the heap"])
def test_a_dense_graph_has_the_one_tree(lengths):
    u, v = np.triu_indices(300, 1)
    least = 0 if lengths == "with zeros" else 1
    w = (v - u) ** 2 if lengths == "overfilling the heap" else np.random.default_rng(0).integers(least, 400, len(u))
    graph = gg.Graph.from_edges(u, v, w, 310)
    # All are solved before any tree is read, since they share the graph's workspace.
    searches = {source: gg.shortest_paths(graph, source, "cpu") for source in (0, 7, 305)}
    for source, found in searches.items():
        expected = oracles.distances(graph, [source])
        assert {x: found.distances[x] for x in np.flatnonzero(found.reached).tolist()} == expected
        assert found.predecessors.tolist() == paths_contract.ruled_predecessors(graph, [source], expected)


def test_the_lengths_decide_which_algorithm_runs():
    rng = np.random.default_rng(0)
    ends = np.arange(50_000)

    def solve(weights, algorithm="delta-stepping"):
        found = gg.shortest_paths(gg.Graph.from_edges(ends, ends + 1, weights), 0, algorithm=algorithm)
        assert np.array_equal(found.distances[1:], np.cumsum(weights))
        return found.stats["algorithm"]

    assert solve(np.full(len(ends), 3), "auto") == "bfs"
    assert solve(rng.integers(1, 100, len(ends))) == "delta-stepping"  # through many windows of buckets
    assert solve(2 ** rng.integers(0, 45, len(ends))) == "dijkstra"  # buckets give up
