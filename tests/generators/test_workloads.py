import numpy as np
import pytest

import gpugraph as gg
from tests.support.graphs import rows_of


@pytest.mark.parametrize("name", ["youtube", "livejournal"])
def test_social_workloads_are_simple_connected_skewed_and_seeded(name):
    graph = gg.generate(name, vertices=5000, edges=20_000)
    pairs = [row[:2] for row in rows_of(graph)]
    assert (graph.num_vertices, len(set(pairs)), graph.num_loops) == (5000, 20_000, 0)
    assert pairs == sorted(pairs) and gg.connected_components(graph).count == 1
    assert np.bincount(np.r_[graph.u, graph.v]).max() > 15 * 8
    assert rows_of(gg.generate(name, vertices=5000, edges=20_000)) == rows_of(graph)
    assert gg.generate(name, edges=10).num_edges == 10 and gg.generate(name, vertices=1).num_vertices == 1


def test_kronecker_has_graph500s_parameters():
    graph = gg.generate("kronecker", vertices=1000)
    assert (graph.num_vertices, graph.num_edges) == (1024, 16_000)
    # The busiest source takes the upper half ten times over, and a loop takes a diagonal quadrant as often.
    assert np.bincount(graph.u).max() == pytest.approx(16_000 * 0.76**10, rel=0.1)
    assert graph.num_loops == pytest.approx(16_000 * 0.62**10, rel=0.25)
    assert rows_of(gg.generate("kronecker", vertices=1000)) == rows_of(graph)


def test_duplicates_are_small_groups_with_hashes_for_labels():
    graph = gg.generate("duplicates", 0.001)
    sizes = gg.connected_components(graph).sizes
    assert (graph.num_vertices, graph.num_edges, graph.num_loops) == (20_000, 16_000, 0)
    assert sizes.mean() == pytest.approx(2.5, rel=0.05) and sizes.max() < 40
    assert graph.labels[0] < -(2**62) and graph.labels[-1] > 2**62 and (graph.labels[1:] > graph.labels[:-1]).all()
    assert gg.generate("duplicates", edges=1).num_edges == 1
