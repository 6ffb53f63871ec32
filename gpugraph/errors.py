"""The errors and the warning that a user's input can cause.

A message that advises an option is put together with `advise`, so that the command line can show the option as a flag.
"""

import importlib
import sys
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Integral
from types import FrameType, ModuleType
from typing import Any, NamedTuple, Self, TypeGuard


class Advice(NamedTuple):
    """Something that a user can type."""

    in_python: str
    name: str  # of the option, or empty for a value that is typed by itself
    value: Any = True  # which also stands for an option that is only named


class Message(str):
    """It reads as Python's text, and keeps its advice as data. Extend it with +, since an f-string drops the data."""

    parts: tuple[str | Advice, ...]

    def __new__(cls, *parts: str | Advice) -> Self:
        message = super().__new__(cls, "".join(each.in_python if isinstance(each, Advice) else each for each in parts))
        message.parts = tuple(part for each in parts for part in getattr(each, "parts", [each]))
        return message

    def __add__(self, other: str) -> "Message":
        return Message(self, other)

    def __radd__(self, other: str) -> "Message":
        return Message(other, self)

    def __str__(self) -> "Message":  # so that `str` of an error or a warning has the data too
        return self


def joined(separator: str, texts: Iterable[str]) -> Message:
    return Message(*[part for text in texts for part in (separator, text)][1:])


def advise(*names: str, **values: Any) -> Message:
    """Options by name alone, or with the values that they should have together."""
    named = [Message(Advice(f"`{name}`", name)) for name in names]
    stated = [Message(Advice(f"`{name}={value!r}`", name, value)) for name, value in values.items()]
    return joined(" and ", named) + joined(" ", stated)


class GraphError(Exception):
    """Base of every error that a user can cause."""


class InputError(GraphError, ValueError):
    """An argument, an array or the content of a file is wrong."""


class FileError(GraphError, OSError):
    """A file cannot be read, written or downloaded."""


class MissingFileError(FileError, FileNotFoundError):
    """A file does not exist."""


class DistanceOverflowError(InputError, OverflowError):
    """A shortest distance does not fit its type."""


class MemoryLimitError(GraphError, MemoryError):
    """The graph does not fit the memory of the host, or the budget given."""


class DeviceError(GraphError, RuntimeError):
    """The GPU was asked for and cannot do the work."""


class NoGpuError(DeviceError):
    """The machine has no GPU, as opposed to one that cannot be used."""


class BrokenKernelsError(DeviceError):
    """The kernels do not compile, or give wrong answers. Unlike a lack of memory, this will not pass."""


class MissingPackageError(GraphError, ImportError):
    """A feature needs an optional package, or a newer version of one."""


class VerificationError(GraphError, RuntimeError):
    """Two methods that must agree gave different answers."""


class NoSeparatorError(GraphError, RuntimeError):
    """No balanced cycle was found."""


class GraphWarning(UserWarning):
    """A notice: something was left out, converted or run elsewhere than expected."""


_collector: ContextVar[list[str] | None] = ContextVar("gpugraph_notices", default=None)


def _levels_to_caller() -> int:
    """How far up from `notify` the first frame is that is neither ours nor one that only passes a call on."""
    frame: FrameType | None = sys._getframe(1)
    levels = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in ("gpugraph", "contextlib", "functools"):
        frame, levels = frame.f_back, levels + 1
    return levels


def notify(message: str) -> None:
    if (notices := _collector.get()) is not None:
        notices.append(message)
    else:
        warnings.warn(message, GraphWarning, stacklevel=_levels_to_caller())


@contextmanager
def collected_notices() -> Iterator[list[str]]:
    """Hold this thread's notices in a list, to be passed on from elsewhere."""
    notices: list[str] = []
    token = _collector.set(notices)
    try:
        yield notices
    finally:
        _collector.reset(token)


@contextmanager
def keeping_interrupts() -> Iterator[None]:
    """Ctrl-C at the wrong moment makes Python's locks raise RuntimeError in its place. This block raises it again."""
    try:
        yield
    except RuntimeError as error:
        cause: BaseException | None = error
        while isinstance(cause, RuntimeError):
            cause = cause.__cause__ or cause.__context__
        if isinstance(cause, KeyboardInterrupt):
            raise KeyboardInterrupt from None
        raise


@contextmanager
def naming_the_file(name: str) -> Iterator[None]:
    """Whatever fails in reading it becomes an `InputError` with its name, unless the error is ours and has that."""
    try:
        yield
    except (ValueError, EOFError, OSError) as error:
        if isinstance(error, GraphError) and name in str(error):
            raise
        raise InputError(f"{name}: " + str(error)) from None


def counted(count: int, noun: str) -> str:
    """As in "1 edge", "2,000 edges" and "3 vertices"."""
    plural = noun.removesuffix("ex") + "ices" if noun.endswith("vertex") else noun + "s"
    return f"{count:,} {noun if count == 1 else plural}"


def is_integral(value: object) -> TypeGuard[Integral]:
    """Whether an argument is an integer, Python's or NumPy's. True and False do not count."""
    return isinstance(value, Integral) and not isinstance(value, bool)


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"unknown {name} {value!r}: choose from {', '.join(choices)}")


def import_optional(module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingPackageError(
            f"this needs {module} ({error}): install gpugraph with its '{extra}' extra, "
            f"by running pip install '.[{extra}]' in your clone of gpugraph"
        ) from error
