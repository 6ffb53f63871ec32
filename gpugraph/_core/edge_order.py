"""The one order of edges, (weight, position), in the integer form that both devices compare.

A weight's bits become a signed 64-bit *key* that sorts as the weight does. Floats are never compared as floats,
so -0.0, infinities and subnormals behave alike everywhere.

A *packed key* holds an edge in 63 bits, so that one atomic minimum picks a vertex's lightest edge:

    | key, shifted into a window | inexact | position |

The window comes from a sample. Where the key lost bits or fell outside the window, `inexact` is set, and two packed
keys that tie above the position are settled by their full keys. A poor sample therefore costs time, never exactness.
`cpu/primitives/keys.py` and `kernels/edge_order.cuh` hold the per-edge forms of these rules.
"""

from typing import NamedTuple

import numpy as np

from gpugraph._core.arrays import INT64_MAX, INT64_MIN, Array, HostOrDeviceArray

SAMPLE_SIZE = 4096
PRUNING_LEVELS = 32

_STRETCH = np.arange(SAMPLE_SIZE, dtype=np.int64)
_JITTER = _STRETCH * 40503 % 2**16  # steps of the golden ratio, in 16 bits


class Order(NamedTuple):
    magnitude: int  # mask of a float's bits below the sign; 0 for integers
    flip: int  # xor that reverses the order, or maps unsigned to signed
    shift: int = 0
    low: int = 0
    high: int = 0
    position_bits: int = 0


class Pivot(NamedTuple):
    """A place in the order. An edge is up to it if its (key, position) is not greater."""

    key: int
    position: int


NO_PIVOT = Pivot(INT64_MAX, INT64_MAX)
NO_EDGE = np.uint64(2**64 - 1)  # as the kernels have it


def order_of(dtype: np.dtype, maximum: bool) -> Order:
    magnitude = 2 ** (8 * dtype.itemsize - 1) - 1 if dtype.kind == "f" else 0
    flip = INT64_MIN if dtype.kind == "u" else 0
    return Order(magnitude, ~flip if maximum else flip)


def bits_of(weights: HostOrDeviceArray) -> HostOrDeviceArray:
    return weights.view(np.int32 if weights.dtype.itemsize == 4 else np.int64)


def keys_of(bits: Array, order: Order) -> Array:
    keys = bits.astype(np.int64)
    if not order.magnitude:
        return keys ^ order.flip
    negative = (keys >> 63) & order.magnitude
    keys = (keys ^ negative) + (negative & 1)
    return -keys if order.flip else keys


def positions_in_order(weights: Array, maximum: bool = False) -> Array:
    """The positions by (weight, position). NumPy's vectorised sorts are not stable, so the position joins the key."""
    keys, position_bits = keys_of(bits_of(weights), order_of(weights.dtype, maximum)), len(weights).bit_length()
    if not len(keys):
        return np.arange(0)
    least, most = int(keys.min()), int(keys.max())
    dropped_bits = max((most - least).bit_length() + position_bits - 62, 0)
    packed = ((keys >> dropped_bits) - (least >> dropped_bits)) << position_bits | np.arange(len(keys))
    packed.sort()
    positions = packed & (2**position_bits - 1)
    if dropped_bits:
        # Only keys that tie without their last bits can be out of order.
        ties = np.diff(packed >> position_bits) == 0
        is_tied = np.append(ties, False) | np.append(False, ties)
        tied = positions[is_tied]
        positions[is_tied] = tied[keys[tied].argsort(kind="stable")]
    return positions


def sample_positions(count: int) -> Array:
    """Ascending positions, one from each equal stretch, jittered so that a periodic input does not fool them."""
    if count <= SAMPLE_SIZE:
        return np.arange(count, dtype=np.int64)
    return _STRETCH * count // SAMPLE_SIZE + (_JITTER * (count // SAMPLE_SIZE) >> 16)


def with_window(order: Order, sample_keys: Array, num_edges: int) -> Order:
    """Choose how keys are packed beside the positions of `num_edges` edges."""
    position_bits = num_edges.bit_length()
    width = 2 ** (62 - position_bits) - 2  # one short of all ones, which means "no edge"
    least, most = int(sample_keys.min()), int(sample_keys.max())
    shift = 0
    while (most >> shift) - (least >> shift) > width // 2:
        shift += 1
    low = max((least >> shift) - width // 4, INT64_MIN)
    return order._replace(shift=shift, low=low, high=min(low + width, INT64_MAX), position_bits=position_bits)


def pivots_at(sample_keys: Array, positions: Array, fractions: list[float]) -> list[Pivot]:
    """The distinct sampled edges that stand at the given fractions of the order."""
    ranked = np.argsort(sample_keys, kind="stable")
    picks = [ranked[rank] for rank in sorted({int(fraction * len(ranked)) for fraction in fractions})]
    return [Pivot(int(sample_keys[pick]), int(positions[pick])) for pick in picks]


def forest_pivots(sample_keys: Array, num_edges: int, light_counts: list[float]) -> list[Pivot]:
    """Pivots after about each count of edges, where that leaves at least as many to filter; then the end."""
    fractions = [count / num_edges for count in light_counts if 2 * count <= num_edges]
    return [*pivots_at(sample_keys, sample_positions(num_edges), fractions), NO_PIVOT] if fractions else [NO_PIVOT]


def pruning_pivots(sample_keys: Array, positions: Array) -> Array:
    """Rows of (key, position) at quantiles of a sample of the marked edges, its lightest among them."""
    fractions = [level / PRUNING_LEVELS for level in range(PRUNING_LEVELS)]
    return np.array(pivots_at(sample_keys, positions, fractions), dtype=np.int64)
