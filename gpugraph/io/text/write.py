"""Writing columns as delimited text. Batches of rows are formatted on every thread, and written in order."""

import re
from collections.abc import Callable, Mapping
from typing import IO, Any

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._core.export import to_arrow
from gpugraph._core.tables import Column, LabelColumn
from gpugraph._core.text_labels import TextLabels
from gpugraph._edges.labels import TOTAL, doubt_about_labels
from gpugraph._runtime.progress import report
from gpugraph._runtime.threads import map_ahead, thread_count
from gpugraph._runtime.tiers import runs_vectorised
from gpugraph.io.text.apostrophes import NEEDS_APOSTROPHE
from gpugraph.io.text.plan import vouching_header

_BATCH_ROWS = 2**16
_PYTHON_ROWS = 500_000


def _integers_in_python(columns: dict[str, Array], delimiter: str) -> bytes:
    table, row = np.array(list(columns.values()), np.int64), delimiter.join(["%d"] * len(columns)) + "\n"
    return (row * table.shape[1] % tuple(table.T.ravel().tolist())).encode()


def _integers_by_arrow(columns: dict[str, Array], delimiter: str) -> memoryview:
    import pyarrow as pa
    import pyarrow.csv

    text, table = pa.BufferOutputStream(), pa.table({name: to_arrow(np.asarray(x)) for name, x in columns.items()})
    pyarrow.csv.write_csv(table, text, pyarrow.csv.WriteOptions(include_header=False, delimiter=delimiter))
    return memoryview(text.getvalue())


def _integers_compiled(columns: dict[str, Array], delimiter: str) -> memoryview:
    from gpugraph.io.text.integer_rows import MAX_CELL_BYTES, format_rows

    table = np.array(list(columns.values()), np.int64)
    text = np.empty(table.size * MAX_CELL_BYTES + 8, np.uint8)
    return text[: format_rows(table, ord(delimiter), text)].data


def _integer_formatter(rows: int) -> Callable[[dict[str, Array], str], bytes | memoryview]:
    """Of Python, Arrow and the compiled code, each is quicker than the one before, and takes longer to load."""
    if not runs_vectorised("write", rows):
        return _integers_compiled
    return _integers_in_python if rows <= _PYTHON_ROWS else _integers_by_arrow


def _would_raise_a_doubt(labels: Array) -> bool:
    """When they are read back: as gaps, as lookalikes, as stray text among numbers, as totals or as a header."""
    texts = sorted(map(str, labels.tolist())) if labels.dtype == object else []
    has_numbers = any(text.lstrip("+-").isdecimal() for text in texts)
    has_keywords = "source" in texts or any(map(re.compile(TOTAL).fullmatch, texts))
    return has_numbers or has_keywords or doubt_about_labels("", np.array(texts, object)) is not None


def _would_be_misread_in_a_list(labels: Column) -> bool:
    """As the header, as a row of totals or as several rows."""
    texts = labels.labels if isinstance(labels, LabelColumn) else labels
    if isinstance(texts, range) or texts.dtype != object:
        return False
    import pyarrow.compute as pc

    return bool(pc.any(pc.match_substring_regex(to_arrow(texts), f"^(vertex|{TOTAL})$|[\r\n]")).as_py())


def header_line(columns: Mapping[str, Column], delimiter: str, labels: Array | None = None) -> str:
    """`labels` are those of the rows, if these are edges. A first name in quotes vouches for the labels."""
    names = list(columns)
    if labels is not None and _would_raise_a_doubt(labels):
        names = [vouching_header(delimiter), *names[2:]]
    elif names[0] == "vertex" and _would_be_misread_in_a_list(columns["vertex"]):
        names[0] = '"vertex"'
    return delimiter.join(names) + "\n"


def _cells(column: Column, rows: slice) -> Array | TextLabels:
    if not (isinstance(column, LabelColumn) and isinstance(column.labels, TextLabels)):
        return column[rows]
    if column.numbers is None:
        return column.labels.between(*rows.indices(len(column))[:2])
    from gpugraph.cpu.text_sorting import gathered

    return gathered(column.labels, column.numbers[rows])


def batch_of(columns: Mapping[str, Column], rows: slice) -> dict[str, Any]:
    """Packed text stays packed, since Arrow takes it as it is."""
    return {name: _cells(column, rows) for name, column in columns.items()}


def write_text(file: IO[bytes], columns: Mapping[str, Column], delimiter: str, top: str) -> None:
    starts = range(0, len(next(iter(columns.values()))), _BATCH_ROWS)
    format_integers = _integer_formatter(starts.stop)

    def format_batch(start: int) -> bytes | memoryview:
        batch = batch_of(columns, slice(start, start + _BATCH_ROWS))
        are_integers = all(each.dtype.kind == "i" and not np.ma.is_masked(each) for each in batch.values())
        return format_integers(batch, delimiter) if are_integers else _format_any_rows(batch, delimiter)

    file.write(top.encode())
    texts = map_ahead(format_batch, starts, thread_count() if len(starts) > 1 else 1)
    for start, text in zip(starts, texts, strict=True):
        report("write", start, starts.stop, "rows")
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
