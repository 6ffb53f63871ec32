"""A download's parsed form, kept beside it as an Arrow file so that later runs parse nothing."""

import shutil
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from gpugraph._edges.chunk import Chunk, NumberedEdges
from gpugraph._edges.options import ReadOptions
from gpugraph._runtime.fingerprint import code_fingerprint
from gpugraph._runtime.memory import format_size
from gpugraph._runtime.progress import report
from gpugraph.errors import Advice, InputError, Message, notify
from gpugraph.graph import Graph
from gpugraph.io.output import replacing
from gpugraph.io.reading import DESCRIPTIONS, Metadata, Reading
from gpugraph.io.snap.catalog import SnapGraph

_SPARE_DISK_BYTES = 64 * 2**20


def serves(options: ReadOptions) -> bool:
    """Direction and random weights are applied afterwards. Any other option changes how the text is parsed."""
    weight = None if options.replaces_weights else options.weight
    return replace(options, directed=None, random_weights=None, strict=None, weight=weight) == ReadOptions()


def _origin_of(graph: SnapGraph) -> list[object]:
    """If any of this changes, so may the parse."""
    status = graph.download.stat()
    return [code_fingerprint(), status.st_size, status.st_mtime_ns]


def _notice_from(parts: list[Any]) -> Message:
    return Message(*(part if isinstance(part, str) else Advice(*part) for part in parts))


def open_parsed(graph: SnapGraph, reading: Reading) -> tuple[Metadata, Iterator[Chunk]] | None:
    """None unless it is there, whole and up to date."""
    if not (serves(reading.options) and graph.parsed.exists() and graph.download.exists()):
        return None
    from gpugraph.io.formats.arrow_ipc import ArrowFile

    try:
        with graph.parsed.open("rb") as file:
            stored = ArrowFile(str(graph.parsed), file, reading)
        if stored.described.get("parsed_from") != _origin_of(graph):
            return None
        metadata, chunks = stored.open(reading)
        info, notices = dict(stored.described["info"]), list(map(_notice_from, stored.described["notices"]))
        for key in DESCRIPTIONS:
            setattr(metadata, key, info.pop(key))
    except (InputError, OSError, KeyError, TypeError, ValueError) as error:
        notify(f"the download is parsed again, since {graph.parsed} cannot be used: {error}")
        with suppress(OSError):
            graph.parsed.unlink()
        return None
    if notices and reading.options.strict:  # parsing again finds the doubts behind them
        return None
    metadata.details, metadata.options = info, {}
    for notice in notices:
        notify(notice)
    return metadata, chunks


def description_of(graph: SnapGraph, info: dict[str, Any], notices: list[str]) -> dict[str, Any]:
    """What the file records beside the edges. A notice about an earlier parsed form is not about the text."""
    of_the_text = [Message(notice).parts for notice in notices if str(graph.parsed) not in notice]
    return {"parsed_from": _origin_of(graph), "info": info, "notices": of_the_text}


def require_disk_space(graph: SnapGraph, size: int) -> None:
    if (free := shutil.disk_usage(graph.parsed.parent).free) < size * 5 // 4 + _SPARE_DISK_BYTES:
        raise OSError(f"it takes {format_size(size)}, and the disk has only {format_size(free)} free")


def notify_not_kept(graph: SnapGraph, cause: object) -> None:
    notify(f"{graph.name} will be parsed again next time, since its parsed form was not kept: " + str(cause))


def store_parsed(graph: SnapGraph, parsed: Graph, notices: list[str]) -> None:
    """Whole or not at all. Two runs at once each write a file of their own, and the later one stays."""
    from gpugraph.io.formats.arrow_ipc import write_edges

    edges = NumberedEdges(parsed.u, parsed.v, parsed.w, parsed.host_labels)
    size = sum(column.nbytes for column in (*edges[:3], parsed.host_labels, parsed.host_labels) if column is not None)
    try:
        require_disk_space(graph, size)
        on_progress = partial(report, "keep the parsed graph")
        with replacing(graph.parsed) as file:
            write_edges(file, edges, parsed._directed, on_progress, **description_of(graph, parsed.info, notices))
    except OSError as error:
        notify_not_kept(graph, error)
