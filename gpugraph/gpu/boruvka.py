"""Driving kernels/boruvka.cu: the ascending positions of the forest's edges."""

import numpy as np

from gpugraph._core.arrays import INT32_MAX, Array, DeviceArray, most_common
from gpugraph._core.edge_order import (
    NO_EDGE,
    NO_PIVOT,
    bits_of,
    keys_of,
    order_of,
    pivots_at,
    sample_positions,
    with_window,
)
from gpugraph._core.stats import Counters
from gpugraph.errors import BrokenKernelsError
from gpugraph.gpu.launcher import Launcher
from gpugraph.gpu.runtime import is_out_of_memory, total_bytes
from gpugraph.gpu.selection import running_counts, total_in, words_for
from gpugraph.gpu.transfer import upload, upload_into

MAX_EDGES = INT32_MAX  # in one pass: lists are counted in 32 bits
_LIGHT_EDGES = 1.15  # a vertex, solved before the rest are filtered
_MAX_LIGHT_SHARE = 2 / 3  # of all edges; beyond it, filtering the rest saves less than its pass costs
# From this many edges a vertex, listing the light edges beats finding them twice, and so many heavy ones lead into the
# giant in parallel that a pass to drop those pays.
_DENSE_EDGES = 4
_ROUNDS_PER_SYNC = 4  # queued before the host reads the list's length; a round on an empty list returns at once
_MAX_PASSES = 8  # over a chain, each of which makes it 32 times shorter
_MAX_ROUNDS = 32 * _MAX_PASSES  # stalled ones included. Each of the others at least halves the components
_STOPPED_MERGING = "the GPU's boruvka kernels gave a wrong answer: trees stopped merging"
_MIN_CHUNK_EDGES = 1024


