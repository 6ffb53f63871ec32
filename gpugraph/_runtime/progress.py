"""Reporting what long work is doing. Nothing is shown unless the command line has set a display.

Work that may take very long runs within a `forecast`, which measures its pace and then says what to expect.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeAlias

from gpugraph.errors import Advice, Message, counted, notify

# Called with what is being done, then the amount done and the amount in all, where those are known, and their unit.
Display: TypeAlias = Callable[[str, int | None, int | None, str], None]
display: ContextVar[Display | None] = ContextVar("gpugraph_display", default=None)


WITHOUT_CHECK = Message("leaving out ", Advice("`verify()`", "verify"), " spares it")
PACE_SECONDS = 3.0  # over which the pace is measured
LONG_SECONDS = 30.0  # from which the rest of the work is worth a notice


def _roughly(seconds: float) -> str:
    for unit, size in ("year", 365 * 86400), ("day", 86400), ("hour", 3600), ("minute", 60):
        if seconds >= 2 * size:
            return counted(round(seconds / size), unit)
    return counted(round(seconds), "second")


class _Forecast:
    def __init__(self, work: str, advice: str) -> None:
        self._work, self._advice, self._is_said = work, advice, False
        self._step: tuple[str, int] | None = None
        self._since, self._done_by_then = 0.0, 0

    def note(self, activity: str, done: int, total: int) -> None:
        """The first part of a step is not timed, since it may include compiling."""
        now = time.monotonic()
        if self._step == (activity, total) and 0 < self._done_by_then <= done:
            if self._is_said or now - self._since < PACE_SECONDS:
                return
            left = (now - self._since) * (total - done) / max(done - self._done_by_then, 1)
            if left >= LONG_SECONDS:
                self._is_said = True
                advice = "; " + self._advice if self._advice else ""
                notify(f"at this pace, {self._work} may take another {_roughly(left)}" + advice)
        self._step, self._since, self._done_by_then = (activity, total), now, done


_forecast: ContextVar[_Forecast | None] = ContextVar("gpugraph_forecast", default=None)


def report(activity: str, done: int | None = None, total: int | None = None, unit: str = "bytes") -> None:
    if (show := display.get()) is not None:
        show(activity, done, total, unit)
    if done is not None and total and (watcher := _forecast.get()):
        watcher.note(activity, done, total)


@contextmanager
def forecast(work: str, advice: str = "") -> Iterator[None]:
    """Give one notice if the block's reports show that it will take long. The advice names what bounds it."""
    token = _forecast.set(_Forecast(work, advice))
    try:
        yield
    finally:
        _forecast.reset(token)


@contextmanager
def muted() -> Iterator[None]:
    """Report nothing from inside the block, which is a part of something that reports for itself."""
    shown, watched = display.set(None), _forecast.set(None)
    try:
        yield
    finally:
        display.reset(shown)
        _forecast.reset(watched)


@contextmanager
def silently(step: str) -> Iterator[None]:
    """Report that step, and nothing from inside the block. Drawing progress would add to a time that is measured."""
    report(step)
    with muted():
        yield
