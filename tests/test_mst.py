import math
import multiprocessing
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest
from scipy.sparse import csgraph, csr_array

import gpugraph as gg
from gpugraph import mst
from tests.support import oracles
from tests.support.graphs import WEIGHT_KINDS, from_rows, g1, random_graph

SOLVERS = {False: gg.minimum_spanning_tree, True: gg.maximum_spanning_tree}


def algorithms_on(device):
    return [name for name, devices in mst.JOB.algorithms.items() if device in devices]


@pytest.mark.parametrize("kind", WEIGHT_KINDS)
def test_every_algorithm_returns_the_one_forest(device, kind, tiny_spans):
    for seed in range(16):
        graph, maximum = random_graph(seed, WEIGHT_KINDS[kind]), seed % 2 == 1
        expected = oracles.forest_ids(graph, maximum)
        with gg.use_threads([1, 2, 3, 7][seed // 2 % 4]):
            for algorithm in algorithms_on(device):
                assert SOLVERS[maximum](graph, device, algorithm).edge_ids.tolist() == expected, (seed, algorithm)


@pytest.mark.parametrize("kind", WEIGHT_KINDS)
def test_graphs_larger_than_the_sample(device, kind, tiny_spans):
    rng = np.random.default_rng(1)
    u, v = (rng.random((2, 40_000)) ** 2 * 1500).astype(np.int32)
    graph = gg.Graph.from_edges(u, v, WEIGHT_KINDS[kind](rng, len(u)))
    for maximum, threads in ((False, 2), (True, 8)):
        expected = oracles.forest_ids(graph, maximum)
        with gg.use_threads(threads):
            for algorithm in set(algorithms_on(device)) - {"reverse-delete"}:
                assert SOLVERS[maximum](graph, device, algorithm).edge_ids.tolist() == expected, algorithm


@pytest.mark.parametrize(
    ("edges", "n", "ids", "total", "sizes", "weights"),
    [
        (([], [], []), None, [], 0, [], []),
        (([], [], []), 3, [], 0, [1, 1, 1], [0, 0, 0]),
        (([0, 1], [0, 1], [-5, 2]), None, [], 0, [1, 1], [0, 0]),
        (([3, 3, 4], [4, 4, 3], [2, 1, 1]), 6, [1], 1, [1, 1, 1, 2, 1], [0, 0, 0, 1, 0]),
        (([0, 1, 2], [1, 2, 0], [0, 0, 0]), None, [0, 1], 0, [3], [0]),
        (([0, 1, 2], [1, 2, 0], [2**53 + 1, 2**53, 2**53]), None, [1, 2], 2**54, [3], [2**54]),
        (([0, 1, 5], [1, 2, 6], [2**63 - 1] * 3), None, [0, 1, 2], 3 * (2**63 - 1), [3, 2], [2**64 - 2, 2**63 - 1]),
        (([0, 1], [1, 2], [-(2**63)] * 2), None, [0, 1], -(2**64), [3], [-(2**64)]),
        (([0, 0], [1, 1], [2**64 - 1, 2**64 - 2]), None, [1], 2**64 - 2, [2], [2**64 - 2]),
        (([0, 1, 2], [1, 2, 3], [1e16, 1.0, -1e16]), None, [0, 1, 2], 1.0, [4], [1.0]),
        (([0, 1, 2], [1, 2, 3], [1e308, 1e308, -1e308]), None, [0, 1, 2], 1e308, [4], [1e308]),
        (([0, 1], [1, 2], [math.inf, 1.0]), None, [0, 1], math.inf, [3], [math.inf]),
    ],
)
def test_corner_cases(device, edges, n, ids, total, sizes, weights):
    for algorithm in algorithms_on(device):
        forest = gg.minimum_spanning_tree(gg.Graph.from_edges(*edges, num_vertices=n), device, algorithm)
        assert forest.edge_ids.tolist() == ids
        assert forest.total_weight == total and type(forest.total_weight) is type(total)
        assert (forest.num_components, forest.component_sizes.tolist()) == (len(sizes), sizes)
        assert forest.component_weights.tolist() == weights


@pytest.mark.parametrize("few", [0, 10**6])
def test_float_totals_are_correctly_rounded(few, monkeypatch):
    monkeypatch.setattr("gpugraph.totals._FEW_FLOATS", few)
    for seed in range(20):
        graph = random_graph(seed, WEIGHT_KINDS[["float64", "subnormal", "last bits", "float32"][seed % 4]])
        graph = graph.with_edges(graph.u, graph.v, graph.w * 1e-300 if seed % 8 == 0 else graph.w)
        forest = gg.minimum_spanning_tree(graph)
        assert forest.total_weight == float(sum(map(Fraction, graph.w[forest.edge_ids].tolist())))


@pytest.mark.parametrize("shape", ["path", "reversed path", "rising path", "star"])
def test_a_million_vertices_in_a_path_or_star(device, shape):
    ends = np.arange(1_000_000, dtype=np.int32)
    u, v = (np.zeros_like(ends) if shape == "star" else ends), ends + 1
    if shape == "reversed path":
        u, v = v[::-1], u[::-1]
    graph = gg.Graph.from_edges(u, v, ends if shape == "rising path" else np.ones_like(ends))
    for algorithm in set(algorithms_on(device)) - {"reverse-delete"}:
        assert np.array_equal(gg.minimum_spanning_tree(graph, device, algorithm).edge_ids, ends)


@pytest.mark.parametrize(("name", "scale"), [("youtube", 1), ("livejournal", 0.02), ("grid", 0.1)])
def test_workloads_match_scipy(device, name, scale):
    graph = gg.generate(name, scale)
    # Distinct weights in the same order leave SciPy no ties, and name the edges that it picks.
    distinct = graph.w * float(graph.num_edges) + np.arange(graph.num_edges)
    tree = csgraph.minimum_spanning_tree(csr_array((distinct, (graph.u, graph.v)), shape=(graph.num_vertices,) * 2))
    forest = gg.minimum_spanning_tree(graph, device)
    assert np.array_equal(forest.edge_ids, np.sort(tree.data % graph.num_edges))
    assert forest.stats["device"] == device


def test_kruskal_stops_when_every_tree_is_whole():
    stats = gg.minimum_spanning_tree(from_rows("0 1 1, 1 0 2, 2 3 3, 3 4 4, 2 4 5, 0 1 6"), algorithm="kruskal").stats
    assert stats["edges_scanned"] == 4
    assert stats["edges_scanned_by_component"].tolist() == [2, 2]


def test_stopping_rules_on_the_papers_graph():
    def stats(algorithm, prune):
        forest = gg.minimum_spanning_tree(g1(), algorithm=algorithm, prune=prune)
        assert (len(forest.edge_ids), forest.total_weight) == (9, 38)
        return forest.stats

    assert stats("kruskal", "exact")["edges_scanned"] == 13
    assert stats("reverse-delete", "exact")["edges_deleted"] == 4
    assert [stats("reverse-delete", None)[name] for name in ("edges_scanned", "edges_deleted")] == [16, 12]
    assert [stats("boruvka", prune)["edges_scanned"] for prune in (None, "exact")] == [21 + 6, 13 + 1]
    assert stats("prim", "exact")["edges_queued"] < stats("prim", None)["edges_queued"]


def test_prim_leaves_the_heap_once_the_tree_is_whole():
    assert (
        gg.minimum_spanning_tree(from_rows("0 1 1, 1 2 2, 0 2 8, 0 2 9"), algorithm="prim").stats["edges_scanned"] == 2
    )


def test_reverse_delete_refuses_a_large_graph():
    with pytest.raises(gg.InputError, match="at most 30,000 edges"):
        gg.minimum_spanning_tree(gg.generate("grid", edges=40_000), algorithm="reverse-delete")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"device": "tpu"}, "unknown device 'tpu'"),
        ({"algorithm": "quick"}, "unknown algorithm 'quick'"),
        ({"prune": "hard"}, "unknown pruning rule 'hard'"),
        ({"device": "gpu", "algorithm": "prim"}, "only on the CPU"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(gg.InputError, match=message):
        gg.minimum_spanning_tree(g1(), **arguments)


def test_calls_from_several_threads_agree():
    graph = gg.generate("livejournal", 0.005)

    def solve(_):
        return [
            gg.minimum_spanning_tree(graph).edge_ids,
            gg.shortest_paths(graph, 0).distances,
            gg.prune(graph).edge_ids,
        ]

    with ThreadPoolExecutor(6) as pool:
        results = list(pool.map(solve, range(12)))
    expected = solve(0)
    assert all(np.array_equal(a, b) for result in results for a, b in zip(result, expected, strict=True))


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_child_gets_its_own_threads():
    graph = gg.generate("youtube", 0.05)
    total = gg.minimum_spanning_tree(graph, algorithm="kruskal").total_weight

    def solve():
        assert gg.minimum_spanning_tree(graph, algorithm="kruskal").total_weight == total

    child = multiprocessing.get_context("fork").Process(target=solve, daemon=True)
    child.start()
    child.join(60)
    assert child.exitcode == 0
