"""Connected components by iterative depth-first search: the reference, since it shares no step with union-find."""

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._runtime.threads import run_stoppable
from gpugraph.cpu.csr import Csr, build_csr
from gpugraph.cpu.primitives.intrinsics import load
from gpugraph.cpu.primitives.jit import jit


@jit
def _search(offsets: Array, heads: Array, labels: Array, stack: Array, stop: Array) -> int:
    count = 0
    for root in range(len(labels)):
        if labels[root] >= 0:
            continue
        labels[root] = count
        stack[0], depth = root, 1
        while depth and not load(stop, 0):
            depth -= 1
            vertex = stack[depth]
            for arc in range(offsets[vertex], offsets[vertex + 1]):
                if labels[heads[arc]] < 0:
                    labels[heads[arc]] = count
                    stack[depth] = heads[arc]
                    depth += 1
        count += 1
    return count


def search_components(adjacency: Csr) -> tuple[Array, Array]:
    """Each vertex's component, numbered by least vertex, and each component's size."""
    labels = np.full(len(adjacency.offsets) - 1, -1, np.int32)
    count = run_stoppable(_search, adjacency.offsets, adjacency.heads, labels, np.empty_like(labels))
    return labels, np.bincount(labels, minlength=count)


def dfs_components(u: Array, v: Array, num_vertices: int) -> tuple[Array, Array]:
    return search_components(build_csr(u, v, None, num_vertices, directed=False))
