"""A table of text that is read whole, as those of points and the lists of vertices are.

It goes through the sniffer and the splitter of edge lists. What differs is said by a `Wanted`.
"""

import re
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np
import pyarrow.compute as pc

from gpugraph._core.validation import first_true
from gpugraph._edges.arrow import to_numpy
from gpugraph._edges.options import ReadOptions
from gpugraph._edges.table import TABLE_ROWS, Table
from gpugraph._runtime.threads import thread_count
from gpugraph.errors import advise
from gpugraph.io.text.apostrophes import FIRST_NAMES
from gpugraph.io.text.blocks import (
    MAX_METIS_LINE,
    MAX_TITLE_LINES,
    Head,
    Line,
    LineError,
    is_empty,
    read_blocks,
)
from gpugraph.io.text.fields import NOT_UTF8, Rows, convert_blocks, refuse_swallowed_rows, split_lines, split_rows
from gpugraph.io.text.general import has_more_fields
from gpugraph.io.text.plan import Plan, is_number, split_fields
from gpugraph.io.text.sniff import Header, Top, find_delimiter, sniff_layout, without_quoted_text

T = TypeVar("T")

ONE_COLUMN = "\x1f"  # a delimiter that no line has
_VOUCHING_HEADER = re.compile(r'"vertex"(?:([,\t])[a-z_,\t]+)?')  # ours, above labels that would be questioned
_QUOTE_IT = "quote any field that holds the delimiter"
BLOCK_BYTES = 16 * 2**20  # each column of a block costs a few calls, and there may be thousands
_SAMPLE_BYTES, _LEAST_SAMPLE_ROWS = 2**16, 4
# Between blanks, a second field that is no number, as in the label "New York".
_TWO_WORDS = r"^[^\s\"]+ +([^-+.\d\s]|[-+.]+[^\d])"


class Wanted(ABC):
    """What the rows stand for."""

    row: str  # as a message calls one

    @abstractmethod
    def is_value(self, field: str) -> bool:
        """Whether it is surely data, and no part of a title or a header."""

    @abstractmethod
    def find_header(self, top: Top, options: ReadOptions) -> Header: ...

    @abstractmethod
    def is_row(self, fields: list[str], numeric: list[bool]) -> bool:
        """For a line that may be a comment. `numeric` has an entry for each column."""

    def width_of(self, rows: list[list[str]]) -> int:
        """Of a table with no header."""
        return _usual_width(rows)

    def choose_delimiter(self, texts: list[str], found: str | None) -> str | None:
        return found

    def title_height(self, top: Top) -> int:
        """A title is not as wide as the rows, and holds few values. R's header lacks only its first name."""
        width, firsts = _usual_width(top.rows), [row[0] for row in top.rows[1:]]
        may_have_row_names = len(set(firsts)) == len(firsts) and not any("." in x and is_number(x) for x in firsts)
        for index, row in enumerate(top.rows[:-1][: MAX_TITLE_LINES + 1]):
            is_above_words = not any(map(self.is_value, top.rows[index + 1]))
            is_header = len(row) == width - 1 and may_have_row_names and not is_above_words
            is_full = len(row) == width or top.is_full(index)
            if is_full or is_header or 2 * sum(map(self.is_value, row)) > len(row):
                return index
        return 0 if len(top.rows) > MAX_TITLE_LINES else len(top.rows) - 1


def _usual_width(rows: list[list[str]]) -> int:
    return Counter(map(len, reversed(rows))).most_common(1)[0][0] if rows else 0


def _first_rows(head: Head, marks: str) -> list[Line]:
    """The lines that are not empty. Those of a quoted field that spans several are joined."""
    lines, rows, start, count, size = head.lines, list[Line](), 0, 0, 0
    while start < len(lines) and count < TABLE_ROWS and (size < _SAMPLE_BYTES or count < _LEAST_SAMPLE_ROWS):
        last, text = start, lines[start].text
        if text.count('"') % 2 and text[0] not in marks and _opens_a_field(text):
            closing = next((at for at in range(start + 1, len(lines)) if lines[at].text.count('"') % 2), None)
            if closing is None and not head.complete and any("\n" in row.text for row in rows):
                break
            last = closing if closing and re.search(r'"([,;|\t]|$)', lines[closing].text) else start
        if not is_empty(text := "\n".join(line.text for line in lines[start : last + 1])) and text.strip():
            rows.append(Line(lines[start].number, text))
            count, size = (count, size) if text[0] in marks else (count + 1, size + len(text))
        start = last + 1
    return rows


