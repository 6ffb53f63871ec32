"""Checking the arrays that a user hands over, and bringing them to the few types that the algorithms take."""

from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np

from gpugraph._core.arrays import INT64_MAX, Array, HostOrDeviceArray, as_numpy, integer_type, is_on_device
from gpugraph.errors import InputError


def _from_objects(name: str, values: list[Any]) -> Array:
    """NumPy would turn a list of large and negative integers into floats, and None into an object."""
    kinds = set(map(type, values))
    if all(issubclass(kind, Integral | np.bool_) for kind in kinds):
        low, high = (int(min(values)), int(max(values))) if values else (0, 0)
        if (dtype := integer_type(low, high)) is None:
            worst = high if high > INT64_MAX else low
            raise InputError(f"{name}[{values.index(worst)}] is {worst}: the integers must fit one 64-bit type")
        return np.array(values, dtype)
    if all(issubclass(kind, Real | Decimal) for kind in kinds):
        for position, value in enumerate(values):
            if isinstance(value, Integral) and (abs(int(value)) > 2**1000 or int(float(value)) != int(value)):
                raise InputError(f"{name}[{position}] is {value}, which would be rounded to stand among floats")
        return np.array(values, np.float64)
    for position, value in enumerate(values):
        if not isinstance(value, str | Integral):
            raise InputError(f"{name}[{position}] is {value!r}: expected integers, floats or strings of one kind")
    return np.array([str(value) for value in values], object)


def as_column(name: str, values: Any) -> HostOrDeviceArray:
    """A one-dimensional contiguous array, left where it lives. One on a device must be CuPy's.

    Text becomes an object array of `str`.
    """
    if is_on_device(values):
        column = values
    elif isinstance(values, list | tuple):
        column = _from_objects(name, list(values))
    elif isinstance(values, np.ndarray) and hasattr(values, "mask") and np.any(values.mask):
        raise InputError(f"{name}[{np.flatnonzero(values.mask)[0]}] is masked")
    else:
        column = as_numpy(values)
        if hasattr(values, "iloc"):  # a view of a frame, which its owner may go on to edit
            column = column.copy()
    if column.ndim != 1:
        raise InputError(f"{name} must be a one-dimensional array, not of shape {column.shape}")
    if is_on_device(column):
        return column
    if column.dtype.kind in "OUST":
        return _from_objects(name, (column.astype(str) if column.dtype.kind == "S" else column).tolist())
    return np.require(column, column.dtype.newbyteorder("="), ["C", "A"])


def first_true(flags: HostOrDeviceArray) -> int | None:
    return int(flags.argmax()) if flags.size and bool(flags.any()) else None


def as_labels(name: str, column: HostOrDeviceArray) -> HostOrDeviceArray:
    """Vertex labels as int32, int64, uint64 (only where needed) or text."""
    if column.dtype.kind == "f":
        # Beyond this bound a float no longer tells neighbouring ids apart.
        bound = 2.0 ** (np.finfo(column.dtype).nmant + 1)
        if (position := first_true((column != column.round()) | (abs(column) >= bound))) is not None:
            raise InputError(f"{name}[{position}] is {float(column[position])}: a vertex is an integer or a string")
        return column.astype(np.int64)
    if column.dtype.kind not in "iuO":
        raise InputError(f"{name} holds {column.dtype}: a vertex is an integer or a string")
    return column if column.dtype.kind == "O" else _as_integers(column)


def _as_integers(column: HostOrDeviceArray) -> HostOrDeviceArray:
    if column.dtype == np.uint64:
        return column if column.size and int(column.max()) > INT64_MAX else column.view(np.int64)
    return column.astype(np.int32 if np.can_cast(column.dtype, np.int32) else np.int64, copy=False)


def as_weights(name: str, column: HostOrDeviceArray) -> HostOrDeviceArray:
    """Weights as int32, int64, uint64 (only where needed), float32 or float64, with their values unchanged."""
    if column.dtype.kind in "biu":
        return _as_integers(column)
    if column.dtype.kind != "f" or column.dtype.itemsize > 8:
        found = "text" if column.dtype.kind == "O" else column.dtype
        raise InputError(f"{name} holds {found}: weights are integers or floats of up to 64 bits")
    if column.size and np.isnan(float(column.min())):
        raise InputError(
            f"{name}[{first_true(column != column)}] is NaN: every edge needs a weight that can be ordered"
        )
    return column.astype(np.float32) if column.dtype.itemsize < 4 else column


def common_integers(what: str, columns: list[HostOrDeviceArray]) -> list[HostOrDeviceArray]:
    """The integer columns in one type. NumPy's own rule would mix int64 and uint64 into floats."""
    dtypes = {column.dtype for column in columns}
    dtype = np.dtype(np.uint64) if np.dtype(np.uint64) in dtypes else np.result_type(*dtypes)
    if dtype == np.uint64 and any(c.size and c.dtype.kind == "i" and int(c.min()) < 0 for c in columns):
        raise InputError(f"the {what} are both negative and above 2^63 - 1: they must fit one 64-bit type")
    return [column.astype(dtype, copy=False) for column in columns]
