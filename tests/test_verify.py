"""Each checker passes right answers, and catches planted wrong ones with no reference to help it."""

import pickle
import re
from copy import copy
from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pytest
from scipy.sparse import coo_array, csgraph

import gpugraph as gg
from gpugraph import paths
from gpugraph.compare import contenders
from gpugraph.cpu import filtering
from gpugraph.jobs import job_named
from gpugraph.mst import spanning_forest
from gpugraph.verify import references
from tests.support import oracles
from tests.support.graphs import LENGTH_KINDS, WEIGHT_KINDS, from_rows, random_graph
from tests.support.paths import ROOT

pytestmark = pytest.mark.usefixtures("tier")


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
    assert not passes(forest)
    assert not any(passes(claimed(graph, ids)) for ids in ([1, 0], [-2, 1], [0, 2], [0, 10**12], [-3, 1]))


@pytest.mark.parametrize("kind", WEIGHT_KINDS)
def test_what_a_forest_says_of_its_trees_is_checked(kind):
    for seed in range(4):
        graph = random_graph(seed, WEIGHT_KINDS[kind])
        forest = gg.minimum_spanning_tree(graph)
        assert passes(forest)
        weights, trees = forest.component_weights.copy(), forest.components
        weights[-1] = 3 if weights[-1] == 2 else 2
        for wrong in (
            {"component_weights": weights},
            {"component_weights": forest.component_weights[:-1]},
            {"components": replace(trees, sizes=trees.sizes + 1)},
            {"components": replace(trees, labels=trees.labels + 1)},
        ):
            vars(forged := copy(forest)).update(wrong)
            assert not passes(forged)


@pytest.mark.parametrize("maximum", [False, True])
@pytest.mark.parametrize("kind", ["none", "ties", "uint64", "signed zeros"])
@pytest.mark.filterwarnings("ignore:edges tie", "ignore:there are only")
def test_trees_and_clusters_are_checked_against_the_input(kind, maximum):
    for seed in range(4):
        graph = random_graph(seed, WEIGHT_KINDS[kind], most_vertices=40)
        for forest in (gg.stream_spanning_tree(graph, maximum=maximum), spanning_forest(graph, maximum)):
            k = forest.num_components + 2
            cuts = [forest.clusters(k), forest.clusters(k, split_ties=True), forest.clusters(threshold=0)]
            old_cuts = [replace(each, _origin=each._origin._replace(cut=None)) for each in cuts]
            for found in pickle.loads(pickle.dumps([forest.components, *cuts, *old_cuts])):
                assert found.verify(graph) == found.verify() == ["independent union-find", "dfs"]


def test_clusters_of_another_input_are_caught():
    found = gg.stream_spanning_tree(from_rows("0 1 1, 1 2 5, 2 3 1, 0 3 7")).clusters(2)
    assert passes(found, from_rows("0 1 1, 1 2 5, 2 3 1, 0 3 6"))
    for other in ("0 1 1, 1 2 5, 2 3 1, 0 3 1", "0 1 2, 1 2 5, 2 3 1, 0 3 7"):
        assert not passes(found, from_rows(other))
    tied = gg.minimum_spanning_tree(from_rows("0 1 1, 1 2 1")).clusters(2, split_ties=True)
    assert passes(tied) and not passes(replace(tied, labels=np.array([0, 1, 1]), sizes=np.array([1, 2])))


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
        assert not passes(replace(found, reached=arrays["distances"] != far, **arrays))


def test_every_cell_of_a_result_of_paths_is_checked():
    """Each has one right value: distances of unreached vertices, an isolated source, and predecessors that tie."""
    text = "0 1 1, 0 2 1, 1 3 1, 2 3 1, 3 4 0, 3 5 0, 4 6 0, 5 6 0, 4 5 0, 2 2 0, 0 9 0, 9 1 1, 7 7 1, 8 8 1"
    for weight_type in (int, float):
        rows = from_rows(text)
        found = gg.shortest_paths(rows.with_edges(rows.u, rows.v, rows.w.astype(weight_type)), [0, 7])
        assert passes(found)
        choices = {"distances": [-1, 0, 1, 2, found.distances[8]], "reached": [0, 1], "predecessors": range(-2, 12)}
        for name, values in choices.items():
            for vertex, value in product(range(10), values):
                changed = getattr(found, name).copy()
                changed[vertex] = value
                is_right = changed[vertex] == getattr(found, name)[vertex]
                assert passes(replace(found, **{name: changed})) == is_right, (name, vertex, value)
        forgotten = {"reached": found.reached & (np.arange(10) != 7), "distances": found.distances.copy()}
        forgotten["distances"][7] = found.distances[8]
        assert not passes(replace(found, **forgotten))


