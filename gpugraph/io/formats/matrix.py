"""Matrices as text, with labels above the columns, before the rows, both or neither.

An adjacency matrix is square. A matrix of distances may also be a lower or an upper triangle, with or without its
diagonal; PHYLIP's, whose first line counts its rows; or SciPy's condensed vector, as one row or one column.
"""

import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gpugraph._convert.matrices import from_condensed, from_matrix, looks_like_matrix
from gpugraph._core.arrays import Array
from gpugraph._core.validation import first_true
from gpugraph._edges.labels import labels_from_text
from gpugraph._edges.options import ReadOptions
from gpugraph._edges.table import MISSING_MARKS, has_endpoint_names
from gpugraph._runtime.memory import fits_in_memory, format_size
from gpugraph.errors import InputError, MemoryLimitError
from gpugraph.graph import Graph
from gpugraph.io.reading import Opened, Reading, open_graph
from gpugraph.io.text.blocks import MAX_TITLE_LINES, Head, Line
from gpugraph.io.text.plan import Plan, is_number, split_fields
from gpugraph.io.text.sniff import Rows, find_delimiter, find_rows, name_of_delimiter, with_number_style

_GAPS = MISSING_MARKS | {"", "-"}
_ZEROS = frozenset(["0", "0.0"])  # most cells of an adjacency matrix, which need no parsing
_SAMPLE_ROWS = 30
_BYTES_PER_CELL = 24


class _Shape(NamedTuple):
    plan: Plan
    title: list[Line]
    names: list[str]  # above the columns
    has_row_names: bool
    stated_size: int | None  # PHYLIP's
    lines: list[Line]  # the first rows
    rows: Rows
    height: int  # of all the rows in the head

    @property
    def cells(self) -> Rows:
        return [row[1:] for row in self.rows] if self.has_row_names else self.rows


def _is_cell(text: str) -> bool:
    return text in _GAPS or is_number(text)


def _is_zero(text: str) -> bool:
    return is_number(text) and not text.partition("e")[0].strip("0.,")


def _value_of(cell: str) -> float:
    """Only good enough to tell whether two cells are equal."""
    try:
        return 0 if cell in _GAPS else float(cell.replace(",", "."))
    except ValueError:
        return hash(cell)


def _are_words(texts: list[str]) -> bool:
    """Most of them, so that one bad cell makes no labels."""
    return 2 * sum(not _is_cell(text) for text in texts[:100]) > len(texts[:100])


def _title_height(rows: Rows) -> int:
    """A title stands above the header, or is far narrower than the rows without being the tip of their triangle."""
    for index, (row, following) in enumerate(pairwise(rows[: MAX_TITLE_LINES + 2])):
        is_above_header = len(following) > 1 and _are_words(following[1:])
        is_narrow = len(row) < max(max(map(len, rows[index + 1 :])) - 1, 2)
        is_tip = len(following) == len(row) + 1 and not _is_cell(following[0]) and all(map(_is_cell, following[1:]))
        if _is_cell(row[0]) or not (is_above_header or (is_narrow and not is_tip)):
            return index
    return 0


def _as_in_r(name: str) -> str:
    """R changes the names of columns, but not those of rows."""
    return re.sub(r"^(?![^\W\d_]|\.\D)", "X", re.sub(r"[^\w.]", ".", name))


def _are_among(row_names: Iterable[str], names: list[str]) -> bool:
    known = set(names)
    return all(name in known or _as_in_r(name) in known for name in row_names)


def _phylip_fields(text: str) -> list[str]:
    """A name of ten characters runs into the first distance."""
    found = re.match(r"(.{9}\S)([0-9]\.[0-9]{2,})(\s|$)", text)
    is_run_on = found and not is_number(found[1].split()[-1] + found[2])
    return split_fields(f"{text[:10]} {text[10:]}" if is_run_on else text, None) or [""]


def _phylip_size(rows: Rows) -> int | None:
    if len(rows) < 2 or len(rows[0]) != 1 or not rows[0][0].isdecimal() or len(rows[0][0]) > 9:
        return None
    size, widths = int(rows[0][0]), [len(row) for row in rows[1:3]]
    return size if size > 1 and (not _is_cell(rows[1][0]) or widths in ([size + 1] * 2, [1, 2])) else None


