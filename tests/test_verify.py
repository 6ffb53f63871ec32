"""Each checker passes right answers, and catches planted wrong ones with no reference to help it."""

import pickle
from copy import copy
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

import gpugraph as gg
from gpugraph import paths
from gpugraph._core.tables import with_private
from gpugraph.compare import contenders
from gpugraph.cpu import filtering
from tests.support.graphs import WEIGHT_KINDS, from_rows


def claimed(graph, edge_ids, maximum=False):
    stats = {"device": "cpu", "algorithm": "boruvka", "seconds": {}}
    return gg.SpanningForest(graph, np.array(edge_ids, np.int64), stats, maximum=maximum)


def passes(result, *source):
    try:
        return bool(result.verify(*source, reference=False))
    except gg.VerificationError:
        return False


@pytest.mark.parametrize("maximum", [False, True])
def test_of_all_sets_of_edges_only_the_forest_passes(maximum):
    graph = from_rows("0 1 2, 1 2 2, 0 2 2, 1 0 2, 2 2 0, 2 3 1, 3 0 5, 4 5 1")
    subsets = [ids for size in range(7) for ids in combinations(range(8), size)]
    right = (0, 1, 6, 7) if maximum else (0, 1, 5, 7)
    assert [ids for ids in subsets if passes(claimed(graph, ids, maximum))] == [right]


@pytest.mark.parametrize("kind", WEIGHT_KINDS)
def test_any_exchange_of_two_edges_is_caught(tiny_spans, kind):
    """Among them are exchanges of equal weight, which break a tie the wrong way."""
    rng = np.random.default_rng(0)
    graph = gg.Graph.from_edges(*rng.integers(0, 700, (2, 1500)), WEIGHT_KINDS[kind](rng, 1500))
    for solve, maximum in ((gg.minimum_spanning_tree, False), (gg.maximum_spanning_tree, True)):
        forest = solve(graph)
        assert forest.verify() == ["certificate", "kruskal"]
        for edge in rng.permutation(np.setdiff1d(np.flatnonzero(graph.u != graph.v), forest.edge_ids))[:15]:
            forced = gg.minimum_spanning_tree((*(np.r_[e[edge], e[forest.edge_ids]] for e in (graph.u, graph.v)),))
            other = np.sort(np.r_[edge, forest.edge_ids][forced.edge_ids])
            with pytest.raises(gg.VerificationError, match="should replace"):
                claimed(graph, other, maximum).verify(reference=False)


def test_a_wrong_total_and_wrong_positions_are_caught():
    graph = from_rows("0 1 2, 1 2 3")
    forest = gg.minimum_spanning_tree(graph)
    forest.total_weight = 6
    assert not passes(forest) and not passes(claimed(graph, [1, 0])) and not passes(claimed(graph, [-2, 1]))


@pytest.mark.parametrize("solve", [gg.stream_spanning_tree, gg.stream_components])
@pytest.mark.parametrize("name", [int, str])
def test_a_streamed_result_is_checked_against_its_source(solve, name):
    def edges(*rows):
        return [(name(u), name(v), w) for u, v, w in rows]

    rows = [(1, 2, 5), (2, 3, 4), (1, 3, 9), (7, 7, 1)]
    result = pickle.loads(pickle.dumps(solve(edges(*rows))))
    assert passes(result, edges(*rows))
    for other in (rows[:3], [*rows, (1, 3, 9)], [*rows[:3], (8, 8, 1)], [*rows[:3], (3, 3, 1)], [*rows[:3], (3, 7, 1)]):
        assert not passes(result, edges(*other))
    assert passes(result, edges((1, 2, 6), *rows[1:])) == (solve is gg.stream_components)
    with pytest.raises(gg.InputError, match="pass the source"):
        result.verify()


def test_wrong_components_are_caught():
    found = gg.connected_components(from_rows("0 1 1, 2 3 1, 3 4 1"))
    for labels, sizes in (
        ([0, 0, 0, 0, 0], [5]),
        ([0, 0, 1, 1, 2], [2, 2, 1]),
        ([1, 1, 0, 0, 0], [3, 2]),
        ([0, 0, 1, 1, 1], [3, 2]),
    ):
        assert not passes(replace(found, labels=np.array(labels), sizes=np.array(sizes)))
    assert passes(found)


def test_wrong_paths_are_caught():
    found = gg.shortest_paths(from_rows("0 1 1, 1 2 1, 0 2 5, 2 3 0, 4 5 1"), 0)
    assert passes(found)
    far = found.distances[4]
    for distances, predecessors in [
        ([0, 1, 5, 5, far, far], [-1, 0, 0, 2, -1, -1]),  # a tree, but not of shortest paths
        ([0, 1, 1, 1, far, far], [-1, 0, 1, 2, -1, -1]),  # too short
        ([0, 1, 1, 1, far, far], [-1, 0, 3, 2, -1, -1]),  # too short, and each holds the other up
        ([1, 2, 3, 3, far, far], [-1, 0, 1, 2, -1, -1]),  # the source is not at 0
        ([0, 1, 2, far, far, far], [-1, 0, 1, -1, -1, -1]),  # a vertex is missed
        ([0, 1, 2, 2, 0, 1], [-1, 0, 1, 2, -1, 4]),  # a source too many
    ]:
        arrays = {"distances": np.array(distances), "predecessors": np.array(predecessors)}
        assert not passes(with_private(copy(found), reached=arrays["distances"] != far, **arrays))


def test_an_edge_dropped_from_the_adjacency_is_caught():
    graph = from_rows("0 2 5, 0 1 1, 1 2 1")
    graph.derived("searcher", lambda: paths.searcher_on_cpu(graph.subgraph(np.array([0, 1]))))
    found = gg.shortest_paths(graph, 0)
    assert found.distance_to(2) == 5 and not passes(found)


def test_no_algorithm_is_its_own_reference(cli_json, saved):
    path = saved("0 1 2 / 1 2 3")
    for command, checks in [
        (["mst", "--algorithm", "kruskal"], ["certificate", "prim"]),
        (["components", "--algorithm", "dfs"], ["independent union-find"]),
        (["sssp", "--source", 0, "--algorithm", "dijkstra"], ["certificate"]),
    ]:
        assert cli_json(*command, path, "--verify")["checks"] == checks


def test_the_reference_runs_on_large_graphs_only_if_asked(cli_json, saved, monkeypatch):
    monkeypatch.setattr("gpugraph.verify.whole.REFERENCE_MAX_EDGES", 1)
    files = saved("0 1 2", "a.txt"), saved("1 2 3", "b.txt")
    assert cli_json("mst", *files, "--verify")["checks"] == ["certificate"]
    assert cli_json("mst", *files, "--reference")["checks"] == ["certificate", "kruskal"]


def test_compare_catches_a_lone_wrong_contender(monkeypatch):
    monkeypatch.setattr(filtering, "filtered_forest", lambda *_: (np.array([0, 2]), {}))
    with pytest.raises(gg.VerificationError):
        contenders.reference_answer("forest", from_rows("0 1 2, 1 2 1, 0 2 3"), 0)
