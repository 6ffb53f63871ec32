"""Edges from typed Arrow columns, as Parquet files, Arrow files and data frames give them."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
import pyarrow as pa

from gpugraph._core.arrays import Array
from gpugraph._core.text_labels import TextLabels
from gpugraph._core.validation import as_labels, as_weights, first_true
from gpugraph._edges.chunk import Chunk
from gpugraph._edges.direction import EITHER_DIRECTION, way_of
from gpugraph._edges.doubts import ambiguity, option_that
from gpugraph._edges.labels import SKIP_MISSING
from gpugraph._edges.table import MISSING_MARKS, TABLE_ROWS, Columns, Table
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
    for kind in (pa.int64(), pa.uint64(), pa.float64()) if is_whole else (pa.float64(),):
        with suppress(pa.ArrowInvalid):
            return texts.cast(kind)
    pattern = r"(?i)^[+-]?(([0-9]+\.?[0-9]*|\.[0-9]+)(e[+-]?[0-9]+)?|inf|infinity)$"
    row = first_true(~to_numpy(pc.match_substring_regex(texts, pattern))) or 0
    raise InputError(
        f"{place}, row {rows_before + row + 1}: {name!r} holds {texts[row].as_py()[:40]!r}, which is not a number"
    )


def _plain(place: str, name: str, column: pa.Array, rows_before: int, remedy: str = "") -> pa.Array:
    if isinstance(column, pa.ChunkedArray):
        column = column.combine_chunks()
    if pa.types.is_dictionary(column.type):
        values = column.dictionary
        column = (values.cast(pa.large_string()) if is_text(values.type) else values).take(column.indices)
    if (column.null_count or pa.types.is_floating(column.type)) and (
        row := first_true(to_numpy(column.is_null(nan_is_null=True)))
    ) is not None:
        raise InputError(f"{place}, row {rows_before + row + 1}: {name!r} is missing or NaN" + remedy)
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


def ways_in(column: pa.Array) -> tuple[Array, int | None]:
    """Give each row's direction, and the first row whose value is not understood."""
    encoded = column.cast(pa.large_string()).fill_null("").dictionary_encode()
    encoded = encoded.combine_chunks() if isinstance(encoded, pa.ChunkedArray) else encoded
    ways, codes = list(map(way_of, encoded.dictionary.to_pylist())), to_numpy(encoded.indices)
    odd_row = first_true(codes == ways.index(None)) if None in ways else None
    return np.array([way or 0 for way in ways], np.int8)[codes], odd_row


def is_missing(labels: pa.Array) -> Array:
    """Flag the labels that are empty, or that mark a missing value."""
    import pyarrow.compute as pc

    if pa.types.is_dictionary(labels.type) or is_text(labels.type):
        texts = labels.cast(pa.large_string()).fill_null("")
        return to_numpy(pc.is_in(texts, pa.array(["", *MISSING_MARKS], pa.large_string())))
    return to_numpy(labels.is_null(nan_is_null=True))


def chunk_of_columns(
    place: str,
    names: list[str],
    column_at: Callable[[int], pa.Array],
    chosen: Columns,
    skips: bool,
    rows_before: int = 0,
) -> Chunk:
    """Take the edges from some rows of a table. If it `skips`, it leaves out those that lack an end."""
    columns = {index: column_at(index) for index in chosen.read}
    if skips:
        is_whole = ~(is_missing(columns[chosen.source]) | is_missing(columns[chosen.target]))
        columns = {index: column.filter(pa.array(is_whole)) for index, column in columns.items()}
    chunk = chunk_from_arrow(place, [(names[index], columns[index]) for index in chosen.taken], rows_before)
    if chosen.ways is None:
        return chunk
    ways, row = ways_in(columns[chosen.ways])
    if row is not None:
        evidence = f"{names[chosen.ways]!r} is neither true nor false"
        raise ambiguity(f"{place}, row {rows_before + row + 1}", evidence, EITHER_DIRECTION)
    return chunk._replace(ways=ways)


def chunk_from_arrow(place: str, columns: list[tuple[str, pa.Array]], rows_before: int = 0) -> Chunk:
    """From the named source, target and, if there is one, weight column."""
    remedies = "; " + SKIP_MISSING, "; " + SKIP_MISSING, "; " + option_that("leaves the weights out", weight="none")
    u, v, *w = (_plain(place, *column, rows_before, remedy) for column, remedy in zip(columns, remedies, strict=False))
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
