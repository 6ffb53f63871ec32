"""Core numbers of a simple graph, by peeling (after Kabir and Madduri, 2017).

For k = 0, 1, 2 and so on, every vertex with at most k neighbours left is removed, and k is its core number. Removing
one may bring a neighbour down to k. The thread that does so removes that neighbour itself, so a level needs no rounds,
and a long path is one stage. A vertex is looked at once for each level up to its own, which is at most once an arc.
"""

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._runtime.progress import report
from gpugraph._runtime.threads import PerThread, filled, run_tasks
from gpugraph.cpu.csr import Csr, prefetch_arcs
from gpugraph.cpu.primitives.intrinsics import compare_and_swap, fetch_and_add, load, prefetch, store, trailing_zeros
from gpugraph.cpu.primitives.jit import stage

_UNKNOWN = -1
_BATCH = 512  # neighbours whose degrees are requested together before any is lowered


@stage
def _peel(
    start: int,
    stop: int,
    simple: Csr,
    level: int,
    left: Array,
    degrees: Array,
    cores: Array,
    queue: Array,
    batch: Array,
) -> int:
    """Move the vertices of a span of `left` that may stay to its front, and return how many they are."""
    offsets, heads, _ = simple
    kept = back = 0
    for index in range(start, stop):
        vertex = load(left, index)
        store(left, start + kept, vertex)
        if load(degrees, vertex) > level:
            kept += 1
        elif load(cores, vertex) == _UNKNOWN and compare_and_swap(cores, vertex, _UNKNOWN, level):
            store(queue, back, vertex)
            back += 1
    front = arc = end = 0
    while arc < end or front < back:
        count = 0
        while count < _BATCH and (arc < end or front < back):
            if arc == end:
                prefetch_arcs(simple, queue, front, back)
                arc, end, front = load(offsets, load(queue, front)), load(offsets, load(queue, front) + 1), front + 1
            for _ in range(min(end - arc, _BATCH - count)):
                store(batch, count, load(heads, arc))
                prefetch(degrees, load(heads, arc))
                arc, count = arc + 1, count + 1
        for first in range(0, count, 64):
            above = 0  # as bits: a list's stores would make each load wait for the one before
            for index in range(min(count - first, 64)):
                above |= (load(degrees, load(batch, first + index)) > level) << index
            while above:
                head, above = load(batch, first + trailing_zeros(above)), above & (above - 1)
                # A degree may fall below the level, which does no harm: the swap alone says who removes a vertex.
                if fetch_and_add(degrees, head, -1) == level + 1 and compare_and_swap(cores, head, _UNKNOWN, level):
                    store(queue, back, head)
                    back += 1
    return kept


def core_numbers(simple: Csr) -> Array:
    n, level = simple.num_vertices, 0
    degrees, cores, left = simple.degrees(), filled(n, _UNKNOWN, np.int32), np.arange(n, dtype=np.int32)
    parts = simple.vertex_spans()
    queue, batch = PerThread(lambda: np.empty(n, np.int32)).kept(), PerThread(lambda: np.empty(_BATCH, np.int32))
    while parts:
        report("peel", n - sum(stop - start for start, stop in parts), n, "vertices")
        kept = run_tasks(_peel, parts, simple, level, left, degrees, cores, queue, batch, cost=level + 1)
        parts = [(start, start + count) for (start, _), count in zip(parts, kept, strict=True) if count]
        level += 1
    return cores
