"""The methods that are chosen only where there are many threads must give the answers of one thread."""

import numpy as np
import pytest
from scipy.cluster.hierarchy import is_valid_linkage

import gpugraph as gg
from gpugraph._core.edge_order import positions_in_order
from gpugraph._runtime.sample_sort import order_on_threads
from gpugraph.verify.references import best_first

pytestmark = pytest.mark.usefixtures("tiny_spans")


@pytest.mark.parametrize("order", ["none", "equal", "rising", "falling"])
@pytest.mark.parametrize(
    ("name", "edges"), [("livejournal", 1500), ("livejournal", 50_000), ("kronecker", 50_000), ("duplicates", 900)]
)
@pytest.mark.usefixtures("compiled")
def test_edges_that_need_no_sort_are_shared_among_many_threads(name, edges, order, monkeypatch):
    monkeypatch.setattr("gpugraph.cpu.presorted.PARALLEL_MIN_EDGES", 0)
    graph, rising = gg.generate(name, vertices=1024, edges=edges), np.arange(edges) / 2
    weights = {"none": None, "equal": np.full(edges, 7), "rising": rising // 9, "falling": -rising}[order]
    graph = graph.with_edges(graph.u, graph.v, weights)
    expected = gg.minimum_spanning_tree(graph, "cpu", "kruskal").edge_ids
    for threads, algorithm in [(2, "filter-kruskal"), (16, "boruvka")]:
        with gg.use_threads(threads):
            forest = gg.minimum_spanning_tree(graph, "cpu")
        assert forest.stats["algorithm"] == algorithm and np.array_equal(forest.edge_ids, expected)


@pytest.mark.parametrize("order", [positions_in_order, best_first])
@pytest.mark.parametrize("descending", [False, True])
@pytest.mark.parametrize(
    "choices", [np.int32([5]), np.int32(range(-99, 999)), np.uint64([0, 2**63, 2**64 - 1]), [-np.inf, 0.0, 0.5, np.inf]]
)
def test_a_sort_on_many_threads_is_stable(choices, descending, order):
    values = np.random.default_rng(0).choice(choices, 3000)
    expected = sorted(range(3000), key=values.tolist().__getitem__, reverse=descending)
    with gg.use_threads(7):
        assert order_on_threads(order, values, descending).tolist() == expected


@pytest.mark.parametrize("maximum", [False, True])
@pytest.mark.parametrize("name", ["youtube", "duplicates"])
def test_linkage_pruning_and_verify_do_not_depend_on_the_threads(name, maximum):
    graph, answers = gg.generate(name, vertices=3000), []
    for threads in (1, 9):
        with gg.use_threads(threads):
            forest = (gg.maximum_spanning_tree if maximum else gg.minimum_spanning_tree)(graph, "cpu")
            assert forest.verify() == ["certificate", "kruskal"]
            answers.append([forest.linkage(apart=1e9), gg.prune(graph, maximum=maximum, device="cpu").edge_ids])
    assert is_valid_linkage(answers[1][0]) and all(map(np.array_equal, *answers))
