"""The numbers that a stream's vertices go by until its end.

Small integer labels serve as their own numbers, which saves a look-up in memory for each end of each edge. Otherwise
labels are numbered as they first appear.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from gpugraph._convert.vertices import bipartite_graph
from gpugraph._core.arrays import Array, labels_as_array, read_only
from gpugraph._core.text_labels import TextLabels
from gpugraph._edges.chunk import Chunk
from gpugraph._edges.labels import number_vertices
from gpugraph._edges.numbering import LabelNumbering
from gpugraph._runtime.threads import value_range
from gpugraph.cpu.relabel import PresentIds, renumber
from gpugraph.graph import Graph

_ALWAYS_OWN_NUMBERS = 2**22
_SPAN_PER_LABEL_SEEN = 512  # so that a few large ids do not make arrays of that length


class VertexNumbers:
    def __init__(self, name: str, direct_limit: int) -> None:
        self._ids: PresentIds | None = PresentIds()  # for as long as labels are their own numbers
        self._table, self._direct_limit, self._seen = LabelNumbering(name, direct_limit), direct_limit, 0

    @property
    def are_labels(self) -> bool:
        return self._ids is not None

    @property
    def count(self) -> int:
        return (self._ids or self._table).count

    @property
    def span(self) -> int:
        """One more than the greatest number."""
        return self._ids.span if self._ids else self._table.count

    @property
    def nbytes(self) -> int:
        return self.span // 6 if self._ids else self._table.nbytes

    @property
    def text_bytes(self) -> int | None:
        return self._table.text_bytes

    def as_own_numbers(self, columns: list[Array]) -> list[NDArray[np.int32]] | None:
        """None if labels are not their own numbers, or if these cannot be."""
        if self._ids is None or any(column.dtype.kind != "i" for column in columns):
            return None
        columns = [read_only(np.ascontiguousarray(column)) for column in columns]
        self._seen += sum(map(len, columns))
        low, high = value_range(*columns) if len(columns[0]) else (0, -1)
        if low < 0 or high >= min(self._direct_limit, max(_ALWAYS_OWN_NUMBERS, _SPAN_PER_LABEL_SEEN * self._seen)):
            return None
        self._ids.cover(high)
        return [column.astype(np.int32, copy=False) for column in columns]

    def note_present(self, columns: list[Array]) -> None:
        """Own numbers count as vertices only from here, so that those of dropped edges need not be looked at."""
        if self._ids is not None:
            for numbers in columns:
                self._ids.mark(numbers)

    def close_gaps(self, ends: list[Array]) -> Array:
        """Stop using labels as numbers. The ends held so far are renumbered in place. Return the labels."""
        assert self._ids is not None
        labels, self._ids = self._ids.rank(ends), None
        self._table.declare(labels)
        return labels

    def number_labels(self, labels: Array) -> NDArray[np.int32]:
        return self._table.number_labels(labels)

    def number_ends(self, chunk: Chunk) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        return self._table.number_ends(chunk)

    def in_batches(self) -> Iterator[Array]:
        """The labels so far."""
        return iter([self._ids.rank([])]) if self._ids else self._table.in_batches()

    def finish(self, ends: list[Array]) -> Array:
        """The labels in ascending order. The ends become indices into them, in place."""
        if self._ids:
            return self._ids.rank(ends)
        labels, ranks = self._table.finish()
        for numbers in ends:
            renumber(numbers, ranks)
        return labels


class TwoSides:
    """Turns the labels of a bipartite stream into small integers: even ones for sources, and odd ones for targets."""

    def __init__(self, name: str) -> None:
        self._tables = LabelNumbering(name), LabelNumbering(name)

    @property
    def bytes_to_finish(self) -> int:
        return sum(table.bytes_to_finish for table in self._tables)

    def encode(self, labels: Array, side: int, names: TextLabels | None = None) -> Array:
        """With `names`, the labels are indices into those."""
        if names is None:
            numbers = self._tables[side].number_labels(labels)
        else:
            (places,), used = number_vertices([labels])
            numbers = self._tables[side].number_text(names.take(labels_as_array(used)))[places]
        return 2 * numbers.astype(np.int64) + side

    def encode_ends(self, chunk: Chunk) -> Chunk:
        return Chunk(self.encode(chunk.u, 0, chunk.names), self.encode(chunk.v, 1, chunk.names), chunk.w)

    def decode(self, graph: Graph) -> Graph:
        """The tables are given up."""
        (sources, source_ranks), (targets, target_ranks) = (table.finish() for table in self._tables)
        u, v = source_ranks[graph.host_labels[graph.u] // 2], target_ranks[graph.host_labels[graph.v] // 2]
        return bipartite_graph(graph, u, v, sources, targets)
