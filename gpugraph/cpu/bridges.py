"""Bridges and cut vertices, without a depth-first search (Tarjan and Vishkin, 1985; Dong and others, PPoPP 2023).

Take a breadth-first forest, and number it so that each subtree is one range. For each subtree, find the lowest and
highest number that its other edges lead to. The edge above a subtree is a bridge if those stay within the subtree.

If they stay within the parent's subtree, the edge is a fence. Without the fences, the graph falls apart into its
blocks, each lacking only its top vertex. A cut vertex is the top of a block, or of two if it is a root.

The passes over the edges run on all threads. Those over the forest are short, and run on one.
"""

from typing import NamedTuple

import numpy as np

from gpugraph._core.arrays import Array, read_only
from gpugraph._runtime.threads import run_spans
from gpugraph.cpu.bfs import levels_from
from gpugraph.cpu.csr import Csr
from gpugraph.cpu.flags import flagged_positions
from gpugraph.cpu.primitives.intrinsics import AHEAD, load, prefetch, store
from gpugraph.cpu.primitives.jit import jit, stage
from gpugraph.cpu.union_find import union_find_components

_NONE = -1


class _Forest(NamedTuple):
    parents: Array
    numbers: Array  # in preorder
    sizes: Array  # of the subtrees
    lows: Array
    highs: Array


@stage
def _choose_parents(first: int, last: int, simple: Csr, hops: Array, parents: Array) -> None:
    for vertex in range(first, last):
        arc, parent = load(simple.offsets, vertex), _NONE
        prefetch(simple.heads, load(simple.offsets, min(vertex + AHEAD, last)))
        if load(hops, vertex):
            while load(hops, load(simple.heads, arc)) >= load(hops, vertex):
                arc += 1
            parent = load(simple.heads, arc)
        store(parents, vertex, parent)


@jit
def _number_subtrees(order: Array, roots: int, forest: _Forest) -> None:
    """On the way up, each subtree learns its place among its parent's descendants."""
    parents, numbers, sizes, _, _ = forest
    for index in range(len(order) - 1, roots - 1, -1):
        vertex = load(order, index)
        parent = load(parents, vertex)
        store(numbers, vertex, load(sizes, parent))
        store(sizes, parent, load(sizes, parent) + load(sizes, vertex))
    for index in range(len(order)):
        vertex = load(order, index)
        store(numbers, vertex, 0 if index < roots else load(numbers, vertex) + load(numbers, load(parents, vertex)))


@stage
def _find_extremes(first: int, last: int, simple: Csr, forest: _Forest) -> None:
    offsets, heads, _ = simple
    for vertex in range(first, last):
        own, parent = load(forest.numbers, vertex), load(forest.parents, vertex)
        low = high = own
        for arc in range(load(offsets, vertex), load(offsets, vertex + 1)):
            prefetch(forest.numbers, load(heads, min(arc + 2 * AHEAD, len(heads) - 1)))
            number = load(forest.numbers, vertex if load(heads, arc) == parent else load(heads, arc))
            low, high = min(low, number), max(high, number)
        store(forest.lows, vertex, low)
        store(forest.highs, vertex, high)


@jit
def _find_fences(order: Array, roots: int, forest: _Forest, fenced_from: Array, is_bridge: Array) -> None:
    """For each vertex, its parent if the edge to that is a fence, and whether that edge is a bridge."""
    parents, numbers, sizes, lows, highs = forest
    for index in range(len(order) - 1, roots - 1, -1):
        vertex = load(order, index)
        parent, low, high = load(parents, vertex), load(lows, vertex), load(highs, vertex)
        own, above = load(numbers, vertex), load(numbers, parent)
        store(is_bridge, vertex, (low >= own) & (high < own + load(sizes, vertex)))
        store(fenced_from, vertex, parent if (low >= above) & (high < above + load(sizes, parent)) else _NONE)
        store(lows, parent, min(low, load(lows, parent)))
        store(highs, parent, max(high, load(highs, parent)))


@stage
def _drop_fences(start: int, stop: int, u: Array, v: Array, fenced_from: Array, is_fence: Array, ends: Array) -> None:
    """A fence becomes a loop."""
    for edge in range(start, stop):
        prefetch(fenced_from, load(v, min(edge + 2 * AHEAD, stop - 1)))
        a, b = load(u, edge), load(v, edge)
        is_cut = (load(fenced_from, a) == b) | (load(fenced_from, b) == a)
        store(is_fence, edge, is_cut)
        store(ends, edge, a if is_cut else b)


def _cut_vertices(fenced_from: Array, blocks: Array, roots: Array) -> Array:
    below = np.flatnonzero(fenced_from != _NONE)
    below = below[blocks[below] != blocks[fenced_from[below]]]
    tops = np.full(len(blocks), len(blocks))
    tops[blocks[below]] = fenced_from[below]
    blocks_topped = np.bincount(tops, minlength=len(blocks) + 1)[:-1]
    blocks_topped[roots] -= 1
    return np.flatnonzero(blocks_topped > 0).astype(np.int32)


def bridges_and_cut_vertices(simple: Csr, u: Array, v: Array, roots: Array) -> tuple[Array, Array, Array]:
    """The positions of all the edges that lie along a bridge of the simple graph; for each, the end that is further
    from its root; and the cut vertices. `roots` has a vertex of each component."""
    n, (hops, order) = simple.num_vertices, levels_from(roots, simple, simple)
    parents, numbers, lows, highs = np.empty((4, n), np.int32)
    forest = _Forest(parents, numbers, np.ones(n, np.int32), lows, highs)
    simple.run_on_vertices(_choose_parents, hops, parents)
    _number_subtrees(order, len(roots), forest)
    simple.run_on_vertices(_find_extremes, forest)
    fenced_from, is_bridge = np.full(n, _NONE, np.int32), np.zeros(n, np.uint8)
    _find_fences(order, len(roots), forest, fenced_from, is_bridge)

    is_fence, ends = np.empty(len(u), np.uint8), np.empty(len(u), np.int32)
    run_spans(_drop_fences, len(u), read_only(u), read_only(v), fenced_from, is_fence, ends)
    cut_vertices = _cut_vertices(fenced_from, union_find_components(u, ends, n)[0], roots)
    fences = flagged_positions(is_fence.view(np.bool_))
    children = np.where(fenced_from[u[fences]] == v[fences], u[fences], v[fences])
    is_along_bridge = is_bridge[children].view(np.bool_)
    return fences[is_along_bridge], children[is_along_bridge], cut_vertices
