"""Edge lists and tables, which declare no format: SNAP's files, CSV and TSV."""

import re
from collections.abc import Iterator

from gpugraph._edges.chunk import Chunk
from gpugraph._edges.columns import has_endpoint_names, holds_chosen_name
from gpugraph._edges.options import ReadOptions
from gpugraph.errors import notify
from gpugraph.io.formats.counts import detect_counts, read_counted_rows
from gpugraph.io.metadata import Metadata
from gpugraph.io.reading import Reading
from gpugraph.io.text.columns import choose_columns
from gpugraph.io.text.delimiter import find_delimiter
from gpugraph.io.text.header import find_header
from gpugraph.io.text.layout import Counts, Layout, has_integer_ids, split_fields
from gpugraph.io.text.lines import SAMPLE_ROWS, Head, Line, comments_before, content_lines
from gpugraph.io.text.rows import open_rows, read_rows


def _table_layout(head: Head, layout: Layout, rows: list[Line], options: ReadOptions) -> None:
    """Complete the layout of a file that declares no format."""
    table = [split_fields(row.text, layout.delimiter) for row in rows[:SAMPLE_ROWS]]
    lead, has_header = find_header(head.name, rows, table, options)
    names = table[lead - 1] if has_header else []
    if lead > has_header:
        notify(f"{head.name}, line {rows[0].number}: skipped {rows[0].text[:60]!r} as a title")
    if lead:
        layout.skipped_lines = rows[lead - 1].number
    if has_header:
        layout.metadata.header = "column names: " + ", ".join(names)
        layout.escaped_labels = names[:2] == ["source", "target"] and layout.delimiter is not None
    elif comments := comments_before(head, rows):
        layout.metadata.header = "comments"
        layout.skipped_lines = max(layout.skipped_lines, comments[-1].number)
        commented = split_fields(comments[-1].text.lstrip("#% \t"), layout.delimiter)
        if (
            table
            and len(commented) == len(table[lead])
            and (has_endpoint_names(commented) or holds_chosen_name(commented, options))
        ):
            names = commented
    body = rows[lead:]
    if has_header and layout.delimiter:  # under a header, "#python,#java" is a row; "#1,2" is one commented out
        tag = f"[#%][^\\s\\d#%].*{re.escape(layout.delimiter)}"
        tagged = [line for line in head.lines[layout.skipped_lines :] if re.match(tag, line.text)]
        body = sorted(body + tagged) if not any(map(has_integer_ids, table[lead:])) else body
    choose_columns(head, layout, body, names, options)

    if not table or not all(map(has_integer_ids, table[lead:])):
        _notify_of_doubts(head, layout, rows[lead:], table[lead:], has_header or options.header is not None)


def _notify_of_doubts(
    head: Head, layout: Layout, rows: list[Line], table: list[list[str]], header_is_known: bool
) -> None:
    """Among text labels, a header looks like an edge and a hashtag like a comment."""
    is_doubtful = layout.delimiter and not header_is_known and len(table) > 2 and len(table[0]) == 2
    if is_doubtful and not any(label in table[0] for row in table[1:] for label in row):
        line = rows[0]
        notify(
            f"{head.name}, line {line.number}: read {line.text[:60]!r} as an edge; if it is a header, set `header=True`"
        )
    for line in head.lines[: layout.skipped_lines if layout.marks_may_be_labels else None]:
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
    layout = Layout(Metadata(name), delimiter=find_delimiter(rows, options))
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
    )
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
