"""Writing columns as delimited text."""

from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gpugraph._core.arrays import Array
from gpugraph._core.export import to_arrow
from gpugraph.io.text.layout import NEEDS_APOSTROPHE

_BATCH_ROWS = 2**18


def _as_text(name: str, column: Array) -> pa.Array:
    if column.dtype != object:
        # float32 is widened first: its own shortest digits would read back as a different float64.
        texts = to_arrow(column.astype(np.float64) if column.dtype.kind == "f" else column).cast(pa.string())
        if column.dtype.kind == "f":
            texts = pc.replace_substring_regex(texts, r"^(-?\d+)$", r"\1.0")
        return texts.fill_null("inf" if name == "distance" else "")
    texts = pc.replace_substring_regex(to_arrow(column), f"^({NEEDS_APOSTROPHE})", r"'\1")
    quoted = pc.binary_join_element_wise('"', pc.replace_substring(texts, '"', '""'), '"', "")
    needs_quotes = pc.match_substring_regex(texts, '[",;|\t\r\n]|^[#%\xa0\ufeff]|[ \xa0]$| #')
    return pc.if_else(needs_quotes, quoted, texts).fill_null("")


def write_text(file: IO[bytes], columns: dict[str, Array], delimiter: str, comment: str) -> None:
    file.write((comment + delimiter.join(columns) + "\n").encode())
    for start in range(0, len(next(iter(columns.values()))), _BATCH_ROWS):
        fields = [_as_text(name, column[start : start + _BATCH_ROWS]) for name, column in columns.items()]
        rows = pc.binary_join_element_wise(pc.binary_join_element_wise(*fields, delimiter), "", "\n")
        _, offsets, data = rows.buffers()
        file.write(data[: np.frombuffer(offsets, np.int32)[len(rows)]])
