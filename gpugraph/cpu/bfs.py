"""Shortest paths by breadth-first search, for graphs whose edges all have one length."""

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._core.distances import Distance, start_search
from gpugraph._core.stats import Counters
from gpugraph._runtime.threads import run_stoppable
from gpugraph.cpu.csr import Csr
from gpugraph.cpu.primitives.intrinsics import AHEAD, load, prefetch, store
from gpugraph.cpu.primitives.jit import jit


@jit
def _visit_in_order(
    offsets: Array,
    heads: Array,
    length: Distance,
    sources: Array,
    distance: Array,
    predecessor: Array,
    seen: Array,
    queue: Array,
    stop: Array,
) -> int:
    for index, source in enumerate(sources):
        queue[index] = source
        seen[source >> 6] |= 1 << (source & 63)
    front, back, scanned = 0, len(sources), 0
    reach = distance[sources[0]]
    while front < back:
        # One level. A bitmap of the vertices seen fits in cache, where the distances would not.
        further = reach + length
        for index in range(front, back):
            if index + AHEAD < back:
                prefetch(offsets, load(queue, index + AHEAD))
                prefetch(heads, load(offsets, load(queue, index + AHEAD // 2)))
            if load(stop, 0):
                return scanned
            tail = load(queue, index)
            scanned += load(offsets, tail + 1) - load(offsets, tail)
            for arc in range(load(offsets, tail), load(offsets, tail + 1)):
                head = load(heads, arc)
                word = load(seen, head >> 6)
                if not (word >> (head & 63)) & 1:
                    if not further < distance[np.uint64(head)]:
                        return scanned
                    store(seen, head >> 6, word | (1 << (head & 63)))
                    distance[np.uint64(head)], predecessor[np.uint64(head)] = further, tail
                    store(queue, back, head)
                    back += 1
            front += 1
        reach = further
    return scanned


def breadth_first_search(arcs: Csr, sources: Array) -> tuple[Array, Array, Counters]:
    """Distances, predecessors and counts of the work. Arcs without values have length 1."""
    n = len(arcs.offsets) - 1
    distance, predecessor = start_search(arcs.values, n, sources)
    length = distance.dtype.type(arcs.values[0] if len(arcs.values) else 1)
    scratch = np.zeros((n + 63) // 64, np.int64), np.empty(n, np.uint32)
    scanned = run_stoppable(_visit_in_order, arcs.offsets, arcs.heads, length, sources, distance, predecessor, *scratch)
    return distance, predecessor, {"edges_scanned": scanned, "operations": scanned}
