"""Reading a graph file: as a stream of chunks, or whole."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from gpugraph._edges.chunk import Chunk, NumberedEdges
from gpugraph._edges.gather import EdgeBuffer
from gpugraph._edges.labels import notify_of_doubtful_labels
from gpugraph._edges.options import Format, ReadOptions
from gpugraph._edges.weights import reweighted
from gpugraph._runtime.memory import ALWAYS_FITS, available_memory, format_size
from gpugraph._runtime.progress import report
from gpugraph.errors import MemoryLimitError, collected_notices, notify
from gpugraph.graph import Graph
from gpugraph.io.opening import note_options, open_edges
from gpugraph.io.reading import BLOCK_BYTES, DESCRIPTIONS, Metadata, Reading
from gpugraph.io.snap.catalog import SnapGraph, snap_graph_in
from gpugraph.io.snap.parsed import serves, store_parsed
from gpugraph.io.source import Origin

_SOLVING_BYTES_PER_EDGE = 16  # beside the columns as read: renumbered ends, flags and a filtered worklist
_BYTES_PER_RESERVED_EDGE = 32  # keeps a wrong guess of the edges from asking for more than the machine has


def _fill(metadata: Metadata, chunks: Iterator[Chunk]) -> tuple[EdgeBuffer, int | None]:
    """If the edges outgrow the free memory, stop there, and return its size too."""
    expected, allowed = metadata.expected_edges, 0
    if expected * _BYTES_PER_RESERVED_EDGE > ALWAYS_FITS:
        expected = min(expected, available_memory() // _BYTES_PER_RESERVED_EDGE)
    buffer = EdgeBuffer(metadata.details["file"], expected, owns_chunks=True)
    for chunk in chunks:
        buffer.add(chunk)
        needed = len(buffer) * (buffer.bytes_per_edge + _SOLVING_BYTES_PER_EDGE) + buffer.text_bytes
        if needed > ALWAYS_FITS and needed > (allowed := allowed or available_memory() + ALWAYS_FITS // 2):
            return buffer, allowed
    return buffer, None


def _build(metadata: Metadata, buffer: EdgeBuffer) -> NumberedEdges:
    report("number vertices")
    edges = buffer.build(metadata.vertices)
    notify_of_doubtful_labels(metadata.details["file"], edges.labels)
    return edges


def _read_whole(origin: Origin, reading: Reading) -> tuple[Metadata, NumberedEdges]:
    with open_edges(origin, reading) as (metadata, chunks):
        if metadata.numbered:
            return metadata, metadata.numbered
        buffer, outgrown = _fill(metadata, chunks)
    if outgrown:
        raise MemoryLimitError(
            f"{metadata.details['file']} does not fit in the {format_size(outgrown)} of memory that is free; "
            "for a forest or components, stream it with `stream_spanning_tree` or `stream_components`"
        )
    return metadata, _build(metadata, buffer)


def read_or_stream(origin: Origin, options: ReadOptions, stream: Callable[[Iterator[Any]], Any]) -> Any:
    """The graph in a pipe or, if that does not fit, what `stream` makes of the part already read and the rest."""
    with open_edges(origin, Reading(options, BLOCK_BYTES)) as (metadata, chunks):
        buffer, outgrown = (EdgeBuffer(""), None) if metadata.numbered else _fill(metadata, chunks)
        if not outgrown:
            return Graph(*(metadata.numbered or _build(metadata, buffer)), metadata.directed, info_of(metadata))

        def parts(first: Graph) -> Iterator[Any]:
            yield first
            del first
            yield from chunks
            if metadata.vertices is not None:
                no_ends = np.empty(0, np.int32)
                yield Graph(no_ends, no_ends, None, metadata.vertices)

        rest = parts(Graph(*buffer.build()))
        del buffer
        result = stream(rest)
    result.graph.info.update(info_of(metadata) | {"directed": metadata.directed})
    return result


def _read_snap(origin: Origin, graph: SnapGraph, reading: Reading) -> tuple[Metadata, NumberedEdges]:
    """The download is parsed with no options, so that what is kept of it serves any seed and direction."""
    with collected_notices() as notices:
        metadata, edges = _read_whole(origin, replace(reading, options=ReadOptions()))
    for notice in notices:
        notify(notice)
    if not metadata.numbered:
        of_the_text = [notice for notice in notices if str(graph.parsed) not in notice]
        store_parsed(graph, Graph(*edges, metadata.directed, info_of(metadata)), of_the_text)
    note_options(metadata, reading.options)
    return metadata, reweighted(edges, reading.options)


def info_of(metadata: Metadata) -> dict[str, Any]:
    return {key: getattr(metadata, key) for key in DESCRIPTIONS} | metadata.details


def read(
    source: Origin,
    *,
    format: Format | None = None,
    directed: bool | None = None,
    weight: str | int | None = None,
    random_weights: int | None = None,
    source_column: str | int | None = None,
    target_column: str | int | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    member: str | None = None,
) -> Graph:
    """Read a graph, telling its format, compression and layout from its content.

    What was understood is in the result's `info`. A guess is reported as a `GraphWarning`.

    Parameters
    ----------
    source
        A path, an open file, "-" for standard input, or "snap:NAME" to download a SNAP graph once. A folder or a
        pattern stands for the parts of one graph.
    format
        By default, it is told from the content.
    directed
        Overrides what the file declares.
    weight, source_column, target_column
        A column's name, or its number from 1. `weight="none"` ignores the weights.
    random_weights
        A seed. Each edge gets a weight in 1..65536 from a hash of the seed and its two labels.
    header
        Whether the first row is a header.
    delimiter
        One character, or "tab" or "space".
    decimal
        The decimal mark. The other one may then group thousands.
    encoding
        A code page, such as "cp1252". UTF-8, UTF-16 and UTF-32 need none.
    member
        The file in an archive or a folder, the sheet of a workbook, or the array of an `.npz`.

    Returns
    -------
    Graph
        On the host.

    Raises
    ------
    InputError
        If the content is not understood. The message names the line.
    FileError
        If the file cannot be read or downloaded.
    MemoryLimitError
        If the graph does not fit in the memory that is free.

    Examples
    --------
    >>> gg.read("examples/towns.csv")
    <Graph: 9 vertices, 12 edges, undirected, int32 weights>
    """
    options = ReadOptions(
        format,
        directed,
        weight,
        random_weights,
        source_column,
        target_column,
        header,
        delimiter,
        decimal,
        encoding,
        member,
    )
    reading, graph = Reading(options, BLOCK_BYTES), snap_graph_in(source)
    metadata, edges = _read_snap(source, graph, reading) if graph and serves(options) else _read_whole(source, reading)
    return Graph(*edges, metadata.directed, info_of(metadata))