@pytest.mark.parametrize("most_interpreted", [0, 10**6])
def test_the_references_agree_with_networkx(monkeypatch, most_interpreted):
    monkeypatch.setattr(references, "MAX_INTERPRETED", most_interpreted)
    for seed, kind in enumerate(["zeros", "above 2^53", "absorbed", "none"] * 2):
        graph = random_graph(seed, LENGTH_KINDS[kind], directed=seed > 3)
        assert references.kruskal(graph, seed > 3).tolist() == oracles.forest_ids(graph, seed > 3)
        distances = references.dijkstra(graph, np.array([0])).tolist()
        assert {x: d for x, d in enumerate(distances) if d not in (2**63, np.inf)} == oracles.distances(graph, [0])
        expected = csgraph.connected_components(
            coo_array((np.ones(len(graph.u)), (graph.u, graph.v)), (graph.num_vertices,) * 2), False
        )
        assert references.depth_first_search(graph).tolist() == expected[1].tolist()


def test_the_checks_import_no_solver():
    """But for the one that proposes the forest of a pruned graph."""
    imported = {
        name
        for path in (ROOT / "gpugraph" / "verify").glob("*.py")
        for name in re.findall(r"from gpugraph\.((?:cpu|gpu|vectorised)\S*) import", path.read_text())
    }
    assert imported == {"cpu.primitives.intrinsics", "cpu.primitives.jit", "cpu.filtering"}


@pytest.mark.parametrize("tier", ["compiled"], indirect=True)
def test_an_edge_dropped_from_the_adjacency_is_caught():
    graph = from_rows("0 2 5, 0 1 1, 1 2 1")
    graph.derived("searcher", lambda: paths.searcher_on_cpu(graph.subgraph(np.array([0, 1]))))
    found = gg.shortest_paths(graph, 0)
    assert found.distance_to(2) == 5 and not passes(found)


def test_the_reference_runs_on_large_graphs_only_if_asked(cli_json, saved, monkeypatch):
    monkeypatch.setattr("gpugraph.verify.whole.REFERENCE_MAX_EDGES", 1)
    files = saved("0 1 2", "a.txt"), saved("1 2 3", "b.txt")
    assert cli_json("mst", *files, "--verify")["checks"] == ["certificate"]
    assert cli_json("mst", *files, "--reference")["checks"] == ["certificate", "kruskal"]


@pytest.mark.parametrize("tier", ["compiled"], indirect=True)
def test_compare_catches_a_lone_wrong_contender(monkeypatch):
    monkeypatch.setattr(filtering, "filtered_forest", lambda *_: (np.array([0, 2]), {}))
    with pytest.raises(gg.VerificationError):
        contenders.reference_answer(job_named("forest"), from_rows("0 1 2, 1 2 1, 0 2 3"), 0)


def test_a_result_with_a_shortened_array_fails_its_check():
    rng = np.random.default_rng(0)
    graph, x = gg.as_graph(tuple(rng.integers(1, 30, (3, 40)))), rng.random((40, 2))
    jobs = gg.minimum_spanning_tree, gg.connected_components, gg.pagerank, gg.triangles, gg.core_numbers, gg.bridges
    results = [job(graph) for job in (*jobs, gg.betweenness, gg.communities)]
    results += [gg.shortest_paths(graph, graph.label_of(0)), gg.nearest_neighbors(x, 3), gg.deduplicate(x, 0.1)]
    results += [
        gg.communities(graph, method="label-propagation"),
        gg.pagerank(graph, personalization=[graph.label_of(0)]),
    ]
    for found in [*results, gg.hdbscan(x)]:
        for name, array in list(vars(found).items()):
            is_checked = name not in ("_rows", "stabilities", "condensed_tree")
            if is_checked and isinstance(array, np.ndarray) and len(array):
                vars(shortened := copy(found))[name] = array[:-1]
                with pytest.raises(gg.VerificationError):
                    shortened.verify()
