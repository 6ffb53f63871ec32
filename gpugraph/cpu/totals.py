"""Sums of weights that do not depend on order: exact for integers, correctly rounded for floats."""

import math
from contextlib import suppress
from fractions import Fraction

import numpy as np

from gpugraph._core.arrays import INT64_MAX, Array, read_only
from gpugraph._core.edge_order import sample_positions
from gpugraph._runtime.threads import run_spans
from gpugraph._runtime.tiers import runs_vectorised

_EXPONENTS = 2048
_FEW_FLOATS = 50_000  # `math.fsum` is as exact, and below this it is not worth compiling anything faster


def sum_at(weights: Array, rows: Array) -> int | float:
    """The sum of the weights at the given positions."""
    if weights.dtype.kind == "f":
        return exact_sum(np.concatenate(run_spans(lambda start, stop: weights.take(rows[start:stop]), len(rows))))
    return sum(run_spans(lambda start, stop: exact_sum(weights.take(rows[start:stop])), len(rows)))


def exact_sum(weights: Array) -> int | float:
    if weights.dtype.kind == "f":
        return _float_sum(weights)
    if weights.itemsize == 4:
        return int(weights.sum(dtype=np.int64))
    # A forest has fewer than 2^31 edges, so neither half's sum can overflow.
    return (int((weights >> 32).sum()) << 32) + int((weights & 0xFFFFFFFF).sum())


def _float_sum(weights: Array) -> float:
    if len(infinite := weights[np.isinf(weights)]):
        return float(infinite[0]) if infinite.min() == infinite.max() else math.nan
    if len(weights) < _FEW_FLOATS or runs_vectorised("chunk", len(weights)):
        with suppress(OverflowError):  # of a partial sum, though perhaps not of the whole
            return math.fsum(weights.tolist())

    from gpugraph.cpu.float_sums import add_by_exponent

    halves = np.zeros((_EXPONENTS, 2), np.int64)
    add_by_exponent(read_only(np.ascontiguousarray(weights, np.float64), np.int64), halves)
    total = sum(((high << 26) + low) << exponent for exponent, (high, low) in enumerate(halves.tolist()))
    try:
        return float(Fraction(total, 2**1075))
    except OverflowError:
        return math.inf if total > 0 else -math.inf


def _sum_of_run(weights: Array) -> float:
    """`_float_sum` spends microseconds on checks, which adds up over a million small trees."""
    try:
        return math.fsum(weights.tolist()) if len(weights) < _FEW_FLOATS else _float_sum(weights)
    except (OverflowError, ValueError):
        return _float_sum(weights)


def sums_by_group(weights: Array, groups: Array, count: int) -> Array:
    """`exact_sum` of each group: float64, int64, or Python integers if one sum needs more."""
    if count == 1 and weights.itemsize == 4 and weights.dtype.kind != "f":
        return weights.sum(dtype=np.int64, keepdims=True)
    sizes = np.bincount(groups, minlength=count)
    if weights.dtype.kind == "f":
        sums = np.bincount(groups, weights, count).astype(np.float64)
        if len(large := np.flatnonzero(sizes > 2)):  # one addition is already correctly rounded
            ranked, ends = weights[np.argsort(groups, kind="stable")], np.cumsum(sizes)[large]
            sums[large] = [
                _sum_of_run(ranked[start:stop]) for start, stop in zip(ends - sizes[large], ends, strict=True)
            ]
        return sums
    largest = max(int(weights.max(initial=0)), -int(weights.min(initial=0)))
    sums = np.zeros(count, np.int64 if largest * int(sizes.max(initial=0)) <= INT64_MAX else object)
    np.add.at(sums, groups, weights.astype(sums.dtype))
    if sums.dtype == object and max(map(abs, sums)) <= INT64_MAX:
        return sums.astype(np.int64)
    return sums


def all_equal(weights: Array | None) -> bool:
    if weights is None or not len(weights):
        return True
    if (weights[sample_positions(len(weights))] != weights[0]).any():
        return False
    return all(run_spans(lambda start, stop: bool((weights[start:stop] == weights[0]).all()), len(weights)))