def _find_names(rows: Rows, options: ReadOptions) -> tuple[list[str], bool]:
    """Those above the columns, and whether the rows begin with theirs."""
    first, *later = rows
    row_names, widest = [row[0] for row in later], max(map(len, later), default=0)
    is_marked = not first[0] or not all(map(_is_cell, first[:100])) or len(first) + 1 == widest or options.header
    if options.header is not False and is_marked and later and len(set(row_names)) == len(later):
        for names in (first[1:], first):  # with a corner or, as in R, without
            if _are_among(row_names, names):
                return names, True
    has_row_names = _are_words(row_names)
    has_empty_corner = not first[0] and all(row_names)
    above_cells = first[1:] if has_row_names else first
    if options.header or (options.header is None and (has_empty_corner or _are_words(above_cells))):
        has_corner = len(first) >= widest or not first[0]
        return above_cells if has_corner else first, has_row_names
    return [], has_row_names


def _shape_of(head: Head, options: ReadOptions) -> _Shape:
    all_lines, marks = find_rows(head, options)
    lines = all_lines[:_SAMPLE_ROWS]
    delimiter = find_delimiter(head, lines)
    rows = [split_fields(line.text, delimiter) or [""] for line in lines] or [[""]]
    if rows[0][:1] == [""] and len(rows[0]) == 2 and len(rows) > 1 and len(rows[1]) == 1:  # Mash indents its count
        rows[0] = rows[0][1:]
    title = _title_height(rows) if options.skip_lines is None else 0
    size = _phylip_size(rows[title:])
    rows = rows if size is None or delimiter else [_phylip_fields(line.text) for line in lines]
    names, has_row_names = _find_names(rows[title:], options) if size is None else ([], True)
    above = title + 1 if names or size is not None else title
    plan = Plan(lines[above - 1].number if above and lines else 0, delimiter, marks)
    return _Shape(plan, lines[:title], names, has_row_names, size, lines[above:], rows[above:], len(all_lines) - above)


def looks_like_adjacency_matrix(head: Head, options: ReadOptions) -> bool:
    """Its rows have the labels of its columns, or it is a square too regular for edges. One cell may be no number."""
    if not options.guesses_format:
        return False
    shape = _shape_of(head, options)
    if not (cells := shape.cells) or shape.stated_size or (has_endpoint_names(shape.names) and not shape.has_row_names):
        return False
    size = len(shape.names or cells[0])
    if shape.height != size if head.complete else shape.height > size:
        return False
    bad = {(index, place) for index, row in enumerate(cells) for place, x in enumerate(row[:100]) if not _is_cell(x)}
    tolerated = 1 if size > 2 else 0  # one mistyped cell should get the matrix's error, which names it
    if len(bad) > tolerated:
        return False
    is_numbered = shape.names == list(map(str, range(size)))  # as is any small table from pandas
    if shape.has_row_names and _are_among((row[0] for row in shape.rows), shape.names) and not is_numbered:
        return size > 1
    corner = [(row + [""] * size)[: len(cells)] for row in cells]
    for index, place in (each for each in bad if each[1] < len(corner)):
        corner[index][place] = corner[place][index] if index != place else ""
    codes = {text: _value_of(text) for text in {x for row in corner for x in row}}
    has_zero_diagonal = not any(codes[row[index]] for index, row in enumerate(corner))
    if is_numbered and shape.has_row_names and size > 3:
        return has_zero_diagonal
    if has_zero_diagonal and len(cells) > 4 and head.complete:
        return True
    return len(cells) > 2 and looks_like_matrix(np.array([[codes[text] for text in row] for row in corner]))


def looks_like_distances(head: Head, options: ReadOptions) -> bool:
    """PHYLIP's layout, or a triangle with labels or with zeros on its diagonal."""
    if not options.guesses_format:
        return False
    shape = _shape_of(head, options)
    cells, delimiter = shape.cells, shape.plan.delimiter
    if shape.stated_size and len(cells) > 1 and not _is_cell(shape.rows[0][0]):
        first = [each for each in cells[0] if _is_cell(each)]
        is_upper = [len(row) for row in cells[:2]] == [shape.stated_size - 1, shape.stated_size - 2]
        return _is_zero(first[0]) or is_upper if first else _is_cell(shape.rows[1][-1])
    steps = {len(second) - len(first) for first, second in pairwise(cells)}
    is_padded = delimiter is not None and len({line.text.count(delimiter) for line in shape.lines}) == 1
    if len(cells) < 3 or steps not in ({1}, {-1}) or (is_padded and len(shape.names) == len(cells)):
        return False
    has_tip = len(cells[0]) < 2 if steps == {1} else len(cells[0]) >= shape.height - 1
    if not has_tip or sum(not _is_cell(x) for row in cells for x in row[:100]) > 1:
        return False
    return shape.has_row_names or all(row and _is_zero(row[-1 if steps == {1} else 0]) for row in cells)


