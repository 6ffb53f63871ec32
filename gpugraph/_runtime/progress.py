"""Reporting what long work is doing. Nothing is shown unless the command line has set a display."""

from collections.abc import Callable
from contextvars import ContextVar
from typing import TypeAlias

# Called with what is being done, then the amount done and the amount in all, where those are known, and their unit.
Display: TypeAlias = Callable[[str, int | None, int | None, str], None]
display: ContextVar[Display | None] = ContextVar("gpugraph_display", default=None)


def report(activity: str, done: int | None = None, total: int | None = None, unit: str = "bytes") -> None:
    if (show := display.get()) is not None:
        show(activity, done, total, unit)
