"""Kruskal's algorithm on a binary heap: the reference forest.

The heap is built bottom-up in linear time and edges are popped only until every component's tree is whole, so the
heaviest edges are never put in order. A depth-first search first tells how many edges the forest must have.
"""

import numpy as np

from gpugraph._core.arrays import Array, read_only
from gpugraph._core.stats import Counters
from gpugraph._runtime.threads import run_stoppable
from gpugraph.cpu.primitives.heap import drop_top, sift_down
from gpugraph.cpu.primitives.intrinsics import load
from gpugraph.cpu.primitives.jit import inline, jit
from gpugraph.cpu.textbook.dfs import dfs_components
from gpugraph.cpu.textbook.ranking import ascending_values


@inline
def _root(parent: Array, vertex: int) -> int:
    while parent[vertex] != vertex:
        parent[vertex] = parent[parent[vertex]]
        vertex = parent[vertex]
    return vertex


@jit
def _pop_until_whole(
    u: Array,
    v: Array,
    keys: Array,
    edges: Array,
    component: Array,
    parent: Array,
    rank: Array,
    forest: Array,
    scanned: Array,
    stop: Array,
) -> None:
    size = len(edges)
    for at in range(size // 2 - 1, -1, -1):
        sift_down(keys, edges, size, at, keys[at], edges[at])
    found = 0
    while found < len(forest) and not load(stop, 0):
        edge = edges[0]
        drop_top(keys, edges, size)
        size -= 1
        scanned[component[u[edge]]] += 1
        a, b = _root(parent, u[edge]), _root(parent, v[edge])
        if a != b:
            if rank[a] < rank[b]:
                a, b = b, a
            parent[b] = a
            rank[a] += rank[a] == rank[b]
            forest[found] = edge
            found += 1


def heap_kruskal(u: Array, v: Array, weights: Array, num_vertices: int, maximum: bool) -> tuple[Array, Counters]:
    """The ascending positions of the forest's edges, and the edges popped in all and for each component."""
    component, sizes = dfs_components(u, v, num_vertices)
    forest = np.empty(num_vertices - len(sizes), np.int64)
    scanned = np.zeros(len(sizes), np.int64)
    heap = ascending_values(weights, maximum), np.arange(len(u))
    sets = np.arange(num_vertices, dtype=np.int32), np.zeros(num_vertices, np.int8)
    run_stoppable(_pop_until_whole, read_only(u), read_only(v), *heap, component, *sets, forest, scanned)
    return np.sort(forest), {"edges_scanned": int(scanned.sum()), "edges_scanned_by_component": scanned}
