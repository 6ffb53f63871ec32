"""Finding near points on a GPU, with kernels/points.cu. The host orders the points and runs Borůvka's rounds."""

import numpy as np

from gpugraph._runtime.progress import report
from gpugraph.gpu.launcher import BLOCK_THREADS, Launcher, has_small_grids
from gpugraph.gpu.transfer import upload
from gpugraph.points.approximate import TileFinder
from gpugraph.points.metrics import PointSet
from gpugraph.points.search import Search, components_by_group

_LAUNCH_PRODUCTS = 2**41  # at most, so that a launch is short enough for Ctrl-C and for a display's watchdog
BATCH_TILES = BLOCK_THREADS  # whose boxes a block looks at together, one for each thread
_GAPS_PER_POINT = 64  # beyond which the table of the gaps between tiles is not kept


def on_gpu(search: Search) -> Search:
    """Flat, and with a null pointer for what is empty."""
    return Search._make(upload(each.ravel()) if each.size else None for each in search)


def fetch_lists(gpu: Launcher, there: Search, search: Search) -> None:
    for name in ("limits", "found", "weights"):
        getattr(search, name).ravel()[:] = gpu.fetch(getattr(there, name))


class GpuTiles(TileFinder):
    def __init__(self, point_set: PointSet, gpu: Launcher) -> None:
        super().__init__(point_set, BLOCK_THREADS)
        self._batch_tiles = 2 if has_small_grids() else BATCH_TILES  # so that the self-check has a second batch
        self._gpu, approximation = gpu, self.approximation
        has_gaps = self.tiles**2 <= _GAPS_PER_POINT * len(point_set.x)
        self._arguments = (
            *map(upload, (point_set.x.ravel(), point_set.rows)),
            *map(np.int32, (point_set.kind, *point_set.x.shape)),
            *(
                upload(each.ravel())
                for each in (approximation.panels, approximation.lows, approximation.highs, approximation.slack)
            ),
            np.float64(approximation.scale),
            np.float64(approximation.margin),
            gpu.xp.zeros(self.tiles**2, np.float32) if has_gaps else None,
        )

    def run(self, search: Search, is_approximate: bool = False) -> None:
        gpu, count = self._gpu, len(self.point_set.x)
        there = on_gpu(search)
        shared = upload(components_by_group(search.components, BLOCK_THREADS))
        meetings = gpu.xp.zeros(self.tiles, np.uint64)
        arguments = *self._arguments, *there, np.int32(search.found.shape[1]), shared, np.int32(is_approximate)
        stride = _LAUNCH_PRODUCTS // (BLOCK_THREADS * self.point_set.x.size) + 1
        for first in range(0, self.steps, stride):
            report("search", count * count * first // self.steps, count * count, "pairs")
            steps = np.int32(first), np.int32(min(first + stride, self.steps)), np.int32(self._batch_tiles)
            gpu.launch("search_tiles", count, *arguments, *steps, meetings, of=self.approximation.panels.dtype)
            met = gpu.fetch(meetings)
        self.evaluations += int(met @ np.diff(np.r_[0:count:BLOCK_THREADS, count]))
        fetch_lists(gpu, there, search)
