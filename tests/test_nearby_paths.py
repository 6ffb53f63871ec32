"""Searches that stop early, results that are made when first read, and the edges of a path."""

import pickle
import tracemalloc
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import gpugraph as gg
from gpugraph.cpu import shortest_paths
from tests.support.graphs import LENGTH_KINDS, from_rows, random_graph


@pytest.fixture(scope="module")
def grid():
    return gg.generate("grid", vertices=90_000)


@pytest.mark.parametrize("is_weighted", [True, False])
@pytest.mark.usefixtures("compiled")
def test_a_nearby_query_touches_nothing_of_the_graphs_size(grid, is_weighted):
    graph = grid if is_weighted else grid.with_edges(grid.u, grid.v, None)
    whole = gg.shortest_paths(graph, 0, "cpu")
    expected = whole.path_to(602), whole.distance_to(602), whole.edges_to(602).tolist()
    gg.shortest_paths(graph, 5, target=7).path_to(7)
    tracemalloc.start()
    found = gg.shortest_paths(graph, 0, target=602)
    answers = found.path_to(602), found.distance_to(602), found.edges_to(602).tolist()
    assert repr(found) and found.max_distance == expected[1] and found.path_to(89_999) == []
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert answers == expected and peak < graph.num_vertices / 2 and found.stats["edges_scanned"] < 400
    assert found.num_reached == (whole.distances <= expected[1]).sum() == found.reached.sum() and found.verify()


def test_a_nearby_result_pickles_and_copies_whole(grid):
    found = gg.shortest_paths(grid, 0, cutoff=90_000)
    for other in (pickle.loads(pickle.dumps(found)), replace(found)):
        assert other.num_reached == found.num_reached > 3 and other._origin.visited is None
        assert np.array_equal(other.predecessors, found.predecessors)
    assert pickle.loads(pickle.dumps(found)).verify()


def test_changing_the_distances_leaves_the_predecessors_right():
    found = gg.shortest_paths(([0, 1, 0], [1, 2, 2], [1.5, 1, 9]), 0, "cpu")
    found.distances[:] = 7
    assert found.predecessors.tolist() == [-1, 0, 1]


def test_the_certificate_knows_the_limit():
    graph = from_rows("0 1 2, 1 2 2, 2 3 2")
    for limit, message in [(6, "shorter way to 3"), (3, "beyond the distance 3")]:
        with pytest.raises(gg.VerificationError, match=message):
            found = gg.shortest_paths(graph, 0, cutoff=4)
            replace(found, _origin=found._origin._replace(limit=limit)).verify()


def test_a_cutoff_is_exact_and_checked(device):
    graph = from_rows(f"0 1 {2**53}, 1 2 1, 2 3 {2**63 - 1}")
    reached = [gg.shortest_paths(graph, 0, device, cutoff=x).num_reached for x in (0.5, 2.0**53, 2**53 + 1)]
    assert reached == [1, 2, 3] and gg.shortest_paths(graph, 0, device, target=2).num_reached == 3
    with pytest.raises(gg.DistanceOverflowError):
        gg.shortest_paths(graph, 0, device, target=3)
    tenth = gg.Graph.from_edges([0], [1], [0.1])
    assert [gg.shortest_paths(tenth, 0, device, cutoff=x).num_reached for x in (0.1, Fraction(1, 10))] == [2, 1]
    for cutoff in (-1, np.nan, "3"):
        with pytest.raises(gg.InputError, match="`cutoff` must be a number of 0 or more"):
            gg.shortest_paths(graph, 0, device, cutoff=cutoff)


def test_the_edges_of_a_path_are_the_first_of_the_lightest(device):
    for seed in range(10):
        graph = random_graph(seed, LENGTH_KINDS["zeros" if seed % 3 else "none"], directed=seed % 2 == 1)
        found = gg.shortest_paths(graph if device == "cpu" else graph.to_device(), 0, device)
        rows = list(zip(graph.weights_or_ones().tolist(), range(graph.num_edges), graph.u, graph.v, strict=True))
        for target in range(0, graph.num_vertices, 5):
            path = found.path_to(target)
            steps = [{step, step if graph.directed else step[::-1]} for step in zip(path, path[1:], strict=False)]  # noqa: RUF007
            assert found.edges_to(target).tolist() == [min(row for row in rows if row[2:] in ways)[1] for ways in steps]


def test_the_flags(cli, cli_json, saved):
    command = "sssp", saved("0 1 2 / 1 2 2 / 2 3 2"), "--source", "0"
    assert cli_json(*command, "--target", "1")["reached"] == 4
    stopped = cli_json(*command, "--target", "1", "--stop-at-target", "--verify")
    assert (stopped["reached"], stopped["path"]) == (2, [0, 1])
    assert cli_json(*command, "--cutoff", "4.5", "--verify")["max_distance"] == 4
    assert "none leads to 3 within the cutoff" in cli(*command, "--cutoff", "4", "--target", "3")[1]
    assert "needs --target" in cli(*command, "--stop-at-target")[2]
    assert "--cutoff must be" in cli(*command, "--cutoff=-1")[2]


@pytest.mark.usefixtures("compiled")
def test_stats_name_the_search_that_ran(monkeypatch, dense):
    ran = []
    for name, function in {"bfs": "breadth_first_search", "delta-stepping": "delta_stepping"}.items():
        search = getattr(shortest_paths, function)
        monkeypatch.setattr(
            shortest_paths, function, lambda *x, name=name, search=search: ran.append(name) or search(*x)
        )
    named = []
    for graph in (dense, dense.with_edges(dense.u, dense.v, None), from_rows("0 1 1, 1 2 5")):
        for cutoff in (None, 0, 10**9):
            ran.clear()
            named.append(gg.shortest_paths(graph, 0, "cpu", cutoff=cutoff).stats["algorithm"])
            assert [named[-1]] == (ran or ["dijkstra"])
    assert set(named) == {"bfs", "delta-stepping", "dijkstra"}
