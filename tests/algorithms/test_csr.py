import numpy as np
import pytest

import gpugraph as gg
from gpugraph import paths
from gpugraph._runtime.timer import Timer
from tests.support.graphs import LENGTH_KINDS, from_rows, random_graph
from tests.support.oracles import edges_of


@pytest.mark.parametrize("directed", [False, True])
def test_each_vertex_has_its_own_arcs(device, directed, tiny_spans):
    for seed in range(8):
        graph = random_graph(seed, LENGTH_KINDS["int32"], directed)
        arcs = paths.csr_on_gpu(graph, Timer()) if device == "gpu" else paths.searcher_on_cpu(graph).arcs
        offsets, heads, lengths = (array.tolist() for array in arcs[:3])
        if len(lengths) == 1:  # equal lengths are kept once
            lengths *= len(heads)
        tails = np.repeat(np.arange(graph.num_vertices), np.diff(offsets)).tolist()
        expected = edges_of(graph) + ([] if directed else [(b, a, w) for a, b, w in edges_of(graph)])
        assert sorted(zip(tails, heads, lengths, strict=True)) == sorted(expected)


@pytest.mark.usefixtures("compiled")
def test_the_adjacency_is_built_once(monkeypatch):
    graph = from_rows("0 1 1, 1 2 2")
    gg.shortest_paths(graph, 0)
    monkeypatch.setattr("gpugraph.cpu.csr.build_csr", None)
    assert gg.shortest_paths(graph, 2, algorithm="dijkstra").distances.tolist() == [3, 2, 0]
