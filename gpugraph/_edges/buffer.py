"""Gathering chunks of edges into a graph. A column takes a wider type whenever a later chunk needs one."""

import sys
from typing import NamedTuple

import numpy as np

from gpugraph._core.arrays import Array, read_only
from gpugraph._core.validation import common_integers
from gpugraph._edges.arrays import number_vertices
from gpugraph._edges.chunk import Chunk
from gpugraph.errors import InputError, notify

_BYTES_PER_NAME = 160  # in the dictionary, the sorted list and the array of labels, beside the string itself


class NumberedEdges(NamedTuple):
    """The first arguments of `Graph`."""

    u: Array
    v: Array
    w: Array | None
    labels: Array | range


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

    def add(self, more: Array) -> None:
        if not len(more):
            return
        dtype, length = self._type_for(more), self._length + len(more)
        if dtype != self._data.dtype or length > len(self._data):
            if length > self._capacity:
                self._capacity = 3 * self._length + len(more)
            held, self._data = self.values, np.empty(self._capacity, dtype)
            self.values[:] = held
        self._data[self._length : length] = more
        self._length = length


class EdgeBuffer:
    def __init__(self, name: str, expected_edges: int = 0) -> None:
        self._name = name
        self._u, self._v = (_Column(f"vertex ids of {name}", expected_edges) for _ in range(2))
        self._w = _Column(f"weights of {name}", expected_edges)
        self._extra = _Column(f"vertex ids of {name}", 0)
        self._number_of: dict[str, int] | None = None  # once any label is text, columns hold these numbers
        self.text_bytes = 0

    def __len__(self) -> int:
        return len(self._u.values)

    @property
    def bytes_per_edge(self) -> int:
        return 2 * max(self._u.values.itemsize, self._v.values.itemsize) + self._w.values.itemsize

    @property
    def text_labels(self) -> int | None:
        return None if self._number_of is None else len(self._number_of)

    @property
    def rounded_weights(self) -> bool:
        return self._w.was_rounded

    def _intern(self, names: list[str]) -> Array:
        if self._number_of is None:
            self._number_of = {}
            columns = [self._u, self._v, self._extra]
            held = self._as_text([column.values for column in columns])
            self._u, self._v, self._extra = (_Column(column.what, 0) for column in columns)
            for column, numbers in zip((self._u, self._v, self._extra), held, strict=True):
                column.add(numbers)
        number_of, known = self._number_of, len(self._number_of)
        numbers = np.fromiter((number_of.setdefault(name, len(number_of)) for name in names), np.int32, len(names))
        fresh = np.flatnonzero(numbers >= known).tolist()
        self.text_bytes += sum(sys.getsizeof(names[index]) for index in fresh) + _BYTES_PER_NAME * len(fresh)
        return numbers

    def _as_text(self, columns: list[Array]) -> list[Array]:
        numbered, labels = number_vertices(columns)
        numbers = self._intern(list(map(str, labels if isinstance(labels, range) else labels.tolist())))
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
        elif self._number_of is not None:
            u, v = self._as_text([u, v])
        self._u.add(u)
        self._v.add(v)
        if chunk.w is not None:
            self._w.add(chunk.w)

    def add_vertices(self, labels: Array) -> None:
        if labels.dtype == object:
            labels = self._intern(labels.tolist())
        elif self._number_of is not None:
            (labels,) = self._as_text([labels])
        self._extra.add(labels)

    def build(self, vertices: range | Array | None = None) -> NumberedEdges:
        """The result takes over the buffer's memory. A range of `vertices` must hold every end."""
        if self.rounded_weights:
            notify(f"{self._name} has float weights, so its integer weights beyond 2^53 were rounded to floats too")
        if vertices is not None and not isinstance(vertices, range):
            self.add_vertices(vertices)
        u, v, w = self._u.values, self._v.values, self._w.values if len(self._w.values) else None
        labels: range | Array
        if isinstance(vertices, range):
            labels, u, v = vertices, u.astype(np.int32, copy=False), v.astype(np.int32, copy=False)
            if vertices.start:
                u -= vertices.start
                v -= vertices.start
        elif self._number_of is not None:
            names = sorted(self._number_of)
            rank = np.empty(len(names), np.int32)
            rank[np.fromiter(map(self._number_of.__getitem__, names), np.int32, len(names))] = np.arange(len(names))
            u, v, labels = rank[u], rank[v], np.array(names, object)
        else:
            (u, v, _), labels = number_vertices([read_only(u), read_only(v), read_only(self._extra.values)])
        return NumberedEdges(u, v, w, labels)
