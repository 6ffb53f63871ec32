"""The textbook union-find on one thread, compiled, for the checks alone."""

import numpy as np

from gpugraph._core.arrays import Array, read_only
from gpugraph.cpu.primitives.intrinsics import prefetch
from gpugraph.cpu.primitives.jit import inline, jit

_AHEAD = 16


@inline
def root_of(above: Array, vertex: int) -> int:
    """A root holds minus the size of its set."""
    root = np.int64(vertex)
    while above[root] >= 0:
        root = np.int64(above[root])
    while above[vertex] >= 0:
        above[vertex], vertex = root, np.int64(above[vertex])  # type: ignore[assignment]
    return root  # type: ignore[return-value]


@jit
def _join(u: Array, v: Array, above: Array) -> None:
    for edge in range(len(u)):
        if edge + _AHEAD < len(u):
            prefetch(above, u[edge + _AHEAD])
            prefetch(above, v[edge + _AHEAD])
        a, b = root_of(above, np.int64(u[edge])), root_of(above, np.int64(v[edge]))
        if a != b:
            larger, smaller = (a, b) if above[a] <= above[b] else (b, a)
            above[larger] += above[smaller]
            above[smaller] = larger


@jit
def _number(above: Array, labels: Array) -> None:
    """`labels` is all -1. A root's cell takes its set's number when the set's least vertex is met."""
    count = 0
    for vertex in range(len(above)):
        root = root_of(above, vertex)
        if labels[root] < 0:
            labels[root] = count
            count += 1
        labels[vertex] = labels[root]


class Sets:
    def __init__(self, num_vertices: int) -> None:
        self._above = np.full(num_vertices, -1, np.int32)

    def join(self, u: Array, v: Array) -> None:
        _join(read_only(np.ascontiguousarray(u)), read_only(np.ascontiguousarray(v)), self._above)

    def labels(self) -> Array:
        """Each vertex's set, numbered by least vertex."""
        labels = np.full_like(self._above, -1)
        _number(self._above, labels)
        return labels
