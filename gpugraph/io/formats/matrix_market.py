"""Matrix Market files, coordinate or dense. An entry (i, j) is an edge from i to j."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._edges.chunk import Chunk
from gpugraph.errors import InputError, advise, counted
from gpugraph.io.reading import Metadata, Opened, Reading
from gpugraph.io.text.blocks import Head, Line, LineError, comments_before, content_lines, error_at
from gpugraph.io.text.edge_rows import declare_vertices, plan_edges, with_mapped_targets
from gpugraph.io.text.plan import Plan, counts_in, split_fields
from gpugraph.io.text.rows import Adjust, StatedEdges, open_rows
from gpugraph.io.text.sniff import find_delimiter

if TYPE_CHECKING:
    import pyarrow as pa


def _with_opposites(name: str, chunk: Chunk) -> Chunk:
    """In a skew-symmetric matrix, each entry also stands for its reverse with the opposite sign."""
    w = chunk.w
    if w is not None and w.dtype.kind != "f":
        if len(w) and max(int(w.max()), -int(w.min())) >= 2**63:
            raise InputError(f"{name}: a value of the skew-symmetric matrix has no opposite in 64 bits")
        w = w.astype(np.int64)
    u, v = np.stack([chunk.u, chunk.v], axis=1).ravel(), np.stack([chunk.v, chunk.u], axis=1).ravel()
    return Chunk(u, v, None if w is None else np.stack([w, -w], axis=1).ravel())


def _dense_entries(head: Head, size_line: Line, first_rows: Array, block_bytes: int) -> Iterator[Chunk]:
    """Values come column by column, each from its first row down. A zero is no edge."""
    from gpugraph.io.text.fields import read_tokens
    from gpugraph.io.text.general import parse_numbers

    starts, done = np.r_[0, np.cumsum(len(first_rows) - first_rows)], 0

    def convert(texts: "pa.Array", widths: Array, lines: Array) -> Chunk | None:
        nonlocal done
        lines = np.repeat(lines, widths)
        values = parse_numbers(texts, lines, "value")
        if done + len(values) > starts[-1]:
            raise LineError(lines[starts[-1] - done], f"more than the {counted(starts[-1], 'value')} of the matrix")
        places = done + np.flatnonzero(values)
        done += len(values)
        columns = np.searchsorted(starts, places, side="right") - 1
        rows = places - starts[columns] + first_rows[columns]
        return Chunk(rows + 1, columns + 1, values[values != 0]) if len(values) else None

    yield from read_tokens(head, size_line.number, block_bytes, convert)
    if done < starts[-1]:
        cause = f"the matrix has {counted(done, 'value')}, not {starts[-1]:,}; the file may be cut short"
        raise error_at(head.name, size_line, cause)


def _open_dense(
    head: Head, line: Line, sizes: list[int], metadata: Metadata, is_skew: bool, reading: Reading
) -> Opened:
    if len(sizes) != 2 or sizes[0] != sizes[1]:
        raise error_at(head.name, line, "a dense matrix must be square to be a graph")
    size = sizes[0]
    declare_vertices(head, line, metadata, [size, 0, size**2], is_bipartite=False)
    metadata.format, metadata.source_column, metadata.target_column = "mtx array", "rows", "columns"
    metadata.weight_column = "values"
    is_whole = metadata.directed and not is_skew  # or else only the lower triangle is given
    below_diagonal = 1 if is_skew else 0  # a skew-symmetric matrix leaves out its diagonal of zeros
    first_rows = np.zeros(size, np.int64) if is_whole else np.arange(size) + below_diagonal
    chunks = _dense_entries(head, line, first_rows, reading.block_bytes)
    return metadata, (reading.finish(_with_opposites(head.name, chunk) if is_skew else chunk) for chunk in chunks)


def _is_size_line(sizes: list[int], commented: list[int]) -> bool:
    """Network Repository comments the size line out, or leaves it out. Then the first row is an edge."""
    if len(sizes) != 3 or len(commented) != 3:
        return len(sizes) == 3
    return sizes != [1, 1, 1] and (commented[0] != commented[1] or sizes[0] == sizes[1] >= commented[0])


def open_matrix_market(head: Head, reading: Reading) -> Opened:
    options, lines = reading.options, content_lines(head)
    comments = comments_before(head, lines)
    banner = comments[0].text.lower().split() if comments else []
    if "complex" in banner and options.weight is None and not options.ignores_weights:
        raise error_at(
            head.name, comments[0], "complex values cannot be ordered", advise(weight=3) + " takes the real part"
        )
    is_symmetric, is_skew = "symmetric" in banner or "hermitian" in banner, "skew-symmetric" in banner
    metadata = Metadata("mtx", directed=not is_symmetric if banner else None)
    sizes = counts_in(split_fields(lines[0].text.replace(",", " "), None)) if lines else []
    if "array" in banner:
        return _open_dense(head, (lines or comments)[0], sizes, metadata, is_skew, reading)

    delimiter = find_delimiter(head, lines[1:])
    commented = counts_in(comments[-1].text.lstrip("%").split()) if comments else []
    adjust: Adjust | None = partial(_with_opposites, head.name) if is_skew else None
    if (is_firm := _is_size_line(sizes, commented)) or len(commented) == 3:
        line, sizes = (lines.pop(0), sizes) if is_firm else (comments[-1], commented)
        is_bipartite = sizes[0] != sizes[1] and not is_symmetric and not is_skew
        plan = Plan(line.number, delimiter, id_ranges=declare_vertices(head, line, metadata, sizes, is_bipartite))
        adjust = partial(with_mapped_targets, scale=1, offset=sizes[0]) if is_bipartite else adjust
        check_count = StatedEdges(line, sizes[2], is_firm).check
    else:
        plan, check_count = Plan(delimiter=delimiter), None
    plan = plan_edges(head, plan, lines, metadata, options)
    return open_rows(head, plan, metadata, reading, check_count, adjust, may_split=not is_skew)
