"""Biconnected blocks of a set of lattice edges, by Hopcroft and Tarjan's depth-first search."""

from typing import NamedTuple

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph.cpu.primitives.jit import jit
from gpugraph.errors import InputError
from gpugraph.separator.lattice import EAST, NORTH, NORTH_EAST, NORTH_WEST, SOUTH, SOUTH_EAST, SOUTH_WEST, WEST, Lattice

# Along rows first, which is the order of memory. Diagonals last, so that the search leans on them least.
_SEARCH_ORDER = np.array([EAST, WEST, NORTH, SOUTH, NORTH_EAST, NORTH_WEST, SOUTH_WEST, SOUTH_EAST])


class Blocks(NamedTuple):
    """A block is named after its first vertex in the search; its remaining vertex is that one's parent."""

    block: Array  # of the tree edge into each vertex; -1 at a root
    parent: Array
    escape: Array  # where a vertex's own back edge leads, if its block needs that edge; else -1

    def members(self, name: int) -> Array:
        flags = self.block == name
        flags[self.parent[name]] = True
        return flags

    def largest(self, count: int) -> list[int]:
        """The names of up to `count` blocks that hold a cycle, largest first."""
        sizes = np.bincount(self.block + 1)[1:]
        names = np.flatnonzero(sizes > 1)
        return list(names[np.argsort(-sizes[names], kind="stable")[:count]])

    def share_one(self, a: Array, b: Array) -> Array:
        def heads(first: Array, second: Array) -> Array:
            return (self.block[second] >= 0) & (self.parent[self.block[second]] == first)

        return ((self.block[a] == self.block[b]) & (self.block[a] >= 0)) | heads(a, b) | heads(b, a)

    def of_edges(self, a: Array, b: Array) -> Array:
        """The block of each edge. Where its ends differ in that, one is the other's remaining vertex."""
        at_a, at_b = self.block[a], self.block[b]
        return np.where((at_a == at_b) | ((at_a >= 0) & (self.parent[at_a] == b)), at_a, at_b)

    def rely_on(self, a: Array, b: Array) -> Array:
        """Whether each edge is one of a sparse set that alone gives the same blocks."""
        return (self.parent[a] == b) | (self.parent[b] == a) | (self.escape[a] == b) | (self.escape[b] == a)


@jit
def _search(step: Array, edges: Array, blocks: Blocks, found_at: Array, low: Array, tried: Array, order: Array) -> None:
    block, parent, escape = blocks
    clock = 0
    for root in range(len(edges)):
        vertex = root if found_at[root] < 0 else -1
        while vertex >= 0:
            if found_at[vertex] < 0:
                found_at[vertex] = low[vertex] = clock
                order[clock] = vertex
                clock += 1
            if tried[vertex] == 8:
                above = parent[vertex]
                if above >= 0 and low[vertex] <= low[above]:
                    low[above], escape[above] = low[vertex], -1
                vertex = above
                continue
            direction = _SEARCH_ORDER[tried[vertex]]
            tried[vertex] += 1
            if edges[vertex] >> direction & 1:
                other = step[vertex, direction]
                if found_at[other] < 0:
                    parent[other] = vertex
                    vertex = other
                elif other != parent[vertex] and found_at[other] < low[vertex]:
                    low[vertex], escape[vertex] = found_at[other], other
    for vertex in order:
        if parent[vertex] >= 0:
            block[vertex] = vertex if low[vertex] >= found_at[parent[vertex]] else block[parent[vertex]]


def find_blocks(lattice: Lattice, edges: Array) -> Blocks:
    n = len(edges)
    block, parent, escape, found_at = np.full((4, n), -1, np.int32)
    blocks = Blocks(block, parent, escape)
    _search(lattice.step, edges, blocks, found_at, np.empty(n, np.int32), np.zeros(n, np.uint8), np.empty(n, np.int32))
    return blocks


def check_biconnected(lattice: Lattice) -> None:
    blocks = find_blocks(lattice, lattice.edges)
    if len(roots := np.flatnonzero(blocks.parent < 0)) > 1:
        raise InputError(
            f"the graph is not connected: no path joins {lattice.point(roots[0])} and {lattice.point(roots[1])}"
        )
    heads = blocks.parent[blocks.block == np.arange(len(blocks.block))]
    if len(heads) > 1:
        cut = heads.max()  # the root heads one block in any case, and is a cut vertex only if no other vertex is listed
        index = f", point {lattice.original[cut]}," if len(lattice.original) else ""
        raise InputError(f"the graph is not biconnected: {lattice.point(cut)}{index} is a cut vertex")
