"""METIS graphs: a line `n m [fmt [ncon]]`, then for each vertex a line of its neighbours, every edge from both ends.

The digits of `fmt` say whether a line starts with a vertex size, then `ncon` vertex weights, and whether each
neighbour is followed by an edge weight. A blank line is a vertex with no neighbours. In the files of the
10th DIMACS Challenge, `fmt` 100 stands instead for a multigraph, with no sizes.
"""

import re
from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._core.validation import first_true
from gpugraph._edges.chunk import Chunk
from gpugraph._edges.direction import imbalance_of
from gpugraph._edges.options import ReadOptions
from gpugraph.errors import InputError, advise, counted
from gpugraph.io.reading import Metadata, Opened, Reading, check_declared_sizes, declared_sizes
from gpugraph.io.text.blocks import Head, Line, LineError, error_at
from gpugraph.io.text.plan import counts_in
from gpugraph.io.text.rows import StatedEdges

if TYPE_CHECKING:
    import pyarrow as pa

_SUFFIXES = (".graph", ".metis")


class _Header(NamedTuple):
    line: Line
    vertices: int
    edges: int
    lead: int  # values on a line before its neighbours
    step: int  # values for each neighbour


def _rows_below(head: Head, line: Line) -> list[list[str]]:
    below = head.lines[line.number - head.skipped_lines :]
    return [each.text.split() for each in below if not each.text.lstrip().startswith("%")]


def _arcs_in(rows: list[list[str]], header: _Header) -> Counter[tuple[int, int]]:
    neighbours = (counts_in(row[header.lead :: header.step]) for row in rows)
    return Counter((vertex, other) for vertex, row in enumerate(neighbours, 1) for other in row)


def _misfits(rows: list[list[str]], header: _Header) -> int:
    """How much in the first rows speaks against the header: arcs with no mirror image, or that lead to no vertex."""
    arcs, rows = _arcs_in(rows, header), rows[: header.vertices]
    unmirrored = sum(arcs[b, a] != count for (a, b), count in list(arcs.items()) if b <= len(rows))
    return unmirrored + sum(not 1 <= b <= header.vertices for _, b in arcs) + sum(len(x) < header.lead for x in rows)


def _header(head: Head) -> _Header | None:
    line = next((line for line, first in head.filled_lines if first != "%"), None)
    fields = line.text.split() if line else []
    sizes = counts_in(fields[:5])
    code = fields[2] if len(fields) > 2 else "0"
    if line is None or not 2 <= len(sizes) <= 4 or not re.fullmatch("[01]{1,3}", code):
        return None
    has_size, has_weights, has_edge_weights = map(int, code.zfill(3))
    constraints = max(sizes[3], 1) if len(sizes) == 4 else 1
    header = _Header(line, sizes[0], sizes[1], has_size + has_weights * constraints, 1 + has_edge_weights)
    if code != "100":
        return header
    rows, as_multigraph = _rows_below(head, line), header._replace(lead=0)
    if head.complete and sum(map(len, rows)) == 2 * header.edges + header.vertices:
        return header
    return as_multigraph if _misfits(rows, as_multigraph) < _misfits(rows, header) else header


def _could_be_edges(rows: list[list[str]]) -> bool:
    return {len(row) for row in rows if row} in ({2}, {3})


def looks_like_metis(head: Head, options: ReadOptions) -> bool:
    is_named = head.source.suffix in _SUFFIXES
    if not (is_named or options.guesses_format) or (header := _header(head)) is None:
        return False
    rows = _rows_below(head, header.line)
    if not (is_named or head.complete) and len({len(row) for row in rows if row}) < 3:
        return False
    arcs = _arcs_in(rows, header)
    in_range = all(1 <= other <= header.vertices for _, other in arcs)
    if is_named and (
        not _could_be_edges(rows) or (in_range and not head.complete)
    ):  # plain edge lists are so named too
        return True
    if not head.complete:
        return in_range and not is_named and all(counts_in(row) for row in rows if row)
    is_whole = in_range and header.edges > 0 and arcs.total() == 2 * header.edges
    return is_whole and all(arcs[b, a] == count and a != b for (a, b), count in list(arcs.items()))


