"""The algorithms in plain NumPy keep every job's contract, at sizes far beyond those at which they are chosen."""

import numpy as np
import pytest

import gpugraph as gg
from gpugraph.vectorised import paths
from tests.support import components_contract, forest_contract, paths_contract
from tests.support.graphs import LENGTH_KINDS, random_graph

pytestmark = [pytest.mark.parametrize("tier", ["vectorised"], indirect=True), pytest.mark.usefixtures("tier")]


@pytest.mark.parametrize("device", ["cpu"], indirect=True)
class TestForest(forest_contract.LargeForestContract):
    algorithm = "auto"


@pytest.mark.parametrize("device", ["cpu"], indirect=True)
class TestComponents(components_contract.ComponentsContract):
    algorithm = "auto"


@pytest.mark.parametrize("device", ["cpu"], indirect=True)
class TestPaths(paths_contract.LargePathsContract):
    algorithm = "auto"


@pytest.mark.parametrize("length", [0, 3])
def test_a_long_path_moves_on_to_the_compiled_code(monkeypatch, length):
    """With lengths of 0, it is the search for predecessors too that would be slow."""
    monkeypatch.setattr(paths, "MAX_WORK", 10**5)
    ends = np.arange(5000)
    graph = gg.Graph.from_edges(ends, ends + 1, np.full(len(ends), length))
    found = gg.shortest_paths(graph, 0)
    assert found._origin.visited is not None and gg.shortest_paths(graph.subgraph(ends[:9]), 0)._origin.visited is None
    assert (found.distance_to(5000), found.predecessors[1:].tolist()) == (5000 * length, ends.tolist())
    assert gg.distance_matrix(graph, [0, 5000], [1]).tolist() == [[length], [4999 * length]]


@pytest.mark.parametrize("kind", LENGTH_KINDS)
def test_edges_of_paths_and_matrices_are_the_compiled_ones(monkeypatch, kind):
    def answers(graph):
        found = gg.shortest_paths(graph, 0)
        edges = [found.edges_to(vertex).tolist() for vertex in range(graph.num_vertices)]
        return edges, gg.distance_matrix(graph, graph.labels[:5], cutoff=2**55).tolist()

    graphs = [random_graph(seed, LENGTH_KINDS[kind], seed % 2 == 1, most_vertices=30) for seed in range(8)]
    ours = list(map(answers, graphs))
    monkeypatch.setattr("gpugraph._runtime.tiers.process_tier", "compiled")
    assert ours == list(map(answers, graphs))
