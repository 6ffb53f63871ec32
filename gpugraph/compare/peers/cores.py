"""Other libraries' core numbers. An answer is one for each vertex."""

from functools import partial
from types import ModuleType

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph.compare.contenders import Native, Steps
from gpugraph.compare.peers import for_igraph, for_rustworkx, networkit_steps
from gpugraph.compare.peers.cugraph import by_vertex, cugraph_settings
from gpugraph.graph import Graph


def agrees(graph: Graph, answer: Native, reference: list[Array]) -> bool:
    return np.array_equal(answer, reference[0])


def with_networkit(graph: Graph, source: int, nk: ModuleType) -> list[Steps]:
    return [networkit_steps(graph, nk, nk.centrality.CoreDecomposition, lambda found: found.scores(), weighted=False)]


def with_rustworkx(graph: Graph, source: int, rx: ModuleType) -> list[Steps]:
    def in_order(cores: Native) -> Native:
        return [cores[vertex] for vertex in range(graph.num_vertices)]

    return [Steps(partial(for_rustworkx, graph, rx), rx.core_number, in_order, repeat_upload=False)]


def with_igraph(graph: Graph, source: int, ig: ModuleType) -> list[Steps]:
    return [Steps(partial(for_igraph, graph, ig), lambda ready: ready[0].coreness(), np.asarray, repeat_upload=False)]


def with_cugraph(graph: Graph, source: int, plc: ModuleType) -> list[Steps]:
    def solve(handle: Native, ready: Native) -> Native:
        return plc.core_number(handle, ready, "incoming", False)

    return cugraph_settings(graph, plc, solve, by_vertex, [None])
