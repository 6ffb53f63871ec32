"""Single linkage, bottlenecks and paths, against SciPy, scikit-learn and NetworkX."""

import itertools
import math
import pickle

import numpy as np
import pytest
from scipy.cluster import hierarchy
from scipy.spatial.distance import pdist, squareform

import gpugraph as gg
from gpugraph.errors import collected_notices
from tests.support.graphs import WEIGHT_KINDS, from_rows, random_graph
from tests.support.optional import optional

nx = optional("networkx")
Figure = optional("matplotlib.figure").Figure
AgglomerativeClustering = optional("sklearn.cluster").AgglomerativeClustering

pytestmark = pytest.mark.usefixtures("tier")


def complete(distances):
    return gg.Graph.from_edges(*np.triu_indices(len(squareform(distances)), 1), distances)


def by_smallest_vertex(labels):
    first = {}
    return [first.setdefault(label, len(first)) for label in labels]


def forests_by_every_route(graph, maximum):
    chunks = [(graph.u[rows], graph.v[rows], graph.w[rows]) for rows in np.array_split(np.arange(graph.num_edges), 5)]
    whole = (gg.maximum_spanning_tree if maximum else gg.minimum_spanning_tree)(graph, "cpu")
    return whole, gg.stream_spanning_tree(chunks, maximum=maximum, device="cpu"), pickle.loads(pickle.dumps(whole))


@pytest.mark.parametrize("maximum", [False, True])
def test_points_give_scipys_linkage_and_both_libraries_clusters(maximum):
    points = np.random.default_rng(0).normal(size=(70, 3))
    distances = pdist(points)
    expected, sign = hierarchy.linkage(distances, "single"), -1 if maximum else 1
    heights = expected[:, 2] - (distances.min() if maximum else 0)
    for forest in forests_by_every_route(complete(sign * distances), maximum):
        assert np.array_equal(forest.linkage(), np.c_[expected[:, :2], heights, expected[:, 3]])
        for k in (1, 2, 7, 69):
            theirs = AgglomerativeClustering(k, linkage="single").fit_predict(points)
            assert forest.clusters(k=k).labels.tolist() == by_smallest_vertex(theirs)
        for threshold in (0, expected[40, 2], np.nextafter(expected[40, 2], 0), math.inf):
            theirs = hierarchy.fcluster(expected, threshold, "distance")
            assert forest.clusters(threshold=sign * threshold).labels.tolist() == by_smallest_vertex(theirs)
        pairs = np.triu_indices(70, 1)
        assert np.array_equal(forest.bottleneck(*pairs), sign * hierarchy.cophenet(expected))


@pytest.mark.parametrize("maximum", [False, True])
@pytest.mark.parametrize("dtype", [np.int64, np.uint64, np.float64])
def test_weights_that_differ_only_in_their_last_bits_merge_in_order(dtype, maximum):
    rng = np.random.default_rng(0)
    far_apart = np.array([-1e300, 0.5, 1e300]).view(np.int64)
    weights = (rng.choice(far_apart, 500) + rng.integers(0, 40, 500)).view(dtype)
    star = gg.Graph.from_edges(np.zeros(500, int), np.arange(1, 501), weights)
    with collected_notices():
        matrix = (gg.maximum_spanning_tree if maximum else gg.minimum_spanning_tree)(star, "cpu").linkage()
    expected = sorted(range(1, 501), key=lambda leaf: weights[leaf - 1].item(), reverse=maximum)
    assert [matrix[0, 1], *matrix[1:, 0]] == expected


