"""Finding near points in many dimensions on the CPU, by products of 8-bit integers.

Each point is centred, and rounded to 8 bits on a scale of its own. The length e of its rounding error is kept. By the
triangle inequality, the distance of two rounded points is within e(a) + e(b) of the true one. That distance follows
from their product, which is an exact integer. So a pair can be ruled out for certain, far more cheaply than in floats.

A query keeps the least upper bounds that it has met, which give it a radius, and the candidates whose lower bounds are
within that. Only those that are left at the end are measured exactly: about one and a half for each neighbour.
"""

from typing import NamedTuple

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._runtime.progress import report
from gpugraph._runtime.threads import PerThread, run_spans, run_tasks, thread_count
from gpugraph.cpu.primitives.dot_products import COLUMNS, ROWS, multiplier, products_within
from gpugraph.cpu.primitives.intrinsics import prefetch, trailing_zeros
from gpugraph.cpu.primitives.jit import inline, jit
from gpugraph.points.metrics import PointSet
from gpugraph.points.rounding import MARGIN, NORM_ERROR, TINY_ERROR, Frame
from gpugraph.points.search import Finder, Search, distance_of, limit_of, offer, place_of, square_within

_QUERIES = 32 * ROWS  # of a task, whose bytes stay in the second cache
_TASK_PRODUCTS = 2**35  # about a tenth of a second, so that Ctrl-C is seen promptly
_STEP, _ERROR, _BASE, _START, _GROUP = range(5)  # the terms of a column, as `products_within` takes them
_GREATEST_BYTE = multiplier().greatest
_AT_ONCE = 4  # exact sums, each of which must wait for its own additions


class _Rounded(NamedTuple):
    panels: Array  # for each 64 points
    terms: Array  # likewise, as float32
    whole_terms: Array  # the same cells, as int32
    squares: Array  # of each rounded point's length
    scale: float


class _Scratch(NamedTuple):
    """Each of the first arrays has a row for each query of a task."""

    queries: Array  # their bytes, plus 128
    asks: Array
    whole_asks: Array
    radii: Array  # in the frame's units
    uppers: Array  # ascending
    counts: Array  # of the candidates
    candidates: Array
    lowers: Array
    sums: Array
    masks: Array
    coordinates: Array  # of one query, and then the squared differences to a few candidates


@inline
def _load_point(points: PointSet, point: int, coordinates: Array) -> None:
    place = place_of(points, point)
    row, norm = points.x[place], points.norms[place] if len(points.norms) else 1.0
    if norm == 1:  # a division takes longer than all the rest
        for dimension in range(len(row)):
            coordinates[dimension] = row[dimension]
    else:
        for dimension in range(len(row)):
            coordinates[dimension] = row[dimension] / norm


