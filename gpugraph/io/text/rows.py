"""Reading a file with one edge a line: blocks are parsed on several threads and handed on in order."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeAlias

from gpugraph._edges.chunk import Chunk
from gpugraph._edges.options import ReadOptions
from gpugraph._runtime.progress import report
from gpugraph._runtime.threads import Scratch, map_ahead, thread_count
from gpugraph._runtime.tiers import runs_vectorised, size_with_text_labels
from gpugraph.errors import InputError
from gpugraph.io.reading import Metadata, Opened, Reading
from gpugraph.io.source import Source
from gpugraph.io.text.apostrophes import Apostrophes
from gpugraph.io.text.blocks import (
    PADDING,
    Block,
    Head,
    Line,
    LineError,
    block_ranges,
    count_lines,
    next_line_start,
    read_blocks,
)
from gpugraph.io.text.plan import Plan, first_out_of_range
from gpugraph.io.text.regular import parse_regular

Adjust: TypeAlias = Callable[[Chunk], Chunk]


class StatedEdges(NamedTuple):
    """How many edges a line of the file announces. Unless it is `firm`, it is a comment, which may count otherwise."""

    line: Line
    edges: int
    firm: bool

    def check(self, name: str, options: ReadOptions, rows: int) -> None:
        evidence = f"{name}: line {self.line.number} declares {self.edges:,} edges, but the file has {rows:,}"
        if rows < self.edges and self.firm:
            raise InputError(f"{evidence}; it may be cut short")
        if rows < self.edges and "size" not in options.unused and not options.skip_missing:
            raise InputError(f"{evidence}; it may be cut short. If it is meant as a sample, remove that line")
        if rows > self.edges and self.firm:
            options.notify(f"{evidence}; all were read")


class _Parsed(NamedTuple):
    chunk: Chunk
    entries: int
    lines: int
    size: int


def _line_at(block: Block, offset: int) -> int:
    return len(block.data[: offset + 1].splitlines()) - 1


def _blank_repeated_headers(block: Block, plan: Plan) -> bool:
    """Files joined by `cat` have them. Blanks take their place, so that lines keep their numbers."""
    if not plan.repeated_header or block.data.find(plan.repeated_header, 0, block.size) < 0:
        return False
    line = re.compile(rb"(?<![^\r\n])(\xef\xbb\xbf)? *" + re.escape(plan.repeated_header) + rb" *(?=[\r\n])")
    spans = [found.span() for found in line.finditer(block.data, 0, block.size)]
    for start, stop in spans:
        block.data[start:stop] = b" " * (stop - start)
    return bool(spans)


def _refuse_watched_lines(block: Block, plan: Plan) -> None:
    for needle, pattern, cause, remedy in plan.watches:
        is_possible = block.data.find(needle, 0, block.size) >= 0
        if is_possible and (found := re.compile(pattern).search(block.data, 0, block.size)):
            raise LineError(_line_at(block, found.start()), cause, remedy)


# A fault is returned, since its line's number is known only once the blocks before it are counted.
_Outcome: TypeAlias = _Parsed | tuple[Block, LineError]


def _expected_edges(head: Head) -> int:
    """From the size of the file and the length of its first lines. 0 for a pipe."""
    rows = [line.text for line, first in head.filled_lines if first not in "#%"]
    line_bytes = 1 + sum(map(len, rows)) / max(len(rows), 1)
    return int((head.source.size or 0) * (4 if head.source.compression else 1.1) / max(line_bytes, 4))


class _QuickParser:
    """The NumPy route for as long as the input seems small, and from then on the compiled one."""

    def __init__(self, head: Head, plan: Plan) -> None:
        self._plan, self._is_small = plan, (head.source.size or 0) < 2**21
        # The first lines of a sorted file have the shortest ids, so the estimate is often too high.
        self._expected, self._lines = _expected_edges(head) * 2 // 3, 0
        self._compiled: Callable[[Block], tuple[Chunk, int] | None] | None = None

    def __call__(self, block: Block) -> tuple[Chunk, int] | None:
        if self._compiled is None:
            self._lines += (lines := block.count_of(b"\n"))
            edges = max(self._expected, self._lines)
            if runs_vectorised("read", size_with_text_labels(edges) if self._plan.has_text_labels else edges, lines):
                return parse_regular(block, self._plan)
            from gpugraph.io.text.fast import FastParser

            self._compiled = FastParser(self._plan, self._is_small)
        return self._compiled(block)


class _BlockParser:
    """Tries a quick parser, and then the general one. It is called on several threads at once."""

    def __init__(self, head: Head, plan: Plan, reading: Reading, adjust: Adjust | None = None) -> None:
        self._adjust, self._apostrophes = adjust, Apostrophes(head.name)
        self.name, self.source, self.plan, self.reading = head.name, head.source, plan, reading
        self._parse_fast = _QuickParser(head, plan)
        self._blocks = Scratch(lambda: bytearray(reading.block_bytes + PADDING))

    def __call__(self, block: Block) -> _Outcome:
        return self._complete(block, self._try_fast(block))

    def _try_fast(self, block: Block) -> tuple[Chunk, int] | None:
        """A block of integers holds no header, and need not be searched for one."""
        plan = self.plan
        is_plain = plan.ways is None and not plan.skips_missing
        may_pass_for_edge = plan.has_text_labels or not plan.repeated_header[:1].isalpha()
        if is_plain and not may_pass_for_edge and (found := self._parse_fast(block)):
            return found
        had_headers = _blank_repeated_headers(block, plan)
        return self._parse_fast(block) if is_plain and (may_pass_for_edge or had_headers) else None

    def read_and_parse(self, offsets: range) -> tuple[range, _Outcome | None]:
        """None if the block may end inside quotes."""
        with self._blocks.borrowed() as data:
            block = Block(data, len(offsets))
            self.source.fill_from(offsets.start, memoryview(data)[: block.size])
            found = self._try_fast(block)
            if found is None and self.plan.delimiter and block.count_of(b'"') % 2:
                return offsets, None
            return offsets, self._complete(block, found)

    def _complete(self, block: Block, found: tuple[Chunk, int] | None) -> _Outcome:
        try:
            if found is None or first_out_of_range(found[0], self.plan):
                from gpugraph.io.text.general import parse_text

                found = parse_text(block, self.plan)
            chunk, lines = found
            if chunk.names is not None or self.plan.has_text_labels:
                _refuse_watched_lines(block, self.plan)
        except LineError as error:
            return block._replace(data=block.data.copy()), error
        if self.plan.escaped_labels and chunk.names is not None:
            chunk = chunk._replace(names=self._apostrophes.dropped_from(chunk.names))
        finished = self.reading.finish(self._adjust(chunk) if self._adjust else chunk)
        return _Parsed(finished, len(chunk.u), lines, block.size)

    def checked(self, result: _Outcome, lines_before: int) -> _Parsed:
        if isinstance(result, _Parsed):
            return result
        block, error = result
        raise error.placed(self.name, block, lines_before)


def parse_one_line(head: Head, plan: Plan, line: Line, reading: Reading) -> Chunk:
    parse, data = _BlockParser(head, plan, reading), line.text.encode() + b"\n"
    return parse.checked(parse(Block(bytearray(data + bytes(PADDING)), len(data))), line.number - 1).chunk


def _parse_blocks(source: Source, parse: _BlockParser, threads: int) -> Iterator[_Outcome]:
    """In a plain file each thread reads its own blocks, for as long as those can be told apart without reading them."""
    block_bytes = parse.reading.block_bytes
    if source.is_plain_file:
        done = source.offset
        for offsets, outcome in map_ahead(parse.read_and_parse, block_ranges(source, block_bytes), threads):
            if outcome is None:
                break
            done = offsets.stop
            report("read", done, source.size)
            yield outcome
        source.go_to(done)
    yield from map_ahead(parse, read_blocks(source, block_bytes, quoted=parse.plan.delimiter is not None), threads)


def _can_be_split(head: Head, plan: Plan) -> bool:
    """Not where quotes may hold line breaks."""
    has_quotes = plan.delimiter is not None and any(line.text.count('"') % 2 for line in head.lines)
    return head.source.is_plain_file and not has_quotes


def _take_share(source: Source, reading: Reading) -> Callable[[], int]:
    """Return what counts the lines that it passes over, which only a message needs."""
    first, share = source.offset, reading.share_of((source.size or 0) - source.offset)
    start, stop = (max(next_line_start(source, first + offset), first) for offset in (share.start, share.stop))
    start = start if share.start else first
    stop = stop if share.stop else first
    source.restrict_to(range(start, stop))
    return partial(count_lines, source, range(first, start))


def read_rows(
    head: Head,
    plan: Plan,
    reading: Reading,
    check_count: Callable[[int], None] | None = None,
    adjust: Adjust | None = None,
) -> Iterator[Chunk]:
    """The edges of the reading's share. `check_count` is given their number, as it is before any `adjust`."""
    source, parse = head.source, _BlockParser(head, plan, reading, adjust)
    lines, entries = head.rewind_to(plan.skipped_lines), 0
    lines_passed_over = _take_share(source, reading) if reading.share[1] > 1 else lambda: 0
    threads = 1 if head.complete else min(reading.parsers(), thread_count() - source.decompressing_threads)
    for result in _parse_blocks(source, parse, threads):
        parsed = result if isinstance(result, _Parsed) else parse.checked(result, lines_passed_over() + lines)
        lines += parsed.lines
        entries += parsed.entries
        source.note_block(parsed.size, has_content=parsed.entries > 0)
        if parsed.entries:
            yield parsed.chunk
    if check_count:
        check_count(entries)


def describe_rows(head: Head, plan: Plan, metadata: Metadata) -> None:
    metadata.expected_edges = _expected_edges(head)
    metadata.details |= {"delimiter": plan.delimiter or "blanks", "decimal": plan.decimal}
    metadata.trusts_labels = plan.trusts_labels


def open_rows(
    head: Head,
    plan: Plan,
    metadata: Metadata,
    reading: Reading,
    check_count: Callable[[str, ReadOptions, int], None] | None = None,
    adjust: Adjust | None = None,
    may_split: bool = True,
) -> Opened:
    """A file with one edge a line. If it is split into shares, whoever adds those up has to check the count."""
    describe_rows(head, plan, metadata)
    check = partial(check_count, head.name, reading.options) if check_count else None
    if reading.share[1] > 1 and may_split and _can_be_split(head, plan):
        metadata.is_split, metadata.check_edge_count = True, check
        return metadata, read_rows(head, plan, reading, None, adjust)
    return metadata, read_rows(head, plan, replace(reading, share=(0, 1)), check, adjust)