class _Cells(NamedTuple):
    """All the rows, one after another."""

    row_names: list[str]
    lengths: Array  # of each row, without empty cells at its end
    room: Array  # the cells that its delimiters make room for
    values: Array
    is_gap: Array


def _read_cells(head: Head, shape: _Shape, plan: Plan, block_bytes: int) -> _Cells:
    import pyarrow as pa

    from gpugraph.io.text.fields import read_lines
    from gpugraph.io.text.general import parse_weights

    names, lengths, room = list[str](), list[int](), list[int]()

    def cells_of(text: str) -> list[str]:
        is_phylip = shape.stated_size and not plan.delimiter
        fields = _phylip_fields(text) if is_phylip else split_fields(text, plan.delimiter) or [""]
        if shape.stated_size and names and text[0] in " \t" and _is_cell(fields[0]):  # PHYLIP wraps long rows
            lengths[-1] += len(fields)
            return fields
        words = int(shape.has_row_names)
        while shape.stated_size and len(text) > 10 and words < len(fields) and _is_in_name(fields[: words + 1]):
            words += 1
        names.append(" ".join(fields[:words]))
        lengths.append(len(fields) - words)
        room.append(text.count(plan.delimiter) + 1 - words if plan.delimiter else 0)
        return fields[words:]

    def convert(texts: list[str], lines: Array) -> tuple[Array, Array]:
        rows = list(map(cells_of, texts))
        cells = [cell for row in rows for cell in row]
        is_gap = np.fromiter(map(_GAPS.__contains__, cells), np.bool_, len(cells))
        filled = np.flatnonzero(~is_gap & ~np.fromiter(map(_ZEROS.__contains__, cells), np.bool_, len(cells)))
        at = np.repeat(lines, list(map(len, rows)))[filled]
        numbers = parse_weights(pa.array([cells[index] for index in filled.tolist()], pa.string()), at, plan)
        values = np.zeros(len(cells), numbers.dtype)
        values[filled] = numbers
        return values, is_gap

    blocks = list(read_lines(head, plan, block_bytes, convert))
    values, is_gap = map(np.concatenate, zip(*blocks, strict=True))
    return _Cells(names, np.array(lengths), np.maximum(room, lengths), values, is_gap)


def _is_in_name(words: list[str]) -> bool:
    """PHYLIP's names take up to ten characters, blanks included."""
    return not _is_cell(words[-1]) and len(" ".join(words)) <= 10


def _misfit(head: Head, cells: _Cells, row: int, expected: str) -> InputError:
    named = f" ({cells.row_names[row]!r})" if cells.row_names[row] else ""
    return InputError(f"{head.name}: row {row + 1}{named} has {cells.lengths[row]:,} values, but {expected}")


def _triangle_step(cells: _Cells) -> int:
    """1 if the first rows grow, -1 if they shrink, and otherwise 0."""
    steps = set(np.diff(cells.lengths[:3]).tolist())
    if steps == {1} and cells.lengths[0] < 2:
        return 1
    return -1 if steps == {-1} and cells.room[0] > cells.room[1] else 0


def _check_lengths(head: Head, cells: _Cells, step: int, width: int) -> None:
    expected = cells.lengths[0] + step * np.arange(len(cells.lengths)) if step else np.full(len(cells.lengths), width)
    if (row := first_true((cells.lengths > np.minimum(expected, width)) | (cells.room < expected))) is not None:
        shape = "a triangle" if step else "a square matrix"
        raise _misfit(head, cells, row, f"in {shape} it would have {min(expected[row], width):,}")


def _omits_diagonal(cells: _Cells, step: int) -> bool:
    """For a triangle without labels, which then has a row fewer than there are vertices."""
    ends = np.cumsum(cells.lengths)
    return bool(step) and bool(cells.values[ends - 1 if step == 1 else ends - cells.lengths].any())