def open_metis(head: Head, reading: Reading) -> Opened:
    options = reading.options
    if options.weight is not None and not options.replaces_weights:
        raise InputError(
            f"{head.name} is a METIS graph, which has no columns for " + advise("weight") + " to choose from"
        )
    if (header := _header(head)) is None:
        raise error_at(head.name, head.first_line, "expected a METIS header, 'n m [fmt [ncon]]'")
    check_declared_sizes(head.name, header.line.number, header.vertices, header.edges)
    metadata = Metadata("metis", False, source_column="each line's vertex", target_column="its neighbours")
    sizes = f"sizes: {declared_sizes(header.vertices, header.edges, 1)}"
    metadata.declare_range(range(1, header.vertices + 1), sizes)
    metadata.weight_column = "edge weights" if header.step == 2 else None
    return metadata, (reading.finish(chunk) for chunk in _read(head, header, reading))


def _arcs_of(header: _Header, first_vertex: int, texts: "pa.Array", widths: Array, lines: Array) -> Chunk:
    from gpugraph.io.text.general import parse_numbers

    owners = first_vertex + np.arange(len(widths))
    if (row := first_true((owners > header.vertices) & (widths > 0))) is not None:
        raise LineError(lines[row], f"more lines than the {counted(header.vertices, 'vertex')} declared")
    is_short = (widths < header.lead) | ((widths - header.lead) % header.step > 0)
    if (row := first_true((widths > 0) & is_short)) is not None:
        raise LineError(lines[row], "a vertex weight or an edge weight that the header announces is missing")
    rows = np.repeat(np.arange(len(widths)), widths)
    places = np.arange(len(rows)) - (np.cumsum(widths) - widths)[rows] - header.lead
    picks = np.flatnonzero((places >= 0) & (places % header.step == 0))
    u, at = owners[rows[picks]], lines[rows[picks]]
    v = parse_numbers(texts.take(picks), at, "neighbour")
    if (bad := first_true((v < 1) | (v > header.vertices) | (v != np.floor(v)))) is not None:
        raise LineError(at[bad], f"vertex {v[bad]} is outside the declared range 1..{header.vertices}")
    w = parse_numbers(texts.take(picks + 1), at, "weight") if header.step == 2 else None
    return Chunk(u.astype(np.int32), v.astype(np.int32), w)


def listed_from_lower_end(arcs: Chunk) -> Chunk:
    kept = arcs.u <= arcs.v
    return Chunk(arcs.u[kept], arcs.v[kept], None if arcs.w is None else arcs.w[kept])


def _read(head: Head, header: _Header, reading: Reading) -> Iterator[Chunk]:
    """Each edge once or, if the user says that the graph is directed, every arc."""
    from gpugraph.io.text.fields import read_tokens

    options, vertices, arcs, edges, imbalance = reading.options, 0, 0, 0, 0

    def convert(texts: "pa.Array", widths: Array, lines: Array) -> Chunk | None:
        nonlocal vertices, arcs, edges, imbalance
        listed, has_vertices = _arcs_of(header, vertices + 1, texts, widths, lines), vertices < header.vertices
        once = listed_from_lower_end(listed)
        vertices, arcs, edges = vertices + len(widths), arcs + len(listed.u), edges + len(once.u)
        imbalance += imbalance_of(*listed[:3])
        if not has_vertices or not len(widths):
            return None
        return listed if options.directed else once

    yield from read_tokens(head, header.line.number, reading.block_bytes, convert)
    is_mirrored = imbalance % 2**64 == 0
    if not is_mirrored and not options.directed and vertices >= header.vertices:
        raise InputError(
            f"{head.name}: some edge is not listed alike from both ends, as METIS requires; "
            + advise(directed=True)
            + " reads each neighbour as an edge that goes one way"
        )
    counts_arcs = options.directed and (not is_mirrored or arcs == header.edges)
    StatedEdges(header.line, header.edges, firm=True).check(head.name, options, arcs if counts_arcs else edges)
    if not is_mirrored and not options.directed:
        raise InputError(f"{head.name}: some edge is not listed from both ends; the file is cut short")
