"""Completing the plan of a file with one edge a line: its columns, its kind of label and what to watch for."""

import re
from dataclasses import replace

import numpy as np

from gpugraph._core.arrays import narrowed
from gpugraph._edges.chunk import Chunk
from gpugraph._edges.columns import choose_columns, direction_doubt, stating, type_column
from gpugraph._edges.doubts import Doubt
from gpugraph._edges.labels import TOTAL, text_labels_doubt, total_doubt
from gpugraph._edges.options import ReadOptions
from gpugraph._edges.table import TABLE_ROWS, Columns, Table
from gpugraph.errors import counted, notify
from gpugraph.io.reading import Metadata, check_declared_sizes, declared_sizes
from gpugraph.io.text.blocks import SAMPLE_ROWS, Head, Line, error_at
from gpugraph.io.text.plan import Plan, Watch, is_number, split_fields, whole_number
from gpugraph.io.text.sniff import Rows, could_be_a_row, with_number_style

MARKED_ROW = Doubt(
    "comments",
    "",
    "a line that has the shape of an edge was skipped as a comment",
    taken={"comment": "none"},  # a mark before a blank begins one even so
    effect="if it is an edge, put its first field in quotes",
)


def marked_row_pattern(delimiter: str, width: int) -> str:
    """A row whose first label begins like a comment, as "% urban" does. Prose has blanks after its commas."""
    gap = re.escape(delimiter)
    return rf"(?m)^[#%] [^{gap}\n]+({gap}[^{gap}\s][^{gap}\n]*){{{width - 1}}}$"


def _table_of(place: str, names: list[str], rows: Rows, is_declared: bool) -> Table:
    width = max(len(names) or (len(rows[0]) if rows else 0), 2)
    values = [[row[index] if index < len(row) else "" for row in rows[:TABLE_ROWS]] for index in range(width)]
    numeric = [all(is_number(row[index]) for row in rows[:20] if index < len(row)) for index in range(width)]
    return Table(place, names, values, numeric, is_declared)


def _with_widths(plan: Plan, table: Table, options: ReadOptions) -> Plan:
    """A row wider than its header, or a weight where the first row had none, would otherwise be lost unseen."""
    if table.names or (table.width == 2 and not options.ignores_weights):
        return replace(plan, has_names=bool(table.names), max_fields=table.width)
    return replace(plan, usual_fields=table.width) if options.guesses_format and not table.is_declared else plan


def _refuse_if_plain_reading_fails(head: Head, plan: Plan, lines: list[Line], rows: Rows, doubt: Doubt) -> None:
    """The parser would find the same fault, but would not know of the other reading."""
    for line, row in zip(lines, rows, strict=False):
        if line.text.count('"') % 2:
            return
        if len(row) < plan.fields_needed or 0 < plan.max_fields < len(row):
            cause = f"this row has {counted(len(row), 'field')}"
        elif plan.weight is not None and not is_number(row[plan.weight].replace("\u2212", "-")):
            cause = f"the weight {row[plan.weight][:40]!r} is not a number"
        else:
            continue
        raise error_at(head.name, line, cause, doubt.evidence + "; " + doubt.remedy)


def comment_doubt(place: str, mark: str, evidence: str, marks: str) -> Doubt:
    other = {"comment": marks.replace(mark, "") or "none"}
    return Doubt("comments", place, evidence, {"comment": marks}, other, "reads such lines as edges")


def _with_label_kind(head: Head, plan: Plan, rows: Rows, width: int, options: ReadOptions) -> Plan:
    ids = {row[column] for row in rows for column in (plan.source, plan.target) if column < len(row)}
    if plan.id_ranges:
        return replace(plan, whole_number_ids=True)
    if too_long := min((each for each in ids if re.fullmatch("[0-9]{21,}", each)), default=None):
        options.report(None if plan.trusts_labels else text_labels_doubt(head.name, too_long))
        return replace(plan, has_text_labels=True)
    numbers = sum(map(is_number, ids))
    are_whole = bool(ids) and all(whole_number(each, padded=False) is not None for each in ids)
    plan = replace(plan, whole_number_ids=are_whole, has_text_labels=2 * numbers < len(ids))
    if numbers < len(ids) and not plan.trusts_labels and (of_total := total_doubt("", "Total", "an edge", options)):
        last_row = rf'(?m)^"?({TOTAL})"?[,;|\t ].*\s*\Z'.encode()
        plan = replace(plan, watches=(*plan.watches, Watch(b"otal", last_row, of_total)))
    has_only_tags = not ids and any(could_be_a_row(line, plan.delimiter) for line in head.lines)
    if (numbers == len(ids) and not has_only_tags) or options.comment is not None:
        return plan
    if plan.delimiter:  # "#python,#java" is a row among these, wherever it stands
        pattern = marked_row_pattern(plan.delimiter, width).encode()
        watches = [Watch(mark, pattern, MARKED_ROW) for mark in (b"#", b"%")]
        return replace(plan, comment_marks="", watches=(*plan.watches, *watches))
    evidence = "skipped as a comment, like every line that begins so"
    watches = [
        Watch(
            mark.encode(),
            rf"(?m)^{mark}\w\S*([ \t]+\S+){{{width - 1}}}[ \t\r]*$".encode(),
            comment_doubt("", mark, evidence, plan.comment_marks),
        )
        for mark in plan.comment_marks
    ]
    return replace(plan, watches=(*plan.watches, *watches))


def _direction_watches(table: Table, columns: Columns) -> list[Watch]:
    """Gephi's column may change its mind far down."""
    if (index := type_column(table)) is None or len(set(map(str.lower, table.values[index]))) > 1:
        return []
    other = "undirected" if columns.directed else "directed"
    doubt = direction_doubt("", f"this edge is called {other}, unlike the first", bool(columns.directed))
    return [Watch(b"irected", rf"(?i)\b{other}\b".encode(), doubt, only_among_text=False)]


def plan_edges(
    head: Head,
    plan: Plan,
    lines: list[Line],
    metadata: Metadata,
    options: ReadOptions,
    names: list[str] | None = None,
    is_declared: bool = True,
    of_shape: Doubt | None = None,
) -> Plan:
    """From the first lines of edges. `of_shape` is any doubt that they are edges at all. The doubts are reported."""
    rows = [split_fields(line.text, plan.delimiter)[plan.prefix_fields :] for line in lines[:SAMPLE_ROWS]]
    table = _table_of(head.name, names or [], rows, is_declared)
    columns, doubts = choose_columns(table, replace(options, directed=True) if metadata.directed else options)
    metadata.take_columns(table, columns)
    if not is_declared:
        metadata.options |= stating(table, columns, options)
    plan = replace(plan, source=columns.source, target=columns.target, weight=columns.weight)
    plan = _with_widths(replace(plan, trusts_labels=plan.trusts_labels or bool(options.trust_labels)), table, options)
    if rival := of_shape or next((doubt for doubt in doubts if doubt.subject == "columns" and doubt.other), None):
        _refuse_if_plain_reading_fails(head, plan, lines, rows, rival)
    options.report(of_shape, *doubts)
    if options.directed is None:
        plan = replace(plan, watches=(*plan.watches, *_direction_watches(table, columns)))
    if plan.weight is not None:
        weights = [(line, row[plan.weight]) for line, row in zip(lines, rows, strict=False) if plan.weight < len(row)]
        plan, doubt = with_number_style(head, plan, weights, options)
        options.report(doubt)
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
