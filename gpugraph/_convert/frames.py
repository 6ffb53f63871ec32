"""Data frames, through narwhals and Arrow."""

from numbers import Number
from typing import Any

import narwhals as nw
import numpy as np
import pyarrow as pa

from gpugraph._convert.matrices import from_matrix, looks_like_matrix
from gpugraph._convert.ways import with_direction
from gpugraph._core.arrays import Array, is_cudf, is_on_device
from gpugraph._core.validation import as_column, as_labels
from gpugraph._edges.arrow import chunk_of_columns, is_missing, table_of
from gpugraph._edges.columns import find_columns, holds_chosen_name
from gpugraph._edges.doubts import ambiguity, option_that
from gpugraph._edges.gather import EdgeBuffer
from gpugraph._edges.labels import check_labels
from gpugraph._edges.options import ReadOptions
from gpugraph._edges.table import (
    SOURCES,
    TABLE_ROWS,
    TARGETS,
    WEIGHTS,
    Columns,
    Table,
    find_usual,
    has_endpoint_names,
    twins,
)
from gpugraph.errors import GraphError, InputError
from gpugraph.graph import Graph

_PLACE = "the frame"


def _begins_with_scores(frame: Any) -> bool:
    first = frame.iloc[:TABLE_ROWS, :2].to_numpy()
    return len(first) > 2 and first.dtype.kind in "biuf" and bool(((first >= 0) & (first <= 1)).all())


def _ends_are_in_index(frame: Any, options: ReadOptions) -> bool:
    levels, names = [str(name) for name in frame.index.names if name is not None], list(map(str, frame.columns))
    if holds_chosen_name(levels, options) and not holds_chosen_name([x for x in levels if x in names], options):
        return True
    if has_endpoint_names(names) or None not in (options.source_column, options.target_column):
        return False
    spare = [name for name in names if find_usual([name], WEIGHTS) is None]
    names_an_end = find_usual(levels, SOURCES + TARGETS) is not None or twins(levels + names)[:1] == [(0, 1)]
    if (levels and names_an_end) or len(names) + frame.index.nlevels == 2 or (len(spare) < 2 <= frame.index.nlevels):
        return bool(levels) or frame.index.nlevels > 1 or type(frame.index).__name__ != "RangeIndex"
    if frame.index.nlevels == 2 and _begins_with_scores(frame):  # as the comparisons of pairs of records do
        return True
    if (levels or frame.index.nlevels > 1) and not twins(names) and len(names) > 1:
        as_columns = option_that("leaves the index out", source_column=names[0], target_column=names[1])
        raise ambiguity(_PLACE, "its index may hold the ends of the edges", "pass frame.reset_index()", as_columns)
    return False


def _with_index_as_columns(frame: Any) -> Any:
    """Both levels of pairs of records may have the name of their id."""
    names = list(frame.index.names)
    return (frame.rename_axis([None, None]) if len(names) == 2 and names[0] == names[1] else frame).reset_index()


def _eager(source: Any, options: ReadOptions) -> nw.DataFrame | None:
    if hasattr(source, "to_delayed"):  # narwhals is giving up Dask
        source = source.compute()
    if hasattr(source, "reset_index"):  # pandas or its like
        if source.ndim == 1 and source.index.nlevels > 1:
            source = source.to_frame("weight" if source.name is None else source.name)
        has_index = source.ndim == 2 and hasattr(source.index, "nlevels") and options.format != "distances"
        if has_index and _ends_are_in_index(source, options):
            source = _with_index_as_columns(source)
    frame = nw.from_native(source, pass_through=True)
    if isinstance(frame, nw.LazyFrame):
        return frame.collect()
    if isinstance(frame, nw.DataFrame):
        return frame
    is_stream = hasattr(source, "__arrow_c_stream__") and not hasattr(source, "dtype")
    return nw.from_native(pa.table(source)) if is_stream else None


def _as_matrix(source: Any, options: ReadOptions) -> Graph | None:
    """A pandas frame whose rows have the labels of its columns."""
    if not hasattr(source, "iloc") or hasattr(source, "npartitions") or source.ndim != 2 or options.chooses_columns:
        return None
    if source.shape[0] != source.shape[1] or len(source) < 2 or set(source.index) != set(source.columns):
        return None
    names, matrix = list(source.columns), source.loc[list(source.columns)].to_numpy()
    has_default_labels = names == list(range(len(names))) and options.format != "distances"  # as any square frame
    if has_default_labels and (matrix.dtype.kind not in "biuf" or not looks_like_matrix(matrix)):
        return None
    return from_matrix(_PLACE, matrix, _as_labels(names), options)


