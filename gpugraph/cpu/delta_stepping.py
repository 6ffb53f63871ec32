"""Shortest distances by delta-stepping (Meyer and Sanders, Journal of Algorithms 2003).

Dijkstra's algorithm scans the vertices in the exact order of their distances. Its heap hands out one at a time, so each
cache miss is waited for in turn, and threads cannot help. Delta-stepping keeps only a rough order. A vertex waits in
the bucket of its tentative distance, and each bucket covers an equal range of distances. The first bucket is scanned in
any order, which may put more vertices into it, until it is empty. Its distances are then final, since every vertex that
still waits is farther away and no length is negative.

A bucket hands out a block of vertices, whose offsets, arcs and distances are all prefetched before any is used. Small
buckets are emptied in one compiled loop. The blocks of a large one are shared among the threads, each of which adds to
a row of buckets of its own.

The price is that a vertex may be scanned again when its distance falls within its bucket. Where the lengths make that
costly, the search gives up at a fixed multiple of the graph's size, and the caller falls back on the heap.
"""

from typing import NamedTuple

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._core.distances import Distance, Goal, typical_length
from gpugraph._core.edge_order import sample_positions
from gpugraph._core.stats import Counters
from gpugraph._runtime.threads import run_tasks, thread_count
from gpugraph.cpu.csr import Csr
from gpugraph.cpu.primitives.intrinsics import BATCH, atomic_lower, fetch_and_add, load, prefetch, store
from gpugraph.cpu.primitives.jit import inline, jit
from gpugraph.cpu.primitives.searching import limit_of

_BLOCK = 64  # entries
_FAR = 4096  # buckets in the window; one more, with this index, holds everything beyond it
_FREE = _FAR + 1  # in a row of buckets, its first free block
_WIDTH = 0.5  # of a bucket, in typical lengths over the mean degree
_WORK_LIMIT = 5  # times the arcs and vertices
_WORK_PER_CALL = 2**23  # keeps each call short, so that Ctrl-C is seen promptly
SHARED_ARCS = 2**15  # expected of a bucket, from which waking the threads pays

# The cells of `_Buckets.state`. The first two are contended, and have cache lines of their own.
_UNUSED, _CLAIMED, _CURRENT, _ROWS, _MOVED = 0, 16, 32, 33, 34


class _Buckets(NamedTuple):
    """Each bucket is a chain of blocks. Block 0 means "none", and takes what is added once the others have run out."""

    ends: Array  # for each row and bucket, one past its newest entry
    older: Array  # for each block, the next in its chain or in a chain of free blocks
    vertices: Array
    distances: Array
    state: Array  # the first block never used, the next to be taken, the current bucket, rows in use, other work done
    window: Array  # the distance at which bucket 0 begins, and buckets per unit of distance
    taken: Array  # the ends of the blocks that are being emptied


class _Scratch(NamedTuple):
    tails: Array
    heads: Array
    reaches: Array


@inline
def _new_block(buckets: _Buckets, ends: Array) -> int:
    block = ends[_FREE]
    if block:
        ends[_FREE] = buckets.older[block]
        return block
    unused = fetch_and_add(buckets.state, _UNUSED, 1)
    return unused if unused < len(buckets.older) else 0


@inline
def _bucket_of(buckets: _Buckets, distance: Distance) -> int:
    return int(min((np.float64(distance) - buckets.window[0]) * buckets.window[1], _FAR))


