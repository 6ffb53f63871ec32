"""Reporting what long work is doing. Nothing is shown unless the command line has set a display."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeAlias

Stats: TypeAlias = dict[str, Any]

# Called with what is being done, then the bytes done and the bytes in all, where those are known.
Display: TypeAlias = Callable[[str, int | None, int | None], None]
display: ContextVar[Display | None] = ContextVar("gpugraph_display", default=None)


def report(activity: str, done: int | None = None, total: int | None = None) -> None:
    if (show := display.get()) is not None:
        show(activity, done, total)


@contextmanager
def phase(stats: Stats, name: str) -> Iterator[None]:
    """Add the time spent in the block to `stats["seconds"][name]`."""
    report(name)
    start = time.perf_counter()
    try:
        yield
    finally:
        seconds = stats.setdefault("seconds", {})
        seconds[name] = seconds.get(name, 0.0) + time.perf_counter() - start
