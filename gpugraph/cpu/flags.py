"""From an array of flags to the positions that are set."""

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._runtime.threads import run_tasks, spans
from gpugraph.cpu.primitives.intrinsics import load_word, trailing_zeros
from gpugraph.cpu.primitives.jit import jit


@jit
def _write_positions(start: int, stop: int, out: int, flags: Array, positions: Array) -> None:
    whole = stop - (stop - start) % 8
    for first in range(start, whole, 8):
        word = load_word(flags, first)
        while word:
            positions[np.uint64(out)] = first + (trailing_zeros(word) >> 3)
            out += 1
            word &= word - 1
    for position in range(whole, stop):
        if flags[position]:
            positions[out] = position
            out += 1


def flagged_positions(flags: Array) -> Array:
    """`np.flatnonzero` on every thread."""
    parts = spans(len(flags))
    counts = run_tasks(lambda start, stop: np.count_nonzero(flags[start:stop]), parts)
    firsts = np.cumsum([0, *counts]).tolist()
    positions = np.empty(firsts.pop(), np.int64)
    run_tasks(_write_positions, [(*part, first) for part, first in zip(parts, firsts, strict=True)], flags, positions)
    return positions
