"""A model of how a job would scale on many cores, which can be taken on few.

The job is asked to use `CORES` threads, and the pool's tasks run in line, each with its CPU time taken. Time outside
the tasks is serial, and so is the time in which a task holds the GIL. A stage takes at least as long as its longest
task. It knows nothing of memory bandwidth or of contention, so its speed-up is an upper bound.
"""

import ctypes
import re
import signal
import sys
import time
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import Any
from unittest.mock import patch

import numba
import numpy as np
from numba.extending import intrinsic

from gpugraph._runtime import threads

CORES = 32
_SAMPLE_SECONDS = 200e-6
# Tasks that claim small blocks from one counter until none is left.
# In line the first takes them all, but threads would share them evenly.
_SHARING_TASKS = ("_scan_taken",)

# Whether a task is running, and how many samples found a task without the GIL and with it.
_IN_TASK, _FREE, _HELD = range(3)
_samples = np.zeros(3, np.int64)
_SAMPLES_ADDRESS = _samples.ctypes.data
_holds_gil = ctypes.CFUNCTYPE(ctypes.c_int)(("PyGILState_Check", ctypes.pythonapi))


@intrinsic
def _as_pointer(_context: Any, address: Any) -> Any:
    signature = numba.types.voidptr(address)
    return signature, lambda _c, builder, _s, values: builder.inttoptr(values[0], numba.core.cgutils.voidptr_t)


@numba.cfunc("void(intc)")
def _take_sample(_signal: int) -> None:
    """A native signal handler. One in Python would run only once the GIL was held."""
    samples = numba.carray(_as_pointer(_SAMPLES_ADDRESS), 3, np.int64)
    samples[_HELD if _holds_gil() else _FREE] += samples[_IN_TASK]


@contextmanager
def _sampling_the_gil() -> Iterator[None]:
    ctypes.CDLL(None).signal(signal.SIGALRM, ctypes.c_void_p(_take_sample.address))
    _samples[:] = 0
    signal.setitimer(signal.ITIMER_REAL, _SAMPLE_SECONDS, _SAMPLE_SECONDS)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)


@dataclass
class _Stage:
    width: int  # the threads that it can use
    shares_evenly: bool = False
    tasks: list[float] = field(default_factory=list)

    @property
    def least_seconds(self) -> float:
        return max([sum(self.tasks) / self.width, *([] if self.shares_evenly else self.tasks)])


@dataclass
class Profile:
    """CPU seconds."""

    total: float = 0.0
    gil_share: float = 0.0  # of the time in tasks
    stages: list[_Stage] = field(default_factory=list)
    outside: Counter[str] = field(default_factory=Counter)  # by the stage that came next

    @property
    def serial(self) -> float:
        return self.outside.total() + self.gil_share * (self.total - self.outside.total())

    @property
    def least_seconds(self) -> float:
        return self.serial + (1 - self.gil_share) * sum(stage.least_seconds for stage in self.stages)


def _name_of(function: Callable[..., Any]) -> str:
    """Without the fingerprint that a compiled function's name ends in."""
    return re.sub(r"\.<locals>|_[0-9a-f]{8}$", "", getattr(function, "__qualname__", "a task"))


class _Recorder:
    """Stand-ins for the functions of `threads`."""

    def __init__(self) -> None:
        self.profile = Profile()
        self._stage: _Stage | None = None
        self._background = self._open(CORES)
        self._last = time.process_time()

    def _lap(self) -> float:
        last, self._last = self._last, time.process_time()
        self.profile.total += self._last - last
        return self._last - last

    def _open(self, width: int) -> _Stage:
        self.profile.stages.append(_Stage(max(min(width, CORES), 1)))
        return self.profile.stages[-1]

    def end_serial_part(self, name: str) -> None:
        self.profile.outside[name] += self._lap()  # type: ignore[assignment]

    def _call(self, stage: _Stage, function: Callable[..., Any], *arguments: object) -> Any:
        if self._stage or stage.width == 1:
            return function(*arguments)
        self.end_serial_part(_name_of(function))
        self._stage, _samples[_IN_TASK] = stage, 1
        try:
            return function(*arguments)
        finally:
            self._stage, _samples[_IN_TASK] = None, 0
            stage.tasks.append(self._lap())

    def run_tasks(
        self, function: Callable[..., Any], tasks: Sequence[tuple[object, ...]], *shared: object
    ) -> list[Any]:
        stage = self._open(len(tasks))
        stage.shares_evenly = _name_of(function) in _SHARING_TASKS
        return [self._call(stage, function, *task, *shared) for task in tasks]

    def map_ahead(self, function: Callable[..., Any], items: Iterable[object], threads: int) -> Iterator[Any]:
        stage = self._open(threads)
        return (self._call(stage, function, item) for item in items)

    def run_in_background(self, function: Callable[..., Any], *arguments: object) -> None:
        self._call(self._background, function, *arguments)

    def drain(self, waiting: deque[Any]) -> Iterator[Any]:
        """In line, the first task would empty the queue that all are meant to share. So each item counts as a task."""
        while waiting:
            if self._stage:
                self._stage.tasks.append(self._lap())
            yield waiting.popleft()


def profile(job: Callable[[], object]) -> Profile:
    """Run the job once. It should have run before, so that its modules are imported and its code is loaded."""
    modules = [module for name, module in sys.modules.items() if name.startswith("gpugraph.")]
    recorder = _Recorder()
    with ExitStack() as stack:
        for name in ("run_tasks", "map_ahead", "drain"):
            original = getattr(threads, name)
            for module in modules:
                if vars(module).get(name) is original and (module, name) != (threads, "drain"):
                    stack.enter_context(patch.object(module, name, getattr(recorder, name)))
        stack.enter_context(patch.object(threads.BackgroundTasks, "run", recorder.run_in_background))
        stack.enter_context(threads.use_threads(CORES))
        stack.enter_context(_sampling_the_gil())
        job()
        recorder.end_serial_part("the end")
    recorder.profile.gil_share = _samples[_HELD] / max(_samples[_HELD] + _samples[_FREE], 1)
    return recorder.profile
