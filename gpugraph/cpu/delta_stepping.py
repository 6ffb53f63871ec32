"""Shortest paths by delta-stepping (Meyer and Sanders, Journal of Algorithms 2003).

A heap hands out one vertex at a time, so every cache
miss is waited for in turn. A bucket hands out a block, whose offsets, arcs and distances are all requested before any
is used. Vertices within a bucket may be scanned more than once; where the lengths make that costly, the search gives up
at a fixed multiple of the graph's size, and the caller falls back on the heap.
"""

from typing import NamedTuple

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._core.distances import Distance, start_search, typical_length
from gpugraph._core.edge_order import sample_positions
from gpugraph._core.stats import Counters
from gpugraph._runtime.threads import run_stoppable
from gpugraph.cpu.csr import Csr
from gpugraph.cpu.primitives.intrinsics import BATCH, load, prefetch, store
from gpugraph.cpu.primitives.jit import inline, jit

_BLOCK = 64  # entries
_FAR = 4096  # buckets in the window; one more, with this index, holds everything beyond it
_WIDTH = 0.5  # of a bucket, in typical lengths over the mean degree
_WORK_LIMIT = 5  # times the arcs and vertices


class _Buckets(NamedTuple):
    """Each bucket is a chain of blocks. Block 0 is never used, so that 0 can mean "none"."""

    ends: Array  # for each bucket, one past its newest entry
    older: Array  # for each block, the next in its chain or in the chain of free blocks
    spare: Array  # the first free block, and the first that was never used
    vertices: Array
    distances: Array


@inline
def _add(buckets: _Buckets, bucket: int, vertex: int, distance: Distance) -> None:
    end = load(buckets.ends, bucket)
    if end & (_BLOCK - 1) == 0:
        block = buckets.spare[0]
        if block:
            buckets.spare[0] = buckets.older[block]
        else:
            block = buckets.spare[1]
            buckets.spare[1] += 1
        buckets.older[block] = max(end // _BLOCK - 1, 0)
        end = block * _BLOCK
    store(buckets.vertices, end, vertex)
    buckets.distances[np.uint64(end)] = distance
    store(buckets.ends, bucket, end + 1)


@inline
def _bucket_of(distance: Distance, base: float, scale: float, current: int) -> int:
    return max(int(min((np.float64(distance) - base) * scale, _FAR)), current)


@inline
def _least_far(buckets: _Buckets, distance: Array) -> float:
    least, end = np.inf, buckets.ends[_FAR]
    while end > _BLOCK:
        block = (end - 1) // _BLOCK
        for entry in range(block * _BLOCK, end):
            if buckets.distances[entry] == distance[buckets.vertices[entry]]:
                least = min(least, np.float64(buckets.distances[entry]))
        end = (buckets.older[block] + 1) * _BLOCK
    return least


@jit
def _delta_stepping(
    arcs: Csr,
    sources: Array,
    distance: Array,
    predecessor: Array,
    buckets: _Buckets,
    scale: float,
    limit: int,
    tails: Array,
    pending: Array,
    pending_distance: Array,
    stop: Array,
) -> int:
    """Return the arcs scanned, or -1 on reaching the limit of work or of blocks."""
    offsets, heads, lengths = arcs
    for source in sources:
        _add(buckets, 0, source, distance[source])
    base, current, scanned, moved = 0.0, 0, 0, 0
    while True:
        while current < _FAR and not buckets.ends[current]:
            current += 1
        end = buckets.ends[current]
        if not end:
            return scanned
        refilling = current == _FAR
        if refilling:
            base = _least_far(buckets, distance)
            moved += _FAR // 8
        buckets.ends[current] = 0
        current = 0 if refilling else current

        while end > _BLOCK:
            if scanned + moved > limit or buckets.spare[1] + 2 * BATCH > len(buckets.older) or load(stop, 0):
                return -1
            # Take the block's entries that are still current, and free it.
            block, count = (end - 1) // _BLOCK, 0
            for entry in range(block * _BLOCK, end):
                prefetch(distance, load(buckets.vertices, entry))
                prefetch(offsets, load(buckets.vertices, entry))
            for entry in range(block * _BLOCK, end):
                store(tails, count, load(buckets.vertices, entry))
                count += buckets.distances[np.uint64(entry)] == distance[tails[np.uint64(count)]]
            end = (buckets.older[block] + 1) * _BLOCK
            buckets.older[block], buckets.spare[0] = buckets.spare[0], block
            if refilling:
                moved += count
                for tail in tails[:count]:
                    _add(buckets, _bucket_of(distance[tail], base, scale, 0), tail, distance[tail])
                continue
            for tail in tails[:count]:
                prefetch(heads, offsets[tail])
                prefetch(lengths, offsets[tail])

            # List a batch of candidates, requesting each head's distance; then try them.
            index = arc = last = 0
            while index < count or arc < last:
                listed = 0
                while listed < BATCH and (index < count or arc < last):
                    if arc == last:
                        arc, last = offsets[tails[index]], offsets[tails[index] + 1]
                        index += 1
                    tail = tails[index - 1]
                    reach, take = distance[tail], min(last - arc, BATCH - listed)
                    for step in range(take):
                        head = load(heads, arc + step)
                        prefetch(distance, head)
                        store(pending, listed + step, (np.int64(tail) << 32) | head)
                        pending_distance[np.uint64(listed + step)] = reach + lengths[np.uint64(arc + step)]
                    arc += take
                    listed += take
                scanned += listed
                for step in range(listed):
                    target, candidate = np.uint32(pending[step]), pending_distance[step]
                    if candidate < distance[target]:
                        distance[target], predecessor[target] = candidate, pending[step] >> 32
                        _add(buckets, _bucket_of(candidate, base, scale, current), target, candidate)
                if buckets.spare[1] + 2 * BATCH > len(buckets.older):
                    return -1


def delta_stepping(arcs: Csr, sources: Array) -> tuple[Array, Array, Counters] | None:
    """Distances, predecessors and counts of the work; None if buckets do not suit these lengths."""
    n, m = len(arcs.offsets) - 1, len(arcs.heads)
    distance, predecessor = start_search(arcs.values, n, sources)
    width = _WIDTH * typical_length(arcs.values[sample_positions(m)]) / max(m / n, 1)
    blocks = 4 * n // _BLOCK + 3 * _FAR
    buckets = _Buckets(
        np.zeros(_FAR + 1, np.int64),
        np.empty(blocks, np.int64),
        np.array([0, 1], np.int64),
        np.empty(blocks * _BLOCK, np.uint32),
        np.empty(blocks * _BLOCK, distance.dtype),
    )
    scratch = np.empty(_BLOCK, np.uint32), np.empty(BATCH, np.int64), np.empty(BATCH, distance.dtype)
    limit = _WORK_LIMIT * (m + n) + _FAR
    scanned = run_stoppable(
        _delta_stepping, arcs, sources, distance, predecessor, buckets, 1 / max(width, 1e-300), limit, *scratch
    )
    return None if scanned < 0 else (distance, predecessor, {"edges_scanned": scanned, "operations": scanned})
