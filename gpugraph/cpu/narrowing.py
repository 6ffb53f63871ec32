"""Bringing integers to the narrowest type, in one pass where they fit int32."""

import numpy as np

from gpugraph._core.arrays import Array, narrowed, read_only
from gpugraph.cpu.primitives.jit import jit


@jit
def _narrow(values: Array, copy: Array) -> bool:
    """Copy int64 to int32, and tell whether all of them lay in 0 .. 2^31 - 1."""
    all_bits = 0
    for index in range(len(values)):
        all_bits |= values[index]
        copy[index] = values[index]
    return all_bits >> 31 == 0


def narrowed_quickly(values: Array) -> Array:
    """As `narrowed`, for int64. Other types are left as they are."""
    if values.dtype != np.int64:
        return values
    copy = np.empty(len(values), np.int32)
    return copy if _narrow(read_only(values), copy) else narrowed(values)
