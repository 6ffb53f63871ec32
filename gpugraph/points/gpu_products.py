"""Finding near points on a GPU, with kernels/products.cu. The coordinates never have to be on the host."""

import math
from itertools import count as count_from
from typing import NamedTuple

import numpy as np

from gpugraph._core.arrays import Array, DeviceArray, starts_a_run
from gpugraph._runtime.progress import report
from gpugraph.gpu.launcher import BLOCK_THREADS, Launcher
from gpugraph.gpu.transfer import upload
from gpugraph.points.gpu_tiles import fetch_lists, on_gpu
from gpugraph.points.metrics import PointSet
from gpugraph.points.rounding import Frame
from gpugraph.points.search import Finder, Search

_SLAB_DEPTH, _WARP_QUERIES, _GROUP_POINTS, _BLOCK_QUERIES, _RUN_GROUPS = 32, 32, 64, 128, 16  # follow the kernels
SURVIVORS = 2**24  # that a pool can hold. With its twin and the values, each takes 40 bytes
_LAUNCH_PRODUCTS = 2**43  # at most, so that a launch is short enough for Ctrl-C and for a display's watchdog
_GROWTH = 3  # of a pass over all those before it. It then has about that many survivors for each neighbour


def _rounded_up(count: int, step: int) -> int:
    return -(-count // step) * step


def _room_for(length: int) -> int:
    """The survivors that a pool holds for each query. A pass over one group always fits an empty one."""
    return _GROUP_POINTS + 4 * _GROWTH * length


class DeviceRows:
    """Prepared rows on the current GPU, or float32 ones that must still be divided by their norms."""

    def __init__(self, gpu: Launcher, x: DeviceArray, kind: int, needs_norms: bool) -> None:
        self.gpu, self.kind, (self.count, self.dimensions), self._x = gpu, kind, x.shape, x.ravel()
        self._norms = gpu.xp.empty(self.count, np.float64) if needs_norms else None
        if needs_norms:
            gpu.launch("measure_norms", self.count, self._x, self.count, np.int32(self.dimensions), self._norms)

    def launch(self, name: str, items: int, places: DeviceArray | None, *arguments: object) -> None:
        """A kernel whose first parameters are the fields of its `Rows`."""
        rows = self._x, places, self._norms, np.int32(self.dimensions), np.int32(self.kind)
        self.gpu.launch(name, items, *rows, *arguments, of=self._x.dtype)

    def measure(self, u: Array, v: Array, places: DeviceArray | None = None) -> Array:
        distances, ends = self.gpu.xp.empty(len(u), np.float64), (upload(each.astype(np.int32)) for each in (u, v))
        self.launch("measure_pairs", len(u), places, *ends, len(u), distances)
        return self.gpu.fetch(distances)

    def first_copies(self, count: int) -> Array:
        """Among that many first rows. One that only shares a hash with an earlier row stands for itself."""
        hashes = self.gpu.xp.empty(count, np.uint64)
        self.gpu.launch("hash_rows", count, self._x, count, np.int32(self.dimensions), hashes, of=self._x.dtype)
        order = np.argsort(hashes := self.gpu.fetch(hashes))  # ten times as quick as the stable sort of `np.unique`
        is_first, firsts = starts_a_run(hashes[order]), np.empty(count, np.int32)
        firsts[order] = np.minimum.reduceat(order, np.flatnonzero(is_first))[is_first.cumsum() - 1]
        later = np.flatnonzero(firsts != np.arange(count))
        different = later[self.measure(later, firsts[later]) > 0]
        firsts[different] = different
        return firsts


class _Rounded(NamedTuple):
    """The points as the kernels multiply them. Both arrays are filled up to whole groups."""

    bytes: DeviceArray
    terms: DeviceArray
    num_points: int
    depth: np.int32
    scale: np.float64

    @property
    def groups(self) -> int:
        return -(-self.num_points // _GROUP_POINTS)


class _Batch:
    """Some queries of a search, with their pool of survivors."""

    def __init__(
        self, rows: DeviceRows, places: DeviceArray, points: _Rounded, queries: DeviceArray, search: Search, length: int
    ) -> None:
        self._rows, self._places, self._points, self._queries, self._search = rows, places, points, queries, search
        self._gpu, self._length, self._kind = rows.gpu, np.int32(length), np.int32(rows.kind)
        xp, count, depth = rows.gpu.xp, len(queries), int(points.depth)
        self._ranks = xp.arange(points.num_points, dtype=np.int32)
        self._gathered = xp.zeros(_rounded_up(count, _WARP_QUERIES) * depth, np.uint8)
        self._asks = xp.zeros(4 * _rounded_up(count, _WARP_QUERIES), np.float32)
        self._chains, self._ceilings = xp.full(count, -1, np.int32), xp.full((length, count), np.inf, np.float32)
        self._capacity = _room_for(length) * count
        self._pool, self._spare_pool = (xp.empty(4 * self._capacity, np.int32) for _ in range(2))
        self._values = xp.empty(self._capacity, np.float64)
        self._sizes = xp.zeros(2, np.uint64)  # the survivors of the earlier passes, and those of the last
        self._gpu.launch(
            "gather_queries", count * depth // 4, queries, count, points.depth, points.bytes, self._gathered
        )
        self._narrow(are_measured=True)

    def _narrow(self, are_measured: bool) -> None:
        search, count = self._search, len(self._queries)
        lists = self._ranks, search.components, search.limits, search.found, search.weights, search.lists, self._length
        survivors = self._chains, self._pool, self._values, are_measured, self._ceilings
        test = self._points.terms, self._kind, self._points.scale, self._asks
        self._gpu.launch("narrow_queries", count, self._queries, count, *lists, *survivors, *test)

    def _filter(self, first: int, groups: int, stride: int) -> list[int]:
        """Add a pass's survivors to the pool. Return how many it held before, and how many are new."""
        points, count = self._points, len(self._queries)
        tasks = -(-count // _BLOCK_QUERIES) * -(-groups // _RUN_GROUPS)
        self._gpu.launch(
            "filter_pairs", BLOCK_THREADS * tasks, self._gathered, self._asks, np.int32(count),
            points.bytes, points.terms, self._search.components, np.int32(points.num_points), points.depth,
            np.int32(first), np.int32(groups), stride, self._capacity, self._sizes, self._pool,
        )  # fmt: skip
        return list(map(int, self._gpu.fetch(self._sizes)))

    def _sift(self, held: int, new: int) -> None:
        """Narrow the radii by the new survivors' ceilings, and drop all that are then too far."""
        gpu, terms = self._gpu, self._points.terms
        bounds = terms, self._search.cores, self._kind, self._points.scale, self._ceilings[-1]
        gpu.launch("bound_survivors", new, self._queries, *bounds, held, new, self._pool, self._values, self._chains)
        self._narrow(are_measured=False)
        self._sizes.fill(0)
        gpu.launch(
            "sift_survivors", held + new, self._asks, terms, held + new, self._pool, self._spare_pool, self._sizes
        )
        self._pool, self._spare_pool = self._spare_pool, self._pool

    def _measure(self, held: int) -> None:
        """Put that many first survivors into the lists, and empty the pool."""
        search = self._search
        lists = search.components, search.cores, search.limits, search.weights, search.lists, self._length
        survivors = held, self._pool, self._values, self._chains
        self._rows.launch("measure_survivors", held, self._places, self._queries, *lists, *survivors)
        self._narrow(are_measured=True)
        self._sizes.fill(0)

    def fill_lists(self) -> None:
        total, depth = self._points.groups, int(self._points.depth)
        stride = next(each for each in count_from(int(0.618 * total)) if math.gcd(each, total) == 1)
        most = _LAUNCH_PRODUCTS // (_rounded_up(len(self._queries), _BLOCK_QUERIES) * _GROUP_POINTS * depth) + 1
        done, groups = 0, int(self._length) // _GROUP_POINTS + 1
        while groups := min(groups, most, total - done):
            held, new = self._filter(done, groups, stride)
            if held + new <= self._capacity:
                self._sift(held, new)
                done += groups
                groups = min(_GROWTH * done, (_GROWTH + 1) * groups)
            else:
                self._measure(held)
                if new > self._capacity:
                    groups //= 2
        self._measure(int(self._gpu.fetch(self._sizes)[0]))


class GpuProducts(Finder):
    def __init__(self, rows: DeviceRows, places: Array, frame: Frame) -> None:
        """`places` are the rows that are searched, in ascending order."""
        count, xp = len(places), rows.gpu.xp
        super().__init__(PointSet(np.empty((0, rows.dimensions)), np.arange(count, dtype=np.int32), rows.kind))
        self._rows, self._places = rows, upload(places)
        depth, room = _rounded_up(rows.dimensions, _SLAB_DEPTH), _rounded_up(count, _GROUP_POINTS)
        arrays = xp.zeros(room * depth, np.uint8), xp.zeros(4 * room, np.float32)
        self._points = _Rounded(*arrays, count, np.int32(depth), np.float64(frame.scale))
        in_frame = upload(frame.centre), np.float64(frame.scale), np.float64(frame.least_error)
        rows.launch("round_points", count, self._places, count, np.int32(depth), *in_frame, *arrays)

    def measure(self, u: Array, v: Array) -> Array:
        return self._rows.measure(u, v, self._places)

    def run(self, search: Search) -> None:
        active, length, there = np.flatnonzero(search.is_active).astype(np.int32), search.found.shape[1], on_gpu(search)
        size = SURVIVORS // _room_for(length) + 1
        for start in range(0, len(active), size):
            report("search", start, len(active), "points")
            queries = upload(active[start : start + size])
            _Batch(self._rows, self._places, self._points, queries, there, length).fill_lists()
        fetch_lists(self._rows.gpu, there, search)
        self.evaluations += len(active) * len(search.components)
