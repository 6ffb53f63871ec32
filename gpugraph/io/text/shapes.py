"""Refusing rows that are something other than edges: adjacency lists, tuples, or a square matrix."""

import re
from typing import TypeAlias

from gpugraph._edges.column_names import has_endpoint_names
from gpugraph.errors import notify
from gpugraph.io.text.layout import FLOAT, is_integer, is_number
from gpugraph.io.text.lines import Line, error_at

Rows: TypeAlias = list[list[str]]

NEIGHBOUR_AND_WEIGHT = re.compile(rf"[^,:]+[,:]{FLOAT}")
_SETTLE = "set `format='adjlist'` if each row is a vertex and its neighbours, or `format='edgelist'` if it is one edge"


def _check_tuples(name: str, lines: list[Line], rows: Rows) -> None:
    def is_cut_tuple(row: list[str]) -> bool:
        return any(row[0].startswith(left) and right not in row[0] for left, right in ("()", "[]"))

    if all(map(is_cut_tuple, rows)):
        cause = "the rows are tuples, whose brackets would become parts of the labels; remove the brackets"
        raise error_at(name, lines[0], cause)


def _check_weighted_neighbours(name: str, lines: list[Line]) -> None:
    rows = [line.text.split() for line in lines]
    pairs = [field for row in rows for field in row[1:]]
    if max(map(len, rows)) > 2 and all(map(NEIGHBOUR_AND_WEIGHT.fullmatch, pairs)):
        vertices = {row[0].rstrip(":") for row in rows}
        if all(map(is_integer, vertices)) or any(re.split("[,:]", pair)[0] in vertices for pair in pairs):
            raise error_at(name, lines[0], "this looks like an adjacency list with weights; set `format='adjlist'`")


def _check_ragged(name: str, lines: list[Line], rows: Rows) -> None:
    """Edges may have an optional last field, such as a time. Lists have all lengths, and hold only vertices."""
    widths = [len(row) for row in rows]
    firsts = {row[0].rstrip(":") for row in rows}
    if max(widths) > 2 and all(row[0].endswith(":") for row in rows):
        raise error_at(name, lines[0], f"this looks like an adjacency list; {_SETTLE}")
    if len(set(widths)) == 1 or len(firsts) < len(rows):
        return
    further = [field for row in rows for field in row[2:]]
    holds_vertices = len(further) > 1 and 5 * sum(field in firsts for field in further) >= 4 * len(further)
    if holds_vertices or (len(set(widths)) > 2 and all(map(is_integer, further))):
        odd = next(index for index, width in enumerate(widths) if width != widths[0])
        cause = f"the rows have from {min(widths)} to {max(widths)} fields, as adjacency lists or communities do"
        raise error_at(name, lines[odd], f"{cause}; {_SETTLE}")


def _check_square(name: str, lines: list[Line], rows: Rows, is_whole: bool, has_header: bool) -> None:
    """A symmetric matrix has been recognised before this."""
    width = len(rows[0])
    if width < 3 or not (len(rows) == width if is_whole else 3 < len(rows) <= width):
        return
    if any(len(row) != width or not all(map(is_number, row[:100])) for row in rows):
        return
    has_zero_diagonal = all(not row[index].strip("0.,") for index, row in enumerate(rows))
    advice = "`format='matrix'` reads it as an adjacency matrix"
    if has_zero_diagonal and width > 3:
        cause = f"the table is square, with zeros on its diagonal; {advice}, and `format='edgelist'` as edges"
        raise error_at(name, lines[0], cause)
    if (has_zero_diagonal or width > 3) and not has_header:
        notify(f"{name} is a square table, and its rows were read as edges; {advice}")


def check_rows_are_edges(name: str, lines: list[Line], rows: Rows, is_whole: bool, names: list[str]) -> None:
    """`is_whole` says that these are all the rows of the file."""
    if rows:
        _check_tuples(name, lines, rows)
    if rows and not has_endpoint_names(names):
        _check_square(name, lines, rows, is_whole, bool(names))
    if rows and not names:
        _check_weighted_neighbours(name, lines)
        _check_ragged(name, lines, rows)
        if is_whole and len(rows) in (2, 3) and len(rows[0]) > 3 and all(is_number(x) for row in rows for x in row):
            notify(f"{name} has only {len(rows)} rows, each read as an edge; if each column is one, transpose the file")
