"""Grid graphs as files of lines `x1 y1 x2 y2`."""

from collections.abc import Generator, Iterator
from contextlib import ExitStack

import numpy as np

from gpugraph._core.arrays import INT32_MAX, INT64_MAX, Array, labels_as_array
from gpugraph._core.tables import Tabular
from gpugraph._core.validation import as_labels, first_true
from gpugraph._edges.labels import number_vertices
from gpugraph._edges.options import ReadOptions
from gpugraph._runtime.threads import map_ahead, thread_count
from gpugraph.errors import FileError, InputError
from gpugraph.io.formats import binary_format
from gpugraph.io.locate import Origin, locate
from gpugraph.io.source import Source
from gpugraph.io.text.blocks import Block, Head, LineError, read_blocks
from gpugraph.io.text.fields import decode, split_rows
from gpugraph.io.text.general import parse_numbers
from gpugraph.io.text.plan import Plan
from gpugraph.io.text.sniff import find_delimiter, find_rows, sniff_layout
from gpugraph.separator.segment_scanner import LEAST_LINE_BYTES, scan_segments

_NAMES = ["x1", "y1", "x2", "y2"]
_BLOCK_BYTES, _MAX_THREADS = 2**20, 4  # which bound the memory of reading


class Segments(Tabular):
    """A grid graph as the rows of its file."""

    def __init__(self, points: Array, u: Array, v: Array) -> None:
        self.rows = np.hstack([points[u], points[v]])

    def _columns(self) -> dict[str, Array]:
        return dict(zip(_NAMES, self.rows.T, strict=True))


def _first_misfit(rows: Array) -> int | None:
    """The first edge that does not join neighbours."""
    return first_true(np.maximum(abs(rows[:, 0] - rows[:, 2]), abs(rows[:, 1] - rows[:, 3])) != 1)


def _plain_rows(block: Block, plan: Plan, columns: list[int]) -> Array | None:
    """None if the block needs the general parser, which has all the messages."""
    if max(columns) > 3:
        return None
    values = np.empty((block.size // LEAST_LINE_BYTES + 1, 4), np.int32)
    count = scan_segments(np.frombuffer(block.data, np.uint8), block.size, ord(plan.delimiter or "\0"), values)
    rows = values[: max(count, 0)].take(columns, axis=1)
    return rows if count >= 0 and _first_misfit(rows) is None else None


def _any_rows(block: Block, plan: Plan, columns: list[int]) -> tuple[Array, int]:
    """Also the number of lines."""
    text, _, line_count = decode(block)
    found = split_rows(text, plan, line_count)
    if (row := first_true(found.widths <= max(columns))) is not None:
        raise LineError(found.lines[row], "expected the four fields x1 y1 x2 y2")
    values = [parse_numbers(found.column(index), found.lines, "coordinate") for index in columns]
    is_bad = [
        (each != np.floor(each)) | (abs(each / 2) >= 2.0 ** (52 if each.dtype.kind == "f" else 61)) for each in values
    ]
    if (row := first_true(np.any(is_bad, axis=0))) is not None:
        raise LineError(found.lines[row], "a coordinate is not an integer within 2^62 of 0")
    rows = np.stack([each.astype(np.int64) for each in values], axis=1)
    if (row := _first_misfit(rows)) is not None:
        raise LineError(found.lines[row], "the edge does not join neighbouring points")
    return rows, line_count


def _text_rows(source: Source, options: ReadOptions) -> Iterator[Array]:
    head = Head(source, options)
    lines, marks = find_rows(head, options)
    layout = sniff_layout(head, lines, Plan(delimiter=find_delimiter(head, lines), comment_marks=marks), options)
    plan, names = layout.plan, [name.lower() for name in layout.names]
    columns = [names.index(name) for name in _NAMES] if set(_NAMES) <= set(names) else [0, 1, 2, 3]
    skipped = head.rewind_to(plan.skipped_lines)
    blocks, threads = read_blocks(source, _BLOCK_BYTES), min(thread_count(), _MAX_THREADS)
    for block, rows in map_ahead(lambda block: (block, _plain_rows(block, plan, columns)), blocks, threads):
        try:
            rows, line_count = _any_rows(block, plan, columns) if rows is None else (rows, len(rows))
        except LineError as error:
            raise error.placed(source.name, block, skipped) from None
        skipped += line_count
        source.note_block(block.size, has_content=len(rows) > 0)
        yield rows


def _parquet_rows(source: Source) -> Iterator[Array]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    done = 0
    try:
        for batch in pq.ParquetFile(source.seekable(), page_checksum_verification=True).iter_batches(columns=_NAMES):
            columns = [as_labels(f"{source.name}: {name}", batch[name].to_numpy(False)) for name in _NAMES]
            rows = np.stack([column.astype(np.int64) for column in columns], axis=1)
            if (row := _first_misfit(rows)) is not None:
                raise InputError(f"{source.name}, row {done + row + 1}: the edge does not join neighbouring points")
            done += len(rows)
            yield rows
    except FileError:  # of the temporary copy
        raise
    except (pa.ArrowException, OSError, KeyError) as error:
        raise InputError(
            f"{source.name} is not a whole Parquet file with the columns x1, y1, x2, y2 ({error})"
        ) from None


def segment_batches(origin: Origin) -> Generator[Array, None, None]:
    """Rows of x1 y1 x2 y2, each of which joins neighbours."""
    parts, options = locate(origin, ReadOptions(source_column=_NAMES[0]))  # a row that has this name is the header
    for part in parts:
        with ExitStack() as stack:
            source = Source(part, options, stack)
            is_parquet = binary_format(source, None) == "parquet"
            yield from filter(len, _parquet_rows(source) if is_parquet else _text_rows(source, options))


def number_points(batches: list[Array]) -> tuple[Array, Array, Array]:
    """`(points, u, v)`, with the points in row order. The list is emptied."""
    if not batches:
        return np.empty((0, 2), np.int64), np.empty(0, np.int32), np.empty(0, np.int32)
    # An edge's second end is within 1 of its first.
    left, bottom = (min(int(rows[:, axis].min()) for rows in batches) - 1 for axis in (0, 1))
    right, top = (max(int(rows[:, axis].max()) for rows in batches) + 1 for axis in (0, 1))
    width = right - left + 1
    if (area := width * (top - bottom + 1)) > INT64_MAX:
        points, numbers = np.unique(np.concatenate(batches).reshape(-1, 2)[:, ::-1], axis=0, return_inverse=True)
        return points[:, ::-1], numbers.ravel()[0::2].astype(np.int32), numbers.ravel()[1::2].astype(np.int32)
    codes = np.empty((2, sum(map(len, batches))), np.int32 if area <= INT32_MAX else np.int64)
    stop = codes.shape[1]
    while batches:
        rows = batches.pop().astype(np.int64)
        for end in (0, 1):
            codes[end, stop - len(rows) : stop] = (rows[:, 2 * end + 1] - bottom) * width + (rows[:, 2 * end] - left)
        stop -= len(rows)
    (u, v), distinct = number_vertices(list(codes))
    y, x = np.divmod(labels_as_array(distinct).astype(np.int64), width)
    return np.stack([x + left, y + bottom], axis=1), u, v


def read_lattice(origin: Origin) -> tuple[Array, Array, Array]:
    return number_points(list(segment_batches(origin)))
