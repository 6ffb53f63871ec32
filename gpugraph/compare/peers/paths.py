"""Other libraries' shortest paths. An answer is a distance for each vertex, with `inf` if it is not reached."""

from functools import partial
from types import ModuleType

import numpy as np

from gpugraph._core.arrays import INT32_MAX, Array
from gpugraph.compare.contenders import Native, Steps
from gpugraph.compare.peers import for_igraph, for_rustworkx, for_scipy, networkit_steps
from gpugraph.compare.peers.cugraph import by_vertex, cugraph_settings
from gpugraph.gpu.transfer import upload
from gpugraph.graph import Graph
from gpugraph.paths import shortest_paths

_FLOAT32_INTEGERS = 2**24


def agrees(graph: Graph, answer: Native, reference: list[Array]) -> bool:
    expected = np.where(reference[1], reference[0], np.inf)
    return np.shape(answer) == expected.shape and np.allclose(answer, expected, rtol=1e-12, atol=0)


def _with_infinity(distances: Array) -> Array:
    """Some libraries mark a vertex that is not reached with the largest float."""
    return np.where(distances == np.finfo(distances.dtype).max, np.inf, distances)


def with_scipy(graph: Graph, source: int, scipy: ModuleType) -> list[Steps]:
    from scipy.sparse import csgraph

    upload = partial(for_scipy, graph, both_ways=not graph.directed)  # or every call would transpose the matrix
    return [Steps(upload, partial(csgraph.dijkstra, indices=source), np.asarray)]


def with_networkit(graph: Graph, source: int, nk: ModuleType) -> list[Steps]:
    def search_in(ready: Native) -> Native:
        return nk.distance.Dijkstra(ready, source, storePaths=False)

    return [networkit_steps(graph, nk, search_in, lambda search: _with_infinity(np.array(search.getDistances())))]


def with_rustworkx(graph: Graph, source: int, rx: ModuleType) -> list[Steps]:
    def solve(ready: Native) -> Native:
        return rx.dijkstra_shortest_path_lengths(ready, source, float)

    def distances_in(lengths: Native) -> Array:
        distances = np.full(graph.num_vertices, np.inf)
        distances[[source, *lengths.keys()]] = [0, *lengths.values()]
        return distances

    return [Steps(partial(for_rustworkx, graph, rx), solve, distances_in, repeat_upload=False)]


def with_igraph(graph: Graph, source: int, ig: ModuleType) -> list[Steps]:
    def solve(ready: Native) -> Native:
        return ready[0].distances(source, weights=ready[1])[0]

    return [Steps(partial(for_igraph, graph, ig), solve, np.asarray, repeat_upload=False)]


def _is_exact_in_float32(graph: Graph, source: int) -> bool:
    if not np.array_equal(weights := graph.weights_or_ones(), weights.round()):
        return False
    farthest = shortest_paths(graph, graph.label_of(source), "cpu").max_distance
    return bool(farthest + weights.max(initial=0) <= _FLOAT32_INTEGERS)


def _cugraph_bfs(graph: Graph, source: int, plc: ModuleType, switches_direction: bool) -> Steps:
    def solve(handle: Native, ready: Native) -> Native:
        hops, _, vertices = plc.bfs(
            handle, ready, upload(np.array([source], np.int32)), switches_direction, 0, True, False
        )
        return vertices, hops

    def distances_in(columns: list[Array]) -> Array:
        return np.where((hops := by_vertex(columns)) == INT32_MAX, np.inf, hops)

    (steps,) = cugraph_settings(graph, plc, solve, distances_in, [None])
    return steps._replace(setting="bfs from either side" if switches_direction else "bfs")


def with_cugraph(graph: Graph, source: int, plc: ModuleType) -> list[Steps]:
    if (graph.weights_or_ones() == 1).all():
        return [_cugraph_bfs(graph, source, plc, each) for each in ([False] if graph.directed else [False, True])]

    def solve(handle: Native, ready: Native) -> Native:
        return plc.sssp(handle, ready, source, float("inf"), True, False)[:2]

    types = ["float32", "float64"] if _is_exact_in_float32(graph, source) else ["float64"]
    return cugraph_settings(graph, plc, solve, lambda columns: _with_infinity(by_vertex(columns)), types)
