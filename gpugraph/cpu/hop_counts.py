"""How many vertices lie at each number of hops from many sources, in a simple graph.

In a graph of few levels, 256 searches share each pass over the arcs (after Then and others, VLDB 2014). A vertex has a
bit for each source that has reached it, and each level it takes the union of its neighbours' bits. A road network has
thousands of levels, so there each thread makes plain searches of its own.
"""

from typing import NamedTuple

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._runtime.progress import report
from gpugraph._runtime.threads import MAX_SPAN, PerThread, even_spans, run_with_progress, thread_count
from gpugraph.cpu.csr import Csr, prefetch_arcs
from gpugraph.cpu.primitives.intrinsics import count_ones, fetch_and_add, load, prefetch, store, trailing_zeros
from gpugraph.cpu.primitives.jit import jit, stage
from gpugraph.cpu.primitives.searching import has_bit, set_bit

WORDS = 4  # for each vertex, which `_spread` names one by one
WIDTH = 64 * WORDS
MAX_SHARED_LEVELS = 150  # beyond which the shared passes cost more than a search from each source
_AHEAD = 24


class HopCounts(NamedTuple):
    pairs: Array  # of a source and a vertex, at each distance from 0 to the greatest
    farthest_source: int  # the first that has a vertex at the greatest


class _Bits(NamedTuple):
    words: Array  # of each vertex: the sources that have reached it
    grew: Array  # whether its words grew at this level


@stage
def _spread(first: int, last: int, simple: Csr, before: _Bits, after: _Bits, skips: bool) -> int:
    """Return how many bits are new. With `skips`, few vertices grew, so the others' words are not fetched."""
    offsets, heads, _ = simple
    words, new = before.words, 0
    for vertex in range(first, last):
        at = WORDS * vertex
        own = load(words, at), load(words, at + 1), load(words, at + 2), load(words, at + 3)
        w0, w1, w2, w3 = own
        if w0 & w1 & w2 & w3 != -1:
            for arc in range(load(offsets, vertex), load(offsets, vertex + 1)):
                head = load(heads, arc)
                if not skips:
                    prefetch(words, WORDS * load(heads, min(arc + _AHEAD, len(heads) - 1)))
                elif not load(before.grew, head):
                    continue
                w0, w1 = w0 | load(words, WORDS * head), w1 | load(words, WORDS * head + 1)
                w2, w3 = w2 | load(words, WORDS * head + 2), w3 | load(words, WORDS * head + 3)
        gained = count_ones(w0 ^ own[0]) + count_ones(w1 ^ own[1]) + count_ones(w2 ^ own[2]) + count_ones(w3 ^ own[3])
        new += gained
        store(after.grew, vertex, gained > 0)
        if gained or load(before.grew, vertex):  # otherwise `after` holds these words from two levels ago
            after.words[at], after.words[at + 1], after.words[at + 2], after.words[at + 3] = w0, w1, w2, w3
    return new


def _shared_searches(simple: Csr, sources: Array) -> HopCounts:
    n, lanes = simple.num_vertices, np.arange(len(sources))
    before, after = (_Bits(np.zeros(WORDS * n, np.int64), np.zeros(n, np.uint8)) for _ in range(2))
    before.words[WORDS * sources.astype(np.int64) + lanes // 64] = np.int64(1) << lanes % 64
    before.grew[sources], pairs, farthest = 1, [len(sources)], 0
    while True:
        grown = np.count_nonzero(before.grew)
        if not (new := sum(simple.run_on_vertices(_spread, before, after, 32 * grown < n, cost_of_arc=2))):
            return HopCounts(np.array(pairs), int(sources[farthest]))
        pairs.append(new)
        farthest = _first_new_lane(before, after)
        before, after = after, before


@jit
def _first_new_lane(before: _Bits, after: _Bits) -> int:
    lane = WIDTH
    for vertex in range(len(after.grew)):
        if load(after.grew, vertex):
            for word in range(WORDS):
                new = load(after.words, WORDS * vertex + word) & ~load(before.words, WORDS * vertex + word)
                if new:
                    lane = min(lane, 64 * word + trailing_zeros(new))
            if not lane:
                break
    return lane


@jit
def _own_searches(
    start: int, stop: int, simple: Csr, sources: Array, depths: Array, pairs: Array, seen: Array, queue: Array
) -> None:
    offsets, heads, _ = simple
    for index in range(start, stop):
        queue[0], front, back, level = sources[index], 0, 1, -1
        set_bit(seen, load(queue, 0))
        while front < back:
            level, end = level + 1, back
            fetch_and_add(pairs, level, end - front)
            for place in range(front, end):
                prefetch_arcs(simple, queue, place, back)
                tail = load(queue, place)
                for arc in range(load(offsets, tail), load(offsets, tail + 1)):
                    head = load(heads, arc)
                    store(queue, back, head)
                    back += 1 - has_bit(seen, head)
                    set_bit(seen, head)
            front = end
        depths[index] = level
        for place in range(back):
            store(seen, load(queue, place) >> 6, 0)


def source_spans(count: int, arcs: int) -> list[tuple[int, int]]:
    """For searches that each scan that many arcs: short enough for Ctrl-C, and a few for each thread."""
    return even_spans(count, min(count, max(4 * thread_count(), count * arcs // MAX_SPAN)))


def count_hops(simple: Csr, sources: Array, levels: int) -> HopCounts:
    """There is at least one source, and all differ. `levels` is about the graph's diameter, and chooses the method."""
    n = simple.num_vertices
    pairs, depths = np.zeros(n, np.int64), np.zeros(len(sources), np.int64)
    if levels > MAX_SHARED_LEVELS:
        own = PerThread(lambda: np.zeros(n // 64 + 1, np.int64)), PerThread(lambda: np.empty(n + 1, np.uint32))
        parts = source_spans(len(sources), len(simple.heads))
        run_with_progress("search", "sources", _own_searches, parts, simple, sources, depths, pairs, *own)
    else:
        for start in range(0, len(sources), WIDTH):
            report("search", start, len(sources), "sources")
            found = _shared_searches(simple, sources[start : start + WIDTH])
            pairs[: len(found.pairs)] += found.pairs
            depths[sources == found.farthest_source] = len(found.pairs) - 1
    return HopCounts(pairs[: depths.max() + 1].copy(), int(sources[depths.argmax()]))
