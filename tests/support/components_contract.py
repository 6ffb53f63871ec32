import numpy as np
import pytest
from scipy.sparse import coo_array, csgraph

import gpugraph as gg
from tests.support import oracles
from tests.support.graphs import WEIGHT_KINDS, random_graph


class ComponentsContract:
    """What every algorithm for components must do."""

    algorithm: str

    def test_components_match_networkx(self, device, tiny_spans):
        for seed in range(60):
            graph = random_graph(seed, WEIGHT_KINDS["none"], directed=True, most_vertices=400)
            expected = oracles.component_labels(graph)
            with gg.use_threads(1 + seed % 4):
                found = gg.connected_components(graph, device, self.algorithm)
            assert found.labels.tolist() == expected
            assert found.sizes.tolist() == np.bincount(expected).tolist()
            assert found.count == max(expected) + 1

    def test_no_vertices(self, device):
        found = gg.connected_components(gg.Graph.from_edges([], []), device, self.algorithm)
        assert (found.count, found.largest, found.labels.tolist()) == (0, 0, [])

    @pytest.mark.parametrize("degree", [0.6, 4])
    def test_racing_threads_match_scipy(self, device, degree):
        u, v = np.random.default_rng(0).integers(0, 200_000, (2, int(200_000 * degree)))
        expected = csgraph.connected_components(
            coo_array((np.ones(len(u)), (u, v)), shape=(200_000,) * 2), directed=False
        )[1]
        with gg.use_threads(8):
            found = gg.connected_components(gg.Graph.from_edges(u, v, num_vertices=200_000), device, self.algorithm)
        assert np.array_equal(found.labels, expected)
