"""Driving kernels/pruning.cu: the positions of the edges to keep."""

from typing import Any

import numpy as np

from gpugraph._core.arrays import INT64_MIN, Array, DeviceArray
from gpugraph._core.edge_order import (
    NO_EDGE,
    PRUNING_LEVELS,
    bits_of,
    keys_of,
    order_of,
    pruning_pivots,
    sample_positions,
    with_window,
)
from gpugraph._core.stats import Counters
from gpugraph.gpu.launcher import Launcher
from gpugraph.gpu.transfer import upload

_BUCKETS = 2 * (PRUNING_LEVELS + 1)


def _clear_unproven(gpu: Launcher, edges: tuple[Any, ...], pivots: Array, n: int, marked: DeviceArray) -> None:
    """Grow components level by level, and test each marked edge before its own level."""
    xp, (u, v, bits, fields, m) = gpu.xp, edges
    blocks = min(gpu.blocks_for("assign_buckets", m, of=bits.dtype), gpu.blocks_for("sort_by_bucket", m))
    buckets, counts = xp.empty(m, np.uint8), xp.zeros(1 + _BUCKETS * blocks, np.uint64)
    levels = upload(pivots), np.int32(len(pivots))
    gpu.launch("assign_buckets", m, bits, fields, m, *levels, marked, buckets, counts[1:], of=bits.dtype, blocks=blocks)
    starts, entries = xp.cumsum(counts, dtype=np.uint64), xp.empty(m, np.uint64)
    gpu.launch("sort_by_bucket", m, u, v, buckets, m, starts, entries, blocks=blocks)
    del buckets
    bounds, parent = gpu.fetch(starts[::blocks].copy()).tolist(), xp.arange(n, dtype=np.int32)
    for level in range(len(pivots) + 1):
        first, first_unmarked, end = bounds[2 * level : 2 * level + 3]
        if count := first_unmarked - first:
            gpu.launch("clear_unproven", count, u, v, entries[first:], count, parent, marked)
        if level < len(pivots) and end > first:
            gpu.launch("union_level", end - first, entries[first:], end - first, parent)
    gpu.counters["rounds"] = len(pivots)
    gpu.counters["edges_scanned"] += 2 * m + bounds[2 * len(pivots)]


def edges_to_keep(
    u: DeviceArray, v: DeviceArray, weights: DeviceArray, num_vertices: int, maximum: bool, exact: bool
) -> tuple[DeviceArray, Counters]:
    gpu = Launcher("pruning")
    xp, n, m = gpu.xp, num_vertices, len(u)
    bits, order = bits_of(weights), order_of(weights.dtype, maximum)
    edges = (u, v, bits, gpu.fields_of(order), m)

    heaviest, lighter, marked = xp.full(n, INT64_MIN, np.int64), xp.zeros(n, np.uint32), xp.empty(m, np.bool_)
    gpu.launch("find_heaviest", m, *edges, heaviest, of=bits.dtype)
    gpu.launch("count_lighter", m, *edges, heaviest, lighter, of=bits.dtype)
    gpu.launch("mark_heaviest", m, *edges, heaviest, lighter, marked, of=bits.dtype)
    del heaviest, lighter
    candidates = gpu.positions_of(marked)
    count = len(candidates)
    if not count:
        return xp.arange(m, dtype=np.int64), gpu.counters | {"marked": 0, "edges_scanned": 3 * m}

    sample = gpu.sample(candidates, sample_positions(count))
    sample_keys = keys_of(gpu.sample(bits, sample), order)
    if exact:
        _clear_unproven(gpu, edges, pruning_pivots(sample_keys, sample), n, marked)

    # The exact rule wants each vertex's lightest unproven edge; the published one its lightest marked edge.
    order = with_window(order, sample_keys, m)
    lightest, mask = xp.full(n, NO_EDGE, np.uint64), np.uint64(2**order.position_bits - 1)
    fields, wanted = gpu.fields_of(order), np.uint8(not exact)
    gpu.launch("find_lightest", count, u, v, bits, fields, candidates, count, marked, wanted, lightest, of=bits.dtype)
    if exact:
        gpu.launch("mark_twins", count, u, v, candidates, count, lightest, mask, marked)
    else:
        has_edge = xp.zeros(n, np.bool_)
        gpu.launch("flag_kept_ends", m, u, v, marked, m, has_edge)
        gpu.launch("restore_lightest", n, lightest, has_edge, mask, n, marked)
    del candidates, lightest
    kept = gpu.positions_of(~marked)
    passes = 3 if exact else 4  # over all the edges: those that mark, and `flag_kept_ends`
    return kept, gpu.counters | {"marked": count, "edges_scanned": gpu.counters["edges_scanned"] + passes * m}
