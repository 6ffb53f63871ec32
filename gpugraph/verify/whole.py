"""The input that a result is checked against: the graph in memory, or a stream read again, perhaps on a cluster."""

from collections.abc import Callable, Iterator
from contextlib import closing
from copy import copy
from typing import Any, NamedTuple, Protocol

import numpy as np

from gpugraph._core.arrays import Array, labels_as_array
from gpugraph._core.origin import Streamed
from gpugraph._core.validation import first_true
from gpugraph._edges.chunk import Chunk
from gpugraph._edges.options import ReadOptions
from gpugraph.errors import InputError, VerificationError, collected_notices, counted, import_optional
from gpugraph.graph import Graph
from gpugraph.io.reading import Reading
from gpugraph.io.stream import Declared, EdgeStream, Scheduler, Spellings, connected, delayed_over, partitions_of

REFERENCE_MAX_EDGES = 250_000
_PIECE_ROWS = 2**20
_BLOCK_BYTES, _READING_BYTES = 2**20, 2**27


class Check(Protocol):
    """It sees every edge once, numbered by the result's vertices."""

    def scan(self, u: Array, v: Array, w: Array | None, first_position: int) -> None: ...

    def learnt(self) -> Any:
        """What a worker's copy has to tell the client's."""

    def learn(self, learnt: Any) -> None: ...


class _Side:
    """Finds labels among those of a result, or of one side of a bipartite one."""

    def __init__(self, labels: Array) -> None:
        self._labels = labels
        self._numbers: dict[str, int] | Array | None = None
        if labels.dtype == object:
            with collected_notices():
                self._numbers = {name: number for number, name in enumerate(Spellings().of(labels))}
        elif len(labels) and labels[0] >= 0 and int(labels[-1]) < 4 * len(labels) + 2**16:
            self._numbers = np.zeros(int(labels[-1]) + 1, np.int32) - 1
            self._numbers[labels] = np.arange(len(labels), dtype=np.int32)

    def numbers_of(self, labels: Array) -> Array:
        table = self._numbers
        if isinstance(table, dict):
            numbers = np.array([table.get(str(label), -1) for label in labels.tolist()], np.int32)
        elif labels.dtype == object or not len(self._labels) or not len(labels):
            numbers = np.full(len(labels), -1, np.int32)
        elif table is not None and labels.min() >= 0 and labels.max() < len(table):
            numbers = table.take(labels)
        else:
            alike = labels.astype(self._labels.dtype)
            numbers = np.searchsorted(self._labels, alike).clip(max=len(self._labels) - 1).astype(np.int32)
            numbers[(self._labels[numbers] != alike) | ((alike < 0) != (labels < 0))] = -1
        if len(numbers) and numbers.min() < 0:
            raise VerificationError(f"the result lacks the vertex {labels.item(numbers.argmin())!r}")
        return numbers


class _Vertices:
    """Numbers the input as the result does, and notes which of the result's vertices the input has."""

    def __init__(self, labels_by_side: list[Array]) -> None:
        self._sides = list(map(_Side, labels_by_side))
        self._firsts = 0, len(labels_by_side[0])
        self.are_present = np.zeros(sum(map(len, labels_by_side)), np.bool_)

    def numbers_of(self, labels: Array, side: int) -> Array:
        """Side 1 of a graph that is not bipartite is side 0."""
        side = min(side, len(self._sides) - 1)
        numbers = self._sides[side].numbers_of(labels) + np.int32(self._firsts[side])
        self.are_present[numbers] = True
        return numbers

    def _named_ends(self, names: Array, ends: Array, side: int) -> Array:
        """Each name is looked up once, and only if this side has it."""
        is_used, numbers = np.zeros(len(names), np.bool_), np.empty(len(names), np.int32)
        is_used[ends] = True
        numbers[is_used] = self.numbers_of(names[is_used], side)
        return numbers[ends]

    def ends_of(self, chunk: Chunk) -> tuple[Array, Array]:
        if chunk.names is None:
            return self.numbers_of(chunk.u, 0), self.numbers_of(chunk.v, 1)
        names = chunk.names.as_array()
        return self._named_ends(names, chunk.u, 0), self._named_ends(names, chunk.v, 1)

    def edges_in(self, stream: EdgeStream) -> Iterator[tuple[Array, Array, Array | None]]:
        """The notices of reading it were given the first time."""
        with collected_notices(), closing(iter(stream)) as pieces:
            for piece in pieces:
                if isinstance(piece, Declared):
                    self.numbers_of(labels_as_array(piece.labels), piece.side or 0)
                else:
                    yield *self.ends_of(piece), piece.w


def _stream(source: Any, options: ReadOptions, share: tuple[int, int] = (0, 1)) -> EdgeStream:
    return EdgeStream(source, Reading(options, _BLOCK_BYTES, _READING_BYTES, share), _PIECE_ROWS)


def _require_count(found: int, expected: int) -> None:
    if found != expected:
        raise VerificationError(f"the result is of {counted(expected, 'edge')}, but the input has {found:,}")


