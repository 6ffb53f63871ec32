"""Driving kernels/selection.cuh: keeping some of many items, in order."""

import numpy as np

from gpugraph._core.arrays import DeviceArray
from gpugraph.gpu.launcher import Launcher


def words_for(items: int) -> int:
    """The length of a bitmap of that many items."""
    return -(-items // 32)


def running_counts(gpu: Launcher, bitmap: DeviceArray) -> DeviceArray:
    """How many items are selected up to the end of each word."""
    counts = gpu.xp.empty(len(bitmap), np.uint64)
    gpu.launch("count_selected", len(bitmap), bitmap, len(bitmap), counts)
    return gpu.xp.cumsum(counts)


def total_in(gpu: Launcher, ends: DeviceArray) -> int:
    """How many items are selected, by the result of `running_counts`."""
    return int(gpu.fetch(ends[-1:]).sum())
