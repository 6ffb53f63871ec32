"""Reading a graph file: as a stream of chunks, or whole."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import Any, Literal

from gpugraph._edges.buffer import EdgeBuffer
from gpugraph._edges.chunk import Chunk
from gpugraph._edges.options import Format, ReadOptions
from gpugraph._runtime.memory import ALWAYS_FITS, available_memory, format_size
from gpugraph._runtime.progress import report
from gpugraph.errors import MemoryLimitError, notify
from gpugraph.graph import Graph
from gpugraph.io.detect import detect_format
from gpugraph.io.formats.dimacs import open_dimacs
from gpugraph.io.formats.edge_list import open_edge_list
from gpugraph.io.formats.graphalytics import open_graphalytics
from gpugraph.io.formats.konect import open_konect
from gpugraph.io.formats.matrix_market import open_matrix_market
from gpugraph.io.formats.metis import open_metis
from gpugraph.io.metadata import Metadata
from gpugraph.io.reading import BLOCK_BYTES, Reading
from gpugraph.io.source import Origin, Source
from gpugraph.io.text.lines import Head

_SOLVING_BYTES_PER_EDGE = 16  # beside the columns as read: renumbered ends, flags and a filtered worklist
_MAX_EDGES_RESERVED = 2**28


_TEXT_FORMATS: dict[str, Callable[[Head, Reading], tuple[Metadata, Iterator[Chunk]]]] = {
    "dimacs": open_dimacs,
    "graphalytics": open_graphalytics,
    "konect": open_konect,
    "metis": open_metis,
    "mtx": open_matrix_market,
}


def _open_format(source: Source, reading: Reading) -> tuple[Metadata, Iterator[Chunk]]:
    asked = reading.options.format
    if asked == "parquet" or source.is_parquet or (asked is None and source.suffix == ".parquet"):
        from gpugraph.io.formats.parquet import open_parquet

        return open_parquet(source, reading)
    head = Head(source)
    if not head.lines:
        notify(f"{source.name} is empty")
    return _TEXT_FORMATS.get(asked or detect_format(head), open_edge_list)(head, reading)


@contextmanager
def open_edges(origin: Origin, reading: Reading) -> Iterator[tuple[Metadata, Iterator[Chunk]]]:
    """What the file declares, and its edges in one pass."""
    options = reading.options
    with ExitStack() as stack:
        source = Source(origin, options.encoding, stack)
        metadata, chunks = _open_format(source, reading)
        metadata.details |= {
            "file": source.name,
            "compression": source.compression,
            "encoding": source.encoding or "utf-8",
        }
        metadata.details["direction_from"] = "file" if options.directed is None else "option"
        metadata.details["random_weights"] = options.random_weights
        if options.directed is not None:
            metadata.directed = options.directed
        if options.ignores_weights:
            metadata.weight_column = None
        yield metadata, stack.enter_context(closing(chunks))  # type: ignore[type-var]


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
    with open_edges(source, Reading(options, BLOCK_BYTES, held_bytes=2**30)) as (metadata, chunks):
        name, allowed = metadata.details["file"], 0
        buffer = EdgeBuffer(name, min(metadata.expected_edges, _MAX_EDGES_RESERVED))
        for chunk in chunks:
            buffer.add(chunk)
            needed = len(buffer) * (buffer.bytes_per_edge + _SOLVING_BYTES_PER_EDGE) + buffer.text_bytes
            if needed > ALWAYS_FITS and needed > (allowed := allowed or available_memory() + ALWAYS_FITS // 2):
                raise MemoryLimitError(
                    f"{name} does not fit in the {format_size(allowed)} of memory that is free; "
                    "for a forest or components, "
                    "stream it with `stream_spanning_tree` or `stream_components`"
                )
    report("number vertices")
    return Graph(*buffer.build(metadata.vertices), metadata.directed, info_of(metadata))
