"""Adding floats without rounding."""

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._runtime.threads import PerThread
from gpugraph.cpu.csr import Csr
from gpugraph.cpu.primitives.jit import inline, jit, stage

_PARTIALS = PerThread(lambda: np.empty(2100))  # no two of them share a bit, and floats span fewer bits than this


@jit
def add_by_exponent(bits: Array, halves: Array) -> None:
    """A finite float64 is mantissa * 2^(exponent - 1075). Add each mantissa, in two halves, to its exponent's row."""
    for word in bits:
        exponent, sign = (word >> 52) & 0x7FF, (word >> 63) | 1
        mantissa = (word & 0xFFFFFFFFFFFFF) | ((exponent > 0) << 52)
        halves[max(exponent, 1), 0] += sign * (mantissa >> 26)
        halves[max(exponent, 1), 1] += sign * (mantissa & 0x3FFFFFF)


@inline
def _add_exactly(partials: Array, count: int, value: float) -> int:
    """Keep a sum as ascending floats that do not overlap (Shewchuk, 1997). Return how many they are now."""
    kept = 0
    for index in range(count):
        partial = partials[np.uint64(index)]
        total = value + partial
        error = (partial - (total - value)) if abs(value) > abs(partial) else (value - (total - partial))
        partials[np.uint64(kept)] = error
        kept += error != 0
        value = total
    partials[np.uint64(kept)] = value
    return kept + 1


@inline
def _rounded(partials: Array, count: int) -> float:
    total = error = 0.0
    while count and not error:
        count -= 1
        before, total = total, total + partials[np.uint64(count)]
        error = partials[np.uint64(count)] - (total - before)
    # A tie was rounded to even, but the partials below it may lie on the other side of it.
    if count and (error < 0) == (partials[np.uint64(count - 1)] < 0) and (total + 2 * error) - total == 2 * error:
        total += 2 * error
    return total


@stage
def _sum_lists(first: int, last: int, arcs: Csr, sums: Array, partials: Array) -> None:
    for vertex in range(first, last):
        count = 0
        for arc in range(arcs.offsets[vertex], arcs.offsets[vertex + 1]):
            count = _add_exactly(partials, count, np.float64(arcs.values[np.uint64(arc)]))
            if not partials[np.uint64(count - 1)] < np.inf:
                partials[0], count = np.inf, 1
                break
        sums[vertex] = _rounded(partials, count)


def sums_of_lists(arcs: Csr) -> Array:
    """For each vertex, the correctly rounded sum of its arcs' values as floats. None of them is negative."""
    arcs.run_on_vertices(_sum_lists, sums := np.empty(arcs.num_vertices), _PARTIALS)
    return sums
