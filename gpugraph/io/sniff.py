"""Telling a text file's format from its first lines, and reading the headers of the formats that declare themselves."""

import re
from dataclasses import replace

from gpugraph.errors import InputError, notify
from gpugraph.io import metis
from gpugraph.io.column_names import names_the_ends
from gpugraph.io.count_header import lay_out_counts
from gpugraph.io.edge_list import choose_columns, comments_before, content_lines, find_delimiter, lay_out_table
from gpugraph.io.layout import Counts, Facts, Layout, check_declared_sizes, counts_in, split_fields
from gpugraph.io.lines import Head, Line, error_at
from gpugraph.io.options import ReadOptions

_FOREIGN = {
    r"<(\?xml|graphml|gexf)": "XML",
    r"<(!doctype html|html)": "a web page",
    r"\*(vertices|network)\b": "Pajek",
    r"(creator \"[^\n]*\s+)?graph\s+\[": "GML",
    r"(strict\s+)?(di)?graph\s+(\S+\s+)?\{": "DOT",
    r"[\[{]\s*[\[{\"]": "JSON",
}
_MATRIX_BANNER = r"%+\s*matrixmarket\b"
_KONECT_BANNER = r"%\s*(sym|asym|bip)\s+\w+\s*$"
_DIMACS_PROBLEM = r"p\s+[a-z]+\s+\d+\s+\d+\s*$"


def detect_format(head: Head) -> str:
    start = "\n".join(line.text.strip() for line in head.lines[:20]).lstrip()
    for pattern, kind in _FOREIGN.items():
        if re.match(pattern, start, re.I):
            raise InputError(
                f"{head.name} looks like {kind}, which gpugraph does not read; export an edge list, or set --format"
            )
    first = start.partition("\n")[0]
    rows = content_lines(head, "#%c")
    if re.match(_MATRIX_BANNER, first, re.I):
        return "mtx"
    if re.match(_KONECT_BANNER, first):
        return "konect"
    if rows and (
        re.match(_DIMACS_PROBLEM, rows[0].text.strip()) or all(re.fullmatch(r"a(\s+-?\d+){3}", r.text) for r in rows)
    ):
        return "dimacs"
    if head.source.suffix == ".e":
        return "graphalytics"
    return "metis" if metis.looks_like_metis(head) else "edgelist"


def _declare_sides(head: Head, layout: Layout, line: Line, left: int, right: int, edges: int, bipartite: bool) -> None:
    """Vertices 1..left; in a bipartite graph, the other side's follow them."""
    vertices = left + right if bipartite else max(left, right)
    check_declared_sizes(head.name, line, vertices, edges)
    layout.facts.vertices, layout.facts.expected_vertices = range(1, vertices + 1), vertices
    layout.facts.header = f"sizes: {vertices} vertices from 1, {edges} edges"
    layout.whole_number_ids = True
    layout.id_ranges = (range(1, left + 1), range(1, right + 1)) if bipartite else (layout.facts.vertices,) * 2
    if bipartite:
        layout.target_map = (1, left)
        notify(
            f"{head.name} has two sides of {left:,} and {right:,} vertices: "
            f"vertex j of the second is labelled {left} + j"
        )


def _dimacs(head: Head, options: ReadOptions) -> Layout:
    rows = content_lines(head, "#%cn")
    if not rows or not re.match(_DIMACS_PROBLEM, rows[0].text.strip()):
        raise error_at(
            head.name, rows[0] if rows else Line(1, ""), "expected a DIMACS problem line, 'p sp VERTICES ARCS'"
        )
    _, problem, vertices, edges = rows[0].text.split()
    prefix = "e" if (rows[1].text.lstrip()[0] == "e" if rows[1:] else problem in ("edge", "col")) else "a"
    layout = Layout(Facts("dimacs", directed=prefix == "a"), rows[0].number, prefix=prefix, comment_marks="cn")
    _declare_sides(head, layout, rows[0], int(vertices), 0, int(edges), bipartite=False)
    layout.counts = Counts(rows[0], int(edges), firm=True)
    if problem == "min" and options.weight is None and rows[1:]:  # tail, head, least flow, capacity, cost
        options = replace(options, weight=5)
    choose_columns(head, layout, rows[1:], [], options)
    return layout


