"""Adding floats without rounding."""

from gpugraph._core.arrays import Array
from gpugraph.cpu.primitives.jit import jit


@jit
def add_by_exponent(bits: Array, halves: Array) -> None:
    """A finite float64 is mantissa * 2^(exponent - 1075). Add each mantissa, in two halves, to its exponent's row."""
    for word in bits:
        exponent, sign = (word >> 52) & 0x7FF, (word >> 63) | 1
        mantissa = (word & 0xFFFFFFFFFFFFF) | ((exponent > 0) << 52)
        halves[max(exponent, 1), 0] += sign * (mantissa >> 26)
        halves[max(exponent, 1), 1] += sign * (mantissa & 0x3FFFFFF)
