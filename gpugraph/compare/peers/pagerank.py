"""Other libraries' PageRank, for the same number of rounds. igraph and rustworkx cannot be told to stop after those."""

from types import ModuleType

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph.compare.contenders import Native, Steps
from gpugraph.compare.peers import networkit_steps, with_sums_of_parallels
from gpugraph.compare.peers.cugraph import by_vertex, cugraph_settings
from gpugraph.graph import Graph
from gpugraph.measures.pagerank import COMPARED_ROUNDS, arcs_of_walk

_DAMPING = 0.85


def prepared(graph: Graph) -> Graph:
    """Parallel edges are added up. With loops the graph becomes directed, since libraries differ on how those count."""
    return with_sums_of_parallels(arcs := arcs_of_walk(graph), arcs.directed)


def agrees(graph: Graph, answer: Native, reference: list[Array]) -> bool:
    """cuGraph may work in float32."""
    return np.shape(answer) == reference[0].shape and np.allclose(answer, reference[0], rtol=1e-4, atol=0)


def with_networkit(graph: Graph, source: int, nk: ModuleType) -> list[Steps]:
    if not graph.directed and not graph.degrees().all():  # it spreads the rank of sinks only in a directed graph
        weights = None if graph.w is None else np.tile(graph.w, 2)
        graph = graph.with_edges(np.r_[graph.u, graph.v], np.r_[graph.v, graph.u], weights, directed=True)

    def ranking(ready: Native) -> Native:
        sinks = nk.centrality.SinkHandling.DistributeSinks
        found = nk.centrality.PageRank(ready, _DAMPING, 0.0, distributeSinks=sinks)
        found.maxIterations = COMPARED_ROUNDS
        return found

    return [networkit_steps(graph, nk, ranking, lambda found: np.array(found.scores()), graph.w is not None)]


def with_cugraph(graph: Graph, source: int, plc: ModuleType) -> list[Steps]:
    def solve(handle: Native, ready: Native) -> Native:
        return plc.pagerank(handle, ready, None, None, None, None, _DAMPING, 0.0, COMPARED_ROUNDS, False, False)[:2]

    return cugraph_settings(graph, plc, solve, by_vertex, [None if graph.w is None else "float32"], pulls=True)
