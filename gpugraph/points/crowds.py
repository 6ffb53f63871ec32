"""Thinning a crowd by the definition itself: each row in turn is compared with those that are kept."""

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph.cpu.primitives.jit import inline, jit
from gpugraph.points.metrics import MANHATTAN, PointSet
from gpugraph.points.search import distance, square_within

_STRIDE = 8  # dimensions, after which a sum is looked at
_INDEX_PER_DIMENSION, _INDEX_PER_ROW = 8, 256  # what an index costs a row, in differences of coordinates
_ROWS_OF_GRACE = 256
_MOST_ROWS = 2**20  # Ctrl-C is not seen meanwhile


@inline
def _dimensions_to_rule_out(points: PointSet, a: int, b: int, limit: float) -> int:
    """Count the leading dimensions that put two rows beyond the limit, or give 0 if they are not surely so."""
    if points.kind > MANHATTAN:
        return 0
    ours, theirs, total = points.x[a], points.x[b], 0.0
    our_norm, their_norm = (points.norms[a], points.norms[b]) if len(points.norms) else (1.0, 1.0)
    greatest = limit if points.kind == MANHATTAN else square_within(limit, points.kind)
    greatest = greatest * (1 + 1e-9) + 1e-300
    for start in range(0, len(ours), _STRIDE):
        for at in range(start, min(start + _STRIDE, len(ours))):
            own, other = np.float64(ours[np.uint64(at)]), np.float64(theirs[np.uint64(at)])
            difference = own / our_norm - other / their_norm if len(points.norms) else own - other
            total += abs(difference) if points.kind == MANHATTAN else difference * difference
        if total > greatest:
            return start + _STRIDE
    return 0


@jit
def _thin(points: PointSet, rows: Array, limit: float, kept: Array, firsts: Array, measured: Array) -> tuple[int, int]:
    """Return the number of the rows that were settled, and of the pairs that were compared."""
    width = points.x.shape[1]
    allowance = _INDEX_PER_DIMENSION * width + _INDEX_PER_ROW
    num_kept = work = pairs = 0
    for index, row in enumerate(rows):
        if work > allowance * (index + _ROWS_OF_GRACE):
            return index, pairs
        firsts[index], measured[index] = row, 0.0
        for other in kept[:num_kept]:
            dimensions = _dimensions_to_rule_out(points, row, other, limit)
            work, pairs = work + (dimensions or 2 * width), pairs + 1
            apart = np.inf if dimensions else distance(points, row, other)
            if apart <= limit:
                firsts[index], measured[index] = other, apart
                break
        kept[num_kept] = row
        num_kept += firsts[index] == row
    return len(rows), pairs


def thin_crowd(points: PointSet, rows: Array, limit: float) -> tuple[Array, Array, int]:
    """Give leading rows the first kept one within the limit, until so many are kept that an index would be quicker.

    What was measured to each comes second, and the number of pairs that were compared comes last.
    """
    rows = rows[:_MOST_ROWS]
    firsts, measured = np.empty_like(rows), np.empty(len(rows))
    count, pairs = _thin(points, rows, limit, np.empty_like(rows), firsts, measured)
    return firsts[:count], measured[:count], pairs
