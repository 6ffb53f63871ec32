"""Each measure against NetworkX and igraph, on graphs with loops, parallel edges and isolated vertices."""

import math
from collections import Counter

import numpy as np
import pytest

import gpugraph as gg
from gpugraph._runtime.tiers import forced
from gpugraph.cpu import hop_counts
from gpugraph.cpu.csr import build_csr
from gpugraph.cpu.float_sums import sums_of_lists
from gpugraph.gpu import sources
from tests.support.graphs import LENGTH_KINDS, random_graph
from tests.support.optional import optional

nx, igraph = optional("networkx"), optional("igraph")
pytestmark = pytest.mark.usefixtures("tiny_spans")
EMPTY = [gg.Graph.from_edges([], [], num_vertices=n, directed=way) for n in (0, 1, 3) for way in (False, True)]


def graphs(weights="none", count=24):
    return [random_graph(seed, LENGTH_KINDS[weights], directed=seed % 2 == 1) for seed in range(count)] + EMPTY


def simple(graph, directed=False):
    return graph.simplify(directed=directed).to_networkx()


def in_order(by_node):
    return [by_node[node] for node in sorted(by_node)]


@pytest.fixture(params=["vectorised", "compiled", pytest.param("gpu", marks=pytest.mark.gpu)])
def where(request, monkeypatch):
    """The device, with the CPU in each tier."""
    if request.param == "gpu":
        return request.getfixturevalue("gpu")
    monkeypatch.setattr("gpugraph._runtime.tiers.process_tier", request.param)
    return "cpu"


@pytest.mark.parametrize("weights", ["none", "zeros", "int32", "float32", "subnormal", "heavy tail"])
def test_pagerank_is_networkxs(tier, weights):
    for seed, graph in enumerate(graphs(weights, 12)):
        jumps = {0: 2, graph.num_vertices - 1: 0.5} if seed % 3 == 0 and graph.num_vertices else None
        found = gg.pagerank(graph, personalization=jumps, damping=0.8)
        expected = nx.pagerank(graph.to_networkx(), 0.8, jumps, max_iter=500, tol=1e-15)
        assert np.abs(found.scores - in_order(expected)).sum() <= 1e-10 and found.verify()


@pytest.mark.parametrize("weights", ["none", "zeros", "above 2^53", "float32", "subnormal", "equal"])
def test_pagerank_has_the_same_bits_everywhere(where, weights, monkeypatch):
    for seed, graph in enumerate(graphs(weights, 6)):
        options = {"iterations": 4} if seed else {"personalization": 0, "tolerance": 1e-3}
        shuffled = graph.subgraph(np.random.default_rng(seed).permutation(graph.num_edges))
        with gg.use_threads(1 + seed):
            found = gg.pagerank(shuffled, device=where, **options)
        with forced("vectorised"):
            expected = gg.pagerank(graph, device="cpu", **options)
        assert found.scores.tobytes() == expected.scores.tobytes() and found.iterations == expected.iterations
        assert found.verify()


def test_the_sums_of_weights_are_correctly_rounded():
    rng = np.random.default_rng(0)
    tails = rng.integers(0, 3000, 20_000, np.int32)
    for weights in (
        rng.random(20_000) * 10.0 ** rng.integers(-300, 300, 20_000),
        2.0 ** -rng.choice([0, 53, 54, 106], 20_000),
    ):
        sums = sums_of_lists(build_csr(tails, tails, weights, 3001, True))
        assert sums.tolist() == [math.fsum(weights[tails == vertex]) for vertex in range(3001)]


def test_triangles_are_networkxs(where):
    for graph in graphs(count=12):
        found, oracle = gg.triangles(graph, device=where), simple(graph)
        assert found.per_vertex.tolist() == in_order(nx.triangles(oracle)) and found.per_vertex.dtype == np.int64
        assert found.clustering.tolist() == in_order(nx.clustering(oracle))
        assert found.count == sum(nx.triangles(oracle).values()) // 3 and found.transitivity == nx.transitivity(oracle)
        assert found.average_clustering == math.fsum(found.clustering) / max(len(oracle), 1) and found.verify()


def test_directed_clustering_counts_the_arcs_among_the_neighbours(where):
    for graph in graphs(count=12):
        found, both_ways = gg.triangles(graph, directed=True, device=where), simple(graph)
        arcs = simple(graph, graph.directed).to_directed()
        expected = [
            arcs.subgraph(near).size() / max(len(near) * (len(near) - 1), 1) for near in in_order(both_ways.adj)
        ]
        assert found.clustering.tolist() == expected and found.verify()
        assert found.count == gg.triangles(graph, device="cpu").count


def test_core_numbers_are_networkxs(where):
    for graph in graphs(count=12):
        found, oracle = gg.core_numbers(graph, device=where), simple(graph)
        assert found.cores.tolist() == in_order(nx.core_number(oracle)) and found.verify()
        assert found.k_core(2).host_labels.tolist() == sorted(nx.k_core(oracle, 2))
        assert not found.k_core(10**30).num_vertices


