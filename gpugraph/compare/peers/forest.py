"""Other libraries' spanning forests. An answer is the weights of the chosen edges."""

import math
from functools import partial
from types import ModuleType

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph.compare.contenders import Native, Steps
from gpugraph.compare.peers import for_igraph, for_rustworkx, for_scipy, networkit_steps
from gpugraph.compare.peers.cugraph import cugraph_settings
from gpugraph.cpu.totals import exact_sum
from gpugraph.graph import Graph


def agrees(graph: Graph, answer: Native, reference: list[Array]) -> bool:
    """Each library breaks ties its own way, so the totals are compared."""
    weights = graph.weights_or_ones()[reference[0]]
    slack = 1e-9 * float(np.abs(weights).sum()) if weights.dtype.kind == "f" else 0
    return math.isclose(math.fsum(answer), exact_sum(weights), rel_tol=0, abs_tol=slack)


def with_scipy(graph: Graph, source: int, scipy: ModuleType) -> list[Steps]:
    from scipy.sparse import csgraph

    return [Steps(partial(for_scipy, graph), csgraph.minimum_spanning_tree, lambda tree: tree.data)]


def with_networkit(graph: Graph, source: int, nk: ModuleType) -> list[Steps]:
    def weights_in(search: Native) -> Native:
        return [weight for _, _, weight in search.getForest().iterEdgesWeights()]

    return [networkit_steps(graph, nk, nk.graph.KruskalMSF, weights_in)]


def with_rustworkx(graph: Graph, source: int, rx: ModuleType) -> list[Steps]:
    def solve(ready: Native) -> Native:
        return rx.minimum_spanning_edges(ready, float)

    upload = partial(for_rustworkx, graph, rx)
    return [Steps(upload, solve, lambda edges: [weight for _, _, weight in edges], repeat_upload=False)]


def with_igraph(graph: Graph, source: int, ig: ModuleType) -> list[Steps]:
    def solve(ready: Native) -> Native:
        return ready[0].spanning_tree(ready[1], return_tree=False)

    return [Steps(partial(for_igraph, graph, ig), solve, graph.weights_or_ones().take, repeat_upload=False)]


def with_cugraph(graph: Graph, source: int, plc: ModuleType) -> list[Steps]:
    """float32 is its faster type, but its forest can fail on weights that tie there, so float64 is tried as well."""

    def solve(handle: Native, ready: Native) -> Native:
        return plc.minimum_spanning_tree(handle, ready, False)[:3]

    def weights_in(columns: list[Array]) -> Array:
        return columns[2][columns[0] < columns[1]]  # each edge comes in both directions

    with np.errstate(over="ignore"):
        is_exact = np.array_equal(weights := graph.weights_or_ones(), weights.astype(np.float32))
    return cugraph_settings(graph, plc, solve, weights_in, ["float32", "float64"] if is_exact else ["float64"])