class _Search:
    def __init__(self, u: DeviceArray, v: DeviceArray, weights: DeviceArray | None, n: int, maximum: bool) -> None:
        self.gpu = gpu = Launcher("boruvka")
        xp, m = gpu.xp, len(u)
        self.u, self.v, self.n = u, v, n
        self.bits = None if weights is None else bits_of(weights)
        self.bits_type = np.dtype(np.int32) if self.bits is None else self.bits.dtype
        order, positions = order_of(self.bits_type if weights is None else weights.dtype, maximum), sample_positions(m)
        sample = keys_of(np.zeros_like(positions) if self.bits is None else gpu.sample(self.bits, positions), order)
        order = with_window(order, sample, m)
        light_share = _LIGHT_EDGES * n / m
        self.pivot = pivots_at(sample, positions, [light_share])[0] if light_share <= _MAX_LIGHT_SHARE else NO_PIVOT
        self.fields = gpu.fields_of(order)
        self.position_mask = np.uint64(2**order.position_bits - 1)
        self.labels = xp.empty(n, np.int32)
        self.cells = xp.full(n, NO_EDGE, np.uint64)
        self.chosen = xp.zeros(words_for(m), np.uint32)
        self.rounds = xp.empty((_MAX_ROUNDS + 1, 2), np.uint32)  # rows follow `struct Round` in the kernels
        self.giant_root, self.giant = np.int32(-1), None
        self.is_dense, self.light_edges_listed = m >= _DENSE_EDGES * n, 0
        self.lists: list[DeviceArray] = []

    def _scan_input(self, kernel: str, *arguments: object) -> None:
        m = len(self.u)
        self.gpu.launch(kernel, m, self.u, self.v, self.bits, self.fields, m, *arguments, of=self.bits_type)
        self.gpu.counters["edges_scanned"] += m

    def _label_vertices(self, counts: DeviceArray) -> list[int]:
        """Return the counts. The last is the kernel's flag, which is left out."""
        for _ in range(_MAX_PASSES):
            self.gpu.launch("label_vertices", self.n, self.n, self.labels, counts[-1:])
            *found, is_stalled = self.gpu.fetch(counts).tolist()
            if not is_stalled:
                return found
            counts[-1:].fill(0)
        raise BrokenKernelsError(_STOPPED_MERGING)

    def first_round(self) -> int:
        """Return how many edges it chose."""
        gpu, n, counts = self.gpu, self.n, self.gpu.xp.zeros(4, np.uint32)
        light, capacity = (self.lists[1], len(self.lists[1]) // 2) if self.is_dense else (None, 0)
        self._scan_input("offer_to_vertices", *self.pivot, self.cells, light, capacity, counts[2:])
        hooking = self.u, self.v, self.position_mask, n, self.cells, self.labels, self.chosen, counts
        gpu.launch("hook_vertices", n, *hooking)
        founders, alone, listed = self._label_vertices(counts)
        self.light_edges_listed = listed if listed <= capacity else 0
        self.cells[:founders].fill(NO_EDGE)
        if alone:
            self.cells[n - alone :].fill(NO_EDGE)
        gpu.counters["rounds"] += founders > 0
        return int(n - founders - alone)

    def allocate_lists(self, capacity: int) -> None:
        self.lists.clear()
        self.lists += [self.gpu.xp.empty(2 * capacity, np.uint64) for _ in range(2)]

    def pass_to_heavy_edges(self) -> None:
        """Most of those lie inside the largest component, which a bitmap of its vertices shows."""
        gpu, sample = self.gpu, upload(sample_positions(self.n))
        gpu.launch("find_sampled_roots", len(sample), len(sample), self.labels, self.cells, sample)
        self.giant_root = np.int32(most_common(gpu.fetch(sample)))
        self.giant = gpu.xp.empty(words_for(self.n), np.uint32)
        gpu.launch("mark_giant", self.n, self.n, self.labels, self.cells, self.giant_root, self.giant)

    def _collect_light(self, *into: object) -> None:
        if not (count := self.light_edges_listed):
            self._scan_input("collect_light", *self.pivot, *into)
            return
        self.gpu.launch("collect_listed", count, self.bits, self.fields, self.lists[1], count, *into, of=self.bits_type)
        self.gpu.counters["edges_scanned"] += count

    def _collect_heavy(self, *into: object) -> None:
        n = self.n
        if not self.is_dense:
            self._scan_input("collect_heavy", self.giant, self.giant_root, None, *into)
            return
        to_giant = self.lists[1][:n]  # that list is idle, and has room for more than an edge per vertex
        to_giant.fill(NO_EDGE)
        self._scan_input("collect_heavy", self.giant, self.giant_root, to_giant, *into)
        waiting = n, self.giant_root, to_giant
        self.gpu.launch("collect_to_giant", n, self.bits, self.fields, *waiting, *into, of=self.bits_type)

    def collect(self) -> int:
        """Fill the first list with the crossing edges, and return their count. An offer made twice does no harm."""
        while True:
            capacity = len(self.lists[0]) // 2
            self.rounds.fill(0)
            collect = self._collect_light if self.giant is None else self._collect_heavy
            collect(self.labels, self.cells, self.lists[0], capacity, self.rounds)
            if (size := int(self.gpu.fetch(self.rounds[0])[0])) <= capacity:
                return size
            self.allocate_lists(size)

    def shrink_to_nothing(self, size: int) -> None:
        gpu, done = self.gpu, 0
        while size:
            if done == _MAX_ROUNDS:  # another round would write past `rounds`
                raise BrokenKernelsError(_STOPPED_MERGING)
            for _ in range(_ROUNDS_PER_SYNC):
                now, following, rounds = self.lists[done % 2], self.lists[1 - done % 2], self.rounds[done:]
                gpu.launch("hook_components", size, now, rounds, self.position_mask, self.cells, self.chosen)
                gpu.launch(
                    "shrink_list", size, self.bits, self.fields, now, following, self.cells, rounds, of=self.bits_type
                )
                done += 1
            *ended, (size, _) = gpu.fetch(self.rounds[done - _ROUNDS_PER_SYNC : done + 1]).tolist()
            for scanned, is_stalled in ended:  # a stalled round shrinks its list, but hooks nothing
                gpu.counters["edges_scanned"] += scanned if is_stalled else 2 * scanned
                if scanned and not is_stalled:
                    gpu.counters["rounds"] += 1


def _positions_in(gpu: Launcher, chosen: DeviceArray) -> DeviceArray:
    ends = running_counts(gpu, chosen)
    positions = gpu.xp.empty(total_in(gpu, ends), np.int64)
    gpu.launch("list_chosen", len(chosen), chosen, len(chosen), ends, positions)
    return positions


def boruvka_forest(
    u: DeviceArray, v: DeviceArray, weights: DeviceArray | None, num_vertices: int, maximum: bool
) -> tuple[DeviceArray, Counters]:
    """The forest and counts of the work. `edges_scanned` counts every visit to an edge, filtering included."""
    if not len(u):
        gpu = Launcher("boruvka")
        return gpu.xp.empty(0, np.int64), gpu.counters
    search = _Search(u, v, weights, num_vertices, maximum)
    if search.pivot == NO_PIVOT:
        search.allocate_lists(len(u) - search.first_round())
    else:
        search.allocate_lists(int(_LIGHT_EDGES * num_vertices) + len(u) // 25)
        search.first_round()
        search.shrink_to_nothing(search.collect())
        search.pass_to_heavy_edges()
    search.shrink_to_nothing(search.collect())
    gpu, chosen = search.gpu, search.chosen
    del search
    return _positions_in(gpu, chosen), gpu.counters


def _edges_in_whole_device(num_vertices: int, weights: Array | None, list_bytes: int) -> int:
    bytes_per_edge = 8 + (0 if weights is None else weights.itemsize) + 1 + list_bytes
    return min((total_bytes() - 12 * num_vertices) // bytes_per_edge, MAX_EDGES)


def may_fit(num_edges: int, num_vertices: int, weights: Array | None) -> bool:
    """Whether one pass is worth trying: an empty device would hold it, if the filter left the lists next to nothing."""
    return num_edges <= _edges_in_whole_device(num_vertices, weights, list_bytes=0)


def _upload_chunk(gpu: Launcher, columns: list[Array], forest: Array, chunk: slice) -> list[DeviceArray]:
    """All are allocated before any is copied, so that a chunk which is too large fails at once."""
    targets = [gpu.xp.empty(len(forest) + len(column[chunk]), column.dtype) for column in columns]
    for target, column in zip(targets, columns, strict=True):
        upload_into(target[: len(forest)], column[forest])
        upload_into(target[len(forest) :], column[chunk])
    return targets


def chunked_forest(
    u: Array, v: Array, weights: Array | None, num_vertices: int, maximum: bool
) -> tuple[Array, Counters]:
    """The forest of host edges that do not fit the device together.

    The forest so far goes up with each chunk, ahead of it. Its edges are all earlier, so ties fall as in one pass.
    A pass that runs out of memory is tried again with half the chunk.
    """
    gpu = Launcher("boruvka")
    counters = gpu.counters | {"chunks": 0}
    forest, done = np.empty(0, np.int64), 0
    smallest = min(max(num_vertices // 8, _MIN_CHUNK_EDGES), len(u))
    capacity = min(_edges_in_whole_device(num_vertices, weights, list_bytes=32), num_vertices + len(u) // 2)
    columns = [u, v] if weights is None else [u, v, weights]

    def solve(stop: int) -> tuple[Array, Counters]:
        a, b, *w = _upload_chunk(gpu, columns, forest, slice(done, stop))
        positions, work = boruvka_forest(a, b, w[0] if w else None, num_vertices, maximum)
        return gpu.fetch(positions), work

    while done < len(u):
        size = min(max(capacity - len(forest), smallest), len(u) - done)
        try:
            positions, work = solve(done + size)
        except Exception as error:
            if size <= smallest or not is_out_of_memory(error):
                raise
            capacity = len(forest) + size // 2
            continue
        split = np.searchsorted(positions, len(forest))
        forest = np.concatenate([forest[positions[:split]], positions[split:] + (done - len(forest))])
        done += size
        for name, count in (work | {"chunks": 1}).items():
            counters[name] += count
    return forest, counters
