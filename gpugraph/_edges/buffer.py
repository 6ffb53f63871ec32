"""Gathering chunks of edges into a graph. A column takes a wider type whenever a later chunk needs one."""

from typing import TYPE_CHECKING

import numpy as np

from gpugraph._core.arrays import Array, labels_as_array
from gpugraph._core.text_labels import TextLabels
from gpugraph._core.validation import common_integers
from gpugraph._edges.arrays import number_vertices
from gpugraph._edges.chunk import Chunk, NumberedEdges
from gpugraph._edges.weight_type import notify_of_rounding
from gpugraph._runtime.threads import BackgroundTasks, copy_on_threads
from gpugraph.errors import InputError

if TYPE_CHECKING:
    from gpugraph.cpu.text_numbering import TextNumbering

_BYTES_PER_NAME = 180  # beside its text: in the table, as a Python string, and while they are sorted


class _Column:
    """Grows by large steps. Capacity that is never written is never backed by memory."""

    def __init__(self, what: str, capacity: int) -> None:
        self.what, self._capacity = what, capacity
        self._data: Array = np.empty(0, np.int32)
        self._length = 0
        self.was_rounded = False

    @property
    def values(self) -> Array:
        return self._data[: self._length]

    def _type_for(self, more: Array) -> np.dtype:
        held = self.values
        if not len(held) or held.dtype == more.dtype:
            return more.dtype
        if "f" not in (held.dtype.kind, more.dtype.kind):
            extremes = [np.array([column.min()], column.dtype) for column in (held, more)]
            return common_integers(self.what, extremes)[0].dtype
        for column in (held, more):
            self.was_rounded |= column.dtype.kind != "f" and max(int(column.max()), -int(column.min())) > 2**53
        return np.dtype(np.float64)

    def clear(self) -> None:
        self._data, self._length = np.empty(0, np.int32), 0

    def has_capacity_for(self, more: Array) -> bool:
        return more.dtype == self._data.dtype and self._length + len(more) <= len(self._data)

    def extend(self, count: int) -> Array:
        """The next cells, for the caller to fill."""
        self._length += count
        return self._data[self._length - count : self._length]

    def add(self, more: Array) -> None:
        if not len(more):
            return
        dtype, length = self._type_for(more), self._length + len(more)
        if dtype != self._data.dtype or length > len(self._data):
            if length > self._capacity:
                self._capacity = 3 * self._length + len(more)
            held, self._data = self.values, np.empty(self._capacity, dtype)
            copy_on_threads(self.values, held)
        self.extend(len(more))[:] = more


def _fill(targets: list[Array], sources: list[Array]) -> None:
    for target, source in zip(targets, sources, strict=True):
        np.copyto(target, source)


class EdgeBuffer:
    """If it `owns_chunks`, nobody changes a chunk once it is added, and other threads copy it in."""

    def __init__(self, name: str, expected_edges: int = 0, owns_chunks: bool = False) -> None:
        self._name, self._owns_chunks = name, owns_chunks
        self._u, self._v = (_Column(f"vertex ids of {name}", expected_edges) for _ in range(2))
        self._w = _Column(f"weights of {name}", expected_edges)
        self._extra = _Column(f"vertex ids of {name}", 0)
        self._text: TextNumbering | None = None  # once any label is text, the columns hold its numbers
        self._copies = BackgroundTasks()

    def __len__(self) -> int:
        return len(self._u.values)

    @property
    def bytes_per_edge(self) -> int:
        return 2 * max(self._u.values.itemsize, self._v.values.itemsize) + self._w.values.itemsize

    @property
    def text_labels(self) -> int | None:
        return None if self._text is None else self._text.count

    @property
    def text_bytes(self) -> int:
        return 0 if self._text is None else 2 * len(self._text.labels.data) + _BYTES_PER_NAME * self._text.count

    @property
    def rounded_weights(self) -> bool:
        return self._w.was_rounded

    def _intern(self, names: TextLabels) -> Array:
        if self._text is None:
            from gpugraph.cpu.text_numbering import TextNumbering

            self._copies.wait()
            self._text = TextNumbering()
            columns = [self._u, self._v, self._extra]
            held = self._as_text([column.values for column in columns])
            for column, numbers in zip(columns, held, strict=True):
                column.clear()
                column.add(numbers)
        return self._text.number(names)

    def _as_text(self, columns: list[Array]) -> list[Array]:
        numbered, labels = number_vertices(columns)
        numbers = self._intern(TextLabels.of(labels_as_array(labels).tolist()))
        return [numbers[column] for column in numbered]

    def add(self, chunk: Chunk) -> None:
        if not len(chunk.u):
            return
        if len(self) and (chunk.w is None) != (not len(self._w.values)):
            raise InputError(f"{self._name}: some edges have weights and others have none")
        u, v = chunk.u, chunk.v
        if chunk.names is not None:
            numbers = self._intern(chunk.names)
            u, v = numbers[u], numbers[v]
        elif self._text is not None:
            u, v = self._as_text([u, v])
        pairs = [(self._u, u), (self._v, v)] + ([] if chunk.w is None else [(self._w, chunk.w)])
        if self._owns_chunks and all(column.has_capacity_for(more) for column, more in pairs):
            self._copies.run(_fill, [column.extend(len(u)) for column, _ in pairs], [more for _, more in pairs])
            return
        self._copies.wait()
        for column, more in pairs:
            column.add(more)

    def add_vertices(self, labels: Array) -> None:
        if labels.dtype == object:
            labels = self._intern(TextLabels.of(labels))
        elif self._text is not None:
            (labels,) = self._as_text([labels])
        self._extra.add(labels)

    def build(self, vertices: range | Array | None = None) -> NumberedEdges:
        """The result takes over the buffer's memory. A range of `vertices` must hold every end."""
        from gpugraph.cpu.relabel import number_labels, ranks_of, renumber

        self._copies.wait()
        if self.rounded_weights:
            notify_of_rounding(self._name)
        if vertices is not None and not isinstance(vertices, range):
            self.add_vertices(vertices)
        u, v, w = self._u.values, self._v.values, self._w.values if len(self._w.values) else None
        labels: range | Array
        if isinstance(vertices, range):
            labels, u, v = vertices, u.astype(np.int32, copy=False), v.astype(np.int32, copy=False)
            if vertices.start:
                u -= vertices.start
                v -= vertices.start
        elif self._text is not None:
            labels, order = self._text.sorted()
            ranks = ranks_of(order)
            renumber(u, ranks)
            renumber(v, ranks)
        else:
            (u, v, _), labels = number_labels(common_integers("vertex ids", [u, v, self._extra.values]), in_place=True)
        return NumberedEdges(u, v, w, labels)
