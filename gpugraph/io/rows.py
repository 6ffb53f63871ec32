"""Reading a file with one edge a line: blocks are parsed on several threads and handed on in order."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from gpugraph.arrays import narrowed
from gpugraph.errors import InputError, notify
from gpugraph.io.count_header import settle_counts
from gpugraph.io.layout import PLAIN_INTEGER, Chunk, Layout, first_out_of_range
from gpugraph.io.lines import PADDING, Block, Head, LineError, read_blocks
from gpugraph.io.numeric import NumericParser
from gpugraph.threads import map_ahead, thread_count

_MOST_PARSERS = 16  # one thread feeds them, and cannot keep more busy


class _Parsed(NamedTuple):
    chunk: Chunk
    entries: int
    lines: int
    ids: tuple[int, int] | None = None  # kept only where a header of counts has to be checked
    first_text: tuple[int, str] | None = None  # the first label that is not an integer, where most are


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


def read_rows(head: Head, layout: Layout, block_bytes: int, finish: Callable[[Chunk], Chunk]) -> Iterator[Chunk]:
    """`finish` runs on each chunk on the thread that parsed it."""
    source, counts = head.source, layout.counts
    parse_numeric = NumericParser(layout, is_small=(source.size or 0) < 2**21)

    def parse(block: Block) -> _Parsed | tuple[Block, LineError]:
        found, first_text, ids = parse_numeric(block), None, None
        if found is None or first_out_of_range(found[0], layout):
            from gpugraph.io.text import parse_text

            try:
                chunk, lines, edge_lines = parse_text(block, layout)
            except LineError as error:
                return block, error
            if (odd := _odd_label(chunk)) is not None:
                first_text = int(edge_lines[((chunk.u == odd[0]) | (chunk.v == odd[0])).argmax()]), odd[1]
        else:
            chunk, lines = found
        if counts and counts.vertices is not None and len(chunk.u):
            ends = (chunk.u, chunk.v)
            ids = (-1, -1) if chunk.names else (min(int(x.min()) for x in ends), max(int(x.max()) for x in ends))
        return _Parsed(finish(as_declared(source.name, chunk, layout)), len(chunk.u), lines, ids, first_text)

    def checked(result: _Parsed | tuple[Block, LineError], lines_before: int) -> _Parsed:
        if isinstance(result, _Parsed):
            return result
        block, error = result
        raise error.placed(source.name, block, lines_before)

    head.rewind_to(layout.skipped_lines)
    blocks = read_blocks(source, block_bytes, quoted=layout.delimiter is not None)
    threads = max(min(thread_count() - (source.compression == "gzip"), _MOST_PARSERS), 1)  # one decompresses
    lines, entries, ids, has_text = layout.skipped_lines, 0, None, False
    for result in map_ahead(parse, blocks, 0 if threads == 1 or head.complete else threads):
        parsed = checked(result, lines)
        if parsed.first_text and not has_text:
            index, label = parsed.first_text
            notify(
                f"{source.name}, line {lines + index + 1}: {label!r} is not a plain 64-bit integer, "
                "so all labels are read as text"
            )
        has_text |= parsed.chunk.names is not None
        if parsed.ids:
            ids = (min(ids[0], parsed.ids[0]), max(ids[1], parsed.ids[1])) if ids else parsed.ids
        lines += parsed.lines
        entries += parsed.entries
        if parsed.entries:
            yield parsed.chunk

    if counts and not settle_counts(source.name, layout, entries, ids or (0, 0)):
        data = counts.line.text.encode() + b"\n"
        first = checked(parse(Block(bytearray(data + bytes(PADDING)), len(data))), counts.line.number - 1)
        yield first.chunk._replace(goes_first=True)


def _odd_label(chunk: Chunk) -> tuple[int, str] | None:
    """The index and text of a label that makes text of what otherwise are numbers."""
    names = chunk.names or []
    if 2 * sum(name.lstrip("+-").isdecimal() for name in names[:1000]) <= len(names[:1000]):
        return None
    is_plain = re.compile(PLAIN_INTEGER).fullmatch
    odd = next((index for index, name in enumerate(names) if not is_plain(name)), None)
    odd = max(range(len(names)), key=lambda index: len(names[index])) if odd is None else odd
    return odd, names[odd][:40]
