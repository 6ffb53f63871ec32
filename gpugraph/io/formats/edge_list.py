"""Edge lists and tables, which declare no format: SNAP's files, CSV and TSV. Also such a list transposed.

Rows that could as well be something else are refused, with the option for each format.
"""

import re
from dataclasses import replace
from itertools import pairwise

from gpugraph._edges.columns import holds_chosen_name
from gpugraph._edges.doubts import ambiguity, option_that
from gpugraph._edges.options import ReadOptions
from gpugraph._edges.table import MAX_COLUMNS, has_endpoint_names, twins
from gpugraph.errors import InputError, advise
from gpugraph.graph import Graph
from gpugraph.io.formats.adjacency_list import looks_like_lists
from gpugraph.io.formats.counts import find_counts, open_counted
from gpugraph.io.reading import Metadata, Opened, Reading, open_graph
from gpugraph.io.text.blocks import SAMPLE_ROWS, Head, Line, comments_before, content_lines, error_at
from gpugraph.io.text.edge_rows import MARKED_ROW, for_marked_label, for_marked_row, marked_row_pattern, plan_edges
from gpugraph.io.text.plan import Plan, has_integer_ids, is_number, split_fields, vouching_header, whole_number
from gpugraph.io.text.rows import StatedEdges, open_rows
from gpugraph.io.text.sniff import Layout, could_be_a_row, find_delimiter, find_rows, sniff_layout

_MIN_TRANSPOSED_EDGES = 5  # two shorter rows are as likely to be two edges with a weight and a time


def _is_triangle(rows: list[list[str]]) -> bool:
    steps = {len(second) - len(first) for first, second in pairwise(rows)}
    return len(rows) > 2 and steps in ({1}, {-1}) and all(is_number(each) for row in rows for each in row[:100])


def _is_square(layout: Layout) -> bool:
    """A symmetric matrix has been recognised before this. Four rows of four fields may well be edges."""
    rows, width = layout.rows, len(layout.rows[0])
    if width < 4 or not (len(rows) == width if layout.is_whole else 3 < len(rows) <= width):
        return False
    if any(len(row) != width or not all(map(is_number, row[:100])) for row in rows):
        return False
    has_zero_diagonal = all(not row[index].strip("0.,") for index, row in enumerate(rows))
    return has_zero_diagonal or (width > 4 and not layout.names)


def _is_lgl(head: Head) -> bool:
    """A line `# vertex`, then one for each neighbour. As an edge list, it loses every source to a comment."""
    rows = [line.text.split() for line in head.lines[:200] if line.text.strip()]
    vertices = [row for row in rows if row[0] == "#"]
    if not rows or rows[0][0] != "#" or any(len(row) != 2 for row in vertices) or max(map(len, rows)) > 2:
        return False
    is_interleaved = any(first[0] != "#" == second[0] for first, second in pairwise(rows))
    return is_interleaved and not {row[0] for row in rows}.isdisjoint(row[1] for row in vertices)


def _other_format(head: Head, layout: Layout) -> tuple[str, str] | None:
    """Say why the rows may be no edges, and how else they can be read."""
    rows = layout.rows
    if not rows or has_endpoint_names(layout.names):
        return None
    if _is_square(layout):
        return "the table is square", option_that("reads an adjacency matrix", format="matrix")
    if layout.names:
        return None
    if looks_like_lists([line.text for line in layout.lines], rows):
        return "the rows look like adjacency lists", option_that("reads them so", format="adjlist")
    if _is_triangle(rows):
        return "the rows form a triangle", option_that("reads a matrix of distances", format="distances")
    if _is_lgl(head):
        return "it looks like LGL, whose sources would be skipped as comments", "export an edge list instead"
    if len(rows[0]) >= _MIN_TRANSPOSED_EDGES and _could_be_transposed(_transposed_rows(head)):
        return "it has few rows, and they are long", option_that("reads each column as an edge", format="edge-index")
    return None


