"""The one file that imports CuPy: reaching a GPU, making it current, and naming its failures."""

import importlib.util
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from importlib import metadata
from types import ModuleType
from typing import Any, TypeVar

from gpugraph._core.arrays import DeviceArray, HostOrDeviceArray, detached, gpu_index_of, is_on_device
from gpugraph.errors import DeviceError, GraphError, NoGpuError
from gpugraph.gpu import driver, extras

R = TypeVar("R")

OLDEST_CUPY = "14.1.1"  # as in pyproject.toml. An older one's sort can return wrong data when memory runs out
LONGEST_FOR_OLD_CUPY = 2**31 - 1  # beyond which its `cumsum` is wrong in silence
_CUPY_DISTRIBUTIONS = ("cupy", "cupy-cuda12x", "cupy-cuda13x")
_FORKED = (
    "CUDA did not start, as it cannot in a process that was forked after its parent used the GPU; "
    "start workers with multiprocessing's 'spawn' or 'forkserver' method"
)


def array_module() -> ModuleType:
    import cupy

    return cupy


def installed_cupy() -> dict[str, str]:
    """The version of each distribution of CuPy. They share one folder, so more than one is a broken set-up."""
    found = {name: next(iter(metadata.distributions(name=name)), None) for name in _CUPY_DISTRIBUTIONS}
    return {name: distribution.version for name, distribution in found.items() if distribution}


def is_outdated(cupy_version: str) -> bool:
    """Whether that version is older than `OLDEST_CUPY`."""
    found, oldest = ([int(number) for number in re.findall(r"\d+", each)[:3]] for each in (cupy_version, OLDEST_CUPY))
    return found < oldest


def check_length(edges: int) -> None:
    """Refuse a column of edges whose running totals, and so its masks and `nonzero`, an outdated CuPy gets wrong.

    No other array that CuPy sums up is that long: each has a cell for a vertex, or for 32 arcs.
    """
    if edges > LONGEST_FOR_OLD_CUPY and is_outdated(version := array_module().__version__):
        raise DeviceError(
            f"CuPy {version} can give wrong answers for more than {LONGEST_FOR_OLD_CUPY:,} edges on a GPU; "
            f"upgrade it to {OLDEST_CUPY} or later"
        )


