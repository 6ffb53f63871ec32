"""Borůvka's algorithm on every thread: the minimum spanning forest of a list of edges.

`contract` flags the forest's edges, and can also say which component each vertex ends in. `filtering` calls it on the
light edges of a graph first, and then on the few heavy ones that still join two components.

The method rests on the cut property: the lightest edge that leaves a component is in the forest. Edges are ordered by
(weight, position), so no two tie, and all components can take their lightest edges at once without closing a cycle.
Every component that has an edge joins at least one other, so there are at most log n rounds. Nothing is sorted.

A round has four steps, each of which is shared among the threads:

1. Offer. Each edge is offered to the components at its ends, which keep the lightest. An edge's weight and its slot in
   the list are packed into one integer, so that is a plain minimum.
2. Hook. Each component points at the component across its edge. The pointers form trees, except that in each tree two
   components point at each other. The lesser of those two becomes the root.
3. Number. The roots are numbered from 0, and every component takes the number of its root.
4. Rename. The ends of each edge get the new numbers, and an edge inside one component leaves the list.

The time goes on cache misses, since an edge's ends are anywhere in the arrays of the components. That is why each round
numbers them afresh: the arrays at least halve, and soon fit in cache. Until then, the loops prefetch.
"""

import itertools

import numpy as np

from gpugraph._core.arrays import INT32_MAX, INT64_MAX, Array
from gpugraph._core.edge_order import Order
from gpugraph._runtime.threads import PerThread, run_spans, run_tasks, spans, thread_count, threads_for
from gpugraph.cpu.primitives.intrinsics import AHEAD, BATCH, compare_and_swap, load, prefetch, smaller, store, unlikely
from gpugraph.cpu.primitives.jit import inline, stage
from gpugraph.cpu.primitives.keys import key_of, precedes
from gpugraph.cpu.worklist import END_MASK, Worklist

_NO_EDGE = INT64_MAX
_MAX_TABLES = 3  # of the first round's size, at one time
# States in the `link` array, beside a neighbour's number and, later, the complement of a new number.
_ROOT = INT32_MAX
_FINISHED = -1


@inline
def _better(packed: int, held: int, items: Array, bits: Array, order: Order) -> int:
    """These packed keys carry a slot in place of a position: the order is the same, and it leads to the ends."""
    mask = (1 << order.position_bits) - 1
    if unlikely((packed ^ held) <= mask and (packed >> order.position_bits) & 1 == 1):
        ours, theirs = load(items, 2 * (packed & mask) + 1) & mask, load(items, 2 * (held & mask) + 1) & mask
        return packed if precedes(key_of(bits, ours, order), ours, key_of(bits, theirs, order), theirs) else held
    return smaller(packed, held)


@stage
def _rename(start: int, stop: int, items: Array, link: Array) -> int:
    """Give the ends their new numbers and close the gaps left by internal edges. Return the new `stop`."""
    kept = start
    for slot in range(start, stop):
        coming = load(items, 2 * (slot + AHEAD))
        prefetch(link, coming >> 32)
        prefetch(link, coming & END_MASK)
        ends, packed = load(items, 2 * slot), load(items, 2 * slot + 1)
        a, b = ~load(link, ends >> 32), ~load(link, ends & END_MASK)
        store(items, 2 * kept, (a << 32) | b)
        store(items, 2 * kept + 1, packed)
        kept += a != b
    return kept


@stage
def _offer_edges(start: int, stop: int, items: Array, best: Array, bits: Array, order: Order, shared: bool) -> None:
    mask = (1 << order.position_bits) - 1
    for slot in range(start, stop):
        coming = load(items, 2 * (slot + AHEAD))
        prefetch(best, coming >> 32)
        prefetch(best, coming & END_MASK)
        ends = load(items, 2 * slot)
        a, b = ends >> 32, ends & END_MASK
        packed = (load(items, 2 * slot + 1) & ~mask) | slot
        if not shared:
            store(best, a, _better(packed, load(best, a), items, bits, order))
            store(best, b, _better(packed, load(best, b), items, bits, order))
            continue
        for component in (a, b):
            held = load(best, component)
            while _better(packed, held, items, bits, order) == packed and not compare_and_swap(
                best, component, held, packed
            ):
                held = load(best, component)


@stage
def _merge_tables(start: int, stop: int, tables: Array, items: Array, bits: Array, order: Order) -> None:
    best = tables[0]
    for other in tables[1:]:
        for component in range(start, stop):
            held, packed = load(best, component), load(other, component)
            store(best, component, _better(held, packed, items, bits, order) if packed != _NO_EDGE else held)


