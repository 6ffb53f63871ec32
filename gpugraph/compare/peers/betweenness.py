"""Other libraries' betweenness from the same sources. An answer is each vertex's sum of dependencies."""

from functools import partial
from types import ModuleType

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph.compare.contenders import Native, Steps, Unsuited
from gpugraph.compare.peers import for_igraph
from gpugraph.compare.peers.cugraph import by_vertex, cugraph_settings
from gpugraph.gpu.transfer import upload
from gpugraph.graph import Graph
from gpugraph.measures.betweenness import COMPARED_SOURCES, normalised
from gpugraph.measures.common import seeded_vertices


def _sources_in(graph: Graph) -> Array:
    return seeded_vertices(graph.num_vertices, COMPARED_SOURCES, 0)


def _has_lengths(graph: Graph) -> bool:
    return len(np.unique(graph.weights_or_ones())) > 1


def agrees(graph: Graph, answer: Native, reference: list[Array]) -> bool:
    """cuGraph works in float32. No peer scales its counts of paths, so they overflow on a large grid."""
    if not np.isfinite(answer).all():
        raise Unsuited("its counts of paths overflow")
    expected = reference[0]
    return np.shape(answer) == expected.shape and np.allclose(
        normalised(answer, _sources_in(graph)), expected, 1e-3, 1e-12
    )


def with_networkit(graph: Graph, source: int, nk: ModuleType) -> list[Steps]:
    raise Unsuited("it cannot be given the sources, so its answer could not be checked")


def with_igraph(graph: Graph, source: int, ig: ModuleType) -> list[Steps]:
    """It takes float lengths within 1e-10 for equal, and so finds other paths."""
    weights, sources, has_lengths = graph.weights_or_ones(), _sources_in(graph).tolist(), _has_lengths(graph)
    if has_lengths and (weights != weights.round()).any():
        raise Unsuited("it compares lengths only roughly")

    def solve(ready: Native) -> Native:
        return ready[0].betweenness(weights=ready[1] if has_lengths else None, sources=sources)

    both_ways = 1 if graph.directed else 2
    return [Steps(partial(for_igraph, graph, ig), solve, lambda sums: both_ways * np.array(sums), repeat_upload=False)]


def with_cugraph(graph: Graph, source: int, plc: ModuleType) -> list[Steps]:
    if _has_lengths(graph):
        raise Unsuited("it ignores weights")
    sources, n = _sources_in(graph), graph.num_vertices

    def solve(handle: Native, ready: Native) -> Native:
        return plc.betweenness_centrality(handle, ready, upload(sources), None, True, False, False)

    scale = (len(sources) - np.isin(np.arange(n), sources)) * (n - 2)  # it normalises as we do
    return cugraph_settings(graph, plc, solve, lambda columns: by_vertex(columns) * scale, [None])
