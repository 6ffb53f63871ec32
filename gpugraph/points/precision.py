"""Keeping the distances that float64 would lose: between huge integers, and between tiny numbers.

Integers beyond 2^53 are counted from their column's least value, and tiny coordinates are multiplied by a power of two.
Neither changes the tree. If the points span so much that two of them still cannot be measured, that is an error.
"""

from numbers import Integral
from typing import NamedTuple

import numpy as np

from gpugraph._core.arrays import Array, read_only
from gpugraph._core.validation import first_true
from gpugraph._runtime.threads import run_spans

EXACT_INTEGERS = 2.0**53
_LEAST_SAFE = 2.0**-450  # from here up, the difference of two floats has a square that does not underflow
_GREATEST_EXPONENT = 490  # of a coordinate that has been scaled up. Sums of squares then still do not overflow
_TOLERANCE = 1e-6  # of a distance, relative to the true one
_CACHED_VALUES = 2**15


def rounding_errors(values: Array, rounded: Array) -> Array:
    """What each value lost as it became a float64."""
    if values.dtype.kind in "iu" and values.itemsize == 8:  # in halves, each of which a float holds exactly
        return ((values >> 32).astype(np.float64) * 2.0**32 - rounded) + (values & 0xFFFFFFFF).astype(np.float64)
    if values.dtype == object:
        lost = [int(each) - int(float(each)) if isinstance(each, Integral) else 0 for each in values.flat]
        return np.array(lost, np.float64).reshape(values.shape)
    return (values - rounded).astype(np.float64)


class Magnitudes(NamedTuple):
    least: float  # but for 0
    greatest: float  # NaN if any value is


def magnitudes_of(x: Array) -> Magnitudes:
    values = x.ravel()

    def measure(start: int, stop: int) -> list[tuple[float, float]]:
        pieces = (np.abs(values[at : min(at + _CACHED_VALUES, stop)]) for at in range(start, stop, _CACHED_VALUES))
        return [(piece.min() or piece[piece > 0].min(initial=np.inf), piece.max()) for piece in pieces]

    found = np.array([(np.inf, 0.0), *(pair for span in run_spans(measure, len(values)) for pair in span)])
    return Magnitudes(float(found[:, 0].min()), float(found[:, 1].max()))


class Adjustment(NamedTuple):
    """How the coordinates are changed before they are measured."""

    errors: Array | None = None  # what they lost as they became floats
    exponent: int = 0  # they are multiplied by 2 to this power
    may_lose_distances: bool = False

    def applied_to(self, x: Array) -> Array:
        if self.errors is not None:
            x = (x - np.where(self.errors.any(axis=0), x.min(axis=0), 0)) + self.errors
        return read_only(np.ldexp(x, self.exponent) if self.exponent else x)

    def first_lost_distance(self, x: Array, u: Array, v: Array) -> int | None:
        """Of those pairs of rows, the first whose distance comes out wrong. A tree has all the nearest pairs."""
        differences = x[u] - x[v] if self.errors is None else (x[u] - x[v]) + (self.errors[u] - self.errors[v])
        true = np.hypot.reduce(np.abs(np.ldexp(differences, self.exponent)), axis=1)  # which never underflows
        adjusted = self.applied_to(x)
        measured = np.sqrt(np.square(adjusted[u] - adjusted[v]).sum(axis=1))
        survives_scaling_back = np.ldexp(np.ldexp(measured, -self.exponent), self.exponent) == measured
        return first_true(~(np.isclose(measured, true, rtol=_TOLERANCE, atol=0) & survives_scaling_back))


def adjustment_for(magnitudes: Magnitudes, errors: Array | None) -> Adjustment:
    errors = errors if errors is not None and errors.any() else None
    is_tiny = magnitudes.least < _LEAST_SAFE
    exponent = max(_GREATEST_EXPONENT - int(np.frexp(magnitudes.greatest)[1]), 0) if is_tiny else 0
    return Adjustment(errors, exponent, may_lose_distances=is_tiny or errors is not None)
