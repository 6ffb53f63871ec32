"""Paths with several sources or targets, the rows that were reached, all pairs within a radius, and Steiner trees."""

import itertools
import math

import numpy as np
import pytest
from scipy.sparse.csgraph import dijkstra

import gpugraph as gg
from gpugraph.cpu import shortest_paths
from tests.support.optional import optional
from tests.support.paths import ROOT

nx = optional("networkx")


def random_graph(seed, n=300, m=420, low=1, high=10**6, directed=False):
    rng = np.random.default_rng(seed)
    return gg.Graph.from_edges(*rng.integers(0, n, (2, m)), rng.integers(low, high, m), n, directed)


def scipy_matrix(graph):
    with gg.errors.collected_notices():
        return graph.to_scipy()


@pytest.mark.parametrize("seed", range(3))
def test_nearest_sources_are_scipys(tier, device, seed):
    graph, sources = random_graph(seed, directed=seed == 1), [5, 77, 200]
    found = gg.shortest_paths(graph, sources, device)
    theirs = dijkstra(scipy_matrix(graph), graph.directed, sources, True, min_only=True)[2]
    assert found.nearest_sources.tolist() == theirs.clip(-1).tolist()
    assert found.to_frame()["nearest_source"].fillna(-1).tolist() == found.nearest_sources.tolist()
    assert "nearest_source" not in gg.shortest_paths(graph, 5, device).columns()


def test_with_ties_the_nearest_source_is_where_the_path_starts(tier):
    found = gg.shortest_paths(random_graph(0, low=0, high=3), range(0, 300, 7))
    assert found.nearest_sources.tolist() == [[*found.path_to(vertex), -1][0] for vertex in range(300)]