def _lightest_edges(work: Worklist, count: int, bits: Array, order: Order, capacity: Array) -> Array:
    """The packed key of each component's lightest edge.

    A thread with a table of its own fills it without atomics or branches, which is several times as fast. Threads share
    one table only where clearing and merging one each would cost more than that saves.
    """
    if min(threads_for(sum(stop - start for start, stop in work.filled)), len(work.filled)) * count > len(capacity):
        best = capacity[:count]
        run_spans(lambda start, stop: best[start:stop].fill(_NO_EDGE), count)
        run_tasks(_offer_edges, work.filled, work.items, best, bits, order, True)
        return best

    taken = itertools.count()

    def next_table() -> Array:
        table = capacity[next(taken) * count :][:count]
        table.fill(_NO_EDGE)
        return table

    run_tasks(_offer_edges, work.filled, work.items, PerThread(next_table), bits, order, False)
    tables = capacity[: next(taken) * count].reshape(-1, count)  # a thread that came too late has taken none
    if len(tables) > 1:
        run_spans(_merge_tables, count, tables, work.items, bits, order)
    return tables[0]


@stage
def _hook(start: int, stop: int, items: Array, best: Array, link: Array, chosen: Array, mask: int) -> int:
    """Point each component across its lightest edge. Of two that chose each other, the lesser becomes a root.

    Return the count of roots and that of finished components, in the two halves of one integer.
    """
    roots = finished = 0
    for first in range(start, stop, BATCH):
        last = min(first + BATCH, stop)
        for component in range(first, last):
            if component + 2 * AHEAD < stop and load(best, component + 2 * AHEAD) != _NO_EDGE:
                prefetch(items, 2 * (load(best, component + 2 * AHEAD) & mask))
            packed = load(best, component)
            other = component
            if packed != _NO_EDGE:
                ends = load(items, 2 * (packed & mask))
                other = (ends >> 32) ^ (ends & END_MASK) ^ component
                prefetch(best, other)
                prefetch(chosen, load(items, 2 * (packed & mask) + 1) & mask)
            store(link, component, other)
        for component in range(first, last):
            packed, other = load(best, component), load(link, component)
            if packed == _NO_EDGE:
                store(link, component, _FINISHED)
                finished += 1
            else:
                chosen[np.uint64(load(items, 2 * (packed & mask) + 1) & mask)] = True
                is_root = (load(best, other) == packed) & (component < other)
                store(link, component, _ROOT if is_root else other)
                roots += is_root
    return (roots << 32) | finished


@stage
def _number_roots(start: int, stop: int, seed: int, link: Array) -> None:
    next_root, next_finished = seed >> 32, seed & END_MASK
    for component in range(start, stop):
        state = load(link, component)
        is_root, is_finished = state == _ROOT, state == _FINISHED
        store(link, component, ~next_root if is_root else ~next_finished if is_finished else state)
        next_root += is_root
        next_finished += is_finished


@stage
def _spread_numbers(start: int, stop: int, link: Array) -> None:
    """Give each component its root's number, and everything on the way too, so that a long chain is walked once."""
    for component in range(start, stop):
        if component + 2 * AHEAD < stop:
            prefetch(link, max(load(link, component + 2 * AHEAD), 0))
            prefetch(link, max(load(link, max(load(link, component + AHEAD), 0)), 0))
        number = load(link, component)
        while number >= 0:
            number = load(link, number)
        at = component
        above = load(link, at)
        while above >= 0:
            store(link, at, number)
            at = above
            above = load(link, at)


@stage
def _unwind(start: int, stop: int, link: Array, later: Array, later_count: int) -> None:
    """Turn a round's new numbers into final ones, given those of the next round."""
    for component in range(start, stop):
        number = ~load(link, component)
        store(link, component, load(later, number) if number < len(later) else later_count + number - len(later))


def contract(
    work: Worklist, count: int, bits: Array, order: Order, chosen: Array, counters: dict[str, int], want_labels: bool
) -> tuple[Array, int]:
    """Flag the forest of the list in `chosen`. Return the new number of each of the `count` components, and how many.

    The numbers are computed only if `want_labels`.
    """
    items = work.items
    capacity = np.empty(min(thread_count(), _MAX_TABLES) * count, np.int64)
    history = []
    while work.size:
        counters["edges_scanned"] += work.size
        best = _lightest_edges(work, count, bits, order, capacity)
        counters["rounds"] += 1

        # Components that still have edges are numbered first; finished ones drop out of later rounds.
        link = np.empty(count, np.int32)
        parts = spans(count)
        tallies = np.array(run_tasks(_hook, parts, items, best, link, chosen, (1 << order.position_bits) - 1))
        count, finished = divmod(int(tallies.sum()), 2**32)
        firsts = (tallies.cumsum() - tallies + count).tolist()
        run_tasks(_number_roots, [(*part, first) for part, first in zip(parts, firsts, strict=True)], link)
        run_tasks(_spread_numbers, parts, link)
        history.append((link if want_labels else link[:0].copy(), finished))
        if count == 1:  # one tree holds every vertex that has an edge, so the list need not be read again
            break
        stops = run_tasks(_rename, work.filled, items, link)
        work = Worklist(items, [(start, stop) for (start, _), stop in zip(work.filled, stops, strict=True)])

    labels = np.arange(count if want_labels else 0, dtype=np.int32)
    for link, finished in reversed(history):
        run_spans(_unwind, len(link), link, labels, count)
        labels = link
        count += finished
    return labels.view(np.uint32), count