def test_strong_components_are_networkxs():
    for graph in graphs(count=60):
        found = gg.strong_components(graph)
        expected = sorted(map(sorted, nx.strongly_connected_components(graph.to_networkx().to_directed())))
        assert [np.flatnonzero(found.labels == label).tolist() for label in range(found.count)] == expected
        assert found.sizes.tolist() == list(map(len, expected)) and found.verify()


def expected_bridges(graph):
    ends, oracle = list(zip(graph.u.tolist(), graph.v.tolist(), strict=True)), simple(graph)
    lanes = Counter(pair if graph.directed else tuple(sorted(pair)) for pair in ends)
    single = [(a, b) for a, b in nx.bridges(oracle) if lanes[a, b] <= 1 and lanes[b, a] <= 1]
    return sorted(min(ends.index(pair) for pair in ((a, b), (b, a)) if pair in ends) for a, b in single)


def test_bridges_and_cut_vertices_are_networkxs():
    for graph in graphs("int32", 100):
        found = gg.bridges(graph)
        assert found.edge_ids.tolist() == expected_bridges(graph) == found.input_edge_ids.tolist()
        assert found.cut_vertices.tolist() == sorted(nx.articulation_points(simple(graph))) and found.verify()
        assert graph.directed or found.edge_ids.tolist() == sorted(graph.to_igraph().bridges())


def symmetric_graphs():
    """Their vertices look alike, so the bounds achieve little."""
    made = [igraph.Graph.Ring(701), igraph.Graph.Lattice([21, 23]), igraph.Graph.Full(40)]
    made += [igraph.Graph.Lattice([2] * 9, circular=False)]  # a hypercube
    made += [nx.random_regular_graph(3, 900, seed=1), nx.disjoint_union_all(map(nx.cycle_graph, range(90, 99)))]
    return list(map(gg.as_graph, made))


@pytest.mark.parametrize("shared_levels", [0, 10**6])
def test_the_diameter_is_igraphs(monkeypatch, shared_levels):
    monkeypatch.setattr(hop_counts, "MAX_SHARED_LEVELS", shared_levels)
    for graph in graphs(count=60) + symmetric_graphs():
        oracle = graph.to_igraph()
        found, expected = gg.diameter(graph), oracle.diameter(directed=False) if graph.num_vertices else 0
        assert found.diameter == found.upper_bound == expected and found.verify()
        assert not graph.num_vertices or oracle.distances(*found.ends, mode="all") == [[expected]]
        hasty = gg.diameter(graph, max_searches=1)
        assert hasty.diameter <= expected <= hasty.upper_bound and hasty.verify()


@pytest.mark.parametrize("shared_levels", [0, 10**6])
def test_the_effective_diameter_follows_from_igraphs_distances(monkeypatch, shared_levels):
    monkeypatch.setattr(hop_counts, "MAX_SHARED_LEVELS", shared_levels)
    for graph in graphs(count=10)[:10] + symmetric_graphs():
        hops = np.array(graph.to_igraph().distances(mode="all"))
        within = np.bincount(hops[hops < np.inf].astype(int)).cumsum()
        table = gg.describe(graph)
        assert table.effective_diameter == pytest.approx(np.interp(0.9 * within[-1], within, range(len(within))))
        assert table.verify()


@pytest.mark.parametrize("weights", ["none", "equal", "int32", "float32", "ties"])
def test_betweenness_is_networkxs(weights):
    for graph in graphs("zeros" if weights == "ties" else weights, 10):
        if weights == "ties" and graph.num_edges:
            graph = graph.with_edges(graph.u, graph.v, graph.w + 1)
        expected = nx.betweenness_centrality(simple(graph, graph.directed), weight="weight")
        assert (found := gg.betweenness(graph)).scores.tolist() == pytest.approx(in_order(expected), rel=1e-12)
        assert found.is_exact and found.verify()


def test_sampled_betweenness_sums_its_sources():
    for graph in (each for each in graphs(count=8) if each.num_vertices > 5):
        found, n = gg.betweenness(graph, samples=5, seed=3), graph.num_vertices
        oracle = simple(graph, graph.directed).to_directed()
        sums = nx.betweenness_centrality_subset(oracle, found.sources.tolist(), list(oracle))
        expected = [sums[vertex] / (5 - (vertex in found.sources)) / (n - 2) for vertex in range(n)]
        assert found.scores.tolist() == pytest.approx(expected) and found.verify()
        assert found.sources.tolist() != gg.betweenness(graph, samples=5, seed=4).sources.tolist()


@pytest.mark.parametrize("directed", [False, True])
def test_triangles_of_lists_that_span_several_of_a_gpus_tiles(gpu, recompiled, monkeypatch, directed):
    """The tiles are shrunk, since a list longer than a real one needs a graph of a million edges."""
    source_of = sources.source_of
    assert "TILE_ARCS = 512" in source_of("triangles")
    monkeypatch.setattr(sources, "source_of", lambda name: source_of(name).replace("TILE_ARCS = 512", "TILE_ARCS = 8"))
    graph = gg.Graph.from_edges(*np.random.default_rng(0).integers(0, 70, (2, 2500)), directed=directed)
    found = gg.triangles(graph, directed=directed, device=gpu)
    assert found.per_vertex.tolist() == in_order(nx.triangles(simple(graph))) and found.verify()
