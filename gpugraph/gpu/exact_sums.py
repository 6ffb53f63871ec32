"""Driving kernels/exact_sums.cu: what `cpu/totals.py` gives, for weights on the current GPU."""

import numpy as np

from gpugraph._core.arrays import DeviceArray, HostOrDeviceArray
from gpugraph._core.edge_order import bits_of
from gpugraph.gpu.launcher import Launcher
from gpugraph.gpu.transfer import upload

_KINDS = {"i": 0, "u": 1, "f": 2}  # follows `Kind` in the kernels
_INTEGER_DIGITS = 2
_DIGITS_ABOVE_FIRST = 3  # two more for a float's own bits, and one for the carries
_MIN_BATCH_CELLS = 2**16
_ALL_ONES = 2**32 - 1
_MAX_CELLS = 2**32 - 1  # in one launch, which numbers them in 32 bits


def _add_digits(
    gpu: Launcher, weights: DeviceArray, groups: DeviceArray | None, rows: range, digits: range
) -> DeviceArray:
    bits, sums = bits_of(weights), gpu.xp.zeros((len(rows), len(digits) + 1), np.uint64)
    kind = np.int32(_KINDS[weights.dtype.kind])
    step = _MAX_CELLS // sums.shape[1]
    for first in range(0, len(rows), step):
        shape = rows[first], len(rows[first : first + step]), digits.start, len(digits)
        gpu.launch("add_digits", len(bits), bits, groups, len(bits), kind, *shape, sums[first:], of=bits.dtype)
    return sums.view(np.int64)


def _integer_sums(gpu: Launcher, weights: DeviceArray, groups: DeviceArray | None, count: int) -> HostOrDeviceArray:
    sums = _add_digits(gpu, weights, groups, range(count), range(_INTEGER_DIGITS))
    high, low = sums[:, 1] + (sums[:, 0] >> 32), sums[:, 0] & 0xFFFFFFFF
    if gpu.fetch((high >> 31 != high >> 63).any()):
        return (gpu.fetch(high).astype(object) << 32) + gpu.fetch(low).astype(object)
    return high << 32 | low


def _float_sums(gpu: Launcher, weights: DeviceArray, groups: DeviceArray | None, count: int) -> DeviceArray:
    bits, bounds = bits_of(weights), upload(np.array([_ALL_ONES, _ALL_ONES], np.uint32))
    gpu.launch("find_digit_range", len(bits), bits, len(bits), bounds, of=bits.dtype)
    least, complement = gpu.fetch(bounds).tolist()
    most = _ALL_ONES - complement
    digits, rounded = range(min(least, most), most + _DIGITS_ABOVE_FIRST + 1), gpu.xp.empty(count, np.float64)
    # Weights of very different sizes need up to 68 cells a group, so the groups take turns.
    batch = max(len(weights) + count, _MIN_BATCH_CELLS) // (len(digits) + 1)
    for first in range(0, count, batch):
        rows = range(first, min(first + batch, count))
        sums = _add_digits(gpu, weights, groups, rows, digits)
        gpu.launch("round_sums", len(rows), sums, len(rows), digits.start, len(digits), rounded[first:])
    return rounded


def sums_by_group(weights: DeviceArray, groups: DeviceArray | None, count: int) -> HostOrDeviceArray:
    """float64 or int64 on the device; or Python integers, on the host, if one sum needs more."""
    add = _float_sums if weights.dtype.kind == "f" else _integer_sums
    return add(Launcher("exact_sums"), weights, groups, count)


def exact_sum(weights: DeviceArray) -> int | float:
    total: int | float = sums_by_group(weights, None, 1).tolist()[0]
    return total
