"""Matrix Market files, coordinate or dense. An entry (i, j) is an edge from i to j."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._edges.chunk import Chunk
from gpugraph._edges.options import ReadOptions
from gpugraph.errors import notify
from gpugraph.io.reading import Metadata, Reading
from gpugraph.io.text.columns import choose_columns
from gpugraph.io.text.delimiter import find_delimiter
from gpugraph.io.text.layout import Counts, Layout, counts_in, split_fields
from gpugraph.io.text.lines import Head, LineError, comments_before, content_lines, error_at
from gpugraph.io.text.rows import as_declared, open_rows, read_rows
from gpugraph.io.text.vertex_ranges import declare_vertices

if TYPE_CHECKING:
    import pyarrow as pa


MATRIX_MARKET_BANNER = r"%+\s*matrixmarket\b"


def _layout(head: Head, options: ReadOptions) -> Layout:
    rows = content_lines(head)
    comments = comments_before(head, rows)
    banner = comments[0].text.lower().split() if comments else []
    if "complex" in banner and options.weight is None and not options.ignores_weights:
        raise error_at(
            head.name,
            comments[0],
            "complex values cannot be ordered; set `weight=3` for the real part, or `weight='none'`",
        )
    symmetric = "symmetric" in banner or "hermitian" in banner
    layout = Layout(Metadata("mtx", directed=bool(banner) and not symmetric), mirrored="skew-symmetric" in banner)
    layout.delimiter = find_delimiter(rows[1:], options) if "array" not in banner else None
    sizes = counts_in(split_fields(rows[0].text.replace(",", " "), None)) if rows else []
    if "array" in banner:
        if len(sizes) != 2 or sizes[0] != sizes[1]:
            raise error_at(head.name, rows[0] if rows else comments[0], "a dense matrix must be square to be a graph")
        declare_vertices(head, layout, rows[0], sizes[0], 0, sizes[0] ** 2, bipartite=False)
        layout.metadata.format, layout.skipped_lines = "mtx array", rows[0].number
        return layout

    # Network Repository comments the size line out, or leaves it out. Then the first row is an edge.
    commented = counts_in(comments[-1].text.lstrip("%").split()) if comments else []
    is_size_line = len(sizes) == 3 and (
        len(commented) != 3 or commented[0] != commented[1] or sizes[0] == sizes[1] >= commented[0]
    ) and not (sizes == [1, 1, 1] and len(commented) == 3)  # fmt: skip
    if is_size_line or len(commented) == 3:
        line = rows.pop(0) if is_size_line else comments[-1]
        left, right, entries = sizes if is_size_line else commented
        declare_vertices(head, layout, line, left, right, entries, bipartite=left != right and not symmetric)
        layout.skipped_lines, layout.counts = line.number, Counts(line, entries, firm=is_size_line)
    else:
        notify(f"{head.name} has no Matrix Market size line, so its vertices are those that appear in an edge")
    choose_columns(head, layout, rows, [], options)
    return layout


def _read_dense(head: Head, layout: Layout, block_bytes: int) -> Iterator[Chunk]:
    """Values come column by column, only the lower triangle if symmetric. A zero is no edge."""
    from gpugraph.io.text.general_parser import parse_numbers
    from gpugraph.io.text.tokens import read_tokens

    n, done = layout.metadata.expected_vertices, 0
    first_rows = (
        np.zeros(n, np.int64) if layout.metadata.directed and not layout.mirrored else np.arange(n) + layout.mirrored
    )
    starts = np.r_[0, np.cumsum(n - first_rows)]

    def convert(texts: "pa.Array", widths: Array, lines: Array) -> Chunk:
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


def open_matrix_market(head: Head, reading: Reading) -> tuple[Metadata, Iterator[Chunk]]:
    layout = _layout(head, reading.options)
    if layout.metadata.format != "mtx array":
        return open_rows(head, layout, read_rows(head, layout, reading))
    layout.metadata.source_column, layout.metadata.target_column = "rows", "columns"
    layout.metadata.weight_column = "values"
    chunks = _read_dense(head, layout, reading.block_bytes)
    return layout.metadata, (reading.finish(as_declared(head.name, chunk, layout)) for chunk in chunks)
