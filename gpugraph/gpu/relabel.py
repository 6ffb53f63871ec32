"""Numbering integer labels in ascending order without bringing them to the host."""

import numpy as np

from gpugraph._core.arrays import INT32_MAX, DeviceArray
from gpugraph.errors import InputError
from gpugraph.gpu.runtime import array_module, device_errors, is_outdated
from gpugraph.gpu.transfer import to_host, upload


def _distinct(ids: DeviceArray) -> DeviceArray:
    """In ascending order. An outdated CuPy's sort cannot be trusted."""
    xp = array_module()
    return upload(np.unique(to_host(ids))) if is_outdated(xp.__version__) else xp.unique(ids)


def number_labels(columns: list[DeviceArray]) -> tuple[list[DeviceArray], DeviceArray | range]:
    """Each column as int32 vertex numbers, and the sorted labels. Ids that are already 0..n-1 are left in place."""
    xp = array_module()
    total = sum(map(len, columns))
    with device_errors():
        if not total:
            return [column.astype(np.int32) for column in columns], range(0)
        low, high = min(int(column.min()) for column in columns), max(int(column.max()) for column in columns)
        if low >= 0 and high < min(2 * total, INT32_MAX):
            present = xp.zeros(high + 1, np.bool_)
            for column in columns:
                present[column] = True
            labels = xp.flatnonzero(present)
            if len(labels) == high + 1:
                return [column.astype(np.int32, copy=False) for column in columns], range(high + 1)
            rank = xp.cumsum(present, dtype=np.int32) - 1
            return [rank[column] for column in columns], labels
        labels = _distinct(xp.concatenate(columns))
        if len(labels) > INT32_MAX:
            raise InputError(f"{len(labels):,} vertices are more than the limit of {INT32_MAX:,}")
        numbered = [xp.searchsorted(labels, column).astype(np.int32) for column in columns]
        return numbered, labels if labels.dtype == np.uint64 else labels.astype(np.int64)
