"""Adjacency matrices as text, with labels above the columns, before the rows, both or neither.

0, an empty cell, NA and infinity are no edge. A symmetric matrix is undirected.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpugraph._convert.matrices import from_entries, looks_like_matrix
from gpugraph._core.arrays import Array
from gpugraph._edges.chunk import Chunk
from gpugraph._edges.column_names import has_endpoint_names
from gpugraph._edges.labels import labels_from_text
from gpugraph._edges.options import ReadOptions
from gpugraph._edges.table import MISSING_MARKS
from gpugraph.errors import InputError, notify
from gpugraph.io.formats.whole_graph import open_graph
from gpugraph.io.reading import Metadata, Reading
from gpugraph.io.text.delimiter import find_delimiter
from gpugraph.io.text.layout import Layout, is_number, split_fields
from gpugraph.io.text.lines import Head, Line, LineError, content_lines
from gpugraph.io.text.number_style import choose_decimal

_GAPS = MISSING_MARKS | {"", "0", "0.0", "-"}
_SAMPLE_ROWS = 30


class _Shape(NamedTuple):
    delimiter: str | None
    names: list[str]  # above the columns
    has_row_names: bool
    lines: list[Line]  # the first rows
    rows: list[list[str]]


def _is_cell(text: str) -> bool:
    return text in _GAPS or is_number(text)


def _shape_of(head: Head, options: ReadOptions) -> _Shape:
    lines = content_lines(head)[:_SAMPLE_ROWS]
    delimiter = find_delimiter(lines, options)
    first, *later = [split_fields(line.text, delimiter) for line in lines] or [[""]]
    row_names = [row[0] for row in later]
    for names in (first[1:], first):  # with a cell in the corner or, as R writes it, without
        is_marked = not first[0] or not all(map(is_number, first)) or len(first) + 1 == max(map(len, later), default=0)
        if is_marked and later and len(set(row_names)) == len(later) and set(row_names) <= set(names):
            return _Shape(delimiter, names, True, lines[1:], later)
    has_row_names = not all(map(_is_cell, row_names))
    if options.header or (options.header is None and (not first[0] or not all(map(_is_cell, first[1:])))):
        has_corner = has_row_names and len(first) >= max(map(len, later))
        return _Shape(delimiter, first[has_corner:], has_row_names, lines[1:], later)
    return _Shape(delimiter, [], has_row_names, lines, [first, *later])


def is_matrix(head: Head, options: ReadOptions) -> bool:
    """If its rows have the labels of its columns, or it is square and symmetric."""
    shape = _shape_of(head, options)
    if has_endpoint_names(shape.names) and not shape.has_row_names:
        return False
    cells = [row[shape.has_row_names :] for row in shape.rows]
    size, height = len(shape.names or cells[0]), len(content_lines(head)) - bool(shape.names)
    if (height != size if head.complete else height > size) or not all(_is_cell(x) for row in cells for x in row[:100]):
        return False
    is_numbered = shape.names == list(map(str, range(size)))  # as is any small table from pandas
    if shape.has_row_names and {row[0] for row in shape.rows} <= set(shape.names) and not is_numbered:
        return size > 1
    corner = [(row + [""] * size)[: len(cells)] for row in cells]
    # Each spelling gets a number, which is all that symmetry needs.
    codes = {text: 0 if text in _GAPS else code for code, text in enumerate({x for row in corner for x in row}, 1)}
    if shape.names and is_numbered and shape.has_row_names and size > 3:
        return not any(codes[row[index]] for index, row in enumerate(corner))
    return len(cells) > 2 and looks_like_matrix(np.array([[codes[text] for text in row] for row in corner]))


def _read_entries(head: Head, shape: _Shape, size: int, reading: Reading) -> tuple[list[str], list[list[Array]]]:
    """The rows' names, and by block the rows, columns and values of the entries."""
    import pyarrow as pa

    from gpugraph.io.text.general_parser import parse_weights
    from gpugraph.io.text.tokens import read_lines

    layout, row_names = Layout(Metadata("matrix"), delimiter=shape.delimiter), list[str]()
    cells = [(line, x) for line, row in zip(shape.lines, shape.rows, strict=True) for x in row[shape.has_row_names :]]
    choose_decimal(head.name, layout, [cell for cell in cells if cell[1] not in _GAPS][:2000], reading.options)

    def convert(texts: list[str], lines: Array) -> list[Array]:
        rows, columns, values, first_row = [], [], [], len(row_names)
        for text, line in zip(texts, lines, strict=True):
            fields = split_fields(text, shape.delimiter) or [""]
            row = fields[shape.has_row_names :]
            is_short = len(row) < size and (not shape.delimiter or text.count(shape.delimiter) < size - 1)
            if len(row) > size or is_short or len(row_names) == size:
                raise LineError(line, f"expected a square matrix, with {size:,} rows of {size:,} values")
            filled = [index for index, cell in enumerate(row) if cell not in _GAPS]
            rows += [len(row_names)] * len(filled)
            columns += filled
            values += [row[index] for index in filled]
            row_names.append(fields[0])
        places = np.array([rows, columns], np.int64)
        return [*places, parse_weights(pa.array(values, pa.string()), lines[places[0] - first_row], layout)]

    skipped = shape.lines[0].number - 1
    blocks = list(read_lines(head, skipped, reading.block_bytes, convert))
    return row_names, blocks


def open_matrix(head: Head, reading: Reading) -> tuple[Metadata, Iterator[Chunk]]:
    options, shape = reading.options, _shape_of(head, reading.options)
    if options.chooses_columns or not shape.lines:
        raise InputError(f"{head.name} is read as a matrix, which needs rows, and has no columns to choose from")
    size = len(shape.names) or max(map(len, shape.rows)) - shape.has_row_names
    row_names, blocks = _read_entries(head, shape, size, reading)
    if len(row_names) < size:
        raise InputError(f"{head.name} has {len(row_names):,} rows of {size:,} values, but a matrix must be square")
    rows, columns, values = map(np.concatenate, zip(*blocks, strict=True))
    names = shape.names or (row_names if shape.has_row_names else [])
    if shape.has_row_names and row_names != names:
        if sorted(row_names) != sorted(names):
            odd = min(set(row_names) ^ set(names), default=row_names[0])
            raise InputError(f"{head.name}: the rows and the columns have different labels, such as {odd!r}")
        place = {name: index for index, name in enumerate(names)}
        rows = np.array([place[name] for name in row_names])[rows]
    labels = labels_from_text(names) if names else range(size)
    graph = from_entries(head.name, (rows, columns, values), labels, options.directed)
    if options.format is None:
        notify(
            f"{head.name}: read as an adjacency matrix, {'directed' if graph.directed else 'undirected'}, "
            "where 0 means no edge; `format='edgelist'` reads its rows as edges"
        )
    return open_graph("matrix", graph, reading, "labels" if names else "none")
