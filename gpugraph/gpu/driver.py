"""What the NVIDIA driver says of the machine, asked without the second that importing CuPy takes."""

import ctypes
import glob
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

# Codes of errors and of attributes, which are the same in the driver and the runtime.
OUT_OF_MEMORY = 2
NOT_INITIALISED = 3  # all that a forked child gets, once its parent has used CUDA
MULTIPROCESSORS, MEMORY_BUS_WIDTH, CACHE_BYTES, CAPABILITY_MAJOR, CAPABILITY_MINOR = 16, 37, 38, 75, 76
_LINUX_GPUS = "/proc/driver/nvidia/gpus"
_DEVICE_FILES = ("/dev/nvidia[0-9]*", "/usr/lib/wsl/lib/libcuda.so*")


class Gpu(NamedTuple):
    name: str
    capability: tuple[int, int]


class Driver(NamedTuple):
    version: int = 0  # the newest CUDA that it serves: 12090 is 12.9
    gpus: tuple[Gpu, ...] = ()
    status: int = 0  # of starting it


def _describe_gpu(library: ctypes.CDLL, index: int) -> Gpu:
    handle, major, minor, name = ctypes.c_int(), ctypes.c_int(), ctypes.c_int(), ctypes.create_string_buffer(256)
    library.cuDeviceGet(ctypes.byref(handle), index)
    library.cuDeviceGetName(name, len(name), handle)
    library.cuDeviceGetAttribute(ctypes.byref(major), CAPABILITY_MAJOR, handle)
    library.cuDeviceGetAttribute(ctypes.byref(minor), CAPABILITY_MINOR, handle)
    return Gpu(name.value.decode(errors="replace"), (major.value, minor.value))


def gpu_models() -> list[str]:
    """The PCI ids of the GPUs that Linux's driver has. Unlike starting the driver, this takes no time."""
    with suppress(OSError):
        return sorted(Path("/sys/bus/pci/devices", bus, "device").read_text() for bus in os.listdir(_LINUX_GPUS))
    return []


def seems_present() -> bool:
    """Whether this process probably has a GPU. That is told without loading the driver, which can take a second."""
    if os.environ.get("CUDA_VISIBLE_DEVICES", "0").strip() in ("", "-1"):
        return False
    if any(map(glob.glob, _DEVICE_FILES)):
        return True
    try:
        ctypes.CDLL("libcuda.so.1", os.RTLD_NOLOAD)
    except (OSError, AttributeError):
        return False
    return bool(query_driver().gpus)


def query_driver() -> Driver:
    """Without a driver, or one that starts, there are no GPUs."""
    try:
        library = ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return Driver()
    count, version = ctypes.c_int(), ctypes.c_int()
    if status := library.cuInit(0) or library.cuDeviceGetCount(ctypes.byref(count)):
        return Driver(status=status)
    library.cuDriverGetVersion(ctypes.byref(version))
    return Driver(version.value, tuple(_describe_gpu(library, index) for index in range(count.value)))
