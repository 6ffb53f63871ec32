"""DIMACS graphs: a problem line `p sp V E` or `p edge V E`, then a line `a u v w` or `e u v` for each edge.

PACE's files have such a problem line, as in `p tw V E`, and no letter before their edges.
"""

import re
from dataclasses import replace

from gpugraph._core.weighing import WeightKind
from gpugraph._edges.options import ReadOptions
from gpugraph.io.reading import Metadata, Opened, Reading
from gpugraph.io.text.blocks import Head, content_lines, error_at
from gpugraph.io.text.edge_rows import declare_vertices, plan_edges
from gpugraph.io.text.plan import Plan
from gpugraph.io.text.rows import StatedEdges, open_rows

_KINDS: dict[str, WeightKind] = {"sp": "length", "max": "strength"}
_PROBLEM = r"p\s+[a-z]+\s+\d{1,100}\s+\d{1,100}\s*$"


def looks_like_dimacs(head: Head, options: ReadOptions) -> bool:
    """Arcs without a problem line count too, so that they get this format's error."""
    rows = content_lines(head, "#%c")
    has_only_arcs = options.guesses_format and all(re.fullmatch(r"a(\s+-?\d+){3}", row.text) for row in rows)
    return bool(rows) and (has_only_arcs or re.match(_PROBLEM, rows[0].text.strip()) is not None)


def _edge_prefix(problem: str, first_edge: str | None) -> str:
    """The letter that begins each edge's line: "a" for an arc, "e" for an undirected edge, or none."""
    if first_edge is None:
        return "a" if problem in ("sp", "min", "max", "asn") else "e"
    letter = first_edge.lstrip()[0]
    if letter.isdecimal():
        return ""
    return "e" if letter == "e" else "a"


def open_dimacs(head: Head, reading: Reading) -> Opened:
    options, (first, *lines) = reading.options, content_lines(head, "#%cn") or [head.first_line]
    if not re.match(_PROBLEM, first.text.strip()):
        raise error_at(head.name, first, "expected a DIMACS problem line, 'p sp VERTICES ARCS'")
    _, problem, vertices, edges = first.text.split()
    prefix = _edge_prefix(problem, lines[0].text if lines else None)
    metadata = Metadata("dimacs", directed=prefix == "a")
    id_ranges = declare_vertices(head, first, metadata, [int(vertices), 0, int(edges)], is_bipartite=False)
    if problem == "min" and options.weight is None and lines:  # tail, head, least flow, capacity, cost
        options = replace(options, weight=5)
    plan = Plan(first.number, comment_marks="cn", prefix=prefix, id_ranges=id_ranges)
    plan = plan_edges(head, plan, lines, metadata, options)
    metadata.declare_kind(_KINDS.get(problem))
    metadata.weighing = metadata.weighing._replace(is_stated=reading.options.states_weight)
    return open_rows(head, plan, metadata, reading, StatedEdges(first, int(edges), firm=True).check)
