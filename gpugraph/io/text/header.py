"""Finding the title and the header above the rows of a table."""

from typing import NamedTuple, TypeAlias

from gpugraph._edges.columns import has_endpoint_names, holds_chosen_name
from gpugraph._edges.options import ReadOptions
from gpugraph.errors import notify
from gpugraph.io.text.layout import has_integer_ids, is_integer, is_number
from gpugraph.io.text.lines import MAX_TITLE_LINES, Line

Table: TypeAlias = list[list[str]]


class Header(NamedTuple):
    rows: int  # before the first edge, the title's included
    has_names: bool  # whether the last of them names the columns


def _could_be_vertices(table: Table, index: int) -> bool:
    """Names such as "u v" or "node1 node2" can be vertices. They are, if they come again or stand among edges."""
    fields, later = table[index], table[index + 1 :]
    if [each.lower() for each in fields[:2]] == ["source", "target"]:
        return False
    among_edges = any(len(row) == len(fields) for row in table[:index]) and not any(map(has_integer_ids, later))
    return among_edges or any(label in fields for row in later for label in row)


def _by_column_names(table: Table, options: ReadOptions) -> Header | None:
    """A row near the top that holds usual names of columns, or one that the user has asked for."""
    for index, fields in enumerate(table[: MAX_TITLE_LINES + 1]):
        if has_integer_ids(fields):
            break
        lacks_one_end = sorted(map(str.lower, fields)) in (["source", "weight"], ["target", "weight"])
        names_both_ends = has_endpoint_names(fields) and not any(map(is_number, fields))
        if holds_chosen_name(fields, options) or lacks_one_end:
            return Header(index + 1, True)
        if names_both_ends and not _could_be_vertices(table, index):
            return Header(index + 1, True)
    return None


def _above_integer_ids(table: Table) -> Header | None:
    """Text above rows of integer ids is a title or a header, unless it has the shape of an edge."""
    width = len(table[-1])
    lead = next((index for index, fields in enumerate(table) if has_integer_ids(fields)), 0)
    body = table[lead:]
    if not 0 < lead <= MAX_TITLE_LINES or 10 * sum(map(has_integer_ids, body)) < 9 * len(body):
        return None

    def looks_like_edge(row: list[str]) -> bool:
        return any(map(is_number, row)) if len(row) == width else is_integer(row[0]) and len(row) > 1

    return None if any(map(looks_like_edge, table[:lead])) else Header(lead, len(table[lead - 1]) == width)


def _above_text_labels(table: Table) -> Header:
    """A title is narrower than the rows, and a header has words where they have numbers. Neither names a vertex."""

    def names_no_vertex(index: int) -> bool:
        return not any(label in table[index][:2] for row in table[index + 1 :] for label in row[:2])

    title = 0
    while (
        title < min(MAX_TITLE_LINES, len(table) - 2) and len(table[title]) < len(table[-1]) and names_no_vertex(title)
    ):
        title += 1
    if any(map(has_integer_ids, table[:title])):
        title = 0
    first, second = [*table[title:], []][:2]
    is_all_words = len(first) == len(second) > 2 and not any(map(is_number, first))
    is_above_numbers = any(map(is_number, second[2:])) or has_integer_ids(second)
    has_names = is_all_words and is_above_numbers and names_no_vertex(title)
    return Header(title + has_names, has_names)


def find_header(name: str, rows: list[Line], table: Table, options: ReadOptions) -> Header:
    if options.header is False or not table:
        return Header(0, False)
    if header := _by_column_names(table, options):
        return header
    if options.header:
        return Header(1, True)
    if not (header := _above_integer_ids(table)):
        return _above_text_labels(table)
    if header.has_names and len(table[-1]) == 2:
        line = rows[header.rows - 1]
        notify(f"{name}, line {line.number}: read {line.text!r} as a header; `header=False` reads it as an edge")
    return header
