"""How both devices hold distances while they search.

Integer distances are uint64 that start at 2^63, and float distances are float64 that start at infinity. A sum can
then neither wrap nor improve on "unreached" by overflowing, so the inner loops need no check. Overflow shows
afterwards, as a passable edge from a reached vertex to an unreached one.
"""

import math
import sys
from typing import Any, NamedTuple, TypeAlias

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


def start_search(lengths: Array, num_vertices: int, sources: Array) -> Array:
    """The distances before the first step."""
    distances = np.full(num_vertices, unreached_distance(lengths.dtype))
    distances[sources] = 0
    return distances


class Goal(NamedTuple):
    """A search may end once every vertex is final that is no farther than the cutoff, nor than the nearest target.

    Most searches watch only the first target, and what lies beyond a nearer one is taken off afterwards.
    """

    cutoff: Distance
    target: int  # the first, or -1
    targets: Array  # ascending, as int32

    @property
    def is_bounded(self) -> bool:
        return bool(self.target >= 0 or self.cutoff < _largest_distance(self.cutoff.dtype))

    def limit_in(self, distances: HostOrDeviceArray) -> Distance:
        if self.target < 0:
            return self.cutoff
        return min(self.cutoff, self.cutoff.dtype.type(distances[self.targets].min().item()))


def _largest_distance(length_type: np.dtype) -> Distance:
    return np.float64(sys.float_info.max) if length_type.kind == "f" else np.uint64(INTEGER_UNREACHED - 1)


def goal_of(length_type: np.dtype, cutoff: float = math.inf, targets: Array | None = None) -> Goal:
    """The cutoff is rounded down to a distance."""
    largest = _largest_distance(length_type)
    if cutoff >= largest.item():
        limit = largest
    elif length_type.kind != "f":
        limit = np.uint64(math.floor(cutoff))
    else:
        nearest = abs(float(cutoff))
        limit = np.float64(math.nextafter(nearest, 0) if nearest > cutoff else nearest)
    return Goal(limit, -1, np.empty(0, np.int32)) if targets is None else Goal(limit, int(targets[0]), targets)


def public_distances(distances: HostOrDeviceArray) -> HostOrDeviceArray:
    """A copy in which integers are int64, and hold its greatest value where they are unreached."""
    if distances.dtype.kind == "f":
        return distances.copy()
    return distances.clip(None, np.uint64(INTEGER_UNREACHED - 1)).view(np.int64)


def typical_length(sample: Array) -> float:
    """A median of the positive finite lengths, which a few huge ones cannot move."""
    usable = np.sort(sample[(sample > 0) & np.isfinite(sample)])
    return float(usable[len(usable) // 2]) if len(usable) else 1.0


def are_whole(lengths: Array, most_steps: int) -> bool:
    """Whether they are integers, or floats whose sums an int64 holds exactly. An infinite one is never added."""
    if lengths.dtype.kind != "f":
        return True
    finite = lengths[lengths < np.inf]
    return float(finite.max(initial=0)) * most_steps < 2**63 and bool((finite == np.floor(finite)).all())