@jit
def _round(start: int, stop: int, points: PointSet, frame: Frame, rounded: _Rounded, values: Array) -> None:
    dimensions = points.x.shape[1]
    for point in range(-(-start // dimensions), -(-stop // dimensions)):
        _load_point(points, point, values)
        greatest = total = 0
        for at in range(dimensions):
            values[at] = (values[at] - frame.centre[at]) * frame.scale
            greatest = max(greatest, int(np.float64(abs(values[at])).view(np.int64)))  # as integers, this is vectorised
        step = np.float64(np.float32(max(np.int64(greatest).view(np.float64), TINY_ERROR) / _GREATEST_BYTE))
        block, column, square, error, per_step = point // COLUMNS, point % COLUMNS, 0, 0.0, 1 / step
        panel = rounded.panels[block, column // 16]
        for at in range(dimensions):
            byte = int(np.rint(values[at] * per_step))
            panel[at >> 2, 4 * (column % 16) + (at & 3)] = byte
            total, square, error = total + byte, square + byte * byte, error + (values[at] - byte * step) ** 2
        rounded.squares[point] = square * step * step
        error = np.sqrt(error) * (1 + MARGIN) + NORM_ERROR * np.sqrt(rounded.squares[point]) + frame.least_error
        terms = rounded.terms[block]
        terms[_STEP, column], terms[_ERROR, column] = step, error
        terms[_BASE, column] = rounded.squares[point] * (1 - MARGIN) - error * error * (1 + MARGIN)
        rounded.whole_terms[block, _START, column] = -128 * total


@inline
def _length_of(weight: float, points: PointSet, rounded: _Rounded) -> float:
    return np.sqrt(square_within(weight, points.kind)) * rounded.scale


@inline
def _narrow(query: int, point: int, radius: float, rounded: _Rounded, work: _Scratch) -> None:
    """A pair passes if the square of its rounded distance is at most that of radius + e(a) + e(b)."""
    work.radii[query] = radius
    wide = min((radius + rounded.terms[point // COLUMNS, _ERROR, point % COLUMNS]) * (1 + MARGIN), 2.0**50)
    work.asks[query, 1], work.asks[query, 2] = -2 * wide, wide * wide - rounded.squares[point] * (1 - MARGIN)


@inline
def _drop_far(query: int, work: _Scratch) -> int:
    kept, candidates, lowers = 0, work.candidates[query], work.lowers[query]
    for index in range(work.counts[query]):
        candidates[kept], lowers[kept] = candidates[index], lowers[index]
        kept += lowers[index] <= work.radii[query]
    work.counts[query] = kept
    return kept


@inline
def _measure(query: int, point: int, points: PointSet, rounded: _Rounded, search: Search, work: _Scratch) -> None:
    """Offer a query's candidates. This gives the bits of `search.distance`, for a few of them at once."""
    count, own, squares = _drop_far(query, work), work.coordinates[0], work.coordinates[1:]
    _load_point(points, point, own)
    for first in range(0, count, _AT_ONCE):
        for index in range(min(count - first, _AT_ONCE)):
            theirs = squares[index]
            _load_point(points, work.candidates[query, first + index], theirs)
            for at in range(len(own)):
                theirs[at] = (own[at] - theirs[at]) * (own[at] - theirs[at])
        a = b = c = d = 0.0
        for part in range(_AT_ONCE):  # the next rows arrive one by one, while the sums wait
            coming = points.x[place_of(points, work.candidates[query, min(first + _AT_ONCE + part, count - 1)])]
            start = part * len(own) // _AT_ONCE
            for step in range((part + 1) * len(own) // _AT_ONCE - start):
                prefetch(coming, _AT_ONCE * step)
                cell = np.uint64(start + step)
                a, b, c, d = a + squares[0, cell], b + squares[1, cell], c + squares[2, cell], d + squares[3, cell]
        for index in range(min(count - first, _AT_ONCE)):
            apart = distance_of((a, b, c, d)[index], points.kind)
            offer(search, points.rows, point, work.candidates[query, first + index], apart)
    work.counts[query] = 0
    _narrow(query, point, min(work.radii[query], _length_of(limit_of(search, point), points, rounded)), rounded, work)


@inline
def _consider(
    query: int,
    point: int,
    other: int,
    product: int,
    points: PointSet,
    rounded: _Rounded,
    search: Search,
    work: _Scratch,
) -> None:
    own, theirs = (
        rounded.terms[point // COLUMNS, :, point % COLUMNS],
        rounded.terms[other // COLUMNS, :, other % COLUMNS],
    )
    square = rounded.squares[point] + rounded.squares[other] - 2.0 * own[_STEP] * theirs[_STEP] * product
    length, error = np.sqrt(max(square, 0.0)), np.float64(own[_ERROR]) + theirs[_ERROR]
    lower, upper, core = length - error, length + error, max(search.cores[point], search.cores[other])
    if lower > work.radii[query] or (core and core > limit_of(search, point)):
        return
    count, uppers = work.counts[query], work.uppers[query]
    work.candidates[query, count], work.lowers[query, count], work.counts[query] = other, lower, count + 1
    upper = max(upper, _length_of(core, points, rounded)) if core else upper
    if upper < uppers[-1]:
        for slot in range(len(uppers) - 1, 0, -1):
            uppers[slot] = max(uppers[slot - 1], min(uppers[slot], upper))
        uppers[0] = min(uppers[0], upper)
        _narrow(query, point, min(work.radii[query], uppers[-1] * (1 + MARGIN)), rounded, work)
    if count + 1 == work.lowers.shape[1] and 2 * _drop_far(query, work) > count:
        _measure(query, point, points, rounded, search, work)


@inline
def _begin(query: int, point: int, points: PointSet, rounded: _Rounded, search: Search, work: _Scratch) -> None:
    block, column = point // COLUMNS, point % COLUMNS
    panel = rounded.panels[block, column // 16]
    for at in range(work.queries.shape[1]):
        work.queries[query, at] = panel[at >> 2, 4 * (column % 16) + (at & 3)] + 128
    work.asks[query, 0], work.whole_asks[query, 3] = -2 * rounded.terms[block, _STEP, column], search.components[point]
    work.uppers[query, :], work.counts[query] = np.inf, 0
    _narrow(query, point, _length_of(limit_of(search, point), points, rounded), rounded, work)


@jit
def _search(
    active: Array,
    first: int,
    last: int,
    blocks: int,
    points: PointSet,
    rounded: _Rounded,
    search: Search,
    work: _Scratch,
) -> None:
    """Those queries meet a range of the leading blocks, counted from their own, where near points are likeliest."""
    work.asks[:, 2] = -np.inf  # so that the spare rows pass nothing
    for query in range(len(active)):
        _begin(query, active[query], points, rounded, search, work)
    for step in range(first, last):
        block = (active[0] // COLUMNS + step) % blocks
        panels, terms = rounded.panels[block], rounded.terms[block]
        for top in range(0, len(active), ROWS):
            if not products_within(work.queries[top:], work.asks[top:], panels, terms, work.sums, work.masks):
                continue
            for row in range(ROWS):
                passed = work.masks[row]
                while passed:
                    column, passed = trailing_zeros(passed), passed & (passed - 1)
                    other, product = COLUMNS * block + column, work.sums[row, column]
                    _consider(top + row, active[top + row], other, product, points, rounded, search, work)
    for query in range(len(active)):
        _measure(query, active[query], points, rounded, search, work)


def _aligned_zeros(shape: tuple[int, ...], dtype: type[np.generic]) -> Array:
    """A load that straddles two cache lines costs as much as two."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    room = np.zeros(size + 64, np.uint8)
    return room[-room.ctypes.data % 64 :][:size].view(dtype).reshape(shape)


def _count_to_meet(search: Search) -> int:
    """Count the leading points that matter. Queries which stand last, in one component, need not meet each other."""
    is_other = search.components != search.components[-1]
    if search.is_active[is_other].any():
        return len(is_other)
    return int(np.flatnonzero(is_other).max(initial=-1)) + 1


class CpuProducts(Finder):
    def __init__(self, point_set: PointSet, frame: Frame) -> None:
        super().__init__(point_set)
        count, dimensions = len(point_set.rows), point_set.x.shape[1]
        blocks = -(-count // COLUMNS)
        panels = _aligned_zeros((blocks, COLUMNS // 16, -(-dimensions // 4), 64), np.int8)
        terms = _aligned_zeros((blocks, 5, COLUMNS), np.float32)
        terms[-1, _BASE] = np.inf  # so that the spare columns pass nothing
        self._rounded = _Rounded(panels, terms, terms.view(np.int32), np.empty(count), frame.scale)
        run_spans(_round, count * dimensions, point_set, frame, self._rounded, PerThread(lambda: np.empty(dimensions)))

    def _scratch(self, queries: int, length: int) -> _Scratch:
        asks, room = np.zeros((queries, 4), np.float32), max(4 * length, 128)
        lists = np.empty((queries, length)), np.zeros(queries, np.int64), np.empty((queries, room), np.int32)
        tile = _aligned_zeros((ROWS, COLUMNS), np.int32), np.empty(ROWS, np.int64)
        bytes_of = np.zeros((queries, 4 * self._rounded.panels.shape[2]), np.uint8)
        coordinates = np.zeros((1 + _AT_ONCE, self.point_set.x.shape[1]))
        return _Scratch(
            bytes_of,
            asks,
            asks.view(np.int32),
            np.empty(queries),
            *lists,
            np.empty((queries, room)),
            *tile,
            coordinates,
        )

    def run(self, search: Search) -> None:
        groups = np.pad(search.components, (0, -len(search.components) % COLUMNS))
        self._rounded.whole_terms[:, _GROUP] = groups.reshape(-1, COLUMNS)
        active, count = np.flatnonzero(search.is_active), _count_to_meet(search)
        blocks = -(-count // COLUMNS)
        size = min(ROWS * (len(active) // (4 * ROWS * thread_count()) + 1), _QUERIES)
        stride = _TASK_PRODUCTS // (size * self._rounded.panels[0].size) + 1
        scratch = PerThread(lambda: self._scratch(size, search.found.shape[1])).kept()

        def search_some(start: int, first: int, work: _Scratch) -> None:
            last = min(first + stride, blocks)
            report("search", COLUMNS * (first * len(active) + (last - first) * start), count * len(active), "pairs")
            _search(active[start : start + size], first, last, blocks, self.point_set, self._rounded, search, work)

        for first in range(0, blocks, stride):
            run_tasks(search_some, [(start,) for start in range(0, len(active), size)], first, scratch)
        self.evaluations += count * len(active)
