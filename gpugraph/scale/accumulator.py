"""The state of a stream between chunks: its numbering, and the edges that may be in its forest, within a budget.

An edge that the filter rules out is dropped as it arrives. When those that are left fill their room, the filter is
tightened, which drops most of them. Only if that frees too little, and once at the end, is their forest solved.
"""

from collections.abc import Callable
from contextlib import nullcontext
from typing import TypeVar, cast

import numpy as np

from gpugraph._core.arrays import Array, labels_as_array
from gpugraph._core.stats import Stats
from gpugraph._dispatch import costs, startup
from gpugraph._dispatch.job import Job, check_request
from gpugraph._edges.chunk import Chunk
from gpugraph._edges.weights import WidestType
from gpugraph._runtime.devices import BOTH, GPU, Device
from gpugraph._runtime.threads import run_spans
from gpugraph._runtime.tiers import forced
from gpugraph._runtime.timer import Timer
from gpugraph.cpu.growing_forest import GrowingForest
from gpugraph.errors import DeviceError, InputError, notify
from gpugraph.gpu import runtime
from gpugraph.graph import Graph
from gpugraph.mst import JOB as FOREST_JOB
from gpugraph.mst import spanning_forest
from gpugraph.scale.budget import Budget
from gpugraph.scale.candidates import Candidates
from gpugraph.scale.footprint import MIN_ROOM_EDGES, Footprint
from gpugraph.scale.partial import Method, PartialForest, Reduction, combined_stats
from gpugraph.scale.vertex_numbers import TwoSides, VertexNumbers

_AMPLE_ROOM = 3  # edges held per vertex
_SOLVE_ABOVE = 0.8  # of the room, if that much is left after tightening
_MAX_SPAN_PER_VERTEX = 3  # for labels to go on serving as numbers
AMPLE_EDGES = 2**22  # fewer are solved sooner than they are filtered

T = TypeVar("T")


def rounding_refusal(name: str) -> InputError:
    return InputError(
        f"{name} mixes floats with integer weights beyond 2^53. Rounding those makes ties among edges that have "
        "already been dropped: write every weight as a float, or read the graph whole"
    )


def _loops_among(start: int, stop: int, u: Array, v: Array) -> Array:
    return u[start:stop][u[start:stop] == v[start:stop]]


