"""The fast route for lines of four integers, which is what a grid graph's file nearly always holds."""

from gpugraph._core.arrays import Array
from gpugraph.cpu.primitives.intrinsics import load, store
from gpugraph.cpu.primitives.jit import jit

_TAB, _LF, _CR, _SPACE, _MINUS, _ZERO = b"\t\n\r -0"
_MAX_DIGITS = 9  # which fit 32 bits
LEAST_LINE_BYTES = 8


@jit
def scan_segments(data: Array, size: int, delimiter: int, values: Array) -> int:
    """Fill `values` row by row, and return the rows; or -1 if any line is of another kind."""
    gap, other_gap = (delimiter, delimiter) if delimiter else (_SPACE, _TAB)
    at = count = 0
    while at < size:
        is_negative = load(data, at) == _MINUS
        first = at = at + is_negative
        value = 0
        while 0 <= load(data, at) - _ZERO <= 9:
            value, at = 10 * value + load(data, at) - _ZERO, at + 1
        if not 0 < at - first <= _MAX_DIGITS:
            return -1
        store(values, count, -value if is_negative else value)
        count += 1
        at += count % 4 == 0 and load(data, at) == _CR
        if load(data, at) != _LF if count % 4 == 0 else load(data, at) != gap and load(data, at) != other_gap:
            return -1
        at += 1
    return count // 4
