"""Wrappers round a stream of bytes: joining, counting, recoding, copying, and gzip by the fastest library at hand."""

import codecs
import gzip
import io
import os
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import IO, Any, TypeAlias, cast

from gpugraph._runtime.threads import thread_count
from gpugraph.errors import FileError

Stream: TypeAlias = Any  # of bytes, with `readinto`; the decompressors' classes share no base


_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class Joined(io.RawIOBase):
    """Bytes already taken from a stream, followed by the rest of it."""

    def __init__(self, taken: bytes, rest: Stream) -> None:
        self._taken, self._rest = io.BytesIO(taken), rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        return self._taken.readinto(buffer) or self._rest.readinto(buffer)


class Recoded(io.RawIOBase):
    def __init__(self, stream: Stream, encoding: str) -> None:
        self._text, self._ready = io.TextIOWrapper(io.BufferedReader(stream), encoding, newline=""), io.BytesIO()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if count := self._ready.readinto(buffer):
            return count
        self._ready = io.BytesIO(self._text.read(2**18).encode())
        return self._ready.readinto(buffer)


def marked_encoding(start: bytes) -> str | None:
    """From a byte-order mark or, for UTF-16 without one, from the zero in every other byte."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    for encoding, zeros, letters in (("utf-16-le", start[1::2], start[::2]), ("utf-16-be", start[::2], start[1::2])):
        if 2 * zeros.count(0) > len(zeros) and 0 not in letters:
            return encoding
    return None


class Counted(io.RawIOBase):
    """Calls `check` with the bytes that have passed so far."""

    def __init__(self, stream: Stream, check: Callable[[int], object] = lambda count: None) -> None:
        self._stream, self._check, self.count = stream, check, 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        count = self._stream.readinto(buffer) or 0
        self.count += count
        self._check(self.count)
        return count


@contextmanager
def temporary_copy(name: str, pieces: Iterable[bytes]) -> Iterator[IO[bytes]]:
    """Of the input with that name. A fault of the temporary folder is told apart from one of the input."""

    @contextmanager
    def blaming_the_folder() -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise FileError(
                f"cannot keep a temporary copy of {name} in {tempfile.tempdir or 'any folder'}: "
                f"{error.strerror or error}; the environment variable TMPDIR names another folder"
            ) from error

    with blaming_the_folder():
        copy = tempfile.TemporaryFile()  # noqa: SIM115
    try:
        for piece in pieces:
            with blaming_the_folder():
                copy.write(piece)
                copy.flush()
        copy.seek(0)
        yield copy
    finally:
        with suppress(OSError):  # on a full disk, closing fails again, and would hide the first error
            copy.close()


# rapidgzip takes several times ISA-L's CPU time to work in parallel; docs/performance.md has the figure.
PARALLEL_GZIP_MIN_THREADS = 8
_BYTES_PER_GZIP_THREAD = 128 * 2**20
_MAX_COMPRESSING_THREADS = 8  # each holds a few blocks
_GZIP_BLOCK = 2**22  # the decompressing thread waits for the GIL between blocks, so they are large


def open_gzip(file: IO[bytes], mode: str) -> IO[bytes]:
    """With ISA-L, which has no wheels for some processors, and on threads of its own if there are any to spare."""
    try:
        from isal import igzip_threaded
    except ImportError:
        return cast(IO[bytes], gzip.open(file, mode, compresslevel=2))
    threads = min(thread_count() - 1, _MAX_COMPRESSING_THREADS if "w" in mode else 1)
    return cast(IO[bytes], igzip_threaded.open(file, mode, threads=threads, block_size=_GZIP_BLOCK))


class ParallelGzip(io.RawIOBase):
    """rapidgzip's reader. By itself it ends without an error where a file is cut off, and fails on trailing zeros."""

    def __init__(self, path: Path, reader: Any) -> None:
        self._path, self._reader, self._length, self._is_checked = path, reader, 0, False
        self._file: IO[bytes] | None = None  # once the plain reader has taken over

    def _go_on_in_series(self) -> None:
        """The plain reader judges whether the file is damaged."""
        self._reader.close()
        self._file, self._is_checked = self._path.open("rb"), True
        self._reader, left = open_gzip(self._file, "rb"), self._length
        while left and (piece := self._reader.read(min(left, _GZIP_BLOCK))):
            left -= len(piece)
        if left:
            raise EOFError("two decompressors disagree on its length")

    def readinto(self, buffer: Any) -> int:
        try:
            count = self._reader.readinto(buffer)
        except (OSError, RuntimeError, ValueError):
            if self._file is not None:
                raise
            self._go_on_in_series()
            count = self._reader.readinto(buffer)
        self._length += count
        if not count and len(buffer) and not self._is_checked:
            self._check_end()
            self._is_checked = True
        return count

    def _check_end(self) -> None:
        """A gzip file ends with its length. One of several members has only the last one's, and is read again."""
        with self._path.open("rb") as file:
            file.seek(-4, os.SEEK_END)
            if self._length and int.from_bytes(file.read(), "little") == self._length % 2**32:
                return
            file.seek(0)
            with open_gzip(file, "rb") as again:
                if sum(map(len, iter(partial(again.read, _GZIP_BLOCK), b""))) != self._length:
                    raise EOFError("two decompressors disagree on its length")

    def stored_position(self) -> int:
        return int(self._reader.tell_compressed()) // 8 if self._file is None else self._file.tell()

    def close(self) -> None:
        self._reader.close()
        if self._file is not None:
            self._file.close()
        super().close()


def open_gzip_in_parallel(path: Path, spare_bytes: Callable[[], int]) -> ParallelGzip | None:
    """None unless rapidgzip is installed, and has the threads and the memory to be the faster."""
    if thread_count() < PARALLEL_GZIP_MIN_THREADS:
        return None
    if (threads := min(thread_count(), spare_bytes() // _BYTES_PER_GZIP_THREAD)) < PARALLEL_GZIP_MIN_THREADS:
        return None
    try:
        import rapidgzip
    except ImportError:
        return None
    return ParallelGzip(path, rapidgzip.open(str(path), parallelization=threads))
