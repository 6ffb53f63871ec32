"""Adjacency matrices, dense or as text. Entry (i, j) is an edge from i to j; 0, infinity and a gap are no edge."""

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._core.validation import as_column, as_labels, as_weights
from gpugraph._edges.labels import number_vertices
from gpugraph.errors import InputError
from gpugraph.graph import Graph


def looks_like_matrix(square: Array) -> bool:
    """Whether a square table of numbers is too regular to be rows of edges."""
    diagonal = np.diagonal(square)
    has_plain_diagonal = not diagonal.any() or (len(square) > 3 and (0 in diagonal or len(np.unique(diagonal)) == 1))
    return len(square) > 2 and has_plain_diagonal and np.array_equal(square, square.T, equal_nan=True)


def _is_symmetric(rows: Array, columns: Array, values: Array) -> bool:
    by_row, by_column = np.lexsort((columns, rows)), np.lexsort((rows, columns))
    pairs = (rows, columns), (columns, rows), (values, values)
    return all(np.array_equal(first[by_row], second[by_column]) for first, second in pairs)


def from_entries(
    place: str, entries: tuple[Array, Array, Array], labels: Array | range, directed: bool | None
) -> Graph:
    """From rows, columns and values. A symmetric matrix gives each edge once, unless it is asked to be directed."""
    rows, columns, values = entries
    kept = (values != 0) & (values < np.inf)
    if is_undirected := not directed and _is_symmetric(rows[kept], columns[kept], values[kept]):
        kept &= rows <= columns
    u, v = rows[kept].astype(np.int32), columns[kept].astype(np.int32)
    if not isinstance(labels, range):
        (numbers,), distinct = number_vertices([labels])
        if len(distinct) < len(labels):
            twice = labels[numbers == np.bincount(numbers).argmax()].item(0)
            raise InputError(f"{place}: the matrix has the label {twice!r} twice")
        u, v, labels = numbers[u], numbers[v], distinct
    info = {"source_column": "rows", "target_column": "columns", "weight_column": "values"}
    return Graph(u, v, as_weights(place, values[kept]), labels, not is_undirected, info)


def from_matrix(place: str, matrix: Array, names: list[object] | None, directed: bool | None) -> Graph:
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"{place}: an adjacency matrix holds numbers, not {matrix.dtype}")
    rows, columns = np.nonzero(matrix)
    labels = range(len(matrix)) if names is None else as_labels("its labels", as_column("its labels", names))
    return from_entries(place, (rows, columns, matrix[rows, columns]), labels, directed)
