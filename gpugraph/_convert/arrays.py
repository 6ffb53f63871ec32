"""Two-dimensional arrays: edges as rows, edges as columns, or an adjacency matrix."""

from typing import Any

import numpy as np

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
