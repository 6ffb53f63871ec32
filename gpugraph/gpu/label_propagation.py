"""Driving kernels/label_propagation.cu: each vertex's component, and each component's size."""

from functools import partial

import numpy as np

from gpugraph._core.arrays import Array, DeviceArray, HostOrDeviceArray, is_on_device
from gpugraph._core.stats import Counters
from gpugraph.gpu.launcher import Launcher
from gpugraph.gpu.runtime import total_bytes, unless_out_of_memory
from gpugraph.gpu.transfer import upload, upload_into

_MIN_CHUNK_EDGES = 1024


def _largest_buffer(gpu: Launcher, num_edges: int) -> DeviceArray:
    """Room for the ends of all the edges or, failing that, for a half, a quarter and so on."""
    size = min(num_edges, total_bytes() // 10)
    while size > _MIN_CHUNK_EDGES:
        if (ends := unless_out_of_memory(partial(gpu.xp.empty, (2, size), np.int32))) is not None:
            return ends
        size = -(-size // 2)
    return gpu.xp.empty((2, max(size, 1)), np.int32)


def _union_host_edges(gpu: Launcher, u: Array, v: Array, parent: DeviceArray) -> int:
    """Only the parents stay on the device, so the edges can pass through it in chunks. Return how many."""
    ends = _largest_buffer(gpu, len(u))
    starts = range(0, len(u), ends.shape[1])
    for start in starts:
        count = min(ends.shape[1], len(u) - start)
        upload_into(ends[0, :count], u[start : start + count])
        upload_into(ends[1, :count], v[start : start + count])
        gpu.launch("propagate_labels", count, ends[0, :count], ends[1, :count], count, parent)
    return len(starts)


def propagate_labels(
    u: HostOrDeviceArray, v: HostOrDeviceArray, num_vertices: int
) -> tuple[DeviceArray, DeviceArray, Counters]:
    gpu = Launcher("label_propagation")
    xp, n, chunks = gpu.xp, num_vertices, 1
    parent = xp.arange(n, dtype=np.int32)
    if is_on_device(u):
        gpu.launch("propagate_labels", len(u), upload(u), upload(v), len(u), parent)
    else:
        chunks = _union_host_edges(gpu, u, v, parent)

    labels, least = xp.empty(n, np.int32), xp.arange(n, dtype=np.uint32)
    gpu.launch("read_roots", n, n, parent, labels, least)
    is_least = parent  # whose work is done
    gpu.launch("name_by_least", n, n, least, labels, is_least)
    least_so_far = xp.cumsum(is_least, dtype=np.int32, out=least.view(np.int32))
    del parent, is_least
    sizes = xp.ones(int(gpu.fetch(least_so_far[-1:]).sum()), np.uint64)
    gpu.launch("number_components", n, n, least_so_far, labels, sizes)
    return labels, sizes.view(np.int64), gpu.counters | {"rounds": 1, "edges_scanned": len(u), "chunks": chunks}
