"""Other libraries' components, which are strong ones if they are given a directed graph. An answer is the labels."""

from functools import partial
from types import ModuleType

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph.compare.contenders import Native, Steps
from gpugraph.compare.peers import for_igraph, for_rustworkx, for_scipy, networkit_steps
from gpugraph.compare.peers.cugraph import by_vertex, cugraph_settings
from gpugraph.graph import Graph


def agrees(graph: Graph, answer: Native, reference: list[Array]) -> bool:
    """Each library numbers the components its own way, so the partitions are compared."""
    labels, theirs = reference[0], np.asarray(answer)
    if theirs.shape != labels.shape:
        return False
    representative = np.zeros(labels.max(initial=-1) + 1, theirs.dtype)
    representative[labels] = theirs
    return np.array_equal(representative[labels], theirs) and len(np.unique(representative)) == len(representative)


def with_scipy(graph: Graph, source: int, scipy: ModuleType) -> list[Steps]:
    from scipy.sparse import csgraph

    solve = partial(csgraph.connected_components, directed=graph.directed, connection="strong")
    return [Steps(partial(for_scipy, graph), solve, lambda found: found[1])]


def with_networkit(graph: Graph, source: int, nk: ModuleType) -> list[Steps]:
    algorithm = (
        nk.components.StronglyConnectedComponents if graph.directed else nk.components.ParallelConnectedComponents
    )
    return [networkit_steps(graph, nk, algorithm, lambda search: search.getPartition().getVector(), weighted=False)]


def with_rustworkx(graph: Graph, source: int, rx: ModuleType) -> list[Steps]:
    def labels_in(groups: Native) -> Array:
        labels = np.full(graph.num_vertices, np.inf)
        for label, members in enumerate(groups):
            labels[list(members)] = label
        return labels

    solve = rx.strongly_connected_components if graph.directed else rx.connected_components
    return [Steps(partial(for_rustworkx, graph, rx), solve, labels_in, repeat_upload=False)]


def with_igraph(graph: Graph, source: int, ig: ModuleType) -> list[Steps]:
    """It remembers that a graph is connected, and would then answer without a search. So each run gets a new graph."""
    return [Steps(partial(for_igraph, graph, ig), lambda ready: ready[0].connected_components().membership, np.asarray)]


def with_cugraph(graph: Graph, source: int, plc: ModuleType) -> list[Steps]:
    def solve(handle: Native, ready: Native) -> Native:
        find = plc.strongly_connected_components if graph.directed else plc.weakly_connected_components
        return find(handle, ready, None, None, None, None, False)

    return cugraph_settings(graph, plc, solve, by_vertex, [None])
