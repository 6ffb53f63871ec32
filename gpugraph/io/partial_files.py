"""The hidden file in which a target is written until it is whole, and removing those that killed runs have left.

A writer holds a lock on its file, which the system releases however the process ends. On some network file systems a
lock is seen only on its own machine, so the name says which machine that is.
"""

import os
import platform
import stat
import time
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO

with suppress(ImportError):  # Windows has none, so nothing is removed there
    import fcntl

PATTERN = ".gpugraph-*.partial"
_FOREIGN_SECONDS = 24 * 3600  # without a change, after which another machine's file counts as left
_SECONDS_TO_LOCK = 10  # an empty file may be so new that its writer has not locked it yet
_SWEEP_SHARE = 0.01  # of the time, for a program that writes many files to a large folder

_next_sweep: dict[Path, float] = {}


def _own_prefix() -> str:
    return f".gpugraph-{zlib.crc32(platform.node().encode()):08x}-"


def new_name(folder: Path) -> Path:
    return folder / f"{_own_prefix()}{os.urandom(6).hex()}.partial"


def _lock(file: IO[bytes]) -> bool:
    """False if another holds it, or if there are no locks here."""
    if os.name == "posix":
        with suppress(OSError):
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return True
    return False


@contextmanager
def in_use(file: IO[bytes]) -> Iterator[None]:
    """The lock lasts for the block, even if the file is closed sooner."""
    with ExitStack() as stack:
        if _lock(file):
            stack.callback(os.close, os.dup(file.fileno()))
        yield


def _remove_if_abandoned(path: Path) -> None:
    status = path.lstat()
    age = time.time() - status.st_mtime
    if path.name.startswith(_own_prefix()):
        is_due = status.st_size > 0 or age > _SECONDS_TO_LOCK
    else:
        is_due = age > _FOREIGN_SECONDS
    if is_due and stat.S_ISREG(status.st_mode):
        with path.open("r+b") as file:
            if _lock(file):
                path.unlink()


def remove_abandoned(folder: Path) -> None:
    started = time.monotonic()
    if started < _next_sweep.get(folder, 0):
        return
    with suppress(OSError):
        for path in list(folder.glob(PATTERN)):
            with suppress(OSError):
                _remove_if_abandoned(path)
    _next_sweep[folder] = started + (time.monotonic() - started) / _SWEEP_SHARE
