"""Chunks that have been read but cannot be handed on yet."""

import pickle
import tempfile
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from typing import IO, Self

from gpugraph._edges.chunk import Chunk
from gpugraph.errors import FileError


class HeldChunks:
    """A queue that keeps up to `memory_bytes` in memory, and the rest in a temporary file."""

    def __init__(self, name: str, memory_bytes: int) -> None:
        self._name, self._bytes_left = name, memory_bytes
        self._in_memory: deque[Chunk] = deque()
        self._file: IO[bytes] | None = None
        self._on_disk = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        if self._file:
            with suppress(OSError):  # a full disk has been reported already
                self._file.close()

    def add(self, chunk: Chunk) -> None:
        self._bytes_left -= sum(column.nbytes for column in chunk[:3] if column is not None)
        if self._bytes_left >= 0:
            self._in_memory.append(chunk)
            return
        try:
            self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115
            pickle.dump(chunk, self._file)
            self._file.flush()
        except OSError as error:
            raise FileError(
                f"cannot keep the edges of {self._name} in {tempfile.gettempdir()} until its first row is understood "
                f"({error.strerror}); `format='counts'` or `format='edgelist'` needs no such file"
            ) from error
        self._on_disk += 1

    def release(self) -> Iterator[Chunk]:
        while self._in_memory:
            yield self._in_memory.popleft()
        if self._file:
            self._file.seek(0)
            for _ in range(self._on_disk):
                yield pickle.load(self._file)
