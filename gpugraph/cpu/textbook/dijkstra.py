"""Dijkstra's algorithm on a binary heap: the reference for shortest paths. Outdated entries are skipped when popped."""

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._core.distances import Goal, start_search
from gpugraph._core.stats import Counters
from gpugraph._runtime.threads import run_stoppable
from gpugraph.cpu.csr import Csr
from gpugraph.cpu.primitives.heap import drop_top, push
from gpugraph.cpu.primitives.intrinsics import load
from gpugraph.cpu.primitives.jit import jit
from gpugraph.cpu.primitives.searching import limit_of


@jit
def _settle_all(
    arcs: Csr, sources: Array, goal: Goal, distance: Array, keys: Array, vertices: Array, stop: Array
) -> tuple[int, int]:
    size = scanned = steps = 0
    for source in sources:
        push(keys, vertices, size, distance[source], source)
        size += 1
    while size and keys[0] <= limit_of(goal, distance) and not load(stop, 0):
        key, tail = keys[0], vertices[0]
        steps += 1 + drop_top(keys, vertices, size)
        size -= 1
        if key != distance[tail]:
            continue
        for arc in range(arcs.offsets[tail], arcs.offsets[tail + 1]):
            scanned += 1
            head, candidate = arcs.heads[arc], key + arcs.values[arc]
            if candidate < distance[head]:
                distance[head] = candidate
                steps += 1 + push(keys, vertices, size, candidate, np.int32(head))
                size += 1
    return scanned, steps


def dijkstra(arcs: Csr, sources: Array, goal: Goal) -> tuple[Array, Counters]:
    """Distances and counts of the work."""
    distance = start_search(arcs.values, len(arcs.offsets) - 1, sources)
    capacity = len(arcs.heads) + len(sources)
    heap = np.empty(capacity, distance.dtype), np.empty(capacity, np.int32)
    scanned, steps = run_stoppable(_settle_all, arcs, sources, goal, distance, *heap)
    return distance, {"edges_scanned": scanned, "heap_steps": steps, "operations": scanned + steps}
