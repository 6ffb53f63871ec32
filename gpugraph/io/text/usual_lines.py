"""The fastest scanner, for what nearly every large file is: two or three short integers a line, one character apart.

One vector comparison finds where all of a line's numbers end, so that no number waits for the one before it.
"""

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph.cpu.primitives.intrinsics import load, load_word, non_digits, shift_right, store, trailing_zeros, unlikely
from gpugraph.cpu.primitives.jit import inline, jit

_TAB, _LF, _CR, _SPACE, _ZERO = b"\t\n\r 0"


@inline
def eight_digits(word: int, length: int) -> int:
    """The value of the first 1 to 8 bytes of a word, which are digits."""
    value = (word & 0x0F0F0F0F0F0F0F0F) << ((64 - 8 * length) & 63)
    value = shift_right(value * 2561, 8) & 0x00FF00FF00FF00FF
    value = shift_right(value * 6553601, 16) & 0x0000FFFF0000FFFF
    return shift_right(value * 42949672960001, 32)


@inline
def _number(data: Array, at: int, length: int) -> int:
    """Negative unless it is 1 to 16 digits with no needless leading zero."""
    word = load_word(data, at)
    has_leading_zero = (word & 0xFF == _ZERO) & (length > 1)
    if unlikely(not 1 <= length <= 8):
        if not 1 <= length <= 16 or has_leading_zero:
            return -1
        return eight_digits(word, length - 8) * 10**8 + eight_digits(load_word(data, at + length - 8), 8)
    return eight_digits(word, length) | -np.int64(has_leading_zero)


@jit
def scan_usual_lines(
    data: Array, size: int, delimiter: int, has_weight: bool, u: Array, v: Array, w: Array
) -> tuple[int, int]:
    """Read lines until one is of another kind, or too large for the columns. Return how many, and where they end."""
    too_large = -1 << (8 * u.itemsize - 1)
    gap, other_gap = (delimiter, delimiter) if delimiter else (_SPACE, _TAB)
    at = rows = 0
    while True:
        stops = non_digits(data, at) | (7 << 32)
        first = trailing_zeros(stops)
        stops &= stops - 1
        second = last = trailing_zeros(stops)
        a, b, c = _number(data, at, first), _number(data, at + first + 1, second - first - 1), 0
        is_apart = (load(data, at + first) == gap) | (load(data, at + first) == other_gap)
        if has_weight:
            last = trailing_zeros(stops & (stops - 1))
            c = _number(data, at + second + 1, last - second - 1)
            is_apart &= (load(data, at + second) == gap) | (load(data, at + second) == other_gap)
        end = at + last
        if unlikely(load(data, end) != _LF):
            if load(data, end) != _CR or load(data, end + 1) != _LF:
                return rows, at
            end += 1
        if unlikely(((a | b | c) & too_large != 0) | (last >= 32) | (end >= size) | (not is_apart)):
            return rows, at
        store(u, rows, a)
        store(v, rows, b)
        store(w, rows, c)
        at, rows = end + 1, rows + 1
