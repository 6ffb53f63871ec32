"""A stand-in for CuPy that runs the real kernels on CPU threads, and is stricter than CuPy.

It offers only the names that the package uses, so using another fails here, and `test_real_cupy.py` checks each of
these against the real thing. `_device` holds its switches and counters.
"""

import numpy

from cupy import _device, cuda
from cupy._array import from_numpy, host_data, ndarray, uninitialised
from cupy._kernels import RawKernel, RawModule

__version__ = "stand-in"
__all__ = ["RawKernel", "RawModule", "cuda", "ndarray"]


def empty(shape, dtype=float):
    return uninitialised(shape, dtype)


def zeros(shape, dtype=float):
    return full(shape, 0, dtype)


def full(shape, fill_value, dtype=None):
    array = uninitialised(shape, dtype)
    array.fill(fill_value)
    return array


def arange(start, stop=None, step=1, dtype=None):
    return from_numpy(numpy.arange(start, stop, step, dtype=dtype))


def asarray(a):
    if isinstance(a, ndarray):
        return a
    if hasattr(a, "__cuda_array_interface__"):
        return a.__cuda_array_interface__["owner"]
    _device.state.uploaded_bytes += a.nbytes
    return from_numpy(a)


def from_dlpack(array):
    return array.__dlpack__()


def ascontiguousarray(a):
    return a if host_data(a).flags.c_contiguous else a.copy()


def cumsum(a, axis=None, dtype=None):
    return from_numpy(numpy.cumsum(host_data(a), axis, dtype))


def concatenate(tup):
    return from_numpy(numpy.concatenate([host_data(a) for a in tup]))


def searchsorted(a, v):
    return from_numpy(numpy.searchsorted(host_data(a), host_data(v)))


def flatnonzero(a):
    _device.state.synchronisations += 1
    return from_numpy(numpy.flatnonzero(host_data(a)))


def unique(ar):
    _device.state.synchronisations += 1
    return from_numpy(numpy.unique(host_data(ar)))


def get_default_memory_pool():
    return cuda.memory.MemoryPool()
