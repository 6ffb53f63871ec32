"""Betweenness by Brandes' algorithm (2001), with one source on each thread at a time.

The search from a source lists the arcs that lie on shortest paths, nearest first. One pass forwards over that list
counts the paths to each vertex. One pass backwards gives each vertex its dependency: its share of the paths to all
the vertices beyond it. Neither pass looks at any other arc. Without weights, each level is listed from whichever side
has fewer arcs, the frontier or the vertices not yet seen.

Counts of paths pass the largest float on a grid, so each has an exponent of its own. Dependencies are added in
128-bit fixed point, so that the sum does not depend on which thread took which source.
"""

import math
from typing import NamedTuple

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._core.distances import unreached_distance
from gpugraph._runtime.threads import PerThread, run_with_progress
from gpugraph.cpu.csr import Csr, prefetch_arcs
from gpugraph.cpu.hop_counts import source_spans
from gpugraph.cpu.primitives.heap import drop_top, push
from gpugraph.cpu.primitives.intrinsics import load, prefetch, store, trailing_zeros
from gpugraph.cpu.primitives.jit import inline, jit
from gpugraph.cpu.primitives.searching import has_bit, set_bit

_STEP = 480  # bits by which a count is scaled down
_LARGE = 2.0**_STEP
_FRACTION_BITS = 62
_LOW = 0xFFFFFFFF
_AHEAD = 24


class _Workspace(NamedTuple):
    """One thread's. Between two sources, `seen`, `counts` and `exponents` are all zero."""

    seen: Array  # a bitmap
    earlier: Array  # a copy of it
    order: Array  # the vertices that were reached
    tight: Array  # the arcs on shortest paths, each as its tail above its head
    counts: Array  # two for each vertex: its paths, and the sum of 1 / paths over the ways on from it
    exponents: Array  # by which a vertex's paths are scaled down, and that sum up
    totals: Array  # two for each vertex: the whole part and the fraction of its dependencies so far


class _Heap(NamedTuple):
    distances: Array
    keys: Array
    items: Array
    least_step: float  # as a share of the distance


@inline
def _list_from_frontier(arcs: Csr, front: int, back: int, work: _Workspace, count: int) -> int:
    for index in range(front, back):
        prefetch_arcs(arcs, work.order, index, back)
        tail = load(work.order, index)
        for arc in range(load(arcs.offsets, tail), load(arcs.offsets, tail + 1)):
            store(work.tight, count, tail << 32 | load(arcs.heads, arc))
            count += 1 - has_bit(work.seen, load(arcs.heads, arc))
    return count


@inline
def _list_from_unseen(incoming: Csr, work: _Workspace, count: int) -> int:
    """An arc to a vertex not yet seen, from one that is, can only come from the frontier."""
    for place in range(len(work.seen)):
        unseen = ~load(work.seen, place)
        if place == len(work.seen) - 1:
            unseen &= (1 << (len(incoming.offsets) - 1) % 64) - 1
        while unseen:
            head = 64 * place + trailing_zeros(unseen)
            for arc in range(load(incoming.offsets, head), load(incoming.offsets, head + 1)):
                store(work.tight, count, load(incoming.heads, arc) << 32 | head)
                count += has_bit(work.seen, load(incoming.heads, arc))
            unseen &= unseen - 1
    return count


@inline
def _next_frontier(start: int, stop: int, work: _Workspace, back: int) -> int:
    """The heads of those tight arcs. A large frontier is put in ascending order, so that its lists are read in turn."""
    seen, earlier, order, tight, _, _, _ = work
    if stop - start <= len(seen):
        for index in range(start, stop):
            head = load(tight, index) & _LOW
            store(order, back, head)
            back += 1 - has_bit(seen, head)
            set_bit(seen, head)
        return back
    for place in range(len(seen)):
        earlier[place] = seen[place]
    for index in range(start, stop):
        set_bit(seen, load(tight, index) & _LOW)
    for place in range(len(seen)):
        new = load(seen, place) ^ load(earlier, place)
        while new:
            store(order, back, 64 * place + trailing_zeros(new))
            back, new = back + 1, new & (new - 1)
    return back


