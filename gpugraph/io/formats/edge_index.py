"""A row of sources above a row of targets, as PyTorch Geometric's `edge_index` is saved."""

from collections.abc import Iterator

from gpugraph._edges.chunk import Chunk
from gpugraph._edges.options import ReadOptions
from gpugraph.errors import notify
from gpugraph.graph import Graph
from gpugraph.io.formats.whole_graph import open_graph
from gpugraph.io.reading import Metadata, Reading
from gpugraph.io.text.delimiter import find_delimiter
from gpugraph.io.text.layout import split_fields, whole_number
from gpugraph.io.text.lines import Head, content_lines

_MIN_EDGES = 5  # two shorter rows are as likely to be two edges with a weight and a time


def _two_rows(head: Head, options: ReadOptions) -> list[list[int | None]]:
    lines = content_lines(head) if head.complete else []
    if len(lines) != 2:
        return []
    delimiter = find_delimiter(lines, options)
    return [list(map(whole_number, split_fields(line.text, delimiter))) for line in lines]


def looks_like_edge_index(head: Head, options: ReadOptions) -> bool:
    rows = _two_rows(head, options)
    return bool(rows) and len(rows[0]) == len(rows[1]) >= _MIN_EDGES and None not in rows[0] + rows[1]


def open_edge_index(head: Head, reading: Reading) -> tuple[Metadata, Iterator[Chunk]]:
    notify(
        f"{head.name} has two rows, which were read transposed, as the sources and the targets; "
        "`format='edgelist'` reads each as one edge"
    )
    graph = Graph.from_edges(*_two_rows(head, reading.options))  # type: ignore[arg-type]
    graph.info.update(source_column="row 1", target_column="row 2")
    return open_graph("edge index", graph, reading)
