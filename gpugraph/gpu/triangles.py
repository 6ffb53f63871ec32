"""Driving kernels/triangles.cu: the triangles at each vertex."""

import numpy as np

from gpugraph._core.arrays import DeviceArray
from gpugraph._core.stats import Counters
from gpugraph.gpu.csr import DeviceCsr
from gpugraph.gpu.launcher import Launcher

_LANES = 4  # follows the kernels


def count_triangles(simple: DeviceCsr, outgoing: DeviceCsr | None) -> tuple[tuple[DeviceArray, ...], Counters]:
    """Each vertex's degree and triangles. With a directed graph's simple lists, the arcs among its neighbours too."""
    gpu = Launcher("triangles")
    xp, n, arcs = gpu.xp, len(simple.offsets) - 1, len(simple.heads)
    lists, edges, kept_before = (simple.offsets, simple.heads, n, arcs), arcs // 2, xp.zeros(arcs + 1, np.uint64)
    gpu.launch("flag_kept", arcs, *lists, kept_before[1:])
    xp.cumsum(kept_before, out=kept_before)
    offsets, (tails, heads), degrees = xp.empty(n + 1, np.uint64), xp.empty((2, edges), np.int32), xp.empty(n, np.int32)
    gpu.launch("gather_kept", max(arcs, n + 1), *lists, kept_before, offsets, tails, heads, degrees)
    del kept_before

    def count(along: DeviceArray | None) -> DeviceArray:
        counts = xp.zeros(n, np.uint64)
        gpu.launch("count_triangles", _LANES * edges, offsets, tails, heads, edges, along, counts)
        return counts.view(np.int64)

    if outgoing is None:
        return (degrees, count(None)), gpu.counters
    along = xp.empty(edges, np.uint8)
    gpu.launch("count_directions", edges, tails, heads, edges, outgoing.offsets, outgoing.heads, along)
    return (degrees, count(None), count(along)), gpu.counters
