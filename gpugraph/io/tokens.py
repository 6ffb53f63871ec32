"""Blocks of a file in which lines hold any number of values: METIS and dense Matrix Market."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyarrow.compute as pc

from gpugraph.arrays import Array
from gpugraph.io.fields import split_at_blanks, split_lines, to_numpy
from gpugraph.io.layout import Chunk, Layout
from gpugraph.io.lines import MAX_METIS_LINE, Head, LineError, error_at, read_blocks
from gpugraph.io.text import decode, parse_numbers


def read_tokens(
    head: Head, skipped_lines: int, block_bytes: int, convert: Callable[[Any, Array, Array], Chunk]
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


def read_dense_matrix(head: Head, layout: Layout, block_bytes: int) -> Iterator[Chunk]:
    """Values come column by column, only the lower triangle if symmetric. A zero is no edge."""
    n, done = layout.facts.expected_vertices, 0
    first_rows = (
        np.zeros(n, np.int64) if layout.facts.directed and not layout.mirrored else np.arange(n) + layout.mirrored
    )
    starts = np.r_[0, np.cumsum(n - first_rows)]

    def convert(texts: Any, widths: Array, lines: Array) -> Chunk:
        nonlocal done
        lines = np.repeat(lines, widths)
        values = parse_numbers(texts, lines, "value")
        if done + len(values) > starts[-1]:
            raise LineError(lines[starts[-1] - done], f"more than the {starts[-1]:,} values of the matrix")
        places = done + np.flatnonzero(values)
        done += len(values)
        columns = np.searchsorted(starts, places, side="right") - 1
        return Chunk(places - starts[columns] + first_rows[columns] + 1, columns + 1, values[values != 0])

    yield from read_tokens(head, layout.skipped_lines, block_bytes, convert)
    if done < starts[-1]:
        raise error_at(
            head.name,
            head.lines[layout.skipped_lines - 1],
            f"{done:,} values follow, not {starts[-1]:,}; the file may be cut short",
        )
