"""Gathering chunks of edges into a graph. A column takes a wider type whenever a later chunk needs one."""

import sys
from typing import Any

import numpy as np

from gpugraph.arrays import Array, frozen, narrowed
from gpugraph.columns import common_integers
from gpugraph.errors import InputError, notify
from gpugraph.graph import Graph, number_vertices
from gpugraph.io.layout import Chunk

_BYTES_A_NAME = 160  # in the dictionary, the sorted list and the array of labels, beside the string itself


class _Column:
    """Grows by large steps. Room never written is never backed by memory. Slot 0 is kept for a late first edge."""

    def __init__(self, what: str, room: int) -> None:
        self.what, self._room = what, room
        self._data: Array = np.empty(1, np.int32)
        self._start = self._stop = 1
        self.was_rounded = False

    @property
    def values(self) -> Array:
        return self._data[self._start : self._stop]

    def _type_for(self, more: Array) -> np.dtype[Any]:
        held = self.values
        if not len(held) or held.dtype == more.dtype:
            return more.dtype
        if "f" not in (held.dtype.kind, more.dtype.kind):
            extremes = [np.array([column.min()], column.dtype) for column in (held, more)]
            return common_integers(self.what, extremes)[0].dtype
        for column in (held, more):
            self.was_rounded |= column.dtype.kind != "f" and max(int(column.max()), -int(column.min())) > 2**53
        return np.dtype(np.float64)

    def add(self, more: Array, goes_first: bool = False) -> None:
        if not len(more):
            return
        dtype = self._type_for(more) if self._data.dtype != more.dtype else more.dtype
        if dtype != self._data.dtype or self._stop + len(more) > len(self._data):
            if self._stop + len(more) > self._room:
                self._room = 3 * self._stop + len(more)
            held, self._data = self.values, np.empty(self._room + 1, dtype)
            self.values[:] = held
        if goes_first:
            self._start = 0
            self._data[:1] = more
        else:
            self._data[self._stop : self._stop + len(more)] = more
            self._stop += len(more)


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
    def bytes_an_edge(self) -> int:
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
        self.text_bytes += sum(sys.getsizeof(names[index]) for index in fresh) + _BYTES_A_NAME * len(fresh)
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
        self._u.add(u, chunk.goes_first)
        self._v.add(v, chunk.goes_first)
        if chunk.w is not None:
            self._w.add(chunk.w, chunk.goes_first)

    def add_vertices(self, labels: Array) -> None:
        if labels.dtype == object:
            labels = self._intern(labels.tolist())
        elif self._number_of is not None:
            (labels,) = self._as_text([labels])
        self._extra.add(labels)

    def add_graph(self, graph: Graph) -> None:
        labels = graph.host_labels
        if labels.dtype == object:
            self.add(Chunk(graph.u, graph.v, graph.w, labels.tolist()))
        else:
            labels = narrowed(labels)
            self.add(Chunk(labels[graph.u], labels[graph.v], graph.w))
        self.add_vertices(labels)

    def build(self, vertices: range | Array | None = None, directed: bool = False, info: Any = None) -> Graph:
        """The graph, which takes over the buffer's memory. A range of `vertices` must hold every end."""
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
            (u, v, _), labels = number_vertices([frozen(u), frozen(v), frozen(self._extra.values)])
        return Graph(u, v, w, labels, directed, info)
