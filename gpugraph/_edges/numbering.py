"""Numbering the labels of a stream of chunks, in the order in which they first appear."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from gpugraph._core.arrays import INT64_MAX, Array, Labels, labels_as_array, ranks_of
from gpugraph._core.text_labels import TextLabels
from gpugraph._edges.chunk import Chunk
from gpugraph._edges.labels import number_vertices
from gpugraph._runtime.tiers import runs_vectorised, size_with_text_labels
from gpugraph.errors import InputError
from gpugraph.vectorised.labels import number_texts

if TYPE_CHECKING:
    from gpugraph.cpu.integer_numbering import IntegerNumbering
    from gpugraph.cpu.text_numbering import TextNumbering


class TextTable:
    """Numbers text labels in the compiled table, as they first appear.

    If it `may_defer`, a small input's labels are only piled up, and are told apart at the end with no compiled code.
    Each of those takes a number of its own, so only the ranks that `finish` gives say which labels are equal.
    """

    def __init__(self, may_defer: bool = False) -> None:
        self._pile: list[TextLabels] = []
        self._piled = 0
        self._piled_numbers = np.empty(0, np.int32)  # in the table, once the input has outgrown the pile
        self._table: TextNumbering | None = None
        if not may_defer:
            self._start_table()

    def _start_table(self) -> "TextNumbering":
        from gpugraph.cpu.text_numbering import TextNumbering

        self._table = table = TextNumbering()
        self._piled_numbers = np.concatenate([self._piled_numbers, *map(table.number, self._pile)])
        self._pile.clear()
        return table

    @property
    def count(self) -> int:
        """Of the labels in the table."""
        return self._table.count if self._table else 0

    @property
    def labels(self) -> TextLabels:
        """Those in the table."""
        return self._table.labels if self._table else TextLabels.of([])

    @property
    def nbytes(self) -> int:
        return self._table.nbytes if self._table else sum(piece.nbytes for piece in self._pile)

    def number(self, labels: TextLabels) -> NDArray[np.int32]:
        edges = (self._piled + len(labels)) // 2
        if self._table is None and runs_vectorised("chunk", size_with_text_labels(edges), len(labels) // 2):
            self._pile.append(labels)
            self._piled += len(labels)
            return np.arange(self._piled - len(labels), self._piled, dtype=np.int32)
        numbers = (self._table or self._start_table()).number(labels)
        numbers += self._piled
        return numbers

    def finish(self) -> tuple[Labels, NDArray[np.int32]]:
        """The distinct labels in ascending order, and for each number its rank among them."""
        if self._table is None:
            return number_texts(self._pile)
        texts, order = self._table.sorted()
        ranks = ranks_of(order)
        return texts, np.concatenate([ranks[self._piled_numbers], ranks]) if self._piled else ranks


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
    """A number, once given, stays. If text turns up among integer labels, they all become text.

    With `is_text`, equal labels may get different numbers until the end, which suits only an input that is held whole.
    """

    def __init__(self, name: str, direct_limit: int = 0, is_text: bool = False) -> None:
        self._name = name
        self._table: IntegerNumbering | TextTable = (
            TextTable(may_defer=True) if is_text else _integer_table(direct_limit)
        )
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
        table, self._table = self._table, TextTable(may_defer=True)
        if isinstance(table, TextTable):
            return table.finish()
        labels = self._integer_labels(table)
        del table
        (ranks,), ascending = number_vertices([labels])
        return labels_as_array(ascending), ranks