def _as_labels(names: list[Any]) -> Array:
    return as_labels("its labels", as_column("its labels", names))


def _as_distances(frame: nw.DataFrame, options: ReadOptions) -> Graph:
    """Its columns name the vertices, and its rows are in the same order. A first column may name those."""
    if frame.shape[1] == frame.shape[0] + 1:
        if list(map(str, frame[:, 0].to_list())) != list(map(str, frame.columns[1:])):
            raise InputError(f"{_PLACE}: its first column does not name the same things as its header, in that order")
        frame = frame[:, 1:]
    if frame.shape[0] != frame.shape[1]:
        raise InputError(f"{_PLACE} has the shape {frame.shape}, but a matrix of distances is square")
    return from_matrix(_PLACE, frame.to_numpy(), _as_labels(list(frame.columns)), options)


def _to_arrow(series: nw.Series) -> pa.Array:
    """Objects of several types, which Arrow refuses, become text."""
    if series.dtype != nw.Object or hasattr(series.to_native(), "iloc"):
        try:
            return series.to_arrow()
        except (pa.ArrowException, TypeError, OverflowError):
            pass
    missing = series.is_null().to_list()
    return pa.array([None if gap else str(each) for each, gap in zip(series.to_list(), missing, strict=True)], "string")


def _table_of(frame: nw.DataFrame) -> Table:
    first = list(frame.head(TABLE_ROWS).iter_columns())
    table = table_of(_PLACE, list(map(str, frame.columns)), list(map(_to_arrow, first)))
    for index, series in enumerate(first):
        if series.dtype == nw.Object:
            table.numeric[index] |= all(isinstance(each, Number) for each in series.to_list())
        table.numeric[index] &= series.dtype != nw.Boolean
    return table


def _graph_of(frame: nw.DataFrame, table: Table, chosen: Columns, options: ReadOptions) -> Graph:
    """On copies of the columns, so that editing the frame changes no result."""
    series = {index: frame.get_column(frame.columns[index]) for index in chosen.read}
    facts = chosen.directed, table.describe(chosen)
    is_plain = (
        all(each.dtype.is_numeric() and not each.null_count() for each in series.values()) and chosen.ways is None
    )
    if is_plain and all(is_on_device(each.to_native()) for each in series.values()):
        there = Graph.from_edges(*(series[index].to_native().copy() for index in chosen.taken))
        return with_direction(Graph(there.u, there.v, there.w, there._labels, *facts), None, options)
    columns, buffer = {index: _to_arrow(each) for index, each in series.items()}, EdgeBuffer(_PLACE, len(frame))
    buffer.add(chunk_of_columns(_PLACE, table.names, columns.__getitem__, chosen, bool(options.skip_missing)))
    graph = Graph(*(edges := buffer.build()), *facts)
    check_labels(_PLACE, edges.labels, options)
    if options.skip_missing:  # so that they still count the frame's rows
        graph._with_input_ids(
            np.flatnonzero(~(is_missing(columns[chosen.source]) | is_missing(columns[chosen.target])))
        )
    return with_direction(graph, buffer.ways, options)


def from_frame(source: Any, options: ReadOptions) -> Graph | None:
    """None if the source is no frame."""
    try:
        is_square_cudf = is_cudf(source) and source.ndim == 2 and source.shape[0] == source.shape[1]
        if graph := _as_matrix(source.to_pandas() if is_square_cudf else source, options):
            return graph
        if (frame := _eager(source, options)) is None:
            return None
        if options.format == "distances":
            return _as_distances(frame, options)
        table = _table_of(frame)
        chosen = find_columns(table, options)
        return _graph_of(frame, table, chosen, options)._weighed_as(chosen.weighing)
    except (GraphError, MemoryError, Warning):
        raise
    except Exception as error:  # each library has exceptions of its own, and a lazy frame may raise anything
        raise InputError(f"cannot take the edges from {_PLACE}: {type(error).__name__}: {error}") from error
