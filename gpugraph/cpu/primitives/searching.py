"""What the compiled searches share."""

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._core.distances import Distance, Goal
from gpugraph.cpu.primitives.intrinsics import load, store
from gpugraph.cpu.primitives.jit import inline


@inline
def limit_of(goal: Goal, distance: Array) -> Distance:
    """No vertex beyond this distance is wanted. It only falls."""
    return goal.cutoff if goal.target < 0 else min(goal.cutoff, distance[np.uint64(goal.target)])


@inline
def length_of(lengths: Array, arc: int) -> Distance:
    """A single length stands for all the arcs."""
    return lengths[np.uint64(arc if len(lengths) > 1 else 0)]


@inline
def has_bit(bitmap: Array, index: int) -> int:
    """1 or 0, of a bitmap in words of 64 bits."""
    return (load(bitmap, index >> 6) >> (index & 63)) & 1


@inline
def set_bit(bitmap: Array, index: int) -> None:
    """No other thread may be writing that word."""
    store(bitmap, index >> 6, load(bitmap, index >> 6) | 1 << (index & 63))
