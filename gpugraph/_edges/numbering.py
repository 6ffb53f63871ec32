"""Numbering the labels of a stream of chunks, in the order in which they first appear."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from gpugraph._core.arrays import INT64_MAX, Array, Labels, labels_as_array, ranks_of
from gpugraph._core.text_labels import TextLabels
from gpugraph._edges.chunk import Chunk
from gpugraph._edges.labels import number_vertices
from gpugraph._runtime.tiers import runs_vectorised
from gpugraph.errors import InputError
from gpugraph.vectorised.labels import TextDictionary

if TYPE_CHECKING:
    from gpugraph.cpu.integer_numbering import IntegerNumbering
    from gpugraph.cpu.text_numbering import TextNumbering


class TextTable:
    """Numbers text labels: in a dictionary while they are few, and from then on in the compiled table."""

    def __init__(self) -> None:
        self._table: TextDictionary | TextNumbering = TextDictionary()
        self._seen = 0

    @property
    def count(self) -> int:
        return self._table.count

    @property
    def labels(self) -> TextLabels:
        return self._table.labels

    @property
    def nbytes(self) -> int:
        return self._table.nbytes

    def number(self, labels: TextLabels) -> NDArray[np.int32]:
        self._seen += len(labels)
        if isinstance(self._table, TextDictionary) and not runs_vectorised("chunk", self._seen // 2):
            from gpugraph.cpu.text_numbering import TextNumbering

            known, self._table = self._table.labels, TextNumbering()
            self._table.number(known)
        return self._table.number(labels)

    def sorted(self) -> tuple[Array | TextLabels, Array]:
        return self._table.sorted()


def _integer_table(direct_limit: int) -> "IntegerNumbering":
    from gpugraph.cpu.integer_numbering import IntegerNumbering

    return IntegerNumbering(direct_limit)


def renumber(numbers: NDArray[np.int32], replacements: NDArray[np.int32]) -> None:
    """In place."""
    if runs_vectorised("number", len(numbers)):
        numbers[:] = replacements[numbers]
        return
    from gpugraph.cpu import relabel

    relabel.renumber(numbers, replacements)


class LabelNumbering:
    """A number, once given, stays. If text turns up among integer labels, they all become text."""

    def __init__(self, name: str, direct_limit: int = 0, is_text: bool = False) -> None:
        self._name = name
        self._table: IntegerNumbering | TextTable = TextTable() if is_text else _integer_table(direct_limit)
        self._has_negative = self._is_unsigned = False

    @property
    def count(self) -> int:
        return self._table.count

    @property
    def nbytes(self) -> int:
        return self._table.nbytes

    @property
    def text_bytes(self) -> int | None:
        """Of the labels' own text; None while they are integers."""
        return len(self._table.labels.data) if isinstance(self._table, TextTable) else None

    @property
    def bytes_to_finish(self) -> int:
        """At the peak of sorting the labels, which as text become Python strings."""
        text = self.text_bytes
        return self.nbytes + (32 * self.count if text is None else 3 * text + 160 * self.count)

    def _integer_labels(self, table: "IntegerNumbering") -> Array:
        return table.labels.view(np.uint64 if self._is_unsigned else np.int64)

    def number_text(self, names: TextLabels) -> NDArray[np.int32]:
        if not isinstance(self._table, TextTable):
            labels, self._table = self._integer_labels(self._table), TextTable()
            for start in range(0, len(labels), 2**16):
                self._table.number(TextLabels.of(labels[start : start + 2**16].tolist()))
        return self._table.number(names)

    def number_labels(self, labels: Array) -> NDArray[np.int32]:
        if labels.dtype == object:
            return self.number_text(TextLabels.of(labels.tolist()))
        if isinstance(self._table, TextTable):  # each distinct integer is spelled out once
            (places,), distinct = number_vertices([labels])
            return self.number_text(TextLabels.of(labels_as_array(distinct).tolist()))[places]
        known = self._table.count
        numbers = self._table.number(
            np.ascontiguousarray(labels.view(np.int64) if labels.dtype.kind == "u" else labels)
        )
        # The two 64-bit types share a table, where the upper half of uint64 is the negative half of int64.
        if labels.dtype.kind == "u":
            self._is_unsigned |= bool(len(labels)) and int(labels.max()) > INT64_MAX
        elif self._is_unsigned or self._table.count > known:
            self._has_negative |= bool(len(labels)) and int(labels.min()) < 0
        if self._has_negative and self._is_unsigned:
            raise InputError(
                f"the vertex ids of {self._name} are both negative and above 2^63 - 1: they must fit one 64-bit type"
            )
        return numbers

    def number_ends(self, chunk: Chunk) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        if chunk.names is None:
            return self.number_labels(chunk.u), self.number_labels(chunk.v)
        numbers = self.number_text(chunk.names)
        return numbers[chunk.u], numbers[chunk.v]

    def declare(self, vertices: Array | range) -> None:
        """Vertices that may have no edge."""
        for start in range(0, len(vertices), 2**20):
            self.number_labels(labels_as_array(vertices[start : start + 2**20]))

    def in_batches(self) -> Iterator[Array]:
        """The labels so far."""
        table = self._table
        for start in range(0, self.count, 2**16):
            rows = np.arange(start, min(start + 2**16, self.count))
            if isinstance(table, TextTable):
                yield np.array(table.labels.take(rows).tolist(), object)
            else:
                yield table.labels[rows]

    def finish(self) -> tuple[Array, NDArray[np.int32]]:
        """The labels in ascending order, and for each number its rank among them. The table is given up."""
        labels, ranks = self.finish_packed()
        return labels_as_array(labels), ranks

    def finish_packed(self) -> tuple[Labels, NDArray[np.int32]]:
        """The same, with text perhaps left packed."""
        table, self._table = self._table, TextTable()
        if isinstance(table, TextTable):
            texts, order = table.sorted()
            return texts, ranks_of(order)
        labels = self._integer_labels(table)
        del table
        (ranks,), ascending = number_vertices([labels])
        return labels_as_array(ascending), ranks
