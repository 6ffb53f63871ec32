"""Other libraries' triangles. An answer is the count or the clustering at each vertex."""

from functools import partial
from types import ModuleType

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph.compare.contenders import Native, Steps
from gpugraph.compare.peers import for_igraph, networkit_steps
from gpugraph.compare.peers.cugraph import by_vertex, cugraph_settings
from gpugraph.graph import Graph


def agrees(graph: Graph, answer: Native, reference: list[Array]) -> bool:
    counts, degrees, answer = reference[0], reference[1].astype(np.int64), np.asarray(answer)
    if answer.dtype.kind == "f":
        answer = np.rint(answer * (degrees * (degrees - 1) // 2))
    return np.array_equal(answer, counts)


def with_networkit(graph: Graph, source: int, nk: ModuleType) -> list[Steps]:
    algorithm = partial(nk.centrality.LocalClusteringCoefficient, turbo=True)
    return [networkit_steps(graph, nk, algorithm, lambda found: np.array(found.scores()), weighted=False)]


def with_igraph(graph: Graph, source: int, ig: ModuleType) -> list[Steps]:
    def solve(ready: Native) -> Native:
        return ready[0].transitivity_local_undirected(mode="zero")

    return [Steps(partial(for_igraph, graph, ig), solve, np.asarray, repeat_upload=False)]


def with_cugraph(graph: Graph, source: int, plc: ModuleType) -> list[Steps]:
    def solve(handle: Native, ready: Native) -> Native:
        return plc.triangle_count(handle, ready, None, False)

    return cugraph_settings(graph, plc, solve, by_vertex, [None])