def test_tied_edges_are_cut_as_fcluster_does_unless_asked():
    distances = np.random.default_rng(1).integers(1, 90, 40 * 39 // 2)
    forest, expected = gg.minimum_spanning_tree(complete(distances)), hierarchy.linkage(distances, "single")
    for k in range(1, 39):
        with collected_notices() as notices:
            found = forest.clusters(k=k)
        assert found.labels.tolist() == by_smallest_vertex(hierarchy.fcluster(expected, k, "maxclust"))
        assert bool(notices) == (found.count < k) and forest.clusters(k, split_ties=True).count == k
    assert gg.minimum_spanning_tree(from_rows("2 3 1, 0 1 1, 1 2 1")).clusters(2, split_ties=True).sizes.tolist() == [
        2,
        2,
    ]


@pytest.mark.parametrize("kind", WEIGHT_KINDS)
def test_any_forest_gives_a_valid_linkage_in_its_order_and_exact_bottlenecks(kind):
    for seed in range(8):
        graph, maximum = random_graph(seed, WEIGHT_KINDS[kind], most_vertices=40), seed % 2 == 1
        forest = (gg.maximum_spanning_tree if maximum else gg.minimum_spanning_tree)(graph, "cpu")
        n, tree, sign = graph.num_vertices, forest.to_networkx(), -1 if maximum else 1
        with collected_notices():
            matrix = forest.linkage()
        assert n == 1 or (hierarchy.is_valid_linkage(matrix) and hierarchy.is_monotonic(matrix))
        members = [{vertex} for vertex in range(n)]
        for first, second, _, size in matrix:
            members.append(members[int(first)] | members[int(second)])
            assert len(members[-1]) == size
        edges = sorted(zip(*(x.tolist() for x in forest.columns().values()), strict=True), key=lambda e: sign * e[2])
        for (a, b, _), (first, second) in zip(edges, matrix[:, :2].astype(int), strict=False):
            assert len({a, b} & members[first]) == len({a, b} & members[second]) == 1

        pairs, expected = list(itertools.product(range(0, n, 3), range(0, n, 2))), []
        for a, b in pairs:
            path = nx.shortest_path(tree, a, b) if nx.has_path(tree, a, b) else []
            weights = [tree.edges[step]["weight"] for step in itertools.pairwise(path)]
            expected.append((min if maximum else max)(weights, default=0) if path else sign * math.inf)
            assert (forest.path(a, b), forest.bottleneck(a, b)) == (path, expected[-1])
        assert forest.bottleneck(*np.array(pairs).T).tolist() == expected


def test_components_join_last_and_scipy_draws_the_result():
    forest = gg.minimum_spanning_tree(gg.Graph.from_edges([3, 0], [4, 2], [5, 1], num_vertices=5))
    with pytest.warns(gg.GraphWarning, match=r"last 3 clusters, so they merge at the height 10\.0"):
        matrix = forest.linkage()
    assert matrix.tolist() == [[0, 2, 1, 2], [3, 4, 5, 2], [1, 5, 10, 3], [6, 7, 10, 5]]
    assert len(hierarchy.dendrogram(matrix, ax=Figure().subplots())["leaves"]) == 5
    assert hierarchy.fcluster(forest.linkage(apart=math.inf), 1e99, "distance").max() == 3
    assert forest.clusters(k=3).count == forest.clusters(threshold=math.inf).count == 3
    with pytest.raises(gg.InputError, match="has 3 components"):
        forest.clusters(k=2)
    with pytest.raises(gg.InputError, match=r"at least the greatest height, 5\.0"):
        forest.linkage(apart=4)


def test_negative_weights_are_raised_to_start_at_zero():
    forest = gg.minimum_spanning_tree(from_rows("0 1 -3, 1 2 4"))
    with pytest.warns(gg.GraphWarning, match=r"its weight less -3,"):
        assert forest.linkage()[:, 2].tolist() == [0, 7]
    assert forest.clusters(threshold=-3).count == 2


def test_labels_types_and_mistakes(device):
    graph = gg.as_graph([("a", "b", 2**53), ("b", "c", 2**53 + 1), ("a", "c", 2**60), ("x", "y", 1)])
    forest = gg.minimum_spanning_tree(graph.to_device() if device == "gpu" else graph)
    assert forest.path("c", "a") == ["c", "b", "a"] and forest.bottleneck("a", ["b", "c"]).dtype == np.int64
    assert forest.bottleneck(["a", "a"], ["c", "y"]).tolist() == [2**53 + 1, math.inf]
    found = forest.clusters(threshold=2.0**53)
    assert found.labels.tolist() == [0, 0, 1, 2, 2] and found.graph.on_device == (device == "gpu") and found.verify()
    assert forest.clusters(k=2).subgraph(0).num_edges == 3 and forest.linkage(apart=2.0**60).shape == (4, 4)
    for call, message in [
        (forest.clusters, "either"),
        (lambda: forest.clusters(2, threshold=1), "either"),
        (lambda: forest.clusters(2.5), "whole number"),
        (lambda: forest.clusters(threshold=math.nan), "must be a number"),
        (lambda: forest.bottleneck(["a"], ["b", "c"]), "not 1 and 2"),
        (lambda: forest.path("a", "z"), "no vertex 'z'"),
    ]:
        with pytest.raises(gg.InputError, match=message):
            call()


def test_no_vertices():
    forest = gg.minimum_spanning_tree(gg.Graph.from_edges([], []))
    assert forest.linkage().shape == (0, 4) and forest.clusters(threshold=1).count == 0
    assert gg.largest_component(forest).num_vertices == len(forest.bottleneck([], [])) == 0


@pytest.mark.parametrize("first", [17 * 10**17, -(2**63), 2**63 - 101, 2**64 - 101])
def test_heights_are_differences_of_the_exact_weights(first):
    graph = gg.Graph.from_edges([0, 1, 2], [1, 2, 3], [first, first + 50, first + 100])
    assert gg.maximum_spanning_tree(graph).linkage()[:, 2].tolist() == [0, 50, 100]
    if first < 0:
        with pytest.warns(gg.GraphWarning, match=f"less {first},"):
            assert gg.minimum_spanning_tree(graph).linkage()[:, 2].tolist() == [0, 50, 100]
    extremes = gg.Graph.from_edges([0, 1], [1, 2], [-(2**63), 2**63 - 1])
    assert gg.maximum_spanning_tree(extremes).linkage()[:, 2].tolist() == [0, 2.0**64]
