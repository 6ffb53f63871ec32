"""Prim's algorithm with a heap of edges. Each tree grows from its least vertex and stops the moment it is whole."""

import numpy as np

from gpugraph._core.arrays import Array, read_only
from gpugraph._core.stats import Counters
from gpugraph._runtime.threads import run_stoppable
from gpugraph.cpu.csr import Csr, build_csr
from gpugraph.cpu.primitives.heap import drop_top, push
from gpugraph.cpu.primitives.intrinsics import load
from gpugraph.cpu.primitives.jit import jit
from gpugraph.cpu.textbook.dfs import search_components
from gpugraph.cpu.textbook.ranking import ascending_values


@jit
def _grow_trees(
    u: Array,
    v: Array,
    values: Array,
    arcs: Csr,
    sizes: Array,
    in_tree: Array,
    keys: Array,
    edges: Array,
    forest: Array,
    stop: Array,
) -> tuple[int, int]:
    found = trees = popped = pushed = 0
    for root in range(len(in_tree)):
        if in_tree[root]:
            continue
        in_tree[root] = True
        vertex, size = root, 0
        for _ in range(sizes[trees] - 1):
            if load(stop, 0):
                return popped, pushed
            for arc in range(arcs.offsets[vertex], arcs.offsets[vertex + 1]):
                if not in_tree[arcs.heads[arc]]:
                    push(keys, edges, size, values[arcs.values[arc]], arcs.values[arc])
                    size += 1
                    pushed += 1
            while in_tree[vertex]:
                forest[found] = edge = edges[0]
                drop_top(keys, edges, size)
                size -= 1
                popped += 1
                vertex = v[edge] if in_tree[u[edge]] else u[edge]
            in_tree[vertex] = True
            found += 1
        trees += 1
    return popped, pushed


def prim(u: Array, v: Array, weights: Array, num_vertices: int, maximum: bool) -> tuple[Array, Counters]:
    """The ascending positions of the forest's edges, and how many edges entered and left the heap."""
    arcs = build_csr(u, v, np.arange(len(u)), num_vertices, directed=False)
    _, sizes = search_components(arcs)
    values = ascending_values(weights, maximum)
    heap = np.empty_like(values), np.empty(len(u), np.int64)
    forest = np.empty(num_vertices - len(sizes), np.int64)
    in_tree = np.zeros(num_vertices, np.bool_)
    popped, pushed = run_stoppable(_grow_trees, read_only(u), read_only(v), values, arcs, sizes, in_tree, *heap, forest)
    return np.sort(forest), {"edges_scanned": popped, "edges_queued": pushed}
