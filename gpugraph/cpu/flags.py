"""From an array of flags to the positions that are set."""

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._runtime.threads import run_tasks, spans


def flagged_positions(flags: Array, offset: int = 0) -> Array:
    """`np.flatnonzero(flags) + offset` on every thread."""
    parts = spans(len(flags))
    counts = run_tasks(lambda start, stop: np.count_nonzero(flags[start:stop]), parts)
    positions = np.empty(sum(counts), np.int64)

    def write(start: int, stop: int, target: Array) -> None:
        np.add(np.flatnonzero(flags[start:stop]), start + offset, out=target)

    targets = np.split(positions, np.cumsum(counts[:-1], dtype=np.int64))
    run_tasks(write, [(*part, target) for part, target in zip(parts, targets, strict=True)])
    return positions
