"""Completing the plan of a file with one edge a line: its columns, its kind of label and what to watch for."""

import re
from dataclasses import replace

import numpy as np

from gpugraph._core.arrays import narrowed
from gpugraph._edges.chunk import Chunk
from gpugraph._edges.columns import find_columns, stating
from gpugraph._edges.doubts import either, option_that
from gpugraph._edges.labels import FOR_TOTALS, TOTAL
from gpugraph._edges.options import ReadOptions
from gpugraph._edges.table import MISSING_MARKS, TABLE_ROWS, Table
from gpugraph.errors import notify
from gpugraph.io.reading import Metadata, check_declared_sizes, declared_sizes
from gpugraph.io.text.blocks import SAMPLE_ROWS, Head, Line
from gpugraph.io.text.plan import Plan, Watch, is_number, split_fields, whole_number
from gpugraph.io.text.sniff import Rows, could_be_a_row, with_number_style

MARKED_ROW = "this may be a comment or an edge"


def marked_row_pattern(delimiter: str, width: int) -> str:
    """A row whose first label begins like a comment, as "% urban" does. Prose has blanks after its commas."""
    gap = re.escape(delimiter)
    return rf"(?m)^(%|# of) [^{gap}\n]+({gap}[^{gap}\s][^{gap}\n]*){{{width - 1}}}$"


def for_marked_label() -> str:
    return either("if it is an edge, put its first field in quotes", option_that("skips it", comment="#%"))


def for_marked_row(mark: str, marks: str) -> str:
    as_edges = option_that("reads such lines as edges", comment=marks.replace(mark, "") or "none")
    return either(as_edges, option_that("skips them", comment=marks))


def _table_of(place: str, names: list[str], rows: Rows, is_declared: bool) -> Table:
    width = max(len(names) or (len(rows[0]) if rows else 0), 2)
    values = [[row[index] if index < len(row) else "" for row in rows[:TABLE_ROWS]] for index in range(width)]
    numeric = [all(is_number(row[index]) for row in rows[:20] if index < len(row)) for index in range(width)]
    return Table(place, names, values, numeric, is_declared)


def _most_fields(table: Table, options: ReadOptions) -> int:
    """A row wider than its header, or a weight where the first row had none, would otherwise be lost unseen."""
    if table.names or (table.width == 2 and not options.ignores_weights):
        return table.width
    if not options.guesses_format or table.is_declared or options.replaces_weights:
        return 0
    return table.width + all(table.numeric[:2])  # after numbers a last field may be optional, and is no part of a name


def _with_label_kind(head: Head, plan: Plan, rows: Rows, width: int, options: ReadOptions) -> Plan:
    ids = {row[column] for row in rows for column in (plan.source, plan.target) if column < len(row)}
    ids -= MISSING_MARKS | {""} if plan.skips_missing else set()
    if plan.id_ranges:
        return replace(plan, whole_number_ids=True)
    if any(re.fullmatch("[0-9]{21,}", each) for each in ids):
        return replace(plan, has_text_labels=True)
    numbers = sum(map(is_number, ids))
    are_whole = bool(ids) and all(whole_number(each, padded=False) is not None for each in ids)
    plan = replace(plan, whole_number_ids=are_whole, has_text_labels=2 * numbers < len(ids))
    if not plan.trusts_labels:
        last_row = rf'(?m)^"?({TOTAL})"?[,;|\t ]+"?({TOTAL}|ALL|-)"?([,;|\t ].*)?\s*\Z'.encode()
        cause = "this may be a row of totals"
        plan = replace(plan, watches=tuple(Watch(word, last_row, cause, FOR_TOTALS) for word in (b"otal", b"TOTAL")))
    has_only_tags = not ids and any(could_be_a_row(line, plan.delimiter) for line in head.lines)
    if (numbers == len(ids) and not has_only_tags) or options.comment is not None:
        return plan
    if plan.delimiter:  # "#python,#java" is a row among these, wherever it stands
        pattern = marked_row_pattern(plan.delimiter, width).encode()
        watches = [Watch(mark, pattern, MARKED_ROW, for_marked_label()) for mark in (b"#", b"%")]
        return replace(plan, comment_marks="", watches=(*plan.watches, *watches))
    shape = rf"\w\S*([ \t]+\S+){{{width - 1}}}[ \t\r]*$"
    watches = [
        Watch(mark.encode(), f"(?m)^{mark}{shape}".encode(), MARKED_ROW, for_marked_row(mark, plan.comment_marks))
        for mark in plan.comment_marks
    ]
    return replace(plan, watches=(*plan.watches, *watches))


def plan_edges(
    head: Head,
    plan: Plan,
    lines: list[Line],
    metadata: Metadata,
    options: ReadOptions,
    names: list[str] | None = None,
    is_declared: bool = True,
) -> Plan:
    """Complete the plan from the first lines of edges."""
    rows = [split_fields(line.text, plan.delimiter)[plan.prefix_fields :] for line in lines[:SAMPLE_ROWS]]
    table = _table_of(head.name, names or [], rows, is_declared)
    columns = find_columns(
        table, options if metadata.directed is None else replace(options, directed=metadata.directed)
    )
    metadata.take_columns(table, columns)
    if not is_declared:
        metadata.options |= stating(table, columns, options)
    plan = replace(plan, source=columns.source, target=columns.target, weight=columns.weight, ways=columns.ways)
    plan = replace(plan, has_names=bool(table.names), max_fields=_most_fields(table, options))
    trusts_labels = plan.trusts_labels or bool(options.trust_labels)
    plan = replace(plan, trusts_labels=trusts_labels, skips_missing=bool(options.skip_missing))
    if plan.weight is not None:
        weights = [(line, row[plan.weight]) for line, row in zip(lines, rows, strict=False) if plan.weight < len(row)]
        plan = with_number_style(head, plan, weights, options)
        if any(len(text) > 19 and text.isdecimal() and float(text) >= 2.0**64 for _, text in weights):
            options.notify(f"{head.name} has weights beyond 64 bits, so all its weights are floats, of about 16 digits")
        metadata.options |= {"decimal": plan.decimal} if plan.decimal == "," or plan.grouped_digits else {}
    return _with_label_kind(head, plan, rows, table.width, options)


def declare_vertices(
    head: Head, line: Line, metadata: Metadata, sizes: list[int], is_bipartite: bool
) -> tuple[range, range]:
    """From the rows, columns and entries that a header states. Return the ids that each end may have.

    Vertices count from 1. In a bipartite graph, the second side's follow the first's.
    """
    left, right, edges = sizes
    count = left + right if is_bipartite else max(left, right)
    check_declared_sizes(head.name, line.number, count, edges)
    metadata.declare_range(vertices := range(1, count + 1), f"sizes: {declared_sizes(count, edges, 1)}")
    if not is_bipartite:
        return vertices, vertices
    notify(
        f"{head.name} has two sides of {left:,} and {right:,} vertices: vertex j of the second is labelled {left} + j"
    )
    return range(1, left + 1), range(1, right + 1)


def with_mapped_targets(chunk: Chunk, scale: int, offset: int) -> Chunk:
    """Keep the second side of a bipartite graph apart from the first."""
    return chunk._replace(v=narrowed(chunk.v.astype(np.int64) * scale + offset))