def _delimiter_of(head: Head, lines: list[Line]) -> str | None:
    """A comma comes last, since it may be a decimal one."""
    texts = [without_quoted_text(line.text) for line in lines]
    even = (mark for mark in "\t;|," if len(counts := {text.count(mark) for text in texts}) == 1 and 0 not in counts)
    found = (None if head.delimiter else next(even, None)) or find_delimiter(head, lines)
    has_spare_tabs = found == "\t" and not head.delimiter and any("\t\t" in text for text in texts)
    return None if has_spare_tabs and len({len(text.split()) for text in texts}) == 1 else found


def _opens_a_field(text: str) -> bool:
    """A quote in the middle of a field, as for inches, is an ordinary character."""
    return re.search(r'(^|[,;|\s])"', text) is not None


def _quoted(field: str) -> str:
    return '"' + field.replace('"', '""') + '"'


class TextTable:
    """`sample` is its first rows, from which columns are chosen before `read` parses them."""

    def __init__(self, head: Head, options: ReadOptions, wanted: Wanted) -> None:
        self._vouched = _VOUCHING_HEADER.fullmatch(head.first_line.text)
        if self._vouched:
            options = replace(options, header=options.header is not False, trust_labels=True)
            head.delimiter = head.delimiter or self._vouched[1] or ONE_COLUMN
        self.head, self._options, self._wanted = head, options, wanted
        self._always = "" if options.comment in (None, "none") else str(options.comment)  # begin a comment
        self._marks = "#%" + self._always
        lines = _first_rows(head, self._marks)
        plain = [line for line in lines if line.text.lstrip()[0] not in self._marks]
        if len(plain) < 2:  # nearly every label may be a hashtag
            plain = sorted(
                plain + [x for x in lines if re.match(r"[#%][^\s#%]", x.text) and x.text[0] not in self._always]
            )
        delimiter = _delimiter_of(head, plain)
        delimiter = delimiter if head.delimiter else wanted.choose_delimiter([x.text for x in plain], delimiter)
        self.plan = Plan(delimiter=delimiter, comment_marks=self._always, trusts_labels=bool(options.trust_labels))
        self._numeric = self._table_of([], [split_fields(line.text, delimiter) for line in plain]).numeric

        lines = [Line(number, mended) for number, text in lines if (mended := self._mended(text))]
        self.layout = layout = sniff_layout(head, lines, self.plan, options, wanted.find_header, wanted.row)
        self.plan, self.sample = layout.plan, self._table_of(layout.names, layout.rows)
        self._numeric = self.sample.numeric
        self.options = {name: value for name, value in layout.options.items() if value != ONE_COLUMN}

    @property
    def is_like_ours(self) -> bool:
        """Whether its header begins as those of our own tables do."""
        return self.layout.header is not None and any(name in FIRST_NAMES for name in self.layout.names[:1])

    def names_in_comment(self) -> list[str]:
        """As `numpy.savetxt` writes a header."""
        comments = [] if self.layout.header else self.layout.comments
        names = split_fields(comments[-1].text.lstrip("#% \t"), self.plan.delimiter) if comments else []
        return names if len(names) == self.sample.width and not any(map(is_number, names)) else []

    def _table_of(self, names: list[str], rows: list[list[str]]) -> Table:
        width = max(len(names), _usual_width(rows)) if names else self._wanted.width_of(rows)
        values = [[row[index] if index < len(row) else "" for row in rows] for index in range(width)]
        last = [list(filter(None, column[-9:])) for column in values]  # which are below any title
        numeric = [bool(some) and (2 * sum(map(is_number, some)) > len(some) or is_number(some[-1])) for some in last]
        return Table(self.head.name, names, values, numeric)

    def _mended(self, text: str) -> str:
        """Nothing for a comment. A label that would pass for a comment, a quote or two fields is put in quotes."""
        delimiter, numeric, mark = self.plan.delimiter, self._numeric, text.lstrip()[:1]
        if self._vouched:
            return text
        if mark in self._always:
            return ""
        is_literal = text.count('"') % 2 or '"' not in text
        fields = text.split(delimiter) if is_literal else split_fields(text, delimiter)
        if delimiter is None and numeric[:2] == [False, True] and (words := len(fields) - len(numeric) + 1) > 1:
            is_label = mark not in "#%" and not is_number(fields[words - 1]) and all(map(is_number, fields[words:]))
            fields = [" ".join(fields[:words]), *fields[words:]] if is_label else fields
        is_row = self._wanted.is_row([field.strip() for field in fields], numeric)
        if mark not in "#%":
            is_odd = text.count('"') % 2 == 1 or (delimiter is None and '"' not in text and " " in fields[0])
            is_row = is_row and is_odd and numeric[-1:] == [True]
        elif self._options.comment is None and re.match(r"#\s+(?!of )\S", fields[0]):  # it was commented out
            return ""
        if not is_row:
            return "" if mark in "#%" else text
        fields = [field if index and is_number(field) else _quoted(field.strip()) for index, field in enumerate(fields)]
        return (delimiter or " ").join(fields) + text[len(text.rstrip(" ")) :]

    def _mended_block(self, text: str) -> str:
        """Only the few lines that may need it are looked at."""
        header = self.plan.repeated_header.decode()
        may_have_words = self.plan.delimiter is None and self._numeric[:2] == [False, True]
        if self._vouched or not (may_have_words or any(mark in text for mark in (*self._marks, '"', header or '"'))):
            return text
        lines = split_lines(text)
        pattern = f"^[ \t]*[{re.escape(self._marks)}]" + (f"|{_TWO_WORDS}" if may_have_words else "")
        has_odd_quotes = to_numpy(pc.count_substring(lines, '"')) % 2 == 1
        is_header = to_numpy(pc.equal(lines, header or "\n"))
        odd = np.flatnonzero(to_numpy(pc.match_substring_regex(lines, pattern)) | has_odd_quotes | is_header)
        texts, is_in_quotes = lines.to_pylist() if len(odd) else [], False
        for index in odd.tolist():
            if not is_in_quotes:
                texts[index] = "" if is_header[index] else self._mended(texts[index])
            is_in_quotes ^= texts[index].count('"') % 2 == 1 and (is_in_quotes or _opens_a_field(texts[index]))
        return "\n".join([*texts, ""]) if texts else text

    def read(self, label: int | None, convert: Callable[[Rows], T]) -> list[T]:
        """What `convert` makes of each block's rows. The column `label` must be UTF-8."""

        def of_block(text: str, is_utf8: bool, line_count: int) -> T | None:
            text = self._mended_block(text)
            rows = split_rows(text, self.plan, line_count)
            if (row := first_true(has_more_fields(rows, self.sample.width))) is not None:
                is_tabbed = self.plan.delimiter == "\t" and "\t\t" in text
                remedy = advise(delimiter="space") + " takes a run of tabs for one" if is_tabbed else _QUOTE_IT
                raise LineError(rows.lines[row], f"more fields than the {self.sample.width} of the first rows", remedy)
            is_ascii = None if is_utf8 or label is None else to_numpy(pc.string_is_ascii(rows.column(label)))
            if is_ascii is not None and not is_ascii.all():
                raise LineError(rows.lines[is_ascii.argmin()], *NOT_UTF8)
            refuse_swallowed_rows(text, rows, self.plan, line_count)
            return convert(rows) if len(rows.lines) else None

        head = self.head
        blocks = read_blocks(head.source, BLOCK_BYTES, self.plan.delimiter is not None, MAX_METIS_LINE)
        threads = 1 if head.complete else thread_count()
        return [result for _, result in convert_blocks(head, self.plan.skipped_lines, blocks, of_block, threads)]
