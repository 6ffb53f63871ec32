"""Splitting a block into rows of text fields, with Arrow, or with the `csv` module where quoted rows are irregular.

Also the blocks of files whose lines hold any number of values.
"""

import csv
import io
import re
from collections.abc import Callable, Container, Iterator
from functools import cache, partial
from typing import NamedTuple, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from gpugraph._core.arrays import Array
from gpugraph._edges.arrow import to_numpy
from gpugraph._edges.doubts import either, option_that
from gpugraph._runtime.threads import map_ahead
from gpugraph.errors import advise
from gpugraph.io.text.blocks import (
    EMPTY_ROW,
    MAX_METIS_LINE,
    Block,
    Head,
    LineError,
    read_blocks,
    refuse_spreadsheet_errors,
)
from gpugraph.io.text.plan import Plan

T = TypeVar("T")

NOT_UTF8 = (
    "a label is not UTF-8",
    advise(encoding="cp1252") + " reads the commonest code page, and others go by their names too",
)
_BLANKS = " \t\xa0"


class Rows(NamedTuple):
    lines: Array  # where in the block each row starts
    widths: Array
    column: Callable[[int], pa.Array]  # one field of every row, empty where a row is too short

    def where(self, is_kept: Array) -> "Rows":
        return Rows(self.lines[is_kept], self.widths[is_kept], lambda index: self.column(index).filter(is_kept))


def decode(block: Block) -> tuple[str, bool, int]:
    """The text, whether it was UTF-8 (else it is taken byte for byte), and its number of lines."""
    data = bytes(memoryview(block.data)[: block.size])
    line_count = block.count_of(b"\n") + (block.count_of(b"\r") - data.count(b"\r\n") if b"\r" in data else 0)
    if b"\0" in data:
        raise LineError(len(data[: data.index(0) + 1].splitlines()) - 1, "a zero byte, so the file may be damaged")
    try:
        return data.decode().replace("\n\ufeff", "\n"), True, line_count
    except UnicodeDecodeError:
        return data.decode("latin-1"), False, line_count


def split_lines(text: str) -> pa.Array:
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return pc.split_pattern(pa.array([text[:-1]], pa.string()), "\n").flatten()


def split_at_blanks(lines: pa.Array) -> pa.Array:
    return pc.ascii_split_whitespace(pc.ascii_trim_whitespace(lines))


def _skipped(plan: Plan) -> str:
    """A pattern for the start of an empty row or a comment."""
    always, others = re.escape(plan.comment_marks), "".join(sorted({"#", "%"} - set(plan.comment_marks)))
    gaps = re.escape(plan.delimiter) if plan.delimiter not in (None, "\t") else plan.delimiter or " \t"
    comments = [f"[{always}]"] if always else []
    if others:  # "#python,#java" is an edge; "# note" and "#note" are not
        comments.append(f"[{others}]( |[^{gaps}\r\n]*[\r\n]*$)")
    return f"{EMPTY_ROW}[\r\n]*$|[ \t]*({'|'.join(comments)})"


def _from_lists(lines: Array, lists: pa.Array, trim: bool) -> Rows:
    widths, values = to_numpy(pc.list_value_length(lists)), lists.flatten()
    starts = np.cumsum(widths) - widths

    def column(index: int) -> pa.Array:
        fields = values.take(pa.array(starts + index, mask=widths <= index)).fill_null("")
        return pc.utf8_trim(fields, _BLANKS) if trim else fields

    return Rows(lines, widths, column)


def _unquoted_rows(text: str, plan: Plan, line_count: int) -> Rows:
    lines = split_lines(text)
    wanted = pc.invert(pc.match_substring_regex(lines, f"^({_skipped(plan)})"))
    lines = lines.filter(wanted)
    if plan.delimiter in (None, "\t") and "#" in text:
        lines = pc.replace_substring_regex(
            lines, r"(\S\s+\S+)\s+#( .*)?$" if plan.delimiter is None else r"(\d) +# .*$", r"\1"
        )
    lists = split_at_blanks(lines) if plan.delimiter is None else pc.split_pattern(lines, plan.delimiter)
    if plan.delimiter == "\t" and pc.any(untabbed := pc.equal(pc.list_value_length(lists), 1)).as_py():
        # A line of numbers typed with spaces is plain enough; one of words may be a single name.
        numeric = pc.and_(untabbed, pc.match_substring_regex(lines, r"^ *-?\d+ +-?\d+"))
        lists = pc.if_else(numeric, split_at_blanks(lines), lists)
    return _from_lists(np.flatnonzero(to_numpy(wanted)), lists, trim=True)


