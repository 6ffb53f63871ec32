import math

import numpy as np
import pytest
from scipy.sparse import csgraph, csr_array

import gpugraph as gg
from gpugraph import paths
from gpugraph.verify import is_shortest_path_tree
from tests.support import oracles
from tests.support.graphs import LENGTH_KINDS, from_rows, random_graph


def algorithms_on(device):
    return [name for name, devices in paths.JOB.algorithms.items() if device in devices]


def lightest_arcs(graph):
    lightest = {}
    for a, b, weight in oracles.edges_of(graph):
        for arc in [(a, b)] if graph.directed else [(a, b), (b, a)]:
            lightest[arc] = min(weight, lightest.get(arc, math.inf))
    return lightest


@pytest.mark.parametrize("kind", LENGTH_KINDS)
def test_distances_match_networkx_and_paths_add_up(device, kind, tiny_spans):
    for seed in range(14):
        graph = random_graph(seed, LENGTH_KINDS[kind], directed=seed % 2 == 1)
        sources = [0] if seed % 3 else [0, graph.num_vertices // 2, 0]
        expected, lightest = oracles.distances(graph, sources), lightest_arcs(graph)
        for algorithm in algorithms_on(device):
            found = gg.shortest_paths(graph, sources, device, algorithm)
            assert {x: found.distances[x].item() for x in np.flatnonzero(found.reached).tolist()} == expected
            assert is_shortest_path_tree(found, sources)
            for target in list(expected)[::5]:
                path, length = found.path_to(target), 0
                for arc in zip(path, path[1:], strict=False):  # noqa: RUF007
                    length += lightest[arc]
                assert (path[0] in sources, path[-1], length) == (True, target, expected[target])


@pytest.mark.parametrize(("name", "scale"), [("youtube", 0.1), ("livejournal", 0.01), ("grid", 0.02)])
def test_workloads_match_scipy(device, name, scale):
    graph = gg.generate(name, scale)
    expected = csgraph.dijkstra(csr_array((graph.w, (graph.u, graph.v)), shape=(graph.num_vertices,) * 2), False, 5)
    for algorithm in set(algorithms_on(device)) - {"few-lengths"}:
        found = gg.shortest_paths(graph, 5, device, algorithm)
        assert np.array_equal(found.distances, expected)
        assert is_shortest_path_tree(found, 5)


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


def test_results_speak_in_labels(device):
    graph = gg.Graph.from_edges(["x", "y", "q"], ["y", "z", "x"], [2, 3, 1], directed=True)
    found = gg.shortest_paths(graph, "x", device)
    assert (found.path_to("z"), found.path_to("x"), found.path_to("q")) == (["x", "y", "z"], ["x"], [])
    assert (found.distance_to("z"), found.distance_to("q"), found.num_reached, found.max_distance) == (
        5,
        math.inf,
        3,
        5,
    )


def test_only_a_shortest_distance_can_overflow(device):
    top = 2**63 - 1
    for algorithm in algorithms_on(device):
        found = gg.shortest_paths(
            from_rows(f"0 1 {2**62}, 1 2 {2**62 - 1}, 2 3 0, 0 4 1, 3 4 {top}"), 0, device, algorithm
        )
        assert found.distances.tolist() == [0, 2**62, top, top, 1] and found.reached.all()
        assert gg.shortest_paths(from_rows(f"0 1 {2**64 - 1}, 0 1 4"), 0, device, algorithm).distance_to(1) == 4
        for weights in ([2**62, 2**62], [1, 2**64 - 1], [1e308, 1e308], [1e308, 1.1e308]):
            with pytest.raises(gg.DistanceOverflowError, match=r"edge 1 \(1 to 2\)"):
                gg.shortest_paths(gg.Graph.from_edges([0, 1], [1, 2], weights), 0, device, algorithm)


def test_bad_input_is_named(device):
    with pytest.raises(gg.InputError, match=r"edge 1 \(20 to 30\) has the negative weight -3"):
        gg.shortest_paths(from_rows("10 20 1, 20 30 -3"), 10, device)
    for source in (15, "10", 2**70, 1.5):
        with pytest.raises(gg.InputError, match=f"no vertex {source!r}"):
            gg.shortest_paths(from_rows("10 20 1"), source, device)
    with pytest.raises(gg.InputError, match="at least one source"):
        gg.shortest_paths(from_rows("10 20 1"), [], device)


def test_a_negative_subnormal_on_the_device_is_refused(gpu):
    graph = gg.Graph.from_edges([0, 1], [1, 2], np.array([-0.0, -1e-45], np.float32)).to_device()
    with pytest.raises(gg.InputError, match="edge 1"):
        gg.shortest_paths(graph, 0, gpu)


def test_the_adjacency_is_built_once(monkeypatch):
    graph = from_rows("0 1 1, 1 2 2")
    gg.shortest_paths(graph, 0)
    monkeypatch.setattr("gpugraph.cpu.adjacency.build_adjacency", None)
    assert gg.shortest_paths(graph, 2, algorithm="dijkstra").distances.tolist() == [3, 2, 0]


def test_operation_counts_follow_the_bounds():
    n, m = 2000, 16_000
    rng = np.random.default_rng(0)
    u, v = np.r_[np.arange(n), rng.integers(0, n, m - n)], np.r_[np.arange(1, n + 1) % n, rng.integers(0, n, m - n)]
    counts = []
    for k in (1, 2, 8, 16, 64, 512, 4096, m):
        graph = gg.Graph.from_edges(u, v, 1 + rng.permutation(m) % k, directed=True)
        heaps, scan = (gg.shortest_paths(graph, 0, algorithm=name).stats for name in ("multi-heap", "few-lengths"))
        assert heaps["distinct_lengths"] == k
        assert n * k <= scan["operations"] <= 3 * m + n * k
        assert heaps["keys_compared"] <= m + n
        assert heaps["operations"] <= m * (4 + (0 if n * k <= 2 * m else 2 * math.log2(n * k / m)))
        counts.append(heaps["operations"])
    assert counts[-1] > 2 * counts[3]  # the logarithm does show


def test_few_lengths_refuses_hours_of_work():
    ends = np.arange(200_000)
    with pytest.raises(gg.InputError, match=r"200,000 distinct lengths.*'multi-heap'"):
        gg.shortest_paths(gg.Graph.from_edges(ends, ends + 1, ends), 0, algorithm="few-lengths")


@pytest.mark.parametrize(("name", "source"), [("example-directed", 1), ("example-undirected", 2)])
def test_ldbc_outputs(device, graphs, name, source):
    folder = graphs / "graphalytics"
    graph = gg.read(folder / f"{name}.e", directed=name == "example-directed")
    vertices, expected = np.loadtxt(folder / f"{name}-SSSP").T
    assert graph.labels.tolist() == vertices.tolist()
    for algorithm in algorithms_on(device):
        assert gg.shortest_paths(graph, source, device, algorithm).distances == pytest.approx(expected, rel=1e-14)
    groups = np.unique(np.loadtxt(folder / f"{name}-WCC")[:, 1], return_inverse=True)[1]
    assert gg.connected_components(graph, device).labels.tolist() == groups.tolist()


def test_sedgewicks_distances(device, graphs):
    found = gg.shortest_paths(gg.read(graphs / "algs4" / "tinyEWD.txt", directed=True), 0, device)
    assert found.distances == pytest.approx([0, 1.05, 0.26, 0.99, 0.38, 0.73, 1.51, 0.60])
