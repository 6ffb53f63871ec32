"""A balanced cycle from the outlines of the tiles.

A tile's border lies in the outer face of its plane graph, and the outer boundary of a block is a cycle. So the edges
round that face join the border's points just as the whole tile does, and together the outlines have the blocks of the
whole plane graph. What they leave out counts as the weight of their faces, as the planar method allows.
"""

from typing import NamedTuple

import numpy as np

from gpugraph._core.arrays import Array, starts_a_run
from gpugraph.cpu.primitives.jit import jit
from gpugraph.separator import planar, plane
from gpugraph.separator.blocks import find_blocks
from gpugraph.separator.lattice import Lattice, build_lattice, inside_to_east, sides_of
from gpugraph.separator.plane import clockwise_from
from gpugraph.separator.tiles import Frame

_BLOCKS_TRIED = 8  # they are ranked by their outlines, which tell little of their weight


class Outline(NamedTuple):
    """Points are keys in a `Frame`."""

    points: Array
    hidden: Array  # the points left out between each and the next in its row
    ends: Array  # of each edge


@jit
def _walk_outer_face(step: Array, edges: Array, outward: Array, walked: Array) -> None:
    for start in range(len(edges)):
        if outward[start] < 0 or not edges[start]:
            continue
        vertex, direction = start, clockwise_from(edges[start], outward[start])
        while not walked[vertex] >> direction & 1:
            walked[vertex] |= 1 << direction
            vertex = step[vertex, direction]
            direction = clockwise_from(edges[vertex], direction ^ 4)


def outline_of(lattice: Lattice, outward: Array, frame: Frame) -> Outline:
    """A row's first point is always kept, so that those left out have one to their west in the same tile."""
    edges = plane.plane_edges(lattice, plane.choose_diagonals(lattice))
    walked = np.zeros_like(edges)
    _walk_outer_face(lattice.step, edges, outward, walked)
    kept = np.flatnonzero((walked != 0) | (outward >= 0) | starts_a_run(lattice.y))
    keys = frame.keys(np.stack([lattice.x[kept], lattice.y[kept]], axis=1))
    tails, directions = np.nonzero(walked[kept, None] >> np.arange(8) & 1)
    heads = kept.searchsorted(lattice.step[kept[tails], directions])
    return Outline(keys, np.diff(kept, append=len(edges)) - 1, np.stack([keys[tails], keys[heads]], axis=1))


class Summary:
    """The outlines as one plane graph."""

    def __init__(self, outlines: list[Outline], frame: Frame) -> None:
        listed, hidden, ends = map(np.concatenate, zip(*outlines, strict=True))
        outlines.clear()
        keys, numbers = np.unique(listed, return_inverse=True)
        self._hidden = np.bincount(numbers, hidden).astype(np.int32)
        self._lattice = build_lattice(frame.points(keys), *keys.searchsorted(ends.T).astype(np.int32))
        self.num_points = len(keys) + int(hidden.sum())

    def _inside(self, cycle: Array) -> int:
        """The points left out lie on the side that begins just east of the one before them."""
        lattice = self._lattice
        return int(np.count_nonzero(sides_of(lattice, cycle) > 0) + self._hidden[inside_to_east(lattice, cycle)].sum())

    def balanced_cycle(self) -> tuple[Array, int, str, int] | None:
        """Its points, how many lie inside, the case that gave it, and the attempts."""
        lattice, n = self._lattice, self.num_points
        blocks = find_blocks(lattice, lattice.edges)
        for attempt, name in enumerate(blocks.largest(_BLOCKS_TRIED), 1):
            cycle, case = planar.separate(plane.find_faces(lattice, lattice.edges, blocks.members(name), self._hidden))
            inside = self._inside(cycle)
            if 3 * max(inside, n - len(cycle) - inside) <= 2 * n:
                return np.stack([lattice.x[cycle], lattice.y[cycle]], axis=1), inside, case, attempt
        return None
