"""A grid graph on disk, sorted by square tiles of cells.

A cell is named by its south-west corner, and holds its bottom and left sides and its two diagonals. So every edge is in
one tile, diagonals that cross are in the same one, and tiles share only the points on their borders.
"""

from collections.abc import Iterable, Iterator
from itertools import chain, groupby, pairwise
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from gpugraph._core.arrays import Array, starts_a_run
from gpugraph._core.validation import first_true
from gpugraph.errors import InputError
from gpugraph.separator.lattice import EAST, NORTH, SOUTH, WEST
from gpugraph.separator.spool import Spool

AXIS_BITS = 29
_AXIS_MASK = 2**AXIS_BITS - 1
# A cell's edges from its corner, as x1 y1 x2 y2, by their bits in its record.
_CELL_EDGES = np.array([[0, 0, 1, 0], [0, 0, 0, 1], [0, 0, 1, 1], [1, 0, 0, 1]])
_EDGE_BITS = len(_CELL_EDGES)


class Frame(NamedTuple):
    """Turns a point into one integer, in row order. Its corner lies 2^28 south and west of the graph's first point."""

    corner: Array

    @classmethod
    def around(cls, point: Array) -> "Frame":
        return cls(point.astype(np.int64) - 2 ** (AXIS_BITS - 1))

    def axes(self, x: Array, y: Array) -> tuple[Array, Array]:
        across, up = x - self.corner[0], y - self.corner[1]
        if (at := first_true((across | up | (across + 1) | (up + 1)) >> AXIS_BITS != 0)) is not None:
            raise InputError(
                f"({x[at]}, {y[at]}) lies 2^28 or more from the first point: the graph is not connected, or too wide"
            )
        return across, up

    def keys(self, points: Array) -> Array:
        across, up = self.axes(points[:, 0], points[:, 1])
        return up << AXIS_BITS | across

    def points(self, keys: Array) -> Array:
        return np.stack([keys & _AXIS_MASK, keys >> AXIS_BITS], axis=1) + self.corner


class Tile(NamedTuple):
    points: Array  # in row order
    u: Array
    v: Array
    outward: Array  # for a point on the border, a direction that leaves the tile; else -1


def _merged(records: Array) -> Array:
    """Ascending records, with one for each cell."""
    cells = records >> _EDGE_BITS
    return np.bitwise_or.reduceat(records, np.flatnonzero(starts_a_run(cells)))


class Tiles:
    def __init__(self, batches: Iterator[Array], side_bits: int, spool: Spool) -> None:
        if (first := next(batches, None)) is None:
            raise InputError("a separator needs at least 3 points, and the input has no edge")
        self.frame, self.num_edges, self._bits, self._spool = Frame.around(first[0, :2]), 0, side_bits, spool
        self._file = spool.sorted(self._counted(chain([first], batches)))

    def _counted(self, batches: Iterable[Array]) -> Iterator[Array]:
        for rows in batches:
            self.num_edges += len(rows)
            yield _merged(np.sort(self._records(rows)))

    def _records(self, rows: Array) -> Array:
        """From the highest bits: the tile's row and column, the cell's row and column in it, and a bit for the edge."""
        x1, y1, x2, y2 = rows.T
        (across, up), bits = self.frame.axes(np.minimum(x1, x2), np.minimum(y1, y2)), self._bits
        diagonal_kinds = np.where(x1 - x2 == y1 - y2, 2, 3)
        kinds = np.where(y1 == y2, 0, np.where(x1 == x2, 1, diagonal_kinds))
        tiles, within = up >> bits << (AXIS_BITS - bits) | across >> bits, 2**bits - 1
        return (tiles << 2 * bits | (up & within) << bits | across & within) << _EDGE_BITS | 1 << kinds

    def _runs(self) -> Iterator[tuple[int, Array]]:
        for records in map(_merged, filter(len, self._spool.scan(self._file))):
            tiles = records >> (2 * self._bits + _EDGE_BITS)
            for start, stop in pairwise([*np.flatnonzero(starts_a_run(tiles)), len(tiles)]):
                yield int(tiles[start]), records[start:stop]

    def _tile(self, number: int, records: Array) -> Tile:
        bits, side = self._bits, 2**self._bits
        cells = records >> _EDGE_BITS & (side * side - 1)
        corners = (cells + (cells >> bits)).astype(np.int32)  # in rows of side + 1 points
        offsets = (_CELL_EDGES[:, 0::2] + (side + 1) * _CELL_EDGES[:, 1::2]).tolist()
        owners = [corners[records & (1 << kind) != 0] for kind in range(_EDGE_BITS)]
        u, v = (np.concatenate([at + step[end] for at, step in zip(owners, offsets, strict=True)]) for end in (0, 1))
        is_present = np.zeros((side + 1) ** 2, np.bool_)
        is_present[u] = is_present[v] = True
        numbers, (y, x) = np.cumsum(is_present, dtype=np.int32) - 1, np.divmod(np.flatnonzero(is_present), side + 1)
        outward = np.select([x == side, y == side, x == 0, y == 0], [EAST, NORTH, WEST, SOUTH], -1).astype(np.int8)
        corner = self.frame.corner + side * np.array(divmod(number, 2 ** (AXIS_BITS - bits))[::-1])
        return Tile(np.stack([x, y], axis=1) + corner, numbers[u], numbers[v], outward)

    def __iter__(self) -> Iterator[Tile]:
        """One scan. An edge that the input repeats is there once."""
        for number, runs in groupby(self._runs(), itemgetter(0)):
            yield self._tile(number, _merged(np.concatenate([records for _, records in runs])))

    def edges_among(self, rows: Array) -> Array:
        """Those of the given edges that the graph has. One scan."""
        if not len(rows):
            return rows
        wanted, exists = self._records(rows), np.zeros(len(rows), np.bool_)
        order = np.argsort(wanted)
        cells = wanted[order] >> _EDGE_BITS
        for records in map(_merged, filter(len, self._spool.scan(self._file))):
            theirs = records >> _EDGE_BITS
            near = order[cells.searchsorted(theirs[0]) : cells.searchsorted(theirs[-1], "right")]
            found = records[theirs.searchsorted(wanted[near] >> _EDGE_BITS)]
            exists[near] |= ((found ^ wanted[near]) >> _EDGE_BITS == 0) & (found & wanted[near] == wanted[near])
        return rows[exists]
