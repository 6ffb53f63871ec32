"""Writing rows of any type as text, through Arrow."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gpugraph._core.arrays import Array
from gpugraph._core.export import to_arrow
from gpugraph.io.text.layout import NEEDS_APOSTROPHE


def _as_text(name: str, column: Array) -> pa.Array:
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
    if pc.any(needs_quotes).as_py():
        quoted = pc.binary_join_element_wise('"', pc.replace_substring(texts, '"', '""'), '"', "")
        texts = pc.if_else(needs_quotes, quoted, texts)
    return texts.fill_null("")


def format_any_rows(columns: dict[str, Array], delimiter: str) -> memoryview:
    fields = [_as_text(name, column) for name, column in columns.items()]
    rows = pc.binary_join_element_wise(pc.binary_join_element_wise(*fields, delimiter), "", "\n")
    _, offsets, data = rows.buffers()
    return memoryview(data[: np.frombuffer(offsets, np.int32)[len(rows)]])
