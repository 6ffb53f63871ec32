"""Writing columns as delimited text. Batches of rows are formatted on every thread, and written in order."""

from collections.abc import Mapping
from typing import IO, Any

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._core.export import to_arrow
from gpugraph._core.tables import LabelColumn
from gpugraph._edges.table import MISSING_MARKS
from gpugraph._runtime.threads import map_ahead, thread_count
from gpugraph.io.text.integer_rows import MAX_CELL_BYTES, format_rows
from gpugraph.io.text.plan import NEEDS_APOSTROPHE

_BATCH_ROWS = 2**16
# Bare, these would pass for a gap, as in R, or for the header come again.
_QUOTED_LABELS = np.array([*sorted(MISSING_MARKS), "source"], object)


def _format(columns: dict[str, Array], delimiter: str) -> memoryview:
    if any(each.dtype.kind != "i" or np.ma.is_masked(each) for each in columns.values()):
        return _format_any_rows(columns, delimiter)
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


def _as_text(name: str, column: Array) -> Any:
    import pyarrow as pa
    import pyarrow.compute as pc

    if column.dtype != object:
        # float32 is widened first: its own shortest digits would read back as a different float64.
        texts = to_arrow(column.astype(np.float64) if column.dtype.kind == "f" else column).cast(pa.string())
        if column.dtype.kind == "f":
            is_whole = pc.ascii_is_decimal(pc.ascii_ltrim(texts, "-"))
            texts = pc.if_else(is_whole, pc.binary_join_element_wise(texts, ".0", ""), texts)
        return texts.fill_null("inf" if name == "distance" else "")
    texts = to_arrow(column)
    if pc.any(pc.match_substring_regex(texts, f"^({NEEDS_APOSTROPHE})")).as_py():
        texts = pc.replace_substring_regex(texts, f"^({NEEDS_APOSTROPHE})", r"'\1")
    needs_quotes = pc.match_substring_regex(texts, '[",;|\t\r\n]|^[#%\xa0\ufeff]|[ \xa0]$| #')
    if name in ("source", "target"):
        needs_quotes = pc.or_(needs_quotes, pc.is_in(texts, to_arrow(_QUOTED_LABELS)))
    if pc.any(needs_quotes).as_py():
        quoted = pc.binary_join_element_wise('"', pc.replace_substring(texts, '"', '""'), '"', "")
        texts = pc.if_else(needs_quotes, quoted, texts)
    return texts.fill_null("")


def _format_any_rows(columns: dict[str, Array], delimiter: str) -> memoryview:
    import pyarrow.compute as pc

    fields = [_as_text(name, column) for name, column in columns.items()]
    rows = pc.binary_join_element_wise(pc.binary_join_element_wise(*fields, delimiter), "", "\n")
    _, offsets, data = rows.buffers()
    return memoryview(data[: np.frombuffer(offsets, np.int32)[len(rows)]])
