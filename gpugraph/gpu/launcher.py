"""Compiling the kernels of a source file, and launching them."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from gpugraph._core.arrays import INT32_MAX, Array, DeviceArray
from gpugraph.errors import BrokenKernelsError
from gpugraph.gpu import runtime, sources
from gpugraph.gpu.transfer import to_host, upload

BLOCK_THREADS = 256
_compiling = threading.Lock()


class _Kernel(NamedTuple):
    function: Any
    resident_blocks: int  # that the device holds at once. More would wait for those; grid-stride loops do the rest


class TimedLaunch(NamedTuple):
    kernel: str
    start: Any  # CUDA's events
    end: Any


_most_blocks: ContextVar[int] = ContextVar("gpugraph_most_blocks", default=INT32_MAX)
_timed: ContextVar[list[TimedLaunch] | None] = ContextVar("gpugraph_timed_launches", default=None)


@contextmanager
def small_grids(blocks: int) -> Iterator[None]:
    """A small input then takes the loops that only a huge one would on the whole device."""
    token = _most_blocks.set(blocks)
    try:
        yield
    finally:
        _most_blocks.reset(token)


def has_small_grids() -> bool:
    return _most_blocks.get() < INT32_MAX


@contextmanager
def timed_launches() -> Iterator[list[TimedLaunch]]:
    """Put each launch between two events. They add no synchronisation, and can be read once the device is done."""
    launches: list[TimedLaunch] = []
    token = _timed.set(launches)
    try:
        yield launches
    finally:
        _timed.reset(token)


@cache
def _compiled(device: int, module: str) -> dict[str, _Kernel]:
    cupy, source = runtime.array_module(), sources.source_of(module)
    try:
        raw = cupy.RawModule(code=source, options=sources.OPTIONS)
        raw.compile()
    except Exception as error:
        if isinstance(error, MemoryError) or runtime.cuda_status(error) is not None:
            raise  # the device's doing, which may pass
        cause = runtime.first_line(error)
        raise BrokenKernelsError(f"the CUDA kernels do not compile ({cause}); {runtime.install_advice()}") from error
    functions = {name: raw.get_function(name) for name in sources.entry_names(source)}
    return {name: _Kernel(each, runtime.resident_blocks(each, BLOCK_THREADS)) for name, each in functions.items()}


def forget_kernels() -> None:
    """They are loaded again when they are next needed."""
    _compiled.cache_clear()


class Launcher:
    """The kernels of some source files on the current device, with counts of what the host asks of them."""

    def __init__(self, *modules: str) -> None:
        self.xp = runtime.array_module()
        self._kernels: dict[str, _Kernel] = {}
        with _compiling:
            for module in modules:
                self._kernels |= _compiled(runtime.current_device(), module)
        self.counters = {"launches": 0, "synchronisations": 0, "rounds": 0, "edges_scanned": 0}

    def _kernel(self, name: str, of: np.dtype | None) -> _Kernel:
        return self._kernels[name if of is None else sources.entry_name(name, sources.C_TYPES[of.name])]

    def blocks_for(self, name: str, items: int, of: np.dtype | None = None) -> int:
        return min(max(-(-items // BLOCK_THREADS), 1), self._kernel(name, of).resident_blocks, _most_blocks.get())

    def launch(
        self, name: str, items: int, *arguments: object, of: np.dtype | None = None, blocks: int | None = None
    ) -> None:
        """Run a kernel over at most `items` items; a template is instantiated for the type `of`.

        CuPy checks no argument: a Python int arrives as 64 bits, so narrower ones must be NumPy scalars.
        None is a null pointer.
        """
        if (timed := _timed.get()) is not None:
            timed.append(TimedLaunch(name, self.xp.cuda.Event(), self.xp.cuda.Event()))
            timed[-1].start.record()
        self._kernel(name, of).function((blocks or self.blocks_for(name, items, of),), (BLOCK_THREADS,), arguments)
        if timed is not None:
            timed[-1].end.record()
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
