"""Finding the title and the header above the rows of a table."""

from typing import NamedTuple, TypeAlias

from gpugraph._edges.column_names import has_endpoint_names, is_index_name
from gpugraph._edges.columns import holds_chosen_name
from gpugraph._edges.options import ReadOptions
from gpugraph.errors import notify
from gpugraph.io.text.layout import has_integer_ids, is_integer, is_number
from gpugraph.io.text.lines import MAX_TITLE_LINES, Line

Table: TypeAlias = list[list[str]]


class Header(NamedTuple):
    rows: int  # before the first edge, the title's included
    has_names: bool  # whether the last of them names the columns
    has_row_names: bool = False  # R gives the column of those no name


def _could_be_vertices(table: Table, index: int) -> bool:
    """Names such as "u v" or "node1 node2" can be vertices. They are, if they come again or stand among edges."""
    fields = table[index]
    later = [row for row in table[index + 1 :] if row != fields]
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
        later = (row for row in table[index + 1 :] if row != table[index])
        return not any(label in table[index][:2] for row in later for label in row[:2])

    title = 0
    while (
        title < min(MAX_TITLE_LINES, len(table) - 2) and len(table[title]) < len(table[-1]) and names_no_vertex(title)
    ):
        title += 1
    if any(map(has_integer_ids, table[:title])):
        title = 0
    first, second = [*table[title:], []][:2]
    is_all_words = len(first) == len(second) > 2 and not any(map(is_number, first))
    is_above_numbers = any(
        is_number(each) for row in table[title + 1 : title + 6] for each in row[2:]
    ) or has_integer_ids(second)
    has_names = is_all_words and is_above_numbers and names_no_vertex(title)
    return Header(title + has_names, has_names)


def _has_row_names(rows: list[Line], table: Table) -> bool:
    """As R's write.table has them: each row has one field more than the header, its number or a quoted name."""
    names, body = table[0], table[1:]
    if not body or len(names) < 2 or any(map(is_number, names)) or any(len(row) != len(names) + 1 for row in body):
        return False
    firsts = [row[0] for row in body]
    is_quoted = all(row.text.startswith('"') for row in rows[: len(table)]) and len(set(firsts)) == len(firsts)
    return is_quoted or (has_endpoint_names(names) and firsts == [str(number + 1) for number in range(len(body))])


def _is_numbered_header(name: str, line: Line, table: Table, is_csv: bool) -> bool:
    """pandas calls unnamed columns 0, 1, 2. Unless the row begins with the index's empty name, it may be an edge."""
    first, body = table[0], table[1:]
    numbers = first[is_index_name(first[0]) :]
    if len(numbers) < 2 or numbers != list(map(str, range(len(numbers)))):
        return False
    if is_index_name(first[0]):
        return True
    ends = {label for row in body for label in row[:2]}
    comes_again = not ends.isdisjoint(first[:2])
    columns = [[row[index] for row in body if row[index:] and row[index]] for index in range(len(first))]
    is_unlike_rows = any(column and not any(map(is_integer, column)) for column in columns)
    is_far_from_ids = len(first) > 2 and bool(body) and ends.isdisjoint(map(str, range(len(first) + 1)))
    place = f"{name}, line {line.number}: read {line.text!r}"
    if is_csv and (is_unlike_rows or is_far_from_ids):
        notify(f"{place} as the header that pandas writes; `header=False` reads it as an edge")
        return True
    is_doubtful = len(first) > 2 or not comes_again or first in body
    if body and (is_doubtful if is_csv else is_far_from_ids):
        notify(f"{place} as an edge; if it is the header that pandas writes, set `header=True`")
    return False


def _of_later_part(table: Table, first_names: list[str], options: ReadOptions) -> Header | None:
    """A row as wide as the first part's header is an edge, unless it names columns."""
    if table[0] == first_names:
        return Header(1, True)
    names_columns = has_endpoint_names(table[0]) or holds_chosen_name(table[0], options)
    is_shuffled = sorted(table[0]) == sorted(first_names)
    if is_shuffled or (names_columns and not any(map(is_number, table[0]))):
        return Header(1, True)
    is_words_above_ids = len(table) > 1 and has_integer_ids(table[1]) and not any(map(is_number, table[0]))
    return Header(0, False) if len(table[0]) == len(first_names) and not is_words_above_ids else None


def find_header(name: str, rows: list[Line], table: Table, delimiter: str | None, options: ReadOptions) -> Header:
    if options.header is False or not table:
        return Header(0, False)
    first_names = options.first_part.names if options.first_part else []
    if first_names and (header := _of_later_part(table, first_names, options)):
        return header
    if _has_row_names(rows, table):
        return Header(1, True, has_row_names=True)
    if options.header is None and delimiter and _is_numbered_header(name, rows[0], table, delimiter != "\t"):
        return Header(1, True)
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
