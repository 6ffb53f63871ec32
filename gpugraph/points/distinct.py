"""Finding the copies of a point, which the searches leave out.

Copies tie with each other in every comparison, which no bound can rule out. So only the first of each kind is searched.
"""

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._runtime.threads import run_spans
from gpugraph.cpu.primitives.jit import jit

_ROW_MASK = 2**32 - 1
HASH_BITS = 32  # a test lowers this, so that different rows share a hash


@jit
def _hash_rows(start: int, stop: int, x: Array, hash_mask: int, keys: Array) -> None:
    """A key has the hash in its upper half, and the row in its lower."""
    for row in range(-(-start // x.shape[1]), -(-stop // x.shape[1])):
        total, values = np.uint64(0), x[row]
        for at in range(len(values)):
            word = np.float64(np.float64(values[at]) + 0.0).view(np.uint64)  # -0.0 is 0.0
            mixed = (word ^ (word >> np.uint64(32)) ^ np.uint64(at)) * np.uint64(0x9E3779B97F4A7C15)
            total += (mixed ^ (mixed >> np.uint64(29))) * np.uint64(2 * at + 0x2545F4914F6CDD1D)
        keys[row] = np.int64(total) & hash_mask | row


@jit
def _find_firsts(start: int, stop: int, x: Array, keys: Array, firsts: Array) -> None:
    """In sorted keys. Each run of one hash belongs to the span in which it begins."""
    at = start
    while 0 < at < stop and keys[at] >> 32 == keys[at - 1] >> 32:
        at += 1
    while at < stop:
        run = at
        while at < len(keys) and keys[at] >> 32 == keys[run] >> 32:
            row = keys[at] & _ROW_MASK
            for earlier in range(run, at + 1):
                first, differs = keys[earlier] & _ROW_MASK, False
                if first != row:
                    for dimension in range(x.shape[1]):
                        differs |= x[row, dimension] != x[first, dimension]
                if not differs:
                    firsts[row] = first
                    break
            at += 1


def first_copies(x: Array) -> Array:
    """For each row, the first that is equal to it."""
    keys, firsts = np.empty(len(x), np.int64), np.empty(len(x), np.int32)
    run_spans(_hash_rows, x.size, x, -1 << (64 - HASH_BITS), keys)
    keys.sort()
    run_spans(_find_firsts, len(x), x, keys, firsts)
    return firsts


@jit
def _measure_norms(start: int, stop: int, x: Array, norms: Array) -> None:
    for row in range(-(-start // x.shape[1]), -(-stop // x.shape[1])):
        square = 0.0
        for value in x[row]:
            square += np.float64(value) * np.float64(value)
        norms[row] = np.sqrt(square)


def norms_of(x: Array) -> Array:
    """Of float32 rows. No square overflows or underflows, so dividing by these gives the cosine's prepared rows."""
    run_spans(_measure_norms, x.size, x, norms := np.empty(len(x)))
    return norms
