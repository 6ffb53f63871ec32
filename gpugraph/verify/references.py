"""Textbook algorithms to compare a result with. They share no code with any solver, and not even an adjacency.

Each loop is plain Python. On a graph of the usual size it runs as it stands, on lists. Only on a larger one, where the
user has asked for a reference, is it compiled.
"""

from collections.abc import Callable
from functools import cache
from heapq import heappop, heappush
from typing import Any, TypeAlias

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._runtime.threads import run_stoppable
from gpugraph.graph import Graph

Cells: TypeAlias = Any  # a list, or an array once the loop is compiled

MAX_INTERPRETED = 2**20  # cells in the longest array


@cache
def _compiled(loop: Callable[..., None]) -> Callable[..., None]:
    import numba

    return numba.njit(nogil=True)(loop)


def _run(loop: Callable[..., None], result: Array, *inputs: Array) -> Array:
    """Call `loop(result, *inputs, stop)`, where `stop` is the flag that Ctrl-C sets."""
    if max(map(len, (result, *inputs))) > MAX_INTERPRETED:
        run_stoppable(_compiled(loop), result, *inputs)
        return result
    cells = result.tolist()
    loop(cells, *(each.tolist() for each in inputs), [0])
    return np.array(cells, result.dtype)


def _adjacency(graph: Graph, directed: bool) -> tuple[Array, Array, Array]:
    """Where each vertex's arcs start, and each arc's head and edge."""
    tails, heads = (graph.u, graph.v) if directed else (np.r_[graph.u, graph.v], np.r_[graph.v, graph.u])
    order = best_first(tails)
    starts = np.r_[0, np.bincount(tails, minlength=graph.num_vertices).cumsum()]
    return starts, heads[order], order % max(graph.num_edges, 1)


def best_first(values: Array, maximum: bool = False) -> Array:
    """The positions from the least value on, or from the greatest. Equal values keep their order."""
    if maximum:
        values = -values if values.dtype.kind == "f" else ~values
    if values.dtype != np.int32 or len(values) >= 2**31:
        return np.argsort(values, kind="stable")
    pairs = values.astype(np.int64) << 32
    pairs |= np.arange(len(values), dtype=np.uint32)
    pairs.sort()  # many times quicker than a stable sort
    return pairs.astype(np.int32)


def _union_in_order(is_chosen: Cells, u: Cells, v: Cells, parent: Cells, stop: Cells) -> None:
    for edge in range(len(u)):
        a, b = u[edge], v[edge]
        while parent[a] != a:
            parent[a] = parent[parent[a]]
            a = parent[a]
        while parent[b] != b:
            parent[b] = parent[parent[b]]
            b = parent[b]
        if a != b:
            parent[max(a, b)] = min(a, b)
            is_chosen[edge] = True
        if stop[0]:
            return


class Sets:
    """A union-find that is never compiled. The root of a set is its least vertex."""

    def __init__(self, num_vertices: int) -> None:
        self._parent = list(range(num_vertices))

    def join(self, u: Array, v: Array) -> None:
        _union_in_order([False] * len(u), u.tolist(), v.tolist(), self._parent, [0])

    def labels(self) -> Array:
        """Each vertex's set, numbered by least vertex."""
        roots = self._parent
        for vertex, parent in enumerate(roots):  # a parent comes before its children, so it points at its root by now
            roots[vertex] = roots[parent]
        return np.unique(np.array(roots, np.int32), return_inverse=True)[1].astype(np.int32)


def kruskal(graph: Graph, maximum: bool) -> Array:
    """The ascending positions of the forest's edges."""
    order = best_first(graph.weights_or_ones(), maximum)
    is_chosen, parent = np.zeros(graph.num_edges, np.bool_), np.arange(graph.num_vertices, dtype=np.int32)
    return np.sort(order[_run(_union_in_order, is_chosen, graph.u[order], graph.v[order], parent)])


def _search_deep(labels: Cells, starts: Cells, heads: Cells, stop: Cells) -> None:
    count = 0
    for root in range(len(labels)):
        if labels[root] >= 0:
            continue
        labels[root], stack = count, [root]
        while stack and not stop[0]:
            tail = stack.pop()
            for head in heads[starts[tail] : starts[tail + 1]]:
                if labels[head] < 0:
                    labels[head] = count
                    stack.append(head)
        count += 1


def depth_first_search(graph: Graph) -> Array:
    """Each vertex's component, numbered by least vertex."""
    starts, heads, _ = _adjacency(graph, directed=False)
    return _run(_search_deep, np.full(graph.num_vertices, -1, np.int32), starts, heads)


def _settle(distances: Cells, sources: Cells, starts: Cells, heads: Cells, lengths: Cells, stop: Cells) -> None:
    heap = [(distances[source], source) for source in sources]
    while heap and not stop[0]:
        distance, tail = heappop(heap)
        if distance > distances[tail]:
            continue
        for arc in range(starts[tail], starts[tail + 1]):
            head, through = heads[arc], distance + lengths[arc]
            if through < distances[head]:
                distances[head] = through
                heappush(heap, (through, head))


def dijkstra(graph: Graph, sources: Array) -> Array:
    """The distances from the ascending sources: float64 with `inf` for no path, or uint64 with 2^63."""
    weights, (starts, heads, edges) = graph.weights_or_ones(), _adjacency(graph, graph.directed)
    far = np.float64(np.inf) if weights.dtype.kind == "f" else np.uint64(2**63)
    distances = np.full(graph.num_vertices, far)
    distances[sources] = 0
    lengths = np.minimum(weights.astype(far.dtype), far)  # so that no sum of integers wraps
    return _run(_settle, distances, sources.astype(np.int32), starts, heads, lengths[edges])
