"""Opening a file for output. The target is replaced only once the new file is whole."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from gpugraph.errors import FileError


def check_folder(path: str | os.PathLike[str]) -> None:
    if Path(path).is_dir() or not Path(path).resolve().parent.is_dir():
        raise FileError(
            f"cannot write {path}: {'it is a folder' if Path(path).is_dir() else 'its folder does not exist'}"
        )


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[IO[bytes]]:
    target = Path(path).resolve()
    partial = target.with_name(f".gpugraph-{secrets.token_hex(6)}.partial")
    try:
        with partial.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, partial)
        partial.replace(target)
    except OSError as error:
        raise FileError(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        partial.unlink(missing_ok=True)
