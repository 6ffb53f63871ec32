"""Choosing the source, target and weight among the fields of a text file."""

import re

from gpugraph._edges.columns import find_columns
from gpugraph._edges.options import ReadOptions
from gpugraph.errors import notify
from gpugraph.io.text.layout import Layout, is_number, split_fields, whole_number
from gpugraph.io.text.lines import SAMPLE_ROWS, Head, Line
from gpugraph.io.text.number_style import choose_decimal


def choose_columns(head: Head, layout: Layout, rows: list[Line], names: list[str], options: ReadOptions) -> None:
    """Set the layout's columns and number style from the first rows of edges."""
    skip = bool(layout.prefix)
    table = [split_fields(row.text, layout.delimiter)[skip:] for row in rows[:SAMPLE_ROWS]]
    width = max(len(names) or (len(table[0]) if table else 0), 2)
    numeric = [all(is_number(row[index]) for row in table[:20] if index < len(row)) for index in range(width)]
    layout.source, layout.target, layout.weight = find_columns(head.name, names, numeric, options)
    # A row wider than its header, or a weight where the first row had none, would otherwise be lost unseen.
    if names or (width == 2 and not options.ignores_weights):
        layout.max_fields = width
    if layout.weight is not None:
        layout.metadata.weight_column = names[layout.weight] if names else f"column {layout.weight + 1}"
        weights = [
            (line, row[layout.weight]) for line, row in zip(rows, table, strict=False) if layout.weight < len(row)
        ]
        choose_decimal(head.name, layout, weights, options)

    ids = [row[column] for row in table for column in (layout.source, layout.target) if column < len(row)]
    if ids and all(whole_number(each, padded=False) is not None for each in ids):
        layout.whole_number_ids = True
    layout.has_text_labels = not layout.id_ranges and 2 * sum(map(is_number, set(ids))) < len(set(ids))
    if not layout.id_ranges and (too_long := next((each for each in ids if re.fullmatch("[0-9]{21,}", each)), None)):
        layout.has_text_labels, layout.whole_number_ids = True, False
        notify(f"{head.name}: {too_long[:40]!r} is not a plain 64-bit integer, so all labels are read as text")
    layout.marks_may_be_labels = not layout.id_ranges and not all(map(is_number, ids)) and layout.delimiter is not None