@inline
def _list_by_levels(source: int, outgoing: Csr, incoming: Csr, work: _Workspace) -> tuple[int, int]:
    """Return the numbers of vertices reached and of tight arcs."""
    work.order[0], front, back, count, arcs_left = source, 0, 1, 0, len(outgoing.heads)
    set_bit(work.seen, source)
    while front < back:
        level_arcs, before = 0, count
        for index in range(front, back):
            vertex = load(work.order, index)
            level_arcs += load(outgoing.offsets, vertex + 1) - load(outgoing.offsets, vertex)
        arcs_left -= level_arcs
        if level_arcs + 4 * (back - front) > arcs_left + 4 * (len(work.order) - back) + len(work.seen):
            count = _list_from_unseen(incoming, work, count)
        else:
            count = _list_from_frontier(outgoing, front, back, work, count)
        front, back = back, _next_frontier(before, count, work, back)
    return back, count


@inline
def _beyond(distance: float, length: float, least_step: float) -> float:
    """A length that is too small to change a float still adds its last bit, so that every arc leads farther."""
    return distance + max(length, distance * least_step)


@inline
def _list_by_dijkstra(source: int, arcs: Csr, rounding: float, heap: _Heap, work: _Workspace) -> tuple[int, int]:
    (offsets, heads, lengths), (distances, keys, items, least_step) = arcs, heap
    unreached, reached, count = distances[source], 0, 0
    distances[source] = keys[0] = 0
    items[0], size = source, 1
    while size:
        distance, tail = keys[0], np.int64(items[0])
        drop_top(keys, items, size)
        size -= 1
        if distance > distances[tail]:
            continue
        store(work.order, reached, tail)
        reached += 1
        for arc in range(load(offsets, tail), load(offsets, tail + 1)):
            head, through = heads[np.uint64(arc)], _beyond(distance, lengths[np.uint64(arc)], least_step)
            if through < distances[head]:
                distances[head] = through
                prefetch(offsets, head)
                push(keys, items, size, through, head)
                size += 1
    for index in range(reached):
        prefetch_arcs(arcs, work.order, index, reached)
        tail = load(work.order, index)
        for arc in range(load(offsets, tail), load(offsets, tail + 1)):
            head = heads[np.uint64(arc)]
            store(work.tight, count, tail << 32 | head)
            near, far = distances[tail], distances[head]
            through = _beyond(near, lengths[np.uint64(arc)], least_step)
            is_tight = through == far
            if rounding:
                is_tight |= (near < far) & (through - far <= rounding * far)
            count += is_tight
    for index in range(reached):
        distances[work.order[index]] = unreached
    return reached, count


@inline
def _count_paths(count: int, work: _Workspace) -> bool:
    """Return whether any exponent is in use. Until one is, none is read."""
    _, _, _, tight, counts, exponents, _ = work
    is_scaled = False
    for index in range(count):
        coming, arc = load(tight, min(index + _AHEAD, count - 1)), load(tight, index)
        prefetch(counts, 2 * (coming >> 32))
        prefetch(counts, 2 * (coming & _LOW))
        tail, head = arc >> 32, arc & _LOW
        added, paths = counts[np.uint64(2 * tail)], counts[np.uint64(2 * head)]
        gap = load(exponents, tail) - load(exponents, head) if is_scaled else 0
        if gap:
            store(exponents, head, load(exponents, head) + max(gap, 0))
            if gap < 0:
                added = math.ldexp(added, gap)
            elif paths:
                paths = math.ldexp(paths, -gap)
        paths += added
        if paths > _LARGE:
            paths, is_scaled = paths / _LARGE, True
            store(exponents, head, load(exponents, head) + _STEP)
        counts[np.uint64(2 * head)] = paths
    return is_scaled