def _places(head: Head, shape: _Shape, cells: _Cells, step: int) -> tuple[list[str], Array, Array]:
    """The labels if there are any, and the vertex that each row and each column stands for."""
    height = len(cells.lengths)
    if not shape.has_row_names:
        size = len(shape.names) or (height + _omits_diagonal(cells, step) if step else int(cells.lengths.max()))
        first_row = int(step == 1 and height == size - 1)
        if height != size and not (step and height == size - 1):
            raise InputError(f"{head.name} has {height:,} rows of {size:,} values, but a matrix must be square")
        return shape.names, first_row + np.arange(height), np.arange(size)
    row_names, names = cells.row_names, shape.names or cells.row_names
    if set(names) != set(row_names) and set(names) == set(in_r := {_as_in_r(name): name for name in row_names}):
        names = [in_r[name] for name in names]
    if shape.stated_size not in (None, height):
        raise InputError(f"{head.name} declares {shape.stated_size:,} rows, but has {height:,}")
    # A triangle without its diagonal may leave one vertex out of its rows, and another out of its columns.
    labels = names + sorted(set(row_names) - set(names)) if step else names
    place = {name: index for index, name in enumerate(labels)}
    may_be_alone = {1: {names[0], row_names[-1]}, -1: {row_names[0], names[-1]}}.get(step, set())
    odd = (set(row_names) ^ set(names)) - may_be_alone
    if odd or (len(set(row_names)) < height and len(set(names)) == len(names)):
        example = min(odd, default=max(row_names, key=row_names.count))
        raise InputError(f"{head.name}: the rows and the columns have different labels, such as {example!r}")
    return labels, np.array([place[name] for name in row_names]), np.arange(len(names))


def _as_graph(head: Head, shape: _Shape, cells: _Cells, options: ReadOptions) -> Graph:
    is_distances = options.format == "distances"
    is_vector = len(cells.lengths) == 1 or cells.lengths.max() == 1
    if is_distances and is_vector and not shape.has_row_names and len(shape.names) < 2:
        return from_condensed(head.name, cells.values, options, cells.is_gap)
    step = _triangle_step(cells) if is_distances else 0
    if not step:  # a row that is cut short says more than a count of the rows would
        _check_lengths(head, cells, step, len(shape.names) or shape.stated_size or int(np.median(cells.room)))
    names, rows, columns = _places(head, shape, cells, step)
    _check_lengths(head, cells, step, len(columns))
    size = len(names) or len(columns)
    if not fits_in_memory(needed := _BYTES_PER_CELL * size**2):
        raise MemoryLimitError(f"{head.name}: a matrix of {size:,} rows needs {format_size(needed)}, more than is free")
    values, is_gap = np.zeros((size, size), cells.values.dtype), np.ones((size, size), np.bool_)
    for row, length, end in zip(rows, cells.lengths, np.cumsum(cells.lengths), strict=True):
        places = columns[len(columns) - length :] if step == -1 else columns[:length]
        values[row, places], is_gap[row, places] = cells.values[end - length : end], cells.is_gap[end - length : end]
    if step and np.diagonal(values).any():
        raise InputError(f"{head.name}: its labels put distances other than 0 on the diagonal of the triangle")
    return from_matrix(head.name, values, labels_from_text(names) if names else None, options, is_gap)


def _open(head: Head, reading: Reading, format: str, title: str) -> Opened:
    options, shape = reading.options, _shape_of(head, reading.options)
    if options.chooses_columns or not shape.lines:
        raise InputError(f"{head.name} is read as {title}, which needs rows, and has no columns to choose from")
    numbers = [(line, x) for line, row in zip(shape.lines, shape.cells, strict=True) for x in row[:100] if is_number(x)]
    plan = with_number_style(head, shape.plan, numbers, options)
    cells = _read_cells(head, shape, plan, reading.block_bytes)
    as_stated = replace(options, format=format) if format == "distances" else options
    graph = _as_graph(head, shape, cells, as_stated)
    metadata, chunks = open_graph(format, graph, reading, "labels" if shape.names or shape.has_row_names else "none")
    metadata.options["delimiter"] = name_of_delimiter(plan.delimiter)
    metadata.options |= {"skip_lines": shape.title[-1].number} if shape.title else {}
    if graph.weight_kind == "length":  # its zeros may have shown that
        metadata.format = metadata.options["format"] = "distances"
    return metadata, chunks


def open_matrix(head: Head, reading: Reading) -> Opened:
    return _open(head, reading, "matrix", "an adjacency matrix")


def open_distances(head: Head, reading: Reading) -> Opened:
    return _open(head, reading, "distances", "a matrix of distances")
