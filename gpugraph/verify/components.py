"""Components, found again by the textbook union-find on one thread."""

import numpy as np

from gpugraph._core.arrays import Array, read_only
from gpugraph._core.validation import first_true
from gpugraph.cpu.primitives.intrinsics import prefetch
from gpugraph.cpu.primitives.jit import jit
from gpugraph.errors import VerificationError
from gpugraph.verify.path_maxima import root_of
from gpugraph.verify.whole import Whole

_AHEAD = 16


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


class _Sets:
    def __init__(self, num_vertices: int) -> None:
        self.above = np.full(num_vertices, -1, np.int32)

    def __copy__(self) -> "_Sets":
        return _Sets(len(self.above))

    def scan(self, u: Array, v: Array, w: Array | None, first_position: int) -> None:
        _join(read_only(np.ascontiguousarray(u)), read_only(np.ascontiguousarray(v)), self.above)

    def learnt(self) -> Array:
        return self.above

    def learn(self, learnt: Array) -> None:
        members = np.flatnonzero(learnt >= 0).astype(np.int32)
        self.scan(members, learnt[members], None, 0)


def _compare(whole: Whole, name: str, labels: Array, sizes: Array, theirs: Array) -> None:
    if len(labels) != len(theirs):
        raise VerificationError(f"there are {len(labels):,} labels for {len(theirs):,} vertices")
    if (vertex := first_true(labels != theirs)) is not None:
        raise VerificationError(f"{name} puts vertex {whole.graph.label_of(vertex)!r} in another component")
    if not np.array_equal(sizes, np.bincount(theirs)):
        raise VerificationError(f"{name} gives the components other sizes")


def verify_components(labels: Array, sizes: Array, whole: Whole, algorithm: str, reference: bool | None) -> list[str]:
    """Return the names of the checks."""
    from gpugraph.cpu.reference.dfs import dfs_components

    sets, theirs = _Sets(whole.graph.num_vertices), np.full(whole.graph.num_vertices, -1, np.int32)
    lone_vertices = np.flatnonzero(np.isin(labels, np.flatnonzero(sizes == 1)))
    graph = whole.scan(sets, lone_vertices, algorithm != "dfs" and whole.wants_reference(reference))
    _number(sets.above, theirs)
    _compare(whole, "a plain union-find", labels, sizes, theirs)
    if graph is None:
        return ["independent union-find"]
    _compare(whole, "depth-first search", labels, sizes, dfs_components(graph.u, graph.v, graph.num_vertices)[0])
    return ["independent union-find", "dfs"]
