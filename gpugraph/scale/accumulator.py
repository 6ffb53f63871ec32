"""The state of a stream between chunks: its numbering, and the edges that may be in its forest, within a budget.

An edge that the filter rules out is dropped as it arrives. When those that are left fill their room, the filter is
tightened, which drops most of them. Only if that frees too little, and once at the end, is their forest solved.
"""

from collections.abc import Callable
from contextlib import nullcontext
from typing import cast

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._core.stats import Stats
from gpugraph._core.text_labels import TextLabels
from gpugraph._dispatch import costs, startup
from gpugraph._dispatch.job import Job, check_request
from gpugraph._edges.chunk import Chunk
from gpugraph._edges.numbering import LabelNumbering
from gpugraph._edges.weight_type import WeightType
from gpugraph._runtime.devices import BOTH, GPU, Device
from gpugraph._runtime.threads import thread_count
from gpugraph._runtime.timer import Timer
from gpugraph.cpu.growing_forest import GrowingForest
from gpugraph.cpu.relabel import renumber
from gpugraph.errors import DeviceError, InputError, notify
from gpugraph.gpu import runtime
from gpugraph.graph import Graph
from gpugraph.mst import JOB as FOREST_JOB
from gpugraph.mst import spanning_forest
from gpugraph.scale.budget import Budget
from gpugraph.scale.candidates import Candidates
from gpugraph.scale.partial import Method, PartialForest, combined_stats

# Bytes. Beside what the numbering takes, a vertex has a bound and its part of the scratch of a solve in little memory.
_BYTES_PER_VERTEX = 24
_UNWEIGHTED_BYTES_PER_VERTEX = 20  # a parent, an edge's ends, and sorting the labels at the end
_BYTES_PER_TEXT_LABEL = 120  # beside its text, once it becomes a Python string
_INTEGER_TEXT_BYTES = 8
_BYTES_PER_EDGE = 17  # beside its weight: two ends, a position and a flag
_LISTED_EDGE_BYTES = 16
# Edges held per vertex.
_LEAST_ROOM = 1.25
_AMPLE_ROOM = 3
_SOLVE_ABOVE = 0.8  # of the room, if that much is left after tightening
_MIN_ROOM_EDGES = 1024
AMPLE_EDGES = 2**22  # fewer are solved sooner than they are filtered


class TooManyVertices(Exception):
    """The budget cannot hold them."""


def rounding_refusal(name: str) -> InputError:
    return InputError(
        f"{name} mixes floats with integer weights beyond 2^53. Rounding those makes ties among edges that have "
        "already been dropped: write every weight as a float, or read the graph whole"
    )


