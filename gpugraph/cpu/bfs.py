"""Shortest distances by breadth-first search, for graphs whose edges all have one length.

The search goes level by level. The frontier is the vertices at one distance, and those of their neighbours that are not
yet seen make the next frontier. Done top-down, that scans every arc out of the frontier.

In a social network, a few middle levels hold most of the graph, and nearly all their arcs lead to vertices that are
already seen. There the search turns bottom-up (Beamer, Asanović and Patterson, SC 2012): each vertex that is not yet
seen looks for a seen neighbour, and stops at the first. That needs the arcs into a vertex, which an
undirected graph has at hand.

A road network has thousands of thin levels instead. Those run in one compiled loop, and only wide ones on every thread.
"""

from typing import NamedTuple

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._core.distances import Distance, Goal, goal_of, start_search
from gpugraph._core.stats import Counters
from gpugraph._runtime.threads import run_tasks, thread_count
from gpugraph.cpu.csr import Csr, prefetch_arcs
from gpugraph.cpu.primitives.intrinsics import (
    AHEAD,
    BATCH,
    compare_and_swap,
    fetch_and_add,
    load,
    prefetch,
    store,
    trailing_zeros,
)
from gpugraph.cpu.primitives.jit import inline, jit
from gpugraph.cpu.primitives.searching import limit_of

WIDE_LEVEL = 4096  # vertices
_ARCS_PER_CALL = 2**24  # keeps each call short, so that Ctrl-C is seen promptly
_BOTTOM_UP_ARCS = 1 / 15  # of those not yet scanned, from which a level is searched from below
_BOTTOM_UP_VERTICES = 1 / 50  # of all, down to which that goes on


class _Search(NamedTuple):
    distance: Array
    seen: Array  # a bitmap, which fits in cache where the distances would not
    queue: Array  # the vertices seen, level after level
    back: Array  # one cell: the queue's length


@jit
def _visit_thin_levels(arcs: Csr, search: _Search, goal: Goal, front: int, wide: int) -> tuple[int, int]:
    """Return where the next level begins in the queue, and the arcs scanned."""
    (offsets, heads, lengths), (distance, seen, queue, _) = arcs, search
    back, scanned = search.back[0], 0
    while 0 < back - front < wide and scanned < _ARCS_PER_CALL:
        level_distance, end = distance[queue[np.uint64(front)]] + lengths[0], back
        if level_distance > limit_of(goal, distance):
            break
        for index in range(front, end):
            prefetch_arcs(arcs, queue, index, back)
            tail = load(queue, index)
            scanned += load(offsets, tail + 1) - load(offsets, tail)
            for arc in range(load(offsets, tail), load(offsets, tail + 1)):
                head = load(heads, arc)
                word = load(seen, head >> 6)
                if not (word >> (head & 63)) & 1:
                    store(seen, head >> 6, word | (1 << (head & 63)))
                    distance[np.uint64(head)] = level_distance
                    store(queue, back, head)
                    back += 1
        front = end
    search.back[0] = back
    return front, scanned


@inline
def _enqueue(search: _Search, batch: Array, count: int, level_distance: Distance) -> None:
    at = fetch_and_add(search.back, 0, count)
    for index in range(count):
        store(search.queue, at + index, load(batch, index))
        search.distance[batch[np.uint64(index)]] = level_distance


@jit
def _top_down(start: int, stop: int, arcs: Csr, search: _Search, level_distance: Distance, batch: Array) -> int:
    count = scanned = 0
    for index in range(start, stop):
        prefetch_arcs(arcs, search.queue, index, stop)
        tail = load(search.queue, index)
        scanned += load(arcs.offsets, tail + 1) - load(arcs.offsets, tail)
        for arc in range(load(arcs.offsets, tail), load(arcs.offsets, tail + 1)):
            head = load(arcs.heads, arc)
            word, bit = load(search.seen, head >> 6), 1 << (head & 63)
            while not word & bit and not compare_and_swap(search.seen, head >> 6, word, word | bit):
                word = load(search.seen, head >> 6)
            store(batch, count, head)
            count += not word & bit
            if count == BATCH:
                _enqueue(search, batch, count, level_distance)
                count = 0
    _enqueue(search, batch, count, level_distance)
    return scanned


