"""Reading a graph file: as a stream of chunks, or whole."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from gpugraph.arrays import Array
from gpugraph.errors import InputError, MemoryLimitError, notify
from gpugraph.graph import Graph
from gpugraph.io import lines
from gpugraph.io.buffer import EdgeBuffer
from gpugraph.io.layout import Chunk, Facts, Layout
from gpugraph.io.lines import Head
from gpugraph.io.metis import open_metis
from gpugraph.io.options import ReadOptions
from gpugraph.io.random_weights import apply_weight_options
from gpugraph.io.rows import as_declared, read_rows
from gpugraph.io.sniff import detect_format, lay_out
from gpugraph.io.source import COMPRESSED_SUFFIXES, Source
from gpugraph.memory import ALWAYS_FITS, available_memory, format_size
from gpugraph.progress import report

_SOLVING_BYTES_AN_EDGE = 16  # beside the columns as read: renumbered ends, flags and a filtered worklist
_MOST_EDGES_RESERVED = 2**28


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
        head = Head(Source(path, options.encoding, stack))
        for chunk in read_rows(head, Layout(Facts("vertices"), target=0), lines.BLOCK_BYTES, lambda chunk: chunk):
            buffer.add(chunk)
    return buffer.build().host_labels


def _add_graphalytics_files(source: Source, facts: Facts, options: ReadOptions) -> None:
    if vertex_file := _companion(source.path, ".v"):
        facts.vertices = _read_vertex_file(vertex_file, options)
        facts.header, facts.expected_vertices = f"vertices from {vertex_file.name}", len(facts.vertices)
    else:
        notify(f"{source.name} has no .v file beside it, so its vertices are those that appear in an edge")
    if properties := _companion(source.path, ".properties"):
        facts.directed = re.search(rb"(?m)^[^#\n]*\.directed\s*=\s*true", properties.read_bytes()) is not None


def _open_format(source: Source, options: ReadOptions, block_bytes: int) -> tuple[Facts, Iterator[Chunk]]:
    finish = partial(apply_weight_options, options=options)
    if options.format == "parquet" or source.is_parquet or (options.format is None and source.suffix == ".parquet"):
        from gpugraph.io.parquet import open_parquet

        facts, chunks = open_parquet(source, options, block_bytes)
        return facts, (finish(chunk) for chunk in chunks)

    head = Head(source)
    if not head.lines:
        notify(f"{source.name} is empty")
    name = options.format or detect_format(head)
    if name == "metis":
        if options.weight is not None and not options.ignores_weights:
            raise InputError(f"{source.name} is a METIS graph, which has no columns for --weight to choose from")
        facts, chunks = open_metis(head, block_bytes)
        return facts, (finish(chunk) for chunk in chunks)

    layout = lay_out(head, name, options)
    facts = layout.facts
    if facts.format == "mtx array":
        from gpugraph.io.tokens import read_dense_matrix

        facts.weight_column = "values"
        return facts, (
            finish(as_declared(source.name, chunk, layout)) for chunk in read_dense_matrix(head, layout, block_bytes)
        )
    if name == "graphalytics":
        _add_graphalytics_files(source, facts, options)
    line_bytes = 1 + sum(len(line.text) for line in head.lines) / max(len(head.lines), 1)
    facts.expected_edges = int((source.size or 0) * (4 if source.compression else 1.1) / max(line_bytes, 4))
    facts.details = {"delimiter": layout.delimiter or "blanks", "decimal": layout.decimal}
    return facts, read_rows(head, layout, block_bytes, finish)


@contextmanager
def open_edges(
    origin: Any, options: ReadOptions, block_bytes: int | None = None
) -> Iterator[tuple[Facts, Iterator[Chunk]]]:
    """What the file declares, and its edges in one pass."""
    with ExitStack() as stack:
        source = Source(origin, options.encoding, stack)
        facts, chunks = _open_format(source, options, block_bytes or lines.BLOCK_BYTES)
        facts.details |= {
            "file": source.name,
            "compression": source.compression,
            "encoding": source.encoding or "utf-8",
        }
        facts.details["direction_from"] = "file" if options.directed is None else "option"
        facts.details["random_weights"] = options.random_weights
        if options.directed is not None:
            facts.directed = options.directed
        if options.ignores_weights:
            facts.weight_column = None
        yield facts, stack.enter_context(closing(chunks))  # type: ignore[type-var]


def info_of(facts: Facts) -> dict[str, Any]:
    return {"format": facts.format, "header": facts.header, "weight_column": facts.weight_column} | facts.details


def read(
    source: Any,
    *,
    format: str | None = None,
    directed: bool | None = None,
    weight: str | int | None = None,
    random_weights: int | None = None,
    source_column: str | int | None = None,
    target_column: str | int | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Graph:
    """Read a graph, telling its format, compression and layout from its content.

    What was understood is in the result's `info`. A guess is reported as a `GraphWarning`.

    Parameters
    ----------
    source : path, open file, "-" for standard input, or "snap:NAME" to download a SNAP graph once
    format : str, optional
        "edgelist", "csv", "tsv", "counts", "dimacs", "mtx", "metis", "konect", "graphalytics" or "parquet".
    directed : bool, optional
        Overrides what the file declares.
    weight, source_column, target_column : str or int, optional
        A column's name, or its number from 1. `weight="none"` ignores the weights.
    random_weights : int, optional
        A seed. Each edge gets a weight in 1..65536 from a hash of the seed and its two labels.
    header : bool, optional
        Whether the first row is a header.
    delimiter, decimal, encoding : str, optional
    """
    options = ReadOptions(
        format, directed, weight, random_weights, source_column, target_column, header, delimiter, decimal, encoding
    )
    with open_edges(source, options) as (facts, chunks):
        name, allowed = facts.details["file"], 0
        buffer = EdgeBuffer(name, min(facts.expected_edges, _MOST_EDGES_RESERVED))
        for chunk in chunks:
            buffer.add(chunk)
            needed = len(buffer) * (buffer.bytes_an_edge + _SOLVING_BYTES_AN_EDGE) + buffer.text_bytes
            if needed > ALWAYS_FITS and needed > (allowed := allowed or available_memory() + ALWAYS_FITS // 2):
                raise MemoryLimitError(
                    f"{name} does not fit in the {format_size(allowed)} of memory that is free; "
                    "for a forest or components, "
                    "stream it with --max-memory, or with stream_spanning_tree or stream_components"
                )
    report("number vertices")
    return buffer.build(facts.vertices, facts.directed, info_of(facts))
