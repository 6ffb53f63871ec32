"""Driving kernels/cores.cu: each vertex's core number."""

import numpy as np

from gpugraph._core.arrays import DeviceArray
from gpugraph._core.stats import Counters
from gpugraph._runtime.progress import report
from gpugraph.gpu.csr import DeviceCsr
from gpugraph.gpu.launcher import Launcher, has_small_grids
from gpugraph.gpu.transfer import upload

_NOTHING_LEFT = 2**64 - 1  # follows the kernels, as do a round's three fields
_MAX_QUEUED = 256  # rounds between two looks at the state. One that comes after the end does nothing
_SCANS_PER_LISTING = 2**28  # rounds times listed vertices, after which those that remain are listed anew


def core_numbers(simple: DeviceCsr) -> tuple[DeviceArray, Counters]:
    gpu = Launcher("cores")
    xp, n = gpu.xp, len(simple.offsets) - 1
    degrees, cores = xp.empty(n, np.int32), xp.empty(n, np.int32)
    gpu.launch("start_peeling", n, simple.offsets, n, degrees, cores)
    state = upload(np.array([0, 0, 0, *[0, 0, _NOTHING_LEFT] * 2], np.uint64))
    lists = xp.empty(2 * n, np.int32), xp.empty(2 * n, np.uint64)
    remaining, num_remaining, listed_at = None, n, 0
    items, done = max(n, len(simple.heads)), 0
    while True:
        graph = simple.offsets, simple.heads, n, remaining, num_remaining
        for number in range(done, done := done + min(done // 4 + 8, _MAX_QUEUED)):
            gpu.launch("peeling_round", items, *graph, number, state, *lists, degrees, cores)
        frontier, level, next_level = gpu.fetch(state).reshape(3, 3)[done % 3].tolist()
        if not frontier and next_level == _NOTHING_LEFT:
            return cores, gpu.counters | {"rounds": done}
        if (done - listed_at) * num_remaining > _SCANS_PER_LISTING or has_small_grids():
            remaining = gpu.positions_of(cores < 0)
            num_remaining, listed_at = len(remaining), done
        report(f"peel level {level}")
