"""Reading a graph file: as a stream of chunks, or whole."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from typing import Any, Literal

from gpugraph._edges.buffer import EdgeBuffer
from gpugraph._edges.chunk import Chunk, NumberedEdges
from gpugraph._edges.options import Format, ReadOptions
from gpugraph._edges.random_weights import reweighted
from gpugraph._runtime.memory import ALWAYS_FITS, available_memory, format_size
from gpugraph._runtime.progress import report
from gpugraph.errors import InputError, MemoryLimitError, collected_notices, notify
from gpugraph.graph import Graph
from gpugraph.io.detect import detect_format
from gpugraph.io.formats.dimacs import open_dimacs
from gpugraph.io.formats.edge_list import open_edge_list
from gpugraph.io.formats.graphalytics import open_graphalytics
from gpugraph.io.formats.konect import open_konect
from gpugraph.io.formats.matrix_market import open_matrix_market
from gpugraph.io.formats.metis import open_metis
from gpugraph.io.metadata import Metadata
from gpugraph.io.parsed_snap import open_parsed, serves, store_parsed
from gpugraph.io.reading import BLOCK_BYTES, Reading
from gpugraph.io.snap.catalog import SnapGraph, snap_graph_in
from gpugraph.io.snap.download import discard_if_damaged
from gpugraph.io.source import Origin, Source
from gpugraph.io.text.lines import Head

_SOLVING_BYTES_PER_EDGE = 16  # beside the columns as read: renumbered ends, flags and a filtered worklist
_BYTES_PER_RESERVED_EDGE = 32  # keeps a wrong guess of the edges from asking for more than the machine has


_SUFFIXES = {".parquet": "parquet", ".arrow": "arrow", ".feather": "arrow"}
_TEXT_FORMATS: dict[str, Callable[[Head, Reading], tuple[Metadata, Iterator[Chunk]]]] = {
    "dimacs": open_dimacs,
    "graphalytics": open_graphalytics,
    "konect": open_konect,
    "metis": open_metis,
    "mtx": open_matrix_market,
}


def _open_format(source: Source, reading: Reading) -> tuple[Metadata, Iterator[Chunk]]:
    asked = reading.options.format
    binary = source.binary_format or asked or _SUFFIXES.get(source.suffix)
    if binary == "parquet":
        from gpugraph.io.formats.parquet import open_parquet

        return open_parquet(source, reading)
    if binary == "arrow":
        from gpugraph.io.formats.arrow_ipc import open_arrow

        return open_arrow(source, reading)
    head = Head(source)
    if not head.lines:
        notify(f"{source.name} is empty")
    return _TEXT_FORMATS.get(asked or detect_format(head), open_edge_list)(head, reading)


def _open_file(origin: Origin, reading: Reading, stack: ExitStack) -> tuple[Metadata, Iterator[Chunk]]:
    source = Source(origin, reading.options.encoding, stack, lambda: reading.spare_bytes)
    metadata, chunks = _open_format(source, reading)
    metadata.details |= {"file": source.name, "compression": source.compression, "encoding": source.encoding or "utf-8"}
    metadata.details["direction_from"] = "file"
    return metadata, chunks


@contextmanager
def _blaming_a_damaged_download(graph: SnapGraph) -> Iterator[None]:
    try:
        yield
    except InputError:
        discard_if_damaged(graph)
        raise


def _open_snap(
    origin: Origin, graph: SnapGraph, reading: Reading, stack: ExitStack
) -> tuple[Metadata, Iterator[Chunk]]:
    if opened := open_parsed(graph, reading):
        opened[0].details["file"] = str(origin)
        return opened
    options = reading.options
    weight = "none" if graph.has_times and options.weight is None else options.weight
    options = replace(options, format=options.format or "edgelist", weight=weight)
    stack.enter_context(_blaming_a_damaged_download(graph))
    metadata, chunks = _open_file(origin, replace(reading, options=options), stack)
    if graph.directed and not metadata.directed:
        metadata.directed, metadata.details["direction_from"] = True, "SNAP"
    return metadata, chunks


def _note_options(metadata: Metadata, options: ReadOptions) -> None:
    metadata.details["random_weights"] = options.random_weights
    if options.directed is not None:
        metadata.directed, metadata.details["direction_from"] = options.directed, "option"
    if options.ignores_weights:
        metadata.weight_column = None


@contextmanager
def open_edges(origin: Origin, reading: Reading) -> Iterator[tuple[Metadata, Iterator[Chunk]]]:
    """What the file declares, and its edges in one pass."""
    with ExitStack() as stack:
        graph = snap_graph_in(origin)
        metadata, chunks = _open_snap(origin, graph, reading, stack) if graph else _open_file(origin, reading, stack)
        _note_options(metadata, reading.options)
        yield metadata, stack.enter_context(closing(chunks))  # type: ignore[type-var]


def _gather(metadata: Metadata, chunks: Iterator[Chunk]) -> NumberedEdges:
    name, expected, allowed = metadata.details["file"], metadata.expected_edges, 0
    if expected * _BYTES_PER_RESERVED_EDGE > ALWAYS_FITS:
        expected = min(expected, available_memory() // _BYTES_PER_RESERVED_EDGE)
    buffer = EdgeBuffer(name, expected, owns_chunks=True)
    for chunk in chunks:
        buffer.add(chunk)
        needed = len(buffer) * (buffer.bytes_per_edge + _SOLVING_BYTES_PER_EDGE) + buffer.text_bytes
        if needed > ALWAYS_FITS and needed > (allowed := allowed or available_memory() + ALWAYS_FITS // 2):
            raise MemoryLimitError(
                f"{name} does not fit in the {format_size(allowed)} of memory that is free; "
                "for a forest or components, stream it with `stream_spanning_tree` or `stream_components`"
            )
    report("number vertices")
    return buffer.build(metadata.vertices)


def _read_whole(origin: Origin, reading: Reading) -> tuple[Metadata, NumberedEdges]:
    with open_edges(origin, reading) as (metadata, chunks):
        return metadata, metadata.numbered or _gather(metadata, chunks)


def _read_snap(origin: Origin, graph: SnapGraph, reading: Reading) -> tuple[Metadata, NumberedEdges]:
    """The download is parsed with no options, so that what is kept of it serves any seed and direction."""
    with collected_notices() as notices:
        metadata, edges = _read_whole(origin, replace(reading, options=ReadOptions()))
    for notice in notices:
        notify(notice)
    if not metadata.numbered:
        of_the_text = [notice for notice in notices if str(graph.parsed) not in notice]
        store_parsed(graph, Graph(*edges, metadata.directed, info_of(metadata)), of_the_text)
    _note_options(metadata, reading.options)
    return metadata, reweighted(edges, reading.options)


def info_of(metadata: Metadata) -> dict[str, Any]:
    return {
        "format": metadata.format,
        "header": metadata.header,
        "weight_column": metadata.weight_column,
    } | metadata.details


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
) -> Graph:
    """Read a graph, telling its format, compression and layout from its content.

    What was understood is in the result's `info`. A guess is reported as a `GraphWarning`.

    Parameters
    ----------
    source
        A path, an open file, "-" for standard input, or "snap:NAME" to download a SNAP graph once.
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
        format, directed, weight, random_weights, source_column, target_column, header, delimiter, decimal, encoding
    )
    reading, graph = Reading(options, BLOCK_BYTES), snap_graph_in(source)
    metadata, edges = _read_snap(source, graph, reading) if graph and serves(options) else _read_whole(source, reading)
    return Graph(*edges, metadata.directed, info_of(metadata))
