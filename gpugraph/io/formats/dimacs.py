"""DIMACS graphs: a problem line `p sp V E` or `p edge V E`, then a line `a u v w` or `e u v` for each edge."""

import re
from collections.abc import Iterator
from dataclasses import replace

from gpugraph._edges.chunk import Chunk
from gpugraph._edges.options import ReadOptions
from gpugraph.io.reading import Metadata, Reading
from gpugraph.io.text.columns import choose_columns
from gpugraph.io.text.layout import Counts, Layout
from gpugraph.io.text.lines import Head, Line, content_lines, error_at
from gpugraph.io.text.rows import open_rows, read_rows
from gpugraph.io.text.vertex_ranges import declare_vertices

_DIMACS_PROBLEM = r"p\s+[a-z]+\s+\d+\s+\d+\s*$"


def _layout(head: Head, options: ReadOptions) -> Layout:
    rows = content_lines(head, "#%cn")
    if not rows or not re.match(_DIMACS_PROBLEM, rows[0].text.strip()):
        raise error_at(
            head.name, rows[0] if rows else Line(1, ""), "expected a DIMACS problem line, 'p sp VERTICES ARCS'"
        )
    _, problem, vertices, edges = rows[0].text.split()
    prefix = "e" if (rows[1].text.lstrip()[0] == "e" if rows[1:] else problem in ("edge", "col")) else "a"
    layout = Layout(Metadata("dimacs", directed=prefix == "a"), rows[0].number, prefix=prefix, comment_marks="cn")
    declare_vertices(head, layout, rows[0], int(vertices), 0, int(edges), bipartite=False)
    layout.counts = Counts(rows[0], int(edges), firm=True)
    if problem == "min" and options.weight is None and rows[1:]:  # tail, head, least flow, capacity, cost
        options = replace(options, weight=5)
    choose_columns(head, layout, rows[1:], [], options)
    return layout


def looks_like_dimacs(head: Head) -> bool:
    """Arcs without a problem line count too, so that they get this format's error."""
    rows = content_lines(head, "#%c")
    has_only_arcs = all(re.fullmatch(r"a(\s+-?\d+){3}", row.text) for row in rows)
    return bool(rows) and (has_only_arcs or re.match(_DIMACS_PROBLEM, rows[0].text.strip()) is not None)


def open_dimacs(head: Head, reading: Reading) -> tuple[Metadata, Iterator[Chunk]]:
    layout = _layout(head, reading.options)
    return open_rows(head, layout, read_rows(head, layout, reading))
