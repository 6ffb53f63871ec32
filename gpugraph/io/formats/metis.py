"""METIS graphs: a line `n m [fmt [ncon]]`, then for each vertex a line of its neighbours, every edge from both ends.

The digits of `fmt` say whether a line starts with a vertex size, then `ncon` vertex weights, and whether each
neighbour is followed by an edge weight. A blank line is a vertex with no neighbours.
"""

import re
from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._core.validation import first_true
from gpugraph._edges.chunk import Chunk
from gpugraph.errors import InputError, notify
from gpugraph.io.mirror_check import imbalance_of
from gpugraph.io.reading import Metadata, Reading, check_declared_sizes
from gpugraph.io.text.layout import counts_in
from gpugraph.io.text.lines import Head, Line, LineError, error_at

if TYPE_CHECKING:
    import pyarrow as pa


class _Header(NamedTuple):
    line: Line
    vertices: int
    edges: int
    lead: int  # values on a line before its neighbours
    step: int  # values for each neighbour


def _header(head: Head) -> _Header | None:
    line = next((line for line in head.lines if line.text.strip() and not line.text.lstrip().startswith("%")), None)
    fields = line.text.split() if line else []
    sizes = counts_in(fields)
    if line is None or not 2 <= len(sizes) <= 4 or not re.fullmatch("[01]{1,3}", code := (fields[2:] or ["0"])[0]):
        return None
    has_size, has_weights, has_edge_weights = map(int, code.zfill(3))
    constraints = max(sizes[3], 1) if len(sizes) == 4 else 1
    return _Header(line, sizes[0], sizes[1], has_size + has_weights * constraints, 1 + has_edge_weights)


def looks_like_metis(head: Head) -> bool:
    if (header := _header(head)) is None:
        return False
    rows = [line.text.split() for line in head.lines[header.line.number :] if not line.text.lstrip().startswith("%")]
    neighbours = [counts_in(row[header.lead :: header.step]) for row in rows]
    in_range = all(1 <= each <= header.vertices for row in neighbours for each in row)
    widths = {len(row) for row in rows if row}
    if head.source.suffix in (".graph", ".metis"):
        # The suffix is also used for plain edge lists, whose rows are all alike.
        if len(widths) != 1 or widths - {2, 3} or (in_range and not head.complete):
            return True
    elif not head.complete:
        return in_range and len(widths) > 2 and all(map(len, neighbours)) == all(len(row) > header.lead for row in rows)
    arcs = Counter((vertex, other) for vertex, row in enumerate(neighbours, 1) for other in row)
    is_whole = head.complete and in_range and header.edges > 0 and arcs.total() == 2 * header.edges
    if not is_whole or any(arcs[b, a] != count or a == b for (a, b), count in list(arcs.items())):
        return False
    if len(widths) == 1 and widths <= {2, 3} and head.source.suffix not in (".graph", ".metis"):
        notify(
            f"{head.name}: read as a METIS graph, as every edge is listed from both ends; "
            "`format='edgelist'` reads rows as edges"
        )
    return True


def open_metis(head: Head, reading: Reading) -> tuple[Metadata, Iterator[Chunk]]:
    if reading.options.weight is not None and not reading.options.ignores_weights:
        raise InputError(f"{head.name} is a METIS graph, which has no columns for `weight` to choose from")
    if (header := _header(head)) is None:
        raise error_at(
            head.name, head.lines[0] if head.lines else Line(1, ""), "expected a METIS header, 'n m [fmt [ncon]]'"
        )
    check_declared_sizes(head.name, header.line.number, header.vertices, header.edges)
    metadata = Metadata("metis", header=f"sizes: {header.vertices} vertices from 1, {header.edges} edges")
    metadata.vertices, metadata.expected_vertices = range(1, header.vertices + 1), header.vertices
    metadata.source_column, metadata.target_column = "each line's vertex", "its neighbours"
    metadata.weight_column = "edge weights" if header.step == 2 else None
    return metadata, (reading.finish(chunk) for chunk in _read(head, header, reading.block_bytes))


def _read(head: Head, header: _Header, block_bytes: int) -> Iterator[Chunk]:
    from gpugraph.io.text.general_parser import parse_numbers
    from gpugraph.io.text.tokens import read_tokens

    vertices = edges = imbalance = 0

    def convert(texts: "pa.Array", widths: Array, lines: Array) -> Chunk:
        nonlocal vertices, edges, imbalance
        owners = vertices + 1 + np.arange(len(widths))
        vertices += len(widths)
        if (row := first_true((owners > header.vertices) & (widths > 0))) is not None:
            raise LineError(lines[row], f"more lines than the {header.vertices:,} vertices declared")
        if (
            row := first_true((widths > 0) & ((widths < header.lead) | ((widths - header.lead) % header.step > 0)))
        ) is not None:
            raise LineError(lines[row], "a vertex weight or an edge weight that the header announces is missing")
        rows = np.repeat(np.arange(len(widths)), widths)
        places = np.arange(len(rows)) - (np.cumsum(widths) - widths)[rows] - header.lead
        picks = np.flatnonzero((places >= 0) & (places % header.step == 0))
        u, at = owners[rows[picks]], lines[rows[picks]]
        v = parse_numbers(texts.take(picks), at, "neighbour")
        if (bad := first_true((v < 1) | (v > header.vertices) | (v != np.floor(v)))) is not None:
            raise LineError(at[bad], f"vertex {v[bad]} is outside the declared range 1..{header.vertices}")
        v = v.astype(np.int64)
        w = parse_numbers(texts.take(picks + 1), at, "weight") if header.step == 2 else None
        imbalance += imbalance_of(u, v, w)
        kept = u <= v
        edges += int(kept.sum())
        return Chunk(u[kept].astype(np.int32), v[kept].astype(np.int32), None if w is None else w[kept])

    yield from read_tokens(head, header.line.number, block_bytes, convert)
    found = f"{head.name}: line {header.line.number} declares {header.edges:,} edges, but the file has {edges:,}"
    if imbalance % 2**64 and vertices >= header.vertices:
        raise InputError(f"{head.name}: some edge is not listed alike from both ends, as METIS requires")
    if edges < header.edges:
        raise InputError(f"{found}; it may be cut short")
    if imbalance % 2**64:
        raise InputError(f"{head.name}: some edge is not listed from both ends; the file is cut short")
    if edges > header.edges:
        notify(f"{found}; all were read")
    if vertices < header.vertices - 1:
        notify(
            f"{head.name} has lines for {vertices:,} of its {header.vertices:,} vertices; "
            "the rest were taken as isolated"
        )
