"""Weights as the reference forests compare them: as numbers, independently of the tuned paths' packed keys."""

import numpy as np

from gpugraph._core.arrays import Array


def ascending_values(weights: Array, maximum: bool) -> Array:
    """A fresh int64 or float64 array in which the edge to prefer has the smaller value."""
    if weights.dtype.kind == "f":
        return weights.astype(np.float64) * (-1 if maximum else 1)
    values = (weights - np.uint64(2**63)).view(np.int64) if weights.dtype == np.uint64 else weights.astype(np.int64)
    return ~values if maximum else values  # unlike negation, this cannot overflow