@jit
def _bottom_up(
    start: int, stop: int, arcs: Csr, search: _Search, level_distance: Distance, batch: Array, earlier: Array
) -> int:
    """Over words of the bitmap, of which `earlier` is a copy from before this level."""
    offsets, heads, _ = arcs
    count = scanned = 0
    for place in range(start, stop):
        word = load(earlier, place)
        unseen = ~word
        while unseen:
            vertex = 64 * place + trailing_zeros(unseen)
            prefetch(heads, load(offsets, min(vertex + 2 * AHEAD, len(offsets) - 1)))
            for arc in range(load(offsets, vertex), load(offsets, vertex + 1)):
                head = load(heads, arc)
                scanned += 1
                if (load(earlier, head >> 6) >> (head & 63)) & 1:
                    word |= unseen & -unseen
                    store(batch, count, vertex)
                    count += 1
                    break
            unseen &= unseen - 1
        store(search.seen, place, word)
        if count > BATCH - 64 or place == stop - 1:
            _enqueue(search, batch, count, level_distance)
            count = 0
    return scanned


def _parts(start: int, stop: int) -> list[tuple[int, int]]:
    count = min(stop - start, 1 if thread_count() == 1 else 4 * thread_count()) + (stop - start) // 2**18
    return [
        (start + (stop - start) * part // count, start + (stop - start) * (part + 1) // count) for part in range(count)
    ]


def _visit_wide_level(arcs: Csr, search: _Search, front: int, level_distance: Distance, from_below: bool) -> int:
    step, more = (_bottom_up, [search.seen.copy()]) if from_below else (_top_down, [])

    def visit(start: int, stop: int) -> int:
        return int(step(start, stop, arcs, search, level_distance, np.empty(BATCH, np.uint32), *more))

    return sum(run_tasks(visit, _parts(0, len(search.seen)) if from_below else _parts(front, int(search.back[0]))))


def _arcs_out_of(arcs: Csr, level: Array) -> float:
    """An estimate."""
    sample = level[:: len(level) // 1024 + 1]
    return float((arcs.offsets[sample + 1] - arcs.offsets[sample]).mean()) * len(level)


def _search(arcs: Csr, incoming: Csr | None, sources: Array, goal: Goal) -> tuple[_Search, int]:
    """Also the arcs scanned."""
    n = len(arcs.offsets) - 1
    seen = np.zeros(n // 64 + 1, np.int64)
    seen[-1] = -1 << n % 64  # the bits beyond the last vertex
    np.bitwise_or.at(seen, sources >> 6, np.int64(1) << (sources & 63))
    search = _Search(start_search(arcs.values, n, sources), seen, np.empty(n, np.uint32), np.array([len(sources)]))
    search.queue[: len(sources)] = sources
    front, scanned, arcs_left, from_below = 0, 0, float(len(arcs.heads)), False
    while len(level := search.queue[front : search.back[0]]):
        with np.errstate(over="ignore"):
            level_distance = search.distance[level[0]] + arcs.values[0]
        if level_distance > goal.limit_in(search.distance):
            break
        if len(level) < WIDE_LEVEL:
            front, count = _visit_thin_levels(arcs, search, goal, front, WIDE_LEVEL)
            arcs_left, from_below = arcs_left - count, False
        else:
            level_arcs, goes_on = _arcs_out_of(arcs, level), from_below and len(level) > _BOTTOM_UP_VERTICES * n
            from_below = incoming is not None and (goes_on or level_arcs > _BOTTOM_UP_ARCS * max(arcs_left, n))
            count = _visit_wide_level(
                incoming if incoming and from_below else arcs, search, front, level_distance, from_below
            )
            front, arcs_left = front + len(level), arcs_left - level_arcs
        scanned += count
    return search, scanned


def breadth_first_search(arcs: Csr, sources: Array, goal: Goal, directed: bool) -> tuple[Array, Counters]:
    """Distances and counts of the work. Every arc has the first one's length."""
    search, scanned = _search(arcs, None if directed else arcs, sources, goal)
    return search.distance, {"edges_scanned": scanned, "operations": scanned}


class Levels(NamedTuple):
    hops: Array  # from the nearest source to each vertex, as int64; negative where none leads
    order: Array  # the vertices that were reached, nearest first. Within a level, the order depends on the threads


def levels_from(sources: Array, outgoing: Csr, incoming: Csr) -> Levels:
    one = np.ones(1, np.uint32)
    search, _ = _search(outgoing._replace(values=one), incoming._replace(values=one), sources, goal_of(one.dtype))
    return Levels(search.distance.view(np.int64), search.queue[: search.back[0]])
