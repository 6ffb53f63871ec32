"""Opening a target. A file is replaced only once the new one is whole; a pipe or a device is written into."""

import os
import signal
import stat
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import IO, Any, TypeAlias

from gpugraph.errors import FileError, InputError, import_optional, notify
from gpugraph.io import partial_files

Target: TypeAlias = str | os.PathLike[str]

_STANDARD_OUTPUT = ("-", "/dev/stdout", "/dev/fd/1", "/proc/self/fd/1")
_ENDING_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
_inputs: ContextVar[set[tuple[int, int]] | None] = ContextVar("gpugraph_inputs", default=None)


def is_standard_output(path: Target | None) -> bool:
    return path is not None and os.fspath(path) in _STANDARD_OUTPUT


def is_stream(path: Target) -> bool:
    """Whether it is something to write into, and not a file to replace."""
    if is_standard_output(path) or os.fspath(path).startswith(("/dev/fd/", "/dev/stderr", "/proc/self/fd/")):
        return True
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


def check_target(path: Target) -> None:
    if is_stream(path):
        return
    if Path(path).is_dir():
        raise FileError(f"cannot write {path}: it is a folder")
    if not Path(path).resolve().parent.is_dir():
        raise FileError(f"cannot write {path}: its folder does not exist")
    # A rename would replace a read-only file without complaint. The mode is checked too, since root passes `access`.
    if Path(path).exists() and not (os.access(path, os.W_OK) and os.stat(path).st_mode & stat.S_IWUSR):
        raise FileError(f"cannot write {path}: it is read-only")


@dataclass(frozen=True)
class _Ending:
    """A signal's handler, which passes it on to the one before."""

    remove: Callable[[], None]
    earlier: Any

    def __call__(self, number: int, frame: object) -> None:
        self.remove()
        signal.signal(number, self.earlier)
        signal.raise_signal(number)


@contextmanager
def cleaned_up(remove: Callable[[], None]) -> Iterator[None]:
    """Also on the signals that end Python with no clean-up. A program that handles them itself is left to do so."""
    is_main = threading.current_thread() is threading.main_thread()
    handlers = {number: signal.getsignal(number) for number in _ENDING_SIGNALS if is_main}
    earlier = {number: each for number, each in handlers.items() if each == signal.SIG_DFL or isinstance(each, _Ending)}
    for number, handler in earlier.items():
        signal.signal(number, _Ending(remove, handler))
    try:
        yield
    finally:
        remove()
        for number, handler in earlier.items():
            signal.signal(number, handler)


@contextmanager
def keeping_inputs() -> Iterator[None]:
    """Within the block, a file that was read and is then written over is kept as a backup beside it."""
    token = _inputs.set(set())
    try:
        yield
    finally:
        _inputs.reset(token)


def note_input(file: IO[Any] | str) -> None:
    if (inputs := _inputs.get()) is not None:
        with suppress(OSError, ValueError):  # it may be no real file, or one that only a cluster's workers can see
            status = os.stat(file if isinstance(file, str) else file.fileno())
            inputs.add((status.st_dev, status.st_ino))


def _back_up_if_input(target: Path) -> None:
    """An earlier backup is never replaced, since it may be the only original."""
    status = target.stat()
    if (status.st_dev, status.st_ino) in (_inputs.get() or ()):
        names = (target.with_name(f"{target.name}.bak{number if number > 1 else ''}") for number in count(1))
        backup = next(name for name in names if not os.path.lexists(name))
        try:
            os.link(target, backup)
        except OSError:  # not every file system has links
            target.rename(backup)
        notify(f"{target.name} was both read and written, so the original is kept as {backup}")


def _copy_permissions(old: Path, new: Path) -> None:
    """The rights of the old file's group do not pass to another group."""
    status = old.stat()
    with suppress(OSError, AttributeError):  # only root can give a file away, and Windows has no such call
        os.chown(new, -1, status.st_gid)
        os.chown(new, status.st_uid, -1)
    has_same_group = new.stat().st_gid == status.st_gid
    new.chmod(stat.S_IMODE(status.st_mode) & ~(0 if has_same_group else stat.S_IRWXG))


@contextmanager
def _new_file(target: Path) -> Iterator[IO[bytes]]:
    partial_files.remove_abandoned(target.parent)
    partial = partial_files.new_name(target.parent)
    with cleaned_up(lambda: partial.unlink(missing_ok=True)), ExitStack() as until_renamed:
        # A file that replaces another is private until it gets that one's permissions.
        mode = 0o600 if target.exists() else 0o666
        with open(partial, "xb", opener=lambda path, flags: os.open(path, flags, mode)) as file:
            until_renamed.enter_context(partial_files.in_use(file))
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            _copy_permissions(target, partial)
            _back_up_if_input(target)
        partial.replace(target)


@contextmanager
def _standard_output() -> Iterator[IO[bytes]]:
    sys.stdout.flush()
    yield sys.stdout.buffer
    sys.stdout.buffer.flush()


@contextmanager
def replacing(path: Target) -> Iterator[IO[bytes]]:
    check_target(path)
    try:
        if is_standard_output(path):
            with _standard_output() as file:
                yield file
        else:
            with open(path, "ab") if is_stream(path) else _new_file(Path(path).resolve()) as file:
                yield file
    except OSError as error:
        if isinstance(error, FileError) or (isinstance(error, BrokenPipeError) and is_standard_output(path)):
            raise
        name = "standard output" if is_standard_output(path) else path
        raise FileError(f"cannot write {name}: {error.strerror or error}") from error


def check_plot(path: Target | None) -> None:
    """Before the work, not after it."""
    if path is not None:
        if not os.fspath(path).lower().endswith(".png"):
            raise InputError(f"the plot is a PNG picture, so its name must end in .png, unlike {path}")
        check_target(path)
        import_optional("matplotlib", "plot")
