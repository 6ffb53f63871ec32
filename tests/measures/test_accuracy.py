"""The promises of the measures hold at their extremes, and their checks agree with them."""

from dataclasses import replace
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

import gpugraph as gg


def two_cliques():
    """A walk seldom passes between them, so an error in their shares hardly moves."""
    return gg.as_graph(list(nx.barbell_graph(30, 0).edges))


def exact_pagerank(graph, damping):
    matrix = graph.to_scipy(symmetric=True).toarray()
    n = len(matrix)
    return np.linalg.solve(np.eye(n) - damping * (matrix / matrix.sum(axis=0)), np.full(n, (1 - damping) / n))


@pytest.mark.parametrize("damping", [0.85, 0.999])
def test_pageranks_check_takes_errors_within_the_tolerance_and_no_others(damping):
    found = gg.pagerank(two_cliques(), damping=damping, tolerance=1e-8)
    exact = exact_pagerank(found.graph, damping)
    assert np.abs(found.scores - exact).sum() <= found.tolerance == 1e-8 and found.verify()
    shift = np.repeat([1, -1], 30) * 1e-8 / 60
    assert replace(found, scores=exact + 0.9 * shift).verify()
    with pytest.raises(gg.VerificationError, match="add up to at least"):
        replace(found, scores=exact + 1.1 * shift).verify()


def test_a_stars_pagerank_is_within_what_is_promised():
    n = 200_000
    found = gg.pagerank((np.zeros(n, int), np.arange(1, n + 1)), tolerance=1e-13)
    hub = (0.85 + 0.15 / (n + 1)) / 1.85
    assert abs(found.scores[0] - hub) + np.abs(found.scores[1:] - (1 - hub) / n).sum() <= found.tolerance < 1e-11
    assert found.verify()


def test_a_tolerance_that_cannot_be_met_is_not_reported_as_met():
    with pytest.warns(gg.GraphWarning, match="rounding allows a tolerance of only"):
        found = gg.pagerank(two_cliques(), tolerance=1e-300)
    assert np.abs(found.scores - exact_pagerank(found.graph, 0.85)).sum() <= found.tolerance < 1e-13
    assert found.verify()


def test_a_seed_may_be_given_twice():
    graph = two_cliques()
    assert np.array_equal(*(gg.pagerank(graph, personalization=seeds).scores for seeds in ([1, 40, 1], [1, 40])))


def test_whole_lengths_are_added_exactly_however_they_differ():
    lengths = [1, 2, 2, 1e17, 2, 2, 2, 1, 1e17]
    cycle = [(x, (x + 1) % 9, float(length)) for x, length in enumerate(lengths)]
    exact = nx.Graph((a, b, {"weight": Fraction(length)}) for a, b, length in cycle)
    expected = nx.betweenness_centrality(exact, weight="weight")
    found = gg.betweenness(cycle)
    assert found.scores == pytest.approx([expected[x] for x in range(9)]) and found.verify()


def test_betweenness_passes_its_check_where_lengths_are_absorbed():
    for seed in range(200):
        rng = np.random.default_rng(seed)
        u, v = rng.integers(0, 9, (2, 14))
        lengths = rng.choice([0.5, 1, 2, 1e17, 1e300, 1e-300], 14)
        assert gg.betweenness(gg.as_graph((u, v, lengths), directed=bool(seed % 2))).verify()


def test_stats_finds_the_diameter_of_a_complete_bipartite_graph():
    u, v = np.divmod(np.arange(1500**2), 1500)
    assert gg.describe((u, v + 1500)).parts.diameter.upper_bound == 2


def noisy_graph(n, seed):
    """Three fifths of its edges leave their groups of 500."""
    rng = np.random.default_rng(seed)
    u, anywhere = rng.integers(0, n, (2, 8 * n))
    return gg.as_graph((u, np.where(rng.random(len(u)) < 0.6, anywhere, u // 500 * 500 + anywhere % 500)))


@pytest.mark.parametrize("n", [10_000, 70_000])
def test_leiden_goes_on_while_it_gains(n):
    graph = noisy_graph(n, 1)
    assert gg.communities(graph).modularity >= 0.97 * gg.communities(graph, iterations=8).modularity


def test_leiden_can_run_until_nothing_changes():
    graph = noisy_graph(2000, 2)
    found = gg.communities(graph, iterations=-1)
    done = found.iterations
    assert done > 2 and found.verify()
    assert gg.communities(graph, iterations=done - 1).modularity == found.modularity
    assert gg.communities(graph, iterations=done - 2).modularity < found.modularity
