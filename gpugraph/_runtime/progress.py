"""Reporting what long work is doing. Nothing is shown unless the command line has set a display."""

from collections.abc import Callable
from contextvars import ContextVar
from typing import TypeAlias

# Called with what is being done, then the bytes done and the bytes in all, where those are known.
Display: TypeAlias = Callable[[str, int | None, int | None], None]
display: ContextVar[Display | None] = ContextVar("gpugraph_display", default=None)


def report(activity: str, done: int | None = None, total: int | None = None) -> None:
    if (show := display.get()) is not None:
        show(activity, done, total)
