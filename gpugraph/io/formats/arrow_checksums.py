"""Checksums over every byte of an Arrow file, which the format itself lacks.

They follow the footer's own bytes and count as a part of it, so other readers pass over them. A program that rewrites
the table drops them, where it would keep a checksum in the metadata that no longer holds.
"""

import io
import mmap
import zlib
from collections.abc import Callable, Iterable
from itertools import chain
from typing import IO, Any

import numpy as np
import pyarrow as pa

from gpugraph._runtime.threads import run_tasks
from gpugraph.errors import InputError

PIECE_BYTES = 2**22  # that have one CRC-32
_MARK = b"gpugraph.crc32\0\1"
_WORD, _MAGIC = 4, b"ARROW1"
_END = _WORD + len(_MAGIC)  # the footer's length, and the magic bytes


class _SummingWriter(io.RawIOBase):
    """Arrow writes a whole column in one call. This splits it, so that progress shows and Ctrl-C is prompt."""

    def __init__(self, file: IO[bytes], on_written: Callable[[int], None]) -> None:
        self._file, self._on_written, self._written = file, on_written, 0
        self.sums: list[int] = []
        self.held: bytearray | None = None  # takes the bytes instead, once it is set

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        rest = view = memoryview(data).cast("B")
        if self.held is not None:
            self.held += view
            return len(view)
        while rest:
            begun = self._written % PIECE_BYTES
            part, rest = rest[: PIECE_BYTES - begun], rest[PIECE_BYTES - begun :]
            self._file.write(part)
            self.sums.append(zlib.crc32(part, self.sums.pop() if begun else 0))
            self._written += len(part)
            self._on_written(self._written)
        return len(view)


def write_with_checksums(
    file: IO[bytes], batches: Iterable[pa.RecordBatch], on_written: Callable[[int], None] = lambda size: None
) -> None:
    """There is at least one batch."""
    sink, first = _SummingWriter(file, on_written), next(batches := iter(batches))
    with pa.ipc.new_file(sink, first.schema, options=pa.ipc.IpcWriteOptions(allow_64bit=True)) as writer:
        for batch in chain([first], batches):
            writer.write_batch(batch)
        sink.held = ending = bytearray()
    sink.held = None
    sink.write(ending[:-_END])
    added = np.array([*sink.sums, len(sink.sums)], "<u4").tobytes() + _MARK
    footer_bytes = int.from_bytes(ending[-_END:][:_WORD], "little") + len(added)
    file.write(added + footer_bytes.to_bytes(_WORD, "little") + _MAGIC)


def check_checksums(name: str, content: mmap.mmap, share: tuple[int, int] = (0, 1), releases: bool = False) -> None:
    """Check that share of the pieces, on every thread. With `releases`, they do not stay in this process's memory."""
    if content[-_END - len(_MARK) : -_END] != _MARK:
        return
    end_of_sums = len(content) - _END - len(_MARK) - _WORD
    count = int.from_bytes(content[end_of_sums : end_of_sums + _WORD], "little")
    covered = end_of_sums - _WORD * count
    if covered <= 0 or count != -(-covered // PIECE_BYTES):
        raise InputError(f"{name} is damaged: its size does not match its checksums")
    sums = np.frombuffer(content[covered:end_of_sums], "<u4")

    def check_piece(piece: int) -> None:
        start, stop = piece * PIECE_BYTES, min((piece + 1) * PIECE_BYTES, covered)
        if zlib.crc32(memoryview(content)[start:stop]) != sums[piece]:
            raise InputError(f"{name} is damaged: its bytes {start:,} to {stop:,} do not match their checksum")
        if releases and hasattr(mmap, "MADV_DONTNEED"):
            content.madvise(mmap.MADV_DONTNEED, start, stop - start)

    run_tasks(check_piece, [(piece,) for piece in range(share[0], count, share[1])])