def _matches(values: pa.Array, pattern: str) -> bool:
    return bool(pc.any(pc.match_substring_regex(values, pattern)).as_py())


def _is_padded(data: bytes, plan: Plan) -> bool:
    """Whether blanks would make Arrow part the fields wrongly, or a quote never closes."""
    codes = np.frombuffer(data, np.uint8)
    quotes = np.flatnonzero(codes == ord('"')) if b'"' in data else np.zeros(0, np.int64)
    before = codes[quotes[::2] - 1]
    if len(quotes) % 2 or any(each != (plan.delimiter or " ") and ord(each) in before for each in " \t"):
        return True
    return not plan.delimiter and (b"\t" in data or data[:1] == b" " or ((codes[1:] == 32) & (codes[:-1] <= 32)).any())


def _regular_rows(text: str, data: bytes, plan: Plan, line_count: int, wanted: Container[int] | None) -> Rows | None:
    """Arrow's CSV reader, provided that each line is one row, none is to be skipped, and all are equally wide."""
    delimiter = plan.delimiter or " "
    names = list(map(str, range(re.sub('"[^"]*"', "", text[: text.find("\n")]).count(delimiter) + 1)))
    kept = [name for name in names if wanted is None or int(name) in wanted or name == "0"]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(data),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
            pyarrow.csv.ParseOptions(delimiter=delimiter, newlines_in_values=True),
            pyarrow.csv.ConvertOptions(
                check_utf8=False, column_types=dict.fromkeys(kept, pa.string()), include_columns=kept
            ),
        ).combine_chunks()
    except pa.ArrowInvalid:
        return None
    if len(table) != line_count:
        return None
    is_plain = pc.all(pc.ascii_is_decimal(table.column(0))).as_py()
    may_skip = not is_plain and _matches(
        table.column(0), f'^([ \t,;|"\xa0]*$|[ \t]*[#%{re.escape(plan.comment_marks)}])'
    )
    if may_skip and _matches(split_lines(text), f"^({_skipped(plan)})"):
        return None

    def column(index: int) -> pa.Array:
        return table.column(str(index)).chunk(0) if index < len(names) else pa.repeat("", line_count)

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


def _quoted_rows(text: str, plan: Plan, line_count: int) -> Rows:
    """Blanks around a field go first, while it can still be seen which ones are inside quotes."""
    delimiter, marks = plan.delimiter or " ", re.escape("#%" + plan.comment_marks)
    blank = "[ ]" if delimiter == "\t" else "[ \t]"
    if plan.delimiter is None or re.search(f"{blank}[{delimiter}\r\n]|[{delimiter}\r\n]{blank}", "\n" + text):
        inner = f"{blank}*({re.escape(delimiter)}){blank}*" if plan.delimiter else f"({blank})+"
        padding = f'("[^"]*"|^[{marks}] [^\r\n]*)|(?<![^\r\n]){blank}+|{blank}+(?=[\r\n])|{inner}'
        text = re.sub(padding, lambda found: found[1] or (delimiter if found[2] else ""), text, flags=re.M)
    rows = None if text.count('"') % 2 else _regular_rows(text, text.encode(), plan, line_count, None)
    return rows or _any_quoted_rows(text, delimiter, re.compile(_skipped(plan)))


def split_rows(text: str, plan: Plan, line_count: int, wanted: Container[int] | None = None) -> Rows:
    """`wanted` are the columns that may be asked for, if not all."""
    refuse_spreadsheet_errors(text)
    marks, data = re.escape("#%" + plan.comment_marks), text.encode()
    has_quotes = '"' in text and re.search(f'(?m)(^|\r)(?![ \t]*[{marks}] )[^\r\n]*"', text)
    trimmed = cache(partial(_quoted_rows if has_quotes else _unquoted_rows, text, plan, line_count))
    may_end_in_comments = not has_quotes and plan.delimiter in (None, "\t") and "#" in text
    is_odd = may_end_in_comments or (plan.delimiter == "\t" and "\t" not in text) or _is_padded(data, plan)
    if is_odd or not (rows := _regular_rows(text, data, plan, line_count, wanted)):
        return trimmed()
    may_be_padded = any(blank in text for blank in _BLANKS if blank != (plan.delimiter or " "))

    def column(index: int) -> pa.Array:
        """Taking blanks off is slow, so it waits until a column that is asked for proves to have some."""
        values = rows.column(index)
        return values if not may_be_padded or pc.utf8_trim(values, _BLANKS).equals(values) else trimmed().column(index)

    return rows._replace(column=column)


