"""What a stream takes of its budget, and so how many edges it can hold. docs/large-graphs.md has the formula."""

from typing import cast

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._core.text_labels import TextLabels
from gpugraph._runtime.threads import thread_count
from gpugraph.scale.budget import Budget
from gpugraph.scale.vertex_numbers import VertexNumbers

# Beside the labels, the edges held and a bound for each number: the scratch of a solve in little memory.
_BYTES_PER_NUMBER = 10
_BYTES_PER_VERTEX = 10
_COMPONENTS_BYTES_PER_VERTEX = 20  # a parent, an edge's ends, and sorting the labels at the end
_BYTES_PER_TEXT_LABEL = 120  # beside its text, once it becomes a Python string
_INTEGER_TEXT_BYTES = 8
_BYTES_PER_EDGE = 17  # beside its weight: two ends, a position and a flag
_LISTED_EDGE_BYTES = 16
_LEAST_ROOM = 1.25  # edges held per vertex
MIN_ROOM_EDGES = 1024


class TooManyVertices(Exception):
    """The budget cannot hold them."""


def text_bytes_per_label(labels: TextLabels | Array) -> int:
    """An estimate, from some text labels."""
    texts = labels if isinstance(labels, TextLabels) else TextLabels.of(labels[:1000])
    return max(len(texts.data) // max(len(texts), 1) + 1, _INTEGER_TEXT_BYTES)


class Footprint:
    """`room` is a number of edges per vertex."""

    def __init__(self, numbering: VertexNumbers, budget: Budget, is_union_find: bool) -> None:
        self._numbering, self._budget = numbering, budget
        self.is_union_find, self.weight_bytes = is_union_find, 4
        self.for_sides = 0  # the bytes of a bipartite stream's own labels

    @property
    def _allowed(self) -> int:
        return self._budget.for_arrays - self.for_sides

    def _beside_labels(self, vertices: int, span: int, room: float) -> int:
        if self.is_union_find:
            return _COMPONENTS_BYTES_PER_VERTEX * vertices + 4 * (span - vertices)
        per_vertex = _BYTES_PER_VERTEX + room * (_BYTES_PER_EDGE + self.weight_bytes)
        return (_BYTES_PER_NUMBER + self.weight_bytes) * span + int(per_vertex * vertices)

    def bytes_needed(self, vertices: int, text_bytes: int | None, room: float = _LEAST_ROOM) -> int:
        """With the labels in a table."""
        table = 0 if self._numbering.are_labels else self._numbering.nbytes
        labels = max(table, min(table * vertices // max(self._numbering.count, 1), 20 * vertices), 12 * vertices)
        if text_bytes is not None:
            labels = 3 * text_bytes + _BYTES_PER_TEXT_LABEL * vertices
        return labels + self._beside_labels(vertices, vertices, room)

    def _spare_bytes(self, room: float = 0) -> int:
        numbering = self._numbering
        if numbering.are_labels:
            return self._allowed - numbering.nbytes - self._beside_labels(numbering.count, numbering.span, room)
        return self._allowed - self.bytes_needed(numbering.count, numbering.text_bytes, room)

    @property
    def fits(self) -> bool:
        return self._spare_bytes(_LEAST_ROOM) >= 0

    def affordable_edges(self) -> int:
        return max(self._spare_bytes() // (_BYTES_PER_EDGE + self.weight_bytes), MIN_ROOM_EDGES)

    def affordable_beside_boruvka(self, solved_edges: int) -> int:
        """It lists every edge, and has up to three tables, beyond the scratch that is set aside."""
        per_number = 8 * min(thread_count(), 3) + 8 - _BYTES_PER_NUMBER
        beyond = per_number * self._numbering.span - _BYTES_PER_VERTEX * self._numbering.count
        return (self._spare_bytes() - beyond - _LISTED_EDGE_BYTES * solved_edges) // (
            _BYTES_PER_EDGE + self.weight_bytes
        )

    def text_bytes_per_label(self, coming: TextLabels | Array | range | None) -> int | None:
        """An estimate, or None if the labels stay integers with these."""
        if self._numbering.text_bytes:
            return self._numbering.text_bytes // self._numbering.count + 1
        is_text = isinstance(coming, TextLabels) or (isinstance(coming, np.ndarray) and coming.dtype == object)
        return text_bytes_per_label(cast(TextLabels | Array, coming)) if is_text else None

    def require_room(self, coming: TextLabels | Array | range | None = None, vertices: int = 0) -> None:
        """Ask before labels are numbered too, since the first text turns every label into text."""
        count, per_label = max(vertices, self._numbering.count), self.text_bytes_per_label(coming)
        if self.bytes_needed(count, None if per_label is None else per_label * count) > self._allowed:
            raise TooManyVertices
