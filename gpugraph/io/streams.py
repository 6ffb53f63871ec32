"""Files, frames and arrays, one after another, as one stream of chunks."""

import os
from collections.abc import Generator, Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np

from gpugraph._convert.graphs import GraphLike, chunk_of, convert, is_frame
from gpugraph._core.arrays import Array
from gpugraph._core.tables import Tabular
from gpugraph._edges.arrays import checked_edges
from gpugraph._edges.chunk import Chunk, with_own_names
from gpugraph._edges.random_weights import apply_weight_options
from gpugraph.errors import InputError
from gpugraph.gpu.transfer import to_host
from gpugraph.io.metadata import Metadata
from gpugraph.io.opening import open_edges
from gpugraph.io.reading import Reading
from gpugraph.io.source import Origin

StreamSource: TypeAlias = Origin | Iterable[Origin | GraphLike]


def is_file(source: object) -> bool:
    return isinstance(source, str | os.PathLike) or hasattr(source, "readline")


def items_of(source: Any) -> Iterable[Any]:
    """The parts of a stream. What is a whole graph in itself, such as a frame or a list of edges, is one part."""
    if hasattr(source, "to_delayed"):
        return (part.compute() for part in source.to_delayed())
    is_graph = isinstance(source, Tabular) or any(hasattr(source, x) for x in ("ndim", "is_multigraph", "get_edgelist"))
    if is_file(source) or is_graph or (is_frame(source) and not hasattr(source, "read_next_batch")):
        return [source]
    if not isinstance(source, Iterable):
        raise InputError(f"expected a path or an iterable of edge chunks, not {type(source).__name__}")
    first = source[0] if isinstance(source, tuple | list) and source else None
    is_edge_or_column = getattr(first, "ndim", 0) == 1 or (
        isinstance(first, tuple | list) and first and np.isscalar(first[0])
    )
    return [source] if is_edge_or_column else source


class Declared(NamedTuple):
    """Vertices that belong to the graph whether or not they have an edge."""

    labels: Array | range


def pieces_of(chunk: Chunk, size: int) -> Iterator[Chunk]:
    for start in range(0, len(chunk.u), size):
        rows = slice(start, start + size)
        piece = Chunk(chunk.u[rows], chunk.v[rows], None if chunk.w is None else chunk.w[rows], chunk.names)
        yield piece if len(chunk.u) <= size else with_own_names(piece)


class EdgeStream:
    """One pass, in chunks of at most `max_rows`. `name` is the current part's; `first` is of the first file."""

    def __init__(self, source: Any, reading: Reading, max_rows: int = 2**20) -> None:
        self.name, self.first = "the input", cast(Metadata | None, None)
        self._items, self._max_rows = items_of(source), max_rows
        self._reading = replace(reading, options=reading.options.for_parts())

    def _in_file(self, origin: Origin) -> Iterator[Chunk | Declared]:
        with open_edges(origin, self._reading) as (metadata, chunks):
            self.name, self.first = metadata.details["file"], self.first or metadata
            if (early := metadata.vertices) is not None:
                yield Declared(early)
            yield from chunks
        if metadata.vertices is not None and metadata.vertices is not early:
            yield Declared(metadata.vertices)

    def _in_memory(self, item: Any) -> Iterator[Chunk | Declared]:
        options = self._reading.options
        if isinstance(item, Chunk):
            yield apply_weight_options(item, options)
            return
        if isinstance(item, tuple) and len(item) in (2, 3) and not any(isinstance(column, tuple) for column in item):
            u, v, w = checked_edges(item[0], item[1], item[2] if len(item) == 3 else None)
            if object not in (u.dtype, v.dtype):
                yield apply_weight_options(Chunk(to_host(u), to_host(v), None if w is None else to_host(w)), options)
                return
        graph = convert(item, options)
        yield Declared(graph.host_labels)
        step = max(self._max_rows, graph.num_vertices)  # each costs a pass over the labels
        for start in range(0, graph.num_edges, step):
            yield apply_weight_options(chunk_of(graph, slice(start, start + step)), options)

    def __iter__(self) -> Generator[Chunk | Declared, None, None]:
        for number, item in enumerate(self._items, 1):
            try:
                for each in self._in_file(item) if is_file(item) else self._in_memory(item):
                    yield from pieces_of(each, self._max_rows) if isinstance(each, Chunk) else [each]
            except InputError as error:
                is_named = is_file(item) or (isinstance(self._items, list) and len(self._items) == 1)
                raise error if is_named else InputError(f"chunk {number}: {error}") from None
