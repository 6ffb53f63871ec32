"""Checking, in one pass and no memory, that every edge is listed from both of its ends."""

from __future__ import annotations

import numpy as np

from gpugraph._core.arrays import Array


def _checksum(low: Array, high: Array, weights: Array | None) -> int:
    """The same for the same edges in any order, so that the two listings of each can be compared in one pass."""
    codes = (low.astype(np.uint64) << np.uint64(32)) | high.astype(np.uint64)
    if weights is not None:
        codes += (weights.astype(np.float64) + 0.0).view(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for _ in range(2):
        codes = (codes ^ (codes >> np.uint64(31))) * np.uint64(0xBF58476D1CE4E5B9)
    return int(codes.sum())


def imbalance_of(u: Array, v: Array, w: Array | None) -> int:
    """Summed over all the arcs, this is a multiple of 2^64 if each has a mirror image of the same weight."""
    low, high = np.minimum(u, v), np.maximum(u, v)
    up, down = (_checksum(low[side], high[side], None if w is None else w[side]) for side in (u < v, u > v))
    return up - down
