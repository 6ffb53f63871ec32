"""Opening a file, or the parts of a graph, as what it declares and a stream of chunks."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from typing import cast

from gpugraph._core.arrays import Array, labels_as_array
from gpugraph._core.weighing import Weighing
from gpugraph._edges.chunk import Chunk
from gpugraph._edges.direction import EITHER_DIRECTION
from gpugraph._edges.doubts import ambiguity
from gpugraph._edges.labels import number_vertices
from gpugraph._edges.options import ReadOptions
from gpugraph.errors import InputError, advise
from gpugraph.io.formats import FORMATS, binary_format, function_named, text_format
from gpugraph.io.locate import Origin, locate
from gpugraph.io.reading import Metadata, Opened, Reading
from gpugraph.io.snap.catalog import SnapGraph, snap_graph_in
from gpugraph.io.snap.download import discard_if_damaged
from gpugraph.io.snap.parsed import open_parsed
from gpugraph.io.source import Source
from gpugraph.io.text.blocks import Head


def _open_as(format: str, content: Source | Head, reading: Reading) -> Opened:
    metadata, chunks = function_named(FORMATS[format].opener)(content, reading)
    metadata.options = {"format": format} | metadata.options
    return metadata, chunks


def _open_text(source: Source, reading: Reading) -> Opened:
    head = Head(source, reading.options)
    if not head.lines:
        reading.options.notify(f"{source.name}: it is empty")
    return _open_as(text_format(head, reading.options), head, reading)


def _open_sheet(source: Source, reading: Reading, stack: ExitStack) -> Opened:
    options = reading.options
    sheet = function_named(FORMATS["xlsx"].opener)(source, None if source.member else options.member, options)
    options = replace(options, format=None if options.format == "xlsx" else options.format, delimiter=",")
    metadata, chunks = _open_text(Source(sheet, ReadOptions(), stack), replace(reading, options=options))
    metadata.format, metadata.details = "xlsx", {}
    metadata.options.pop("delimiter", None)
    return metadata, chunks


def _open_file(origin: Origin, reading: Reading, stack: ExitStack) -> Opened:
    options = reading.options
    source = Source(origin, options, stack, lambda: reading.spare_bytes)
    format = binary_format(source, options.format)
    if options.member is not None and not source.member and not source.zipped_format:
        raise InputError(f"{source.name} is no archive, so it has no " + advise("member") + " to choose")
    if format == "xlsx":
        metadata, chunks = _open_sheet(source, reading, stack)
    else:
        metadata, chunks = _open_as(format, source, reading) if format else _open_text(source, reading)
    metadata.details |= {"file": source.name, "compression": source.compression, "encoding": source.encoding or "utf-8"}
    metadata.details |= {"direction_from": "file"} | ({"member": source.member} if source.member else {})
    metadata.options |= {"member": source.member} if source.member and options.member is None else {}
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
    options = replace(options.without("size"), format=options.format or "edgelist", weight=weight)  # gzip checks that
    stack.enter_context(_blaming_a_damaged_download(graph))
    metadata, chunks = _open_file(origin, replace(reading, options=options), stack)
    if graph.directed and not metadata.directed:
        metadata.details["direction_from"] = "SNAP"
    metadata.directed = graph.directed or bool(metadata.directed)
    return metadata, chunks


def note_options(metadata: Metadata, options: ReadOptions) -> None:
    metadata.details["random_weights"] = options.random_weights
    if options.directed is not None:
        metadata.directed, metadata.details["direction_from"] = options.directed, "option"
    if options.replaces_weights:
        metadata.weight_column, metadata.weighing = None, Weighing()


@contextmanager
def _open_part(origin: Origin, reading: Reading) -> Iterator[Opened]:
    with ExitStack() as stack:
        graph = snap_graph_in(origin)
        metadata, chunks = _open_snap(origin, graph, reading, stack) if graph else _open_file(origin, reading, stack)
        note_options(metadata, reading.options)
        if reading.share[0] and not metadata.is_split:  # the first share has it all
            chunks = (chunk for chunk in ())  # type: ignore[var-annotated]
        yield metadata, stack.enter_context(closing(chunks))  # type: ignore[type-var]


def _together(lists: Sequence[Array | range]) -> Array | None:
    return labels_as_array(number_vertices(list(map(labels_as_array, lists)))[1]) if lists else None


def _chunks_of_parts(first: Opened, later: list[Origin], reading: Reading, whole: Metadata) -> Iterator[Chunk]:
    described = [first[0]]
    yield from first[1]
    for part in later:
        with _open_part(part, reading) as (metadata, chunks):
            yield from chunks
        if {metadata.directed, whole.directed} == {True, False} and "direction" not in reading.options.unused:
            raise ambiguity(str(part), "its direction is not the first part's", EITHER_DIRECTION)
        whole.directed = metadata.directed if whole.directed is None else whole.directed
        whole.options = {name: value for name, value in whole.options.items() if metadata.options.get(name) == value}
        whole.trusts_labels &= metadata.trusts_labels
        described.append(metadata)
    whole.vertices = _together([part.vertices for part in described if part.vertices is not None])
    if sides := [part.isolated_by_side for part in described if part.isolated_by_side]:
        whole.isolated_by_side = [cast(Array, _together(each)) for each in zip(*sides, strict=True)]


@contextmanager
def open_edges(origin: Origin, reading: Reading) -> Iterator[Opened]:
    """What the file declares, and its edges in one pass."""
    (first, *later), options = locate(origin, reading.options)
    if later:  # the first part's comment may count the edges of all
        options, reading = options.for_parts().without("size"), replace(reading, place=None)
    reading = replace(reading, options=options)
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
