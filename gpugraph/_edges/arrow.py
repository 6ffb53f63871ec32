"""Edges from typed Arrow columns, as Parquet files, Arrow files and data frames give them."""

from contextlib import suppress

import numpy as np
import pyarrow as pa

from gpugraph._core.arrays import Array
from gpugraph._core.text_labels import TextLabels
from gpugraph._core.validation import as_labels, as_weights, first_true
from gpugraph._edges.chunk import Chunk
from gpugraph._edges.table import TABLE_ROWS, Table
from gpugraph.errors import InputError, notify

SAMPLE_ROWS = 8192


def is_numeric(kind: pa.DataType) -> bool:
    tests = pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal, pa.types.is_boolean, pa.types.is_duration
    return any(test(kind) for test in tests)


def is_text(kind: pa.DataType) -> bool:
    return any(test(kind) for test in (pa.types.is_string, pa.types.is_large_string, pa.types.is_string_view))


def text_labels_of(strings: pa.LargeStringArray) -> TextLabels:
    _, offsets, data = strings.buffers()
    return TextLabels(
        np.frombuffer(offsets, np.int64, len(strings) + 1, 8 * strings.offset), np.frombuffer(data or b"", np.uint8)
    )


def _first_values(column: pa.Array) -> list[str]:
    if pa.types.is_duration(column.type) or pa.types.is_timestamp(column.type):  # Python's types would import pandas
        column = column.cast(pa.string())
    return ["" if value is None else str(value) for value in column.to_pylist()]


def table_of(place: str, names: list[str], first_rows: list[pa.Array]) -> Table:
    values = [_first_values(column.slice(0, TABLE_ROWS)) for column in first_rows]
    return Table(place, names, values, [is_numeric(column.type) for column in first_rows])


_PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}


def _numbers(place: str, name: str, texts: pa.Array, rows_before: int, may_be_whole: bool = True) -> pa.Array:
    """Exact integers if all are spelled so, else floats."""
    import pyarrow.compute as pc

    texts = pc.utf8_trim_whitespace(texts)
    is_whole = may_be_whole and pc.all(pc.match_substring_regex(texts, "^-?[0-9]+$"), min_count=0).as_py()
    for kind in (pa.int64(), pa.uint64()) if is_whole else (pa.float64(),):
        with suppress(pa.ArrowInvalid):
            return texts.cast(kind)
    pattern = r"^-?[0-9]{1,18}$" if is_whole else r"(?i)^[+-]?(([0-9]+\.?[0-9]*|\.[0-9]+)(e[+-]?[0-9]+)?|inf|infinity)$"
    row = first_true(~to_numpy(pc.match_substring_regex(texts, pattern))) or 0
    raise InputError(
        f"{place}, row {rows_before + row + 1}: {name!r} holds {texts[row].as_py()[:40]!r}, "
        "which is not a number of up to 64 bits"
    )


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
        return _numbers(place, name, column.cast(pa.string()), rows_before, may_be_whole=not column.type.scale)
    if pa.types.is_duration(column.type):
        if not rows_before:
            notify(f"{place}: the durations in {name!r} were read as seconds")
        return pa.array(to_numpy(column.cast(pa.int64())) / _PER_SECOND[column.type.unit])
    if not len(column) and not is_numeric(column.type):
        return pa.array([], pa.int32())
    if not is_numeric(column.type):
        raise InputError(f"{place}: the column {name!r} holds {column.type}, not numbers or text")
    return column


def _hardly_repeat(column: pa.Array) -> bool:
    return len(column[:SAMPLE_ROWS].unique()) > 0.7 * SAMPLE_ROWS


def chunk_from_arrow(place: str, columns: list[tuple[str, pa.Array]], rows_before: int = 0) -> Chunk:
    """From the named source, target and, if there is one, weight column."""
    u, v, *w = (_plain(place, name, column, rows_before) for name, column in columns)
    names = [f"{place}: {name}" for name, _ in columns]
    if w and is_text(w[0].type):
        w = [_numbers(place, columns[2][0], w[0], rows_before)]
    weights = as_weights(names[2], to_numpy(w[0])) if w else None
    if is_text(u.type) or is_text(v.type):
        ends = pa.concat_arrays([end.cast(pa.large_string()) for end in (u, v)])
        if len(u) > SAMPLE_ROWS and _hardly_repeat(u) and _hardly_repeat(v):  # a dictionary would only cost time
            rows = np.arange(len(ends), dtype=np.int32)
            return Chunk(rows[: len(u)], rows[len(u) :], weights, text_labels_of(ends))
        encoded = ends.dictionary_encode()
        codes = np.asarray(to_numpy(encoded.indices)).reshape(2, -1)
        return Chunk(codes[0], codes[1], weights, text_labels_of(encoded.dictionary))
    return Chunk(as_labels(names[0], to_numpy(u)), as_labels(names[1], to_numpy(v)), weights)


def to_numpy(values: pa.Array) -> Array:
    return values.to_numpy(zero_copy_only=False)


def labels_from_arrow(place: str, column: pa.Array | pa.ChunkedArray) -> Array | TextLabels:
    column = _plain(place, "the label", column.cast(pa.large_string()) if is_text(column.type) else column, 0)
    return text_labels_of(column) if is_text(column.type) else as_labels(place, to_numpy(column))
