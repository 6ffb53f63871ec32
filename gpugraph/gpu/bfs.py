"""Driving kernels/bfs.cu: distances and predecessors in a graph whose edges are equally long."""

import numpy as np

from gpugraph._core.arrays import Array, DeviceArray
from gpugraph._core.distances import Goal, unreached_distance
from gpugraph._core.stats import Counters
from gpugraph.gpu.csr import DeviceCsr
from gpugraph.gpu.launcher import Launcher
from gpugraph.gpu.selection import words_for
from gpugraph.gpu.transfer import upload

# These follow `struct Level` in the kernels.
_OWN_ARCS, _EARLIER_ARCS, _LISTED, _ARCS_SCANNED, _ROUNDS = _FIELDS = range(5)
_LEVELS_PER_SYNC = 8  # one that comes after the end does nothing
# A level takes two launches, however thin it is. From this depth on, the levels must average so many arcs.
_DEEP, _THIN_LEVEL = 24, 2**17


class TooDeep(Exception):
    """The levels are many and thin, as in a road network. Near-far crosses several of them in one launch."""


def breadth_first(
    arcs: DeviceCsr, directed: bool, length: float, sources: Array, goal: Goal, may_give_up: bool
) -> tuple[DeviceArray, DeviceArray, Counters]:
    """Find distances as `gpugraph._core.distances` has them, and predecessors, and count the work."""
    gpu = Launcher("bfs")
    xp, n, m = gpu.xp, len(arcs.offsets) - 1, len(arcs.heads)
    unreached = unreached_distance(arcs.length_type)
    distance, predecessor = xp.full(n, unreached), xp.full(n, -1, np.int32)
    fresh, visited = xp.zeros(words_for(n), np.uint32), xp.zeros(words_for(n), np.uint32)
    levels = xp.zeros((2, len(_FIELDS)), np.uint64)
    state = levels, fresh, visited, xp.empty(n, np.int32), xp.empty(n, np.uint64)
    distance_bits, offers = distance.view(np.uint64), predecessor.view(np.uint32)

    def enter(level: int, reach: float) -> None:
        reach_bits = unreached.dtype.type(reach).view(np.uint64)
        gpu.launch(
            "enter_level", -(-n // 8), arcs.offsets, n, m, not directed, level, *state, reach_bits, distance_bits
        )

    gpu.launch("flag_sources", len(sources), arcs.offsets, upload(sources), len(sources), fresh, levels)
    enter(0, 0)
    depth, limit = 0, goal.cutoff.item()
    reach: float = 0
    while True:
        if goal.target >= 0:
            limit = min(limit, gpu.sample(distance, goal.targets).min().item())
        for _ in range(_LEVELS_PER_SYNC if goal.target < 0 else 1):
            if (reach := reach + length) > limit:
                break
            gpu.launch("cross_level", m, arcs.offsets, arcs.heads, m, not directed, depth, *state, offers)
            depth += 1
            enter(depth, reach)
        now = gpu.fetch(levels)[depth % 2].tolist()
        if reach > limit or not now[_OWN_ARCS]:
            return distance, predecessor, gpu.counters | {"rounds": now[_ROUNDS], "edges_scanned": now[_ARCS_SCANNED]}
        if may_give_up and depth >= _DEEP and now[_EARLIER_ARCS] < depth * _THIN_LEVEL:
            raise TooDeep
