"""Arrays and Python's sequences: edges as rows, edges as columns, or a matrix."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from gpugraph._convert.attributed import weights_of_attributes
from gpugraph._convert.matrices import from_condensed, from_matrix, looks_like_matrix
from gpugraph._core.arrays import HostOrDeviceArray, as_numpy, is_on_device
from gpugraph._edges.columns import as_points, find_columns
from gpugraph._edges.doubts import ambiguity, option_that
from gpugraph._edges.options import ReadOptions
from gpugraph._edges.table import Table
from gpugraph.errors import InputError, advise
from gpugraph.gpu.runtime import adopt, device_of
from gpugraph.gpu.transfer import to_host
from gpugraph.graph import Graph


def from_columns(place: str, columns: list[Any], options: ReadOptions) -> Graph:
    """Source, target and weight in that order, unless the options say otherwise."""
    table = Table(place, [], [[] for _ in columns], [True] * len(columns), is_declared=True)
    chosen = find_columns(table, options)
    graph = Graph.from_edges(*(columns[index] for index in chosen.taken))
    graph.info.update(table.describe(chosen))
    return graph._weighed_as(chosen.weighing)


def _from_rows(place: str, rows: HostOrDeviceArray, options: ReadOptions) -> Graph:
    ends = rows[:100, :2] if isinstance(rows, np.ndarray) and rows.dtype.kind == "f" else np.zeros(0)
    if not options.chooses_columns and (ends > np.floor(ends)).any():
        raise InputError(f"{place} has fractions where the ends of its edges would be; " + as_points(options))
    with device_of(rows):
        return from_columns(place, [rows[:, index].copy() for index in range(rows.shape[1])], options)


def _from_three_by_three(place: str, array: HostOrDeviceArray, options: ReadOptions) -> Graph:
    """It is three edges, unless it has the diagonal of a matrix."""
    if array.dtype.kind in "biuf" and not np.diagonal(square := to_host(array)).any():
        if looks_like_matrix(square):
            return from_matrix(place, square, None, options)
        as_matrix = {"format": "matrix"} if options.is_file else {"distances": False}
        readings = option_that("says the first", **as_matrix), option_that("says the second", source_column=1)
        raise ambiguity(place, "it may be an adjacency matrix or three edges", *readings)
    return _from_rows(place, array, options)


def from_array(place: str, source: Any, options: ReadOptions) -> Graph:
    if np.ma.is_masked(source):
        raise InputError(f"{place} has masked values: fill them, or remove their rows")
    array = adopt(source) if is_on_device(source) else as_numpy(source)
    if options.format == "distances" and array.ndim == 1:
        return from_condensed(place, to_host(array), options)
    if array.ndim != 2:
        condensed = advise(format="distances") if options.is_file else advise(distances=True)
        remedy = "; " + condensed + " reads it as the distances that SciPy's pdist gives" if array.ndim == 1 else ""
        raise InputError(f"{place} has the shape {array.shape}, where a graph needs two dimensions" + remedy)
    height, width = array.shape
    if options.format == "distances" and height != width:
        raise InputError(f"{place} has the shape {array.shape}, but a matrix of distances is square")
    if options.chooses_columns:
        return _from_rows(place, array, options)
    if height == width and (height not in (2, 3) or options.format in ("matrix", "distances") or options.no_edge == 0):
        return from_matrix(place, to_host(array), None, options)
    if height == 2 and (width not in (2, 3) or options.format == "edge-index"):
        return _from_rows(place, array.T, options)
    if height == width == 3:
        return _from_three_by_three(place, array, options)
    if width in (2, 3):
        return _from_rows(place, array, options)
    raise InputError(
        f"{place} has the shape {array.shape}: expected (m, 2), (m, 3), (2, m) or a square matrix. Transpose "
        "it, or pick columns with " + advise("source_column", "target_column") + "; " + as_points(options)
    )


def _is_padded(matrix: Any) -> bool:
    """Whether it fills whole blocks or diagonals with zeros, which then cannot be told from edges of weight 0."""
    return getattr(matrix, "format", None) == "dia" or getattr(matrix, "blocksize", (1, 1)) != (1, 1)


def from_sparse(matrix: Any) -> Graph:
    """From SciPy or CuPy, whose coordinate forms have the same attributes."""
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"a sparse array must be square to be a graph, not of shape {matrix.shape}")
    with device_of(getattr(matrix, "data", None)):
        entries = matrix.tocoo()
        u, v, w = entries.row, entries.col, entries.data
        if _is_padded(matrix):
            u, v, w = (column[entries.data != 0] for column in (u, v, w))
    return Graph.from_edges(u, v, w, matrix.shape[0], directed=True)


def _has_edge_shape(item: object) -> bool:
    return isinstance(item, tuple | list) and len(item) in (2, 3)


def _are_columns(source: object) -> bool:
    """A list of tuples is edges, unless the tuples are too long for that. Any other two or three items are columns."""
    if not isinstance(source, tuple | list) or len(source) not in (2, 3):
        return False
    if not all(map(_has_edge_shape, source)):
        return True
    if isinstance(source, list) and all(isinstance(item, tuple) for item in source):
        return False
    if all(type(item) is type(source) for item in source) and [*map(tuple, source)] != [*zip(*source, strict=False)]:
        place = f"{len(source)} sequences of {len(source[0])} values"
        raise ambiguity(
            place, "they may be edges or columns", "pass edges as a list of tuples", "columns as a tuple of lists"
        )
    return True


def _from_edges(edges: Sequence[Any], options: ReadOptions) -> Graph:
    width = len(edges[0]) if len(edges) and _has_edge_shape(edges[0]) else 2
    for position, edge in enumerate(edges):
        if not isinstance(edge, tuple | list | np.ndarray) or len(edge) != width:
            expected = "(u, v) or (u, v, w)" if not position else f"{width} values, as the first has"
            raise InputError(f"edge {position} is {edge!r:.60}: expected {expected}")
    columns: list[Any] = [[edge[index] for edge in edges] for index in range(width)]
    if width == 3 and all(isinstance(each, Mapping) for each in columns[2]):  # as from `G.edges(data=True)`
        weights, weighing = weights_of_attributes("the edges", columns[2], options)
        return Graph.from_edges(columns[0], columns[1], weights)._weighed_as(weighing)
    return from_columns("the list of edges", columns, options)


def _from_rows_of_distances(rows: list[Any], options: ReadOptions) -> Graph:
    try:
        array = np.array(rows)
    except ValueError:
        raise InputError("the rows of distances differ in length: fill them out to a square") from None
    return from_array("the list", array, options)


def from_sequence(source: Iterable[Any], options: ReadOptions) -> Graph:
    items = list(source)
    if options.format == "distances":
        return _from_rows_of_distances(items, options)
    if _are_columns(source):
        return Graph.from_edges(*(items[:2] if options.ignores_weights else items))
    if len(items) > 3 and all(isinstance(row, tuple | list) and len(row) == len(items) for row in items):
        return from_array("the list", items, options)
    return _from_edges(items, options)
