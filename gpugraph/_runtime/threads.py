"""How many threads to use, and running functions that release the GIL on them."""

import math
import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from itertools import product
from numbers import Integral
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from gpugraph._core.arrays import Array
from gpugraph._runtime import cgroups
from gpugraph._runtime.progress import report
from gpugraph.errors import InputError, keeping_interrupts

T = TypeVar("T")
R = TypeVar("R")

MAX_THREADS = 256
MIN_SPAN = 1 << 15  # below this, waking a thread costs more than it saves
MAX_SPAN = 1 << 22  # keeps each call short, so that Ctrl-C is seen promptly
_CACHED_ITEMS = 1 << 18  # few enough that a second pass over them finds them in cache

_requested: ContextVar[int | None] = ContextVar("gpugraph_threads", default=None)


@contextmanager
def use_threads(count: int | None) -> Iterator[None]:
    """Set the CPU threads for the calls that this thread makes in a `with` block.

    Parameters
    ----------
    count
        None restores the default: the CPUs that affinity and the quota of a container or a job allow.

    Returns
    -------
    context manager

    Raises
    ------
    InputError
        If the count is not a whole number of at least 1.

    Examples
    --------
    >>> with gg.use_threads(1):
    ...     gg.connected_components(([0], [1])).count
    1
    """
    if count is not None and (not isinstance(count, Integral) or count < 1):
        raise InputError(f"the number of threads must be a whole number of at least 1, not {count!r}")
    token = _requested.set(count)
    try:
        yield
    finally:
        _requested.reset(token)


@cache
def _cpu_quota() -> int:
    return cgroups.cpu_quota() or MAX_THREADS


def thread_count() -> int:
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(_requested.get() or min(allowed, _cpu_quota()), MAX_THREADS)


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(MAX_THREADS, thread_name_prefix="gpugraph")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


def _start(function: Callable[..., R], *arguments: object) -> Future[R]:
    with keeping_interrupts():
        return _pool().submit(function, *arguments)


def _result_of(future: Future[R]) -> R:
    with keeping_interrupts():
        return future.result()


