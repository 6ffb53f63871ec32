"""CuPy's own pool, with every array poisoned and counted. A reused block would otherwise hold plausible old data."""

from dataclasses import dataclass

import cupy

from tests.emulator import driver


@dataclass
class Usage:
    allocations: int = 0
    peak_bytes: int = 0  # in arrays at one time, on one device


usage = Usage()


def allocate(size: int) -> cupy.cuda.MemoryPointer:
    pool = cupy.get_default_memory_pool()
    memory = pool.malloc(size)
    driver.library().cudaMemset(memory.ptr, driver.state().poison, size)
    usage.allocations += 1
    usage.peak_bytes = max(usage.peak_bytes, pool.used_bytes())
    return memory
