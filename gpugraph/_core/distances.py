"""How both devices hold distances while they search.

Integer distances are uint64 that start at 2^63, and float distances are float64 that start at infinity. A sum can
then neither wrap nor improve on "unreached" by overflowing, so the inner loops need no check. Overflow shows
afterwards, as a passable edge from a reached vertex to an unreached one.
"""

from typing import Any, TypeAlias

import numpy as np

from gpugraph._core.arrays import Array, HostOrDeviceArray

Distance: TypeAlias = Any  # np.uint64 or np.float64; the compiled code takes either

INTEGER_UNREACHED = 2**63


def as_lengths(weights: HostOrDeviceArray) -> HostOrDeviceArray:
    """Weights, known not to be negative, as uint32, uint64 of at most 2^63, float32 or float64."""
    if weights.dtype.kind == "f":
        return weights
    if weights.dtype == np.uint64:
        return weights.clip(None, np.uint64(INTEGER_UNREACHED))
    return weights.view(np.uint32 if weights.dtype.itemsize == 4 else np.uint64)


def unreached_distance(length_type: np.dtype) -> Distance:
    return np.float64(np.inf) if length_type.kind == "f" else np.uint64(INTEGER_UNREACHED)


def start_search(lengths: Array, num_vertices: int, sources: Array) -> tuple[Array, Array]:
    """Distances and predecessors before the first step."""
    distances = np.full(num_vertices, unreached_distance(lengths.dtype))
    distances[sources] = 0
    return distances, np.full(num_vertices, -1, np.int32)


def typical_length(sample: Array) -> float:
    """A median of the positive finite lengths, which a few huge ones cannot move."""
    usable = np.sort(sample[(sample > 0) & np.isfinite(sample)])
    return float(usable[len(usable) // 2]) if len(usable) else 1.0