def _names_in_comment(layout: Layout, options: ReadOptions) -> list[str]:
    """As in SNAP's files, where blanks may stand between some of the names and tabs between others."""
    if not layout.comments or not layout.rows:
        return []
    for delimiter in (layout.plan.delimiter, None):
        names = split_fields(layout.comments[-1].text.lstrip("#% \t"), delimiter)
        is_header = has_endpoint_names(names) or holds_chosen_name(names, options) or twins(names)
        if len(names) == len(layout.rows[0]) and is_header:
            return names
    return []


def _names_of_first_part(layout: Layout, options: ReadOptions) -> list[str]:
    """For a later part that has no header."""
    names = options.first_part.names if options.first_part else []
    return names if layout.rows and len(names) >= len(layout.rows[0]) > 1 else []


def _refuse_skipped_row(head: Head, layout: Layout) -> None:
    """Above text labels, a row that begins with a hashtag looks like a comment. It is none if it names a vertex."""
    delimiter, rows = layout.plan.delimiter, layout.rows
    if rows and all(map(has_integer_ids, rows)):
        return
    labels = {label for row in rows for label in row[:2]}
    for line in layout.comments:
        fields = split_fields(line.text, delimiter)
        if could_be_a_row(line, delimiter) and (not rows or (len(fields) == len(rows[-1]) and fields[1] in labels)):
            raise error_at(head.name, line, MARKED_ROW, for_marked_row(line.text[0], layout.plan.comment_marks))
        has_weight = delimiter and rows and is_number(line.text.rpartition(delimiter)[2])  # so it names no columns
        if has_weight and re.match(marked_row_pattern(str(delimiter), len(rows[0])), line.text):
            raise error_at(head.name, line, MARKED_ROW, for_marked_label())


def _refuse_endless_header(head: Head, lines: list[Line], delimiter: str | None, options: ReadOptions) -> None:
    if lines and len(lines[0].text) > MAX_COLUMNS and None in (options.source_column, options.target_column):
        fields = split_fields(lines[0].text, delimiter)
        if len(fields) > MAX_COLUMNS and not any(map(is_number, fields[:100])) and not has_endpoint_names(fields):
            cause = f"the header has {len(fields):,} columns, and the ends are looked for among at most {MAX_COLUMNS:,}"
            raise error_at(head.name, lines[0], cause, advise("source_column", "target_column") + " name them")


def _refuse_rare_delimiter(head: Head, lines: list[Line], delimiter: str | None) -> None:
    texts = [line.text for line in lines[:SAMPLE_ROWS]]
    if not texts or head.delimiter or any(len(split_fields(text, delimiter)) > 1 for text in texts):
        return
    if mark := next((mark for mark in "%:~^#$&*!@=>/_\x01" if all(mark in text[1:] for text in texts)), None):
        raise error_at(head.name, lines[0], "expected 2 fields", advise(delimiter=mark) + " parts them at that mark")


def _plan_table(head: Head, plan: Plan, lines: list[Line], metadata: Metadata, options: ReadOptions) -> Plan:
    _refuse_endless_header(head, lines, plan.delimiter, options)
    _refuse_rare_delimiter(head, lines, plan.delimiter)
    layout = sniff_layout(head, lines, plan, options)
    plan, names = layout.plan, layout.names or _names_in_comment(layout, options)
    metadata.options |= layout.options
    if layout.header:
        metadata.header = "column names: " + ", ".join(split_fields(layout.header.text, plan.delimiter))
        metadata.format = "tsv" if (metadata.format, plan.delimiter) == ("edgelist", "\t") else metadata.format
    elif layout.comments:
        metadata.header = "comments"
    if plan.delimiter and layout.names[:2] == ["source", "target"]:
        is_vouched_for = layout.header is not None and layout.header.text.startswith(vouching_header(plan.delimiter))
        plan = replace(plan, escaped_labels=True, trusts_labels=is_vouched_for)

    if options.guesses_format and (other := _other_format(head, layout)):
        raise ambiguity(head.name, *other, option_that("reads each row as an edge", format="edgelist"))
    if not names and options.comment is None:
        _refuse_skipped_row(head, layout)
    names = names or _names_of_first_part(layout, options)
    return plan_edges(head, plan, layout.lines, metadata, options, names, metadata.format == "graphalytics")


