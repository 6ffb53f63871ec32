"""Writing columns as delimited text. Batches of rows are formatted on every thread, and written in order."""

from collections.abc import Mapping
from typing import IO

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._core.tables import LabelColumn
from gpugraph._runtime.threads import map_ahead, thread_count
from gpugraph.io.text.integer_rows import MAX_CELL_BYTES, format_rows

_BATCH_ROWS = 2**16


def _format(columns: dict[str, Array], delimiter: str) -> memoryview:
    if any(each.dtype.kind != "i" or np.ma.is_masked(each) for each in columns.values()):
        from gpugraph.io.text.arrow_rows import format_any_rows

        return format_any_rows(columns, delimiter)
    table = np.array(list(columns.values()), np.int64)
    text = np.empty(table.size * MAX_CELL_BYTES + 8, np.uint8)
    return text[: format_rows(table, ord(delimiter), text)].data


def write_text(
    file: IO[bytes], columns: Mapping[str, Array | LabelColumn], delimiter: str, comment: str, has_header: bool = True
) -> None:
    def format_batch(start: int) -> memoryview:
        return _format({name: column[start : start + _BATCH_ROWS] for name, column in columns.items()}, delimiter)

    if has_header:
        file.write((comment + delimiter.join(columns) + "\n").encode())
    starts = range(0, len(next(iter(columns.values()))), _BATCH_ROWS)
    for text in map_ahead(format_batch, starts, thread_count() if len(starts) > 1 else 1):
        file.write(text)
