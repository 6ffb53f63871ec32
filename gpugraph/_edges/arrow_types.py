"""Telling Arrow's types apart, without the import of its compute functions."""

import numpy as np
import pyarrow as pa

from gpugraph._core.text_labels import TextLabels
from gpugraph._edges.table import TABLE_ROWS, Table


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
