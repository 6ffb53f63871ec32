"""From a path, standard input or an open file to plain UTF-8 bytes, whatever the compression and encoding."""

import io
import lzma
import os
import re
import sys
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any, cast

from gpugraph._edges.options import ReadOptions
from gpugraph.errors import FileError, GraphError, InputError, MissingFileError, advise, counted, keeping_interrupts
from gpugraph.io.byte_streams import (
    Counted,
    Joined,
    Recoded,
    Stream,
    marked_encoding,
    open_gzip,
    open_gzip_in_parallel,
    temporary_copy,
)
from gpugraph.io.locate import COMPRESSED_SUFFIXES, Origin, choose_member
from gpugraph.io.output import note_input
from gpugraph.io.snap.catalog import snap_graph_in
from gpugraph.io.snap.download import fetch

_MAGIC = {
    "gzip": rb"\x1f\x8b",
    "bz2": rb"BZh[1-9](1AY&SY|\x17rE8P)",
    "xz": rb"\xfd7zXZ\x00",
    "zstd": rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "tar": rb"(?s).{257}ustar(\x0000|  \x00)",
}
_COMPANION_SUFFIXES = (".v", ".properties")  # of a Graphalytics `.e`
# Edge lists shrink 3 to 30 times. What goes far beyond that is taken for a bomb.
MAX_EXPANSION = 200
FREE_EXPANSION_BYTES = 256 * 2**20
MAX_BYTES_WITHOUT_EDGES = 32 * 2**20  # in a compressed file
MAX_NESTING = 1000  # of elements or lists
_PEEK = 512
_MAX_LAYERS = 4
_MAX_COMPANIONS = 200  # each takes a temporary file


def _is_companion(name: str) -> bool:
    return any(
        name.endswith(suffix + packing) for suffix in _COMPANION_SUFFIXES for packing in ("", *COMPRESSED_SUFFIXES)
    )