def _matrix_market(head: Head, options: ReadOptions) -> Layout:
    rows = content_lines(head)
    comments = comments_before(head, rows)
    banner = comments[0].text.lower().split() if comments else []
    if "complex" in banner and options.weight is None and not options.ignores_weights:
        raise error_at(
            head.name,
            comments[0],
            "complex values cannot be ordered; set --weight 3 for the real part, or --weight none",
        )
    symmetric = "symmetric" in banner or "hermitian" in banner
    layout = Layout(Facts("mtx", directed=bool(banner) and not symmetric), mirrored="skew-symmetric" in banner)
    layout.delimiter = find_delimiter(rows[1:], options) if "array" not in banner else None
    sizes = counts_in(split_fields(rows[0].text.replace(",", " "), None)) if rows else []
    if "array" in banner:
        if len(sizes) != 2 or sizes[0] != sizes[1]:
            raise error_at(head.name, rows[0] if rows else comments[0], "a dense matrix must be square to be a graph")
        _declare_sides(head, layout, rows[0], sizes[0], 0, sizes[0] ** 2, bipartite=False)
        layout.facts.format, layout.skipped_lines = "mtx array", rows[0].number
        return layout

    # Network Repository comments the size line out, or leaves it out. Then the first row is an edge.
    commented = counts_in(comments[-1].text.lstrip("%").split()) if comments else []
    is_size_line = len(sizes) == 3 and (
        len(commented) != 3 or commented[0] != commented[1] or sizes[0] == sizes[1] >= commented[0]
    ) and not (sizes == [1, 1, 1] and len(commented) == 3)  # fmt: skip
    if is_size_line or len(commented) == 3:
        line = rows.pop(0) if is_size_line else comments[-1]
        left, right, entries = sizes if is_size_line else commented
        _declare_sides(head, layout, line, left, right, entries, bipartite=left != right and not symmetric)
        layout.skipped_lines, layout.counts = line.number, Counts(line, entries, firm=is_size_line)
    else:
        notify(f"{head.name} has no Matrix Market size line, so its vertices are those that appear in an edge")
    choose_columns(head, layout, rows, [], options)
    return layout


def _konect(head: Head, options: ReadOptions) -> Layout:
    rows = content_lines(head)
    comments = comments_before(head, rows)
    words = [line.text.lstrip("%").split() for line in comments] + [[], []]
    kind = words[0][0] if words[0] else "sym"
    layout = Layout(Facts("konect", directed=kind == "asym", header="comments"))
    sizes = counts_in(words[1])
    if sizes:
        layout.counts = Counts(comments[1], sizes[0], firm=False)
    if len(sizes) == 3:
        _declare_sides(head, layout, comments[1], sizes[1], sizes[2], sizes[0], bipartite=kind == "bip")
    elif kind == "bip":
        layout.whole_number_ids, layout.id_ranges, layout.target_map = True, (range(1, 2**63),) * 2, (-1, 0)
        notify(f"{head.name} has two sides of unstated size: vertex j of the second is labelled -j")
    choose_columns(head, layout, rows, [], options)
    return layout


def _edge_list(head: Head, options: ReadOptions, name: str) -> Layout:
    rows = content_lines(head)
    layout = Layout(Facts(name), delimiter=find_delimiter(rows, options))
    if name == "edgelist" and layout.delimiter in (",", ";", "|"):
        layout.facts.format = "csv"
    comments = comments_before(head, rows)
    for line in comments:
        if re.match(r"#\s*directed\b", line.text.strip(), re.I):
            layout.facts.directed = True
        if sizes := re.search(r"Nodes:\s*(\d{1,18})\s+Edges:\s*(\d{1,18})", line.text):
            layout.facts.format, layout.facts.expected_vertices = "snap", int(sizes[1])
            layout.counts = Counts(line, int(sizes[2]), firm=False)
    may_have_counts = (
        options.format is None and name == "edgelist" and not layout.counts and options.header is not False
    )
    if comments and names_the_ends(split_fields(comments[-1].text.lstrip("#% \t"), layout.delimiter)):
        may_have_counts = False
    if not ((may_have_counts or options.format == "counts") and lay_out_counts(head, layout, rows, options)):
        lay_out_table(head, layout, rows, options)
    if layout.facts.format == "edgelist" and layout.delimiter == "\t" and layout.facts.header.startswith("column"):
        layout.facts.format = "tsv"
    return layout


def lay_out(head: Head, name: str, options: ReadOptions) -> Layout:
    declared = {"dimacs": _dimacs, "mtx": _matrix_market, "konect": _konect}
    return declared[name](head, options) if name in declared else _edge_list(head, options, name)
