"""Reading the list of all a graph's vertices: one column of a text, Parquet, Arrow or NumPy file."""

import io
import os
import re
from bisect import bisect_left
from contextlib import ExitStack, suppress
from typing import Any

from gpugraph._convert.vertices import listed_labels, with_listed_vertices, with_two_sides
from gpugraph._core.arrays import Labels
from gpugraph._edges.chunk import PLAIN_INTEGER
from gpugraph._edges.options import ReadOptions
from gpugraph._edges.table import names_labels
from gpugraph.errors import InputError, advise, naming_the_file, notify
from gpugraph.graph import Graph
from gpugraph.io.formats import binary_format
from gpugraph.io.formats.numpy_files import open_arrays
from gpugraph.io.source import Source
from gpugraph.io.text.plan import split_fields

_HEAD_BYTES, _HEAD_LINES = 2**16, 50


def _column_among(names: list[str], graph: Graph) -> int:
    """The one that is named like the graph's sources, or else like ids, or else the first that has a name."""
    for wanted in (lambda name: name == graph.info.get("source_column"), names_labels, bool):
        if found := [index for index, name in enumerate(names) if name and wanted(name)]:
            return found[0]
    return 0


def _is_vertex(text: str, graph: Graph) -> bool:
    if isinstance(labels := graph._label_column().labels, range) or labels.dtype != object:
        return re.fullmatch(PLAIN_INTEGER, text) is not None  # which is at least no column's name
    labels = labels if graph.sides is None else graph._labels_by_side()[0]
    return (at := bisect_left(labels, text)) < len(labels) and labels[at] == text


def _has_header(place: str, rows: list[list[str]], graph: Graph) -> bool:
    """Its first field is no vertex of the graph, and is a usual name or unlike the fields below."""
    first, below = rows[0][0], [row[0] for row in rows[1:]]
    if _is_vertex(first, graph):
        return False
    if not first or any(names_labels(name) or name == graph.info.get("source_column") for name in rows[0] if name):
        return True
    has_digits = [re.search("[0-9]", text) is not None for text in (first, *below)]
    if below and all(has_digits[1:]):
        return not has_digits[0] or (all(re.fullmatch(PLAIN_INTEGER, text) for text in below) and len(rows[0]) > 1)
    if len(rows[0]) > 1:
        notify(f"{place}: the first line was taken as the vertex {first!r}; if it is a header, name that column 'id'")
    return False


def _text_column(source: Source, graph: Graph) -> Any:
    import pyarrow as pa
    import pyarrow.compute as pc
    import pyarrow.csv

    source.decode_text()
    data = b"".join(source.pieces()).removeprefix(b"\xef\xbb\xbf")
    data = data[re.match(rb"(([#%] [^\n]*)?\r?\n)*", data).end() :]  # type: ignore[union-attr]
    lines = [line for line in data[:_HEAD_BYTES].decode(errors="replace").splitlines()[:_HEAD_LINES] if line.strip()]
    if not lines:
        return pa.array([], pa.int64())
    marks = [
        mark for mark in "\t,;|" if len({len(split_fields(line, mark)) for line in lines[:-1] or lines} - {1}) == 1
    ]
    delimiter = next((mark for mark in marks if len(split_fields(lines[0], mark)) > 1), "\x1f")
    rows = [[field.strip() for field in split_fields(line, delimiter)] for line in lines]
    has_header = _has_header(source.name, rows, graph)
    name = f"f{_column_among(rows[0], graph) if has_header else 0}"
    table = pyarrow.csv.read_csv(
        io.BytesIO(data + b"\n"),
        pyarrow.csv.ReadOptions(autogenerate_column_names=True),
        pyarrow.csv.ParseOptions(delimiter=delimiter, newlines_in_values=b'"' in data),
        pyarrow.csv.ConvertOptions(column_types={name: pa.large_string()}, include_columns=[name]),
    )
    texts = pc.utf8_trim_whitespace(table.column(0)[1 if has_header else 0 :])
    if (row := pc.index(texts, "").as_py()) >= 0:
        raise InputError(f"row {row + 1} has no label")
    if pc.all(pc.match_substring_regex(texts, f"^({PLAIN_INTEGER})$"), min_count=0).as_py():
        for kind in (pa.int64(), pa.uint64()):
            with suppress(pa.ArrowInvalid):
                return texts.cast(kind)
    return texts


def _table_column(source: Source, format: str, graph: Graph) -> Any:
    import pyarrow.feather
    import pyarrow.parquet

    if format == "arrow":
        table = pyarrow.feather.read_table(source.seekable())
        return table.column(_column_among(table.column_names, graph))
    file = pyarrow.parquet.ParquetFile(source.seekable())
    names = file.schema_arrow.names
    return file.read([names[_column_among(names, graph)]]).column(0)


def _labels_in(source: Source, graph: Graph) -> Labels:
    format = binary_format(source, None)
    if format == "numpy" and not source.zipped_format:
        with open_arrays(source) as labels:
            return listed_labels(labels)
    if format not in (None, "parquet", "arrow"):
        raise InputError("a list of vertices is read from text, Parquet, Arrow or .npy")
    from gpugraph._edges.arrow import labels_from_arrow

    return labels_from_arrow(
        source.name, _table_column(source, format, graph) if format else _text_column(source, graph)
    )


def vertex_list_of(graph: Graph, options: ReadOptions) -> tuple[Labels, str]:
    """Also its name, for a message. The graph helps to tell a header from a vertex."""
    if not (isinstance(options.vertices, str | os.PathLike) or hasattr(options.vertices, "readline")):
        return listed_labels(options.vertices), advise("vertices")
    with ExitStack() as stack:
        source = Source(options.vertices, ReadOptions(encoding=options.encoding), stack)
        with naming_the_file(source.name):
            return _labels_in(source, graph), source.name


def with_vertex_options(graph: Graph, options: ReadOptions) -> Graph:
    """The last step of a read, or of a stream."""
    if options.bipartite:
        graph = with_two_sides(graph)
    return graph if options.vertices is None else with_listed_vertices(graph, *vertex_list_of(graph, options))
