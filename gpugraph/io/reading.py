"""One pass over a file: its settings, and what the file declares beside its edges."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from gpugraph._convert.graphs import chunk_of
from gpugraph._core.arrays import INT32_MAX, Array, Labels
from gpugraph._core.weighing import Weighing, WeightKind
from gpugraph._edges.chunk import Chunk, NumberedEdges
from gpugraph._edges.labels import check_labels
from gpugraph._edges.options import ReadOptions
from gpugraph._edges.table import Columns, Table
from gpugraph._edges.weights import apply_weight_options, reweighted
from gpugraph._runtime.memory import available_memory, fits_in_memory, format_size
from gpugraph._runtime.threads import thread_count
from gpugraph.errors import InputError, MemoryLimitError, counted
from gpugraph.graph import Graph

BLOCK_BYTES = 4 * 2**20  # Python's share of the work is by the block, and must stay small beside the parsing
_BYTES_PER_BLOCK_BYTE = 32  # what the general parser may take


# Takes a mapped file's edges, unchecked. Returns them on a GPU, checked and with their final weights, or else None.
Placer: TypeAlias = Callable[[NumberedEdges], NumberedEdges | None]


@dataclass(frozen=True)
class Reading:
    options: ReadOptions
    block_bytes: int = BLOCK_BYTES  # parsed at a time
    memory_bytes: int | None = None  # that a stream allows for reading; None if the whole graph will be held anyway
    share: tuple[int, int] = (0, 1)  # which of how many stretches of the file to read
    place: Placer | None = None

    def share_of(self, count: int) -> range:
        """Of that many bytes, rows or batches."""
        index, shares = self.share
        return range(count * index // shares, count * (index + 1) // shares)

    @property
    def spare_bytes(self) -> int:
        return available_memory() // 4 if self.memory_bytes is None else self.memory_bytes

    @property
    def rows_per_chunk(self) -> int:
        """For formats that are not cut up by bytes."""
        return max(self.block_bytes // 4, 1)

    def parsers(self) -> int:
        """As many as there are threads, if the memory allows."""
        return max(min(thread_count(), self.spare_bytes // (_BYTES_PER_BLOCK_BYTE * self.block_bytes)), 1)

    def finish(self, chunk: Chunk) -> Chunk:
        """The last step for every chunk, which is best taken on the thread that parsed it."""
        return apply_weight_options(chunk, self.options)


BYTES_PER_VERTEX = 48  # what solving takes for a vertex, even one with no edges
_MAX_EDGES = 2**48
DESCRIPTIONS = ("format", "header", "source_column", "target_column", "weight_column")  # what `Graph.info` starts with


@dataclass
class Metadata:
    """What a file says beside its edges. `vertices` is final only once the edges have been read."""

    format: str
    directed: bool | None = None  # None if the file does not say
    header: str = "none"
    source_column: str = "column 1"
    target_column: str = "column 2"
    weight_column: str | None = None
    weighing: Weighing = Weighing()  # noqa: RUF009
    ways: Array | None = None  # each edge's direction, if a column gives those; known only once all are read
    vertices: range | Array | None = None  # a range is all of them; an array adds to those that appear
    isolated_by_side: list[Array] | None = None  # set if the file says that it is bipartite
    expected_edges: int = 0
    numbered: NumberedEdges | None = None  # the whole graph, where the file holds it ready for use
    is_split: bool = False  # whether the chunks are only the share that was asked for
    check_edge_count: Callable[[int], None] | None = None  # for whoever adds up the shares
    stated_vertices: int | None = None  # how many must appear, where a header counts them but gives no range
    trusts_labels: bool = False  # as in our own files
    options: dict[str, Any] = field(default_factory=dict)  # those of `read` that state all that was worked out
    details: dict[str, Any] = field(default_factory=dict)

    @property
    def info(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in DESCRIPTIONS} | self.details

    def declare_range(self, vertices: range, header: str) -> None:
        self.vertices, self.header = vertices, header

    def take_columns(self, table: Table, columns: Columns) -> None:
        for key, name in table.describe(columns).items():
            setattr(self, key, name)
        self.weighing = columns.weighing
        self.directed = columns.directed if self.directed is None else self.directed

    def declare_kind(self, kind: WeightKind | None) -> None:
        self.weighing = self.weighing._replace(kind=kind or self.weighing.kind)

    def graph_of(self, edges: NumberedEdges) -> Graph:
        return Graph(*edges, self.directed, self.info, _weighing=self.weighing)

    def check_vertices(self, labels: Labels, options: ReadOptions) -> None:
        """Once they are all known."""
        if not self.trusts_labels:
            check_labels(self.details["file"], labels, options)
        if self.stated_vertices not in (None, len(labels)):
            declared = counted(self.stated_vertices, "vertex")
            options.notify(f"{self.details['file']} declares {declared}, but {len(labels):,} appear in its edges")


Opened: TypeAlias = tuple[Metadata, Iterator[Chunk]]


def open_graph(format: str, graph: Graph, reading: Reading, header: str = "none") -> Opened:
    """For the formats that are read whole, by a library or as one array."""
    metadata = Metadata(format, graph._directed, header, **graph.info, weighing=graph._weighing)
    metadata.vertices = graph.host_labels
    metadata.numbered = reweighted(NumberedEdges(graph.u, graph.v, graph.w, graph.host_labels), reading.options)
    return metadata, (reading.finish(chunk_of(each)) for each in [graph])


def declared_sizes(vertices: int, edges: int, first: int | None = None, edge_noun: str = "edge") -> str:
    """A header's sizes, as `info` shows them. The numbers are written as in the file, without commas."""
    of_vertices, of_edges = (counted(*each).replace(",", "") for each in ((vertices, "vertex"), (edges, edge_noun)))
    return of_vertices + ("" if first is None else f" from {first}") + f", {of_edges}"


def check_declared_sizes(name: str, line_number: int, vertices: int, edges: int) -> None:
    """Refuse a header before anything is allocated on its word. The edge count never sizes an array."""
    place = f"{name}, line {line_number}: the header declares"
    if vertices > INT32_MAX:
        raise InputError(f"{place} {vertices:,} vertices, over the limit of {INT32_MAX:,}")
    if edges > _MAX_EDGES:
        raise InputError(f"{place} {edges:,} edges, over the limit of {_MAX_EDGES:,}")
    if not fits_in_memory(vertices * BYTES_PER_VERTEX):
        raise MemoryLimitError(
            f"{place} {vertices:,} vertices, which need {format_size(vertices * BYTES_PER_VERTEX)}, "
            "more memory than is free"
        )
