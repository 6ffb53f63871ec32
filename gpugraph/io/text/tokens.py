"""Blocks of a file whose lines hold any number of values."""

from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gpugraph._core.arrays import Array
from gpugraph._edges.arrow import to_numpy
from gpugraph._edges.chunk import Chunk
from gpugraph.io.text.fields import split_at_blanks, split_lines
from gpugraph.io.text.general_parser import decode
from gpugraph.io.text.lines import MAX_METIS_LINE, Head, LineError, read_blocks, refuse_spreadsheet_errors

T = TypeVar("T")


def read_tokens(
    head: Head, skipped_lines: int, block_bytes: int, convert: Callable[[pa.Array, Array, Array], Chunk]
) -> Iterator[Chunk]:
    """Call `convert` with a block's values and, for each line but comments, its count of them and its index."""
    head.rewind_to(skipped_lines)
    for block in read_blocks(head.source, block_bytes, limit=MAX_METIS_LINE):
        try:
            text, _, line_count = decode(block)
            lines = pc.ascii_trim_whitespace(split_lines(text))
            wanted = pc.invert(pc.starts_with(lines, "%"))
            lines = lines.filter(wanted)
            filled = pc.not_equal(lines, "")
            lists = split_at_blanks(lines.filter(filled))
            widths = np.zeros(len(lines), np.int64)
            widths[to_numpy(filled)] = to_numpy(pc.list_value_length(lists))
            yield convert(lists.flatten(), widths, np.flatnonzero(to_numpy(wanted)))
        except LineError as error:
            raise error.placed(head.name, block, skipped_lines) from None
        skipped_lines += line_count


def read_lines(
    head: Head, skipped_lines: int, block_bytes: int, convert: Callable[[list[str], Array], T]
) -> Iterator[T]:
    """Call `convert` with those lines of a block that are neither empty nor comments, and their indices in it."""
    head.rewind_to(skipped_lines)
    for block in read_blocks(head.source, block_bytes, limit=MAX_METIS_LINE):
        try:
            text, is_utf8, line_count = decode(block)
            refuse_spreadsheet_errors(text)
            lines = split_lines(text).to_pylist()
            wanted = [index for index, line in enumerate(lines) if line.strip()[:1] not in ("", "#", "%")]
            if not is_utf8 and (odd := [index for index in wanted if not lines[index].isascii()]):
                raise LineError(odd[0], "a label is not UTF-8; name the code page, as in `encoding='cp1252'`")
            if wanted:
                yield convert([lines[index] for index in wanted], np.array(wanted))
        except LineError as error:
            raise error.placed(head.name, block, skipped_lines) from None
        skipped_lines += line_count
