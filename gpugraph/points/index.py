"""The distinct points with a finder, and the two questions that it answers: the k nearest, and those within a radius.

Queries that are not among the points are searched as further points, which all lie in one component of their own. So
they find only the others, and every finder serves them as it is.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._runtime.threads import filled, run_spans
from gpugraph.cpu.primitives.jit import jit
from gpugraph.points.search import NOBODY, Finder, Search, empty_lists, keep_if_lighter, sort_long_lists

BATCH_CELLS = 2**21  # of the lists that are held at once, unless the points are so many that those would be few
_SPARE = 4  # places in an approximate list beyond those that are wanted


class Lists(NamedTuple):
    """The nearest of some points, by their numbers in the finder. `NOBODY` and inf fill a list that is short."""

    points: Array
    found: Array
    weights: Array


@jit
def _find_cores(start: int, stop: int, lists: Lists, copies: Array, min_samples: int, cores: Array) -> None:
    """The distance within which there are that many points, the point itself and all copies included."""
    for index in range(start, stop):
        count, slot = copies[lists.points[index]], 0
        while count < min_samples:
            count += copies[lists.found[index, slot]]
            cores[lists.points[index]] = lists.weights[index, slot]
            slot += 1


def find_cores(lists: Lists, copies: Array, min_samples: int, cores: Array) -> None:
    run_spans(_find_cores, len(lists.points), lists, copies, min_samples, cores)


@jit
def _add_copies(
    start: int, stop: int, lists: Lists, members: Array, offsets: Array, rows: Array, answer: Search
) -> None:
    """Give each row of each listed point its nearest rows. `members` has the rows of point after point."""
    last = answer.found.shape[1] - 1
    for index in range(start, stop):
        point = lists.points[index]
        for row in members[offsets[point] : offsets[point + 1]]:
            at = answer.lists[row]
            for slot in range(-1, lists.found.shape[1]):
                other, apart = (point, 0.0) if slot < 0 else (lists.found[index, slot], lists.weights[index, slot])
                if other == NOBODY or apart > answer.weights[at, last]:
                    break
                for copy in members[offsets[other] : min(offsets[other + 1], offsets[other] + last + 2)]:
                    if copy != row:
                        keep_if_lighter(answer, rows, row, copy, apart)


class Index:
    def __init__(self, finder: Finder, name: str, firsts: Array, num_queries: int = 0) -> None:
        """`firsts` has the first copy of each row. The last rows are the queries, which are never copies."""
        self.finder, self.name, self.firsts = finder, name, firsts
        counts, order = np.bincount(firsts, minlength=len(firsts)), finder.point_set.rows
        self.distinct = np.flatnonzero(counts)  # `order` counts among these
        self.has_copies = len(self.distinct) < len(firsts)
        self.rows = self.distinct[order] if self.has_copies else order  # the first row of each of the finder's points
        self.copies = counts[self.rows]
        self._first_query = len(firsts) - num_queries if num_queries else 0

    @property
    def queries(self) -> Array:
        """The finder's points that ask."""
        return np.flatnonzero(self.rows >= self._first_query)

    def point_of_each_row(self) -> Array:
        places = np.empty(len(self.firsts), np.int32)
        places[self.rows] = np.arange(len(self.rows), dtype=np.int32)
        return places[self.firsts]

    def _search(self, points: Array, length: int, limit: float) -> Search:
        count = len(self.rows)
        is_active, lists = np.zeros(count, np.bool_), np.empty(count, np.int32)
        is_active[points], lists[points] = True, np.arange(len(points), dtype=np.int32)
        components = (
            (self.rows >= self._first_query).astype(np.int32) if self._first_query else np.arange(count, dtype=np.int32)
        )
        limits = filled(count + 1, limit, np.float64)
        return Search(is_active, components, np.zeros(count), limits, *empty_lists(len(points), length), lists)

    def _nearest_of(self, points: Array, k: int, limit: float) -> Lists:
        """A list of one would lower its component's limit, so none is that short."""
        if self.finder.is_exact or limit < np.inf:
            self.finder.complete(search := self._search(points, max(k, 2), limit))
            return Lists(points, search.found[:, :k], search.weights[:, :k])
        bounds = self.finder.propose(search := self._search(points, k + _SPARE, limit))
        found, weights = search.found[:, :k], search.weights[:, :k]
        is_unsure = (weights[:, -1] >= bounds) & (bounds < np.inf)  # more nearly tie than it could tell apart
        if is_unsure.any():
            self.finder.complete(again := self._search(points[is_unsure], max(k, 2), limit))
            found[is_unsure], weights[is_unsure] = again.found[:, :k], again.weights[:, :k]
        return Lists(points, found, weights)

    def lists(self, points: Array, k: int, limit: float = np.inf) -> Iterator[Lists]:
        """The k nearest distinct points of those, a batch at a time. Some beyond the limit may be among them."""
        size = max(BATCH_CELLS, 4 * len(self.rows)) // (k + _SPARE) + 1
        for start in range(0, len(points), size):
            yield Lists(*map(np.ascontiguousarray, self._nearest_of(points[start : start + size], k, limit)))

    def core_distances(self, min_samples: int) -> Array:
        """Of the finder's points. The memory does not grow with `min_samples`."""
        cores, k = np.zeros(len(self.rows)), min(min_samples, len(self.rows)) - 1
        for lists in self.lists(self.queries, k) if k else ():
            find_cores(lists, self.copies, min_samples, cores)
        return cores

    def nearest(self, k: int) -> tuple[Array, Array]:
        """For each query's row, the k nearest rows and what was measured to them. There are that many."""
        count = len(self.firsts)
        found, weights = empty_lists(count - self._first_query, k)
        if not self.has_copies:
            for lists in self.lists(self.queries, k):
                places = self.rows[lists.points] - self._first_query
                found[places], weights[places] = self.rows[lists.found], lists.weights
            return found, weights
        members, offsets = np.argsort(self.point_of_each_row(), kind="stable"), np.r_[0, self.copies.cumsum()]
        rows, blank = np.arange(count, dtype=np.int32), self._search(self.queries[:0], 1, np.inf)
        answer = blank._replace(found=found, weights=weights, lists=rows - np.int32(self._first_query))
        for lists in self.lists(self.queries, min(k, len(self.rows))):
            run_spans(_add_copies, len(lists.points), lists, members, offsets, rows, answer)
        sort_long_lists(answer, rows)
        return found, weights

    def within(self, points: Array, limit: float, length: int) -> Iterator[tuple[Array, Array, Array]]:
        """The pairs from those points that are at most that far apart, and what was measured.

        A point whose list fills up searches again with a longer one.
        """
        while len(points):
            crowded = []
            for some, found, weights in self.lists(points, length := min(length, len(self.rows)), limit):
                is_within = (weights <= limit) & (found != NOBODY)
                crowded.append(some[is_within[:, -1]])
                tails, slots = np.nonzero(is_within & ~is_within[:, -1:])
                yield some[tails], found[tails, slots], weights[tails, slots]
            points, length = np.concatenate(crowded), 4 * length
