"""Reporting what long work is doing. Nothing is shown unless the command line has set a display."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeAlias

# Called with what is being done, then the amount done and the amount in all, where those are known, and their unit.
Display: TypeAlias = Callable[[str, int | None, int | None, str], None]
display: ContextVar[Display | None] = ContextVar("gpugraph_display", default=None)


def report(activity: str, done: int | None = None, total: int | None = None, unit: str = "bytes") -> None:
    if (show := display.get()) is not None:
        show(activity, done, total, unit)


@contextmanager
def silently(step: str) -> Iterator[None]:
    """Report that step, and nothing from inside the block. Drawing progress would add to a time that is measured."""
    report(step)
    token = display.set(None)
    try:
        yield
    finally:
        display.reset(token)
