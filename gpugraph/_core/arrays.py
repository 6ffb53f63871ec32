"""Telling host arrays from device arrays, and small helpers over both."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

from gpugraph._core.text_labels import TextLabels

if TYPE_CHECKING:
    from cupy import ndarray as DeviceArray
else:

    class DeviceArray:
        """Stands for `cupy.ndarray` in annotations, since importing CuPy is slow."""


Array: TypeAlias = NDArray[Any]
HostOrDeviceArray: TypeAlias = Array | DeviceArray
Int32Array: TypeAlias = NDArray[np.int32] | DeviceArray
Int64Array: TypeAlias = NDArray[np.int64] | DeviceArray
BoolArray: TypeAlias = NDArray[np.bool_] | DeviceArray
Label: TypeAlias = Hashable  # an integer or a string; in a graph from NetworkX, any node
# Those of all the vertices. Neither a range nor packed text becomes an array until that is asked for.
Labels: TypeAlias = Array | range | TextLabels

INT32_MAX = 2**31 - 1
INT64_MAX = 2**63 - 1
INT64_MIN = -(2**63)
UINT64_MAX = 2**64 - 1

_DLPACK_CUDA_DEVICES = (2, 13)  # plain and managed memory


def is_cudf(values: object) -> bool:
    """Whether it is a frame, a column or an index of cuDF's. Those cannot be iterated, or passed to NumPy."""
    return hasattr(type(values), "to_cupy") and hasattr(type(values), "to_pandas")


def detached(values: Any) -> Any:
    """A tensor that requires a gradient refuses to share its memory, but a view of it without one does not."""
    return values.detach() if getattr(values, "requires_grad", None) is True else values


def is_on_device(array: Any) -> bool:
    if isinstance(array, np.ndarray):
        return False
    array = detached(array)
    if hasattr(array, "__cuda_array_interface__"):
        return True
    return (
        hasattr(array, "__dlpack_device__")
        and not hasattr(array, "__arrow_c_array__")
        and (array.__dlpack_device__()[0] in _DLPACK_CUDA_DEVICES)
    )


def as_numpy(values: Any) -> Array:
    """Another library's array or column, which is no device array. Its memory is shared where it can be."""
    values = values.to_pandas() if is_cudf(values) else detached(values)
    has_only_dlpack = hasattr(values, "__dlpack__") and not hasattr(values, "__array__")
    return np.from_dlpack(values) if has_only_dlpack else np.asarray(values)


def gpu_index_of(array: DeviceArray) -> int | None:
    """The GPU that holds a CuPy array; None for a host array."""
    return int(array.device.id) if is_on_device(array) else None


def read_only(array: Array, dtype: DTypeLike | None = None) -> Array:
    """A read-only view. It guards the caller's data, and gives numba one type to compile for."""
    view = array.view(array.dtype if dtype is None else dtype)
    view.flags.writeable = False
    return view


def integer_type(low: int, high: int) -> type[np.integer] | None:
    """The narrowest of int32, int64 and uint64 that holds the range, or None."""
    if low >= -INT32_MAX - 1 and high <= INT32_MAX:
        return np.int32
    if low >= INT64_MIN and high <= INT64_MAX:
        return np.int64
    return np.uint64 if low >= 0 and high <= UINT64_MAX else None


def narrowed(values: Array) -> Array:
    """A copy of integers in the narrowest type that fits."""
    if 0 <= np.bitwise_or.reduce(values) <= INT32_MAX:  # the usual case, in one pass
        return values.astype(np.int32)
    return values.astype(integer_type(int(values.min()), int(values.max())))


def labels_as_array(labels: Labels) -> Array:
    if isinstance(labels, TextLabels):
        return labels.as_array()
    return np.arange(labels.start, labels.stop, dtype=np.int64) if isinstance(labels, range) else labels


def starts_a_run(values: Array) -> Array:
    """For each value, whether it is the first or differs from the one before."""
    flags = np.ones(len(values), np.bool_)
    np.not_equal(values[1:], values[:-1], out=flags[1:])
    return flags


def most_common(values: Array) -> int:
    ranked = np.sort(values)
    starts = np.flatnonzero(starts_a_run(ranked))
    return int(ranked[starts[np.diff(starts, append=len(ranked)).argmax()]])


def grown(array: Array, length: int) -> Array:
    """A longer copy, whose new cells are not set. Unlike `resize`, a new array asks for huge pages."""
    longer = np.empty(length, array.dtype)
    longer[: len(array)] = array
    return longer


def ranks_of(order: Array) -> NDArray[np.int32]:
    """The inverse of a permutation."""
    ranks = np.empty(len(order), np.int32)
    ranks[order] = np.arange(len(order), dtype=np.int32)
    return ranks
