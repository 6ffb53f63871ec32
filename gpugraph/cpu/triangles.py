"""Counting the triangles at each vertex of a simple graph.

Each edge is kept only at its end of lower degree. A triangle is then found once, from its lowest corner a, as a vertex
c that is in the lists of both a and b. No list is longer than the square root of the arcs, even at a hub, so the work
is at most m^1.5 (Chiba and Nishizeki, 1985). The list of a is marked in a bitmap, which fits in cache, and each b's
list is tested against that without a branch.

Directed clustering needs the arcs among a vertex's neighbours. Each triangle then counts, at a corner, as many times as
the opposite side has arcs: once or twice.
"""

from typing import NamedTuple

import numpy as np

from gpugraph._core.arrays import Array, ranks_of
from gpugraph._core.edge_order import positions_in_order
from gpugraph._runtime import threads
from gpugraph._runtime.threads import PerThread, run_spans, run_with_progress
from gpugraph.cpu.csr import Csr
from gpugraph.cpu.primitives.intrinsics import fetch_and_add, load, prefetch, store
from gpugraph.cpu.primitives.jit import inline, jit, stage
from gpugraph.cpu.primitives.searching import has_bit, set_bit

_SIZE_BITS = 20  # enough for the longest list of 2^39 arcs
_AHEAD = 6
_DENSE = 20  # the mean degree from which it pays to renumber by degree, so that the hubs lie together in cache


class _Oriented(NamedTuple):
    places: Array  # where each vertex's list starts, above its size. So one load gives both
    heads: Array  # with gaps between the threads' spans, whose pages are never touched
    arcs_along: Array  # 1 or 2 for each edge; or empty, if direction does not count


class _Workspace(NamedTuple):
    is_marked: Array  # a bitmap of the vertices in a's list
    hits: Array
    tallies: Array  # by vertex, for the triangles of one a
    arcs_from_a: Array  # by vertex, if direction counts


@inline
def _list_of(oriented: _Oriented, vertex: int) -> tuple[int, int]:
    place = load(oriented.places, vertex)
    return place >> _SIZE_BITS, (place >> _SIZE_BITS) + (place & (2**_SIZE_BITS - 1))


@stage
def _orient(first: int, last: int, simple: Csr, ranks: Array, renumbers: bool, oriented: _Oriented) -> None:
    """Ranks rise with the degrees, and may tie unless they are to be the vertices' new numbers."""
    offsets, heads, _ = simple
    end, stop = load(offsets, first), load(offsets, last)
    for tail in range(first, last):
        start, own = end, load(ranks, tail)
        for arc in range(load(offsets, tail), load(offsets, tail + 1)):
            prefetch(ranks, load(heads, min(arc + 32, stop - 1)))
            head = load(heads, arc)
            rank = load(ranks, head)
            store(oriented.heads, end, rank if renumbers else head)
            end += (rank << 32 | head) > (own << 32 | tail)
        store(oriented.places, own if renumbers else tail, start << _SIZE_BITS | (end - start))


@inline
def _has_arc(outgoing: Csr, tail: int, head: int) -> int:
    low, high = load(outgoing.offsets, tail), load(outgoing.offsets, tail + 1)
    while low < high:
        middle = (low + high) >> 1
        if load(outgoing.heads, middle) == head:
            return 1
        low, high = (middle + 1, high) if load(outgoing.heads, middle) < head else (low, middle)
    return 0


@stage
def _count_directions(first: int, last: int, outgoing: Csr, old_numbers: Array, oriented: _Oriented) -> None:
    for vertex in range(first, last):
        start, stop = _list_of(oriented, vertex)
        for edge in range(start, stop):
            tail, head = load(old_numbers, vertex), load(old_numbers, load(oriented.heads, edge))
            store(oriented.arcs_along, edge, _has_arc(outgoing, tail, head) + _has_arc(outgoing, head, tail))


@inline
def _count_over(oriented: _Oriented, edge: int, work: _Workspace) -> int:
    """Tally the triangles over an edge from a to b at their other two corners, and return what they add to a."""
    _, heads, arcs_along = oriented
    b, found = load(heads, edge), 0
    start, stop = _list_of(oriented, b)
    for side in range(start, stop):
        store(work.hits, found, side)
        found += has_bit(work.is_marked, load(heads, side))
    at_a, at_b, at_c = (0, 0, load(arcs_along, edge)) if len(arcs_along) else (found, found, 1)
    for hit in range(found):
        side = load(work.hits, hit)
        c = load(heads, side)
        store(work.tallies, c, load(work.tallies, c) + at_c)
        if len(arcs_along):
            at_a, at_b = at_a + load(arcs_along, side), at_b + load(work.arcs_from_a, c)
    if found:
        store(work.tallies, b, load(work.tallies, b) + at_b)
    return at_a


@jit
def _count(first: int, last: int, oriented: _Oriented, counts: Array, work: _Workspace) -> None:
    places, heads, arcs_along = oriented
    for a in range(first, last):
        start, stop = _list_of(oriented, a)
        if a + 2 < last:  # the lists that the next vertices will need are far apart in memory
            near, far = _list_of(oriented, a + 1), _list_of(oriented, a + 2)
            for edge in range(far[0], far[1]):
                prefetch(places, load(heads, edge))
            for edge in range(near[0], min(near[0] + _AHEAD, near[1])):
                prefetch(heads, load(places, load(heads, edge)) >> _SIZE_BITS)
        if stop - start < 2:
            continue
        for edge in range(start, stop):
            set_bit(work.is_marked, load(heads, edge))
            if len(arcs_along):
                store(work.arcs_from_a, load(heads, edge), load(arcs_along, edge))
        at_a = 0
        for edge in range(start, stop):
            coming = load(places, load(heads, min(edge + _AHEAD, stop - 1))) >> _SIZE_BITS
            prefetch(heads, coming)
            prefetch(heads, coming + 16)
            at_a += _count_over(oriented, edge, work)
        for edge in range(start, stop):
            corner = load(heads, edge)
            store(work.is_marked, corner >> 6, 0)
            if at_a and load(work.tallies, corner):
                fetch_and_add(counts, corner, load(work.tallies, corner))
                store(work.tallies, corner, 0)
        if at_a:
            fetch_and_add(counts, a, at_a)


def count_triangles(simple: Csr, degrees: Array, outgoing: Csr | None = None) -> Array:
    """The triangles at each vertex. With a directed graph's simple lists, the arcs among its neighbours instead."""
    n, arcs = simple.num_vertices, len(simple.heads)
    oriented = _Oriented(np.empty(n, np.int64), np.empty(arcs, np.uint32), np.empty(arcs if outgoing else 0, np.uint8))
    renumbers = arcs > _DENSE * n
    order = positions_in_order(degrees).astype(np.int64) if renumbers else None
    ranks = degrees if order is None else ranks_of(order)
    simple.run_on_vertices(_orient, ranks, renumbers, oriented)
    if outgoing:
        run_spans(_count_directions, n, outgoing, np.arange(n) if order is None else order, oriented)

    def workspace() -> _Workspace:
        hits = np.empty(int(arcs**0.5) + 2, np.int64)
        return _Workspace(np.zeros(n // 64 + 1, np.int64), hits, np.zeros(n, np.int32), np.empty(n, np.uint8))

    in_new_order = simple if order is None else simple._replace(offsets=np.r_[0, degrees[order].cumsum()])
    counts, parts = np.zeros(n, np.int64), in_new_order.vertex_spans(2 * threads.MIN_SPAN)
    run_with_progress("triangles", "vertices", _count, parts, oriented, counts, PerThread(workspace))
    return counts[ranks] if renumbers else counts
