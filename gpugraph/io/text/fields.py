"""Splitting a block into rows of text fields, with Arrow, or with the `csv` module where quoted rows are irregular."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from gpugraph._core.arrays import Array
from gpugraph._edges.arrow import to_numpy
from gpugraph.io.text.layout import Layout
from gpugraph.io.text.lines import LineError, refuse_spreadsheet_errors

_BLANKS = " \t\xa0"


class Rows(NamedTuple):
    lines: Array  # where in the block each row starts
    widths: Array
    column: Callable[[int], pa.Array]  # one field of every row, empty where a row is too short


def split_lines(text: str) -> pa.Array:
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return pc.split_pattern(pa.array([text[:-1]], pa.string()), "\n").flatten()


def split_at_blanks(lines: pa.Array) -> pa.Array:
    return pc.ascii_split_whitespace(pc.ascii_trim_whitespace(lines))


def _skipped(layout: Layout) -> str:
    """A pattern for the start of an empty row or a comment."""
    marks = f"[{layout.comment_marks}]"
    if layout.marks_may_be_labels:  # "#python,#java" is an edge; "# note" and "#note" are not
        gaps = layout.delimiter or " \t"
        marks += f"( |[^{gaps}\r\n]*[\r\n]*$)"
    return f'[ \t,;|"\xa0]*[\r\n]*$|[ \t]*{marks}'


def _from_lists(lines: Array, lists: pa.Array, trim: bool) -> Rows:
    widths, values = to_numpy(pc.list_value_length(lists)), lists.flatten()
    starts = np.cumsum(widths) - widths

    def column(index: int) -> pa.Array:
        fields = values.take(pa.array(starts + index, mask=widths <= index)).fill_null("")
        return pc.utf8_trim(fields, _BLANKS) if trim else fields

    return Rows(lines, widths, column)


def _unquoted_rows(text: str, layout: Layout) -> Rows:
    lines = split_lines(text)
    wanted = pc.invert(pc.match_substring_regex(lines, f"^({_skipped(layout)})"))
    lines = lines.filter(wanted)
    if layout.delimiter in (None, "\t") and "#" in text:
        lines = pc.replace_substring_regex(
            lines, r"(\S\s+\S+)\s+#( .*)?$" if layout.delimiter is None else r"(\d) +# .*$", r"\1"
        )
    lists = split_at_blanks(lines) if layout.delimiter is None else pc.split_pattern(lines, layout.delimiter)
    if layout.delimiter == "\t" and pc.any(untabbed := pc.equal(pc.list_value_length(lists), 1)).as_py():
        # A line of numbers typed with spaces is plain enough; one of words may be a single name.
        numeric = pc.and_(untabbed, pc.match_substring_regex(lines, r"^ *-?\d+ +-?\d+"))
        lists = pc.if_else(numeric, split_at_blanks(lines), lists)
    return _from_lists(np.flatnonzero(to_numpy(wanted)), lists, trim=True)


def _regular_rows(text: str, delimiter: str, line_count: int) -> Rows | None:
    """Arrow's CSV reader, provided that each line is one row and all are equally wide."""
    names = list(map(str, range(len(next(csv.reader([text[: text.find("\n")]], delimiter=delimiter))))))
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(text.encode()),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=4 * len(text) + 1),
            pyarrow.csv.ParseOptions(delimiter=delimiter, newlines_in_values=True),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    if len(table) != line_count:
        return None

    def column(index: int) -> pa.Array:
        return table.column(index).combine_chunks() if index < len(names) else pa.repeat("", line_count)

    return Rows(np.arange(line_count), np.full(line_count, len(names)), column)


def _any_quoted_rows(text: str, delimiter: str, skipped: re.Pattern[str]) -> Rows:
    starts: list[int] = []
    rows: list[list[str]] = []

    def lines() -> Iterator[str]:
        for index, line in enumerate(io.StringIO(text, newline="")):
            if len(starts) == len(rows):  # between rows, as opposed to inside a field that spans lines
                if skipped.match(line):
                    continue
                starts.append(index)
            yield line

    try:
        for row in csv.reader(lines(), delimiter=delimiter, strict=True):
            rows.append(row)
    except csv.Error as error:
        raise LineError(starts[-1], f"the quotes do not pair up ({error})") from None
    return _from_lists(np.array(starts, np.int64), pa.array(rows, pa.list_(pa.string())), trim=False)


def split_rows(text: str, layout: Layout, line_count: int) -> Rows:
    refuse_spreadsheet_errors(text)
    if '"' not in text or not re.search(f'(?m)(^|\r)(?![ \t]*[{layout.comment_marks}] )[^\r\n]*"', text):
        return _unquoted_rows(text, layout)
    # Blanks around a field go now, while it can still be seen which ones are inside quotes.
    delimiter = layout.delimiter or " "
    blank = "[ ]" if delimiter == "\t" else "[ \t]"
    if layout.delimiter is None or re.search(f"{blank}[{delimiter}\r\n]|[{delimiter}\r\n]{blank}", "\n" + text):
        inner = f"{blank}*({re.escape(delimiter)}){blank}*" if layout.delimiter else f"({blank})+"
        padding = f'("[^"]*"|^[{layout.comment_marks}] [^\r\n]*)|(?<![^\r\n]){blank}+|{blank}+(?=[\r\n])|{inner}'
        text = re.sub(padding, lambda found: found[1] or (delimiter if found[2] else ""), text, flags=re.M)
    skipped = re.compile(_skipped(layout))
    is_simple = text.count('"') % 2 == 0 and text.count("\n") == line_count and len(text.partition("\n")[0]) < 2**16
    if (
        is_simple
        and not re.search(f"(?m)^({skipped.pattern})", text[:-1])
        and (rows := _regular_rows(text, delimiter, line_count))
    ):
        return rows
    return _any_quoted_rows(text, delimiter, skipped)
