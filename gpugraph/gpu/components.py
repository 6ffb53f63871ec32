"""Driving kernels/components.cu: each vertex's component, and each component's size."""

import numpy as np

from gpugraph.arrays import AnyArray, DeviceArray, is_on_device
from gpugraph.gpu.runtime import Launcher, free_bytes, upload

_SMALLEST_CHUNK = 1024


def propagate_labels(u: AnyArray, v: AnyArray, num_vertices: int) -> tuple[DeviceArray, DeviceArray, dict[str, int]]:
    """Only the parents stay on the device, so host edges pass through it in chunks of whatever size fits."""
    gpu = Launcher("components")
    xp, n = gpu.xp, num_vertices
    parent = xp.arange(n, dtype=np.int32)
    chunk = max(len(u) if is_on_device(u) else free_bytes() // 16, _SMALLEST_CHUNK)
    starts = range(0, len(u), chunk)
    for start in starts:
        count = min(chunk, len(u) - start)
        ends = (upload(end[start : start + count]) for end in (u, v))
        gpu.launch("propagate_labels", count, *ends, count, parent)

    labels, is_root = xp.empty(n, np.int32), xp.empty(n, np.int32)
    gpu.launch("read_roots", n, n, parent, labels, is_root)
    del parent
    roots_so_far = xp.cumsum(is_root, dtype=np.int32)
    sizes = xp.zeros(int(gpu.fetch(roots_so_far[-1:]).sum()), np.uint64)
    gpu.launch("number_components", n, n, roots_so_far, labels, sizes)
    return labels, sizes.view(np.int64), gpu.counters | {"rounds": 1, "edges_scanned": len(u), "chunks": len(starts)}
