"""Dense matrices, from arrays, frames or text. Entry (i, j) is an edge from i to j; infinity and a gap are no edge.

In an adjacency matrix 0 is no edge either. In a matrix of distances it is an edge, between two identical things.
"""

import math
from functools import partial

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._core.validation import as_weights
from gpugraph._core.weighing import LENGTHS, Weighing
from gpugraph._edges.doubts import ambiguity, option_that
from gpugraph._edges.labels import number_named_vertices
from gpugraph._edges.options import ReadOptions
from gpugraph.errors import InputError
from gpugraph.graph import Graph

_INFO = {"source_column": "rows", "target_column": "columns", "weight_column": "values"}
_ROUNDING = 1e-6  # by which cosines or correlations in float32 miss 1, or their mirror image
_ZEROS_COMPARED, _NEARLY_EQUAL = 100, 0.1
_LEAST_EVIDENT_SIZE = 5  # in a smaller matrix, two rows may be equal by chance


def looks_like_matrix(square: Array) -> bool:
    """Whether a square table of numbers is too regular to be rows of edges."""
    agree, diagonal = partial(np.allclose, rtol=0, atol=_ROUNDING, equal_nan=True), np.diagonal(square)
    is_plain = agree(diagonal, 0) or (len(square) > 3 and (0 in diagonal or agree(diagonal, diagonal[0])))
    return len(square) > 2 and is_plain and agree(square, square.T)


def _zeros_are_distances(place: str, values: Array, is_given: Array, is_edge: Array, options: ReadOptions) -> bool:
    """Things at the distance 0 are equally far from all others. Vertices that only lack an edge are not."""
    weights = values[is_edge]
    if not len(weights) or np.diagonal(is_edge).any() or weights.min() == weights.max() or weights.min() < 0:
        return False
    filled = np.where(is_edge, values, 0)
    is_lower = not np.triu(is_edge).any()
    full = filled + filled.T if is_lower or not np.tril(is_edge).any() else filled
    is_zero = is_given & ~is_edge
    first, second = (ends[:_ZEROS_COMPARED] for ends in np.nonzero(np.triu(is_zero.T if is_lower else is_zero, 1)))
    a, b = full[first].astype(np.float64), full[second].astype(np.float64)
    gaps = abs(a - b).sum(axis=1)
    if not len(gaps) or (gaps >= _NEARLY_EQUAL * (a + b).sum(axis=1)).any():
        return False
    if len(values) >= _LEAST_EVIDENT_SIZE and not gaps.any():
        return True
    stated: list[dict[str, object]] = [{"format": "distances"}, {"format": "matrix"}]
    as_distances, as_adjacency = stated if options.is_file else [{"distances": True}, {"distances": False}]
    readings = option_that("says the first", **as_distances), option_that("says the second", **as_adjacency)
    raise ambiguity(place, "its zeros may be the distances between identical things, or mean no edge", *readings)


def _refuse_marked_gaps(place: str, weights: Array, options: ReadOptions) -> None:
    """One negative value among larger ones may mark a gap. In a matrix of signs or correlations, -1 is a weight."""
    negatives = weights[weights < 0] if options.no_edge is None else weights[:0]
    if len(negatives) and negatives.min() == negatives.max() > -np.inf and weights.max() > 1:
        mark = negatives[0].item()
        mark = int(mark) if mark == int(mark) else mark
        readings = option_that("reads it as no edge", no_edge=mark), option_that("reads it as a weight", no_edge=0)
        raise ambiguity(place, f"the only negative value in the matrix is {mark}", *readings)


def _distance_edges(values: Array, is_given: Array, directed: bool | None) -> tuple[Array, Array, bool]:
    """The values, which of them are edges, and whether they have a direction.

    A triangle that holds only zeros and gaps, beside one that holds distances, was not filled in.
    """
    upper, lower = np.triu(is_given, 1), np.tril(is_given, -1)
    has_upper, has_lower = (values[side].any() for side in (upper, lower))
    if (has_lower and not has_upper) or not upper.any():
        return values.T, lower.T, False
    if (has_upper and not has_lower) or not lower.any():
        return values, upper, False
    is_symmetric = np.array_equal(upper, lower.T) and np.array_equal(values[upper], values.T[upper])
    return (values, upper, False) if is_symmetric and not directed else (values, upper | lower, True)


def _adjacency_edges(values: Array, is_edge: Array, directed: bool | None) -> tuple[Array, Array, bool]:
    is_symmetric = np.array_equal(is_edge, is_edge.T) and np.array_equal(values[is_edge], values.T[is_edge])
    return (values, np.triu(is_edge), False) if is_symmetric and not directed else (values, is_edge, True)


def _is_given(place: str, values: Array, options: ReadOptions) -> Array:
    if values.dtype.kind not in "biuf":
        raise InputError(f"{place}: a matrix holds numbers, not {values.dtype}")
    is_given = values < np.inf
    return is_given & (values != options.no_edge) if options.no_edge else is_given  # 0 is left to the format


def from_matrix(
    place: str, values: Array, labels: Array | None, options: ReadOptions, is_gap: Array | None = None
) -> Graph:
    """A symmetric matrix gives each edge once, unless it is asked to be directed."""
    is_given = _is_given(place, values, options)
    if is_gap is not None:
        is_given &= ~is_gap
    is_edge = is_given & (values != 0)
    _refuse_marked_gaps(place, values[is_edge], options)
    is_open = options.format not in ("matrix", "distances") and options.no_edge != 0
    are_distances = options.format == "distances"
    if are_distances := are_distances or (is_open and _zeros_are_distances(place, values, is_given, is_edge, options)):
        values, is_edge, directed = _distance_edges(values, is_given, options.directed)
    else:
        values, is_edge, directed = _adjacency_edges(values, is_edge, options.directed)
    u, v = (column.astype(np.int32) for column in np.nonzero(is_edge))
    (u, v), ascending = ((u, v), range(len(values))) if labels is None else number_named_vertices(place, labels, [u, v])
    weighing = LENGTHS if are_distances else Weighing()
    return Graph(u, v, as_weights(place, values[is_edge]), ascending, directed, _INFO, _weighing=weighing)


def from_condensed(place: str, values: Array, options: ReadOptions, is_gap: Array | None = None) -> Graph:
    """From the upper triangle of a matrix of distances, row by row, as SciPy's `pdist` gives it."""
    size = (1 + math.isqrt(1 + 8 * len(values))) // 2
    if size * (size - 1) // 2 != len(values):
        raise InputError(f"{place} has {len(values):,} distances, but n things have n(n - 1)/2 of them")
    is_edge = _is_given(place, values, options)
    if is_gap is not None:
        is_edge &= ~is_gap
    _refuse_marked_gaps(place, values[is_edge], options)
    u, v = (column.astype(np.int32)[is_edge] for column in np.triu_indices(size, 1))
    return Graph(u, v, as_weights(place, values[is_edge]), range(size), False, _INFO, _weighing=LENGTHS)
