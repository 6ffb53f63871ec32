"""From the grid graph to a plane one: which diagonal of each crossing pair stays, and the faces that result."""

from typing import NamedTuple

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph.cpu.primitives.jit import inline, jit
from gpugraph.separator.blocks import Blocks
from gpugraph.separator.lattice import (
    EAST,
    NORTH,
    NORTH_EAST,
    NORTH_WEST,
    SOUTH,
    SOUTH_EAST,
    SOUTH_WEST,
    WEST,
    Lattice,
    has,
)

_RISING, _FALLING, _OPEN = 1, 2, 3


@inline
def clockwise_from(edges: int, direction: int) -> int:
    """The next edge clockwise. The face on its left holds the directions between the two."""
    direction = (direction - 1) & 7
    while not edges >> direction & 1:
        direction = (direction - 1) & 7
    return direction


@jit
def _walk_boundary(step: Array, edges: Array, choice: Array) -> None:
    """Follow the drawing's outline. Where it turns at a crossing, keep the diagonal that can stand in for the turn.

    `choice` is indexed by a cell's south-west corner, and is 0 where the cell has no crossing.
    """
    vertex, first = 0, clockwise_from(edges[0], SOUTH)
    direction = first
    while True:
        ahead, back = int(step[vertex, direction]), direction ^ 4
        is_rising = direction in (NORTH_EAST, SOUTH_WEST)
        corner = min(vertex, ahead) - (not is_rising)
        if direction & 1 and corner >= 0 and choice[corner]:
            # The outline turns left at the middle, to the corner beside the one that it came from.
            top_right = step[corner + 1, NORTH_WEST] + 1
            turned = (top_right - 1, corner, corner + 1, top_right)[direction >> 1]
            if choice[corner] == _OPEN:
                if edges[ahead] >> ((direction + 3) & 7) & 1:
                    choice[corner] = _RISING if is_rising else _FALLING
                elif edges[vertex] >> ((direction - 1) & 7) & 1:
                    choice[corner] = _FALLING if is_rising else _RISING
            ahead, back = turned, (direction + 6) & 7
        vertex, direction = ahead, clockwise_from(edges[ahead], back)
        if vertex == 0 and direction == first:
            return


def choose_diagonals(lattice: Lattice) -> Array:
    """For each crossing, whether the rising diagonal stays. The outer boundary chooses first."""
    cells, edges = lattice.crossings, lattice.edges
    choice = np.zeros(len(edges), np.uint8)
    choice[cells] = _OPEN
    _walk_boundary(lattice.step, edges, choice)

    # Elsewhere, drop a diagonal that two sides of its cell can replace. Failing that, keep to one colour of the
    # chessboard: diagonals alone form two separate lattices, and one of them then stays whole.
    bottom, left, right = has(edges[cells], EAST), has(edges[cells], NORTH), has(edges[cells + 1], NORTH)
    top = has(edges[lattice.step[cells, NORTH_EAST]], WEST)
    rising_is_spare, falling_is_spare = (bottom & right) | (left & top), (bottom & left) | (right & top)
    by_colour = (lattice.x[cells] + lattice.y[cells]) % 2 == 0
    preferred = np.where(rising_is_spare == falling_is_spare, by_colour, falling_is_spare)
    return np.where(choice[cells] == _OPEN, preferred, choice[cells] == _RISING)


def plane_edges(lattice: Lattice, keeps_rising: Array) -> Array:
    edges = lattice.edges.copy()
    for lower, up, down in (
        (lattice.crossings[keeps_rising] + 1, NORTH_WEST, SOUTH_EAST),
        (lattice.crossings[~keeps_rising], NORTH_EAST, SOUTH_WEST),
    ):
        edges[lower] ^= 1 << up
        edges[lattice.step[lower, up]] ^= 1 << down
    return edges


def worth_swapping(lattice: Lattice, keeps_rising: Array, blocks: Blocks) -> Array:
    """The crossings whose dropped diagonal would join two blocks, while no block relies on the kept one."""
    cells = lattice.crossings
    rising = np.stack([cells, lattice.step[cells, NORTH_EAST]])
    falling = np.stack([cells + 1, lattice.step[cells + 1, NORTH_WEST]])
    kept, dropped = np.where(keeps_rising, rising, falling), np.where(keeps_rising, falling, rising)
    return ~blocks.share_one(*dropped) & ~blocks.rely_on(*kept)


class Faces(NamedTuple):
    """The faces of one plane block. Face 0 is the outer one."""

    step: Array
    edges: Array  # of the block
    left_of: Array  # (n, 8): the face on the left of each half-edge
    start: Array  # a half-edge of each face, as 8 * vertex + direction
    length: Array
    weight: Array  # the vertices in each face that are not in the block


def total_points(faces: Faces) -> int:
    return int(np.count_nonzero(faces.edges) + faces.weight.sum())


@jit
def _restrict(step: Array, edges: Array, members: Array, kept: Array) -> None:
    for vertex in range(len(edges)):
        for direction in range(8):
            if members[vertex] and edges[vertex] >> direction & 1 and members[step[vertex, direction]]:
                kept[vertex] |= 1 << direction


@inline
def next_on_face(faces: Faces, half_edge: int) -> int:
    vertex = faces.step[half_edge >> 3, half_edge & 7]
    return 8 * vertex + clockwise_from(faces.edges[vertex], (half_edge & 7) ^ 4)


@inline
def _trace(faces: Faces, face: int, half_edge: int) -> None:
    faces.start[face] = half_edge
    while faces.left_of[half_edge >> 3, half_edge & 7] < 0:
        faces.left_of[half_edge >> 3, half_edge & 7] = face
        faces.length[face] += 1
        half_edge = next_on_face(faces, half_edge)


@jit
def _trace_faces(faces: Faces, lowest: int, y: Array, hidden: Array) -> None:
    _trace(faces, 0, 8 * lowest + clockwise_from(faces.edges[lowest], SOUTH))
    count, last = 1, -1
    for vertex in range(len(y)):
        for direction in range(8):
            if faces.edges[vertex] >> direction & 1 and faces.left_of[vertex, direction] < 0:
                _trace(faces, count, 8 * vertex + direction)
                count += 1
        # Edges meet a row only at points, so a stray vertex lies in the face east of the block's last one in its row.
        if faces.edges[vertex]:
            last = vertex
        strays = (faces.edges[vertex] == 0) + (hidden[vertex] if len(hidden) else 0)
        if strays and last >= 0 and y[last] == y[vertex]:
            faces.weight[faces.left_of[last, clockwise_from(faces.edges[last], EAST)]] += strays
        else:
            faces.weight[0] += strays


def find_faces(lattice: Lattice, edges: Array, members: Array, hidden: Array | None = None) -> Faces:
    """`hidden` counts the points that are left out of the lattice, between each vertex and the next in its row."""
    kept = np.zeros_like(edges)
    _restrict(lattice.step, edges, members, kept)
    count = int(np.bitwise_count(kept).sum()) // 2 - int(np.count_nonzero(members)) + 2  # Euler's formula
    start, length, weight = np.zeros((3, count), np.int32)
    faces = Faces(lattice.step, kept, np.full(lattice.step.shape, -1, np.int32), start, length, weight)
    _trace_faces(faces, int(members.argmax()), lattice.y, np.empty(0, np.int32) if hidden is None else hidden)
    return faces
