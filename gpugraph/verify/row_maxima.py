"""The heaviest edge on the path between two vertices of a forest, in constant time and in compiled code.

Joining the trees edge by edge, lightest first, and each time putting one's vertices after the other's, lays all the
vertices out in a row. Each gap in the row holds the rank of the edge that closed it, and the heaviest edge between two
vertices is the greatest rank between their places. Blocks of gaps, and a sparse table over the blocks, give that.
"""

import numpy as np

from gpugraph._core.arrays import Array, read_only
from gpugraph._runtime.threads import filled, run_spans, spans
from gpugraph.cpu.primitives.intrinsics import prefetch
from gpugraph.cpu.primitives.jit import jit, stage
from gpugraph.verify.ranks import APART, SAME_VERTEX, CycleFound
from gpugraph.verify.union_find import root_of

_BLOCK_BITS = 6
_AHEAD = 16


@jit
def _join_in_order(start: int, stop: int, first: Array, second: Array, above: Array, offsets: Array) -> int:
    """Replace each edge's ends by the roots that it joins, the larger set's first. Return one that closes a cycle."""
    for rank in range(start, stop):
        if rank + 2 * _AHEAD < stop:
            prefetch(above, first[rank + 2 * _AHEAD])
            prefetch(above, second[rank + 2 * _AHEAD])
            prefetch(above, max(above[first[rank + _AHEAD]], 0))
            prefetch(above, max(above[second[rank + _AHEAD]], 0))
        a, b = root_of(above, np.int64(first[rank])), root_of(above, np.int64(second[rank]))
        if a == b:
            return rank
        if above[a] > above[b]:
            a, b = b, a
        first[rank], second[rank], offsets[rank] = a, b, -above[a]
        above[a] += above[b]
        above[b] = a
    return -1


@jit
def _lay_out(start: int, stop: int, first: Array, second: Array, offsets: Array, places: Array) -> None:
    """A root stands first in its set, so undoing the joins from the last gives each its place."""
    for rank in range(stop - 1, start - 1, -1):
        if rank - _AHEAD >= start:
            prefetch(places, first[rank - _AHEAD])
            prefetch(places, second[rank - _AHEAD])
        places[second[rank]] = places[first[rank]] + offsets[rank]


@stage
def _close_gaps(start: int, stop: int, second: Array, places: Array, gaps: Array) -> None:
    for rank in range(start, stop):
        gaps[places[second[rank]] - 1] = rank


@stage
def _scan_blocks(start: int, stop: int, gaps: Array, sides: Array) -> None:
    """For each place, the greatest gap from there to its block's end, and the greatest from the block's start."""
    for block in range(-(-start >> _BLOCK_BITS), -(-stop >> _BLOCK_BITS)):
        first, last = block << _BLOCK_BITS, ((block + 1) << _BLOCK_BITS) - 1
        before = after = SAME_VERTEX
        for step in range(1 << _BLOCK_BITS):
            after = max(after, gaps[last - step])
            sides[last - step, 0], sides[first + step, 1] = after, before
            before = max(before, gaps[first + step])


@stage
def _describe_vertices(start: int, stop: int, places: Array, sides: Array, vertices: Array) -> None:
    for vertex in range(start, stop):
        prefetch(sides, 2 * np.int64(places[min(vertex + _AHEAD, stop - 1)]))
        place = places[vertex]
        vertices[vertex, 0], vertices[vertex, 1], vertices[vertex, 2] = place, sides[place, 0], sides[place, 1]


@stage
def _find_heaviest(
    start: int, stop: int, u: Array, v: Array, vertices: Array, gaps: Array, table: Array, ranks: Array
) -> None:
    for edge in range(start, stop):
        if edge + _AHEAD < stop:
            prefetch(vertices, 3 * np.int64(u[edge + _AHEAD]) + 1)
            prefetch(vertices, 3 * np.int64(v[edge + _AHEAD]) + 1)
        a, b = np.uint32(u[edge]), np.uint32(v[edge])
        is_reversed = vertices[a, 0] > vertices[b, 0]
        left, right = (b if is_reversed else a), (a if is_reversed else b)
        first_block, last_block = (vertices[left, 0] >> _BLOCK_BITS) + 1, vertices[right, 0] >> _BLOCK_BITS
        heaviest = max(vertices[left, 1], vertices[right, 2])
        if first_block < last_block:
            level = np.uint64((np.float64(last_block - first_block).view(np.int64) >> 52) - 1023)  # its logarithm
            heaviest = max(heaviest, table[level, np.uint64(first_block)])
            heaviest = max(heaviest, table[level, np.uint64(last_block - (1 << np.int64(level)))])
        elif first_block > last_block:
            heaviest = SAME_VERTEX
            for place in range(vertices[left, 0], vertices[right, 0]):
                heaviest = max(heaviest, gaps[place])
        ranks[edge] = heaviest


def _row_of(u: Array, v: Array, num_vertices: int) -> tuple[Array, Array]:
    """Each vertex's place, and the gap after each place. `u` and `v` are overwritten."""
    above, offsets = filled(num_vertices, -1, np.int32), np.empty(len(u), np.int32)
    for span in spans(len(u)):
        if (rank := _join_in_order(*span, u, v, above, offsets)) >= 0:
            raise CycleFound(rank)
    roots = np.flatnonzero(above < 0)
    sizes, places = -above[roots], above
    places[roots] = np.cumsum(sizes) - sizes
    gaps = filled((num_vertices >> _BLOCK_BITS) + 1 << _BLOCK_BITS, APART, np.int32)
    for span in reversed(spans(len(u))):
        _lay_out(*span, u, v, offsets, places)
    run_spans(_close_gaps, len(u), v, places, gaps)
    return places, gaps


def _sparse_table(maxima: Array) -> Array:
    """Row k holds the maximum of each 2^k in a row."""
    table = np.tile(maxima, (len(maxima).bit_length(), 1))
    for level in range(1, len(table)):
        step = 1 << (level - 1)
        table[level, :-step] = np.maximum(table[level - 1, :-step], table[level - 1, step:])
    return table


class RowMaxima:
    def __init__(self, u: Array, v: Array, num_vertices: int) -> None:
        """The forest's edges, lightest first, in arrays that it may overwrite. Raises `CycleFound`."""
        places, self._gaps = _row_of(u, v, num_vertices)
        run_spans(_scan_blocks, len(self._gaps), self._gaps, sides := np.empty((len(self._gaps), 2), np.int32))
        self._table = _sparse_table(sides[:: 1 << _BLOCK_BITS, 0])
        self._vertices = np.empty((num_vertices, 3), np.int32)  # each one's place, and the two sides of that
        run_spans(_describe_vertices, num_vertices, places, sides, self._vertices)

    def heaviest_between(self, u: Array, v: Array) -> Array:
        """The rank of that edge for each pair, or `APART` or `SAME_VERTEX`."""
        ranks = np.empty(len(u), np.int32)
        arrays = np.ascontiguousarray(u), np.ascontiguousarray(v), self._vertices, self._gaps, self._table
        run_spans(_find_heaviest, len(u), *map(read_only, arrays), ranks)
        return ranks
