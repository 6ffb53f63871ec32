"""Driving kernels/near_far.cu: distances and predecessors."""

from typing import Any

import numpy as np

from gpugraph._core.arrays import Array, DeviceArray
from gpugraph._core.distances import Goal, goal_of, unreached_distance
from gpugraph._core.stats import Counters
from gpugraph.gpu.csr import DeviceCsr
from gpugraph.gpu.launcher import Launcher
from gpugraph.gpu.transfer import upload

# These follow `struct Round` in the kernels.
_FRONTIER, _FAR_KEPT, _FAR_ADDED, _FAR_SIDE, _FAR_LEAST, _THRESHOLD, _ARCS_SCANNED, _ROUNDS = range(8)

# The threshold's step, in typical lengths over the mean degree. A narrow one scans few arcs twice. It widens where
# the search has gone on for long in rounds too thin to fill a GPU, as in a road network.
_FIRST_STEP = 1
_WIDEST_STEP = 16
_LONG_SEARCH, _THIN_ROUND = 64, 2**16  # rounds, and arcs
_MAX_ROUNDS_PER_SYNC = 64


def _unreached_bits(arcs: DeviceCsr) -> Any:
    return unreached_distance(arcs.length_type).view(np.uint64)


def _search(gpu: Launcher, arcs: DeviceCsr, sources: DeviceArray, goal: Goal) -> DeviceArray:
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
        rounds = min(max(done // 2, 4), _MAX_ROUNDS_PER_SYNC)
        for _ in range(rounds):
            gpu.launch(
                "near_far_round", max(m, n), *arcs[:3], n, step, done, goal.cutoff.view(np.uint64), goal.target,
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


def _arcs_out_of_reached(gpu: Launcher, arcs: DeviceCsr, distance: DeviceArray) -> tuple[Any, ...]:
    tails = gpu.positions_of(distance != _unreached_bits(arcs))
    starts = gpu.xp.zeros(len(tails) + 1, np.uint64)
    starts[1:] = gpu.xp.cumsum(arcs.offsets[tails + 1] - arcs.offsets[tails])
    return tails, starts, len(tails)


def near_far(arcs: DeviceCsr, host_sources: Array, goal: Goal) -> tuple[DeviceArray, DeviceArray, Counters]:
    """Distances as `gpugraph._core.distances` has them, predecessors, and counts of the work."""
    gpu = Launcher("near_far")
    xp, n, m = gpu.xp, len(arcs.offsets) - 1, len(arcs.heads)
    sources, unreached = upload(host_sources), _unreached_bits(arcs)
    distance = _search(gpu, arcs, sources, goal)
    if goal.target >= 0:
        distance = xp.where(distance > distance[upload(goal.targets)].min(), unreached, distance)

    tails = _arcs_out_of_reached(gpu, arcs, distance) if goal.is_bounded else (None, arcs.offsets, n)
    solved, predecessor = (*arcs[:3], *tails, distance, unreached), xp.full(n, -1, np.int32)
    gpu.launch("choose_predecessors", m, *solved, distance, predecessor.view(np.uint32), of=arcs.length_type)
    if gpu.fetch(((predecessor < 0) & (distance != unreached)).sum()) > len(host_sources):
        # Some vertex is reached only from one just as near. Counting hops from the others tells which comes first.
        hop = xp.full(m, np.inf, np.float32)
        gpu.launch("open_flat_arcs", m, *solved, hop, of=arcs.length_type)
        settled = xp.concatenate([sources, gpu.positions_of(predecessor >= 0).astype(np.int32)])
        hops = _search(gpu, DeviceCsr(arcs.offsets, arcs.heads, hop, 1.0), settled, goal_of(hop.dtype))
        gpu.launch("choose_predecessors", m, *solved, hops, predecessor.view(np.uint32), of=arcs.length_type)
    return distance.view(unreached_distance(arcs.length_type).dtype), predecessor, gpu.counters
