"""The start of a search, on a small heap. It touches only the vertices that it visits.

That is all that a nearby query, a long path or a small component needs. Once many vertices wait, it gives up, and
buckets can go on from those. A search that it finishes has its predecessors too, unless an arc is flat (see
`predecessors`).
"""

from typing import NamedTuple

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._core.distances import Distance, Goal
from gpugraph.cpu.csr import Csr
from gpugraph.cpu.primitives.heap import drop_top, push
from gpugraph.cpu.primitives.jit import inline, jit
from gpugraph.cpu.primitives.searching import length_of, limit_of

SMALL_HEAP = 512  # entries, up to which a heap is as quick as buckets


class Heap(NamedTuple):
    keys: Array
    vertices: Array
    settled: Array  # the vertices that have left it, in order
    least_tails: Array  # of the tight arcs into each vertex that has entered it, other than a source


class Balls(NamedTuple):
    """The vertices within the cutoff of one source after another."""

    sizes: Array
    vertices: Array
    distances: Array


def allocate_heap(distance_type: np.dtype, capacity: int, num_vertices: int) -> Heap:
    settled, least_tails = np.empty(num_vertices, np.int32), np.empty(num_vertices, np.int32)
    return Heap(np.empty(capacity, distance_type), np.empty(capacity, np.int32), settled, least_tails)


@inline
def _is_among(ascending: Array, vertex: int) -> bool:
    low, high = 0, len(ascending) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if ascending[middle] < vertex else (low, middle)
    return ascending[low] == vertex


@jit
def settle_nearest(
    arcs: Csr, sources: Array, goal: Goal, distance: Array, heap: Heap, patience: int
) -> tuple[bool, int, int, int, bool]:
    """Whether the goal was reached, the vertices settled, the entries left, the arcs scanned, and whether any is flat.

    The heap may fill its arrays until `patience` vertices are settled, and must be small from then on.
    """
    offsets, heads, lengths = arcs
    keys, vertices, settled, least_tails = heap
    size = count = scanned = 0
    has_flat, nearest_target = False, goal.cutoff
    for source in sources:
        distance[source] = 0
        push(keys, vertices, size, distance[source], source)
        size += 1
    while size and keys[0] <= min(limit_of(goal, distance), nearest_target):
        key, tail = keys[0], np.uint64(vertices[0])
        first, last = offsets[tail], offsets[tail + np.uint64(1)]
        is_current = key == distance[tail]
        if is_current and size + last - first > (len(keys) if count < patience else SMALL_HEAP):
            return False, count, size, scanned, has_flat
        drop_top(keys, vertices, size)
        size -= 1
        if not is_current:
            continue
        settled[np.uint64(count)] = tail
        if len(goal.targets) > 1 and _is_among(goal.targets, np.int64(tail)):
            nearest_target = key
        count, scanned = count + 1, scanned + last - first
        for arc in range(first, last):
            head, reach = heads[np.uint64(arc)], key + length_of(lengths, arc)
            if reach > distance[head] or reach > goal.cutoff:
                continue
            has_flat |= reach == key
            if reach < distance[head]:
                distance[head], least_tails[head] = reach, tail
                push(keys, vertices, size, reach, np.int32(head))
                size += 1
            else:
                least_tails[head] = min(least_tails[head], np.int32(tail))
    return True, count, size, scanned, has_flat


@jit
def settle_from_each(
    arcs: Csr, sources: Array, goal: Goal, unreached: Distance, rows: Array, heap: Heap, patience: int, is_done: Array
) -> None:
    """A row of distances for each source. The goal has no target."""
    for index in range(len(sources)):
        row = rows[index]
        for vertex in range(len(row)):
            row[vertex] = unreached
        is_done[index] = settle_nearest(arcs, sources[index : index + 1], goal, row, heap, patience)[0]


@jit
def settle_around_each(
    arcs: Csr, sources: Array, goal: Goal, unreached: Distance, distance: Array, heap: Heap, found: Balls
) -> int:
    """Search from one source after another, until `found` may have no room for the next. Return how many it took.

    The heap can hold every arc. The goal has no target, and `distance` is left as it was, with nothing reached.
    """
    used = 0
    for index in range(len(sources)):
        count = settle_nearest(arcs, sources[index : index + 1], goal, distance, heap, len(distance) + 1)[1]
        for vertex in heap.settled[:count]:
            found.vertices[used], found.distances[used] = vertex, distance[vertex]
            distance[vertex] = unreached
            used += 1
        found.sizes[index] = count
        if used + len(distance) > len(found.vertices):
            return index + 1
    return len(sources)
