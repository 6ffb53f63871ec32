"""Results to standard output; notices and progress to standard error."""

import json
import logging
import math
import re
import sys
import threading
import warnings
from contextlib import ExitStack
from typing import Any, Self, TypeAlias

from gpugraph._runtime import progress
from gpugraph.cli.advice import with_flags
from gpugraph.errors import FileError, GraphWarning

Fields: TypeAlias = dict[str, Any]  # the keys of a JSON object, or labelled lines

_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_TICK_SECONDS = 0.25
_TICKS_BEFORE_SHOWING = 2  # quick jobs show nothing


def strict(value: object) -> object:
    """JSON has no infinity or NaN, so those become the strings "inf", "-inf" and "nan"."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: strict(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [each if type(each) is int else strict(each) for each in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def escaped(text: object) -> str:
    """Labels come from files, and their control characters could drive the terminal."""
    return _CONTROLS.sub(lambda found: found[0].encode("unicode_escape").decode(), str(text))


class _StatusLine:
    """Redrawn by its own thread, so that the clock runs during a long compiled call."""

    def __init__(self) -> None:
        self._state: tuple[str, int | None, int | None, str] = ("start", None, None, "")
        self._bar: Any = None
        self._shown: tuple[str, bool, int | None] | None = None
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._tick, daemon=True)
        self._thread.start()

    def __call__(self, activity: str, done: int | None, total: int | None, unit: str = "bytes") -> None:
        self._state = activity, done, total, unit

    def _tick(self) -> None:
        if self._done.wait(_TICK_SECONDS * (_TICKS_BEFORE_SHOWING - 1)):
            return
        from tqdm import tqdm

        while not self._done.wait(_TICK_SECONDS):
            activity, done, total, unit = self._state
            # A clock becomes a bar once the amount is known. Work that starts again gets a new bar, for a true rate.
            if (activity, done is None, total) != self._shown or (done or 0) < self._bar.n:
                self._clear()
                layout = "{desc}: {elapsed}" if done is None else None
                self._bar = tqdm(
                    desc=activity,
                    total=total,
                    initial=done or 0,
                    unit="B" if unit == "bytes" else f" {unit}",
                    unit_scale=True,
                    leave=False,
                    bar_format=layout,
                )
                self._shown = activity, done is None, total
            self._bar.n = done or 0
            self._bar.refresh()
        self._clear()

    def _clear(self) -> None:
        if self._bar is not None:
            self._bar.close()

    def stop(self) -> None:
        self._done.set()
        self._thread.join()


class Console(logging.Handler):
    def __init__(self, as_json: bool, quiet: bool, output_is_taken: bool = False) -> None:
        """If the rows of a result go to standard output, the summary goes to standard error."""
        super().__init__()
        self._summary = sys.stderr if output_is_taken else sys.stdout
        self.as_json, self.quiet = as_json, quiet
        self.notices: list[str] = []
        self._status: _StatusLine | None = None
        self._stack = ExitStack()

    def __enter__(self) -> Self:
        self._stack.enter_context(warnings.catch_warnings())
        warnings.simplefilter("always", GraphWarning)
        warnings.showwarning = self._on_warning
        logger = logging.getLogger("gpugraph")
        self._stack.callback(logger.setLevel, logger.level)
        self._stack.callback(logger.removeHandler, self)
        logger.setLevel(logging.INFO)
        logger.addHandler(self)
        if not self.quiet and sys.stderr.isatty():
            self._status = _StatusLine()
            self._stack.callback(progress.display.reset, progress.display.set(self._status))
        return self

    def __exit__(self, *error: object) -> None:
        self.end_progress()
        self._stack.close()

    def _on_warning(self, message: Warning | str, *origin: object, **more: object) -> None:
        if (notice := with_flags(str(message))) not in self.notices:
            self.notices.append(notice)
            self._say(f"note: {notice}")

    def emit(self, record: logging.LogRecord) -> None:
        self._say(record.getMessage())

    def _say(self, text: str) -> None:
        if not self.quiet:
            erase_line = "\r\x1b[K" if self._status else ""
            print(f"{erase_line}gpugraph: {escaped(text)}", file=sys.stderr, flush=True)

    def end_progress(self) -> None:
        if self._status:
            self._status.stop()

    def _print(self, text: str) -> None:
        try:
            print(text, file=self._summary, flush=True)
        except BrokenPipeError:
            raise
        except OSError as error:
            raise FileError(f"cannot write standard output: {error.strerror or error}") from error

    def show(self, record: Fields, text: str | Fields) -> None:
        """Print the record as JSON, or else the text, or its labelled lines."""
        self.end_progress()
        if self.as_json:
            self._print(json.dumps(strict(record | {"notices": self.notices}), allow_nan=False))
            return
        if self.quiet and self._summary is sys.stderr:
            return
        if isinstance(text, dict):
            width = max(map(len, text))
            text = "\n".join(escaped(f"{label:<{width}}  {value}") for label, value in text.items())
        encoding = self._summary.encoding or "utf-8"
        self._print(text.encode(encoding, "backslashreplace").decode(encoding))
