"""Grid graphs as files of lines `x1 y1 x2 y2`, and a separator as a picture."""

import os
from collections.abc import Iterator
from contextlib import ExitStack

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._core.tables import Tabular
from gpugraph._core.validation import as_labels, first_true
from gpugraph._edges.arrays import number_vertices
from gpugraph._edges.options import ReadOptions
from gpugraph.errors import InputError, import_optional
from gpugraph.io.metadata import Metadata
from gpugraph.io.output import replacing
from gpugraph.io.parts import parts_of
from gpugraph.io.reading import BLOCK_BYTES
from gpugraph.io.source import Origin, Source
from gpugraph.io.text.delimiter import find_delimiter
from gpugraph.io.text.fields import split_rows
from gpugraph.io.text.general_parser import decode, parse_numbers
from gpugraph.io.text.layout import Layout, is_number, split_fields
from gpugraph.io.text.lines import Head, LineError, content_lines, read_blocks
from gpugraph.separator.search import Separator

_NAMES = ["x1", "y1", "x2", "y2"]


class Segments(Tabular):
    """A grid graph as the rows of its file."""

    def __init__(self, points: Array, u: Array, v: Array) -> None:
        self.rows = np.hstack([points[u], points[v]])

    def _columns(self) -> dict[str, Array]:
        return dict(zip(_NAMES, self.rows.T, strict=True))


def _text_rows(source: Source) -> Iterator[Array]:
    head = Head(source)
    rows = content_lines(head)
    layout = Layout(Metadata("segments"), delimiter=find_delimiter(rows, ReadOptions()))
    names = [name.lower() for name in split_fields(rows[0].text, layout.delimiter)] if rows else []
    skipped = rows[0].number if names and not any(map(is_number, names)) else 0
    columns = [names.index(name) for name in _NAMES] if set(_NAMES) <= set(names) else range(4)
    head.rewind_to(skipped)
    for block in read_blocks(source, BLOCK_BYTES):
        try:
            text, _, line_count = decode(block)
            found = split_rows(text, layout, line_count)
            if (row := first_true(found.widths < 4)) is not None:
                raise LineError(found.lines[row], "expected the four fields x1 y1 x2 y2")
            values = [parse_numbers(found.column(index), found.lines, "coordinate") for index in columns]
            is_bad = [
                (each != np.floor(each)) | (abs(each / 2) >= 2.0 ** (52 if each.dtype.kind == "f" else 61))
                for each in values
            ]
            if (row := first_true(np.any(is_bad, axis=0))) is not None:
                raise LineError(found.lines[row], "a coordinate is not an integer within 2^62 of 0")
            table = np.stack([each.astype(np.int64) for each in values], axis=1)
            if (row := first_true(abs(table[:, :2] - table[:, 2:]).max(axis=1, initial=0) != 1)) is not None:
                raise LineError(found.lines[row], "the edge does not join neighbouring points")
        except LineError as error:
            raise error.placed(source.name, block, skipped) from None
        skipped += line_count
        yield table


def _parquet_rows(source: Source) -> Array:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        table = pq.read_table(source.seekable(), columns=_NAMES)
    except (pa.ArrowException, OSError) as error:
        raise InputError(
            f"{source.name} is not a whole Parquet file with the columns x1, y1, x2, y2 ({error})"
        ) from None
    return np.stack(
        [as_labels(f"{source.name}: {name}", table[name].to_numpy()).astype(np.int64) for name in _NAMES], axis=1
    )


def _rows_of(origin: Origin) -> Array:
    with ExitStack() as stack:
        source = Source(origin, ReadOptions(), stack)
        if source.binary_format == "parquet":
            return _parquet_rows(source)
        return np.concatenate([np.empty((0, 4), np.int64), *_text_rows(source)])


def read_lattice(origin: Origin) -> tuple[Array, Array, Array]:
    """`(points, u, v)`, with the points in row order."""
    ends = np.concatenate([_rows_of(part) for part in parts_of(origin)]).reshape(-1, 2)
    ((column,), columns), ((row,), _) = (number_vertices([ends[:, axis].copy()]) for axis in (0, 1))
    (numbers,), distinct = number_vertices([row.astype(np.int64) * len(columns) + column])
    points = np.empty((len(distinct), 2), np.int64)
    points[numbers] = ends
    return points, numbers[0::2].copy(), numbers[1::2].copy()


def plot_separator(separator: Separator, u: Array, v: Array, path: str | os.PathLike[str]) -> None:
    figure = import_optional("matplotlib.figure", "plot").Figure(figsize=(9, 9.4), layout="constrained")
    lines = import_optional("matplotlib.collections", "plot").LineCollection
    axes, points = figure.subplots(), separator.points
    if len(u) <= 100_000:  # beyond this the edges are finer than a pixel
        axes.add_collection(lines(np.stack([points[u], points[v]], axis=1), colors="0.82", linewidths=0.5, zorder=0))
    size = min(60, max(120_000 / len(points), 0.3))
    for name, indices, colour in (("inside", separator.inside, "#0072b2"), ("outside", separator.outside, "#e69f00")):
        axes.scatter(*points[indices].T, s=size, c=colour, linewidths=0, label=f"{name}: {len(indices):,}")
    closed = points[np.r_[separator.cycle, separator.cycle[0]]]
    axes.plot(*closed.T, color="black", linewidth=1.4, label=f"cycle: {len(separator.cycle):,}")
    across = np.stack([points[u[separator.crossing_edges]], points[v[separator.crossing_edges]]], axis=1)
    axes.add_collection(lines(across, colors="#cc2255", linewidths=1.4, label=f"edges across it: {len(across):,}"))
    axes.set(aspect="equal", adjustable="datalim", xlabel="x", ylabel="y")
    figure.suptitle(f"Cycle separator of {len(points):,} points")
    figure.legend(loc="outside lower center", ncols=4, markerscale=(40 / size) ** 0.5)
    with replacing(path) as file:
        figure.savefig(file, format="png", dpi=120)
