"""Dense matrices, from arrays, frames or text. Entry (i, j) is an edge from i to j; infinity and a gap are no edge.

In an adjacency matrix 0 is no edge either. In a matrix of distances it is an edge, between two identical things.
"""

import math
from functools import partial

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._core.validation import as_weights
from gpugraph._edges.doubts import Doubt
from gpugraph._edges.labels import number_named_vertices
from gpugraph._edges.options import ReadOptions
from gpugraph.errors import InputError
from gpugraph.graph import Graph

_INFO = {"source_column": "rows", "target_column": "columns", "weight_column": "values"}
_ROUNDING = 1e-6  # by which cosines or correlations in float32 miss 1, or their mirror image
_FEW_ZEROS = 0.25  # of the pairs


def looks_like_matrix(square: Array) -> bool:
    """Whether a square table of numbers is too regular to be rows of edges."""
    agree, diagonal = partial(np.allclose, rtol=0, atol=_ROUNDING, equal_nan=True), np.diagonal(square)
    is_plain = agree(diagonal, 0) or (len(square) > 3 and (0 in diagonal or agree(diagonal, diagonal[0])))
    return len(square) > 2 and is_plain and agree(square, square.T)


def _zero_distances(values: Array, is_given: Array, is_edge: Array) -> int:
    """The zeros off the diagonal, if the matrix looks like distances: it is nearly complete, and its values vary."""
    triangles = [partial(np.triu, k=1), partial(np.tril, k=-1)]
    filled = [triangle for triangle in triangles if triangle(is_edge).any()]
    pairs = len(filled) * len(values) * (len(values) - 1) // 2
    if np.count_nonzero(is_edge) < (1 - _FEW_ZEROS) * pairs or np.diagonal(is_edge).any() or not pairs:
        return 0
    is_zero = is_given & ~is_edge
    zeros = sum(np.count_nonzero(triangle(is_zero)) for triangle in filled)
    return int(zeros) // len(filled) if zeros and np.ptp(values[is_edge].astype(float)) else 0


def _doubt_about_negatives(place: str, weights: Array, options: ReadOptions) -> Doubt | None:
    """One negative value among larger ones may mark a gap. In a matrix of signs or correlations, -1 is a weight."""
    negatives = weights[weights < 0] if options.no_edge is None else weights[:0]
    if not (len(negatives) and negatives.min() == negatives.max() > -np.inf and weights.max() > 1):
        return None
    mark = negatives[0].item()
    mark = int(mark) if mark == int(mark) else mark
    evidence = f"the only negative value in the matrix is {mark}, and it was read as a weight"
    return Doubt("format", place, evidence, {"no_edge": 0}, {"no_edge": mark}, f"reads {mark} as no edge")


def _doubt_about_zeros(
    place: str, values: Array, is_given: Array, is_edge: Array, options: ReadOptions
) -> Doubt | None:
    is_stated = options.format in ("matrix", "distances") or options.no_edge == 0
    if is_stated or not (zeros := _zero_distances(values, is_given, is_edge)):
        return None
    evidence = f"0 was read as no edge, but the matrix is complete except for {zeros:,} of its pairs"
    effect = "reads 0 as the distance between identical things"
    if options.is_file:
        return Doubt("format", place, evidence, {"format": "matrix"}, {"format": "distances"}, effect)
    return Doubt("format", place, evidence, {"distances": False}, {"distances": True}, f"in as_graph {effect}")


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


def _as_one(doubts: list[Doubt], guess: Doubt | None) -> Doubt | None:
    """Doubts about the values take it for a matrix, so they stand in for the guess that it is one."""
    if not (of_values := [doubt for doubt in doubts if doubt is not guess]):
        return guess
    taken = {name: value for doubt in doubts for name, value in doubt.taken.items()}
    other = dict(guess.taken if guess else {}) | {name: x for doubt in of_values for name, x in doubt.other.items()}
    evidence, effect = (
        ", and ".join(texts) for texts in zip(*((x.evidence, x.effect) for x in of_values), strict=True)
    )
    return Doubt("format", doubts[0].place, evidence, taken, other, effect)


def from_matrix(
    place: str,
    values: Array,
    labels: Array | None,
    options: ReadOptions,
    is_gap: Array | None = None,
    guess: Doubt | None = None,
) -> Graph:
    """A symmetric matrix gives each edge once, unless it is asked to be directed.

    `guess` is the doubt about reading it as a matrix at all.
    """
    is_given = _is_given(place, values, options)
    if is_gap is not None:
        is_given &= ~is_gap
    is_edge = is_given & (values != 0)
    of_negatives = _doubt_about_negatives(place, values[is_edge], options)
    of_zeros = _doubt_about_zeros(place, values, is_given, is_edge, options)
    options.report(_as_one([each for each in (guess, of_zeros, of_negatives) if each], guess))
    if options.format == "distances":
        values, is_edge, directed = _distance_edges(values, is_given, options.directed)
    else:
        values, is_edge, directed = _adjacency_edges(values, is_edge, options.directed)
    u, v = (column.astype(np.int32) for column in np.nonzero(is_edge))
    (u, v), ascending = ((u, v), range(len(values))) if labels is None else number_named_vertices(place, labels, [u, v])
    return Graph(u, v, as_weights(place, values[is_edge]), ascending, directed, _INFO)


def from_condensed(place: str, values: Array, options: ReadOptions, is_gap: Array | None = None) -> Graph:
    """From the upper triangle of a matrix of distances, row by row, as SciPy's `pdist` gives it."""
    size = (1 + math.isqrt(1 + 8 * len(values))) // 2
    if size * (size - 1) // 2 != len(values):
        raise InputError(f"{place} has {len(values):,} distances, but n things have n(n - 1)/2 of them")
    is_edge = _is_given(place, values, options)
    if is_gap is not None:
        is_edge &= ~is_gap
    options.report(_doubt_about_negatives(place, values[is_edge], options))
    u, v = (column.astype(np.int32)[is_edge] for column in np.triu_indices(size, 1))
    return Graph(u, v, as_weights(place, values[is_edge]), range(size), False, _INFO)
