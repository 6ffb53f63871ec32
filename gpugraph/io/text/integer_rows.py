"""Writing rows of integers as text, compiled: Arrow takes several times as long to cast and join them."""

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph.cpu.primitives.intrinsics import shift_right, store, store_word, trailing_zeros, unlikely
from gpugraph.cpu.primitives.jit import inline, jit

_LF, _MINUS = b"\n-"
_ZEROS = 0x3030303030303030
MAX_CELL_BYTES = 21  # a sign, 19 digits and what follows them


@inline
def _eight_digits(value: int) -> int:
    """The digits of a number under 10^8, one a byte, the first in the lowest."""
    halves = (value // 10_000) | ((value % 10_000) << 32)
    hundreds = shift_right(halves * 10486, 20) & 0x0000007F0000007F
    pairs = hundreds | ((halves - 100 * hundreds) << 16)
    tens = shift_right(pairs * 103, 10) & 0x000F000F000F000F
    return tens | ((pairs - 10 * tens) << 8)


@inline
def _put_short(text: Array, at: int, value: int) -> int:
    """Write a number under 10^8 with no leading zeros. Up to seven bytes after it are overwritten."""
    digits = _eight_digits(np.uint32(value))
    skipped = trailing_zeros(digits | (1 << 56)) & ~7
    store_word(text, at, shift_right(digits | _ZEROS, skipped))
    return at + 8 - (skipped >> 3)


@inline
def _put_integer(text: Array, at: int, value: int) -> int:
    if not unlikely(value < 0 or value >= 10**8):
        return _put_short(text, at, value)
    store(text, at, _MINUS)
    at += value < 0
    magnitude, group = np.uint64(-value if value < 0 else value), np.uint64(10**8)
    high, middle, low = magnitude // group // group, magnitude // group % group, magnitude % group
    has_started = False
    for part in (high, middle, low):
        if has_started:
            store_word(text, at, _eight_digits(np.uint32(part)) | _ZEROS)
            at += 8
        elif part:
            at, has_started = _put_short(text, at, np.int64(part)), True
    return at


@jit
def format_rows(columns: Array, delimiter: int, text: Array) -> int:
    """Return the length of the text."""
    at = 0
    for row in range(columns.shape[1]):
        for column in range(len(columns)):
            at = _put_integer(text, at, columns[column, row]) + 1
            store(text, at - 1, delimiter)
        store(text, at - 1, _LF)
    return at