class _PartitionCheck:
    def __init__(self, check: Check, labels: list[Array], partition_edges: list[int]) -> None:
        self.check, self.labels, self.partition_edges = check, labels, partition_edges


def _scan_partition(
    number: int, item: Any, share: tuple[int, int], options: ReadOptions, task: _PartitionCheck
) -> tuple[Array, Any]:
    check, vertices = copy(task.check), _Vertices(task.labels)
    done = first = sum(task.partition_edges[:number])
    for u, v, w in vertices.edges_in(_stream([item], options, share)):
        check.scan(u, v, w, done)
        done += len(u)
    _require_count(done - first, task.partition_edges[number])
    return np.packbits(vertices.are_present), check.learnt()


class Whole(NamedTuple):
    graph: Graph  # the input or, if that was streamed, something on the result's vertices
    streamed: Streamed | None = None
    source: Any = None
    client: Scheduler = None

    @property
    def num_edges(self) -> int:
        return self.graph.num_edges if self.streamed is None else sum(self.streamed["partition_edges"])

    def wants_reference(self, asked: bool | None) -> bool:
        return self.num_edges <= REFERENCE_MAX_EDGES and self.client is None if asked is None else asked

    def _on_cluster(self, check: Check, streamed: Streamed) -> Array:
        delayed, labels = import_optional("dask", "dask").delayed, self.graph._labels_by_side()
        with connected(self.client) as client:
            partitions, options = partitions_of(self.source, ReadOptions(**streamed["options"]), streamed["slots"])
            if len(partitions) != len(streamed["partition_edges"]):
                raise VerificationError(
                    f"the input has {counted(len(partitions), 'partition')}, unlike the one that was solved"
                )
            task: Any = _PartitionCheck(check, labels, streamed["partition_edges"])
            task = delayed(client.scatter(task, hash=False) if client else task, traverse=False)
            outcomes = delayed(delayed_over(_scan_partition, partitions, options, client, task)).compute(
                scheduler=client
            )
        for _, learnt in outcomes:
            check.learn(learnt)
        return np.unpackbits(
            np.bitwise_or.reduce([packed for packed, _ in outcomes]), count=self.graph.num_vertices
        ).view(np.bool_)

    def _require_all_vertices(self, are_present: Array) -> None:
        if (options := ReadOptions(**(self.streamed["options"] if self.streamed else {}))).vertices is not None:
            from gpugraph.io.vertex_list import vertex_list_of

            listed = _Vertices(self.graph._labels_by_side())
            with collected_notices():
                listed.numbers_of(labels_as_array(vertex_list_of(self.graph, options)[0]), 0)
            are_present = are_present | listed.are_present
        if (vertex := first_true(~are_present)) is not None:
            raise VerificationError(f"the input lacks the vertex {self.graph.label_of(vertex)!r}")

    def read_again(self, scan: Callable[[Array, Array, Array | None, int], None]) -> EdgeStream:
        """Pass the source's edges to `scan`, as to a `Check`. Return the stream, which knows what they mean."""
        vertices, done = _Vertices(self.graph._labels_by_side()), 0
        stream = _stream(self.source, ReadOptions(**(self.streamed["options"] if self.streamed else {})))
        for u, v, w in vertices.edges_in(stream):
            scan(u, v, w, done)
            done += len(u)
        _require_count(done, self.num_edges)
        self._require_all_vertices(vertices.are_present)
        return stream

    def scan(self, check: Check, keeps_edges: bool) -> Graph | None:
        """Return the whole graph if it `keeps_edges`."""
        if self.source is None:
            if self.streamed is not None:
                raise InputError("a streamed result does not keep its input: pass the source to verify again")
            graph = self.graph.to_host()
            for start in range(0, graph.num_edges, _PIECE_ROWS):
                rows = slice(start, start + _PIECE_ROWS)
                check.scan(graph.u[rows], graph.v[rows], None if graph.w is None else graph.w[rows], start)
            return graph if keeps_edges else None
        if keeps_edges:
            return self._scan_and_keep(check)
        if self.client is not None and self.streamed and self.streamed["slots"]:
            self._require_all_vertices(self._on_cluster(check, self.streamed))
        else:
            self.read_again(check.scan)
        return None

    def _scan_and_keep(self, check: Check) -> Graph:
        kept: list[tuple[Array, Array, Any]] = []

        def scan(u: Array, v: Array, w: Array | None, first_position: int) -> None:
            check.scan(u, v, w, first_position)
            kept.append((u, v, None if w is None else w.copy()))

        self.read_again(scan)
        u, v, w = zip(*kept or [(np.empty(0, np.int32), np.empty(0, np.int32), None)], strict=True)
        weight_type = None if self.graph.w is None else self.graph.w.dtype
        weights = None if w[0] is None else np.concatenate(w, dtype=weight_type, casting="unsafe")
        return self.graph.to_host().with_edges(np.concatenate(u), np.concatenate(v), weights, directed=False)
