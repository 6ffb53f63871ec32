"""Finding near points in many dimensions on the CPU, by comparing tiles of points with each other.

A tree rules little out here. So every pair gets an approximate distance, 64 pairs at a time in vector registers, and
only those that may be within a point's limit are looked at. The least distance between each two tiles is remembered. A
later search, or the same two tiles the other way round, skips them if that is beyond the limits of all the points.
"""

import math
from typing import NamedTuple

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._runtime.progress import report
from gpugraph._runtime.threads import run_tasks
from gpugraph.cpu.primitives.intrinsics import trailing_zeros
from gpugraph.cpu.primitives.jit import inline, jit
from gpugraph.cpu.primitives.lanes import LANES, TILE_ROWS, tile_within
from gpugraph.points.approximate import Approximation, TileFinder, approximation_of, squared_radius_for
from gpugraph.points.metrics import PointSet
from gpugraph.points.search import (
    MIXED,
    Search,
    components_by_group,
    distance,
    keep_if_lighter,
    limit_of,
    offer,
    offset_in_panels,
    take_rows,
)

_TASK_PRODUCTS = 2**32  # about a tenth of a second, so that Ctrl-C is seen promptly
_MAX_CENTRES = 2048


class _Scratch(NamedTuple):
    squared_radius: Array  # the greatest approximate square that each point of the tile still wants
    squares: Array
    least: Array


def _scratch(tile_size: int, panels: Array) -> _Scratch:
    return _Scratch(*(np.zeros(length, panels.dtype) for length in (tile_size, TILE_ROWS * LANES, LANES)))


@jit
def _measure_to_centres(start: int, stop: int, panels: Array, work: _Scratch, squares: Array) -> None:
    """The centres are the first points."""
    dimensions = panels.shape[1]
    for first in range(start, stop, TILE_ROWS):
        ours = offset_in_panels(first, dimensions)
        for centre in range(0, squares.shape[1], LANES):
            tile_within(panels, centre * dimensions, ours, dimensions, work.squared_radius, 0, work.squares, work.least)
            for row in range(TILE_ROWS):
                for lane in range(LANES):
                    squares[first - start + row, centre + lane] = work.squares[LANES * row + lane]


def _ranks_along_tree(squares: Array) -> Array:
    """The step at which Prim's algorithm takes each centre. It finishes one cluster before it enters the next."""
    ranks, nearest, latest = np.full(len(squares), -1), np.full(len(squares), np.inf), 0
    for rank in range(len(squares)):
        ranks[latest] = rank
        nearest = np.where(ranks < 0, np.minimum(nearest, squares[latest]), np.inf)
        latest = int(nearest.argmin())
    return ranks