@inline
def _add_dependencies(reached: int, count: int, work: _Workspace) -> None:
    seen, _, order, tight, counts, exponents, totals = work
    counts[2 * np.int64(order[0])] = 1
    is_scaled = _count_paths(count, work)
    for index in range(count - 1, -1, -1):
        coming, arc = load(tight, max(index - _AHEAD, 0)), load(tight, index)
        prefetch(counts, 2 * (coming >> 32))
        prefetch(counts, 2 * (coming & _LOW))
        tail, head = arc >> 32, arc & _LOW
        onward = counts[np.uint64(2 * head + 1)] + 1 / counts[np.uint64(2 * head)]
        gap = load(exponents, tail) - load(exponents, head) if is_scaled else 0
        if gap:
            onward = math.ldexp(onward, gap)
        counts[np.uint64(2 * tail + 1)] += onward
    for index in range(reached):
        coming, vertex = load(order, min(index + _AHEAD, reached - 1)), load(order, index)
        prefetch(counts, 2 * coming)
        prefetch(totals, 2 * coming)
        at = np.uint64(2 * vertex)
        dependency = counts[at] * counts[at + np.uint64(1)] if index else 0.0
        whole = np.int64(dependency)
        fraction = load(totals, 2 * vertex + 1) + np.int64((dependency - whole) * 2.0**_FRACTION_BITS)
        store(totals, 2 * vertex, load(totals, 2 * vertex) + whole + (fraction >> _FRACTION_BITS))
        store(totals, 2 * vertex + 1, fraction & (2**_FRACTION_BITS - 1))
        counts[at] = counts[at + np.uint64(1)] = 0
        store(seen, vertex >> 6, 0)
        if is_scaled:
            store(exponents, vertex, 0)


@jit
def _search_by_levels(start: int, stop: int, sources: Array, outgoing: Csr, incoming: Csr, work: _Workspace) -> None:
    for index in range(start, stop):
        reached, count = _list_by_levels(load(sources, index), outgoing, incoming, work)
        _add_dependencies(reached, count, work)


@jit
def _search_by_dijkstra(
    start: int, stop: int, sources: Array, outgoing: Csr, rounding: float, heap: _Heap, work: _Workspace
) -> None:
    for index in range(start, stop):
        reached, count = _list_by_dijkstra(load(sources, index), outgoing, rounding, heap, work)
        _add_dependencies(reached, count, work)


def sum_dependencies(sources: Array, outgoing: Csr, incoming: Csr | None, rounding: float) -> Array:
    """Add up over those sources. The lists are simple.

    With `incoming` the graph has no weights. Otherwise it has lengths, whose sums tie within the share `rounding`.
    """
    n, arcs, workspaces = outgoing.num_vertices, len(outgoing.heads), list[_Workspace]()

    def workspace() -> _Workspace:
        seen, earlier = np.zeros((2, n // 64 + 1), np.int64)
        lists = np.empty(n + 1, np.uint32), np.empty(arcs + 1, np.int64)  # only what is touched takes memory
        sums = np.zeros(2 * n), np.zeros(n, np.int32), np.zeros(2 * n, np.int64)
        workspaces.append(made := _Workspace(seen, earlier, *lists, *sums))
        return made

    def heap() -> _Heap:
        distances = np.full(n, unreached_distance(outgoing.values.dtype))
        least_step = distances.dtype.type(2.0**-52)  # which is 0 for integers
        return _Heap(distances, np.empty(arcs + 1, distances.dtype), np.empty(arcs + 1, np.uint32), least_step)

    search, more = (_search_by_levels, [incoming]) if incoming else (_search_by_dijkstra, [rounding, PerThread(heap)])
    parts = source_spans(len(sources), arcs)
    run_with_progress("betweenness", "sources", search, parts, sources, outgoing, *more, PerThread(workspace))
    wholes, fractions = np.zeros((2, n), np.int64)
    for work in workspaces:
        fractions += work.totals[1::2]
        wholes += work.totals[::2] + (fractions >> _FRACTION_BITS)
        fractions &= 2**_FRACTION_BITS - 1
    return wholes + np.ldexp(fractions, -_FRACTION_BITS)
