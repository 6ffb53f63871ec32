"""Downloading a graph once. A broken download is resumed, in this run or the next.

SNAP publishes no checksums, but gzip carries its own, and every pass that parses the file checks that.
"""

import gzip
import os
import re
import zlib
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from gpugraph._runtime.memory import format_size
from gpugraph._runtime.progress import report
from gpugraph.errors import FileError
from gpugraph.io.snap.catalog import SnapGraph

if TYPE_CHECKING:
    import requests

_GZIP_MAGIC = b"\x1f\x8b"
_BLOCK_BYTES = 2**16
_PARTIAL_CONTENT, _RANGE_NOT_SATISFIABLE = 206, 416


class _Unfinished:
    """The bytes so far, and the server's name for that version of the file."""

    def __init__(self, graph: SnapGraph) -> None:
        self.data, self.version = (Path(f"{graph.download}.{end}") for end in ("part", "version"))

    @property
    def size(self) -> int:
        return self.data.stat().st_size if self.data.exists() else 0

    def starts_as_gzip(self) -> bool:
        with suppress(FileNotFoundError), self.data.open("rb") as file:
            return file.read(2) == _GZIP_MAGIC
        return False

    def discard(self) -> None:
        self.data.unlink(missing_ok=True)
        self.version.unlink(missing_ok=True)


def unfinished_files(graph: SnapGraph) -> list[Path]:
    unfinished = _Unfinished(graph)
    return [unfinished.data, unfinished.version]


def _ask_for_the_rest(url: str, unfinished: _Unfinished) -> tuple["requests.Response", int]:
    """The reply, and the offset at which its body begins. A server whose file has changed sends all of it."""
    import requests

    headers = {"Accept-Encoding": "identity"}
    if size := unfinished.size:
        headers["Range"] = f"bytes={size}-"
        if unfinished.version.exists() and (version := unfinished.version.read_text()):
            headers["If-Range"] = version
    reply = requests.get(url, headers=headers, stream=True, timeout=60)
    if reply.status_code == _PARTIAL_CONTENT and reply.headers.get("Content-Range", "").startswith(f"bytes {size}-"):
        return reply, size
    if size and reply.status_code in (_PARTIAL_CONTENT, _RANGE_NOT_SATISFIABLE):
        reply.close()
        unfinished.discard()
        return _ask_for_the_rest(url, unfinished)
    reply.raise_for_status()
    return reply, 0


def _receive(graph: SnapGraph, unfinished: _Unfinished) -> None:
    import urllib3

    reply, done = _ask_for_the_rest(graph.url, unfinished)
    with reply, unfinished.data.open("ab" if done else "wb") as file:
        if not done:
            tag = reply.headers.get("ETag", "W/")
            unfinished.version.write_text(reply.headers.get("Last-Modified", "") if tag.startswith("W/") else tag)
        stated = re.search(r"(?:^|/)(\d+)$", reply.headers.get("Content-Range" if done else "Content-Length", ""))
        total = int(stated[1]) if stated else None
        try:
            while data := reply.raw.read(_BLOCK_BYTES, decode_content=False):
                done += file.write(data)
                report(f"download {graph.name}", done, total)
        except urllib3.exceptions.HTTPError as error:
            raise ConnectionError(f"the connection broke after {format_size(done)}") from error
        if total is not None and done < total:
            raise ConnectionError(f"the connection closed after {format_size(done)}")
        file.flush()
        os.fsync(file.fileno())


def _download(graph: SnapGraph, unfinished: _Unfinished) -> None:
    """Try again for as long as each try gets further."""
    while True:
        before = unfinished.size
        try:
            _receive(graph, unfinished)
            break
        except ConnectionError:
            if unfinished.size <= before:
                raise
    if not unfinished.starts_as_gzip():
        raise OSError("the reply is no gzip file")
    unfinished.data.replace(graph.download)
    unfinished.discard()


def fetch(graph: SnapGraph) -> Path:
    """The file in the cache. Of two runs that want it, one downloads and the other waits."""
    if graph.download.exists():
        return graph.download
    import filelock

    unfinished = _Unfinished(graph)
    try:
        graph.download.parent.mkdir(parents=True, exist_ok=True)
        report(f"wait for another download of {graph.name}")
        with filelock.FileLock(f"{graph.download}.lock"):
            try:
                if not graph.download.exists():
                    _download(graph, unfinished)
            finally:
                if not unfinished.starts_as_gzip():
                    unfinished.discard()
    except OSError as error:
        kept = f"; the next run goes on from {format_size(unfinished.size)}" if unfinished.size else ""
        raise FileError(f"could not download {graph.url} whole: {error}{kept}") from error
    return graph.download


def discard_if_damaged(graph: SnapGraph) -> None:
    """For after a failed parse: damage can spoil a line long before the checksum is reached."""
    try:
        with gzip.open(graph.download) as archive:
            while archive.read(2**24):
                report(f"check {graph.name}")
    except FileNotFoundError:
        return
    except (OSError, EOFError, zlib.error) as error:
        with suppress(OSError):
            graph.download.unlink()
        raise FileError(f"could not download {graph.url} whole: the file is damaged ({error}); try again") from error
