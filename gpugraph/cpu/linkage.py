"""The merges of single linkage, from a forest's edges."""

import numpy as np

from gpugraph._core.arrays import Array, read_only
from gpugraph._runtime.threads import filled, run_spans, spans
from gpugraph.cpu.primitives.intrinsics import AHEAD, load, prefetch, store
from gpugraph.cpu.primitives.jit import inline, jit


# A vertex has two cells side by side in `sets`: its parent, or minus its set's size; and a root's latest merge.
@inline
def _root_of(sets: Array, start: int) -> int:
    vertex = start
    while load(sets, 2 * vertex) >= 0:
        above = load(sets, 2 * vertex)
        top = load(sets, 2 * above)
        if top < 0:
            return above
        store(sets, 2 * vertex, top)
        vertex = top
    return vertex


@jit
def _merge(start: int, stop: int, u: Array, v: Array, sets: Array, joins: Array, first_row: int) -> None:
    """A row of `joins` has the two clusters and their size. A merge is told from a vertex by being complemented."""
    for edge in range(start, stop):
        for ends in (u, v):
            prefetch(sets, 2 * load(ends, min(edge + 2 * AHEAD, stop - 1)))
            prefetch(sets, 2 * max(load(sets, 2 * load(ends, min(edge + AHEAD, stop - 1))), 0))
        a, b = _root_of(sets, load(u, edge)), _root_of(sets, load(v, edge))
        size_a, size_b, row = -load(sets, 2 * a), -load(sets, 2 * b), first_row + edge
        joins[row, 0] = a if size_a == 1 else ~load(sets, 2 * a + 1)
        joins[row, 1] = b if size_b == 1 else ~load(sets, 2 * b + 1)
        joins[row, 2] = size_a + size_b
        larger = a if size_a >= size_b else b
        store(sets, 2 * (a + b - larger), larger)
        store(sets, 2 * larger, -(size_a + size_b))
        store(sets, 2 * larger + 1, row)


@jit
def _write_rows(start: int, stop: int, joins: Array, rows: Array) -> None:
    """Apart from the merging, so that all threads can share it."""
    n = len(rows) + 1
    for row in range(start, stop):
        a, b = np.int64(joins[row, 0]), np.int64(joins[row, 1])
        first, second = (a if a >= 0 else n + ~a), (b if b >= 0 else n + ~b)
        rows[row, 0], rows[row, 1], rows[row, 3] = min(first, second), max(first, second), joins[row, 2]


@jit
def _find_least_vertices(sets: Array, is_seen: Array, least: Array) -> None:
    count = vertex = 0
    while count < len(least):
        root = _root_of(sets, np.int64(vertex))
        if not is_seen[root]:
            is_seen[root], least[count] = True, vertex
            count += 1
        vertex += 1


def merges(u: Array, v: Array, num_vertices: int) -> Array:
    """SciPy's linkage matrix but for its heights, from a forest's edges in order.

    The last rows join its trees, one after another in the order of their least vertices.
    """
    joins, sets = np.empty((max(num_vertices - 1, 0), 3), np.int32), filled(2 * num_vertices, -1, np.int32)

    def merge_all(tails: Array, heads: Array, first_row: int) -> None:
        for span in spans(len(tails)):
            _merge(*span, read_only(tails), read_only(heads), sets, joins, first_row)

    merge_all(u, v, 0)
    if len(u) < len(joins):
        least = np.empty(num_vertices - len(u), np.int32)
        _find_least_vertices(sets, np.zeros(num_vertices, np.bool_), least)
        merge_all(least[:-1], least[1:], len(u))
    run_spans(_write_rows, len(joins), joins, rows := np.empty((len(joins), 4)))
    return rows
