"""Edge lists and tables, which declare no format: SNAP's files, CSV and TSV."""

import re
from collections.abc import Iterator

from gpugraph._edges.chunk import Chunk
from gpugraph._edges.column_names import has_endpoint_names
from gpugraph._edges.columns import holds_chosen_name
from gpugraph._edges.options import ReadOptions
from gpugraph.errors import notify
from gpugraph.io.formats.counts import detect_counts, read_counted_rows
from gpugraph.io.reading import Metadata, Reading
from gpugraph.io.text.columns import choose_columns
from gpugraph.io.text.delimiter import find_delimiter
from gpugraph.io.text.header import find_header
from gpugraph.io.text.layout import Counts, Layout, has_integer_ids, is_number, split_fields
from gpugraph.io.text.lines import SAMPLE_ROWS, SPREADSHEET_ERROR, Head, Line, comments_before, content_lines
from gpugraph.io.text.rows import open_rows, read_rows
from gpugraph.io.text.shapes import check_rows_are_edges


def _names_in_comment(comment: Line, layout: Layout, row: list[str], options: ReadOptions) -> list[str]:
    names = split_fields(comment.text.lstrip("#% \t"), layout.delimiter)
    return names if len(names) == len(row) and (has_endpoint_names(names) or holds_chosen_name(names, options)) else []


def _names_of_first_part(head: Head, row: list[str], options: ReadOptions) -> list[str]:
    """For a later part that has no header."""
    if not (options.first_part and len(options.first_part.names) >= len(row) > 1):
        return []
    notify(f"{head.name} has no header, so its columns were taken to be the first part's")
    return options.first_part.names


def _take_header(head: Head, layout: Layout, rows: list[Line], options: ReadOptions) -> tuple[list[str], list[Line]]:
    """The names of the columns, if there are any, and the rows below them."""
    table = [split_fields(row.text, layout.delimiter) for row in rows[:SAMPLE_ROWS]]
    header = find_header(head.name, rows, table, layout.delimiter, options)
    body, first_row = rows[header.rows :], [*table[header.rows :], []][0]
    if header.rows > header.has_names:
        notify(f"{head.name}, line {rows[0].number}: skipped {rows[0].text[:60]!r} as a title")
    if header.rows:
        layout.skipped_lines = rows[header.rows - 1].number
    if not header.has_names:
        names = []
        if comments := comments_before(head, rows):
            layout.metadata.header = "comments"
            layout.skipped_lines = max(layout.skipped_lines, comments[-1].number)
            names = _names_in_comment(comments[-1], layout, first_row, options)
        return names or _names_of_first_part(head, first_row, options), body

    names, text = table[header.rows - 1], rows[header.rows - 1].text
    layout.metadata.header = "column names: " + ", ".join(names)
    layout.escaped_labels = names[:2] == ["source", "target"] and layout.delimiter is not None
    others = {label for row in table[header.rows :] if row != names for label in row[:2]}
    if not all(map(is_number, names)) and (len(names) > 2 or others.isdisjoint(names)):  # else it could be an edge
        layout.repeated_header, body = text.encode(), [row for row in body if row.text != text]
    return [""] * header.has_row_names + names, body


def _table_layout(head: Head, layout: Layout, rows: list[Line], options: ReadOptions) -> None:
    """Complete the layout of a file that declares no format."""
    names, body = _take_header(head, layout, rows, options)
    table = [split_fields(row.text, layout.delimiter) for row in body[:SAMPLE_ROWS]]
    if options.guesses_format and not layout.escaped_labels:  # our own files may hold any labels
        check_rows_are_edges(head.name, body[:SAMPLE_ROWS], table, head.complete and len(body) == len(table), names)
    if names and layout.delimiter and not any(map(has_integer_ids, table)):
        # Under a header, "#python,#java" is a row; "#1,2" is one commented out.
        body = sorted(
            {*body, *(line for line in head.lines[layout.skipped_lines :] if _is_tagged(line, layout.delimiter))}
        )
    choose_columns(head, layout, body, names, options, is_declared=layout.metadata.format == "graphalytics")
    if not table or not all(map(has_integer_ids, table)):
        _notify_of_doubts(head, layout, body, table, bool(names) or options.header is not None)


