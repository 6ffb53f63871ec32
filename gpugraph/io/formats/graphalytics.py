"""LDBC Graphalytics: an edge list in a `.e` file, with its vertices in a `.v` and its direction in a `.properties`."""

import re
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

from gpugraph._core.arrays import Array
from gpugraph._edges.chunk import Chunk
from gpugraph._edges.gather import EdgeBuffer
from gpugraph._edges.options import ReadOptions
from gpugraph.errors import notify
from gpugraph.graph import Graph
from gpugraph.io.formats.edge_list import open_edge_list
from gpugraph.io.reading import Metadata, Reading
from gpugraph.io.source import COMPRESSED_SUFFIXES, Source
from gpugraph.io.text.layout import Layout
from gpugraph.io.text.lines import Head
from gpugraph.io.text.rows import read_rows


def _companion(path: Path | None, suffix: str) -> Path | None:
    """The file beside a Graphalytics `.e` that has the same stem."""
    if path is None:
        return None
    stem = re.sub(r"\.e(\.\w+)?$", "", path.name)
    return next(
        (found for end in ("", *COMPRESSED_SUFFIXES) if (found := path.with_name(stem + suffix + end)).is_file()), None
    )


def _read_vertex_file(path: Path, options: ReadOptions) -> Array:
    buffer = EdgeBuffer(str(path))
    with ExitStack() as stack:
        head = Head(Source(path, ReadOptions(encoding=options.encoding), stack))
        for chunk in read_rows(head, Layout(Metadata("vertices"), target=0), Reading(ReadOptions())):
            buffer.add(chunk)
    return Graph(*buffer.build()).host_labels


def open_graphalytics(head: Head, reading: Reading) -> tuple[Metadata, Iterator[Chunk]]:
    source, options = head.source, reading.options
    metadata, chunks = open_edge_list(head, reading, "graphalytics")
    if vertex_file := _companion(source.path, ".v"):
        metadata.vertices = _read_vertex_file(vertex_file, options)
        metadata.header, metadata.expected_vertices = f"vertices from {vertex_file.name}", len(metadata.vertices)
    else:
        notify(f"{source.name} has no .v file beside it, so its vertices are those that appear in an edge")
    if properties := _companion(source.path, ".properties"):
        metadata.directed = re.search(rb"(?m)^[^#\n]*\.directed\s*=\s*true", properties.read_bytes()) is not None
    return metadata, chunks
