"""Arrays and Python's sequences: edges as rows, edges as columns, or a matrix."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from gpugraph._convert.attributed import attribute_weights
from gpugraph._convert.matrices import from_matrix, looks_like_matrix
from gpugraph._core.arrays import HostOrDeviceArray, is_on_device
from gpugraph._edges.columns import find_columns
from gpugraph._edges.options import ReadOptions
from gpugraph._edges.table import Table
from gpugraph.errors import InputError, notify
from gpugraph.gpu.runtime import adopt, device_of
from gpugraph.gpu.transfer import to_host
from gpugraph.graph import Graph


def from_columns(place: str, columns: list[Any], options: ReadOptions) -> Graph:
    """Source, target and weight in that order, unless the options say otherwise."""
    table = Table(place, [], [[] for _ in columns], [True] * len(columns), is_declared=True)
    chosen = find_columns(table, options)
    graph = Graph.from_edges(*(columns[index] for index in chosen.taken))
    graph.info.update(table.describe(chosen))
    return graph


def _from_rows(place: str, rows: HostOrDeviceArray, options: ReadOptions) -> Graph:
    with device_of(rows):
        return from_columns(place, [rows[:, index].copy() for index in range(rows.shape[1])], options)


def _from_small(place: str, array: HostOrDeviceArray, options: ReadOptions) -> Graph:
    """The shapes (2, 2), (2, 3) and (3, 3), each of which can be read in two ways."""
    if array.shape == (3, 3) and array.dtype.kind in "biuf" and looks_like_matrix(to_host(array)):
        notify(f"{place} has the shape (3, 3) and is symmetric, so it was read as an adjacency matrix and not as edges")
        return from_matrix(place, to_host(array), None, options.directed)
    other = "an adjacency matrix" if len(array) == 3 else "a row of sources above a row of targets"
    notify(
        f"{place} has the ambiguous shape {array.shape}: each row was read as an edge, though it may be {other}. "
        "A tuple of columns, or a sparse matrix, leaves no doubt"
    )
    return _from_rows(place, array, options)


def from_array(place: str, source: Any, options: ReadOptions) -> Graph:
    if np.ma.is_masked(source):
        raise InputError(f"{place} has masked values: fill them, or remove their rows")
    array = adopt(source) if is_on_device(source) else np.asarray(source)
    if array.ndim != 2:
        raise InputError(f"{place} has the shape {array.shape}, where a graph needs two dimensions")
    height, width = array.shape
    if options.chooses_columns:
        return _from_rows(place, array, options)
    if (height, width) in ((2, 2), (2, 3), (3, 3)):
        return _from_small(place, array, options)
    if width in (2, 3):
        return _from_rows(place, array, options)
    if height == 2:
        return _from_rows(place, array.T, options)
    if height == width:
        return from_matrix(place, to_host(array), None, options.directed)
    raise InputError(
        f"{place} has the shape {array.shape}: expected (m, 2), (m, 3), (2, m) or a square matrix. "
        "Transpose it, or pick columns with `source_column` and `target_column`"
    )


def from_sparse(matrix: Any) -> Graph:
    """From SciPy or CuPy, whose coordinate forms have the same attributes."""
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"a sparse array must be square to be a graph, not of shape {matrix.shape}")
    with device_of(getattr(matrix, "data", None)):
        entries = matrix.tocoo()
    return Graph.from_edges(entries.row, entries.col, entries.data, matrix.shape[0], directed=True)


def _has_edge_shape(item: object) -> bool:
    return isinstance(item, tuple | list) and len(item) in (2, 3)


def are_columns(source: object) -> bool:
    """A list of tuples is edges, unless the tuples are too long for that. Any other two or three items are columns."""
    if not isinstance(source, tuple | list) or len(source) not in (2, 3):
        return False
    if not all(map(_has_edge_shape, source)):
        return True
    if isinstance(source, list) and all(isinstance(item, tuple) for item in source):
        return False
    if all(type(item) is type(source) for item in source):
        notify(
            f"{len(source)} sequences of {len(source[0])} values are ambiguous, and were read as columns. "
            "A list of tuples is edges, and a tuple of lists is columns"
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
        return Graph.from_edges(columns[0], columns[1], attribute_weights("the edges", columns[2], options))
    return from_columns("the list of edges", columns, options)


def from_sequence(source: Iterable[Any], options: ReadOptions) -> Graph:
    items = list(source)
    if are_columns(source):
        return Graph.from_edges(*items)
    if len(items) > 3 and all(isinstance(row, tuple | list) and len(row) == len(items) for row in items):
        return from_array("the list", items, options)
    return _from_edges(items, options)
