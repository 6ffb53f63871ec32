import math

import numpy as np
import pytest

import gpugraph as gg
from tests.support import oracles
from tests.support.graphs import WEIGHT_KINDS, random_graph

SOLVERS = {False: gg.minimum_spanning_tree, True: gg.maximum_spanning_tree}
_large_forests = {}  # NetworkX is slow on these, and every algorithm gets the same graphs


class ForestContract:
    """What every algorithm for the forest must do."""

    algorithm: str

    @pytest.mark.parametrize("kind", WEIGHT_KINDS)
    def test_it_returns_the_one_forest(self, device, kind, tiny_spans):
        for seed in range(16):
            graph, maximum = random_graph(seed, WEIGHT_KINDS[kind]), seed % 2 == 1
            expected = oracles.forest_ids(graph, maximum)
            with gg.use_threads([1, 2, 3, 7][seed // 2 % 4]):
                assert SOLVERS[maximum](graph, device, self.algorithm).edge_ids.tolist() == expected, (
                    seed,
                    self.algorithm,
                )

    @pytest.mark.parametrize(
        ("edges", "n", "ids", "total", "sizes", "weights"),
        [
            (([], [], []), None, [], 0, [], []),
            (([], [], []), 3, [], 0, [1, 1, 1], [0, 0, 0]),
            (([0, 1], [0, 1], [-5, 2]), None, [], 0, [1, 1], [0, 0]),
            (([3, 3, 4], [4, 4, 3], [2, 1, 1]), 6, [1], 1, [1, 1, 1, 2, 1], [0, 0, 0, 1, 0]),
            (([0, 1, 2], [1, 2, 0], [0, 0, 0]), None, [0, 1], 0, [3], [0]),
            (([0, 1, 2], [1, 2, 0], [2**53 + 1, 2**53, 2**53]), None, [1, 2], 2**54, [3], [2**54]),
            (([0, 1, 5], [1, 2, 6], [2**63 - 1] * 3), None, [0, 1, 2], 3 * (2**63 - 1), [3, 2], [2**64 - 2, 2**63 - 1]),
            (([0, 1], [1, 2], [-(2**63)] * 2), None, [0, 1], -(2**64), [3], [-(2**64)]),
            (([0, 0], [1, 1], [2**64 - 1, 2**64 - 2]), None, [1], 2**64 - 2, [2], [2**64 - 2]),
            (([0, 1, 2], [1, 2, 3], [1e16, 1.0, -1e16]), None, [0, 1, 2], 1.0, [4], [1.0]),
            (([0, 1, 2], [1, 2, 3], [1e308, 1e308, -1e308]), None, [0, 1, 2], 1e308, [4], [1e308]),
            (([0, 1], [1, 2], [math.inf, 1.0]), None, [0, 1], math.inf, [3], [math.inf]),
        ],
    )
    def test_corner_cases(self, device, edges, n, ids, total, sizes, weights):
        forest = gg.minimum_spanning_tree(gg.Graph.from_edges(*edges, num_vertices=n), device, self.algorithm)
        assert forest.edge_ids.tolist() == ids
        assert forest.total_weight == total and type(forest.total_weight) is type(total)
        assert (forest.num_components, forest.component_sizes.tolist()) == (len(sizes), sizes)
        assert forest.component_weights.tolist() == weights


class LargeForestContract(ForestContract):
    """For all but reverse-delete, whose time grows with the square of the edges."""

    @pytest.mark.parametrize("kind", WEIGHT_KINDS)
    def test_graphs_larger_than_the_sample(self, device, kind, tiny_spans):
        rng = np.random.default_rng(1)
        u, v = (rng.random((2, 40_000)) ** 2 * 1500).astype(np.int32)
        graph = gg.Graph.from_edges(u, v, WEIGHT_KINDS[kind](rng, len(u)))
        for maximum, threads in ((False, 2), (True, 8)):
            expected = _large_forests.get((kind, maximum)) or oracles.forest_ids(graph, maximum)
            _large_forests[kind, maximum] = expected
            with gg.use_threads(threads):
                assert SOLVERS[maximum](graph, device, self.algorithm).edge_ids.tolist() == expected, self.algorithm

    @pytest.mark.parametrize("shape", ["path", "reversed path", "rising path", "star"])
    def test_a_million_vertices_in_a_path_or_star(self, device, shape):
        ends = np.arange(1_000_000, dtype=np.int32)
        u, v = (np.zeros_like(ends) if shape == "star" else ends), ends + 1
        if shape == "reversed path":
            u, v = v[::-1], u[::-1]
        graph = gg.Graph.from_edges(u, v, ends if shape == "rising path" else np.ones_like(ends))
        assert np.array_equal(gg.minimum_spanning_tree(graph, device, self.algorithm).edge_ids, ends)
