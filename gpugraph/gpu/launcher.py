"""Compiling the kernels of a source file, and launching them."""

import threading
from functools import cache
from typing import Any

import numpy as np

from gpugraph._core.arrays import Array, DeviceArray
from gpugraph.errors import BrokenKernelsError
from gpugraph.gpu import runtime, sources
from gpugraph.gpu.transfer import to_host, upload

BLOCK_THREADS = 256
_BLOCKS_PER_PROCESSOR = 8  # enough to fill one; grid-stride loops do the rest
_compiling = threading.Lock()


@cache
def _compiled(device: int, module: str) -> tuple[dict[str, Any], int]:
    cupy, names = runtime.array_module(), sources.KERNELS[module]
    try:
        raw = cupy.RawModule(code=sources.source_of(module), options=sources.OPTIONS, name_expressions=names)
        kernels = {name: raw.get_function(name) for name in names}
    except Exception as error:
        if isinstance(error, MemoryError) or runtime.cuda_status(error) is not None:
            raise  # the device's doing, which may pass
        cause = runtime.first_line(error)
        raise BrokenKernelsError(f"the CUDA kernels do not compile ({cause}); {runtime.install_advice()}") from error
    return kernels, cupy.cuda.runtime.getDeviceProperties(device)["multiProcessorCount"] * _BLOCKS_PER_PROCESSOR


class Launcher:
    """The kernels of one source file on the current device, with counts of what the host asks of them."""

    def __init__(self, module: str) -> None:
        self.xp = runtime.array_module()
        with _compiling:
            self._kernels, self._max_blocks = _compiled(runtime.current_device(), module)
        self.counters = {"launches": 0, "synchronisations": 0, "rounds": 0, "edges_scanned": 0}

    def blocks_for(self, items: int) -> int:
        return min(max(-(-items // BLOCK_THREADS), 1), self._max_blocks)

    def launch(self, name: str, items: int, *arguments: object, of: np.dtype | None = None) -> None:
        """Run a kernel over at most `items` items; a template is instantiated for the type `of`.

        CuPy checks no argument: a Python int arrives as 64 bits, so narrower ones must be NumPy scalars.
        None is a null pointer.
        """
        if of is not None:
            name = f"{name}<{sources.C_TYPES[of.name]}>"
        self._kernels[name]((self.blocks_for(items),), (BLOCK_THREADS,), arguments)
        self.counters["launches"] += 1

    def fetch(self, array: DeviceArray) -> Array:
        self.counters["synchronisations"] += 1
        return to_host(array)

    def sample(self, array: DeviceArray, positions: Array) -> Array:
        return self.fetch(array[upload(positions)])

    def positions_of(self, flags: DeviceArray) -> DeviceArray:
        self.counters["synchronisations"] += 1  # the length of the result has to reach the host
        return self.xp.flatnonzero(flags)

    def fields_of(self, values: tuple[int, ...]) -> DeviceArray:
        return upload(np.array(values, np.int64))
