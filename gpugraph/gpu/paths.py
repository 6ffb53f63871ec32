"""Driving kernels/paths.cu: distances and predecessors."""

from typing import Any, NamedTuple

import numpy as np

from gpugraph.arrays import Array, DeviceArray
from gpugraph.distances import typical_length, unreached_distance
from gpugraph.errors import DeviceError
from gpugraph.gpu.launcher import Launcher
from gpugraph.gpu.transfer import upload
from gpugraph.order import bits_of, sample_positions

# These follow `struct Round` and ARC_BITS in the kernels.
_FRONTIER, _FAR_KEPT, _FAR_ADDED, _FAR_SIDE, _FAR_LEAST, _THRESHOLD, _ARCS_SCANNED, _ROUNDS = range(8)
_MOST_ARCS = 2**33 - 1

# The threshold's step, in typical lengths over the mean degree. A narrow one scans few arcs twice. It widens where
# the search has gone on for long in rounds too thin to fill a GPU, as in a road network.
_FIRST_STEP, _WIDEST_STEP = 1, 32
_LONG_SEARCH, _THIN_ROUND = 64, 2**16  # rounds, and arcs
_MOST_ROUNDS_UNSEEN = 64


class DeviceAdjacency(NamedTuple):
    offsets: DeviceArray
    heads: DeviceArray
    lengths: DeviceArray | None  # None for 1 each
    typical_length: float

    @property
    def length_type(self) -> np.dtype[Any]:
        return np.dtype(np.uint32) if self.lengths is None else self.lengths.dtype


def build_adjacency(
    u: DeviceArray, v: DeviceArray, lengths: DeviceArray | None, n: int, directed: bool
) -> DeviceAdjacency:
    gpu = Launcher("paths")
    xp, m = gpu.xp, len(u)
    directions = [(u, v)] if directed else [(u, v), (v, u)]
    if len(directions) * m > _MOST_ARCS:
        raise DeviceError(f"shortest paths on a GPU take at most {_MOST_ARCS:,} arcs")
    degree = xp.zeros(n + 1, np.uint64)
    for tails, _ in directions:
        gpu.launch("count_arcs", m, tails, m, degree[1:])
    offsets = xp.cumsum(degree, dtype=np.uint64)
    cursor = offsets.copy()
    heads = xp.empty(len(directions) * m, np.int32)
    if lengths is None:
        for tails, others in directions:
            gpu.launch("place_arcs", m, tails, others, None, m, cursor, heads, None, of=heads.dtype)
        return DeviceAdjacency(offsets, heads, None, 1.0)
    bits = bits_of(lengths)
    placed = xp.empty(len(heads), bits.dtype)
    for tails, others in directions:
        gpu.launch("place_arcs", m, tails, others, bits, m, cursor, heads, placed, of=bits.dtype)
    typical = typical_length(gpu.sample(lengths, sample_positions(m)))
    return DeviceAdjacency(offsets, heads, placed.view(lengths.dtype), typical)


def _unreached_bits(arcs: DeviceAdjacency) -> Any:
    return unreached_distance(arcs.length_type).view(np.uint64)


def _search(gpu: Launcher, arcs: DeviceAdjacency, sources: DeviceArray) -> DeviceArray:
    xp, n, m = gpu.xp, len(arcs.offsets) - 1, len(arcs.heads)
    distance = xp.full(n, _unreached_bits(arcs), np.uint64)
    distance[sources] = 0
    frontiers, starts, fars = xp.empty(2 * n, np.int32), xp.empty(2 * n, np.uint64), xp.empty(2 * n, np.int32)
    queued_in, is_far = xp.zeros(n, np.uint32), xp.zeros(n, np.uint32)

    # The sources begin in the far list, under a threshold of 0.
    fars[: len(sources)] = sources
    first = np.zeros((3, 8), np.uint64)
    first[0, _FAR_KEPT] = len(sources)
    first[1:, _FAR_LEAST] = 2**64 - 1
    state = upload(first)

    done, scanned, multiple = 0, 0, _FIRST_STEP
    while True:
        width = multiple * arcs.typical_length / max(m / n, 1)
        step = np.float64(width) if arcs.length_type.kind == "f" else np.uint64(min(width, 2.0**62))
        # Look less often as the search goes on: rounds after the end are empty, but each is still a launch.
        rounds = min(max(done // 2, 4), _MOST_ROUNDS_UNSEEN)
        for _ in range(rounds):
            gpu.launch(
                "near_far_round", max(m, n), *arcs[:3], n, step, done,
                state, frontiers, starts, fars, queued_in, is_far, distance, of=arcs.length_type,
            )  # fmt: skip
            done += 1
        now = gpu.fetch(state)[done % 3].tolist()
        if not (now[_FRONTIER] or now[_FAR_KEPT] or now[_FAR_ADDED]):
            gpu.counters["rounds"] += now[_ROUNDS]
            gpu.counters["edges_scanned"] += now[_ARCS_SCANNED]
            return distance
        if done >= _LONG_SEARCH and now[_ARCS_SCANNED] - scanned < rounds * _THIN_ROUND:
            multiple = min(2 * multiple, _WIDEST_STEP)
        scanned = now[_ARCS_SCANNED]


def near_far(arcs: DeviceAdjacency, host_sources: Array) -> tuple[DeviceArray, DeviceArray, dict[str, int]]:
    """Distances as `gpugraph.distances` has them, predecessors, and counts of the work."""
    gpu = Launcher("paths")
    xp, n, m = gpu.xp, len(arcs.offsets) - 1, len(arcs.heads)
    sources, unreached = upload(host_sources), _unreached_bits(arcs)
    distance = _search(gpu, arcs, sources)

    solved = (*arcs[:3], n, distance, unreached)
    predecessor = xp.full(n, -1, np.int32)
    gpu.launch("choose_predecessors", m, *solved, distance, predecessor.view(np.uint32), of=arcs.length_type)
    if gpu.fetch(((predecessor < 0) & (distance != unreached)).sum()) > len(host_sources):
        # Some vertex is reached only from one just as near. Counting hops along tight arcs tells which comes first.
        hop = xp.empty(m, np.float32)
        gpu.launch("flag_tight_arcs", m, *solved, hop, of=arcs.length_type)
        hops = _search(gpu, DeviceAdjacency(arcs.offsets, arcs.heads, hop, 1.0), sources)
        gpu.launch("choose_predecessors", m, *solved, hops, predecessor.view(np.uint32), of=arcs.length_type)
    return distance.view(unreached_distance(arcs.length_type).dtype), predecessor, gpu.counters
