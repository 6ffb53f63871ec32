"""Leiden against igraph and known optima, also where moves made together can swap or stall; and label propagation."""

import inspect
import random
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import gpugraph as gg
from gpugraph.generators.workloads import mesh_edges, planted_communities
from tests.support.graphs import LENGTH_KINDS, random_graph
from tests.support.optional import needs_installation, optional

nx, igraph, metrics = optional("networkx"), optional("igraph"), optional("sklearn.metrics")


@pytest.fixture(params=["one by one", "in turns"])
def sweeps(request, monkeypatch, tiny_spans):
    """Each way of sweeping, whatever the graph's size."""
    monkeypatch.setattr("gpugraph.cpu.leiden.ONE_BY_ONE_ARCS", 0 if request.param == "in turns" else 2**62)


def igraphs_modularity(graph, resolution=1.0):
    oracle, found = graph.with_edges(graph.u, graph.v, graph.w, directed=False).to_igraph(), []
    weights = None if graph.w is None else "weight"
    for seed in range(3):
        random.seed(seed)
        labels = oracle.community_leiden("modularity", weights, resolution, n_iterations=2).membership
        found.append(oracle.modularity(labels, weights, resolution))
    return np.median(found)


def ring_of_cliques(count, size=6):
    u, v = np.triu_indices(size, 1)
    starts = size * np.arange(count)
    return np.r_[(starts[:, None] + u).ravel(), starts], np.r_[(starts[:, None] + v).ravel(), np.roll(starts, 1) + 1]


def wide_weights(count):
    return 10 ** np.random.default_rng(0).uniform(-10, 10, count)


