"""Dropping each row that is near an earlier one which is kept, without listing the pairs of a crowd.

Rows with few near pairs are settled from a list of those. Others are taken in blocks: the rows that are kept so far
claim what they can of the next block, and the rest of that is settled in turn. So a crowd of near-copies is compared
only with the few rows that are kept.
"""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, TypeAlias, cast

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._core.stats import Stats
from gpugraph._core.validation import first_true
from gpugraph._dispatch.job import Solution, check_request
from gpugraph._runtime.devices import GPU, Device
from gpugraph._runtime.timer import Timer
from gpugraph.points.data import Points
from gpugraph.points.forest import JOB
from gpugraph.points.methods import Task, lean_set, run_task, solved_by
from gpugraph.points.metrics import PointSet

if TYPE_CHECKING:
    from gpugraph.points.index import Index

IsWithin: TypeAlias = Callable[[Array], Array]  # flags the measured values that are within the radius

LEAST_PAIRS, PAIRS_PER_ROW = 2**16, 8  # that may be listed
FEW_ROWS = 2000  # which may need no compiled code, however crowded they are
_SAMPLE_ROWS, _BLOCKS = 64, 16
_UNCLAIMED = np.iinfo(np.int64).max


class Thinning:
    """`limit` is no less than anything measured that is within the radius."""

    def __init__(self, points: Points, limit: float, is_within: IsWithin, device: Device) -> None:
        self._points, self._limit, self._is_within, self._device = points, limit, is_within, device
        self.representatives = np.arange(points.num_points)
        self._stats: list[Stats] = []

    @property
    def stats(self) -> Stats:
        """Those of the step that measured the most, with the seconds and the evaluations of all."""
        timer, counts = Timer(), [cast(int, each.get("evaluations", 0)) for each in self._stats]
        for each in self._stats:
            timer.add(each["seconds"])
        return cast(Stats, self._stats[np.argmax(counts)] | {"seconds": timer.seconds, "evaluations": sum(counts)})

    @cached_property
    def _point_set(self) -> PointSet:
        return lean_set(self._points)

    def _run(self, task: Task) -> Array:
        solution, stats = run_task(JOB, task, self._device)
        self._stats.append(stats)
        return solution.arrays[0]

    def _looks_crowded(self, rows: Array, most_pairs: int) -> bool:
        """A few rows show a great crowd before any index is built. Exact copies are left out of an index."""
        if len(rows) <= FEW_ROWS:
            return False
        sample = self._points._adjusted_rows(np.random.default_rng(0).choice(rows, _SAMPLE_ROWS))
        measured = self._points._metric.measure_all(sample, slice(None))
        near = np.count_nonzero((measured > 0) & (measured <= self._limit))
        return bool(near >= 16 and near / measured.size * len(rows) ** 2 > 2 * most_pairs)

    def _firsts_from_pairs(self, rows: Array, most_pairs: int) -> Array:
        """Give each row's representative among them, or nothing if they have too many pairs."""

        def by_index(index: "Index") -> Solution:
            from gpugraph.points.pairs import representatives_of

            return solved_by(index, representatives_of(index, self._limit, self._is_within, most_pairs))

        def by_matrix(matrix: Array) -> Solution:
            firsts = np.full(len(matrix), -1)
            for row, is_near in enumerate(self._is_within(matrix)):
                if firsts[row] < 0:
                    firsts[is_near & (firsts < 0)] = row
            return solved_by(matrix, firsts)

        return self._run(Task(self._points._some(rows), by_index, by_matrix))

    def _claim(self, kept: Array, later: Array) -> Array:
        """Give each later row the first of the kept ones within the radius, and return those that have none."""

        def by_index(index: "Index") -> Solution:
            firsts = np.full(len(later), _UNCLAIMED)
            for tails, heads, measured in index.within(index.queries, self._limit, 2):
                is_near = self._is_within(measured)
                np.minimum.at(firsts, index.rows[tails[is_near]] - len(kept), index.rows[heads[is_near]])
            return solved_by(index, firsts)

        def by_matrix(matrix: Array) -> Solution:
            is_near = self._is_within(matrix[:, : len(kept)])
            return solved_by(matrix, np.where(is_near.any(axis=1), is_near.argmax(axis=1), _UNCLAIMED))

        firsts = self._run(Task(self._points._some(np.r_[kept, later]), by_index, by_matrix, len(later)))
        is_claimed = firsts != _UNCLAIMED
        self.representatives[later[is_claimed]] = kept[firsts[is_claimed]]
        return later[~is_claimed]

    def _settle_leading(self, rows: Array) -> int:
        """Settle rows without an index while few are kept, and count them. A GPU has no such step."""
        if check_request(JOB, self._device, "auto").allowed == GPU or self._points.on_device:
            return 0
        from gpugraph.points.crowds import thin_crowd

        with (timer := Timer()).phase("solve"):
            firsts, measured, pairs = thin_crowd(self._point_set, rows, self._limit)
        stats = {"device": "cpu", "algorithm": "scan", "seconds": timer.seconds, "evaluations": pairs}
        self._stats.append(cast(Stats, stats))
        too_far = first_true(~self._is_within(measured))  # the limit is rounded up
        count = len(firsts) if too_far is None else too_far
        self.representatives[rows[:count]] = firsts[:count]
        return count

    def _kept_among(self, rows: Array) -> Array:
        return rows[self.representatives[rows] == rows]

    def settle(self, rows: Array) -> None:
        """The rows ascend, and none is near an earlier row that is kept and is not among them."""
        most_pairs = LEAST_PAIRS + PAIRS_PER_ROW * len(rows)
        if not self._looks_crowded(rows, most_pairs):
            firsts = self._firsts_from_pairs(rows, most_pairs)
            if len(firsts) == len(rows):
                self.representatives[rows] = rows[firsts]
                return
        done = self._settle_leading(rows)
        kept = self._kept_among(rows[:done])
        while done < len(rows):
            block = rows[done : done + max(len(rows) // _BLOCKS + 1, len(kept))]  # each block indexes the kept anew
            if len(unclaimed := self._claim(kept, block) if len(kept) else block):
                self.settle(unclaimed)
            kept, done = np.r_[kept, self._kept_among(unclaimed)], done + len(block)
