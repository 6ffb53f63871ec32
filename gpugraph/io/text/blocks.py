"""Cutting a source into a head to inspect, and into blocks of whole lines to parse."""

import codecs
import re
from collections.abc import Iterator
from functools import cached_property
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from gpugraph._edges.options import ReadOptions
from gpugraph._runtime import progress
from gpugraph.errors import InputError, advise
from gpugraph.io.source import Source

EMPTY_ROW = '(?:[ \t,;|\xa0]|" *")*'  # a delimiter within quotes is a label
MAX_LINE = 4 * 2**20
MAX_METIS_LINE = 256 * 2**20  # a line lists all of a vertex's neighbours
PADDING = 64  # the fast parser reads many bytes at once, and may look this far past a block's end
SPREADSHEET_ERROR = r"#(N/A|DIV/0!|REF!|VALUE!|NAME\?|NUM!|NULL!)"  # at the start of a row, it would pass for a comment
MAX_TITLE_LINES = 10
SAMPLE_ROWS = 500  # that a guess about the layout looks at
_HEAD_BYTES = 2**16
_HEAD_LINES = 50  # of content, which the head grows to hold
_MAX_HEAD_LINES = 2**17
_DELIMITER_LINE = re.compile(r'"?sep=([^\w"])"?[,;\t]*', re.I)  # Excel's


class Line(NamedTuple):
    number: int
    text: str


class Block(NamedTuple):
    """`data[:size]` is whole lines, the last one ended too."""

    data: bytearray
    size: int

    def count_of(self, byte: bytes) -> int:
        """Several times quicker than Python's own, and other threads run meanwhile."""
        return int(np.count_nonzero(np.frombuffer(self.data, np.uint8, self.size) == ord(byte)))


class LineError(Exception):
    """A fault on a line of a block. The block's reader knows the file and the line's number."""

    def __init__(self, index: int, cause: str, remedy: str = "") -> None:
        self.index, self.cause, self.remedy = int(index), cause, remedy

    def placed(self, name: str, block: Block, lines_before: int) -> InputError:
        text = bytes(block.data[: block.size]).splitlines()[self.index].decode(errors="replace")
        return error_at(name, Line(lines_before + self.index + 1, text), self.cause, self.remedy)


def error_at(name: str, line: Line, cause: str, remedy: str = "") -> InputError:
    shown = repr(line.text if len(line.text) <= 100 else line.text[:100] + "...").replace("\\t", " ")
    return InputError(f"{name}, line {line.number}: " + cause + f": {shown}" + ("; " + remedy if remedy else ""))


def _too_long(source: Source, limit: int) -> InputError:
    return InputError(f"{source.name} has a line longer than the limit of {limit // 2**20} MiB; is it a graph file?")


def _first_lines(source: Source, skipped_lines: int, limit: int) -> tuple[list[bytes], bool]:
    """With their line ends, and whether they are all there are. If not, the last may be cut off."""
    data, size = b"", _HEAD_BYTES
    while True:
        more = source.read(size)
        data += more
        lines = data.removeprefix(codecs.BOM_UTF8).splitlines(keepends=True)
        if b"\0" in data[:_HEAD_BYTES]:
            raise InputError(f"{source.name} is not text, Parquet or a known archive: it holds zero bytes")
        if (
            len(more) < size
            or len(data) > (MAX_LINE if len(lines) > 3 else limit + 2)
            or len(lines) > skipped_lines + _MAX_HEAD_LINES
        ):
            return lines, len(more) < size
        if sum(line[:1] not in b"#%c\r\n" for line in lines[skipped_lines:-1]) >= _HEAD_LINES:
            return lines, False
        size = min(len(data), limit + 3 - len(data)) if len(lines) == 1 else len(data)


class Head:
    """The first lines of a source, less any that the user skips. `complete` says that they are all of it."""

    def __init__(self, source: Source, options: ReadOptions, limit: int = MAX_LINE) -> None:
        self.source, self.name, self.skipped_lines = source, source.name, options.skip_lines or 0
        source.decode_text()
        self._raw, self.complete = _first_lines(source, self.skipped_lines, limit)
        whole = self._raw if self.complete else self._raw[:-1]
        if (not whole and self._raw) or max(map(len, self._raw), default=0) > limit + 2:
            raise _too_long(source, limit)
        if len(whole) <= self.skipped_lines and not self.complete:
            raise InputError(
                f"{self.name}: " + advise("skip_lines") + f" can pass over only the first {MAX_LINE // 2**20} MiB"
            )
        numbered = enumerate(whole[self.skipped_lines :], self.skipped_lines + 1)
        self.lines = [Line(number, _decode(line).strip(" \r\n\x1a")) for number, line in numbered]
        self.delimiter = options.delimiter  # as the user or the file states it
        if self.lines and (declared := _DELIMITER_LINE.fullmatch(self.lines[0].text)):
            self.delimiter, self.skipped_lines = self.delimiter or declared[1], self.lines.pop(0).number

    @cached_property
    def filled_lines(self) -> list[tuple[Line, str]]:
        """Each with its first character that is no blank. Every format's test goes through them."""
        return [(line, line.text.lstrip()[0]) for line in self.lines if not is_empty(line.text) and line.text.strip()]

    @cached_property
    def start(self) -> str:
        """The first few lines, where a format names itself."""
        return "\n".join(line.text.strip()[:1000] for line in self.lines[:20]).lstrip()

    @property
    def first_line(self) -> Line:
        return self.lines[0] if self.lines else Line(1, "")

    def place(self, line: Line) -> str:
        return f"{self.name}, line {line.number}"

    def rewind_to(self, skipped_lines: int) -> int:
        """Make the source go on after that many lines, or after the skipped ones if those are more. Return how many."""
        skipped_lines = max(skipped_lines, self.skipped_lines)
        self.source.put_back(b"".join(self._raw[skipped_lines:]))
        return skipped_lines


