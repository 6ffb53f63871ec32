"""Finding near points on a GPU, with kernels/products.cu. The coordinates never have to be on the host."""

import math
from itertools import count as count_from

import numpy as np

from gpugraph._core.arrays import Array, DeviceArray
from gpugraph._runtime.progress import report
from gpugraph.gpu.launcher import Launcher
from gpugraph.gpu.transfer import upload
from gpugraph.points.gpu_tiles import fetch_lists, on_gpu
from gpugraph.points.metrics import PointSet
from gpugraph.points.rounding import Frame
from gpugraph.points.search import Finder, Search

_SIDE, _WARP_QUERIES, _WARP_POINTS = 16, 32, 64  # follow the kernels
SURVIVORS = 2**23  # that a pass can hold, at 16 bytes each
_LAUNCH_PRODUCTS = 2**43  # at most, so that a launch is short enough for Ctrl-C and for a display's watchdog
_GROWTH = 3  # of a pass over all those before it. It then has about that many survivors for each neighbour


def _rounded_up(count: int, step: int) -> int:
    return -(-count // step) * step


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
        _, starts, groups = np.unique(self.gpu.fetch(hashes), return_index=True, return_inverse=True)
        firsts = starts[groups].astype(np.int32)
        later = np.flatnonzero(firsts != np.arange(count))
        different = later[self.measure(later, firsts[later]) > 0]
        firsts[different] = different
        return firsts


class GpuProducts(Finder):
    def __init__(self, rows: DeviceRows, places: Array, frame: Frame) -> None:
        """`places` are the rows that are searched, in ascending order."""
        count, xp = len(places), rows.gpu.xp
        super().__init__(PointSet(np.empty((0, rows.dimensions)), np.arange(count, dtype=np.int32), rows.kind))
        self._rows, self._gpu, self._places, self._scale = rows, rows.gpu, upload(places), np.float64(frame.scale)
        self._depth, self._groups = np.int32(_rounded_up(rows.dimensions, _SIDE)), -(-count // _WARP_POINTS)
        self._bytes = xp.zeros(self._groups * _WARP_POINTS * int(self._depth), np.uint8)
        self._terms = xp.empty(4 * count, np.float32)
        self._stride = next(each for each in count_from(int(0.618 * self._groups)) if math.gcd(each, self._groups) == 1)
        in_frame = upload(frame.centre), self._scale, np.float64(frame.least_error)
        rows.launch("round_points", count, self._places, count, self._depth, *in_frame, self._bytes, self._terms)

    def measure(self, u: Array, v: Array) -> Array:
        return self._rows.measure(u, v, self._places)

    def run(self, search: Search) -> None:
        active, length, there = np.flatnonzero(search.is_active).astype(np.int32), search.found.shape[1], on_gpu(search)
        room = _WARP_POINTS + 2 * _GROWTH * length  # for each query, so that a pass over one group always fits
        size = SURVIVORS // room + 1
        for start in range(0, len(active), size):
            report("search", start, len(active), "points")
            self._search(upload(active[start : start + size]), there, length, room)
        fetch_lists(self._gpu, there, search)
        self.evaluations += len(active) * len(search.components)

    def _search(self, queries: DeviceArray, there: Search, length: int, room: int) -> None:
        gpu, xp, count, depth = self._gpu, self._gpu.xp, len(queries), int(self._depth)
        gathered = xp.zeros(_rounded_up(count, _WARP_QUERIES) * depth, np.uint8)
        gpu.launch("gather_queries", count * depth // 8, queries, count, self._depth, self._bytes, gathered)
        asks, chains, capacity = xp.empty(4 * count, np.float32), xp.full(count, -1, np.int32), room * count
        askers, others, measured = (
            xp.empty(capacity, np.int32),
            xp.empty(capacity, np.int32),
            xp.empty(capacity, np.float64),
        )
        lists, ranks = (there.weights, there.lists, np.int32(length)), upload(self.point_set.rows)

        def narrow() -> None:
            search, survivors = (ranks, there.components, there.limits, there.found, *lists), (askers, others, measured)
            terms = self._terms, np.int32(self._rows.kind), self._scale
            gpu.launch("narrow_queries", count, queries, count, *search, chains, *survivors, *terms, asks)

        def survivors_of(first: int, groups: int) -> int:
            points, total = (
                (self._bytes, self._terms, there.components, len(ranks), self._depth),
                xp.zeros(1, np.uint64),
            )
            items, span = _rounded_up(count, _WARP_QUERIES) * groups, (first, groups, self._stride)
            gpu.launch("filter_pairs", items, gathered, asks, count, *points, *span, capacity, total, askers, others)
            return int(gpu.fetch(total)[0])

        done, groups, most = 0, length // _WARP_POINTS + 1, _LAUNCH_PRODUCTS // (count * _WARP_POINTS * depth) + 1
        narrow()
        while groups := min(groups, most, self._groups - done):
            if (found := survivors_of(done, groups)) > capacity:
                groups //= 2
                continue
            search = queries, there.components, there.cores, there.limits, *lists
            self._rows.launch(
                "measure_survivors", found, self._places, *search, found, askers, others, measured, chains
            )
            narrow()
            done += groups
            groups = min(_GROWTH * done, (_GROWTH + 1) * groups)