@inline
def _add(buckets: _Buckets, ends: Array, bucket: int, vertex: int, distance: Distance) -> None:
    end = load(ends, bucket)
    if end & (_BLOCK - 1) == 0:
        block = _new_block(buckets, ends)
        buckets.older[np.uint64(block)] = max(end // _BLOCK - 1, 0)
        end = block * _BLOCK
    store(buckets.vertices, end, vertex)
    buckets.distances[np.uint64(end)] = distance
    store(ends, bucket, end + 1)


@inline
def _take(buckets: _Buckets, bucket: int) -> int:
    """Move its blocks from every row to `taken`, and count them."""
    count = 0
    for row in range(buckets.state[_ROWS]):
        end, buckets.ends[row, bucket] = buckets.ends[row, bucket], 0
        while end > _BLOCK:
            store(buckets.taken, count, end)
            count, end = count + 1, (load(buckets.older, (end - 1) // _BLOCK) + 1) * _BLOCK
    return count


@inline
def _unpack(buckets: _Buckets, ends: Array, end: int, distance: Array, limit: Distance, tails: Array) -> int:
    """List a block's entries that are current and wanted, and free it."""
    block, count = (end - 1) // _BLOCK, 0
    for entry in range(block * _BLOCK, end):
        prefetch(distance, load(buckets.vertices, entry))
    for entry in range(block * _BLOCK, end):
        vertex, reach = load(buckets.vertices, entry), buckets.distances[np.uint64(entry)]
        store(tails, count, vertex)
        count += (reach == distance[np.uint64(vertex)]) & (reach <= limit)
    buckets.older[np.uint64(block)], ends[_FREE] = ends[_FREE], block
    return count


@inline
def _scan_block(
    end: int, arcs: Csr, goal: Goal, distance: Array, buckets: _Buckets, ends: Array, scratch: _Scratch, is_shared: bool
) -> int:
    """Relax the arcs of its vertices, and count them."""
    (offsets, heads, lengths), (tails, pending, reaches) = arcs, scratch
    count = _unpack(buckets, ends, end, distance, limit_of(goal, distance), tails)
    for index in range(count):
        prefetch(offsets, load(tails, index))
    for index in range(count):
        prefetch(heads, load(offsets, load(tails, index)))
        prefetch(lengths, load(offsets, load(tails, index)))
    index = arc = last = scanned = 0
    while index < count or arc < last:
        # List a batch of candidates, requesting each head's distance; then try them.
        listed = 0
        while listed < BATCH and (index < count or arc < last):
            if arc == last:
                arc, last = load(offsets, load(tails, index)), load(offsets, load(tails, index) + 1)
                index += 1
            reach, take = distance[tails[np.uint64(index - 1)]], min(last - arc, BATCH - listed)
            for step in range(take):
                prefetch(distance, load(heads, arc + step))
                store(pending, listed + step, load(heads, arc + step))
                reaches[np.uint64(listed + step)] = reach + lengths[np.uint64(arc + step)]
            arc, listed = arc + take, listed + take
        scanned, nearer = scanned + listed, 0
        for step in range(listed):
            head, reach = pending[np.uint64(step)], reaches[np.uint64(step)]
            pending[np.uint64(nearer)], reaches[np.uint64(nearer)] = head, reach
            nearer += reach < distance[head]
        for step in range(nearer):
            head, reach = pending[np.uint64(step)], reaches[np.uint64(step)]
            if atomic_lower(distance, head, reach) if is_shared else reach < distance[head]:
                if not is_shared:
                    distance[head] = reach
                _add(buckets, ends, max(_bucket_of(buckets, reach), buckets.state[_CURRENT]), head, reach)
    return scanned


@jit
def _scan_taken(
    row: int, scratch: _Scratch, count: int, arcs: Csr, goal: Goal, distance: Array, buckets: _Buckets, is_shared: bool
) -> int:
    scanned, ends = 0, buckets.ends[row]
    index = fetch_and_add(buckets.state, _CLAIMED, 1) if is_shared else 0
    while index < count:
        scanned += _scan_block(load(buckets.taken, index), arcs, goal, distance, buckets, ends, scratch, is_shared)
        index = fetch_and_add(buckets.state, _CLAIMED, 1) if is_shared else index + 1
    return scanned


@inline
def _move_window(count: int, limit: Distance, distance: Array, buckets: _Buckets, tails: Array) -> None:
    """To the nearest of the far entries, which have been taken."""
    least, ends = np.inf, buckets.ends[0]
    for end in buckets.taken[:count]:
        for entry in range((end - 1) // _BLOCK * _BLOCK, end):
            if buckets.distances[entry] == distance[buckets.vertices[entry]]:
                least = min(least, np.float64(buckets.distances[entry]))
    buckets.window[0], buckets.state[_CURRENT], buckets.state[_ROWS] = least, 0, 1
    buckets.state[_MOVED] += _FAR // 8
    for end in buckets.taken[:count]:
        live = _unpack(buckets, ends, end, distance, limit, tails)
        buckets.state[_MOVED] += live
        for tail in tails[:live]:
            _add(buckets, ends, _bucket_of(buckets, distance[tail]), tail, distance[tail])


@jit
def _add_far(waiting: Array, distance: Array, buckets: _Buckets) -> None:
    for vertex in waiting:
        _add(buckets, buckets.ends[0], _FAR, vertex, distance[vertex])


@jit
def _empty_small_buckets(
    arcs: Csr, goal: Goal, distance: Array, buckets: _Buckets, scratch: _Scratch, shared_blocks: int, work: int
) -> tuple[int, int]:
    """Return the blocks that are taken for the threads, or -1 at the end of the search; and the arcs scanned."""
    state, scanned = buckets.state, 0
    budget = state[_MOVED] + work
    while scanned + state[_MOVED] < budget and state[_UNUSED] <= len(buckets.older):
        count = _take(buckets, state[_CURRENT])
        if state[_CURRENT] == _FAR:
            if not count:
                return -1, scanned
            _move_window(count, limit_of(goal, distance), distance, buckets, scratch.tails)
        elif not count:
            state[_CURRENT] += 1
        elif count >= shared_blocks:
            return count, scanned
        else:
            scanned += _scan_taken(np.int64(0), scratch, count, arcs, goal, distance, buckets, np.bool_(False))
    return 0, scanned


def _allocate_buckets(arcs: Csr, distance: Array, rows: int) -> _Buckets:
    n, m = len(distance), len(arcs.heads)
    width = _WIDTH * typical_length(arcs.values[sample_positions(m)]) / max(m / n, 1)
    blocks = 4 * n // _BLOCK + (2 + rows) * _FAR
    state = np.zeros(_MOVED + 1, np.int64)
    state[[_UNUSED, _CURRENT, _ROWS]] = 1, _FAR, 1
    entries = np.empty(blocks * _BLOCK, np.uint32), np.empty(blocks * _BLOCK, distance.dtype)
    ends, window = np.zeros((rows, _FREE + 16), np.int64), np.array([0, 1 / max(width, 1e-300)])
    return _Buckets(ends, np.empty(blocks, np.int64), *entries, state, window, np.empty(blocks, np.int64))


def delta_stepping(arcs: Csr, waiting: Array, goal: Goal, distance: Array) -> Counters | None:
    """Go on from the distinct vertices that wait to be scanned. None if buckets do not suit these lengths."""
    n, m, rows = len(distance), len(arcs.heads), thread_count()
    buckets = _allocate_buckets(arcs, distance, rows)
    state, scanned = buckets.state, 0
    threads = [
        (row, _Scratch(np.empty(_BLOCK, np.uint32), np.empty(BATCH, np.uint32), np.empty(BATCH, distance.dtype)))
        for row in range(rows)
    ]
    shared_blocks = max(int(SHARED_ARCS / _BLOCK / max(m / n, 1)), 1) if rows > 1 else _WORK_PER_CALL // 1024
    work = min(_WORK_PER_CALL, m + n)
    _add_far(waiting, distance, buckets)
    while scanned + state[_MOVED] <= _WORK_LIMIT * (m + n) + _FAR and state[_UNUSED] <= len(buckets.older):
        count, more = _empty_small_buckets(arcs, goal, distance, buckets, threads[0][1], shared_blocks, work)
        scanned += more
        if count < 0:
            return {"edges_scanned": scanned, "operations": scanned}
        if count:
            sharing = threads[: 1 + 2 * count // shared_blocks]
            state[_CLAIMED], state[_ROWS] = 0, max(state[_ROWS], len(sharing))
            scanned += sum(run_tasks(_scan_taken, sharing, count, arcs, goal, distance, buckets, len(sharing) > 1))
    return None
