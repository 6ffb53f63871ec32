"""Finding near points by measuring every pair, for the metrics that no box or product bounds well."""

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._runtime.threads import run_with_progress
from gpugraph.cpu.primitives.jit import inline, jit
from gpugraph.points.metrics import MANHATTAN, PointSet
from gpugraph.points.search import Finder, Search, distance, limit_of, offer

_QUERIES = 32  # that meet each other point while it is in cache
_TASK_WORDS = 2**28  # about a tenth of a second, so that Ctrl-C is seen promptly


@inline
def _least_manhattan(x: Array, a: int, b: int) -> float:
    """Four sums at once are four times as fast as the definition's one, and differ from it only by rounding."""
    ours, theirs, first, second, third, fourth = x[np.uint64(a)], x[np.uint64(b)], 0.0, 0.0, 0.0, 0.0
    for at in range(np.uint64(0), np.uint64(max(len(ours) - 3, 0)), np.uint64(4)):
        first += abs(ours[at] - theirs[at])
        second += abs(ours[at + np.uint64(1)] - theirs[at + np.uint64(1)])
        third += abs(ours[at + np.uint64(2)] - theirs[at + np.uint64(2)])
        fourth += abs(ours[at + np.uint64(3)] - theirs[at + np.uint64(3)])
    return (first + second + third + fourth) * (1 - 2.0**-51 * len(ours))


@jit
def _scan(start: int, stop: int, active: Array, point_set: PointSet, search: Search) -> None:
    components, cores = search.components, search.cores
    for b in range(len(point_set.rows)):
        for a in active[start:stop]:
            limit = limit_of(search, a)
            if components[np.uint64(a)] == components[b] or cores[b] > limit:
                continue
            if point_set.kind == MANHATTAN and _least_manhattan(point_set.x, a, b) > limit:
                continue
            apart = distance(point_set, a, b)
            if apart <= limit:
                offer(search, point_set.rows, a, b, apart)


class Scan(Finder):
    def run(self, search: Search) -> None:
        active, step = np.flatnonzero(search.is_active), min(_TASK_WORDS // self.point_set.x.size + 1, _QUERIES)
        parts = [(start, min(start + step, len(active))) for start in range(0, len(active), step)]
        run_with_progress("search", "points", _scan, parts, active, self.point_set, search)
        self.evaluations += len(active) * len(self.point_set.rows)
