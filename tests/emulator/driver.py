"""The emulated driver, loaded into this process."""

import ctypes
import traceback
from functools import cache

import numpy as np

from tests.emulator.build import driver_library, module_library

DEVICES = 2
SHUFFLED, LOCKSTEP, DELAYED_WARPS = range(3)  # the schedules
POISONS = (0xA5, 0x00, 0xFF, 0x7F, 0x01)


class KernelFault(AssertionError):
    """A kernel did what a GPU would not allow, or would get wrong in silence."""


class State(ctypes.Structure):
    """`State` of native/driver.h: switches that tests set, then counts that they read."""

    _fields_ = (
        ("devices", ctypes.c_int64),
        ("capacity", ctypes.c_int64),  # bytes on each device
        ("reported_free", ctypes.c_int64),  # what memGetInfo claims; -1 for the truth
        ("compute_capability", ctypes.c_int64),  # 75 is 7.5
        ("driver_version", ctypes.c_int64),  # 12090 is CUDA 12.9
        ("seed", ctypes.c_int64),  # of the next launch's order of blocks and threads
        ("bus_width", ctypes.c_int64),  # 0 is how gpugraph tells that this is no hardware
        ("processors", ctypes.c_int64),  # with just one, every grid-stride loop goes round
        ("schedule", ctypes.c_int64),
        ("stale_percent", ctypes.c_int64),  # of the loads that may be stale
        ("poison", ctypes.c_int64),  # the byte that fills new memory
        ("allocated", ctypes.c_int64 * DEVICES),  # bytes, whether or not a pool has handed them out
        ("launches", ctypes.c_int64 * DEVICES),  # CuPy's own kernels included
        ("synchronisations", ctypes.c_int64),
        ("uploaded_bytes", ctypes.c_int64),
        ("pinned_bytes", ctypes.c_int64),
        ("peak_pinned_bytes", ctypes.c_int64),
        ("peak_copies_in_flight", ctypes.c_int64),
        # Of the last launch of one of our kernels, under a schedule that goes in steps.
        ("steps", ctypes.c_int64),
        ("accesses", ctypes.c_int64),  # to global memory
        ("atomics", ctypes.c_int64),
        ("hottest_atomics", ctypes.c_int64),  # on one cell
        ("fault", ctypes.c_char * 512),  # the first one that nobody has taken yet
    )

    def reset(self, devices: int) -> None:
        self.devices, self.capacity, self.reported_free = devices, 16 * 2**30, -1
        self.compute_capability, self.driver_version, self.seed, self.bus_width = 80, 12090, 0, 0
        self.processors, self.schedule, self.stale_percent, self.poison = 1, SHUFFLED, 0, POISONS[0]
        self.launches[:] = [0] * DEVICES
        self.synchronisations = self.uploaded_bytes = self.peak_copies_in_flight = 0
        self.peak_pinned_bytes = self.pinned_bytes

    def raise_any_fault(self) -> None:
        fault, self.fault = self.fault, b""
        if fault:
            raise KernelFault(fault.decode())


@ctypes.CFUNCTYPE(ctypes.c_void_p, ctypes.c_char_p)
def _translate_ptx(ptx: bytes) -> int | None:
    try:
        return ctypes.CDLL(str(module_library(ptx)))._handle
    except Exception as error:
        traceback.print_exc()
        state().fault = f"the PTX was not translated: {error}".encode()[:500]
        return None


@cache
def library() -> ctypes.CDLL:
    loaded = ctypes.CDLL(str(driver_library()))
    loaded.host_view.argtypes, loaded.host_view.restype = (ctypes.c_void_p, ctypes.c_uint64), ctypes.c_void_p
    loaded.cudaMemset.argtypes = (ctypes.c_void_p, ctypes.c_int, ctypes.c_size_t)
    loaded.declare_arrays.argtypes = (ctypes.c_void_p, ctypes.c_size_t)
    ctypes.c_void_p.in_dll(loaded, "translate_ptx").value = address_of(_translate_ptx)
    return loaded


def state() -> State:
    return State.in_dll(library(), "state")


def address_of(function: object) -> int:
    return ctypes.cast(function, ctypes.c_void_p).value


def host_view(pointer: int, count: int, dtype: np.dtype) -> np.ndarray:
    """Device memory as a NumPy array."""
    size = count * np.dtype(dtype).itemsize
    return np.frombuffer((ctypes.c_char * size).from_address(library().host_view(pointer, size)), dtype)
