"""A grid graph with its points in row order, and the geometry that needs only sorts and scans.

A set of edges is one byte a vertex: bit d stands for the edge in direction d, counted anticlockwise from east.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gpugraph._core.arrays import INT64_MAX, Array, read_only
from gpugraph._core.validation import as_column, as_labels, first_true
from gpugraph.cpu.primitives.jit import jit
from gpugraph.errors import InputError
from gpugraph.graph import Graph

EAST, NORTH_EAST, NORTH, NORTH_WEST, WEST, SOUTH_WEST, SOUTH, SOUTH_EAST = range(8)
_DIRECTION = np.array([[SOUTH_WEST, SOUTH, SOUTH_EAST], [WEST, -1, EAST], [NORTH_WEST, NORTH, NORTH_EAST]])
_MAX_POINTS = 2**28  # half-edges are numbered in 31 bits
_FARTHEST = 2**62


class Lattice(NamedTuple):
    original: Array  # the input index of each vertex; empty in a summary, which has no input
    place: Array  # the vertex of each input index
    x: Array
    y: Array
    step: Array  # (n, 8): the neighbour in each direction, where there is an edge
    edges: Array
    crossings: Array  # the south-west corners of the cells in which both diagonals exist

    def point(self, vertex: int) -> str:
        return f"({self.x[vertex]}, {self.y[vertex]})"


def checked_input(points: ArrayLike, u: ArrayLike, v: ArrayLike) -> tuple[Array, Array, Array]:
    try:
        points = np.asarray(points)
    except ValueError:
        raise InputError("points must be an (n, 2) array of integers") from None
    if points.ndim != 2 or points.shape[1] != 2 or points.dtype.kind not in "iuf":
        raise InputError(f"points must be an (n, 2) array of integers, not {points.dtype} of shape {points.shape}")
    if not 3 <= len(points) <= _MAX_POINTS:
        raise InputError(f"a separator needs from 3 to {_MAX_POINTS:,} points, not {len(points):,}")
    flat = as_labels("points.flat", as_column("points", points.ravel()))
    if max(int(flat.max()), -int(flat.min())) >= _FARTHEST:
        raise InputError("coordinates must lie within 2^62 of 0")
    graph = Graph.from_edges(u, v, num_vertices=len(points)).to_host()
    return flat.astype(np.int64, copy=False).reshape(-1, 2), graph.u, graph.v


@jit
def _link(u: Array, v: Array, place: Array, x: Array, y: Array, step: Array, edges: Array) -> int:
    """Return the first edge that does not join neighbours, or -1."""
    for edge in range(len(u)):
        a, b = place[u[edge]], place[v[edge]]
        across, up = x[b] - x[a], y[b] - y[a]
        if a == b or abs(across) > 1 or abs(up) > 1:
            return edge
        direction = _DIRECTION[up + 1, across + 1]
        step[a, direction], step[b, direction ^ 4] = b, a
        edges[a] |= 1 << direction
        edges[b] |= 1 << (direction ^ 4)
    return -1


def has(edges: Array, direction: int) -> Array:
    return edges & (1 << direction) != 0


def _row_order(x: Array, y: Array) -> Array:
    """One key sorts several times faster than two, and at once if the points are already in order."""
    if not len(x) or (width := int(x.max()) - int(x.min()) + 1) * (int(y.max()) - int(y.min()) + 1) > INT64_MAX:
        return np.lexsort((x, y))
    return np.argsort((y - y.min()) * width + (x - x.min()), kind="stable")


def build_lattice(points: Array, u: Array, v: Array) -> Lattice:
    original = _row_order(points[:, 0], points[:, 1]).astype(np.int32)
    x, y = points[original, 0], points[original, 1]
    same_row = y[1:] == y[:-1]
    if (at := first_true(same_row & (x[1:] == x[:-1]))) is not None:
        raise InputError(
            f"the point ({x[at]}, {y[at]}) is given twice, as points {original[at]} and {original[at + 1]}"
        )
    place = np.empty_like(original)
    place[original] = np.arange(len(points), dtype=np.int32)
    step, edges = np.empty((len(points), 8), np.int32), np.zeros(len(points), np.uint8)
    if (edge := _link(read_only(u), read_only(v), place, x, y, step, edges)) >= 0:
        ends = (tuple(points[end[edge]].tolist()) for end in (u, v))
        raise InputError("edge {}, from {} to {}, does not join neighbouring points".format(edge, *ends))
    crossed = same_row & (x[1:] == x[:-1] + 1) & has(edges[:-1], NORTH_EAST) & has(edges[1:], NORTH_WEST)
    return Lattice(original, place, x, y, step, edges, np.flatnonzero(crossed))


def inside_to_east(lattice: Lattice, cycle: Array) -> Array:
    """Whether the inside lies just east of each vertex. A scan of the rows flips at each edge that leaves upwards."""
    following = np.roll(cycle, -1)
    lower = np.minimum(cycle, following)[lattice.y[cycle] != lattice.y[following]]
    flips = np.zeros(len(lattice.x), np.int8)
    np.bitwise_xor.at(flips, lower, 1)
    return np.bitwise_xor.accumulate(flips).view(np.bool_)


def sides_of(lattice: Lattice, cycle: Array) -> Array:
    """1 inside, 0 on the cycle and -1 outside."""
    sides = 2 * inside_to_east(lattice, cycle).view(np.int8) - 1
    sides[cycle] = 0
    return sides


def larger_side(sides: Array) -> int:
    return max(int(np.count_nonzero(sides > 0)), int(np.count_nonzero(sides < 0)))


def diagonals_on(lattice: Lattice, cycle: Array) -> tuple[Array, Array]:
    """For each crossing, whether the cycle uses its rising diagonal, and whether its falling one."""
    following = np.full(len(lattice.x), -1, np.int32)
    following[cycle] = np.roll(cycle, -1)

    def is_used(lower: Array, direction: int) -> Array:
        upper = lattice.step[lower, direction]
        return (following[lower] == upper) | (following[upper] == lower)

    return is_used(lattice.crossings, NORTH_EAST), is_used(lattice.crossings + 1, NORTH_WEST)
