"""Arrays of weights or distances in which some are infinite."""

import numpy as np

from gpugraph._core.arrays import Array

_EXACT_IN_FLOAT = 2**53


def with_infinity(values: Array, is_infinite: Array, infinity: float = np.inf) -> Array:
    """Floats keep their type. Integers become float64, or Python numbers where that would round one."""
    if values.dtype.kind == "f":
        return np.where(is_infinite, values.dtype.type(infinity), values)
    finite = values[~is_infinite]
    is_exact = max(int(finite.max(initial=0)), -int(finite.min(initial=0))) <= _EXACT_IN_FLOAT
    result = values.astype(np.float64 if is_exact else object)
    result[is_infinite] = infinity
    return result
