"""One pass over a file: its settings, and what the file declares beside its edges."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from gpugraph._core.arrays import INT32_MAX, Array
from gpugraph._edges.chunk import Chunk, NumberedEdges
from gpugraph._edges.options import ReadOptions
from gpugraph._edges.table import Columns, Table
from gpugraph._edges.weights import apply_weight_options
from gpugraph._runtime.memory import available_memory, fits_in_memory, format_size
from gpugraph._runtime.threads import thread_count
from gpugraph.errors import InputError, MemoryLimitError

BLOCK_BYTES = 4 * 2**20  # Python's share of the work is by the block, and must stay small beside the parsing
_BYTES_PER_BLOCK_BYTE = 32  # what the general parser may take


@dataclass(frozen=True)
class Reading:
    options: ReadOptions
    block_bytes: int = BLOCK_BYTES  # parsed at a time
    memory_bytes: int | None = None  # that a stream allows for reading; None if the whole graph will be held anyway
    share: tuple[int, int] = (0, 1)  # which of how many stretches of the file to read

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
    directed: bool = False
    header: str = "none"
    source_column: str = "column 1"
    target_column: str = "column 2"
    weight_column: str | None = None
    vertices: range | Array | None = None  # a range is all of them; an array adds to those that appear
    expected_vertices: int = 0
    expected_edges: int = 0
    numbered: NumberedEdges | None = None  # the whole graph, where the file holds it ready for use
    is_split: bool = False  # whether the chunks are only the share that was asked for
    check_edge_count: Callable[[int], None] | None = None  # for whoever adds up the shares
    details: dict[str, Any] = field(default_factory=dict)

    def take_columns(self, table: Table, columns: Columns) -> None:
        self.source_column, self.target_column = table.label(columns.source), table.label(columns.target)
        self.weight_column = None if columns.weight is None else table.label(columns.weight)
        self.directed = self.directed or bool(columns.directed)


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
