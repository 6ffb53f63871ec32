"""Edges from typed Arrow columns, as Parquet files and data frames give them."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gpugraph._core.arrays import Array
from gpugraph._core.validation import as_labels, as_weights, first_true
from gpugraph._edges.arrow_types import is_numeric, is_text, text_labels_of
from gpugraph._edges.chunk import Chunk
from gpugraph.errors import InputError


def _plain(place: str, name: str, column: pa.Array, rows_before: int) -> pa.Array:
    if isinstance(column, pa.ChunkedArray):
        column = column.combine_chunks()
    if pa.types.is_dictionary(column.type):
        values = column.dictionary
        column = (values.cast(pa.large_string()) if is_text(values.type) else values).take(column.indices)
    if (column.null_count or pa.types.is_floating(column.type)) and (
        row := first_true(to_numpy(column.is_null(nan_is_null=True)))
    ) is not None:
        raise InputError(f"{place}, row {rows_before + row + 1}: {name!r} is missing or NaN")
    if is_text(column.type):
        return column.cast(pa.large_string())
    if pa.types.is_decimal(column.type):
        return column.cast(pa.string()).cast(pa.float64() if column.type.scale else pa.int64())
    if not len(column) and not is_numeric(column.type):
        return pa.array([], pa.int32())
    if not is_numeric(column.type):
        raise InputError(f"{place}: the column {name!r} holds {column.type}, not numbers or text")
    return column


def chunk_from_arrow(place: str, columns: list[tuple[str, pa.Array]], rows_before: int = 0) -> Chunk:
    """From the named source, target and, if there is one, weight column."""
    u, v, *w = (_plain(place, name, column, rows_before) for name, column in columns)
    names = [f"{place}: {name}" for name, _ in columns]
    weights = as_weights(names[2], to_numpy(w[0])) if w else None
    if is_text(u.type) or is_text(v.type):
        encoded = pc.dictionary_encode(pa.concat_arrays([end.cast(pa.large_string()) for end in (u, v)]))
        codes = np.asarray(to_numpy(encoded.indices)).reshape(2, -1)
        return Chunk(codes[0], codes[1], weights, text_labels_of(encoded.dictionary))
    return Chunk(as_labels(names[0], to_numpy(u)), as_labels(names[1], to_numpy(v)), weights)


def to_numpy(values: pa.Array) -> Array:
    return values.to_numpy(zero_copy_only=False)
