"""Driving kernels/boruvka.cu: the ascending positions of the forest's edges."""

import numpy as np

from gpugraph._core.arrays import INT32_MAX, Array, DeviceArray
from gpugraph._core.edge_order import (
    NO_EDGE,
    NO_PIVOT,
    bits_of,
    forest_pivots,
    keys_of,
    order_of,
    sample_positions,
    with_window,
)
from gpugraph._core.stats import Counters
from gpugraph.errors import BrokenKernelsError
from gpugraph.gpu.launcher import Launcher
from gpugraph.gpu.runtime import is_out_of_memory, total_bytes
from gpugraph.gpu.transfer import upload_into

MAX_EDGES = INT32_MAX  # in one pass: lists are counted in 32 bits
_LIGHT_EDGES = 1.25  # a vertex, solved before the rest are filtered
_ROUNDS_PER_SYNC = 4  # queued before the host reads the list's length; a round on an empty list returns at once
_MAX_ROUNDS = 32 + _ROUNDS_PER_SYNC  # each at least halves the components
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
        self.pivots = forest_pivots(sample, m, [_LIGHT_EDGES * n])
        self.fields = gpu.fields_of(order)
        self.position_mask = np.uint64(2**order.position_bits - 1)
        self.parent = xp.arange(n, dtype=np.int32)
        self.best = xp.full(n, NO_EDGE, np.uint64)
        self.chosen = xp.zeros(m, np.bool_)
        self.sizes = xp.empty(_MAX_ROUNDS + 1, np.uint32)
        self.lists: list[DeviceArray] = []

    def allocate_lists(self, capacity: int) -> None:
        self.lists.clear()
        self.lists += [self.gpu.xp.empty(2 * capacity, np.uint64) for _ in range(2)]

    def hook(self, done: int) -> None:
        self.gpu.launch(
            "hook_roots",
            self.n,
            self.u,
            self.v,
            self.position_mask,
            self.n,
            self.parent,
            self.best,
            self.chosen,
            self.sizes[done:],
        )

    def collect(self, pivot: tuple[int, int]) -> int:
        """Fill the first list with the crossing edges up to the pivot, and hook the roots. Return their count.

        Every edge is offered even if the list overflows, so such a pass still counts as a round; the lists are then
        made large enough for what can be left.
        """
        gpu, m, guessed = self.gpu, len(self.u), False
        while True:
            capacity = len(self.lists[0]) // 2
            self.sizes.fill(0)
            gpu.launch(
                "collect_edges", m, self.u, self.v, self.bits, self.fields, m, *pivot,
                self.parent, self.best, self.lists[0], capacity, self.sizes, of=self.bits_type,
            )  # fmt: skip
            self.hook(0)
            size = int(gpu.fetch(self.sizes[:1])[0])
            gpu.counters["edges_scanned"] += m
            gpu.counters["rounds"] += size > 0
            if size <= capacity:
                return size
            # A first round takes at least one edge for every two vertices, unless some are isolated.
            self.allocate_lists(size if capacity or guessed else max(size - self.n // 2, 0))
            guessed = True

    def shrink_to_nothing(self, size: int) -> None:
        gpu, done = self.gpu, 0
        while size:
            if done == _MAX_ROUNDS:  # another round would write past `sizes`
                raise BrokenKernelsError("the GPU's boruvka kernels gave a wrong answer: trees stopped merging")
            for _ in range(_ROUNDS_PER_SYNC):
                gpu.launch(
                    "shrink_list", size, self.bits, self.fields, self.lists[done % 2], self.lists[1 - done % 2],
                    self.parent, self.best, self.sizes[done:], of=self.bits_type,
                )  # fmt: skip
                done += 1
                self.hook(done)
            sizes = gpu.fetch(self.sizes[done - _ROUNDS_PER_SYNC : done + 1]).tolist()
            gpu.counters["edges_scanned"] += sum(sizes[:-1])
            gpu.counters["rounds"] += sum(map(bool, sizes[1:]))
            size = sizes[-1]


def boruvka_forest(
    u: DeviceArray, v: DeviceArray, weights: DeviceArray | None, num_vertices: int, maximum: bool
) -> tuple[DeviceArray, Counters]:
    """The forest and counts of the work. `edges_scanned` counts every visit to an edge, filtering included."""
    if not len(u):
        gpu = Launcher("boruvka")
        return gpu.xp.empty(0, np.int64), gpu.counters
    search = _Search(u, v, weights, num_vertices, maximum)
    # Without a light phase, the first round works straight from the input, and only what survives it is listed.
    search.allocate_lists(0 if search.pivots == [NO_PIVOT] else int(1.1 * _LIGHT_EDGES * num_vertices) + len(u) // 25)
    for pivot in search.pivots:
        search.shrink_to_nothing(search.collect(pivot))
    gpu, chosen = search.gpu, search.chosen
    del search
    return gpu.positions_of(chosen), gpu.counters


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
