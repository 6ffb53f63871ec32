"""Keys and packed keys of single edges. `gpugraph._core.edge_order` says what they are."""

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._core.edge_order import Order
from gpugraph.cpu.primitives.intrinsics import shift_right
from gpugraph.cpu.primitives.jit import inline

_MIX_FIRST = 0xBF58476D1CE4E5B9 - 2**64
_MIX_SECOND = 0x94D049BB133111EB - 2**64


@inline
def key_of(bits: Array, edge: int, order: Order) -> int:
    value = np.int64(bits[np.uint64(edge)])
    negative = (value >> 63) & order.magnitude
    return (((value ^ negative) + (negative & 1)) ^ order.flip) + (order.flip & order.magnitude & 1)  # type: ignore[return-value]


@inline
def precedes(key: int, position: int, other_key: int, other_position: int) -> bool:
    return (key < other_key) | ((key == other_key) & (position < other_position))


@inline
def pack_key(key: int, position: int, order: Order) -> int:
    coarse = key >> order.shift
    inexact = ((coarse << order.shift) != key) | (coarse <= order.low) | (coarse >= order.high)
    field = 2 * (min(max(coarse, order.low), order.high) - order.low) + inexact
    return (field << order.position_bits) | position


@inline
def mix(word: int) -> int:
    """The SplitMix64 finaliser, on int64 with wrap-around."""
    word = (word ^ shift_right(word, 30)) * _MIX_FIRST
    word = (word ^ shift_right(word, 27)) * _MIX_SECOND
    return word ^ shift_right(word, 31)
