"""Moving arrays between the host and a GPU.

A GPU copies quickly only from pinned memory. `cupy.asarray` would pin a copy of the whole array, and keep it. Here
large arrays pass through a few pinned slices that are reused: the host fills or drains one while another is in flight.
"""

import threading
from collections import deque
from typing import Any

import numpy as np

from gpugraph._core.arrays import Array, DeviceArray, HostOrDeviceArray, as_numpy, gpu_index_of, is_on_device
from gpugraph._runtime.threads import even_spans, run_tasks, thread_count
from gpugraph.gpu.runtime import adopt, array_module, current_device, device_of

SLICE_BYTES = 16 * 2**20
SLICES = 2
DIRECT_BYTES = 2**20  # up to this, the driver's own staging is as quick
_BYTES_PER_TASK = 4 * 2**20  # with smaller parts of a slice, starting the tasks takes about as long as the copying


class _PinnedSlice:
    def __init__(self) -> None:
        self._memory = array_module().cuda.alloc_pinned_memory(SLICE_BYTES)
        self._copy_done: Any = None

    def wait(self, dtype: np.dtype, count: int) -> Array:
        """The slice's first items, once no copy is using them."""
        if self._copy_done is not None:
            self._copy_done.synchronize()
            self._copy_done = None
        return np.frombuffer(self._memory, dtype, count)

    def start_upload(self, target: DeviceArray) -> None:
        stream = array_module().cuda.get_current_stream()
        target.data.copy_from_host_async(self._memory.ptr, target.nbytes, stream)
        self._copy_done = stream.record()

    def start_download(self, source: DeviceArray) -> None:
        self.wait(source.dtype, 0)
        stream = array_module().cuda.get_current_stream()
        source.data.copy_to_host_async(self._memory.ptr, source.nbytes, stream)
        self._copy_done = stream.record()


_slices: deque[_PinnedSlice] = deque()  # the one that was used longest ago comes first
_slices_lock = threading.Lock()


def _next_slice() -> _PinnedSlice:
    _slices.append(_PinnedSlice() if len(_slices) < SLICES else _slices.popleft())
    return _slices[-1]


def _pieces(array: HostOrDeviceArray) -> list[slice]:
    step = SLICE_BYTES // array.itemsize
    return [slice(start, start + step) for start in range(0, len(array), step)]


def _copy_slice(target: Array, source: Array) -> None:
    tasks = even_spans(len(source), min(thread_count(), -(-source.nbytes // _BYTES_PER_TASK)))
    run_tasks(lambda start, stop: np.copyto(target[start:stop], source[start:stop]), tasks)


def upload_into(target: DeviceArray, source: Array) -> None:
    """Fill a contiguous array of the current GPU. The source may be changed as soon as this returns."""
    if source.nbytes <= DIRECT_BYTES:
        target.set(source.copy())  # the copy is contiguous, and is not pinned, so the driver does not hold on to it
        return
    target, source = target.reshape(-1), source.reshape(-1)
    with _slices_lock:
        for piece in _pieces(source):
            pinned = _next_slice()
            _copy_slice(pinned.wait(source.dtype, len(source[piece])), source[piece])
            pinned.start_upload(target[piece])


def upload(array: HostOrDeviceArray) -> DeviceArray:
    """The array on the current GPU, from the host or from another GPU."""
    if is_on_device(array):
        return array if gpu_index_of(array) == current_device() else array_module().asarray(array)
    target = array_module().empty(array.shape, array.dtype)
    upload_into(target, array)
    return target


def _download(source: DeviceArray) -> Array:
    target = np.empty(source.shape, source.dtype)
    in_flight: deque[tuple[_PinnedSlice, Array]] = deque()

    def drain_oldest() -> None:
        pinned, part = in_flight.popleft()
        _copy_slice(part, pinned.wait(part.dtype, len(part)))

    with _slices_lock:
        for piece in _pieces(source):
            if len(in_flight) == SLICES:
                drain_oldest()
            pinned = _next_slice()
            pinned.start_download(source[piece])
            in_flight.append((pinned, target[piece]))
        while in_flight:
            drain_oldest()
    return target


def to_host(array: HostOrDeviceArray) -> Array:
    if not is_on_device(array):
        return array
    with device_of(array):
        is_large_column = array.nbytes > DIRECT_BYTES and array.ndim == 1 and array.flags.c_contiguous
        return _download(array) if is_large_column else array_module().asnumpy(array)


def on_host_as_numpy(values: Any) -> Array:
    """Any library's array or column, from wherever it is."""
    return to_host(adopt(values)) if is_on_device(values) else as_numpy(values)