def order_by_centres(x: Array) -> Array:
    """Each point follows the nearest of some random ones. Splits by one coordinate would cut through every cluster."""
    count = min(4 * math.isqrt(len(x)), len(x) // 8, _MAX_CENTRES) // LANES * LANES
    if not count:
        return np.arange(len(x), dtype=np.int32)
    shuffled = np.random.default_rng(0).permutation(len(x)).astype(np.int32)
    panels = approximation_of(take_rows(x, shuffled), LANES).panels

    def squares_from(start: int, stop: int) -> Array:
        _measure_to_centres(
            start, stop, panels, _scratch(LANES, panels), squares := np.empty((stop - start, count), np.float32)
        )
        return squares

    padded, ranks = LANES * len(panels), _ranks_along_tree(squares_from(0, count))
    tasks = [(at, min(at + 256, padded)) for at in range(0, padded, 256)]
    nearest = np.concatenate(run_tasks(lambda start, stop: squares_from(start, stop).argmin(axis=1), tasks))
    return shuffled[np.argsort(ranks[nearest[: len(x)]].astype(np.int16), kind="stable")]


@inline
def _squared_radius_of(
    point_set: PointSet, approximation: Approximation, search: Search, point: int, is_approximate: bool
) -> float:
    limit = limit_of(search, point)
    return limit if is_approximate else squared_radius_for(approximation, point, limit, point_set.kind)


@inline
def _gap_between_boxes(approximation: Approximation, tile: int, other: int) -> float:
    square = 0.0
    for dimension in range(approximation.lows.shape[1]):
        above = np.float64(approximation.lows[other, dimension]) - approximation.highs[tile, dimension]
        below = np.float64(approximation.lows[tile, dimension]) - approximation.highs[other, dimension]
        square += max(max(above, below), 0.0) ** 2
    return square


@inline
def _compare_rows(
    point_set: PointSet,
    approximation: Approximation,
    search: Search,
    first: int,
    other: int,
    is_approximate: bool,
    work: _Scratch,
) -> None:
    """Four points from `first` on, with all the points of a tile."""
    dimensions, size = point_set.x.shape[1], len(work.squared_radius)
    ours, row = offset_in_panels(first, dimensions), first % size
    for column in range(other * size, min((other + 1) * size, len(point_set.x)), LANES):
        pairs = tile_within(
            approximation.panels,
            column * dimensions,
            ours,
            dimensions,
            work.squared_radius,
            row,
            work.squares,
            work.least,
        )
        while pairs:
            pair, pairs = trailing_zeros(pairs), pairs & (pairs - 1)
            a, b, square = first + pair // LANES, column + pair % LANES, work.squares[pair]
            if (
                b < len(point_set.x)
                and search.components[a] != search.components[b]
                and square <= work.squared_radius[row + a - first]
            ):
                if is_approximate:
                    keep_if_lighter(search, point_set.rows, a, b, np.float64(square))
                elif max(search.cores[a], search.cores[b]) <= limit_of(search, a):
                    offer(search, point_set.rows, a, b, distance(point_set, a, b))
                work.squared_radius[row + a - first] = _squared_radius_of(
                    point_set, approximation, search, a, is_approximate
                )


@jit
def _search_tile(
    tile: int,
    first_step: int,
    last_step: int,
    point_set: PointSet,
    approximation: Approximation,
    gaps: Array,
    shared: Array,
    search: Search,
    is_approximate: bool,
    work: _Scratch,
) -> int:
    """`shared` is the component of each tile. Return how many distances were evaluated."""
    size, evaluations, widest, is_stale = len(work.squared_radius), 0, -1.0, True
    start, stop = tile * size, min((tile + 1) * size, len(point_set.x))
    for step in range(first_step, last_step):
        other = tile ^ step
        if other >= len(gaps) or (shared[tile] != MIXED and shared[tile] == shared[other]):
            continue
        if is_stale:
            widest, is_stale = -1.0, False
            for point in range(start, start + size):
                is_active = point < stop and search.is_active[point]
                work.squared_radius[point - start] = (
                    _squared_radius_of(point_set, approximation, search, point, is_approximate) if is_active else -1.0
                )
                widest = max(widest, work.squared_radius[point - start])
        gap = np.float64(gaps[tile, other])
        if gap <= widest:
            gap = max(gap, _gap_between_boxes(approximation, tile, other))
        if gap > widest:
            continue
        is_whole = is_stale = True
        work.least[:] = np.inf
        for first in range(start, stop, TILE_ROWS):
            is_wanted = False
            for point in range(first, first + TILE_ROWS):
                is_wanted |= work.squared_radius[point - start] >= (0.0 if is_approximate else gap)
            if is_wanted:
                _compare_rows(point_set, approximation, search, first, other, is_approximate, work)
                evaluations += TILE_ROWS * min(size, len(point_set.x) - other * size)
            is_whole &= is_wanted
        if is_whole:
            least = work.least[0]
            for lane in range(LANES):
                least = min(least, work.least[lane])
            gaps[tile, other] = gaps[other, tile] = least
    return evaluations


class CpuTiles(TileFinder):
    def __init__(self, point_set: PointSet) -> None:
        # With tiles of this size, the table of gaps has no more cells than there are points.
        super().__init__(point_set, LANES * (math.isqrt(len(point_set.x)) // LANES + 1))
        self._gaps = np.zeros((self.tiles, self.tiles), self.approximation.panels.dtype)
        # At step s, tile t meets tile t xor s: first itself, and then those that are ever further away in the order.
        self._steps = 1 << (self.tiles - 1).bit_length()

    def run(self, search: Search, is_approximate: bool = False) -> None:
        size, shared = self.tile_size, components_by_group(search.components, self.tile_size)
        active = np.flatnonzero(
            np.logical_or.reduceat(search.is_active, np.arange(0, len(self.point_set.x), size))
        ).tolist()
        stride = _TASK_PRODUCTS // (size * size * self.point_set.x.shape[1]) + 1
        pairs = len(active) * size * len(self.point_set.x)

        def search_tile(number: int, first_step: int) -> int:
            last_step = min(first_step + stride, self._steps)
            done = first_step + (last_step - first_step) * number / len(active)
            report("search", int(pairs * done / self._steps), pairs, "pairs")
            state = self.point_set, self.approximation, self._gaps, shared, search
            return _search_tile(
                active[number], first_step, last_step, *state, is_approximate, _scratch(size, self.approximation.panels)
            )

        for first_step in range(0, self._steps, stride):
            self.evaluations += sum(run_tasks(search_tile, [(number,) for number in range(len(active))], first_step))
