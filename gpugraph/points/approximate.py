"""Approximate distances, in float32, and how far they can be from the true ones. They only ever rule a pair out.

The points are centred, scaled by a power of two, and rounded. Rounding moves a point by at most 2^-24 of its distance
from the centre, and a neighbour by little more. The squares of the differences are then summed. No term cancels,
so in any order the sum is within (d + 2) 2^-24 of its value. `slack` and `margin` are twice what those two errors need.

A matrix product would take half the arithmetic, but its error follows the squared distance from the centre. It would
rule nothing out within a tight cluster that lies far from the others. Where even these coordinates are too coarse for
such a cluster, everything is done in float64, with bounds to match.
"""

from typing import NamedTuple

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._runtime.threads import run_spans, run_tasks
from gpugraph.cpu.primitives.jit import inline, jit
from gpugraph.cpu.primitives.lanes import LANES
from gpugraph.points.metrics import PointSet
from gpugraph.points.search import (
    NOBODY,
    Finder,
    Search,
    distance,
    distance_of,
    empty_lists,
    keep_if_lighter,
    list_of,
    sort_long_lists,
    square_within,
)

_TOP_BITS = 40  # of the greatest coordinate, which leaves room for the sum of the squares
_UNDERFLOW = 1e-17, 1e-150  # distances that squares in float32, and in float64, may lose
_TASK_COORDINATES = 2**17


class Approximation(NamedTuple):
    panels: Array  # filled up to whole tiles with the last point
    lows: Array  # the box of each tile
    highs: Array
    slack: Array  # of each point
    scale: float
    margin: float
    rounding: float  # the slack for each unit of distance from the centre


@jit
def _round(start: int, stop: int, size: int, x: Array, centre: Array, approximation: Approximation) -> None:
    for tile in range(start, stop):
        for place in range(tile * size, (tile + 1) * size):
            point, square = min(place, len(x) - 1), 0.0
            for dimension in range(x.shape[1]):
                scaled = (x[point, dimension] - centre[dimension]) * approximation.scale
                approximation.panels[place // LANES, dimension, place % LANES] = scaled
                value, square = approximation.panels[place // LANES, dimension, place % LANES], square + scaled * scaled
                approximation.lows[tile, dimension] = min(approximation.lows[tile, dimension], value)
                approximation.highs[tile, dimension] = max(approximation.highs[tile, dimension], value)
            approximation.slack[point] = (
                approximation.rounding * np.sqrt(square) + _UNDERFLOW[0] + _UNDERFLOW[1] * approximation.scale
            )


def approximation_of(x: Array, tile_size: int, dtype: type[np.floating] = np.float32) -> Approximation:
    (count, dimensions), tiles = x.shape, -(-len(x) // tile_size)
    centre = np.median(x[:: count // 64 + 1], axis=0)
    extents = run_spans(lambda a, b: max(x.ravel()[a:b].max(), -x.ravel()[a:b].min()), x.size)
    scale = 2.0 ** min(_TOP_BITS - int(np.frexp(2 * max(extents))[1]), 400)
    lows, highs = (np.full((tiles, dimensions), side, dtype) for side in (np.inf, -np.inf))
    panels = np.empty((tiles * tile_size // LANES, dimensions, LANES), dtype)
    epsilon = float(np.finfo(dtype).eps)
    margin, rounding = 1 + (dimensions + 16) * epsilon, 2 * epsilon
    approximation = Approximation(panels, lows, highs, np.empty(count), scale, margin, rounding)
    step = _TASK_COORDINATES // (tile_size * dimensions) + 1
    run_tasks(
        _round, [(at, min(at + step, tiles)) for at in range(0, tiles, step)], tile_size, x, centre, approximation
    )
    return approximation


def _is_too_coarse(x: Array, approximation: Approximation) -> bool:
    """Whether the slack of many points is a fair part of the distance to the next one in the order."""
    sample = np.arange(1, len(x), len(x) // 500 + 1)
    apart = np.linalg.norm((x[sample] - x[sample - 1]) * approximation.scale, axis=1)
    return len(sample) > 0 and bool(np.mean(approximation.slack[sample] > 0.005 * apart) > 0.05)


@inline
def squared_radius_for(approximation: Approximation, point: int, weight: float, kind: int) -> float:
    """The greatest approximate square of an edge from that point that weighs no more."""
    length = np.sqrt(square_within(weight, kind)) * approximation.scale + approximation.slack[point]
    return (length * approximation.margin) ** 2


@jit
def _weigh(
    points: Array, point_set: PointSet, approximation: Approximation, proposed: Search, search: Search, bounds: Array
) -> None:
    for point in points:
        at = list_of(search, point)
        for other in proposed.found[at]:
            if other != NOBODY:
                keep_if_lighter(search, point_set.rows, point, other, distance(point_set, point, other))
        least = max(np.sqrt(proposed.weights[at, -1]) / approximation.margin - approximation.slack[point], 0.0)
        bounds[at] = distance_of((least / approximation.scale) ** 2, point_set.kind)


class TileFinder(Finder):
    """What the searches by tiles on the two devices share."""

    is_exact = False

    def __init__(self, point_set: PointSet, tile_size: int) -> None:
        super().__init__(point_set)
        self.tile_size, self.approximation = tile_size, approximation_of(point_set.x, tile_size)
        if _is_too_coarse(point_set.x, self.approximation):
            self.approximation = approximation_of(point_set.x, tile_size, np.float64)
        self.tiles = len(self.approximation.lows)

    def run(self, search: Search, is_approximate: bool = False) -> None:
        """An approximate search lists the approximate squares in place of weights."""
        raise NotImplementedError

    def propose(self, search: Search) -> Array:
        """Most points that enter a list leave it again, so exact distances wait until the end."""
        found, weights = empty_lists(*search.found.shape)
        self.run(proposed := search._replace(found=found, weights=weights), is_approximate=True)
        active, step = np.flatnonzero(search.is_active), _TASK_COORDINATES // self.point_set.x.shape[1] + 1
        tasks, bounds = [(active[at : at + step],) for at in range(0, len(active), step)], np.empty(len(found))
        run_tasks(_weigh, tasks, self.point_set, self.approximation, proposed, search, bounds)
        sort_long_lists(search, self.point_set.rows)
        self.evaluations += search.found.size
        return bounds
