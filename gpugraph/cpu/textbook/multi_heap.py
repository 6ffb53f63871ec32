"""Paths with K distinct lengths (Orlin, Madduri, Subramani and Williamson, J. Discrete Algorithms 2010).

Each length has a first-in first-out list of the arcs out of settled vertices. Vertices settle in order of distance,
so every list is sorted by distance(tail) + length without any work, and only the K fronts compete.

The K keys are held in ceil(K / q) binary heaps of size q, and a step compares the tops. With q = 1 that is the plain
scan of `few-lengths`, O(m + nK). With q = nK / m it is `multi-heap`: O(m) if nK <= 2m, else O(m log(nK / m)).
"""

from typing import NamedTuple

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._core.distances import Distance, Goal, start_search, unreached_distance
from gpugraph._core.stats import Counters
from gpugraph._runtime.threads import run_stoppable
from gpugraph.cpu.csr import Csr
from gpugraph.cpu.primitives.intrinsics import load
from gpugraph.cpu.primitives.jit import inline, jit
from gpugraph.cpu.primitives.searching import limit_of


class LengthClasses(NamedTuple):
    lengths: Array  # the K distinct lengths
    of_arc: Array  # each arc's index into them
    starts: Array  # where each list begins; an arc is appended at most once, so the lists share one array


class _Lists(NamedTuple):
    front: Array
    back: Array
    tails: Array
    heads: Array


class _Heaps(NamedTuple):
    """Heap h has places h * size up to (h + 1) * size. An empty list has the key "unreached"."""

    size: int
    keys: Array
    list_at: Array
    place_of: Array


def classify_lengths(values: Array) -> LengthClasses:
    lengths, of_arc, counts = np.unique(values, return_inverse=True, return_counts=True)
    return LengthClasses(lengths, of_arc.astype(np.uint32), np.cumsum(counts) - counts)


@inline
def _set_key(heaps: _Heaps, index: int, key: Distance) -> int:
    """Change a list's key, restore its own heap, and return the steps taken."""
    keys, list_at, place_of = heaps.keys, heaps.list_at, heaps.place_of
    top = index - index % heaps.size
    end = min(top + heaps.size, len(keys))
    place, steps = place_of[index], 1
    while True:
        move = top + (place - top - 1) // 2
        if place == top or keys[move] <= key:
            move = 2 * place - top + 1
            if move + 1 < end and keys[move + 1] < keys[move]:
                move += 1
            if move >= end or keys[move] >= key:
                break
        keys[place], list_at[place] = keys[move], list_at[move]
        place_of[list_at[place]] = place
        keys[move] = key
        place = move
        steps += 1
    keys[place], list_at[place], place_of[index] = key, index, place
    return steps


@jit
def _settle_all(
    arcs: Csr,
    classes: LengthClasses,
    sources: Array,
    goal: Goal,
    distance: Array,
    unreached: Distance,
    settled: Array,
    lists: _Lists,
    heaps: _Heaps,
    stop: Array,
) -> tuple[int, int, int]:
    front, back = lists.front, lists.back
    scanned = compared = steps = started = 0
    while not load(stop, 0):
        if started < len(sources):
            vertex = np.int64(sources[started])
            started += 1
        else:
            # The least key among the tops, each first advanced past arcs whose heads have been settled.
            least, winner = unreached, -1
            for top in range(0, len(heaps.keys), heaps.size):
                compared += 1
                while heaps.keys[top] < unreached and settled[lists.heads[front[heaps.list_at[top]]]]:
                    index = heaps.list_at[top]
                    while front[index] < back[index] and settled[lists.heads[front[index]]]:
                        front[index] += 1
                    key = unreached
                    if front[index] < back[index]:
                        key = distance[lists.tails[front[index]]] + classes.lengths[index]
                    steps += _set_key(heaps, index, key)
                if heaps.keys[top] < least:
                    least, winner = heaps.keys[top], heaps.list_at[top]
            if winner < 0 or least > limit_of(goal, distance):
                break
            vertex = np.int64(lists.heads[front[winner]])
            distance[vertex] = least
            settled[vertex] = True

        for arc in range(arcs.offsets[vertex], arcs.offsets[vertex + 1]):
            scanned += 1
            if not settled[arcs.heads[arc]]:
                index = np.int64(classes.of_arc[arc])
                lists.tails[back[index]], lists.heads[back[index]] = vertex, arcs.heads[arc]
                back[index] += 1
                if back[index] - front[index] == 1:
                    steps += _set_key(heaps, index, distance[vertex] + classes.lengths[index])
    return scanned, compared, steps


def search_by_lengths(
    arcs: Csr, classes: LengthClasses, sources: Array, goal: Goal, use_heaps: bool
) -> tuple[Array, Counters]:
    """Distances and counts of the work."""
    n, m, k = len(arcs.offsets) - 1, len(arcs.heads), len(classes.lengths)
    size = max(1, min(-(-n * k // max(m, 1)), k)) if use_heaps else 1
    distance = start_search(arcs.values, n, sources)
    unreached = unreached_distance(arcs.values.dtype)
    settled = np.zeros(n, np.bool_)
    settled[sources] = True
    lists = _Lists(classes.starts.copy(), classes.starts.copy(), np.empty(m, np.uint32), np.empty(m, np.uint32))
    heaps = _Heaps(size, np.full(k, unreached), np.arange(k), np.arange(k))
    scanned, compared, steps = run_stoppable(
        _settle_all, arcs, classes, sources, goal, distance, unreached, settled, lists, heaps
    )
    counters = {"distinct_lengths": k, "heaps": -(-k // size), "heap_size": size}
    counters |= {"edges_scanned": scanned, "keys_compared": compared, "heap_steps": steps}
    return distance, counters | {"operations": scanned + compared + steps}