def _read_snap_comments(comments: list[Line], metadata: Metadata) -> StatedEdges | None:
    stated = None
    for line in comments:
        if said := re.match(r"#\s*(un)?directed\b", line.text.strip(), re.I):
            metadata.directed = not said[1]
            metadata.options |= {"directed": True} if metadata.directed else {}
        if sizes := re.search(r"Nodes:\s*(\d{1,18})\s+Edges:\s*(\d{1,18})", line.text):
            metadata.format = "snap"
            stated = StatedEdges(line, int(sizes[2]), firm=False)
    return stated


def _may_have_counts(comments: list[Line], delimiter: str | None, options: ReadOptions) -> bool:
    """Not where anything else is said to stand at the top."""
    names = split_fields(comments[-1].text.lstrip("#% \t"), delimiter) if comments else []
    is_later_part = options.first_part and options.first_part.names
    return options.format is None and options.header is not False and not (is_later_part or has_endpoint_names(names))


def open_edge_list(head: Head, reading: Reading, format: str | None = None) -> Opened:
    options = reading.options
    lines, marks = find_rows(head, options)
    plan, comments = Plan(delimiter=find_delimiter(head, lines), comment_marks=marks), comments_before(head, lines)
    metadata = Metadata(format or options.format or "edgelist", options={"format": format or "edgelist"})
    if metadata.format == "edgelist" and plan.delimiter in (",", ";", "|"):
        metadata.format = "csv"
    if marks != "#%":
        metadata.options["comment"] = marks or "none"
    stated = _read_snap_comments(comments, metadata)
    check_count = stated.check if stated else None

    if options.format == "counts" or (
        not stated and not format and _may_have_counts(comments, plan.delimiter, options)
    ):
        counts = find_counts(head, lines, plan.delimiter, options)
        if counts and counts.may_be_header:
            return open_counted(head, plan, counts, metadata, reading)
        check_count = counts._replace(body=[]).check_edge_count if counts else None
    plan = _plan_table(head, plan, lines, metadata, options)
    return open_rows(head, plan, metadata, reading, check_count)


def _transposed_rows(head: Head) -> list[list[str]]:
    lines = content_lines(head) if head.complete else []
    return [split_fields(line.text, find_delimiter(head, lines)) for line in lines] if len(lines) in (2, 3) else []


def _could_be_transposed(rows: list[list[str]]) -> bool:
    is_long = len(set(map(len, rows))) == 1 and len(rows[0]) >= _MIN_TRANSPOSED_EDGES
    are_ids = is_long and all(whole_number(each) is not None for row in rows[:2] for each in row)
    return are_ids and all(map(is_number, rows[-1]))


def looks_like_edge_index(head: Head, options: ReadOptions) -> bool:
    rows = _transposed_rows(head) if options.guesses_format else []
    return len(rows) == 2 and _could_be_transposed(rows)


def open_edge_index(head: Head, reading: Reading) -> Opened:
    """A row of sources above a row of targets, as PyTorch Geometric's `edge_index` is saved, and perhaps of weights."""
    from gpugraph.io.text.general import parse_row_of_numbers

    rows = _transposed_rows(head)
    if not rows or len(set(map(len, rows))) > 1:
        raise InputError(f"{head.name} is not two or three rows of one length, within 4 MiB, as an edge index is")
    u, v, *w = (parse_row_of_numbers(head.name, line, row) for line, row in zip(content_lines(head), rows, strict=True))
    graph = Graph.from_edges(u, v, w[0] if w else None)
    graph.info.update(source_column="row 1", target_column="row 2", weight_column="row 3" if w else None)
    metadata, chunks = open_graph("edge index", graph, reading)
    metadata.options["format"], metadata.directed = "edge-index", None
    return metadata, chunks
