"""From a path, standard input or an open file to plain UTF-8 bytes, whatever the compression and encoding."""

import codecs
import io
import lzma
import os
import re
import shutil
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any, TypeAlias

from gpugraph.errors import FileError, GraphError, InputError, MissingFileError
from gpugraph.io.gzip_files import open_gzip, open_gzip_in_parallel
from gpugraph.io.snap.catalog import snap_graph_in
from gpugraph.io.snap.download import fetch

Origin: TypeAlias = str | os.PathLike[str] | IO[bytes] | IO[str]

Stream: TypeAlias = Any  # of bytes, with `readinto`; the decompressors' classes share no base

_MAGIC = {
    "gzip": rb"\x1f\x8b",
    "bz2": rb"BZh[1-9](1AY&SY|\x17rE8P)",
    "xz": rb"\xfd7zXZ\x00",
    "zstd": rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
    "zip": rb"PK(\x03\x04|\x05\x06)",
}
COMPRESSED_SUFFIXES = (".gz", ".bz2", ".xz", ".zst", ".zstd", ".zip")
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_BINARY_FORMATS = {"parquet": (b"PAR1\x15",), "arrow": (b"ARROW1\0\0", b"\xff\xff\xff\xff")}
_PEEK = 512
_MAX_LAYERS = 3


def guess_edge_count(name: str) -> int:
    """From the size of the file alone; 0 for a pipe, a download still to make, or a file that is not there."""
    try:
        path = graph.download if (graph := snap_graph_in(name)) else Path(name)
        size = path.stat().st_size
    except (OSError, ValueError):
        return 0
    return size // (
        12
        if path.suffix.lower() == ".arrow"
        else 6
        if path.suffix.lower() in (*COMPRESSED_SUFFIXES, ".parquet")
        else 16
    )


class _Joined(io.RawIOBase):
    """Bytes already taken from a stream, followed by the rest of it."""

    def __init__(self, taken: bytes, rest: Stream) -> None:
        self._taken, self._rest = io.BytesIO(taken), rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        return self._taken.readinto(buffer) or self._rest.readinto(buffer)


class _Recoded(io.RawIOBase):
    def __init__(self, stream: Stream, encoding: str) -> None:
        self._text, self._ready = io.TextIOWrapper(io.BufferedReader(stream), encoding, newline=""), io.BytesIO()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if count := self._ready.readinto(buffer):
            return count
        self._ready = io.BytesIO(self._text.read(2**18).encode())
        return self._ready.readinto(buffer)


