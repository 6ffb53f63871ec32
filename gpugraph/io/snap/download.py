"""Downloading a graph once. A broken download is resumed, in this run or the next.

SNAP publishes no checksums, but gzip carries its own, and every pass that parses the file checks that.
"""

import gzip
import logging
import math
import os
import re
import time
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
_PASSING_STATUSES = (408, 429, 500, 502, 503, 504)
WAITS = (1, 2, 4, 8, 16, 32, 60, 60, 60, 60)  # seconds before each further try, while none gets any further
_TRIES_UNANSWERED = 3  # a machine that has never reached the server is probably offline, and should hear so soon
_LONGEST_WAIT = 3600  # that a server may ask for


class _Busy(OSError):
    """The server cannot answer now. `seconds` is the wait that it asks for."""

    def __init__(self, reply: "requests.Response") -> None:
        self.seconds = _seconds_in(reply.headers.get("Retry-After", "").strip())
        asked = f", and asks for a wait of {self.seconds:,} s" if self.seconds else ""
        super().__init__(f"the server answers {reply.status_code} {reply.reason}{asked}")


def _seconds_in(retry_after: str) -> int:
    """The header holds either seconds or a date."""
    from urllib3 import Retry, exceptions

    try:
        return math.ceil(Retry().parse_retry_after(retry_after))
    except exceptions.InvalidHeader:
        return 0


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


def _damage_in(path: Path, name: str) -> Exception | None:
    try:
        with gzip.open(path) as archive:
            while archive.read(2**24):
                report(f"check {name}")
    except (OSError, EOFError, zlib.error) as error:
        return error
    return None


def _has_it_all(reply: "requests.Response", graph: SnapGraph, unfinished: _Unfinished) -> bool:
    """A run may have ended between its last byte and the renaming. Not every server says how long the file is."""
    if length := reply.headers.get("Content-Range"):
        return length == f"bytes */{unfinished.size}"
    return _damage_in(unfinished.data, graph.name) is None


def _ask_for_the_rest(graph: SnapGraph, unfinished: _Unfinished) -> tuple["requests.Response", int] | None:
    """The reply and the offset of its body, or None if nothing is missing. A file that has changed is sent whole."""
    import requests

    headers = {"Accept-Encoding": "identity"}
    if size := unfinished.size:
        headers["Range"] = f"bytes={size}-"
        if unfinished.version.exists() and (version := unfinished.version.read_text()):
            headers["If-Range"] = version
    reply = requests.get(graph.url, headers=headers, stream=True, timeout=60)
    status = reply.status_code
    if status == _PARTIAL_CONTENT and reply.headers.get("Content-Range", "").startswith(f"bytes {size}-"):
        return reply, size
    if status in _PASSING_STATUSES:
        reply.close()
        raise _Busy(reply)
    if size and status in (_PARTIAL_CONTENT, _RANGE_NOT_SATISFIABLE):
        reply.close()
        if status == _RANGE_NOT_SATISFIABLE and _has_it_all(reply, graph, unfinished):
            return None
        unfinished.discard()
        return _ask_for_the_rest(graph, unfinished)
    reply.raise_for_status()
    return reply, 0


def _receive(graph: SnapGraph, unfinished: _Unfinished, reply: "requests.Response", done: int) -> None:
    import urllib3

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


def _receive_with_retries(graph: SnapGraph, unfinished: _Unfinished) -> None:
    """A try that gets further than any before is followed by another at once, and the waits start over."""
    import requests

    failures, furthest, has_answered = 0, unfinished.size, False
    while True:
        try:
            rest = _ask_for_the_rest(graph, unfinished)
            has_answered = True
            if rest is not None:
                _receive(graph, unfinished, *rest)
            return
        except (_Busy, ConnectionError, requests.ConnectionError, requests.Timeout) as error:
            if unfinished.size > furthest:
                failures, furthest = 0, unfinished.size
                continue
            has_answered |= isinstance(error, _Busy)
            asked = error.seconds if isinstance(error, _Busy) else 0
            if failures == (len(WAITS) if has_answered else _TRIES_UNANSWERED - 1) or asked > _LONGEST_WAIT:
                raise
            seconds, failures = max(WAITS[failures], asked), failures + 1
            cause = "the server cannot be reached" if isinstance(error, requests.RequestException) else error
            logging.getLogger("gpugraph").info(f"{graph.name}: {cause}; trying again in {seconds} s")
            report(f"wait to go on with {graph.name}")
            time.sleep(seconds)


def _download(graph: SnapGraph, unfinished: _Unfinished) -> None:
    _receive_with_retries(graph, unfinished)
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
    if graph.download.exists() and (error := _damage_in(graph.download, graph.name)):
        with suppress(OSError):
            graph.download.unlink()
        raise FileError(f"could not download {graph.url} whole: the file is damaged ({error}); try again") from error