def _decode(line: bytes) -> str:
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode("latin-1")  # enough to judge a title or header; labels are checked when parsed


def _last_break(data: bytearray, size: int, quoted: bool) -> int:
    """One past the last line end. A final CR may be half of a CRLF, so it does not count."""
    end = data.rfind(b"\n", 0, size) + 1
    end = max(end, data.rfind(b"\r", end, size - 1) + 1)
    if quoted and data.find(b'"', 0, end) >= 0 and Block(data, end).count_of(b'"') % 2:
        # The line end may be inside quotes: go back to one that is not, unless the odd quote is a stray far behind.
        earlier = end
        for _ in range(1000):
            opening = data.rfind(b'"', 0, earlier)
            previous = max(data.rfind(b"\n", 0, opening), data.rfind(b"\r", 0, opening)) + 1
            if end - previous > 2**17:
                break
            if data.count(b'"', previous, end) % 2:
                return previous
            earlier = previous
    return end


def read_blocks(source: Source, block_bytes: int, quoted: bool = False, limit: int = MAX_LINE) -> Iterator[Block]:
    carry = bytearray()
    while True:
        wanted = min(max(block_bytes, len(carry)), limit + 2 - len(carry))
        data = bytearray(len(carry) + wanted + PADDING)
        data[: len(carry)] = carry
        size = len(carry) + source.fill(memoryview(data)[len(carry) : -PADDING])
        progress.report("read", source.position(), source.size)
        if size < len(carry) + wanted:
            if size and data[size - 1] == 0x1A:  # DOS's end-of-file mark
                size -= 1
            if size:
                data[size] = ord("\n")
                yield Block(data, size if data[size - 1] == ord("\n") else size + 1)
            return
        end = _last_break(data, size, quoted)
        carry = data[end:size]
        if len(carry) > limit + 1:
            raise _too_long(source, limit)
        if end:
            yield Block(data, end)


def is_empty(text: str) -> bool:
    return not text.strip(' \t,;|"') and re.fullmatch(EMPTY_ROW, text) is not None


def refuse_spreadsheet_errors(text: str) -> None:
    """In a block's text, before its comments are dropped."""
    if "#" in text and (found := re.search(f"#(?<![^\r\n]#){SPREADSHEET_ERROR[1:]}", text)):
        line = len(text[: found.end()].encode().splitlines()) - 1
        raise LineError(line, "the row starts with a spreadsheet's error value")


def content_lines(head: Head, marks: str = "#%") -> list[Line]:
    return [line for line, first in head.filled_lines if first not in marks]


def comments_before(head: Head, rows: list[Line]) -> list[Line]:
    before = head.lines[: rows[0].number - head.skipped_lines - 1 if rows else None]
    return list(
        takewhile(lambda line: not re.match(SPREADSHEET_ERROR, line.text), (x for x in before if not is_empty(x.text)))
    )


def block_ranges(source: Source, block_bytes: int) -> Iterator[range]:
    """Offsets of blocks of whole lines in a plain file, found without reading them.

    They stop short of the file's end, and of any long line, and leave those to `read_blocks`.
    """
    start, tail = source.offset, bytearray(min(block_bytes, 4096))
    while start + block_bytes < (source.size or 0):
        tail_start = start + block_bytes - len(tail)
        source.fill_from(tail_start, memoryview(tail))
        if not (end := tail.rfind(b"\n") + 1):
            return
        yield range(start, tail_start + end)
        start = tail_start + end


def _pieces(source: Source, offsets: range, size: int) -> Iterator[tuple[int, bytearray]]:
    for start in offsets[::size]:
        source.fill_from(start, memoryview(data := bytearray(min(size, offsets.stop - start))))
        yield start, data


def next_line_start(source: Source, offset: int) -> int:
    """In a plain file, the first one from `offset` on, or else the file's end."""
    if not offset:
        return 0
    size = source.size or 0
    pieces = _pieces(source, range(offset - 1, size), 2**16)
    return next((start + data.index(b"\n") + 1 for start, data in pieces if b"\n" in data), size)


def count_lines(source: Source, offsets: range) -> int:
    return sum(data.count(b"\n") for _, data in _pieces(source, offsets, 2**22))