class Source:
    """An open input. `name` is for messages; `suffix` is that of the file inside any compression."""

    def __init__(
        self, origin: Origin, encoding: str | None, stack: ExitStack, spare_bytes: Callable[[], int] = int
    ) -> None:
        self._stack, self._spare_bytes = stack, spare_bytes
        self.decompressing_threads = 0  # that parsing should leave free
        self.path: Path | None = None
        self.size: int | None = None
        self.compression: str | None = None
        self.encoding = encoding
        self.offset = 0  # of the next byte, in the text as it is after any decompressing and decoding
        self._file = self._stream = self._open(origin)
        self._inner_name = self.name.lower()
        self._position = lambda: os.lseek(self._file.fileno(), 0, os.SEEK_CUR)

        for _ in range(_MAX_LAYERS):
            start = self._peek()
            kind = next((kind for kind, magic in _MAGIC.items() if re.match(magic, start)), None)
            if kind is None:
                break
            with self._errors(kind):
                self._stream = stack.enter_context(self._decompress(kind))
            self.compression = kind
        while self._inner_name.endswith(COMPRESSED_SUFFIXES):
            if len(start) < 10 and not self.compression:
                raise InputError(f"{self.name}: the archive is cut off after {len(start)} bytes")
            self._inner_name = self._inner_name.rpartition(".")[0]
        self.suffix = Path(self._inner_name).suffix
        if start[257:262] == b"ustar":
            raise InputError(f"{self.name} is a tar archive: unpack it and give the graph file inside")
        self.binary_format = next((kind for kind, magic in _BINARY_FORMATS.items() if start.startswith(magic)), None)
        self.encoding = None if self.binary_format else encoding or _marked_encoding(start)
        if self.encoding:
            self._stream = _Recoded(self._stream, self.encoding)

    def _open(self, origin: Any) -> Stream:
        if isinstance(origin, io.TextIOBase):
            origin = getattr(origin, "buffer", None) or io.BytesIO(origin.read().encode())
        if hasattr(origin, "readinto"):
            self.name = str(getattr(origin, "name", "the stream"))
            return origin
        if not isinstance(origin, str | os.PathLike):
            raise InputError(f"expected a path or an open file, not {type(origin).__name__}")
        self.name = os.fspath(origin)
        if origin == "-":
            self.name = "standard input"
            return sys.stdin.buffer
        self.path = fetch(graph) if (graph := snap_graph_in(origin)) else Path(origin)
        try:
            file = self._stack.enter_context(self.path.open("rb"))
        except OSError as error:
            kind = MissingFileError if isinstance(error, FileNotFoundError) else FileError
            raise kind(f"cannot read {self.name}: {error.strerror}") from None
        self.size = os.fstat(file.fileno()).st_size if self.path.is_file() else None
        return file

    def _peek(self) -> bytes:
        start = self.read(_PEEK)
        self.put_back(start)
        return start

    def _decompress(self, kind: str) -> Stream:
        if kind == "gzip":
            if self.path and self.is_plain_file and (parallel := open_gzip_in_parallel(self.path, self._spare_bytes)):
                self._position = parallel.stored_position
                return parallel
            self.decompressing_threads = 1
            return open_gzip(self._stream, "rb")
        if kind == "bz2":
            import bz2

            return bz2.open(self._stream)
        if kind == "xz":
            return lzma.open(self._stream)
        if kind == "zstd":
            import pyarrow as pa

            return pa.CompressedInputStream(io.BufferedReader(self._stream), "zstd")
        archive = self._stack.enter_context(zipfile.ZipFile(self.seekable()))
        names = [name for name in archive.namelist() if not re.search(r"/$|^__MACOSX/|(^|/)(readme|\.)", name, re.I)]
        if len(names) != 1:
            raise InputError(f"{self.name} holds {len(names)} files ({', '.join(names[:5])}): unpack it and give one")
        self._inner_name = names[0].lower()
        return archive.open(names[0])

    def seekable(self) -> Stream:
        """The whole content with random access: the file itself, or a temporary copy."""
        if self.size is not None and not self.compression:
            self._file.seek(0)
            return self._file
        copy = self._stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        with self._errors(self.compression):
            shutil.copyfileobj(self._stream, copy)
        copy.seek(0)
        return copy

    @contextmanager
    def _errors(self, compression: str | None) -> Iterator[None]:
        try:
            yield
        except GraphError:
            raise
        except UnicodeError as error:
            raise InputError(f"{self.name} is not valid {self.encoding} ({error}): set `encoding`") from error
        except Exception as error:
            damage = EOFError, OSError, RuntimeError, ValueError, zlib.error, lzma.LZMAError, zipfile.BadZipFile
            if compression and (isinstance(error, damage) or type(error).__name__ == "IsalError"):
                raise InputError(f"{self.name}: the {compression} archive is cut off or damaged ({error})") from error
            if isinstance(error, OSError):
                raise FileError(f"cannot read {self.name}: {error}") from error
            raise

    def fill(self, buffer: memoryview) -> int:
        """Read until the buffer is full or the input ends."""
        filled = 0
        with self._errors(self.compression):
            while filled < len(buffer) and (count := self._stream.readinto(buffer[filled:])):
                filled += count
        self.offset += filled
        return filled

    def read(self, size: int) -> bytes:
        buffer = memoryview(bytearray(size))
        return bytes(buffer[: self.fill(buffer)])

    def put_back(self, taken: bytes) -> None:
        self._stream = _Joined(taken, self._stream)
        self.offset -= len(taken)

    @property
    def is_plain_file(self) -> bool:
        """Whether the text is the very bytes of a file, which threads can then read at any offset."""
        return self.size is not None and not self.compression and not self.encoding and hasattr(os, "preadv")

    def fill_from(self, offset: int, buffer: memoryview) -> None:
        filled = 0
        with self._errors(None):
            while filled < len(buffer):
                if not (count := os.preadv(self._file.fileno(), [buffer[filled:]], offset + filled)):
                    raise FileError(f"cannot read {self.name}: it was cut short while it was being read")
                filled += count

    def go_to(self, offset: int) -> None:
        """Only in a plain file."""
        self._file.seek(offset)
        self._stream, self.offset = self._file, offset

    def position(self) -> int | None:
        """How far into the file, as stored, reading has come."""
        return None if self.size is None else self._position()


def _marked_encoding(start: bytes) -> str | None:
    """From a byte-order mark or, for UTF-16 without one, from the zero in every other byte."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    for encoding, zeros, letters in (("utf-16-le", start[1::2], start[::2]), ("utf-16-be", start[::2], start[1::2])):
        if 2 * zeros.count(0) > len(zeros) and 0 not in letters:
            return encoding
    return None