def even_spans(count: int, parts: int, start: int = 0) -> list[tuple[int, int]]:
    """Split `count` items from `start` into that many ranges."""
    return [(start + count * part // parts, start + count * (part + 1) // parts) for part in range(parts)]


def spans(count: int, start: int = 0) -> list[tuple[int, int]]:
    """Split `count` items from `start` into ranges: a few for each thread, to even out their loads."""
    threads = thread_count() if count > MIN_SPAN else 1
    parts = min(1 if threads == 1 else 4 * threads, count // MIN_SPAN)
    return even_spans(count, max(parts, math.ceil(count / MAX_SPAN), 1), start)


def drain(waiting: deque[T]) -> Iterator[T]:
    """Take items from a queue that other threads are draining too."""
    while True:
        try:
            item = waiting.popleft()
        except IndexError:
            return
        yield item


class PerThread(NamedTuple):
    """Among the shared arguments of tasks, it stands for a buffer that each thread makes for itself."""

    make: Callable[[], Any]

    def kept(self) -> "PerThread":
        """For many short stages: a thread makes its buffer only the first time."""
        held = threading.local()

        def make_once() -> Any:
            if not hasattr(held, "buffer"):
                held.buffer = self.make()
            return held.buffer

        return PerThread(make_once)


def _for_this_thread(shared: Sequence[object]) -> list[object]:
    return [each.make() if type(each) is PerThread else each for each in shared]


def _share_work(work: Callable[[], None], threads: int, abandon: Callable[[], None]) -> None:
    """Run it on this thread and on helpers. After an error or Ctrl-C, `abandon` lets the helpers finish soon."""
    helpers: list[Future[None]] = []
    try:
        helpers.extend(_start(work) for _ in range(threads - 1))
        work()
    finally:
        abandon()
        for helper in helpers:
            if not helper.cancel():
                _result_of(helper)


def threads_for(items: int) -> int:
    """How many threads a stage over that many items is worth.

    The caller wakes them one by one, each in the time of a few thousand items. The sum of that and of each thread's
    share is least at the square root.
    """
    return min(thread_count(), max(math.isqrt(4 * items // MIN_SPAN), 2))


def _run_stage(stage: Callable[..., Any], tasks: Sequence[Any], shared: Sequence[object], cost: float) -> list[Any]:
    table, counter = np.array([(*task, 0)[:3] for task in tasks], np.int64).reshape(-1, 3), np.zeros(1, np.int64)
    if len(tasks) == 1:  # as for any small graph, where the rest would take longer than the work
        stage(table, counter, 1, *_for_this_thread(shared))
        return [table.item(2)]
    caller = threading.get_ident()

    def work() -> None:
        # Only the caller sees Ctrl-C, so only it comes back between spans.
        most_items = math.ceil(MAX_SPAN / cost) if threading.get_ident() == caller else sys.maxsize
        arguments = _for_this_thread(shared) if counter[0] < len(table) else None
        while arguments is not None and stage(table, counter, most_items, *arguments):
            pass

    items = int(cost * sum(task[1] - task[0] for task in tasks))
    _share_work(work, min(threads_for(items), len(tasks)), lambda: counter.fill(len(table)))
    return list(table[:, 2].tolist())


def run_tasks(
    function: Callable[..., R], tasks: Sequence[tuple[object, ...]], *shared: object, cost: float = 1
) -> list[R]:
    """Call `function(*task, *shared)` for each task, on this thread and helpers. Results keep the tasks' order.

    For a `stage`, `cost` is the work of one item of a span, where that of an edge is 1.
    """
    if getattr(function, "claims_spans", False):
        return _run_stage(function, tasks, shared, cost)
    if len(tasks) == 1:
        return [function(*tasks[0], *_for_this_thread(shared))]
    results: list[Any] = [None] * len(tasks)
    waiting = deque(enumerate(tasks))

    def work() -> None:
        arguments = _for_this_thread(shared) if waiting else []
        for index, task in drain(waiting):
            results[index] = function(*task, *arguments)

    _share_work(work, min(thread_count(), len(tasks)), waiting.clear)
    return results


def run_with_progress(
    activity: str, unit: str, function: Callable[..., R], parts: Sequence[tuple[int, int]], *shared: object
) -> list[R]:
    """As `run_tasks`, for spans that ascend from 0 and take long. The calling thread reports where it has got to."""

    def run(start: int, stop: int, *arguments: object) -> R:
        report(activity, start, parts[-1][1], unit)
        return function(start, stop, *arguments)

    return run_tasks(run, parts, *shared)


def run_spans(function: Callable[..., R], count: int, *shared: object) -> list[R]:
    """Call `function(start, stop, *shared)` over ranges that cover `count` items."""
    return run_tasks(function, spans(count), *shared)


def map_ahead(function: Callable[[T], R], items: Iterable[T], threads: int) -> Iterator[R]:
    """Like `map`, with calls running on that many helpers while this thread produces the next item."""
    if threads <= 1:
        yield from map(function, items)
        return
    running: deque[Future[R]] = deque()
    try:
        for item in items:
            running.append(_start(function, item))
            while running and (len(running) > threads or running[0].done()):
                yield _result_of(running.popleft())
        while running:
            yield _result_of(running.popleft())
    finally:
        for future in running:
            future.cancel()


class BackgroundTasks:
    """Calls whose results nobody needs. They run on helpers, a few at a time, if there is more than one thread."""

    def __init__(self) -> None:
        self._threads = thread_count()
        self._running: deque[Future[object]] = deque()

    def run(self, function: Callable[..., object], *arguments: object) -> None:
        if self._threads == 1:
            function(*arguments)
            return
        self._running.append(_start(function, *arguments))
        self.wait(leave=self._threads)

    def wait(self, leave: int = 0) -> None:
        while len(self._running) > leave:
            _result_of(self._running.popleft())


def copy_on_threads(target: Array, source: Array) -> None:
    """`target[:] = source`."""
    run_spans(lambda start, stop: np.copyto(target[start:stop], source[start:stop], "unsafe"), len(source))


def copied_on_threads(source: Array) -> Array:
    copy_on_threads(copy := np.empty(len(source), source.dtype), source)
    return copy


def filled(count: int, value: float, dtype: DTypeLike) -> Array:
    """`np.full`. Most of its time goes on first touching the pages, which threads can share."""
    array = np.empty(count, dtype)
    run_spans(lambda start, stop: array[start:stop].fill(value), count)
    return array


def first_difference(ours: Array, theirs: Array) -> int | None:
    """The first position at which two arrays of one length differ."""

    def search(start: int, stop: int) -> int | None:
        differs = ours[start:stop] != theirs[start:stop]
        return start + int(differs.argmax()) if differs.any() else None

    return next((found for found in run_spans(search, len(ours)) if found is not None), None)


def take_on_threads(values: Array, positions: Array) -> Array:
    """`values[positions]`, for one-dimensional integer positions."""
    taken = np.empty(len(positions), values.dtype)
    run_spans(lambda start, stop: np.copyto(taken[start:stop], values.take(positions[start:stop])), len(positions))
    return taken


def count_on_threads(columns: list[Array], size: int) -> Array:
    """`np.bincount` of all the columns. Each thread needs a table of its own, so only long columns are shared."""
    parts = min(thread_count(), len(columns[0]) // max(size, MIN_SPAN)) or 1

    def count(start: int, stop: int) -> Array:
        counts, step = np.zeros(size, np.int64), max(size, MAX_SPAN)
        for column, at in product(columns, range(start, stop, step)):
            counts += np.bincount(column[at : min(at + step, stop)], minlength=size)
        return counts

    return sum(run_tasks(count, even_spans(len(columns[0]), parts)), np.zeros(size, np.int64))


def value_range(*columns: Array) -> tuple[int, int]:
    """The least and greatest integer in the columns, of which at least one is not empty."""

    def measure(start: int, stop: int, column: Array) -> list[int]:
        pieces = (column[at : min(at + _CACHED_ITEMS, stop)] for at in range(start, stop, _CACHED_ITEMS))
        return [int(extreme) for piece in pieces for extreme in (piece.min(), piece.max())]

    tasks = [(*span, column) for column in columns for span in spans(len(column))]
    extremes = [extreme for found in run_tasks(measure, tasks) for extreme in found]
    return min(extremes), max(extremes)


def run_stoppable(function: Callable[..., R], *arguments: object) -> R:
    """Run one long compiled loop so that Ctrl-C ends it. Its last argument is a flag that it must poll."""
    stop = np.zeros(1, np.int32)
    if threading.current_thread() is not threading.main_thread():
        return function(*arguments, stop)
    try:
        return _result_of(_start(function, *arguments, stop))
    finally:
        stop[0] = 1


class Scratch(Generic[T]):
    """Buffers that calls borrow. There are as many as are in use at once, whichever threads the calls land on."""

    def __init__(self, make: Callable[[], T]) -> None:
        self._make, self._free = make, deque[T]()

    @contextmanager
    def borrowed(self) -> Iterator[T]:
        buffer = next(drain(self._free), None)
        buffer = self._make() if buffer is None else buffer
        try:
            yield buffer
        finally:
            self._free.append(buffer)