def refuse_swallowed_rows(text: str, rows: Rows, plan: Plan, line_count: int) -> None:
    """Refuse a row whose quotes span lines that are each as wide as a row."""
    ends = np.r_[rows.lines[1:], line_count]
    if plan.trusts_labels or '"' not in text or not len(spanning := np.flatnonzero(ends - rows.lines > 1)):
        return
    lines = split_lines(text)
    for row in spanning.tolist():
        first, *later = filter(str.strip, lines[rows.lines[row] : ends[row]].to_pylist())
        fields = [line.replace('"', "").split(plan.delimiter) for line in (first, *later)]
        if first.count('"') % 2 and later and all(len(each) == rows.widths[row] and all(each[:2]) for each in fields):
            cause = f"a quote joins {len(later) + 1:,} lines into one row, though each looks like a row"
            as_rows = "if they are rows, put that field in quotes and double the quote inside it"
            raise LineError(rows.lines[row], cause, either(as_rows, option_that("takes one row", trust_labels=True)))


def convert_blocks(
    head: Head,
    skipped_lines: int,
    blocks: Iterator[Block],
    convert: Callable[[str, bool, int], T | None],
    threads: int = 1,
) -> Iterator[tuple[int, T]]:
    """Each result comes with the number of lines before its block.

    `convert` takes what `decode` gives, and returns None for a block that holds nothing.
    """

    def attempt(block: Block) -> tuple[Block, int, T | LineError | None]:
        try:
            text, is_utf8, line_count = decode(block)
            return block, line_count, convert(text, is_utf8, line_count)
        except LineError as error:
            return block, 0, error

    skipped_lines = head.rewind_to(skipped_lines)
    for block, line_count, converted in map_ahead(attempt, blocks, threads):
        if isinstance(converted, LineError):
            raise converted.placed(head.name, block, skipped_lines)
        head.source.note_block(block.size, has_content=converted is not None)
        if converted is not None:
            yield skipped_lines, converted
        skipped_lines += line_count


def _converted_blocks(
    head: Head, skipped_lines: int, block_bytes: int, convert: Callable[[str, bool, int], T | None]
) -> Iterator[T]:
    blocks = read_blocks(head.source, block_bytes, limit=MAX_METIS_LINE)
    return (converted for _, converted in convert_blocks(head, skipped_lines, blocks, convert))


def read_fields(head: Head, plan: Plan, block_bytes: int, convert: Callable[[Rows], T]) -> Iterator[T]:
    """Call `convert` with the rows of each block."""

    def of_block(text: str, is_utf8: bool, line_count: int) -> T | None:
        rows = split_rows(text, plan, line_count)
        return convert(rows) if len(rows.lines) else None

    return _converted_blocks(head, plan.skipped_lines, block_bytes, of_block)


def read_tokens(
    head: Head, skipped_lines: int, block_bytes: int, convert: Callable[[pa.Array, Array, Array], T | None]
) -> Iterator[T]:
    """Call `convert` with a block's values and, for each line but comments, its count of them and its index."""

    def of_block(text: str, is_utf8: bool, line_count: int) -> T | None:
        lines = pc.ascii_trim_whitespace(split_lines(text))
        wanted = pc.invert(pc.starts_with(lines, "%"))
        lines = lines.filter(wanted)
        filled = pc.not_equal(lines, "")
        lists = split_at_blanks(lines.filter(filled))
        widths = np.zeros(len(lines), np.int64)
        widths[to_numpy(filled)] = to_numpy(pc.list_value_length(lists))
        return convert(lists.flatten(), widths, np.flatnonzero(to_numpy(wanted)))

    return _converted_blocks(head, skipped_lines, block_bytes, of_block)


def read_lines(head: Head, plan: Plan, block_bytes: int, convert: Callable[[list[str], Array], T]) -> Iterator[T]:
    """Call `convert` with those lines of a block that are neither empty nor comments, and their indices in it."""

    def of_block(text: str, is_utf8: bool, line_count: int) -> T | None:
        refuse_spreadsheet_errors(text)
        lines = split_lines(text)
        wanted = np.flatnonzero(~to_numpy(pc.match_substring_regex(lines, f"^({_skipped(plan)})")))
        texts = lines.take(wanted).to_pylist()
        if not is_utf8 and (odd := [index for index, each in zip(wanted, texts, strict=True) if not each.isascii()]):
            raise LineError(int(odd[0]), *NOT_UTF8)
        return convert(texts, wanted) if texts else None

    return _converted_blocks(head, plan.skipped_lines, block_bytes, of_block)
