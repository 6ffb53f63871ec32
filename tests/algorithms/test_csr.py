import numpy as np
import pytest

import gpugraph as gg
from gpugraph import adjacency
from gpugraph._runtime import threads
from gpugraph._runtime.timer import Timer
from tests.support.graphs import LENGTH_KINDS, from_rows, random_graph
from tests.support.oracles import edges_of


def rows_of(arcs):
    offsets, heads = arcs.offsets.tolist(), arcs.heads.tolist()
    return list(zip(np.repeat(np.arange(len(offsets) - 1), np.diff(offsets)).tolist(), heads, strict=True))


def arcs_of(graph, direction):
    forwards = edges_of(graph)
    backwards = [(b, a, w) for a, b, w in forwards]
    return {"out": forwards, "in": backwards}.get(direction if graph.directed else "all", forwards + backwards)


@pytest.mark.parametrize("direction", ["out", "in", "all"])
@pytest.mark.parametrize("directed", [False, True])
def test_each_vertex_has_its_own_arcs(device, directed, direction, tiny_spans):
    for seed in range(8):
        graph = random_graph(seed, LENGTH_KINDS["int32"], directed)
        expected = sorted(arcs_of(graph, direction))
        if device == "gpu":
            plain = [adjacency.gpu_lists(graph, Timer(), direction, "lengths")]
            simple = [adjacency.simple_gpu_lists(graph, Timer(), direction)]
        else:
            plain = [build(graph, direction, "lengths") for build in (adjacency.lists, adjacency.numpy_lists)]
            simple = [adjacency.simple_lists(graph, direction)]
            simple += [adjacency.simple_numpy_lists(graph)] * (direction == "all")
        for arcs in plain:
            lengths = (arcs.lengths if device == "gpu" else arcs.values).tolist()
            assert sorted((*ends, w) for ends, w in zip(rows_of(arcs), lengths, strict=True)) == expected
        assert all(rows_of(arcs) == sorted({(a, b) for a, b, _ in expected if a != b}) for arcs in simple)


@pytest.mark.parametrize("count", [1, 3, 32])
@pytest.mark.parametrize("n", [1, 255, 256, 70_000, 40_000_000])
def test_arcs_keep_the_order_of_their_edges_on_any_threads(n, count, tiny_spans):
    u, v = np.random.default_rng(n).integers(0, n, (2, 3000))
    u[::3] = n - 1
    with gg.use_threads(count):
        arcs = adjacency.lists(gg.Graph.from_edges(u, v, None, n, directed=True), "out", "positions")
    order = np.argsort(u, kind="stable")
    assert np.array_equal(arcs.values, order) and np.array_equal(arcs.heads, v[order])
    assert np.array_equal(np.diff(arcs.offsets), np.bincount(u, minlength=n))


def test_a_graph_with_few_edges_for_each_vertex_is_built_on_every_thread(monkeypatch):
    used, count_threads = [], threads.threads_for
    monkeypatch.setattr(threads, "threads_for", lambda items: used.append(count_threads(items)) or used[-1])
    with gg.use_threads(16):
        adjacency.lists(gg.Graph.from_edges(np.arange(2**21), np.arange(2**21) + 1), "out")
    assert used == [16, 16, 16]


@pytest.mark.usefixtures("compiled")
def test_the_adjacency_is_built_once(monkeypatch):
    graph = from_rows("0 1 1, 1 2 2")
    gg.shortest_paths(graph, 0)
    monkeypatch.setattr("gpugraph.cpu.csr.build_csr", None)
    assert gg.shortest_paths(graph, 2, algorithm="dijkstra").distances.tolist() == [3, 2, 0]
