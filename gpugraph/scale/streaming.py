"""Forests and components in one pass, in memory that follows the vertices and not the edges.

Edges gather in a buffer. When it reaches the budget it is replaced by its own forest. In that merge the
solver's filter drops edges that cannot enter the forest as it scans them, before any sort.
"""

import os
import time
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain
from typing import Any, TypeAlias, Unpack

import numpy as np

from gpugraph import components, mst
from gpugraph._convert.graphs import GraphLike, chunk_of, convert, is_frame
from gpugraph._core.arrays import Array
from gpugraph._core.stats import Stats
from gpugraph._core.tables import Tabular
from gpugraph._core.text_labels import TextLabels
from gpugraph._dispatch.job import check_request
from gpugraph._edges.arrays import checked_edges
from gpugraph._edges.buffer import EdgeBuffer
from gpugraph._edges.chunk import Chunk, with_own_names
from gpugraph._edges.options import ReadArguments, ReadOptions
from gpugraph._edges.random_weights import apply_weight_options, label_codes
from gpugraph._runtime.devices import Device
from gpugraph.components import Components, ComponentsAlgorithm
from gpugraph.errors import GraphError, InputError
from gpugraph.gpu.transfer import to_host
from gpugraph.io.opening import open_edges
from gpugraph.io.reader import info_of
from gpugraph.io.reading import Reading
from gpugraph.io.source import Origin
from gpugraph.mst import ForestAlgorithm, SpanningForest
from gpugraph.scale.budget import MIN_CHUNK_EDGES, Budget, bytes_needed, estimate_distinct, least_bytes
from gpugraph.scale.partial import (
    Method,
    PartialForest,
    add_graph,
    as_components,
    as_forest,
    build_exactly,
    combined_stats,
    reduce_to_forest,
)

# Beyond these, a larger chunk saves little, however large the budget.
_MAX_EDGES_PER_VERTEX = 12
_AMPLE_CHUNK = 2**22


StreamSource: TypeAlias = Origin | Iterable[Origin | GraphLike]


