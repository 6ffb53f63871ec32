"""The blocks of a lattice that is seen one piece at a time. Pieces share no edge, and only points on their borders.

Each block of a piece is replaced by a ring through a few of its points: those on the border, those in other blocks too,
and three of its own. The rings together have the cut vertices and the blocks of the whole graph.
"""

from typing import NamedTuple

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph.cpu.primitives.intrinsics import count_ones
from gpugraph.cpu.primitives.jit import jit
from gpugraph.separator.blocks import Blocks, find_blocks
from gpugraph.separator.files import number_points
from gpugraph.separator.lattice import Lattice


class Rings(NamedTuple):
    """Of one piece, in the order of its blocks' names."""

    rows: Array  # their edges, as x1 y1 x2 y2
    first_rows: Array  # of each ring
    hidden: Array  # the points of each block that are not on its ring


def block_names(blocks: Blocks) -> Array:
    return np.flatnonzero(blocks.block == np.arange(len(blocks.block)))


def rings_of(lattice: Lattice, blocks: Blocks, is_on_border: Array) -> Rings:
    names, is_kept = block_names(blocks), is_on_border.copy()
    heads = blocks.parent[names]
    others = np.flatnonzero((blocks.block >= 0) & (blocks.block != np.arange(len(is_kept))))
    third = np.arange(len(is_kept))
    third[blocks.block[others]] = others
    is_kept[names] = is_kept[heads] = is_kept[third[names]] = True

    kept = np.flatnonzero(is_kept & (blocks.block >= 0))
    owners = np.r_[blocks.block[kept], names]
    members, sizes = np.r_[kept, heads][np.argsort(owners, kind="stable")], np.bincount(owners)[names]
    starts = np.cumsum(sizes) - sizes
    following = np.roll(members, -1)
    following[starts + sizes - 1] = members[starts]
    is_edge = np.ones(len(members), np.bool_)
    is_edge[starts[sizes == 2] + 1] = False  # a bridge stays one edge
    a, b, edge_counts = members[is_edge], following[is_edge], np.where(sizes == 2, 1, sizes)
    hidden = np.bincount(blocks.block + 1)[names + 1] + 1 - sizes
    rows = np.stack([lattice.x[a], lattice.y[a], lattice.x[b], lattice.y[b]], axis=1)
    return Rings(rows, np.cumsum(edge_counts) - edge_counts, hidden)


@jit
def _link_in_turn(u: Array, v: Array, step: Array, edges: Array) -> None:
    """A point has no more edges on the rings than in the lattice, so they fit its eight directions."""
    for edge in range(len(u)):
        for a, b in ((u[edge], v[edge]), (v[edge], u[edge])):
            step[a, count_ones(edges[a])] = b
            edges[a] = 2 * edges[a] + 1


def joined(pieces: list[Rings]) -> tuple[Lattice, Array, Array]:
    """All the rings as one graph, whose directions mean nothing; and its edges."""
    points, u, v = number_points([piece.rows for piece in pieces if len(piece.rows)])
    step, edges, nothing = np.empty((len(points), 8), np.int32), np.zeros(len(points), np.uint8), np.empty(0, np.int32)
    _link_in_turn(u, v, step, edges)
    return Lattice(nothing, nothing, points[:, 0], points[:, 1], step, edges, nothing), u, v


def largest_block_in(pieces: list[Rings]) -> tuple[list[Array], int]:
    """For each piece, which of its blocks lie in the whole graph's largest; and the points of that."""
    summary, u, v = joined(pieces)
    blocks, offsets = find_blocks(summary, summary.edges), np.cumsum([0] + [len(piece.rows) for piece in pieces])
    first_rows = np.concatenate([piece.first_rows + offset for piece, offset in zip(pieces, offsets, strict=False)])
    wholes, count = blocks.of_edges(u[first_rows], v[first_rows]), len(blocks.block) + 1
    hidden = np.bincount(wholes, np.concatenate([piece.hidden for piece in pieces]), count)
    sizes = np.bincount(blocks.block[blocks.block >= 0], minlength=count) + 1 + hidden.astype(np.int64)
    is_in = wholes == sizes.argmax()
    return np.split(is_in, np.cumsum([len(piece.hidden) for piece in pieces])[:-1]), int(sizes.max())
