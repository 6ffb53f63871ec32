"""Driving kernels/csr.cu: the arcs out of each vertex, in compressed sparse rows."""

from typing import NamedTuple

import numpy as np

from gpugraph._core.arrays import DeviceArray
from gpugraph._core.distances import typical_length
from gpugraph._core.edge_order import bits_of, sample_positions
from gpugraph.errors import DeviceError
from gpugraph.gpu.launcher import Launcher
from gpugraph.gpu.runtime import array_module, is_outdated
from gpugraph.gpu.selection import running_counts, total_in, words_for
from gpugraph.gpu.transfer import to_host, upload

_MAX_ARCS = 2**33 - 1  # follows ARC_BITS in kernels/frontier.cuh


class DeviceCsr(NamedTuple):
    offsets: DeviceArray
    heads: DeviceArray
    lengths: DeviceArray | None  # None for 1 each
    typical_length: float

    @property
    def length_type(self) -> np.dtype:
        return np.dtype(np.uint32) if self.lengths is None else self.lengths.dtype


def _check_size(arcs: int) -> None:
    if arcs > _MAX_ARCS:
        raise DeviceError(f"adjacency lists on a GPU hold at most {_MAX_ARCS:,} arcs")


def count_ends(columns: list[DeviceArray], n: int) -> DeviceArray:
    """How often each vertex stands in those columns, as uint64."""
    gpu = Launcher("csr")
    counts = gpu.xp.zeros(n, np.uint64)
    for column in columns:
        gpu.launch("count_arcs", len(column), column, len(column), counts)
    return counts


def build_csr(u: DeviceArray, v: DeviceArray, lengths: DeviceArray | None, n: int, directed: bool) -> DeviceCsr:
    gpu = Launcher("csr")
    xp, m = gpu.xp, len(u)
    directions = [(u, v)] if directed else [(u, v), (v, u)]
    _check_size(len(directions) * m)
    offsets = xp.zeros(n + 1, np.uint64)
    offsets[1:] = xp.cumsum(count_ends([tails for tails, _ in directions], n), dtype=np.uint64)
    cursor = offsets.copy()
    heads = xp.empty(len(directions) * m, np.int32)
    if lengths is None:
        for tails, others in directions:
            gpu.launch("place_arcs", m, tails, others, None, m, cursor, heads, None, of=heads.dtype)
        return DeviceCsr(offsets, heads, None, 1.0)
    bits = bits_of(lengths)
    placed = xp.empty(len(heads), bits.dtype)
    for tails, others in directions:
        gpu.launch("place_arcs", m, tails, others, bits, m, cursor, heads, placed, of=bits.dtype)
    typical = typical_length(gpu.sample(lengths, sample_positions(m)))
    return DeviceCsr(offsets, heads, placed.view(lengths.dtype), typical)


def _sorted(keys: DeviceArray) -> DeviceArray:
    if is_outdated(array_module().__version__):  # its sort can return wrong data when memory runs out
        return upload(np.sort(to_host(keys)))
    keys.sort()
    return keys


def simple_csr(u: DeviceArray, v: DeviceArray, n: int, directed: bool) -> DeviceCsr:
    """Each vertex's heads are ascending, distinct, and never the vertex itself."""
    gpu = Launcher("csr")
    xp, m = gpu.xp, len(u)
    keys = xp.empty(m if directed else 2 * m, np.uint64)
    _check_size(len(keys))
    gpu.launch("pack_arcs", m, u, v, m, keys, None if directed else keys[m:])
    keys = _sorted(keys)
    is_kept = xp.empty(words_for(len(keys)), np.uint32)
    gpu.launch("select_distinct", len(keys), keys, len(keys), is_kept)
    ends = running_counts(gpu, is_kept)
    offsets, heads = xp.empty(n + 1, np.uint64), xp.empty(total_in(gpu, ends), np.int32)
    gpu.launch("unpack_distinct", max(len(keys), n + 1), keys, len(keys), n, is_kept, ends, offsets, heads)
    return DeviceCsr(offsets, heads, None, 1.0)