SHAPES = {
    "star": lambda m: (np.zeros(m, int), np.arange(1, m + 1)),
    "path": lambda m: (np.arange(m), np.arange(1, m + 1)),
    "rising path": lambda m: (np.arange(m), np.arange(1, m + 1), np.arange(1, m + 1)),
    "pairs": lambda m: (np.arange(m), np.arange(m) + m),
    "grid": lambda m: mesh_edges(int((m / 2) ** 0.5), int((m / 2) ** 0.5)),
    "complete": lambda m: np.triu_indices(int((2 * m) ** 0.5), 1),
    "bipartite": lambda m: (np.arange(m) // 100, m + np.arange(m) % 100),
    "ring of cliques": lambda m: ring_of_cliques(m // 16),
    "equal weights": lambda m: (*(ends := ring_of_cliques(m // 16)), np.full(len(ends[0]), 0.1)),
    "wide weights": lambda m: (*(ends := mesh_edges(m // 200, 100)), wide_weights(len(ends[0]))),
}


@pytest.mark.parametrize("edges", [10_000, 100_000])
@pytest.mark.parametrize("shape", SHAPES)
def test_an_awkward_shape_neither_swaps_nor_stalls(shape, edges, sweeps):
    graph = gg.Graph.from_edges(*SHAPES[shape](edges))
    found = gg.communities(graph)
    # On a rising path igraph takes a minute. Any path can be cut to within this of 1.
    best = 1 - 2 / edges**0.5 if "path" in shape else igraphs_modularity(graph)
    assert found.verify() and found.modularity >= 0.995 * best - 1e-3
    assert found.stats["levels"] <= 20 and found.stats["sweeps"] <= 200 * found.iterations
    assert shape not in ("star", "complete") or found.count == 1


@pytest.mark.parametrize("weights", ["none", "all zero", "zeros", "above 2^53", "heavy tail", "float32", "subnormal"])
def test_the_modularity_is_networkxs_and_the_labels_repeat(weights, sweeps):
    for seed in range(12):
        graph, resolution = random_graph(seed, LENGTH_KINDS[weights], directed=seed % 2), [1, 0.5, 3][seed % 3]
        with gg.use_threads(1):
            found = gg.communities(graph, resolution=resolution, seed=seed)
        oracle = nx.MultiGraph(graph.with_edges(graph.u, graph.v, graph.w, directed=False).to_networkx())
        groups = [np.flatnonzero(found.labels == label).tolist() for label in range(found.count)]
        assert found.verify() and all(nx.is_connected(oracle.subgraph(group)) for group in groups)
        expected = (
            nx.community.modularity(oracle, groups, resolution=resolution) if graph.weights_or_ones().any() else 0
        )
        assert found.modularity == pytest.approx(expected, abs=1e-12)
        with gg.use_threads(5):
            other = graph.subgraph(np.random.default_rng(seed).permutation(graph.num_edges)).reverse()
            again = gg.communities(other, resolution=resolution, seed=seed)
        assert np.array_equal(again.labels, found.labels) and again.modularity == found.modularity


@pytest.mark.parametrize(
    "name", ["snap/CA-GrQc.txt", "snap/wiki-Vote.txt.gz", "snap/p2p-Gnutella08.txt.gz", "metis/lesmis.graph"]
)
def test_a_real_graph_is_divided_as_well_as_igraph_does(public_graph, name):
    graph = gg.read(public_graph(name))
    assert np.median([gg.communities(graph, seed=seed).modularity for seed in range(3)]) >= 0.995 * igraphs_modularity(
        graph
    )


def test_the_karate_clubs_published_optimum():
    found = gg.communities(gg.as_graph(nx.karate_club_graph(), weight="none"), iterations=5)
    assert round(found.modularity, 4) == 0.4198 and sorted(found.sizes) == [5, 6, 11, 12] and found.iterations == 5


def test_planted_communities_are_recovered():
    u, v, truth = planted_communities(np.random.default_rng(1), 5000, 54_000)
    graph = gg.Graph.from_edges(u, v, num_vertices=5000)
    assert metrics.adjusted_rand_score(truth, gg.communities(graph).labels) > 0.95
    assert np.mean(truth[u] != truth[v]) == pytest.approx(0.3, abs=0.03)


def test_resolution_and_seed_have_their_effects():
    graph = gg.generate("youtube", vertices=3000)
    counts = [gg.communities(graph, resolution=each).count for each in (0, 0.5, 4, 1e12)]
    assert counts == sorted(counts) and (counts[0], counts[-1]) == (1, 3000)
    assert not np.array_equal(gg.communities(graph, seed=1).labels, gg.communities(graph).labels)


def test_a_clique_twenty_orders_lighter_is_still_a_community():
    u, v = ring_of_cliques(4)
    found = gg.communities((u[:60], v[:60], np.repeat([1e10, 1e10, 1e-10, 1e-300], 15)))
    assert found.sizes.tolist() == [6] * 4 and found.verify()


def propagated_by_hand(graph, rounds):
    edges = {
        (a, b) if graph.directed else (min(a, b), max(a, b)) for a, b in zip(graph.u, graph.v, strict=True) if a != b
    }
    labels = list(range(graph.num_vertices))
    for _ in range(rounds):
        votes = [Counter() for _ in labels]
        for a, b in edges:
            votes[a][labels[b]] += 1
            votes[b][labels[a]] += 1
        labels = [
            min(each, key=lambda label: (-each[label], label), default=own)
            for each, own in zip(votes, labels, strict=True)
        ]
    return labels


def test_label_propagation_follows_its_definition(tiny_spans):
    for seed in range(20):
        graph = random_graph(seed, LENGTH_KINDS["zeros"], directed=seed % 2)
        found = gg.communities(graph, method="label-propagation", iterations=1 + seed % 4)
        assert found.propagated.tolist() == propagated_by_hand(graph, 1 + seed % 4) and found.verify()


@pytest.mark.parametrize("kind", ["directed", "undirected"])
def test_label_propagation_gives_graphalytics_output(public_graph, cli, kind):
    options = "--method", "label-propagation", "--iterations", 2, f"--{kind}", "--verify", "-o", "-"
    rows = [
        row.split()
        for row in cli("communities", public_graph(f"graphalytics/example-{kind}.e"), *options)[1].splitlines()
    ]
    assert [f"{row[0]} {row[2]}" for row in rows[1:]] == public_graph(
        f"graphalytics/example-{kind}-CDLP"
    ).read_text().splitlines()


def test_verify_finds_each_kind_of_fault():
    graph = gg.Graph.from_edges([0, 2, 4], [1, 3, 5])
    found, voted = gg.communities(graph), gg.communities(graph, method="label-propagation")
    for wrong, message in [
        (replace(found, modularity=found.modularity + 1e-6), "modularity"),
        (replace(found, sizes=found.sizes + 1), "sizes"),
        (replace(found, labels=found.labels[::-1]), "numbered"),
        (replace(found, labels=np.array([0, 0, 1, 1, 0, 0]), sizes=np.array([4, 2]), modularity=4 / 9), "4 is cut off"),
        (replace(voted, propagated=voted.propagated[::-1]), "again"),
    ]:
        with pytest.raises(gg.VerificationError, match=message):
            wrong.verify()


@pytest.mark.parametrize(
    ("weights", "options", "message"),
    [
        ([1, -1], {}, r"edge 1 \(1 to 2\) has the negative weight"),
        ([1, np.inf], {}, r"edge 1 \(1 to 2\) weighs inf"),
        (None, {"resolution": -1}, "0 or more"),
        (None, {"iterations": 0}, "1 or more"),
        (None, {"seed": 0.5}, "whole number"),
        (None, {"method": "louvain"}, "leiden"),
    ],
)
def test_bad_input_is_named(weights, options, message):
    with pytest.raises(gg.InputError, match=message):
        gg.communities(gg.Graph.from_edges([0, 1], [1, 2], weights), **options)


def test_the_command_shows_the_largest_communities(cli_json, saved):
    record = cli_json("communities", saved("a b / x y / y z / x z"), "--top", 1, "--verify")
    assert record["top"] == [{"community": 1, "size": 3, "first_vertex": "x"}]
    assert (record["communities"], record["modularity"]) == (2, 0.375)


@needs_installation()
def test_the_networkx_backend_finds_communities():
    find, graph = getattr(nx.community, "leiden_communities", None), nx.ring_of_cliques(6, 5)
    if find is None:
        pytest.skip("this NetworkX has no Leiden")
    has_metrics = "metric" in inspect.signature(find).parameters
    options = {"backend": "gpugraph", "seed": 1} | ({"metric": "modularity"} if has_metrics else {})
    assert find(graph, **options) == [set(range(start, start + 5)) for start in range(0, 30, 5)]
    assert len(find(nx.path_graph(200), max_level=1, **options)) > len(find(nx.path_graph(200), **options))
    if has_metrics:
        with pytest.raises(NotImplementedError):
            find(graph, backend="gpugraph")