class Accumulator:
    def __init__(self, name: str, method: Method, budget: Budget, keeps_positions: bool = True) -> None:
        self.name, self.method, self.budget, self.keeps_positions = name, method, budget, keeps_positions
        self.numbering = LabelNumbering(name, budget.direct_labels)
        self.edges_seen = self.loops = 0
        self._request = check_request(FOREST_JOB, method.device, method.algorithm)
        self._weight_type = WeightType(name)
        self._is_weighted: bool | None = None
        self._edges: Candidates | GrowingForest | None = None
        self._may_move_to_gpu = GPU[0] in self._request.allowed
        self._timer, self._solves = Timer(), list[Stats]()

    def bytes_needed(self, vertices: int, text_bytes: int | None, room: float = _LEAST_ROOM) -> int:
        """With room for that many edges per vertex."""
        known = max(self.numbering.count, 1)
        labels = max(
            self.numbering.nbytes, min(self.numbering.nbytes * vertices // known, 20 * vertices), 12 * vertices
        )
        if text_bytes is not None:
            labels = 3 * text_bytes + _BYTES_PER_TEXT_LABEL * vertices
        if not self.keeps_positions and not isinstance(self._edges, Candidates):
            return labels + _UNWEIGHTED_BYTES_PER_VERTEX * vertices
        return labels + int((_BYTES_PER_VERTEX + self._weight_bytes - 4 + room * self._edge_bytes) * vertices)

    @property
    def rounds_weights(self) -> bool:
        return self._weight_type.rounds_integers

    @property
    def _weight_bytes(self) -> int:
        return self._weight_type.dtype.itemsize if self._is_weighted else 4

    @property
    def _edge_bytes(self) -> int:
        return _BYTES_PER_EDGE + self._weight_bytes

    def _spare_bytes(self) -> int:
        return self.budget.for_arrays - self.bytes_needed(self.numbering.count, self.numbering.text_bytes, room=0)

    def _affordable_edges(self) -> int:
        return max(self._spare_bytes() // self._edge_bytes, _MIN_ROOM_EDGES) + self.budget.piece_edges

    def _require_room(self, vertices: int, text_bytes: int | None) -> None:
        if self.bytes_needed(vertices, text_bytes) > self.budget.for_arrays:
            raise TooManyVertices

    def text_bytes_per_label(self, coming: TextLabels | Array | range | None) -> int | None:
        """An estimate, or None if the labels stay integers with these."""
        if self.numbering.text_bytes:
            return self.numbering.text_bytes // self.numbering.count + 1
        if isinstance(coming, np.ndarray) and coming.dtype == object:
            coming = TextLabels.of(coming[:1000])
        if not isinstance(coming, TextLabels):
            return None
        return max(len(coming.data) // max(len(coming), 1) + 1, _INTEGER_TEXT_BYTES)

    def _expect(self, labels: TextLabels | Array | range | None, at_least: int) -> None:
        """Before they are numbered, since the first text turns every label into text."""
        count, per_label = max(at_least, self.numbering.count), self.text_bytes_per_label(labels)
        self._require_room(count, None if per_label is None else per_label * count)

    def declare(self, labels: Array | range) -> None:
        self._expect(labels, len(labels))
        self.numbering.declare(labels)

    def add(self, chunk: Chunk) -> None:
        self._expect(chunk.names, 0)
        with self._timer.phase("solve", is_shown=False):
            u, v = self.numbering.number_ends(chunk)
        self.add_numbered(u, v, chunk.w)

    def add_numbered(self, u: Array, v: Array, w: Array | None) -> None:
        self._admit(w)
        n = self.numbering.count
        self._require_room(n, self.numbering.text_bytes)
        with self._timer.phase("solve", is_shown=False):
            self.loops += int(np.count_nonzero(u == v))
            if isinstance(edges := self._edges, Candidates):
                weights = np.zeros(len(u), np.int32) if w is None else w.astype(edges.weight_type, copy=False)
                self._wherever_held(lambda: edges.add(u, v, weights, self.edges_seen, n, self._affordable_edges()))
            else:
                cast(GrowingForest, edges).add(u, v, self.edges_seen, n)
        self.edges_seen += len(u)
        if isinstance(edges, Candidates):
            self._make_room(edges)

    def _admit(self, w: Array | None) -> None:
        """Choose how the edges are held, and widen their weights where these need it."""
        if self._is_weighted not in (None, w is not None):
            raise InputError(f"{self.name}: some edges have weights and others have none")
        self._is_weighted = w is not None
        if w is not None:
            self._weight_type.admit(w)
        weight_type = np.dtype(np.int32) if w is None else self._weight_type.dtype
        if self._edges is None:
            is_plain = w is None and self.method.algorithm == "auto" and self._request.allowed != GPU
            self._edges = (
                GrowingForest(self.keeps_positions) if is_plain else Candidates(weight_type, self.method.maximum)
            )
        if not isinstance(edges := self._edges, Candidates):
            return
        if self.rounds_weights and edges.has_dropped and edges.weight_type != weight_type:
            raise rounding_refusal(self.name)
        if edges.weight_type != weight_type:
            self._wherever_held(lambda: edges.retype(weight_type))

    def _wherever_held(self, work: Callable[[], object]) -> None:
        """If the GPU cannot go on holding the edges, the host takes them back."""
        edges = cast(Candidates, self._edges)
        if edges.on_device:
            try:
                with runtime.using_gpu(self._request.gpu_index):
                    work()
                return
            except DeviceError as error:
                if self._request.allowed == GPU and not runtime.is_out_of_memory(error.__cause__ or error):
                    raise
                notify(f"the stream's edges are held on the host from here on: {error}")
            with runtime.device_errors():
                edges.move(to_device=False)
        work()

    def _consider_gpu(self, edges: Candidates) -> None:
        """Once, when the stream first proves large. Most of it is then still to come."""
        if not self._may_move_to_gpu:
            return
        self._may_move_to_gpu, index = False, self._request.gpu_index
        saved = costs.seconds_saved(FOREST_JOB.name, 4 * self.edges_seen, is_weighted=True)
        if self._request.allowed == GPU or all(startup.auto_takes_gpu(job, saved, index) for job in (FOREST_JOB, JOB)):
            startup.wait_for_background_start()
            with runtime.using_gpu(index):
                runtime.unless_out_of_memory(lambda: edges.move(to_device=True))

    def _make_room(self, edges: Candidates) -> None:
        n = self.numbering.count
        room = min(self._affordable_edges() - self.budget.piece_edges, max(int(_AMPLE_ROOM * n), AMPLE_EDGES))
        if len(edges) >= room:
            self._consider_gpu(edges)
            self._tighten(edges)
            if len(edges) > max(_SOLVE_ABOVE * room, n):
                self._solve(edges)
        edges.fit_within(self._affordable_edges())

    def _tighten(self, edges: Candidates) -> None:
        with self._timer.phase("solve", is_shown=False):
            self._wherever_held(lambda: edges.tighten(self.numbering.count))

    def _solve(self, edges: Candidates) -> None:
        """By Borůvka's algorithm if its tables fit, and otherwise by Kruskal's on a few edges at a time."""
        n, method = self.numbering.count, self.method
        tables = (8 * min(thread_count(), 3) + 12 - _BYTES_PER_VERTEX) * n  # beyond what is set aside
        rows_beside_boruvka = (self._spare_bytes() - tables - _LISTED_EDGE_BYTES * len(edges)) // self._edge_bytes
        max_listed = None if len(edges) <= rows_beside_boruvka else max(n // 5, _MIN_ROOM_EDGES)
        if max_listed is None:
            edges.fit_within(rows_beside_boruvka)

        def solve() -> None:
            forest = spanning_forest(edges.graph(n), *method, max_listed=max_listed)
            with self._timer.phase("solve", is_shown=False):
                edges.keep(forest.edge_ids)
            self._solves.append(forest.stats)

        self._wherever_held(solve)

    def _last_edges(self, may_leave_cycles: bool) -> tuple[Array, Array, Array | None, Array]:
        edges, n = self._edges, self.numbering.count
        if isinstance(edges, GrowingForest):
            u, v, positions = edges.release()
            return u, v, None, positions
        if edges is None:
            edges = self._edges = Candidates(np.dtype(np.int32), self.method.maximum)
        if len(edges) > 2 * n and (edges.has_dropped or may_leave_cycles):
            self._tighten(edges)
        if not may_leave_cycles or len(edges) > 2 * n:
            self._solve(edges)
        with runtime.using_gpu(self._request.gpu_index) if edges.on_device else nullcontext():
            u, v, w, positions = edges.release()
        return u, v, w if self._is_weighted else None, positions

    def finish(self, may_leave_cycles: bool = False) -> PartialForest:
        """Where another merge follows, a few edges more cost less than a solve."""
        self._weight_type.notify_of_rounding()
        u, v, w, positions = self._last_edges(may_leave_cycles)
        self._edges = None
        with self._timer.phase("solve", is_shown=False):
            labels, ranks = self.numbering.finish()
            renumber(u, ranks)
            renumber(v, ranks)
        filtering = {"device": "cpu", "algorithm": "filter-kruskal", "seconds": self._timer.seconds, "merges": 0}
        stats = combined_stats([cast(Stats, filtering), *self._solves])
        return PartialForest(Graph(u, v, w, labels), positions, stats, (self.edges_seen,), self.loops)


def _self_check(graph: Graph, device: Device) -> list[Array]:
    """What the filter keeps must hold the forest. Threads may make it keep more or less."""
    answers, n, half = [], graph.num_vertices, graph.num_edges // 2
    for maximum in (False, True):
        edges = Candidates(graph.weights_or_ones().dtype, maximum)
        edges.move(to_device=device == "gpu")
        for start in (0, half):
            u, v, w = (column[start : start + half] for column in (graph.u, graph.v, graph.weights_or_ones()))
            edges.add(u, v, w, start, n, graph.num_edges)
            edges.tighten(n)
        u, v, w, positions = edges.release()
        answers.append(positions[spanning_forest(Graph(u, v, w, range(n)), maximum, "cpu").edge_ids])
    return answers


JOB = Job("stream filter", ("bottleneck_filter",), {"auto": BOTH}, _self_check)
