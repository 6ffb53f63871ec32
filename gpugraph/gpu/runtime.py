"""The one file that imports CuPy: finding the device, moving arrays, and launching kernels."""

import ctypes
import importlib.util
import re
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache
from typing import Any

import numpy as np

from gpugraph.arrays import AnyArray, Array, DeviceArray, is_on_device
from gpugraph.errors import DeviceError
from gpugraph.gpu import sources

BLOCK_THREADS = 256
_BLOCKS_A_PROCESSOR = 8  # enough to fill one; grid-stride loops do the rest
_INSTALL = "install gpugraph with its 'cuda12' or 'cuda13' extra, which brings CuPy and the CUDA headers"
_compiling = threading.Lock()


class NoGpuError(DeviceError):
    """The machine has no GPU, as opposed to one that cannot be used."""


def driver_devices() -> int:
    """How many GPUs the NVIDIA driver reports, asked without CuPy."""
    try:
        driver = ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return 0
    count = ctypes.c_int(0)
    return 0 if driver.cuInit(0) or driver.cuDeviceGetCount(ctypes.byref(count)) else count.value


def array_module() -> Any:
    import cupy

    return cupy


def require_gpu() -> None:
    """Raise `NoGpuError` if there is no GPU, or `DeviceError` with the remedy if CuPy cannot reach it."""
    if "cupy" not in sys.modules and importlib.util.find_spec("cupy") is None:
        cause = "CuPy is not installed"
    else:
        try:
            if array_module().cuda.runtime.getDeviceCount():
                return
            cause = "CuPy sees no device"
        except (ImportError, RuntimeError, OSError) as error:
            cause = f"CuPy says: {_first_line(error)}"
    if not driver_devices():
        raise NoGpuError(f"no NVIDIA GPU or driver was found ({cause})")
    raise DeviceError(f"a GPU is present, but {cause}; {_INSTALL}, for the CUDA version that nvidia-smi shows")


def is_hardware() -> bool:
    """Whether kernels run on a real GPU, so that their times mean something. An emulated one has no memory bus."""
    return bool(array_module().cuda.runtime.getDeviceProperties(current_device())["memoryBusWidth"])


def _first_line(error: BaseException) -> str:
    """Without the place in the source that a compiler names, so that one cause reads alike for every module."""
    text = re.sub(r"(?m)^\S+\.cu\(\d+\): ", "", str(error))
    lines = [line.strip() for line in text.splitlines() if any(map(str.isalpha, line))]
    return next((line for line in lines if "error" in line.lower()), lines[0] if lines else type(error).__name__)


@contextmanager
def device_errors() -> Iterator[None]:
    """Turn CuPy's failures into `DeviceError`."""
    try:
        yield
    except Exception as error:
        if isinstance(error, array_module().cuda.memory.OutOfMemoryError):
            raise DeviceError(f"the GPU is out of memory ({_first_line(error)}); free some, or use the CPU") from error
        if type(error).__module__.startswith("cupy"):
            raise DeviceError(f"the GPU failed ({_first_line(error)}); 'gpugraph doctor' checks the set-up") from error
        raise


def describe() -> dict[str, Any]:
    cupy = array_module()
    properties = cupy.cuda.runtime.getDeviceProperties(current_device())
    return {
        "name": properties["name"].decode(),
        "compute_capability": f"{properties['major']}.{properties['minor']}",
        "memory": properties["totalGlobalMem"],
        "driver": cupy.cuda.runtime.driverGetVersion(),
        "runtime": cupy.cuda.runtime.runtimeGetVersion(),
        "cupy": cupy.__version__,
    }


def current_device() -> int:
    return int(array_module().cuda.runtime.getDevice())


def device_of(array: AnyArray) -> AbstractContextManager[Any]:
    """A block in which the GPU that holds the array, if one does, is the current one."""
    return array.device if is_on_device(array) else nullcontext()


def free_bytes() -> int:
    """What can still be allocated. Blocks that CuPy's pool holds unused count as free."""
    cupy = array_module()
    pool = cupy.get_default_memory_pool()
    free = cupy.cuda.runtime.memGetInfo()[0] + pool.free_bytes()
    return int(min(free, pool.get_limit() - pool.used_bytes()) if pool.get_limit() else free)


def peak_bytes_of(work: Callable[[], object]) -> int:
    """How far the pool grew during `work`. It keeps what is freed, so this is the high-water mark."""
    pool = array_module().get_default_memory_pool()
    pool.free_all_blocks()
    before = pool.total_bytes()
    work()
    return int(pool.total_bytes() - before)


def adopt(values: Any) -> DeviceArray:
    """Another library's device array as a contiguous CuPy array, sharing its memory where it can."""
    require_gpu()
    cupy = array_module()
    array = cupy.asarray(values) if hasattr(values, "__cuda_array_interface__") else cupy.from_dlpack(values)
    return cupy.ascontiguousarray(array) if array.ndim == 1 else array


def upload(array: AnyArray) -> DeviceArray:
    return array if is_on_device(array) else array_module().asarray(array)


def synchronize() -> None:
    array_module().cuda.get_current_stream().synchronize()


def time_on_device(work: Callable[[], Any]) -> tuple[Any, float]:
    """The result of `work` and its seconds between two device events."""
    cuda = array_module().cuda
    start, end = cuda.Event(), cuda.Event()
    start.record()
    result = work()
    end.record()
    end.synchronize()
    return result, cuda.get_elapsed_time(start, end) / 1000


@cache
def _compiled(cupy: Any, device: int, module: str) -> tuple[dict[str, Any], int]:
    names = sources.KERNELS[module]
    try:
        raw = cupy.RawModule(code=sources.source_of(module), options=sources.OPTIONS, name_expressions=names)
        kernels = {name: raw.get_function(name) for name in names}
    except MemoryError:
        raise
    except Exception as error:
        raise DeviceError(f"the CUDA kernels do not compile ({_first_line(error)}); {_INSTALL}") from error
    return kernels, cupy.cuda.runtime.getDeviceProperties(device)["multiProcessorCount"] * _BLOCKS_A_PROCESSOR


class Launcher:
    """The kernels of one source file on the current device, with counts of what the host asks of them."""

    def __init__(self, module: str) -> None:
        self.xp = array_module()
        with _compiling:
            self._kernels, self._most_blocks = _compiled(self.xp, current_device(), module)
        self.counters = {"launches": 0, "synchronisations": 0, "rounds": 0, "edges_scanned": 0}

    def launch(self, name: str, items: int, *arguments: Any, of: DeviceArray = None) -> None:
        """Run a kernel over at most `items` items; a template is instantiated for the type of `of`.

        CuPy checks no argument: a Python int arrives as 64 bits, so narrower ones must be NumPy scalars.
        """
        if of is not None:
            name = f"{name}<{sources.C_TYPES[of.dtype.name]}>"
        blocks = min(max(-(-items // BLOCK_THREADS), 1), self._most_blocks)
        self._kernels[name]((blocks,), (BLOCK_THREADS,), arguments)
        self.counters["launches"] += 1

    def fetch(self, array: DeviceArray) -> Array:
        self.counters["synchronisations"] += 1
        return array.get()

    def sample(self, array: DeviceArray, positions: Array) -> Array:
        return self.fetch(array[self.xp.asarray(positions)])

    def positions_of(self, flags: DeviceArray) -> DeviceArray:
        self.counters["synchronisations"] += 1  # the length of the result has to reach the host
        return self.xp.flatnonzero(flags)

    def fields_of(self, values: tuple[int, ...]) -> DeviceArray:
        return self.xp.asarray(np.array(values, np.int64))
