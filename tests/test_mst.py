import multiprocessing
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest
from scipy.sparse import csgraph, csr_array

import gpugraph as gg
from tests.support import forest_contract, oracles
from tests.support.graphs import WEIGHT_KINDS, g1, random_graph


@pytest.mark.parametrize("few", [0, 10**6])
def test_float_totals_are_correctly_rounded(few, monkeypatch):
    monkeypatch.setattr("gpugraph.cpu.totals._FEW_FLOATS", few)
    for seed in range(20):
        graph = random_graph(seed, WEIGHT_KINDS[["float64", "subnormal", "last bits", "float32"][seed % 4]])
        graph = graph.with_edges(graph.u, graph.v, graph.w * 1e-300 if seed % 8 == 0 else graph.w)
        forest = gg.minimum_spanning_tree(graph)
        assert forest.total_weight == float(sum(map(Fraction, graph.w[forest.edge_ids].tolist())))


@pytest.mark.parametrize(("name", "scale"), [("youtube", 1), ("livejournal", 0.02), ("grid", 0.1)])
def test_workloads_match_scipy(device, name, scale):
    graph = gg.generate(name, scale)
    # Distinct weights in the same order leave SciPy no ties, and name the edges that it picks.
    distinct = graph.w * float(graph.num_edges) + np.arange(graph.num_edges)
    tree = csgraph.minimum_spanning_tree(csr_array((distinct, (graph.u, graph.v)), shape=(graph.num_vertices,) * 2))
    forest = gg.minimum_spanning_tree(graph, device)
    assert np.array_equal(forest.edge_ids, np.sort(tree.data % graph.num_edges))
    assert forest.stats["device"] == device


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


@pytest.mark.parametrize("device", ["cpu"], indirect=True)
class TestAuto(forest_contract.LargeForestContract):
    algorithm = "auto"


@pytest.mark.parametrize("ties", [1, 3])
@pytest.mark.parametrize("step", [1, -1])
def test_weights_that_are_already_in_order(step, ties):
    u, v = np.random.default_rng(0).integers(0, 300, (2, 6000))
    weights = (np.arange(6000) // ties)[::step].copy()
    nearly = weights.copy()
    nearly[3001] = -1
    for graph in (gg.Graph.from_edges(u, v, each) for each in (weights, nearly)):
        assert gg.minimum_spanning_tree(graph, "cpu").edge_ids.tolist() == oracles.forest_ids(graph)
        assert gg.maximum_spanning_tree(graph, "cpu").edge_ids.tolist() == oracles.forest_ids(graph, True)
