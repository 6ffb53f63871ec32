"""Small wrappers round a stream of bytes."""

import codecs
import io
from collections.abc import Callable
from typing import Any, TypeAlias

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

    def __init__(self, stream: Stream, check: Callable[[int], object] = int) -> None:
        self._stream, self._check, self.count = stream, check, 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        count = self._stream.readinto(buffer) or 0
        self.count += count
        self._check(self.count)
        return count
