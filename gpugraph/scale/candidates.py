"""The edges of a stream that may still be in its forest, on the host or on a GPU.

They stay in input order, so that a solver breaks their ties as it would in the whole graph.
"""

from collections.abc import Callable
from types import ModuleType
from typing import Any

import numpy as np

from gpugraph._core.arrays import Array, HostOrDeviceArray
from gpugraph._core.edge_order import bits_of, keys_of, order_of, sample_positions
from gpugraph._runtime.threads import copy_on_threads, run_spans, run_tasks, spans, take_on_threads
from gpugraph.cpu.flags import flagged_positions
from gpugraph.gpu.bottleneck_filter import DeviceFilter
from gpugraph.gpu.runtime import array_module, check_length
from gpugraph.gpu.transfer import to_host, upload
from gpugraph.graph import Graph

_LIGHT_EDGES = 0.6  # per vertex, among which the hub's component is found: a little past where a giant one appears
_PIECE_ROWS = 2**20


class Candidates:
    """Where an operation on a GPU runs out of memory, it has changed nothing that matters."""

    def __init__(self, weight_type: np.dtype, maximum: bool, capacity: int = 0) -> None:
        self.on_device, self.has_dropped = False, False
        self._maximum, self._count = maximum, 0
        self._most_held = 0  # rows whose pages have been touched
        self._columns = [np.empty(capacity, dtype) for dtype in (np.int32, np.int32, weight_type, np.int64)]
        self._rows_are_positions = True  # for as long as that holds, the column of positions is left unwritten
        self._filter: Any = None  # until the first tightening, every edge is kept

    def __len__(self) -> int:
        return self._count

    @property
    def _xp(self) -> ModuleType:
        return array_module() if self.on_device else np

    @property
    def _held(self) -> list[HostOrDeviceArray]:
        """The two ends, the weights and the positions."""
        return [column[: self._count] for column in self._columns]

    @property
    def weight_type(self) -> np.dtype:
        return self._columns[2].dtype

    def graph(self, num_vertices: int) -> Graph:
        u, v, w, _ = self._held
        return Graph(u, v, w, range(num_vertices))

    def _copy(self, target: HostOrDeviceArray, source: HostOrDeviceArray) -> None:
        if self.on_device:
            self._xp.copyto(target, source)
        else:
            copy_on_threads(target, source)

    def _take(self, column: HostOrDeviceArray, rows: HostOrDeviceArray) -> HostOrDeviceArray:
        return column.take(rows) if self.on_device else take_on_threads(column, rows)

    def _reallocate(self, capacity: int) -> None:
        """A column at a time, so that only one is ever held twice. Capacity that is never written takes no memory."""
        for index, held in enumerate(self._columns):
            larger = self._xp.empty(capacity, held.dtype)
            self._copy(larger[: self._count], held[: self._count])
            self._columns[index] = larger
        self._most_held = self._count

    def fit_within(self, rows: int) -> None:
        """Give back the memory of rows beyond these that were once in use."""
        if self._most_held > max(rows, self._count) and not self.on_device:
            self._reallocate(len(self._columns[0]))

    def _write_positions(self) -> None:
        def write(start: int, stop: int) -> None:
            self._columns[3][start:stop] = np.arange(start, stop)

        if self._rows_are_positions:
            for start in range(0, self._count, _PIECE_ROWS):
                run_tasks(write, spans(min(_PIECE_ROWS, self._count - start), start))
            self._rows_are_positions = False

    def move(self, to_device: bool) -> None:
        self._write_positions()
        self._filter = None
        self._columns = [upload(column) if to_device else to_host(column) for column in self._held]
        self.on_device = to_device

    def renumber(self, replace: Callable[[list[Array]], Array]) -> Array:
        """On the host. `replace` changes the ends in place, and returns the vertices."""
        self._filter = None
        return replace(self._held[:2])

    def retype(self, weight_type: np.dtype) -> None:
        self._filter = None  # its keys were of the old type
        self._reallocate(self._count)
        self._columns[2] = self._columns[2].astype(weight_type)

    def add(self, u: Array, v: Array, w: Array, first_position: int, num_vertices: int, max_rows: int) -> list[Array]:
        """Edges that come after all the others. Capacity is not set aside beyond `max_rows`.

        Return ends among which is every new vertex that has more than loops.
        """
        if first_position != self._count:
            self._write_positions()
        xp, edges = self._xp, [upload(column) if self.on_device else column for column in (u, v, w)]
        if self._filter is not None:
            self._filter.cover(num_vertices)
            rows = self._filter.rows_of_latest(*edges[:2], bits_of(edges[2]))
            edges = [*(self._take(column, rows) for column in edges), rows + first_position]
        elif not self._rows_are_positions:
            edges.append(xp.arange(first_position, first_position + len(u), dtype=np.int64))
        count = self._count + len(edges[0])
        if count > min(map(len, self._columns)):
            self._reallocate(max(min(3 * count // 2 if self.on_device else 4 * count, max_rows), count))
        for column, more in zip(self._columns, edges, strict=False):
            self._copy(column[self._count : count], more)
        self._count, self._most_held = count, max(count, self._most_held)
        if self._filter is not None:
            self._filter.lower_bounds(*edges[:2], bits_of(edges[2]))
        return [u, v] if self.on_device else edges[:2]

    def _new_filter(self) -> Any:
        arguments = order_of(self.weight_type, self._maximum), bits_of(self._columns[2]).dtype
        if self.on_device:
            return DeviceFilter(*arguments)
        from gpugraph.cpu.bottleneck_filter import HostFilter

        return HostFilter(*arguments)

    def _pivot(self, bits: HostOrDeviceArray, num_vertices: int) -> int:
        rows = sample_positions(len(bits))
        sample = to_host(bits.take(upload(rows) if self.on_device else rows))
        keys = np.sort(keys_of(sample, order_of(self.weight_type, self._maximum)))
        return int(keys[min(int(_LIGHT_EDGES * num_vertices / len(bits) * len(keys)), len(keys) - 1)])

    def tighten(self, num_vertices: int, num_present: int) -> None:
        """Seed the filter afresh from the edges held, and pass those through it. Not all numbers need be in use."""
        self._write_positions()
        self._filter = self._filter or self._new_filter()
        u, v, w, _ = self._held
        edges = u, v, bits_of(w)
        self._filter.cover(num_vertices)
        self._filter.seed(*edges, self._pivot(edges[2], num_present), num_vertices)
        self._filter.lower_bounds(*edges)
        flags = self._filter.flag_needed(*edges)
        if self.on_device:
            check_length(len(flags))
            self.keep(self._xp.flatnonzero(flags))
            return
        kept = 0
        for start in range(0, len(flags), _PIECE_ROWS):
            kept = self._move_up(flagged_positions(flags[start : start + _PIECE_ROWS], start), kept)
        self._count, self.has_dropped = kept, True

    def _move_up(self, rows: Array, at: int) -> int:
        """All the rows are read before any is written, since they may lie where others go."""
        columns = self._columns[: 3 if self._rows_are_positions else 4]

        def read(start: int, stop: int) -> tuple[int, list[Array]]:
            return at + start, [column.take(rows[start:stop]) for column in columns]

        def write(first: int, pieces: list[Array]) -> None:
            for column, piece in zip(columns, pieces, strict=True):
                column[first : first + len(piece)] = piece

        run_tasks(write, run_spans(read, len(rows)))
        return at + len(rows)

    def keep(self, rows: HostOrDeviceArray) -> None:
        """Only these rows, which ascend."""
        if self.on_device:
            self._columns = [column.take(rows) for column in self._columns]
        else:
            for start in range(0, len(rows), _PIECE_ROWS):
                self._move_up(rows[start : start + _PIECE_ROWS], start)
            if self._rows_are_positions:
                copy_on_threads(self._columns[3][: len(rows)], rows)
                self._rows_are_positions = False
        self._count, self.has_dropped = len(rows), True

    def release(self) -> list[Array]:
        """The columns on the host, with no spare capacity."""
        self.move(to_device=False)
        self._reallocate(self._count)
        return self._columns
