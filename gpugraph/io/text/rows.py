"""Reading a file with one edge a line: blocks are parsed on several threads and handed on in order."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from gpugraph._core.arrays import narrowed
from gpugraph._edges.chunk import Chunk
from gpugraph._runtime.progress import report
from gpugraph._runtime.threads import Scratch, map_ahead, thread_count
from gpugraph.errors import InputError, notify
from gpugraph.io.reading import Metadata, Reading
from gpugraph.io.source import Source
from gpugraph.io.text.fast import FastParser
from gpugraph.io.text.layout import Counts, Layout, first_out_of_range
from gpugraph.io.text.lines import (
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
from gpugraph.io.text.remarks import MORE_FIELDS, TEXT_LABEL, Remark, blank_repeated_headers, watched_remarks


class _Parsed(NamedTuple):
    chunk: Chunk
    entries: int
    lines: int
    remarks: list[Remark]


def as_declared(name: str, chunk: Chunk, layout: Layout) -> Chunk:
    if layout.target_map != (1, 0):
        chunk = chunk._replace(v=narrowed(chunk.v.astype(np.int64) * layout.target_map[0] + layout.target_map[1]))
    if not layout.mirrored:
        return chunk
    w = chunk.w
    if w is not None and w.dtype.kind != "f":
        if len(w) and max(int(w.max()), -int(w.min())) >= 2**63:
            raise InputError(f"{name}: a value of the skew-symmetric matrix has no opposite in 64 bits")
        w = w.astype(np.int64)
    u, v = np.stack([chunk.u, chunk.v], axis=1).ravel(), np.stack([chunk.v, chunk.u], axis=1).ravel()
    return Chunk(u, v, None if w is None else np.stack([w, -w], axis=1).ravel())


# A fault is returned, since its line's number is known only once the blocks before it are counted.
_Outcome: TypeAlias = _Parsed | tuple[Block, LineError]


class _BlockParser:
    """Tries the fast parser, and then the general one. It is called on several threads at once."""

    def __init__(self, head: Head, layout: Layout, reading: Reading) -> None:
        self.name, self.source, self.layout, self.reading = head.name, head.source, layout, reading
        self._is_small = (head.source.size or 0) < 2**21
        self._parse_fast = FastParser(layout, self._is_small)
        self._blocks = Scratch(lambda: bytearray(reading.block_bytes + PADDING))

    def __call__(self, block: Block) -> _Outcome:
        return self._complete(block, *self._try_fast(block))

    def _try_fast(self, block: Block) -> tuple[tuple[Chunk, int] | None, list[Remark]]:
        """A block of integers holds no header, and need not be searched for one."""
        layout = self.layout
        may_pass_for_edge = layout.has_text_labels or not layout.repeated_header[:1].isalpha()
        found = None if may_pass_for_edge else self._parse_fast(block)
        remarks = [] if found else blank_repeated_headers(block, layout)
        if may_pass_for_edge or remarks:
            found = self._parse_fast(block)
        return found, remarks + watched_remarks(block, layout)

    def read_and_parse(self, offsets: range) -> tuple[range, _Outcome | None]:
        """None if the block may end inside quotes."""
        with self._blocks.borrowed() as data:
            block = Block(data, len(offsets))
            self.source.fill_from(offsets.start, memoryview(data)[: block.size])
            found, remarks = self._try_fast(block)
            if found is None and self.layout.delimiter and data.count(b'"', 0, block.size) % 2:
                return offsets, None
            return offsets, self._complete(block, found, remarks)

    def _complete(self, block: Block, found: tuple[Chunk, int] | None, remarks: list[Remark]) -> _Outcome:
        if found is None or first_out_of_range(found[0], self.layout):
            from gpugraph.io.text.general_parser import parse_text

            try:
                chunk, lines, more = parse_text(block, self.layout)
            except LineError as error:
                return block._replace(data=block.data.copy()), error
            if any(remark.kind == MORE_FIELDS for remark in more):  # once said, such rows can go the fast way
                self._parse_fast = FastParser(replace(self.layout, usual_fields=0), self._is_small)
            found, remarks = (chunk, lines), remarks + more
        chunk, lines = found
        return _Parsed(self.reading.finish(as_declared(self.name, chunk, self.layout)), len(chunk.u), lines, remarks)

    def checked(self, result: _Outcome, lines_before: int) -> _Parsed:
        if isinstance(result, _Parsed):
            return result
        block, error = result
        raise error.placed(self.name, block, lines_before)


def parse_one_line(head: Head, layout: Layout, line: Line, reading: Reading) -> Chunk:
    parse, data = _BlockParser(head, layout, reading), line.text.encode() + b"\n"
    return parse.checked(parse(Block(bytearray(data + bytes(PADDING)), len(data))), line.number - 1).chunk


def _check_edge_count(name: str, counts: Counts, edges: int) -> None:
    message = f"{name}: line {counts.line.number} declares {counts.edges:,} edges, but the file has {edges:,}"
    if edges < counts.edges and counts.firm:
        raise InputError(f"{message}; it may be cut short")
    if edges < counts.edges:
        notify(f"{message}; it may be cut short")
    elif edges > counts.edges and counts.firm:
        notify(f"{message}; all were read")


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
    yield from map_ahead(parse, read_blocks(source, block_bytes, quoted=parse.layout.delimiter is not None), threads)


def _can_be_split(head: Head, layout: Layout) -> bool:
    """Not where quotes may hold line breaks, or where what a row means depends on the whole file."""
    has_quotes = layout.delimiter is not None and any(line.text.count('"') % 2 for line in head.lines)
    is_open = layout.mirrored or (layout.counts is not None and layout.counts.is_bare)
    return head.source.is_plain_file and not has_quotes and not is_open


def _take_share(source: Source, reading: Reading) -> Callable[[], int]:
    """Return what counts the lines that it passes over, which only a message needs."""
    first, share = source.offset, reading.share_of((source.size or 0) - source.offset)
    start, stop = (max(next_line_start(source, first + offset), first) for offset in (share.start, share.stop))
    start = start if share.start else first
    source.restrict_to(range(start, stop if share.stop else first))
    return partial(count_lines, source, range(first, start))


def _rows(head: Head, layout: Layout, reading: Reading) -> Iterator[Chunk]:
    source, parse = head.source, _BlockParser(head, layout, reading)
    head.rewind_to(layout.skipped_lines)
    lines_passed_over = _take_share(source, reading) if layout.metadata.is_split else int
    threads = 1 if head.complete else min(reading.parsers(), thread_count() - source.decompressing_threads)
    lines, entries = layout.skipped_lines, 0
    said: set[str] = set()
    for result in _parse_blocks(source, parse, threads):
        parsed = result if isinstance(result, _Parsed) else parse.checked(result, lines_passed_over() + lines)
        for remark in parsed.remarks:
            if remark.kind not in said:
                number = lines_passed_over() + lines + remark.line + 1
                notify(f"{source.name}, line {number}: {remark.subject}{remark.kind}")
                said.add(remark.kind)
        if parsed.chunk.names is not None:
            said.add(TEXT_LABEL)
        lines += parsed.lines
        entries += parsed.entries
        if parsed.entries:
            yield parsed.chunk
    if layout.counts and not layout.counts.may_be_edge:
        if layout.metadata.is_split:
            layout.metadata.check_edge_count = partial(_check_edge_count, source.name, layout.counts)
        else:
            _check_edge_count(source.name, layout.counts, entries)


def read_rows(head: Head, layout: Layout, reading: Reading) -> Iterator[Chunk]:
    layout.metadata.is_split = reading.share[1] > 1 and _can_be_split(head, layout)
    return _rows(head, layout, reading)


def open_rows(head: Head, layout: Layout, chunks: Iterator[Chunk]) -> tuple[Metadata, Iterator[Chunk]]:
    """Complete the metadata of a file with one edge a line."""
    source, metadata = head.source, layout.metadata
    line_bytes = 1 + sum(len(line.text) for line in head.lines) / max(len(head.lines), 1)
    metadata.expected_edges = int((source.size or 0) * (4 if source.compression else 1.1) / max(line_bytes, 4))
    metadata.details = {"delimiter": layout.delimiter or "blanks", "decimal": layout.decimal}
    return metadata, chunks
