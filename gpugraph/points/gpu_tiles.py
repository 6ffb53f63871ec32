"""Finding near points on a GPU, with kernels/points.cu. The host orders the points and runs Borůvka's rounds."""

import numpy as np

from gpugraph._core.arrays import INT32_MAX, Array, DeviceArray
from gpugraph._runtime.progress import report
from gpugraph.cpu.primitives.lanes import LANES
from gpugraph.gpu.launcher import BLOCK_THREADS, Launcher, has_small_grids
from gpugraph.gpu.transfer import upload
from gpugraph.points.approximate import TileFinder
from gpugraph.points.metrics import PointSet
from gpugraph.points.search import NOBODY, Search, components_by_group

_LAUNCH_PRODUCTS = 2**41  # at most, so that a launch is short enough for Ctrl-C and for a display's watchdog
BATCH_TILES = BLOCK_THREADS  # whose boxes a block looks at together, one for each thread
_GAPS_PER_POINT = 64  # beyond which the table of the gaps between tiles is not kept
SPARE_CELLS = 2**24  # of the lists of the shares after the first, at 12 bytes each


def on_gpu(search: Search) -> Search:
    """Flat, and with a null pointer for what is empty."""
    return Search._make(upload(each.ravel()) if each.size else None for each in search)


def fetch_lists(gpu: Launcher, there: Search, search: Search) -> None:
    for name in ("limits", "found", "weights"):
        getattr(search, name).ravel()[:] = gpu.fetch(getattr(there, name))


def _uploaded(*arrays: Array) -> tuple[DeviceArray, ...]:
    return tuple(upload(each.ravel()) for each in arrays)


class GpuTiles(TileFinder):
    def __init__(self, point_set: PointSet, gpu: Launcher) -> None:
        super().__init__(point_set, BLOCK_THREADS)
        self._batch_tiles = 2 if has_small_grids() else BATCH_TILES  # so that the self-check has a second batch
        self._gpu, approximation = gpu, self.approximation
        has_gaps = self.tiles**2 <= _GAPS_PER_POINT * len(point_set.x)
        self._rows = upload(point_set.rows)
        self._tiles = _uploaded(approximation.panels, approximation.lows, approximation.highs)
        self._arguments = (
            upload(point_set.x.ravel()),
            self._rows,
            *map(np.int32, (point_set.kind, *point_set.x.shape)),
            *self._tiles,
            upload(approximation.slack),
            np.float64(approximation.scale),
            np.float64(approximation.margin),
            gpu.xp.zeros(self.tiles**2, np.float32) if has_gaps else None,
        )

    def _tiles_of(self, active: Array) -> tuple[DeviceArray, ...]:
        """The panels and boxes of those points alone."""
        if len(active) == len(self.point_set.x):
            return self._tiles
        filled_up, dimensions = np.pad(active, (0, -len(active) % BLOCK_THREADS), "edge"), self.point_set.x.shape[1]
        rows = self.approximation.panels[filled_up // LANES, :, filled_up % LANES]
        by_tile = rows.reshape(-1, BLOCK_THREADS, dimensions)
        return _uploaded(rows.reshape(-1, LANES, dimensions).swapaxes(1, 2), by_tile.min(axis=1), by_tile.max(axis=1))

    def _shares_for(self, query_tiles: int, cells: int) -> int:
        """Into how many parts the points are divided, so that every block that the card holds has work."""
        blocks = self._gpu.blocks_for("search_tiles", INT32_MAX, self.approximation.panels.dtype)
        return max(min(blocks // query_tiles, self.tiles, 1 + SPARE_CELLS // cells), 1)

    def run(self, search: Search, is_approximate: bool = False) -> None:
        active, length = np.flatnonzero(search.is_active).astype(np.int32), search.found.shape[1]
        if not len(active):
            return
        gpu, there, query_tiles = self._gpu, on_gpu(search), -(-len(active) // BLOCK_THREADS)
        shares = self._shares_for(query_tiles, cells := len(active) * length)
        spare = gpu.xp.full((shares - 1) * cells, NOBODY, np.int32), gpu.xp.full((shares - 1) * cells, np.inf)
        lists = (
            *(upload(active), np.int32(len(active))),
            *(there.components, there.limits, there.found, there.weights, there.lists, np.int32(length)),
            *(np.int32(shares), *spare),
        )
        shared = (components_by_group(each, BLOCK_THREADS) for each in (search.components[active], search.components))
        arguments = *self._arguments, *self._tiles_of(active), *_uploaded(*shared), there.cores, *lists
        pairs, evaluations = len(active) * len(self.point_set.x), gpu.xp.zeros(1, np.uint64)
        stride = _LAUNCH_PRODUCTS // (query_tiles * BLOCK_THREADS**2 * self.point_set.x.shape[1]) + 1
        items, dtype = query_tiles * shares * BLOCK_THREADS, self.approximation.panels.dtype
        for first in range(0, self.tiles, stride):
            report("search", pairs * first // self.tiles, pairs, "pairs")
            steps = map(np.int32, (first, min(first + stride, self.tiles), self._batch_tiles))
            gpu.launch("search_tiles", items, *arguments, np.int32(is_approximate), *steps, evaluations, of=dtype)
            evaluated = int(gpu.fetch(evaluations)[0])
        if shares > 1:
            gpu.launch("merge_shares", len(active), self._rows, *lists)
        self.evaluations += evaluated
        fetch_lists(gpu, there, search)