class Source:
    """An open input. `name` is for messages; `suffix` is that of the file inside any compression."""

    def __init__(
        self, origin: Origin, options: ReadOptions, stack: ExitStack, spare_bytes: Callable[[], int] = lambda: 0
    ) -> None:
        self._stack, self._spare_bytes, self._options = stack, spare_bytes, options
        self.decompressing_threads = 0  # that parsing should leave free
        self.name = ""
        self.path: Path | None = None
        self.size: int | None = None
        self.compression: str | None = None
        self.zipped_format: str | None = None  # of a file that is a zip archive in itself
        self.member: str | None = None  # of an archive
        self.encoding: str | None = None
        self.offset = 0  # of the next byte, in the text as it is after any decompressing and decoding
        self._is_cut_short = False
        self._bytes_without_edges = 0
        self._companions: dict[str, IO[bytes]] = {}  # in an archive, by their names
        self._layers: list[str] = []
        self._copy: IO[bytes] | None = None
        self._file = self._open(origin)
        self._stored = Counted(self._file)  # of a pipe, whose size is not known
        self._stream: Stream = self._stored if self.size is None else self._file
        self._inner_name = self.name.lower()
        self._position = lambda: os.lseek(self._file.fileno(), 0, os.SEEK_CUR)

        self.start = self._unwrap()
        while self._inner_name.endswith(COMPRESSED_SUFFIXES):
            if len(self.start) < 10 and not self.compression:
                raise InputError(f"{self.name}: the archive is cut off after {counted(len(self.start), 'byte')}")
            self._inner_name = self._inner_name.rpartition(".")[0]
        self.suffix = Path(self._inner_name).suffix

    def decode_text(self) -> None:
        """Give UTF-8 from here on."""
        self.encoding = self._options.encoding or marked_encoding(self.start)
        if self.encoding:
            self._stream = Recoded(self._stream, self.encoding)

    def companion(self, suffix: str) -> "Source | None":
        """The file with the same stem and that suffix, beside this one or in its archive."""
        own_name = self.member or str(self.path or "")
        stem = re.sub(re.escape(self.suffix) + r"(\.\w+)?$", "", own_name, flags=re.I)
        for name in (stem + suffix + packing for packing in ("", *COMPRESSED_SUFFIXES)):
            if name in self._companions or (self.path and not self.member and os.path.isfile(name)):
                found = Source(self._companions.get(name, name), ReadOptions(encoding=self.encoding), self._stack)
                found.name = f"{self.name}/{name}" if self.member else name
                return found
        return None

    def _unwrap(self) -> bytes:
        """Take off each layer of compression and archive. Return the first bytes of what is inside."""
        while not self.zipped_format:
            start = self._peek()
            kind = next((kind for kind, magic in _MAGIC.items() if re.match(magic, start)), None)
            if kind is None:
                return start
            if len(self._layers) == _MAX_LAYERS:
                raise InputError(f"{self.name} is packed more than {_MAX_LAYERS} times over; unpack it yourself")
            with self._errors(kind):
                self._enter(kind)
        return b""

    def _enter(self, kind: str) -> None:
        archives = {"zip": self._open_zip, "tar": self._open_tar}
        stream = archives[kind]() if kind in archives else self._decompress(kind)
        if stream is not None:
            self._stack.enter_context(stream)
            self._stream = Counted(stream, self._check_expansion) if self.member else stream
            self.compression, self._copy = kind, None
            self._layers.append(kind)

    def _check_expansion(self, size: int) -> None:
        self._refuse_expansion(size, self._stored.count if self.size is None else self.size)

    def _refuse_expansion(self, size: int, stored: int) -> None:
        if size > max(FREE_EXPANSION_BYTES, MAX_EXPANSION * stored):
            raise InputError(
                f"{self.name} expands to over {MAX_EXPANSION} times its size, which is more than a graph "
                "should; if you trust it, unpack it yourself"
            )

    def note_block(self, size: int, has_content: bool) -> None:
        """Lines that hold nothing can be compressed without end, and would take as long to pass over."""
        self.refuse_a_bomb()
        self._bytes_without_edges = 0 if has_content else self._bytes_without_edges + size
        if self.compression and self._bytes_without_edges > MAX_BYTES_WITHOUT_EDGES:
            raise InputError(
                f"{self.name} expands to over {MAX_BYTES_WITHOUT_EDGES // 2**20} MiB of lines that hold no edge; "
                "if you trust it, unpack it yourself"
            )

    def pieces(self) -> Iterator[bytes]:
        """All that is left, for a format that gives no edge before its end."""
        while piece := self.read(2**20):
            self.refuse_a_bomb()
            yield piece

    def refuse_a_bomb(self) -> None:
        """Judge by the part that has been read, so that a large one is refused as soon as a small one."""
        if self.compression and self.offset > FREE_EXPANSION_BYTES:
            position = None if self.member else self.position()
            self._refuse_expansion(self.offset, position or self.size or self._stored.count)

    def _choose(self, names: list[str]) -> str:
        """`member` is for the outermost archive."""
        self.member = choose_member(self.name, names, None if self.member else self._options.member, self._options)
        self._inner_name = self.member.lower()
        return self.member

    def _open_zip(self) -> Stream | None:
        """None for the formats that are zip files themselves."""
        archive = self._stack.enter_context(zipfile.ZipFile(self.seekable()))
        sizes = {each.filename: each.file_size for each in archive.infolist() if not each.is_dir()}
        if "xl/workbook.xml" in sizes or (sizes and all(name.endswith(".npy") for name in sizes)):
            self._check_expansion(sum(sizes.values()))
            self.zipped_format = "xlsx" if "xl/workbook.xml" in sizes else "numpy"
            return None
        self._check_expansion(sizes[member := self._choose(list(sizes))])
        for name in [each for each in sizes if _is_companion(each) and each.startswith(member.partition(".")[0])]:
            self._check_expansion(sizes[name])
            self._companions[name] = self._stack.enter_context(archive.open(name))
        return archive.open(member)

    def _open_tar(self) -> Stream:
        """A tar file has no index, so it is read once for its names, and again for the one chosen."""
        can_restart = self.path is not None and self.size is not None and not self.member
        self._stream = Counted(self._stream, self._check_expansion)
        first_pass = io.BufferedReader(self._stream, 2**20) if can_restart else self.seekable()
        with tarfile.open(fileobj=first_pass, mode="r|", bufsize=2**16) as archive:
            sizes = {}
            for each in filter(tarfile.TarInfo.isfile, archive):
                sizes[each.name] = each.size, each.offset
                if _is_companion(each.name) and len(self._companions) < _MAX_COMPANIONS:
                    self._companions[each.name] = self._copied(archive.extractfile(each))
        while first_pass.read(2**20):  # as far as the checksum of any compression
            pass
        size, offset = sizes[self._choose(list(sizes))]
        self._check_expansion(size)
        second_pass = self._restart() if can_restart else self.seekable()
        archive = self._stack.enter_context(tarfile.open(fileobj=second_pass, mode="r|", bufsize=2**16))  # noqa: SIM115
        return archive.extractfile(next(each for each in archive if each.offset == offset))

    def _restart(self) -> Stream:
        name, self._file = self.name, self._open(self.path)
        self.name, self._stream, self.compression = name, self._file, None
        for kind in self._layers:
            self._stream, self.compression = self._stack.enter_context(self._decompress(kind)), kind
        return io.BufferedReader(Counted(self._stream), 2**20)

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
            note_input(sys.stdin)
            return sys.stdin.buffer
        self.path = fetch(graph) if (graph := snap_graph_in(origin)) else Path(origin)
        try:
            file = self._stack.enter_context(self.path.open("rb"))
        except OSError as error:
            kind = MissingFileError if isinstance(error, FileNotFoundError) else FileError
            raise kind(f"cannot read {self.name}: {error.strerror}") from None
        note_input(file)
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
        import pyarrow as pa

        return pa.CompressedInputStream(io.BufferedReader(Counted(self._stream)), "zstd")

    def seekable(self) -> Stream:
        """The whole content with random access: the file itself, or a temporary copy."""
        if self.size is not None and not self.compression:
            self._file.seek(0)
            return self._file
        if self._copy is None:
            with self._errors(self.compression):
                self._copy = self._copied(
                    Counted(self._stream, self._check_expansion) if self.compression else self._stream
                )
        self._copy.seek(0)
        return self._copy

    def _copied(self, stream: Stream) -> IO[bytes]:
        return self._stack.enter_context(temporary_copy(self.name, iter(partial(stream.read, 2**20), b"")))

    @contextmanager
    def _errors(self, compression: str | None) -> Iterator[None]:
        try:
            with keeping_interrupts():
                yield
        except GraphError:
            raise
        except UnicodeError as error:
            raise InputError(
                f"{self.name} is not valid {self.encoding} ({error}): set " + advise("encoding")
            ) from error
        except Exception as error:
            damage: tuple[type, ...] = EOFError, OSError, RuntimeError, ValueError, zlib.error, lzma.LZMAError
            damage += zipfile.BadZipFile, tarfile.TarError
            if compression and (isinstance(error, damage) or type(error).__name__ == "IsalError"):
                raise InputError(f"{self.name}: the {compression} archive is cut off or damaged ({error})") from error
            if isinstance(error, OSError):
                raise FileError(f"cannot read {self.name}: {error}") from error
            raise

    def fill(self, buffer: memoryview) -> int:
        """Read until the buffer is full or the input ends."""
        filled = 0
        if self._is_cut_short:
            buffer = buffer[: cast(int, self.size) - self.offset]
        with self._errors(self.compression):
            while filled < len(buffer) and (count := self._stream.readinto(buffer[filled:])):
                filled += count
        self.offset += filled
        return filled

    def read(self, size: int) -> bytes:
        buffer = memoryview(bytearray(size))
        return bytes(buffer[: self.fill(buffer)])

    def put_back(self, taken: bytes) -> None:
        self._stream = Joined(taken, self._stream)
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

    def restrict_to(self, offsets: range) -> None:
        """Only in a plain file."""
        self.go_to(offsets.start)
        self.size, self._is_cut_short = offsets.stop, True

    def position(self) -> int | None:
        """How far into the file, as stored, reading has come."""
        return None if self.size is None else self._position()
