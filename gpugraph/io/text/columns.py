"""Choosing the source, target and weight among the fields of a text file."""

import re

from gpugraph._edges.columns import find_columns, type_column
from gpugraph._edges.options import ReadOptions
from gpugraph._edges.table import TABLE_ROWS, Columns, Table
from gpugraph.errors import notify
from gpugraph.io.text.layout import Layout, Watch, is_number, split_fields, whole_number
from gpugraph.io.text.lines import SAMPLE_ROWS, Head, Line, error_at
from gpugraph.io.text.number_style import choose_decimal

SKIPPED_TAG = "skipped as a comment, like every row that begins so; quote a label that starts with # or %"


def _table_of(place: str, names: list[str], rows: list[list[str]], is_declared: bool) -> Table:
    width = max(len(names) or (len(rows[0]) if rows else 0), 2)
    values = [[row[index] if index < len(row) else "" for row in rows[:TABLE_ROWS]] for index in range(width)]
    numeric = [all(is_number(row[index]) for row in rows[:20] if index < len(row)) for index in range(width)]
    return Table(place, names, values, numeric, is_declared)


def _check_weights_are_numbers(table: Table, columns: Columns, weights: list[tuple[Line, str]]) -> None:
    """Only for a column with no numbers at all is ignoring it sound advice, and only if the ends are right."""
    if weights and weights[0][1] and not any(is_number(text.replace("\u2212", "-")) or not text for _, text in weights):
        ends = table.titles(columns[:2])
        cause = (
            f"the weight {weights[0][1][:40]!r} is not a number. If {ends} are not the ends, set `source_column` and "
            "`target_column`; `weight` picks another column, or none"
        )
        raise error_at(table.place, weights[0][0], cause)


def _watch_direction(table: Table, columns: Columns, layout: Layout) -> None:
    """Gephi's column may change its mind far down."""
    if (index := type_column(table)) is not None and len(set(map(str.lower, table.values[index]))) == 1:
        taken, other = ("directed", "undirected") if columns.directed else ("undirected", "directed")
        remark = f"this edge is called {other}, but the graph was read as {taken}, like its first; `directed` sets that"
        layout.watches.append(Watch(b"irected", rf"(?i)\b{other}\b".encode(), remark))


def choose_columns(
    head: Head, layout: Layout, rows: list[Line], names: list[str], options: ReadOptions, is_declared: bool = True
) -> None:
    """Set the layout's columns and number style from the first rows of edges."""
    skip = bool(layout.prefix)
    table = [split_fields(row.text, layout.delimiter)[skip:] for row in rows[:SAMPLE_ROWS]]
    sample = _table_of(head.name, names, table, is_declared)
    columns = find_columns(sample, options)
    layout.source, layout.target, layout.weight = columns[:3]
    layout.metadata.take_columns(sample, columns)
    if options.directed is None:
        _watch_direction(sample, columns, layout)
    # A row wider than its header, or a weight where the first row had none, would otherwise be lost unseen.
    if names or (sample.width == 2 and not options.ignores_weights):
        layout.max_fields = sample.width
    elif not is_declared and not options.chooses_columns:
        layout.usual_fields = sample.width
    if layout.weight is not None:
        weights = [
            (line, row[layout.weight]) for line, row in zip(rows, table, strict=False) if layout.weight < len(row)
        ]
        if not is_declared:
            _check_weights_are_numbers(sample, columns, weights)
        choose_decimal(head.name, layout, weights, options)

    ids = [row[column] for row in table for column in (layout.source, layout.target) if column < len(row)]
    if ids and all(whole_number(each, padded=False) is not None for each in ids):
        layout.whole_number_ids = True
    layout.has_text_labels = not layout.id_ranges and 2 * sum(map(is_number, set(ids))) < len(set(ids))
    if not layout.id_ranges and (too_long := next((each for each in ids if re.fullmatch("[0-9]{21,}", each)), None)):
        layout.has_text_labels, layout.whole_number_ids = True, False
        notify(f"{head.name}: {too_long[:40]!r} is not a plain 64-bit integer, so all labels are read as text")
    if not layout.id_ranges and not all(map(is_number, ids)) and not layout.marks_may_be_labels:
        layout.marks_may_be_labels = layout.delimiter is not None
        if layout.delimiter is None:
            row = rf"(?m)^[#%]\w\S*([ \t]+\S+){{{sample.width - 1}}}[ \t\r]*$".encode()
            layout.watches += [Watch(mark, row, SKIPPED_TAG) for mark in (b"#", b"%")]