class Accumulator:
    def __init__(
        self, name: str, method: Method, budget: Budget, keeps_positions: bool = True, is_bipartite: bool = False
    ) -> None:
        self.name, self.method, self.budget, self.keeps_positions = name, method, budget, keeps_positions
        self.numbering = VertexNumbers(name, budget.direct_labels)
        self.footprint = Footprint(self.numbering, budget, is_union_find=not keeps_positions)
        self.edges_seen = self.loops = 0
        self.sides = TwoSides(name) if is_bipartite else None
        self._request = check_request(FOREST_JOB, method.device, method.algorithm)
        self._weight_type = WidestType(name)
        self._is_weighted: bool | None = None
        self._edges: Candidates | GrowingForest | None = None
        self._expected_edges = 0
        self._may_move_to_gpu = GPU[0] in self._request.allowed
        self._timer, self._solves = Timer(), list[Stats]()

    @property
    def rounds_weights(self) -> bool:
        return self._weight_type.rounds_integers

    def expect(self, edges: int) -> None:
        """If so many fit, they are held as they come: the solver's own filter is quicker than the stream's."""
        if edges <= self.footprint.affordable_beside_boruvka(edges):
            self._expected_edges = edges

    def _close_gaps(self) -> None:
        if not self.numbering.are_labels:
            return
        if (edges := self._edges) is None:
            self.numbering.close_gaps([])
            return
        if isinstance(edges, Candidates) and edges.on_device:
            with runtime.using_gpu(self._request.gpu_index):
                edges.move(to_device=False)
            self._may_move_to_gpu = True
        edges.renumber(self.numbering.close_gaps)

    def _close_wide_gaps(self) -> None:
        """Or any, for an algorithm that was asked for by name: its counters would take them for vertices."""
        widest = _MAX_SPAN_PER_VERTEX if self.method.algorithm == "auto" else 1
        if self.numbering.span > widest * self.numbering.count:
            self._close_gaps()

    def declare(self, labels: Array | range, side: int | None = None) -> None:
        if self.sides and side is not None:
            labels = self.sides.encode(labels_as_array(labels), side)
            self.footprint.for_sides = self.sides.bytes_to_finish
        self.footprint.require_room(labels, len(labels))
        for start in range(0, len(labels), 2**20):
            some = labels_as_array(labels[start : start + 2**20])
            if own := self.numbering.as_own_numbers([some]):
                self.numbering.note_present(own)
            else:
                self._close_gaps()
                self.numbering.number_labels(some)

    def add(self, chunk: Chunk) -> None:
        if self.sides:
            chunk = self.sides.encode_ends(chunk)
            self.footprint.for_sides = self.sides.bytes_to_finish
        self.footprint.require_room(chunk.names)
        self._admit(w := chunk.w)
        with self._timer.phase("solve", is_shown=False):
            if chunk.names is not None or not (ends := self.numbering.as_own_numbers([chunk.u, chunk.v])):
                self._close_gaps()
                ends = list(self.numbering.number_ends(chunk))
            u, v = ends
            loops = np.concatenate(run_spans(_loops_among, len(u), u, v))
            self.numbering.note_present([loops, *self._hold(u, v, w)])
        self.edges_seen, self.loops = self.edges_seen + len(u), self.loops + len(loops)
        self.footprint.require_room()
        if not self.footprint.fits:
            self._close_gaps()
        if isinstance(self._edges, Candidates):
            self._make_room(self._edges)

    def _hold(self, u: Array, v: Array, w: Array | None) -> list[Array]:
        edges, span = self._edges, self.numbering.span
        if not isinstance(edges, Candidates):
            return cast(GrowingForest, edges).add(u, v, self.edges_seen, span)
        weights = np.zeros(len(u), np.int32) if w is None else w.astype(edges.weight_type, copy=False)
        max_rows = self.footprint.affordable_edges() + self.budget.piece_edges
        return self._wherever_held(lambda: edges.add(u, v, weights, self.edges_seen, span, max_rows))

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
            if is_plain:
                self._edges = GrowingForest(self.keeps_positions)
            else:
                self._edges = Candidates(weight_type, self.method.maximum, self._expected_edges)
        if not isinstance(edges := self._edges, Candidates):
            return
        self.footprint.is_union_find, self.footprint.weight_bytes = False, weight_type.itemsize
        if self.rounds_weights and edges.has_dropped and edges.weight_type != weight_type:
            raise rounding_refusal(self.name)
        if edges.weight_type != weight_type:
            self._wherever_held(lambda: edges.retype(weight_type))

    def _wherever_held(self, work: Callable[[], T]) -> T:
        """If the GPU cannot go on holding the edges, the host takes them back."""
        edges = cast(Candidates, self._edges)
        if edges.on_device:
            try:
                with runtime.using_gpu(self._request.gpu_index):
                    return work()
            except DeviceError as error:
                if self._request.allowed == GPU and not runtime.is_out_of_memory(error.__cause__ or error):
                    raise
                notify(f"the stream's edges are held on the host from here on: {error}")
            with runtime.device_errors():
                edges.move(to_device=False)
        return work()

    def _consider_gpu(self, edges: Candidates) -> None:
        """Once, when the stream first proves large. Most of it is then still to come."""
        if not self._may_move_to_gpu:
            return
        self._may_move_to_gpu, index = False, self._request.gpu_index
        saved = costs.seconds_saved(FOREST_JOB, 4 * self.edges_seen, is_weighted=True)
        if self._request.allowed == GPU or all(startup.auto_takes_gpu(job, saved, index) for job in (FOREST_JOB, JOB)):
            startup.wait_for_background_start()
            with runtime.using_gpu(index):
                runtime.unless_out_of_memory(lambda: edges.move(to_device=True))

    def _make_room(self, edges: Candidates) -> None:
        n = self.numbering.count
        room = min(self.footprint.affordable_edges(), max(int(_AMPLE_ROOM * n), AMPLE_EDGES, self._expected_edges + 1))
        if len(edges) >= room:
            self._close_wide_gaps()
            self._consider_gpu(edges)
            self._tighten(edges)
            if len(edges) > max(_SOLVE_ABOVE * room, n):
                self._solve(edges)
        edges.fit_within(self.footprint.affordable_edges() + self.budget.piece_edges)

    def _tighten(self, edges: Candidates) -> None:
        with self._timer.phase("solve", is_shown=False):
            self._wherever_held(lambda: edges.tighten(self.numbering.span, self.numbering.count))

    def _solve(self, edges: Candidates) -> None:
        """By Borůvka's algorithm if its tables fit, and otherwise by Kruskal's on a few edges at a time."""
        n, span, method = self.numbering.count, self.numbering.span, self.method
        rows_beside_boruvka = self.footprint.affordable_beside_boruvka(len(edges))
        max_listed = None if len(edges) <= rows_beside_boruvka else max(n // 5, MIN_ROOM_EDGES)
        if max_listed is None:
            edges.fit_within(rows_beside_boruvka)

        def solve() -> None:
            with forced("compiled"):
                forest = spanning_forest(edges.graph(span), *method, max_listed=max_listed)
            with self._timer.phase("solve", is_shown=False):
                edges.keep(forest.edge_ids)
            self._solves.append(forest.stats)

        self._wherever_held(solve)

    def _last_edges(self, reduction: Reduction) -> tuple[Array, Array, Array | None, Array]:
        edges, n = self._edges, self.numbering.count
        if isinstance(edges, GrowingForest):
            u, v, positions = edges.release()
            return u, v, None, positions
        if edges is None:
            edges = self._edges = Candidates(np.dtype(np.int32), self.method.maximum)
        self._close_wide_gaps()
        if len(edges) > 2 * n and edges.has_dropped:
            self._tighten(edges)
        if reduction == "forest" or (len(edges) > 2 * n and (reduction == "sparse" or edges.has_dropped)):
            self._solve(edges)
        with runtime.using_gpu(self._request.gpu_index) if edges.on_device else nullcontext():
            u, v, w, positions = edges.release()
        return u, v, w if self._is_weighted else None, positions

    def finish(self, reduction: Reduction = "forest") -> PartialForest:
        """Where another merge follows, a few edges more cost less than a solve."""
        self._weight_type.notify_of_rounding()
        u, v, w, positions = self._last_edges(reduction)
        self._edges = None
        with self._timer.phase("solve", is_shown=False):
            graph = Graph(u, v, w, self.numbering.finish([u, v]))
            graph = self.sides.decode(graph) if self.sides else graph
        filtering = {"device": "cpu", "algorithm": "filter-kruskal", "seconds": self._timer.seconds, "merges": 0}
        stats = combined_stats([cast(Stats, filtering), *self._solves])
        return PartialForest(graph, positions, stats, (self.edges_seen,), self.loops)


def _self_check(graph: Graph, device: Device) -> list[Array]:
    """What the filter keeps must hold the forest. Threads may make it keep more or less."""
    answers, n, half = [], graph.num_vertices, graph.num_edges // 2
    for maximum in (False, True):
        edges = Candidates(graph.weights_or_ones().dtype, maximum)
        edges.move(to_device=device == "gpu")
        for start in (0, half):
            u, v, w = (column[start : start + half] for column in (graph.u, graph.v, graph.weights_or_ones()))
            edges.add(u, v, w, start, n, graph.num_edges)
            edges.tighten(n, n)
        u, v, w, positions = edges.release()
        answers.append(positions[spanning_forest(Graph(u, v, w, range(n)), maximum, "cpu").edge_ids])
    return answers


JOB = Job("stream filter", ("bottleneck_filter",), {"auto": BOTH}, _self_check)
