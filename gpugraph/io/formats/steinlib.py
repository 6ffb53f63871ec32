"""SteinLib's STP format, which PACE's Steiner problems use too: a section of edges, and one of terminals."""

import io
import re
from contextlib import ExitStack

from gpugraph._edges.options import ReadOptions
from gpugraph.errors import InputError
from gpugraph.io.reading import Metadata, Opened, Reading
from gpugraph.io.source import Source
from gpugraph.io.text.blocks import Head, Line, content_lines
from gpugraph.io.text.edge_rows import declare_vertices, plan_edges
from gpugraph.io.text.plan import Plan
from gpugraph.io.text.rows import StatedEdges, open_rows

_COUNT = r"(?m)^[ \t]*({})[ \t]+([0-9]{{1,18}})[ \t]*$"


def _section(name: str, text: str, title: str) -> re.Match[str] | None:
    section = re.search(rf"(?ms)^[ \t]*SECTION[ \t]+{title}[ \t]*$(.*?)(^[ \t]*END[ \t]*$|\Z)", text)
    if section and not section[2]:
        raise InputError(f"{name}: the section {title.title()} has no END, so the file may be cut short")
    return section


def _terminals(name: str, text: str, vertices: range) -> dict[str, list[int]]:
    """A root is one too. Prize-collecting problems have none that must be connected."""
    if not (section := _section(name, text, "TERMINALS")) or re.search(r"(?m)^[ \t]*TP[ \t]", section[1]):
        return {}
    stated, listed, roots = (
        [int(count) for _, count in re.findall(_COUNT.format(word), section[1])] for word in ("TERMINALS", "T", "ROOT")
    )
    terminals = list(dict.fromkeys(roots + listed))
    if stated and stated[0] not in (len(listed), len(terminals)):
        raise InputError(f"{name} declares {stated[0]:,} terminals, but lists {len(listed):,}")
    if outside := [each for each in terminals if each not in vertices]:
        raise InputError(f"{name}: the terminal {outside[0]} is not among its {len(vertices):,} vertices")
    return {"terminals": terminals}


def open_steinlib(head: Head, reading: Reading) -> Opened:
    text = "\n" * head.rewind_to(0) + re.sub(r"\r\n?", "\n", b"".join(head.source.pieces()).decode("latin-1")).upper()
    section = _section(head.name, text, "GRAPH")
    nodes, edges = (re.search(_COUNT.format(word), section[1] if section else "") for word in ("NODES", "EDGES|ARCS"))
    if not (section and nodes and edges):
        raise InputError(f"{head.name} has no section Graph with the numbers of its nodes and edges, as STP requires")
    lines_before = text.count("\n", 0, section.start(1))
    line = Line(lines_before + section[1].count("\n", 0, edges.start()) + 1, edges[0])
    metadata = Metadata("stp", directed=edges[1] == "ARCS")
    id_ranges = declare_vertices(head, line, metadata, [int(nodes[2]), 0, int(edges[2])], is_bipartite=False)
    metadata.details |= _terminals(head.name, text, id_ranges[0])

    rows = "\n" * lines_before + re.sub(_COUNT.format("NODES|EDGES|ARCS"), "", section[1])  # where they stood
    source = Source(io.BytesIO(rows.encode()), ReadOptions(), ExitStack())
    source.name = head.name
    body, plan = Head(source, ReadOptions()), Plan(prefix="A" if metadata.directed else "E", id_ranges=id_ranges)
    plan = plan_edges(body, plan, content_lines(body), metadata, reading.options)
    metadata.declare_kind("length")
    return open_rows(body, plan, metadata, reading, StatedEdges(line, int(edges[2]), firm=True).check)