def _is_tagged(line: Line, delimiter: str | None) -> bool:
    """Whether it could be a row whose first label begins with a comment's mark."""
    gap = re.escape(delimiter) if delimiter else r"\s"
    return re.match(rf"[#%][^\s\d#%].*{gap}", line.text) is not None and not re.match(SPREADSHEET_ERROR, line.text)


def _rows_with_tags(head: Head, rows: list[Line], options: ReadOptions) -> list[Line] | None:
    """All the rows, if those that begin with # or % are edges: the same kind of label must stand at other ends too."""
    tagged = [line for line in head.lines[:SAMPLE_ROWS] if re.match(r"[#%][^\s\d#%]", line.text)]
    if not tagged:
        return None
    together = sorted(rows[:SAMPLE_ROWS] + tagged)
    delimiter = find_delimiter(together, options)
    tagged = [line for line in tagged if _is_tagged(line, delimiter)]
    tags, others = ([split_fields(line.text, delimiter) for line in lines[:SAMPLE_ROWS]] for lines in (tagged, rows))
    if not tags or min(map(len, tags)) < 2 or any(map(has_integer_ids, others)):
        return None
    is_uniform = len({len(row) for row in tags + others[1:]}) == 1
    is_a_target = any(re.match(r"[#%]\w", row[1]) for row in tags + others if len(row) > 1)
    has_weights = all(len(row) > 2 and is_number(row[2]) for row in tags)
    is_all = not others and len(tags) > 1 and len(tags[0]) <= 3
    return sorted(rows + tagged) if is_uniform and (is_a_target or has_weights or is_all) else None


def _notify_of_doubts(
    head: Head, layout: Layout, rows: list[Line], table: list[list[str]], header_is_known: bool
) -> None:
    """Among text labels, a header looks like an edge and a hashtag like a comment."""
    is_doubtful = layout.delimiter and not header_is_known and len(table) > 2 and len(table[0]) == 2
    if is_doubtful and not any(label in table[0] for row in table[1:] if row != table[0] for label in row):
        line = rows[0]
        notify(
            f"{head.name}, line {line.number}: read {line.text[:60]!r} as an edge; if it is a header, set `header=True`"
        )
    for line in head.lines[: layout.skipped_lines]:
        if re.match(r"[#%]\w", line.text) and (
            not table or len(split_fields(line.text, layout.delimiter)) == len(table[-1])
        ):
            notify(
                f"{head.name}, line {line.number}: skipped {line.text[:60]!r} as a comment; "
                "quote a label that starts so"
            )
            break


def _layout(head: Head, options: ReadOptions, name: str) -> Layout:
    rows = content_lines(head)
    with_tags = _rows_with_tags(head, rows, options)
    rows = with_tags or rows
    layout = Layout(Metadata(name), delimiter=find_delimiter(rows, options), marks_may_be_labels=bool(with_tags))
    if name == "edgelist" and layout.delimiter in (",", ";", "|"):
        layout.metadata.format = "csv"
    comments = comments_before(head, rows)
    for line in comments:
        if re.match(r"#\s*directed\b", line.text.strip(), re.I):
            layout.metadata.directed = True
        if sizes := re.search(r"Nodes:\s*(\d{1,18})\s+Edges:\s*(\d{1,18})", line.text):
            layout.metadata.format, layout.metadata.expected_vertices = "snap", int(sizes[1])
            layout.counts = Counts(line, int(sizes[2]), firm=False)
    may_have_counts = (
        options.format is None and name == "edgelist" and not layout.counts and options.header is not False
    ) and not (options.first_part and options.first_part.names)
    if comments and has_endpoint_names(split_fields(comments[-1].text.lstrip("#% \t"), layout.delimiter)):
        may_have_counts = False
    if not ((may_have_counts or options.format == "counts") and detect_counts(head, layout, rows, options)):
        _table_layout(head, layout, rows, options)
    if (
        layout.metadata.format == "edgelist"
        and layout.delimiter == "\t"
        and layout.metadata.header.startswith("column")
    ):
        layout.metadata.format = "tsv"
    return layout


def open_edge_list(head: Head, reading: Reading, name: str | None = None) -> tuple[Metadata, Iterator[Chunk]]:
    layout = _layout(head, reading.options, name or reading.options.format or "edgelist")
    if layout.counts and layout.counts.is_bare:
        return open_rows(head, layout, read_counted_rows(head, layout, layout.counts, reading))
    return open_rows(head, layout, read_rows(head, layout, reading))
