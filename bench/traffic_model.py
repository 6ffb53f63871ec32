"""A model of the GPU's memory traffic, by kernel. It gives counts on the emulator, and never a time.

Every access of a kernel to global memory goes through a 6 MiB, 16-way cache of 32-byte sectors, which is the size of an
RTX 3080 Ti's L2. The sectors that are fetched or written back are counted. Threads run one after another, so the model
knows nothing of contention, latency or L1; the accesses that would bypass L1 are counted for that reason.
"""

import ctypes
import re
from collections import Counter, defaultdict
from collections.abc import Callable
from pathlib import Path

from gpugraph.gpu import launcher, sources
from tests.emulator import build, driver

SECTOR_BYTES = 32
CUPY_KERNELS = "CuPy's own"

_OUR_KERNELS = {name for module in sources.modules() for name in sources.entry_names(sources.source_of(module))}
_SUMMED = ("sectors", "volatile_loads", "atomics")


class Counts(ctypes.Structure):
    _fields_ = tuple((name, ctypes.c_uint64) for name in _SUMMED)


def _kernel_name(symbol: str) -> str:
    return re.sub(f"_({'|'.join(sources.C_TYPES.values())})$", "", symbol) if symbol in _OUR_KERNELS else CUPY_KERNELS


def traffic_of(work: Callable[[], object]) -> dict[str, Counter[str]]:
    """The counts and launches of each kernel, from an empty cache. The emulator must be installed.

    A sector that is written back is charged to the kernel that pushes it out.
    """
    driver.library()
    model = ctypes.CDLL(str(build.observer_library(Path(__file__).with_suffix(".cpp"))))
    counts, running = Counts.in_dll(model, "counts"), CUPY_KERNELS
    by_kernel: dict[str, Counter[str]] = defaultdict(Counter)

    def charge_running_kernel() -> None:
        for name in _SUMMED:
            by_kernel[running][name] += getattr(counts, name)
            setattr(counts, name, 0)

    @ctypes.CFUNCTYPE(None, ctypes.c_char_p)
    def on_launch(symbol: bytes) -> None:
        nonlocal running
        charge_running_kernel()
        running = _kernel_name(symbol.decode())
        by_kernel[running]["launches"] += 1

    model.start_model(on_launch)
    launcher.forget_kernels()  # their grids suit the GPU that they were loaded for
    try:
        work()
    finally:
        model.stop_model()
        launcher.forget_kernels()
    charge_running_kernel()
    return dict(by_kernel)
