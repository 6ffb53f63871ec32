"""The textbooks' algorithms for the measures, compiled but not tuned. Only the checks use them.

Nothing recurses. A function whose last argument is `stop` gives up when that is set, for Ctrl-C.
"""

import math
from typing import TypeAlias

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph.cpu.primitives.intrinsics import load
from gpugraph.cpu.primitives.jit import inline, jit

Lists: TypeAlias = tuple[Array, Array]  # offsets and heads

_UNSEEN, _WAITING = -1, -2


@jit
def count_by_merging(first: int, step: int, upward: Lists, along: Array, sums: Array, stop: Array) -> None:
    """For each vertex, add its triangles, and the arcs `along` their opposite sides. Corners are in ascending order."""
    offsets, heads = upward
    for a in range(first, len(sums), step):
        if load(stop, 0):
            return
        for ab in range(offsets[a], offsets[a + 1]):
            b = heads[ab]
            ac, bc = ab + 1, offsets[b]
            while ac < offsets[a + 1] and bc < offsets[b + 1]:
                of_a, of_b = heads[ac], heads[bc]
                if of_a == of_b:
                    for corner, opposite in ((a, bc), (np.int64(b), ac), (np.int64(of_a), ab)):
                        sums[corner, 0] += 1
                        sums[corner, 1] += along[opposite]
                ac, bc = ac + (of_a <= of_b), bc + (of_b <= of_a)


@jit
def peel_by_buckets(lists: Lists, order: Array, places: Array, buckets: Array, degrees: Array, stop: Array) -> None:
    """Turn degrees into core numbers. `order` is by degree, and `buckets` has the place at which each degree starts."""
    offsets, heads = lists
    for index in range(len(order)):
        vertex = order[index]
        if load(stop, 0):
            return
        for other in heads[offsets[vertex] : offsets[vertex + 1]]:
            if degrees[other] > degrees[vertex]:
                place, front = places[other], buckets[degrees[other]]
                first = order[front]
                order[place], order[front], places[first], places[other] = first, other, place, front
                buckets[degrees[other]] += 1
                degrees[other] -= 1


@jit
def search_depth_first(lists: Lists, roots: Array, next_arcs: Array, found: Array, stop: Array) -> None:
    (offsets, heads), times, parents, finished, trees = lists, found[0], found[1], found[2], found[3]
    time = done = 0
    for root in roots:
        vertex = root if times[root] < 0 else -1
        while vertex >= 0 and not load(stop, 0):
            if times[vertex] < 0:
                times[vertex], trees[vertex], time = time, root, time + 1
            if next_arcs[vertex] == offsets[vertex + 1]:
                finished[done], done, vertex = vertex, done + 1, parents[vertex]
                continue
            head = heads[next_arcs[vertex]]
            next_arcs[vertex] += 1
            if times[head] < 0:
                parents[head], vertex = vertex, np.int64(head)


@jit
def find_low_points(lists: Lists, times: Array, parents: Array, finished: Array, lows: Array, stop: Array) -> None:
    """The earliest time that each subtree leads to, other than by the edge above it."""
    offsets, heads = lists
    for vertex in finished:
        if load(stop, 0):
            return
        for other in heads[offsets[vertex] : offsets[vertex + 1]]:
            if other != parents[vertex]:
                lows[vertex] = min(lows[vertex], lows[other] if parents[other] == vertex else times[other])


@jit
def search_breadth_first(lists: Lists, source: int, hops: Array, queue: Array) -> int:
    offsets, heads = lists
    hops[source], queue[0], front, back = 0, source, 0, 1
    while front < back:
        vertex, front = queue[front], front + 1
        for other in heads[offsets[vertex] : offsets[vertex + 1]]:
            if hops[other] < 0:
                hops[other], queue[back], back = hops[vertex] + 1, other, back + 1
    return back


@inline
def _push(keys: Array, items: Array, place: int, key: float, item: int) -> None:
    """Into a binary heap that ends before `place`. A fault in the solvers' heap must not hide itself here."""
    while place > 0:
        above = (place - 1) // 2
        if keys[above] <= key:
            break
        keys[place], items[place] = keys[above], items[above]
        place = above
    keys[place], items[place] = key, item


@inline
def _drop_top(keys: Array, items: Array, size: int) -> None:
    """The gap sinks to a leaf, and the last item rises from there."""
    gap, last = 0, size - 1
    while 2 * gap + 1 < last:
        child = 2 * gap + 1
        if child + 1 < last and keys[child + 1] < keys[child]:
            child += 1
        keys[gap], items[gap] = keys[child], items[child]
        gap = child
    _push(keys, items, gap, keys[last], items[last])


@inline
def _farther(distance: float, length: float) -> float:
    """A float takes a step of at least its last bit."""
    return distance + (max(length, distance * 2.0**-52) if isinstance(distance, float) else length)


@inline
def _settle(
    lists: Lists,
    lengths: Array,
    is_uniform: bool,
    source: int,
    heap: Lists,
    distances: Array,
    places: Array,
    settled: Array,
) -> int:
    """Dijkstra's algorithm. With equal lengths, the heap's array serves as a plain queue."""
    (offsets, heads), (keys, items) = lists, heap
    keys[0], items[0], distances[source], front, size, count = 0, source, 0, 0, 1, 0
    while front < size:
        vertex = items[front]
        if is_uniform:
            front += 1
        else:
            _drop_top(keys, items, size)
            size -= 1
        if places[vertex] >= 0:
            continue
        places[vertex], settled[count], count = count, vertex, count + 1
        for arc in range(offsets[vertex], offsets[vertex + 1]):
            other, distance = np.int64(heads[arc]), _farther(distances[vertex], lengths[arc])
            if places[other] == _UNSEEN or distance < distances[other]:
                places[other], distances[other], items[size] = _WAITING, distance, other
                if not is_uniform:
                    _push(keys, items, size, distance, other)
                size += 1
    return count


@jit
def add_dependencies(
    lists: Lists,
    lengths: Array,
    is_uniform: bool,
    rounding: float,
    source: int,
    heap: Lists,
    distances: Array,
    places: Array,
    settled: Array,
    floats: Array,
    sums: Array,
) -> None:
    """One source of Brandes' algorithm. Paths are counted by their logarithms, which cannot overflow."""
    (offsets, heads), log_paths, dependencies = lists, floats[0], floats[1]
    count = _settle(lists, lengths, is_uniform, source, heap, distances, places, settled)
    for vertex in settled[:count]:
        log_paths[vertex], dependencies[vertex] = 0 if vertex == source else -np.inf, 0
    for step in range(2 * count):
        is_forwards = step < count
        vertex = settled[step if is_forwards else 2 * count - 1 - step]
        for arc in range(offsets[vertex], offsets[vertex + 1]):
            other = heads[arc]
            excess = _farther(distances[vertex], lengths[arc]) - distances[other]
            allowed = rounding * distances[other] if distances[vertex] < distances[other] else 0
            if places[other] > places[vertex] and excess <= allowed:
                gap = log_paths[vertex] - log_paths[other]
                if is_forwards:
                    log_paths[other] = max(log_paths[vertex], log_paths[other]) + math.log1p(math.exp(-abs(gap)))
                else:
                    dependencies[vertex] += math.exp(gap) * (1 + dependencies[other])
    for vertex in settled[:count]:
        sums[vertex] += dependencies[vertex] if vertex != source else 0
        places[vertex] = _UNSEEN
