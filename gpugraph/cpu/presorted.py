"""Kruskal's algorithm with no sort, for edges that already stand in the order or in its reverse."""

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._core.edge_order import sample_positions
from gpugraph._runtime.threads import run_spans
from gpugraph.cpu.union_find import forest_in_order


def _holds_throughout(compare: np.ufunc, weights: Array) -> bool:
    sample, earlier, later = weights[sample_positions(len(weights))], weights[:-1], weights[1:]
    return bool(compare(sample[:-1], sample[1:]).all()) and all(
        run_spans(lambda start, stop: compare(earlier[start:stop], later[start:stop]).all(), len(later))
    )


def sorted_direction(weights: Array, maximum: bool) -> int:
    """1 if the edges are in order, -1 if in reverse, or else 0. Ties go to the earlier, so a reverse has none."""
    in_order, in_reverse = (np.greater_equal, np.less) if maximum else (np.less_equal, np.greater)
    return 1 if _holds_throughout(in_order, weights) else -1 if _holds_throughout(in_reverse, weights) else 0


def forest_of_sorted(u: Array, v: Array, num_vertices: int, direction: int) -> Array:
    """The ascending positions of the forest's edges."""
    if direction > 0:
        return forest_in_order(u, v, num_vertices)
    return len(u) - 1 - forest_in_order(u[::-1].copy(), v[::-1].copy(), num_vertices)[::-1]
