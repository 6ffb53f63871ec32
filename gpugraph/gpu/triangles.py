"""Driving kernels/triangles.cu: the triangles at each vertex."""

import numpy as np

from gpugraph._core.arrays import DeviceArray
from gpugraph._core.stats import Counters
from gpugraph.gpu.csr import DeviceCsr
from gpugraph.gpu.launcher import BLOCK_THREADS, Launcher
from gpugraph.gpu.selection import running_counts, words_for

_TILE_ARCS = 512  # follows the kernels


def count_triangles(simple: DeviceCsr, outgoing: DeviceCsr | None) -> tuple[tuple[DeviceArray, ...], Counters]:
    """Each vertex's degree and triangles. With a directed graph's simple lists, the arcs among its neighbours too."""
    gpu = Launcher("triangles")
    xp, n, arcs = gpu.xp, len(simple.offsets) - 1, len(simple.heads)
    lists, edges = (simple.offsets, simple.heads, n, arcs), arcs // 2
    degrees, is_kept = xp.empty(n, np.int32), xp.empty(words_for(arcs), np.uint32)
    gpu.launch("measure_degrees", n, simple.offsets, n, degrees)
    gpu.launch("select_kept", arcs, *lists, degrees, is_kept)
    offsets, tails, heads = xp.empty(n + 1, np.uint64), xp.empty(edges, np.int32), xp.empty(edges, np.int32)
    gpu.launch("gather_kept", max(arcs, n + 1), *lists, is_kept, running_counts(gpu, is_kept), offsets, tails, heads)

    def count(along: DeviceArray | None) -> DeviceArray:
        counts, tiles = xp.zeros(n, np.uint64), -(-edges // _TILE_ARCS)
        gpu.launch("count_triangles", BLOCK_THREADS * tiles, offsets, tails, heads, edges, along, counts)
        return counts.view(np.int64)

    if outgoing is None:
        return (degrees, count(None)), gpu.counters
    along = xp.empty(edges, np.uint8)
    gpu.launch("count_directions", edges, tails, heads, edges, outgoing.offsets, outgoing.heads, along)
    return (degrees, count(None), count(along)), gpu.counters