class _Accumulator:
    def __init__(self, name: str, method: Method, budget: Budget) -> None:
        self.name, self.method, self.budget = name, method, budget
        self.buffer = self._new_buffer(0)
        self.positions: Array = np.empty(0, np.int64)  # of the forest at the buffer's front
        self.labels: Array = np.empty(0, np.int64)  # the vertices at the last merge
        self.edges_seen = 0
        self.low: float = np.inf  # the span of the integer labels, which bounds their count
        self.high: float = -np.inf
        self.stats: list[Stats] = []

    def _new_buffer(self, vertices: int) -> EdgeBuffer:
        capacity = self.budget.for_arrays // bytes_needed(0, 1, 8)
        return EdgeBuffer(self.name, min(capacity, max(16 * _AMPLE_CHUNK, 2 * _MAX_EDGES_PER_VERTEX * vertices)))

    def _is_full(self) -> bool:
        known, fresh = len(self.labels), len(self.buffer) - len(self.positions)
        span = self.buffer.text_labels or self.high - self.low + 1
        at_most = int(min(span, known + 2 * fresh))
        if fresh > max(_MAX_EDGES_PER_VERTEX * (span if span == at_most else known), _AMPLE_CHUNK):
            return True
        needed = bytes_needed(at_most, len(self.buffer), self.buffer.bytes_per_edge) + self.buffer.text_bytes
        return needed > self.budget.for_arrays

    def _merge(self) -> PartialForest:
        graph = build_exactly(self.buffer, self.name, after_merges=bool(self.stats))
        self.buffer = self._new_buffer(graph.num_vertices)
        merged = reduce_to_forest(graph, self.positions, self.edges_seen, self.method)
        self.stats.append(merged.stats)
        return merged

    def add(self, chunk: Chunk) -> bool:
        """False if the vertices have outgrown the budget."""
        self.buffer.add(chunk)
        self.edges_seen += len(chunk.u)
        if chunk.names is None:
            self.low = min(self.low, int(chunk.u.min()), int(chunk.v.min()))
            self.high = max(self.high, int(chunk.u.max()), int(chunk.v.max()))
        if not self._is_full():
            return True
        merged = self._merge()
        self.positions, self.labels = merged.positions, merged.graph.host_labels
        add_graph(self.buffer, merged.graph)
        return self.least_bytes(len(self.labels)) <= self.budget.for_arrays

    def least_bytes(self, vertices: int) -> int:
        text_bytes = self.buffer.text_bytes * vertices // (self.buffer.text_labels or 1)
        return least_bytes(vertices, self.buffer.bytes_per_edge) + text_bytes

    def refusal(self, remaining: Iterator[Chunk]) -> GraphError:
        """Go on through the input, only counting, so that the error can name a budget that will do."""
        every = np.arange(len(self.labels))
        known = (
            Chunk(every, every, None, TextLabels.of(self.labels))
            if self.labels.dtype == object
            else Chunk(self.labels, self.labels)
        )
        count = estimate_distinct(codes for chunk in chain([known], remaining) for codes in label_codes(chunk))
        count = max(count, len(self.labels))
        return self.budget.refusal(self.name, f"roughly {count:,}", self.least_bytes(count * 11 // 10))

    def finish(self) -> PartialForest:
        merged = self._merge()
        return merged._replace(stats=combined_stats(self.stats))


def _pieces(chunk: Chunk, size: int) -> Iterator[Chunk]:
    for start in range(0, len(chunk.u), size):
        u, v, w = (None if column is None else column[start : start + size] for column in chunk[:3])
        assert u is not None and v is not None
        piece = chunk._replace(u=u, v=v, w=w)
        yield piece if len(chunk.u) <= size else with_own_names(piece)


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


def _chunks_in(item: Any, options: ReadOptions, accumulator: _Accumulator, info: dict[str, Any]) -> Iterator[Chunk]:
    """The edges of a file, a tuple of arrays, or anything that `as_graph` takes. Declared vertices go in directly."""
    budget = accumulator.budget
    if is_file(item):
        with open_edges(item, Reading(options, budget.block_bytes, memory_bytes=budget.reading_bytes)) as (
            metadata,
            chunks,
        ):
            accumulator.name = metadata.details["file"]
            if metadata.vertices is not None or metadata.format == "counts":
                _check_declared(accumulator, metadata.expected_vertices)
            yield from chunks
        if (declared := metadata.vertices) is not None:
            _check_declared(accumulator, len(declared))
            labels = np.arange(declared.start, declared.stop) if isinstance(declared, range) else declared
            accumulator.buffer.add_vertices(labels)
        info.update(info_of(metadata) | {"directed": metadata.directed} | info)
        return
    if isinstance(item, tuple) and len(item) in (2, 3) and not any(isinstance(column, tuple) for column in item):
        u, v, w = checked_edges(item[0], item[1], item[2] if len(item) == 3 else None)
        if object not in (u.dtype, v.dtype):
            yield apply_weight_options(Chunk(to_host(u), to_host(v), None if w is None else to_host(w)), options)
            return
    graph = convert(item, options)
    yield apply_weight_options(chunk_of(graph), options)
    accumulator.buffer.add_vertices(graph.host_labels)


def _check_declared(accumulator: _Accumulator, vertices: int) -> None:
    if (needed := least_bytes(vertices, max(accumulator.buffer.bytes_per_edge, 16))) > accumulator.budget.for_arrays:
        raise accumulator.budget.refusal(accumulator.name, f"{vertices:,}", needed)


def stream_forest(source: Any, method: Method, max_memory: int | str | None, options: ReadOptions) -> PartialForest:
    check_request(mst.JOB, method.device, method.algorithm)
    items, options = items_of(source), options.for_parts()
    start, budget = time.perf_counter(), Budget(max_memory)
    accumulator = _Accumulator("the input", method, budget)
    info: dict[str, Any] = {}
    # The buffer is measured after each piece, so a piece must be small beside the budget.
    size = min(max(budget.for_arrays // 8192, MIN_CHUNK_EDGES // 4), 2**20)

    def all_pieces() -> Iterator[Chunk]:
        for number, item in enumerate(items, 1):
            try:
                for chunk in _chunks_in(item, options, accumulator, info):
                    yield from _pieces(chunk, size)
            except InputError as error:
                raise error if is_file(item) else InputError(f"chunk {number}: {error}") from None

    pieces = all_pieces()
    try:
        for piece in pieces:
            if not accumulator.add(piece):
                raise accumulator.refusal(pieces)
    finally:
        pieces.close()  # type: ignore[attr-defined]
    whole = accumulator.finish()
    whole.graph.info.update(info)
    whole.stats["seconds"]["read"] = time.perf_counter() - start - sum(whole.stats["seconds"].values())
    return whole


def stream_spanning_tree(
    source: StreamSource,
    max_memory: int | str | None = None,
    *,
    maximum: bool = False,
    device: Device = "auto",
    algorithm: ForestAlgorithm = "auto",
    **read_options: Unpack[ReadArguments],
) -> SpanningForest:
    """Find the spanning forest of edges that do not fit in memory, in one pass.

    Parameters
    ----------
    source
        A file, or an iterable of parts whose edges follow one another. A part is a file, a tuple `(u, v)` or
        `(u, v, w)` of arrays, or a data frame.
    max_memory
        Bytes, or text such as "2G". By default, four fifths of what is free.
    maximum
        Find the maximum spanning forest.
    device, algorithm
        As for `minimum_spanning_tree`.
    **read_options
        As for `read`. `random_weights` applies to arrays and frames too.

    Returns
    -------
    SpanningForest
        With the `edge_ids` that the whole graph would give.

    Raises
    ------
    MemoryLimitError
        If the budget is too small for the vertices. The message names one that will do.
    InputError
        If the input is not understood.
    FileError
        If a file cannot be read.

    Examples
    --------
    >>> chunks = [([0, 1], [1, 2], [5, 4]), ([0], [2], [1])]
    >>> gg.stream_spanning_tree(iter(chunks), "1G").edge_ids.tolist()
    [1, 2]
    """
    return as_forest(stream_forest(source, Method(maximum, device, algorithm), max_memory, ReadOptions(**read_options)))


def unweighted(read_options: ReadArguments) -> ReadOptions:
    return replace(ReadOptions(**read_options), weight="none", random_weights=None)


def stream_components(
    source: StreamSource,
    max_memory: int | str | None = None,
    *,
    device: Device = "auto",
    algorithm: ComponentsAlgorithm = "auto",
    **read_options: Unpack[ReadArguments],
) -> Components:
    """Find the components of edges that do not fit in memory, in one pass.

    Parameters
    ----------
    source, max_memory
        As for `stream_spanning_tree`.
    device, algorithm
        As for `connected_components`.
    **read_options
        As for `read`. Weights are not read.

    Returns
    -------
    Components
        With the labels that the whole graph would give.

    Raises
    ------
    MemoryLimitError
        If the budget is too small for the vertices. The message names one that will do.
    InputError
        If the input is not understood.
    FileError
        If a file cannot be read.

    Examples
    --------
    >>> gg.stream_components("examples/towns.csv", "1G").count
    2
    """
    check_request(components.JOB, device, algorithm)
    whole = stream_forest(source, Method(False, device, "auto"), max_memory, unweighted(read_options))
    return as_components(whole, device, algorithm)
