"""Gathering chunks of edges into a graph. A column takes a wider type whenever a later chunk needs one."""

import numpy as np

from gpugraph._core.arrays import Array, Labels
from gpugraph._edges.chunk import Chunk, NumberedEdges
from gpugraph._edges.direction import FORWARDS
from gpugraph._edges.labels import number_vertices
from gpugraph._edges.numbering import LabelNumbering, renumber
from gpugraph._edges.weights import WidestType
from gpugraph._runtime.threads import BackgroundTasks, copy_on_threads
from gpugraph.errors import InputError

_BYTES_PER_NAME = 180  # beside its text: in the table, as a Python string, and while they are sorted


class _Column:
    """Grows by large steps. Capacity that is never written is never backed by memory."""

    def __init__(self, widest: WidestType, capacity: int) -> None:
        self.widest, self._capacity = widest, capacity
        self._data: Array = np.empty(0, np.int32)
        self._length = 0
        self._admitted = 0  # the values that `widest` has seen. It needs none while all have one type

    @property
    def values(self) -> Array:
        return self._data[: self._length]

    def _type_for(self, more: Array) -> np.dtype:
        if not self._length or more.dtype == self._data.dtype:
            return more.dtype
        self.widest.admit(self.values[self._admitted :])
        self.widest.admit(more)
        self._admitted = self._length + len(more)
        return self.widest.dtype

    def has_capacity_for(self, more: Array) -> bool:
        return more.dtype == self._data.dtype and self._length + len(more) <= len(self._data)

    def extend(self, count: int) -> Array:
        """The next cells, for the caller to fill."""
        self._length += count
        return self._data[self._length - count : self._length]

    def add(self, more: Array) -> None:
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
        self._name, self._expected_edges, self._owns_chunks = name, expected_edges, owns_chunks
        self._u, self._v = self._new_ends()
        self._w = _Column(WidestType(name), expected_edges)
        self._text: LabelNumbering | None = None  # once any label is text, the columns hold its numbers
        self._copies = BackgroundTasks()
        self._ways: dict[int, Array] = {}  # by the position of their chunk

    def _new_ends(self) -> list[_Column]:
        return [_Column(WidestType(self._name, "vertex ids"), self._expected_edges) for _ in range(2)]

    def __len__(self) -> int:
        return len(self._u.values)

    @property
    def bytes_per_edge(self) -> int:
        return 2 * max(self._u.values.itemsize, self._v.values.itemsize) + self._w.values.itemsize

    @property
    def text_bytes(self) -> int:
        if self._text is None:
            return 0
        return max(2 * (self._text.text_bytes or 0) + _BYTES_PER_NAME * self._text.count, self._text.nbytes)

    @property
    def ways(self) -> Array | None:
        """None unless a column gave the edges their directions."""
        if not self._ways:
            return None
        ways = np.full(len(self), FORWARDS, np.int8)
        for start, part in self._ways.items():
            ways[start : start + len(part)] = part
        return ways

    def _text_numbering(self) -> LabelNumbering:
        """The first call turns the integer labels so far into text."""
        if self._text is None:
            self._copies.wait()
            self._text, held = LabelNumbering(self._name, is_text=True), [self._u.values, self._v.values]
            self._u, self._v = self._new_ends()
            for column, labels in zip((self._u, self._v), held, strict=True):
                column.add(self._text.number_labels(labels))
        return self._text

    def add(self, chunk: Chunk) -> None:
        if not len(chunk.u):
            return
        if len(self) and (chunk.w is None) != (not len(self._w.values)):
            raise InputError(f"{self._name}: some edges have weights and others have none")
        if chunk.ways is not None:
            self._ways[len(self)] = chunk.ways
        is_text = chunk.names is not None or self._text is not None
        u, v = self._text_numbering().number_ends(chunk) if is_text else chunk[:2]
        pairs = [(self._u, u), (self._v, v)] + ([] if chunk.w is None else [(self._w, chunk.w)])
        if self._owns_chunks and all(column.has_capacity_for(more) for column, more in pairs):
            self._copies.run(_fill, [column.extend(len(u)) for column, _ in pairs], [more for _, more in pairs])
            return
        self._copies.wait()
        for column, more in pairs:
            column.add(more)

    def _number_text(self, vertices: Array) -> tuple[Array, Array, Labels]:
        numbering = self._text_numbering()
        numbering.declare(vertices)
        labels, ranks = numbering.finish_packed()
        renumber(self._u.values, ranks)
        renumber(self._v.values, ranks)
        return self._u.values, self._v.values, labels

    def build(self, vertices: range | Array | None = None) -> NumberedEdges:
        """The result takes over the buffer's memory. A range of `vertices` must hold every end."""
        self._copies.wait()
        self._w.widest.notify_of_rounding()
        w = self._w.values if len(self._w.values) else None
        if isinstance(vertices, range):
            u, v = (column.values.astype(np.int32, copy=False) for column in (self._u, self._v))
            if vertices.start:
                u -= vertices.start
                v -= vertices.start
            return NumberedEdges(u, v, w, vertices)
        declared = np.empty(0, np.int32) if vertices is None or not len(vertices) else vertices.copy()
        if self._text is not None or declared.dtype == object:
            u, v, texts = self._number_text(declared)
            return NumberedEdges(u, v, w, texts)
        (u, v, _), labels = number_vertices([self._u.values, self._v.values, declared], in_place=True)
        return NumberedEdges(u, v, w, labels)
