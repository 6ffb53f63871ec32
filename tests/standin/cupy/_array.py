"""Device arrays: poisoned when new, guarded at both ends, and never turned into host arrays unasked."""

import operator
import weakref

import numpy as np

from cupy import _device, cuda

GUARD_BYTES = 256
GUARD, POISON = 0xE7, 0xA5


class _Allocation:
    def __init__(self, size):
        state = _device.state
        if state.used + size > state.capacity:
            raise cuda.OutOfMemoryError(f"Out of memory allocating {size:,} bytes")
        state.used += size
        state.peak = max(state.peak, state.used)
        state.allocations += 1
        weakref.finalize(self, _release, state, size)
        self.raw = np.full(size + 2 * GUARD_BYTES, POISON, np.uint8)
        self.raw[:GUARD_BYTES] = self.raw[-GUARD_BYTES:] = GUARD

    def is_intact(self):
        return (self.raw[:GUARD_BYTES] == GUARD).all() and (self.raw[-GUARD_BYTES:] == GUARD).all()


def _release(state, size):
    state.used -= size


def uninitialised(shape, dtype):
    if np.dtype(dtype).kind not in "biuf":
        raise ValueError(f"Unsupported dtype {np.dtype(dtype)}")
    allocation = _Allocation(int(np.prod(shape)) * np.dtype(dtype).itemsize)
    return ndarray(allocation.raw[GUARD_BYTES:-GUARD_BYTES].view(dtype).reshape(shape), allocation)


def from_numpy(values):
    array = uninitialised(np.shape(values), values.dtype)
    array._data[...] = values
    return array


def host_data(array):
    if not isinstance(array, ndarray):
        raise TypeError(f"expected a device array, not {type(array).__name__}")
    return array._data


def _operand(value):
    return value if isinstance(value, int | float | slice | np.generic | None) else host_data(value)


def _flushed(value):
    """CuPy's own kernels treat float32 subnormals as zero."""
    if getattr(value, "dtype", None) != np.float32:
        return value
    return np.where(np.abs(value) < np.finfo(np.float32).tiny, np.float32(0), value)


def _elementwise(function):
    return lambda *operands: from_numpy(np.asarray(function(*(_flushed(_operand(x)) for x in operands))))


def _scalar(convert):
    return lambda self: convert(self.get()[()])


class ndarray:
    __array_ufunc__ = None
    __hash__ = None

    def __init__(self, data, allocation):
        self._data, self._allocation = data, allocation

    dtype = property(lambda self: self._data.dtype)
    shape = property(lambda self: self._data.shape)
    ndim = property(lambda self: self._data.ndim)
    size = property(lambda self: self._data.size)
    nbytes = property(lambda self: self._data.nbytes)
    device = property(lambda self: cuda.Device())

    @property
    def __cuda_array_interface__(self):
        return {"data": (self._data.ctypes.data, False), "owner": self}

    def __array__(self, *args, **kwargs):
        raise TypeError("Implicit conversion to a NumPy array is not allowed. Please use `.get()`")

    def __iter__(self):
        raise TypeError("iterating over a device array would copy it to the host item by item")

    def __len__(self):
        return len(self._data)

    def __getitem__(self, index):
        if isinstance(index, int | slice):
            return ndarray(self._data[index, ...], self._allocation)
        return from_numpy(self._data[host_data(index)])

    def __setitem__(self, index, value):
        self._data[_operand(index)] = _operand(value)

    def get(self):
        _device.state.synchronisations += 1
        return self._data.copy()

    def item(self):
        return self.get().item()

    def tolist(self):
        return self.get().tolist()

    def view(self, dtype=None):
        return ndarray(self._data.view(dtype), self._allocation)

    def copy(self):
        return from_numpy(self._data)

    def astype(self, dtype, *, copy=True):
        return self if not copy and self.dtype == dtype else from_numpy(_flushed(self._data).astype(dtype))

    def fill(self, value):
        self._data.fill(value)

    def clip(self, min=None, max=None):
        return from_numpy(self._data.clip(min, max))

    __int__, __float__, __bool__ = map(_scalar, (int, float, bool))


for _name in ("eq", "ne", "lt", "le", "gt", "ge", "and", "or", "invert", "abs", "sub"):
    setattr(ndarray, f"__{_name}__", _elementwise(getattr(operator, f"__{_name}__")))
for _name in ("min", "max", "sum", "any", "argmax", "round"):
    setattr(ndarray, _name, (lambda apply: lambda self: apply(self))(_elementwise(getattr(np, _name))))
