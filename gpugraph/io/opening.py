"""Opening a file, or the parts of a graph, as what it declares and a stream of chunks."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from functools import partial
from typing import TypeAlias

from gpugraph._core.arrays import Array, labels_as_array
from gpugraph._edges.chunk import Chunk
from gpugraph._edges.labels import number_vertices
from gpugraph._edges.options import ReadOptions
from gpugraph.errors import InputError, notify
from gpugraph.io.detect import detect_format
from gpugraph.io.formats.binary_csr import open_binary_csr
from gpugraph.io.formats.dimacs import open_dimacs
from gpugraph.io.formats.edge_index import open_edge_index
from gpugraph.io.formats.edge_list import open_edge_list
from gpugraph.io.formats.excel import sheet_as_text
from gpugraph.io.formats.graphalytics import open_graphalytics
from gpugraph.io.formats.igraph_files import open_with_igraph
from gpugraph.io.formats.konect import open_konect
from gpugraph.io.formats.matrix import open_matrix
from gpugraph.io.formats.matrix_market import open_matrix_market
from gpugraph.io.formats.metis import open_metis
from gpugraph.io.formats.networkx_edges import open_networkx_edges
from gpugraph.io.formats.numpy_files import open_numpy
from gpugraph.io.locate import is_folder, parts_of
from gpugraph.io.reading import Metadata, Reading
from gpugraph.io.snap.catalog import SnapGraph, snap_graph_in
from gpugraph.io.snap.download import discard_if_damaged
from gpugraph.io.snap.parsed import open_parsed
from gpugraph.io.source import RAW_FORMATS, Origin, Source
from gpugraph.io.text.lines import Head

Opened: TypeAlias = tuple[Metadata, Iterator[Chunk]]

_SUFFIXES = {".parquet": "parquet", ".arrow": "arrow", ".feather": "arrow", ".npy": "numpy", ".npz": "numpy"}
_TEXT_FORMATS: dict[str, Callable[[Head, Reading], Opened]] = {
    "dimacs": open_dimacs,
    "edge index": open_edge_index,
    "graphalytics": open_graphalytics,
    "konect": open_konect,
    "matrix": open_matrix,
    "metis": open_metis,
    "mtx": open_matrix_market,
    "networkx": open_networkx_edges,
} | {format: partial(open_with_igraph, format=format) for format in ("graphml", "gml", "pajek")}


def _open_text(source: Source, reading: Reading) -> Opened:
    head = Head(source)
    if not head.lines:
        notify(f"{source.name} is empty")
    format = reading.options.format or detect_format(head, reading.options)
    if format == "adjlist":
        from gpugraph.io.formats.adjacency_list import open_adjacency_list

        return open_adjacency_list(head, reading)
    return _TEXT_FORMATS.get(format, open_edge_list)(head, reading)


def _open_sheet(source: Source, reading: Reading, stack: ExitStack) -> Opened:
    options = reading.options
    text = Source(sheet_as_text(source, None if source.member else options.member), ReadOptions(), stack)
    options = replace(options, format=None if options.format == "xlsx" else options.format, delimiter=",")
    metadata, chunks = _open_text(text, replace(reading, options=options))
    metadata.format, metadata.details = "xlsx", {}
    return metadata, chunks


def _open_format(source: Source, reading: Reading, stack: ExitStack) -> Opened:
    format = source.binary_format or reading.options.format or _SUFFIXES.get(source.suffix)
    if format == "parquet":
        from gpugraph.io.formats.parquet import open_parquet

        return open_parquet(source, reading)
    if format == "arrow":
        from gpugraph.io.formats.arrow_ipc import open_arrow

        return open_arrow(source, reading)
    if format == "numpy":
        return open_numpy(source, reading)
    if format in RAW_FORMATS:
        return open_binary_csr(source, reading, format)
    return _open_sheet(source, reading, stack) if format == "xlsx" else _open_text(source, reading)


def _open_file(origin: Origin, reading: Reading, stack: ExitStack) -> Opened:
    source = Source(origin, reading.options, stack, lambda: reading.spare_bytes)
    metadata, chunks = _open_format(source, reading, stack)
    metadata.details |= {"file": source.name, "compression": source.compression, "encoding": source.encoding or "utf-8"}
    metadata.details |= {"direction_from": "file"} | ({"member": source.member} if source.member else {})
    return metadata, chunks


@contextmanager
def _blaming_a_damaged_download(graph: SnapGraph) -> Iterator[None]:
    try:
        yield
    except InputError:
        discard_if_damaged(graph)
        raise


def _open_snap(origin: Origin, graph: SnapGraph, reading: Reading, stack: ExitStack) -> Opened:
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


def note_options(metadata: Metadata, options: ReadOptions) -> None:
    metadata.details["random_weights"] = options.random_weights
    if options.directed is not None:
        metadata.directed, metadata.details["direction_from"] = options.directed, "option"
    if options.ignores_weights:
        metadata.weight_column = None


@contextmanager
def _open_part(origin: Origin, reading: Reading) -> Iterator[Opened]:
    with ExitStack() as stack:
        graph = snap_graph_in(origin)
        metadata, chunks = _open_snap(origin, graph, reading, stack) if graph else _open_file(origin, reading, stack)
        note_options(metadata, reading.options)
        if reading.share[0] and not metadata.is_split:  # the first share has it all
            chunks = (chunk for chunk in ())  # type: ignore[var-annotated]
        yield metadata, stack.enter_context(closing(chunks))  # type: ignore[type-var]


def _all_declared(parts: list[Metadata]) -> Array | None:
    declared = [labels_as_array(part.vertices) for part in parts if part.vertices is not None]
    return labels_as_array(number_vertices(declared)[1]) if declared else None


def _chunks_of_parts(first: Opened, later: list[Origin], reading: Reading, whole: Metadata) -> Iterator[Chunk]:
    described = [first[0]]
    yield from first[1]
    for part in later:
        with _open_part(part, reading) as (metadata, chunks):
            yield from chunks
        if metadata.directed != whole.directed:
            notify(f"{part} and the first part differ in direction, and the first's holds; `directed` sets it")
        described.append(metadata)
    whole.vertices = _all_declared(described)


def files_of(origin: Origin, options: ReadOptions) -> tuple[list[Origin], ReadOptions]:
    """Those that a path, a folder or a pattern stands for, and the options for each. Empty parts are passed over."""
    parts = parts_of(origin, options.member)
    if len(parts) > 1:
        parts = [part for part in parts if os.path.getsize(str(part))] or parts[:1]
    return parts, replace(options, member=None) if is_folder(origin) else options


@contextmanager
def open_edges(origin: Origin, reading: Reading) -> Iterator[Opened]:
    """What the file declares, and its edges in one pass."""
    (first, *later), options = files_of(origin, reading.options)
    reading = replace(reading, options=options.for_parts() if later else options)
    with _open_part(first, reading) as opened:
        if not later:
            yield opened
            return
        whole = replace(
            opened[0], vertices=None, numbered=None, expected_edges=opened[0].expected_edges * (1 + len(later))
        )
        whole.details = whole.details | {"file": str(origin), "parts": 1 + len(later)}
        with closing(_chunks_of_parts(opened, later, reading, whole)) as chunks:  # type: ignore[type-var]
            yield whole, chunks
