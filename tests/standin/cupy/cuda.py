"""The parts of `cupy.cuda` that the package uses."""

import time
from types import SimpleNamespace

from cupy import _device


class OutOfMemoryError(MemoryError):
    pass


class MemoryPool:
    def free_bytes(self):
        return 0

    def used_bytes(self):
        return _device.state.used

    def total_bytes(self):
        return _device.state.peak

    def get_limit(self):
        return 0

    def free_all_blocks(self):
        _device.state.peak = _device.state.used


class Device:
    def __enter__(self):
        return self

    def __exit__(self, *args):
        pass


class Stream:
    def synchronize(self):
        _device.state.synchronisations += 1


class Event:
    def record(self):
        self._time = time.perf_counter()

    def synchronize(self):
        _device.state.synchronisations += 1


def get_current_stream():
    return Stream()


def get_elapsed_time(start_event, end_event):
    return 1000 * (end_event._time - start_event._time)


def _properties(device):
    memory = _device.state.capacity
    return {
        "name": b"stand-in on CPU threads",
        "major": 0,
        "minor": 0,
        "totalGlobalMem": memory,
        "multiProcessorCount": 1,
    }


def _memory_info():
    state = _device.state
    return state.reported_free or state.capacity - state.used, state.capacity


memory = SimpleNamespace(OutOfMemoryError=OutOfMemoryError, MemoryPool=MemoryPool)
runtime = SimpleNamespace(
    getDeviceCount=lambda: 1,
    getDevice=lambda: 0,
    getDeviceProperties=_properties,
    memGetInfo=_memory_info,
    driverGetVersion=lambda: 0,
    runtimeGetVersion=lambda: 0,
)