def install_advice() -> str:
    machine = driver.query_driver()
    if not machine.gpus:
        return "the extras 'cuda12' and 'cuda13' bring CuPy and the CUDA headers"
    cuda = extras.cuda_for(machine.version // 1000, [gpu.capability for gpu in machine.gpus])
    if cuda is None:
        return f"update the NVIDIA driver, which offers CUDA {machine.version // 1000}; 12 is the least that works"
    install = f"install gpugraph with its 'cuda{cuda}' extra, which brings CuPy and the CUDA headers, "
    install += f"by running pip install '.[cuda{cuda}]' in your clone of gpugraph"
    installed = installed_cupy()
    if set(installed) - {f"cupy-cuda{cuda}x"}:
        return f"run pip uninstall {' '.join(installed)}, then {install}"
    return install


def first_line(error: BaseException) -> str:
    """Without the place in the source that a compiler names, so that one cause reads alike for every module."""
    text = re.sub(r"(?m)^\S+\.cu\(\d+\): ", "", str(error))
    lines = [line.strip() for line in text.splitlines() if any(map(str.isalpha, line))]
    return next((line for line in lines if "error" in line.lower()), lines[0] if lines else type(error).__name__)


def cuda_status(error: BaseException) -> int | None:
    """The code of an error from CUDA's driver or runtime."""
    return getattr(error, "status", None) if type(error).__name__ in ("CUDADriverError", "CUDARuntimeError") else None


def _unusable(cause: str) -> DeviceError:
    machine = driver.query_driver()
    if machine.status == driver.NOT_INITIALISED:
        return DeviceError(_FORKED)
    if not machine.gpus:
        return NoGpuError(f"no NVIDIA GPU or driver was found ({cause})")
    return DeviceError(f"a GPU is present, but {cause}; {install_advice()}")


def _check_index(index: int | None, count: int) -> None:
    if index is not None and index >= count:
        known = "only gpu:0" if count == 1 else f"gpu:0 to gpu:{count - 1}"
        raise DeviceError(f"there is no gpu:{index}: this process sees {known}")


def expect_gpu(index: int | None = None) -> None:
    """Those of `require_gpu`'s checks that can be made without importing CuPy."""
    if "cupy" in sys.modules:
        return require_gpu(index)
    if importlib.util.find_spec("cupy") is None:
        raise _unusable("CuPy is not installed")
    if not (gpus := driver.query_driver().gpus):
        raise _unusable("the driver does not load, or lists no device")
    _check_index(index, len(gpus))


def require_gpu(index: int | None = None) -> None:
    """Raise `NoGpuError` if there is no GPU, or `DeviceError` with the remedy if CuPy cannot use the one asked for."""
    if "cupy" not in sys.modules:
        expect_gpu(index)
    try:
        cuda = array_module().cuda
        _check_index(index, cuda.runtime.getDeviceCount())
        capability = _attribute(driver.CAPABILITY_MAJOR, index), _attribute(driver.CAPABILITY_MINOR, index)
        is_cuda_13 = cuda.runtime.runtimeGetVersion() >= 13000
    except DeviceError:
        raise
    except (ImportError, RuntimeError, OSError) as error:
        raise _unusable(f"CuPy says: {first_line(error)}") from error
    if is_cuda_13 and capability < extras.OLDEST_FOR_CUDA_13:
        raise _unusable("CUDA 13 cannot compile for its compute capability of {}.{}".format(*capability))


def is_out_of_memory(error: BaseException) -> bool:
    """CuPy's pool raises a kind of `MemoryError`, RMM a plain one, and CUDA itself an error with a code."""
    return (isinstance(error, MemoryError) and not isinstance(error, GraphError)) or cuda_status(
        error
    ) == driver.OUT_OF_MEMORY


def unless_out_of_memory(work: Callable[[], R]) -> R | None:
    """What `work` returns, or None. The error is dropped here, and with it the arrays that its frames hold."""
    try:
        return work()
    except Exception as error:
        if not is_out_of_memory(error):
            raise
    return None


@contextmanager
def device_errors() -> Iterator[None]:
    """Turn CuPy's failures into `DeviceError`."""
    try:
        yield
    except Exception as error:
        if is_out_of_memory(error):
            raise DeviceError(f"the GPU is out of memory ({first_line(error)}); free some, or use the CPU") from error
        if cuda_status(error) == driver.NOT_INITIALISED:
            raise DeviceError(_FORKED) from error
        if type(error).__module__.startswith("cupy"):
            raise DeviceError(f"the GPU failed ({first_line(error)}); 'gpugraph doctor' checks the set-up") from error
        raise


@contextmanager
def using_gpu(index: int | None = None) -> Iterator[None]:
    """A block in which that GPU, or else the current one, is current and its failures are `DeviceError`."""
    require_gpu(index)
    with device_errors(), array_module().cuda.Device(index):
        yield


def current_device() -> int:
    return int(array_module().cuda.runtime.getDevice())


def device_of(array: HostOrDeviceArray) -> AbstractContextManager[object]:
    """A block in which the GPU that holds the array, if one does, is the current one."""
    return array_module().cuda.Device(gpu_index_of(array)) if is_on_device(array) else nullcontext()


def _attribute(attribute: int, index: int | None = None) -> int:
    """Far quicker than asking for all the properties."""
    return int(array_module().cuda.runtime.deviceGetAttribute(attribute, current_device() if index is None else index))


def multiprocessors() -> int:
    return _attribute(driver.MULTIPROCESSORS)


def cache_bytes() -> int:
    """The size of the current GPU's last cache."""
    return _attribute(driver.CACHE_BYTES)


def resident_blocks(function: Any, threads: int) -> int:
    """How many blocks of a raw kernel the current GPU holds at once. Its registers and shared memory decide."""
    occupancy = array_module().cuda.driver.occupancyMaxActiveBlocksPerMultiprocessor
    return max(int(occupancy(function.kernel.ptr, threads, 0)), 1) * multiprocessors()


def is_hardware() -> bool:
    """Whether kernels run on a real GPU, so that their times mean something. An emulated one has no memory bus."""
    return bool(_attribute(driver.MEMORY_BUS_WIDTH))


def total_bytes() -> int:
    """The GPU's whole memory. What is free cannot be asked: an allocator's pool hides it, and others may take it."""
    return int(array_module().cuda.runtime.memGetInfo()[1])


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


def release_unused_memory() -> None:
    array_module().get_default_memory_pool().free_all_blocks()


def peak_bytes_of(work: Callable[[], object]) -> int | None:
    """How far CuPy's pool, which keeps what is freed, grew during `work`. None if another allocator is in use."""
    pool = array_module().get_default_memory_pool()
    release_unused_memory()
    before = pool.total_bytes()
    work()
    return int(pool.total_bytes() - before) or None


def _index_holding(values: Any) -> int | None:
    if not hasattr(values, "__cuda_array_interface__"):
        return int(values.__dlpack_device__()[1])
    pointer = values.__cuda_array_interface__["data"][0]
    return int(array_module().cuda.runtime.pointerGetAttributes(pointer).device) if pointer else None


def adopt(values: Any) -> DeviceArray:
    """Another library's device array as a contiguous CuPy array on the same GPU, sharing its memory where it can."""
    require_gpu()
    cupy, values = array_module(), detached(values)
    with cupy.cuda.Device(values.device.id if isinstance(values, cupy.ndarray) else _index_holding(values)):
        array = cupy.asarray(values) if hasattr(values, "__cuda_array_interface__") else cupy.from_dlpack(values)
        return cupy.ascontiguousarray(array) if array.ndim == 1 else array


def synchronize() -> None:
    array_module().cuda.get_current_stream().synchronize()


def time_on_device(work: Callable[[], R]) -> tuple[R, float]:
    """The result of `work` and its seconds between two device events."""
    cuda = array_module().cuda
    start, end = cuda.Event(), cuda.Event()
    start.record()
    result = work()
    end.record()
    end.synchronize()
    return result, cuda.get_elapsed_time(start, end) / 1000


def has_integer_tensor_cores() -> bool:
    """Whether the current GPU multiplies 8-bit matrices, as those from the compute capability 7.5 on do."""
    return int(array_module().cuda.Device().compute_capability) >= 75