@pytest.mark.parametrize("way", ["auto", "delta-stepping", "dijkstra", "multi-heap", "gpu"])
@pytest.mark.parametrize("high", [2, 4, 10**6])
def test_a_search_stops_at_the_nearest_target(tier, request, way, high):
    arguments = ("cpu", way) if way != "gpu" else (request.getfixturevalue("gpu"),)
    for seed in range(4):
        graph, targets = random_graph(seed, low=high // 4 or 1, high=high), list(range(290, 10, -13 * (1 + 2 * seed)))
        distances = dijkstra(scipy_matrix(graph), False, 3)
        least = distances[targets].min()
        found = gg.shortest_paths(graph, 3, *arguments, target=targets)
        assert found.reached.tolist() == ((distances <= least) & (distances < math.inf)).tolist() and found.verify()
        assert found.nearest_target == min(
            (each for each in targets if distances[each] == least < math.inf), default=None
        )


@pytest.mark.usefixtures("compiled")
def test_a_near_target_among_far_ones_costs_what_it_visits():
    graph = gg.generate("grid", 0.02)
    found = gg.shortest_paths(graph, 20_000, "cpu", target=[0, 20_001, graph.num_vertices - 1])
    assert found.nearest_target == 20_001 and found.stats["edges_scanned"] < 100
    assert len(found.reached_table()) == found.num_reached and "reached" not in vars(found)
    found.to_frame(reached_only=True)
    assert "host_labels" not in vars(graph)


def test_a_tuple_that_is_a_label_stays_one():
    graph = nx.Graph([(0, 1), (1, 2), (2, (1, 2))])
    assert gg.shortest_paths(graph, 0, target=(1, 2)).nearest_target == (1, 2)
    assert gg.shortest_paths(graph, 0, target=[1, 2]).nearest_target == 1
    with pytest.raises(gg.InputError, match="targets is empty"):
        gg.shortest_paths(graph, 0, target=[])


@pytest.mark.parametrize("cutoff", [3 * 10**5, 3 * 10**6])
@pytest.mark.parametrize("sources", [[5], [5, 9]])
def test_the_reached_rows_are_those_of_the_whole_table(tier, device, sources, cutoff):
    found = gg.shortest_paths(random_graph(0), sources, device, cutoff=cutoff)
    reached, whole = found.to_frame("polars", reached_only=True), found.to_frame("polars")
    assert reached.rows() == whole.filter(found.reached).rows() and reached.columns == whole.columns


@pytest.mark.parametrize("cutoff", [None, 0, 4])
@pytest.mark.parametrize("directed", [False, True])
def test_all_pairs_within_a_radius(tier, monkeypatch, directed, cutoff):
    monkeypatch.setattr(shortest_paths, "_BALL_CELLS", 50)
    for graph in (
        weighted := random_graph(0, low=0, high=4, directed=directed),
        weighted.with_edges(weighted.u, weighted.v, None),
    ):
        theirs = dijkstra(scipy_matrix(graph), directed, limit=math.inf if cutoff is None else cutoff)
        for rows, columns in [(None, None), ([7, 2, 7], [2, 7, 7, 250]), ([], None)]:
            wanted = theirs[slice(None) if rows is None else rows][:, slice(None) if columns is None else columns]
            ours = gg.distance_matrix(graph, rows, columns, cutoff=cutoff, sparse=True).tocoo()
            dense = np.full(ours.shape, math.inf)
            dense[ours.row, ours.col] = ours.data
            assert np.array_equal(dense, wanted) and ours.nnz == np.isfinite(wanted).sum()


def test_sparse_distances_are_never_rounded_or_lost(tier):
    assert gg.distance_matrix(([0], [1], [2**53 + 1]), None, sparse=True)[0, 1] == 2**53 + 1
    with pytest.raises(gg.DistanceOverflowError):
        gg.distance_matrix(([0, 1], [1, 2], [2**62, 2**62]), None, sparse=True)


@pytest.mark.parametrize("seed", range(4))
def test_the_steiner_tree_weighs_what_networkx_finds(tier, device, seed):
    graph = gg.largest_component(random_graph(seed, m=600))
    terminals = graph.labels[:: 10 + 30 * seed].tolist()
    simple = nx.Graph()
    simple.add_weighted_edges_from(sorted(zip(*graph.columns().values(), strict=True), key=lambda edge: -edge[2]))
    # NetworkX 3.5's Mehlhorn counts a path's edges and not their weights. With no ties, Kou's tree is the same one.
    method = "kou" if nx.__version__.startswith("3.5") else "mehlhorn"
    theirs = nx.approximation.steiner_tree(simple, terminals, method=method)
    tree = gg.steiner_tree(graph, terminals, device)
    assert tree.total_weight == theirs.size("weight") and tree.graph.labels.tolist() == sorted(theirs) and tree.verify()


def test_the_steiner_tree_is_within_twice_the_best_and_the_same_on_each_device(device):
    for seed in range(15):
        graph = gg.largest_component(random_graph(seed, n=9, m=20, low=0, high=4, directed=True))
        labels = graph.labels.tolist()
        terminals, others = labels[:4], labels[4:]
        subsets = itertools.chain.from_iterable(itertools.combinations(others, size) for size in range(len(others) + 1))
        whole = nx.MultiGraph()
        whole.add_weighted_edges_from(zip(*graph.columns().values(), strict=True))
        parts = filter(nx.is_connected, (whole.subgraph([*terminals, *subset]) for subset in subsets))
        best = min(nx.minimum_spanning_tree(part).size("weight") for part in parts)
        tree = gg.steiner_tree(graph, terminals, device)
        assert best <= tree.total_weight <= 2 * best and tree.verify()
        assert tree.edge_ids.tolist() == gg.steiner_tree(graph, terminals, "cpu").edge_ids.tolist()


def test_terminals_apart_get_a_tree_each():
    graph = gg.Graph.from_edges(list("abcx"), list("bcxy"), [1, 2, math.inf, 4])
    with pytest.warns(gg.GraphWarning, match="2 components.*no path joins 'a' and 'y'"):
        tree = gg.steiner_tree(graph, ["a", "c", "y"])
    assert (tree.edge_ids.tolist(), tree.num_components, tree.graph.labels.tolist()) == ([0, 1], 2, list("abcy"))
    assert tree.verify() and gg.steiner_tree(graph, "a").total_weight == 0


def test_a_steiner_tree_stays_on_the_gpu(gpu):
    tree = gg.steiner_tree(gg.Graph.from_edges([0, 1, 1], [1, 2, 3]).to_device(), [0, 3])
    assert tree.edge_ids.get().tolist() == [0, 2] and tree.graph.on_device and tree.total_weight == 2 and tree.verify()


@pytest.mark.parametrize(
    ("edge_ids", "fault"), [([0, 1, 2], "cycle"), ([0, 3], "no terminal"), ([], "2 groups"), ([1, 2], "weigh")]
)
def test_verify_rejects_a_wrong_steiner_tree(edge_ids, fault):
    tree = gg.steiner_tree([(0, 1, 1), (1, 2, 1), (0, 2, 1), (1, 3, 1)], [0, 1])
    assert tree.total_weight == 1
    tree.edge_ids = np.array(edge_ids, np.int64)
    with pytest.raises(gg.VerificationError, match=fault):
        tree.verify()


@pytest.mark.parametrize(
    ("weights", "terminals", "error"),
    [
        ([1, -1], [0, 2], "negative"),
        ([1, 1], [], "at least one"),
        ([1, 1], [9], "no vertex 9"),
        ([1e308, 1e308], [0, 2], "overflows"),
    ],
)
def test_steiner_refusals(weights, terminals, error):
    with pytest.raises(gg.InputError, match=error):
        gg.steiner_tree(([0, 1], [1, 2], weights), terminals)


def test_the_commands(cli, cli_json, saved):
    path = saved("1 2 1 / 2 3 1 / 3 4 5 / 4 5 1")
    assert cli_json("sssp", path, "--source", 1, "--target", 5, "--target", "4,3", "--stop-at-target")["path"] == [
        1,
        2,
        3,
    ]
    out = cli("sssp", path, "--source", "1,5", "--cutoff", 1, "--reached-only", "-o", "-")[1]
    assert out == "vertex\tdistance\tpredecessor\tnearest_source\n1\t0\t\t1\n2\t1\t1\t1\n4\t1\t5\t5\n5\t0\t\t5\n"
    record = cli_json("steiner", path, "--terminals", "2,3", "--terminal-list", saved("id / 4", "list.txt"), "--verify")
    assert (record["total_weight"], record["terminals"], record["exact"]) == (6, 3, False)
    assert "--terminals A,B,C" in cli("steiner", ROOT / "examples" / "towns.csv")[2]
