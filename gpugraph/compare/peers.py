"""Other libraries as contenders.

Their answers are the forest's weights, a label for each vertex, or a distance for each vertex with `inf` if unreached.
Each is given a simple graph with the lightest of any parallel edges, since some would add or average them.
"""

import importlib
import sys
from collections.abc import Callable
from types import ModuleType

import numpy as np

from gpugraph._core.export import lightest_edges
from gpugraph.compare.contenders import Native, Steps, Unsuited
from gpugraph.compare.cugraph import cugraph_settings
from gpugraph.graph import Graph

# The module and the distribution of each.
PEERS = {
    "cugraph": "pylibcugraph",
    "scipy": "scipy",
    "networkit": "networkit",
    "rustworkx": "rustworkx",
    "igraph": "igraph",
}


def simple_graph(graph: Graph, directed: bool) -> Graph:
    """Without loops or parallel edges, with float64 weights."""

    def build() -> Graph:
        proper = graph.subgraph(np.flatnonzero(graph.u != graph.v))
        u, v = (proper.u, proper.v) if directed else (np.minimum(proper.u, proper.v), np.maximum(proper.u, proper.v))
        weights = proper.weights_or_ones()
        kept = lightest_edges(u, v, weights)
        return graph.with_edges(u[kept], v[kept], weights[kept].astype(np.float64), directed)

    return graph.derived(f"simple, directed={directed}", build)


def _scipy(job: str, graph: Graph, source: int, scipy: ModuleType) -> Steps:
    from scipy.sparse import csgraph, csr_array

    def upload() -> Native:
        u, v, w = graph.u, graph.v, graph.weights_or_ones()
        if job == "paths" and not graph.directed:  # or every call would transpose the matrix
            u, v, w = np.r_[u, v], np.r_[v, u], np.r_[w, w]
        return csr_array((w, (u, v)), shape=(graph.num_vertices,) * 2)

    if job == "forest":
        return Steps(upload, csgraph.minimum_spanning_tree, lambda tree: tree.data)
    if job == "components":
        return Steps(
            upload, lambda matrix: csgraph.connected_components(matrix, directed=False), lambda found: found[1]
        )
    return Steps(upload, lambda matrix: csgraph.dijkstra(matrix, indices=source), np.asarray)


def _networkit(job: str, graph: Graph, source: int, nk: ModuleType) -> Steps:
    def upload() -> Native:
        ready = nk.Graph(graph.num_vertices, weighted=job != "components", directed=graph.directed)
        if graph.num_edges:
            ready.addEdges((graph.weights_or_ones().copy(), (graph.u.astype(np.uint64), graph.v.astype(np.uint64))))
        return ready

    def solve(ready: Native) -> Native:
        if job == "forest":
            search = nk.graph.KruskalMSF(ready)
        elif job == "components":
            search = nk.components.ParallelConnectedComponents(ready)
        else:
            search = nk.distance.Dijkstra(ready, source, storePaths=False)
        search.run()
        return ready, search  # the search does not keep its graph alive

    def download(result: Native) -> Native:
        search = result[1]
        if job == "forest":
            return [weight for _, _, weight in search.getForest().iterEdgesWeights()]
        if job == "components":
            return search.getPartition().getVector()
        distances = np.array(search.getDistances())
        return np.where(distances == sys.float_info.max, np.inf, distances)

    return Steps(upload, solve, download, repeat_upload=False)


def _rustworkx(job: str, graph: Graph, source: int, rx: ModuleType) -> Steps:
    def upload() -> Native:
        ready = rx.PyDiGraph() if graph.directed else rx.PyGraph()
        ready.add_nodes_from(range(graph.num_vertices))
        ready.add_edges_from(
            list(zip(graph.u.tolist(), graph.v.tolist(), graph.weights_or_ones().tolist(), strict=True))
        )
        return ready

    def solve(ready: Native) -> Native:
        if job == "forest":
            return rx.minimum_spanning_edges(ready, float)
        return (
            rx.connected_components(ready)
            if job == "components"
            else rx.dijkstra_shortest_path_lengths(ready, source, float)
        )

    def download(result: Native) -> Native:
        if job == "forest":
            return [weight for _, _, weight in result]
        values = np.full(graph.num_vertices, np.inf)
        if job == "components":
            for label, members in enumerate(result):
                values[list(members)] = label
        else:
            values[[source, *result.keys()]] = [0, *result.values()]
        return values

    return Steps(upload, solve, download, repeat_upload=False)


def _igraph(job: str, graph: Graph, source: int, ig: ModuleType) -> Steps:
    weights = graph.weights_or_ones()

    def upload() -> Native:
        return ig.Graph(graph.num_vertices, np.stack([graph.u, graph.v], axis=1), graph.directed), weights.tolist()

    def solve(ready: Native) -> Native:
        if job == "forest":
            return ready[0].spanning_tree(ready[1], return_tree=False)
        return (
            ready[0].connected_components().membership
            if job == "components"
            else ready[0].distances(source, weights=ready[1])[0]
        )

    # It remembers that a graph is connected, and would answer every later call from that without a search.
    return Steps(upload, solve, weights.take if job == "forest" else np.asarray, repeat_upload=job == "components")


_ADAPTERS: dict[str, Callable[[str, Graph, int, ModuleType], Steps]] = {
    "scipy": _scipy,
    "networkit": _networkit,
    "rustworkx": _rustworkx,
    "igraph": _igraph,
}


def peer_settings(name: str, job: str, graph: Graph, source: int) -> list[Steps]:
    """Each way of running the peer that could be its fastest."""
    if job == "pruning":
        raise Unsuited("it has no pruning")
    try:
        module = importlib.import_module(PEERS[name])
    except (ImportError, OSError, RuntimeError) as error:
        raise Unsuited(
            "not installed" if isinstance(error, ModuleNotFoundError) else f"it does not load: {error}"
        ) from None
    if job == "components":
        graph = graph.derived("unweighted", lambda: graph.with_edges(graph.u, graph.v, None))
    elif graph.w is not None and graph.num_edges:
        largest = max(graph.w.max().item(), -graph.w.min().item())
        if largest * graph.num_vertices > (sys.float_info.max if graph.w.dtype.kind == "f" else 2**53):
            raise Unsuited("its floats cannot hold sums of these weights")
    simple = simple_graph(graph, graph.directed and job == "paths")
    if name == "cugraph":
        return cugraph_settings(job, simple, source, module)
    return [_ADAPTERS[name](job, simple, source, module)]
