"""The forest of a stream of edges that all weigh the same: those that join two sets of a union-find, as they come."""

from collections.abc import Callable

import numpy as np

from gpugraph._core.arrays import Array, grown, read_only
from gpugraph._runtime.threads import run_spans
from gpugraph.cpu.primitives.disjoint_sets import find, union
from gpugraph.cpu.primitives.intrinsics import AHEAD, load, prefetch, store
from gpugraph.cpu.primitives.jit import jit
from gpugraph.cpu.union_find import singletons, union_edges


@jit
def _flag_crossing(start: int, stop: int, u: Array, v: Array, parent: Array, flags: Array) -> None:
    for edge in range(start, stop):
        coming, next_up = min(edge + 2 * AHEAD, stop - 1), min(edge + AHEAD, stop - 1)
        prefetch(parent, load(u, coming))
        prefetch(parent, load(v, coming))
        prefetch(parent, load(parent, load(v, next_up)))
        flags[np.uint64(edge)] = find(parent, load(u, edge)) != find(parent, load(v, edge))


@jit
def _join_in_order(rows: Array, u: Array, v: Array, parent: Array) -> int:
    """Keep at the front of `rows` those that merge two sets, and count them."""
    count = 0
    for index in range(len(rows)):
        prefetch(parent, load(v, load(rows, min(index + AHEAD, len(rows) - 1))))
        row = load(rows, index)
        store(rows, count, row)
        count += union(parent, load(u, row), load(v, row))
    return count


class GrowingForest:
    def __init__(self, keeps_positions: bool) -> None:
        self._parent, self._count = np.empty(0, np.uint32), 0
        self._columns: list[Array] = [np.empty(0, np.int32), np.empty(0, np.int32)]  # the ends of the edges
        if keeps_positions:
            self._columns.append(np.empty(0, np.int64))

    def __len__(self) -> int:
        return self._count

    def _cover(self, num_vertices: int, num_edges: int) -> None:
        if (held := len(self._parent)) < num_vertices:
            self._parent = grown(self._parent, num_vertices + num_vertices // 16)
            self._parent[held:] = np.arange(held, len(self._parent), dtype=np.uint32)
        if len(self._columns[0]) < num_edges:
            for index in range(len(self._columns)):  # one at a time, so that each old array is freed before the next
                self._columns[index] = grown(self._columns[index][: self._count], 2 * num_edges)

    def renumber(self, replace: Callable[[list[Array]], Array]) -> Array:
        """`replace` changes the ends in place, and returns the vertices."""
        u, v = (column[: self._count] for column in self._columns[:2])
        vertices = replace([u, v])
        self._parent = singletons(len(vertices))
        union_edges(u, v, self._parent)
        return vertices

    def add(self, u: Array, v: Array, first_position: int, num_vertices: int) -> list[Array]:
        """Return the ends of the edges that it keeps."""
        self._cover(num_vertices, self._count + len(u))
        u, v, flags = read_only(u), read_only(v), np.empty(len(u), np.bool_)
        run_spans(_flag_crossing, len(u), u, v, self._parent, flags)
        rows = np.flatnonzero(flags)
        rows = rows[: _join_in_order(rows, u, v, self._parent)]
        for column, more in zip(self._columns, (u.take(rows), v.take(rows), rows + first_position), strict=False):
            column[self._count : self._count + len(rows)] = more
        self._count += len(rows)
        return [column[self._count - len(rows) : self._count] for column in self._columns[:2]]

    def release(self) -> tuple[Array, Array, Array]:
        """The two ends, and the positions if they were kept."""
        del self._parent
        u, v, *positions = (column[: self._count] for column in self._columns)
        return u, v, positions[0] if positions else np.empty(0, np.int64)
