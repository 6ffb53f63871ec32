"""The edges among some of a streamed result's vertices, from a second pass over its input."""

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._edges.weights import WidestType
from gpugraph._runtime.memory import fits_in_memory, format_size
from gpugraph.errors import MemoryLimitError
from gpugraph.graph import Graph
from gpugraph.verify.whole import Whole


class _Collector:
    def __init__(self, is_member: Array) -> None:
        self._is_member, self._bytes, self.weight_type = is_member, 0, WidestType("the input")
        self.columns: list[list[Array]] = [[np.empty(0, np.int32)], [np.empty(0, np.int32)], []]
        self.positions = [np.empty(0, np.int64)]

    def scan(self, u: Array, v: Array, w: Array | None, first_position: int) -> None:
        rows = np.flatnonzero(self._is_member[u] & self._is_member[v])
        self.positions.append(first_position + rows)
        self._bytes += rows.nbytes
        if w is not None:
            self.weight_type.admit(w)
        for pieces, column in zip(self.columns, (u, v) if w is None else (u, v, w), strict=False):
            pieces.append(column[rows])
            self._bytes += pieces[-1].nbytes
        if not fits_in_memory(2 * self._bytes):  # joining the pieces, and numbering them again
            raise MemoryLimitError(
                f"the component's edges do not fit in memory: those among the first {first_position + len(u):,} "
                f"take {format_size(self._bytes)} already"
            )


def edges_among(whole: Whole, is_member: Array) -> Graph:
    """On all the result's vertices."""
    collector = _Collector(is_member)
    stream = whole.read_again(collector.scan)
    u, v, w = collector.columns
    weights = np.concatenate(w, dtype=collector.weight_type.dtype, casting="unsafe") if w else None
    graph = whole.graph.to_host().with_edges(np.concatenate(u), np.concatenate(v), weights)
    graph._directed, graph._weighing = stream.directed, stream.weighing
    return graph._with_input_ids(np.concatenate(collector.positions))
