"""Writing graphs and results in the format that a file's name asks for."""

import os
from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import IO, TypeAlias, cast

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._core.tables import Column, EdgeTable, HostEdges, LabelColumn, Tabular
from gpugraph._edges.chunk import NumberedEdges
from gpugraph._edges.labels import number_vertices
from gpugraph._runtime.progress import report
from gpugraph._runtime.threads import map_ahead, thread_count
from gpugraph._runtime.tiers import runs_vectorised
from gpugraph.errors import InputError, advise, counted, notify
from gpugraph.gpu.transfer import to_host
from gpugraph.graph import Graph
from gpugraph.io.byte_streams import open_gzip
from gpugraph.io.formats.description import describe_isolated, description_with
from gpugraph.io.output import check_target, is_stream, replacing
from gpugraph.io.text.write import batch_of, header_line, write_text

_Columns: TypeAlias = dict[str, Column]

_WHOLE_FORMATS = (".parquet", ".arrow")  # these keep direction, sides and isolated vertices
_ROW_GROUP = 2**20
_DELIMITERS = {".tsv": "\t", ".txt": "\t", ".csv": ","}


def output_suffix(path: str | os.PathLike[str]) -> str:
    """The suffix that picks the format. Call it before long work, so that a bad target is refused at once."""
    name = Path(path).name.lower()
    suffix = Path(name.removesuffix(".gz")).suffix
    if suffix not in _DELIMITERS and not name.endswith(_WHOLE_FORMATS):
        if is_stream(path):
            return ".tsv"
        raise InputError(
            f"cannot tell a format from the name {path}: "
            "end it in .tsv, .csv or .txt (each may take .gz), .parquet or .arrow"
        )
    check_target(path)
    return suffix


def _isolated_labels(edges: HostEdges) -> Array:
    if runs_vectorised("number", len(edges.u)):
        is_isolated = np.ones(len(edges.labels), np.bool_)
        is_isolated[edges.u] = is_isolated[edges.v] = False
        return edges.labels[is_isolated]
    from gpugraph.cpu.relabel import absent_numbers

    return edges.labels[absent_numbers([edges.u, edges.v], len(edges.labels))]


def _isolated_by_side(edges: HostEdges) -> list[Array] | None:
    """Give None unless the two columns are the two sides of a bipartite graph."""
    if (count := edges.num_sources) is None or not edges.u.max(initial=-1) < count <= edges.v.min(initial=count):
        return None
    isolated = _isolated_labels(edges._replace(labels=np.arange(len(edges.labels))))
    return [edges.labels[isolated[isolated < count]], edges.labels[isolated[isolated >= count]]]


def _columns_of(content: Tabular, edges: HostEdges | None) -> _Columns:
    if edges is None:
        return dict(content._columns())
    ends = {"source": LabelColumn(edges.labels, edges.u), "target": LabelColumn(edges.labels, edges.v)}
    return {**ends} if isinstance(content, Graph) and content.w is None else {**ends, "weight": edges.w}


def _input_ids_of(content: Tabular) -> Array:
    if not isinstance(content, EdgeTable):
        raise InputError(
            advise("edge_ids") + f" is for rows that are edges, which those of a {type(content).__name__} are not"
        )
    if (ids := content.input_edge_ids) is None:
        raise InputError(
            advise("edge_ids") + " cannot be written: streamed components do not keep the positions of their edges"
        )
    return to_host(ids)


def write(content: Tabular, path: str | os.PathLike[str], *, edge_ids: bool = False) -> None:
    """Write a graph or a result, in its own labels. The target is replaced only once the new file is whole.

    Parquet and Arrow keep direction, the kind of weight, sides and isolated vertices, and Arrow opens again at once.
    `.txt` keeps direction, in a comment. A `GraphWarning` names what the format leaves out.

    Parameters
    ----------
    content
        A graph, or the result of any solver.
    path
        Its suffix picks the format: `.tsv`, `.csv` or `.txt`, each of which may take `.gz`, `.parquet` or `.arrow`.
        "-" is standard output. That, and a pipe or device with no such suffix, gets `.tsv`.
    edge_ids
        Add a last column `edge_id`, with the `input_edge_ids`.

    Returns
    -------
    None

    Raises
    ------
    InputError
        If the suffix is none of those.
    FileError
        If the file cannot be written.

    Examples
    --------
    >>> gg.write(gg.minimum_spanning_tree(gg.read("examples/towns.csv")), "forest.parquet")
    >>> gg.read("forest.parquet").num_edges
    7
    """
    if not isinstance(content, Tabular):
        raise InputError(f"expected a graph or a result to write, not {type(content).__name__}")
    suffix = output_suffix(path)
    report("write")
    edges = content._host_edges() if isinstance(content, EdgeTable) else None
    columns = _columns_of(content, edges)
    if edge_ids:
        # With weights of 1 if there are none, or a reader would take the third column for them.
        columns |= {"weight": edges.w} if edges else {}
        columns["edge_id"] = _input_ids_of(content)
    sides = _isolated_by_side(edges) if edges and suffix in _WHOLE_FORMATS else None
    with replacing(path) as file:
        if suffix == ".arrow":
            _write_arrow(file, columns, edges, sides)
        elif suffix == ".parquet":
            _write_parquet(file, columns, edges, sides)
        else:
            _write_delimited(file, columns, edges, suffix, is_gzip=str(path).lower().endswith(".gz"))
    if edges and edges.num_sources is not None and not sides:
        lost = len(_isolated_labels(edges))
        rest = ", and a list of " + advise("vertices") + f" for the {lost:,} with no edge" if lost else ""
        notify(f"{path} cannot record that the graph is bipartite: read it with " + advise(bipartite=True) + rest)
    elif edges and suffix not in _WHOLE_FORMATS:
        _notify_of_losses(path, suffix, edges)


def write_batches(batches: Iterable[dict[str, Array]], path: str | os.PathLike[str]) -> None:
    """A table that is not held whole. There is at least one batch."""
    from gpugraph.io.formats.arrow_ipc import write_column_batches
    from gpugraph.io.formats.parquet import write_parquet

    suffix = output_suffix(path)
    with replacing(path) as file:
        if suffix == ".arrow":
            write_column_batches(file, batches)
        elif suffix == ".parquet":
            write_parquet(file, batches, {})
        else:
            delimiter = _DELIMITERS[suffix]
            with open_gzip(file, "wb") if str(path).lower().endswith(".gz") else nullcontext(file) as text:
                for number, columns in enumerate(batches):
                    write_text(text, columns, delimiter, "" if number else header_line(columns, delimiter))


def _write_arrow(file: IO[bytes], columns: _Columns, edges: HostEdges | None, sides: list[Array] | None) -> None:
    from gpugraph.io.formats.arrow_ipc import write_columns, write_edges

    if edges is None:
        write_columns(file, batch_of(columns, slice(None)))
        return
    numbered = NumberedEdges(edges.u, edges.v, edges.w if "weight" in columns else None, edges.labels)
    if edges.num_sources is not None:  # a dictionary must not hold a label twice
        (ranks,), labels = number_vertices([edges.labels])
        numbered = numbered._replace(u=ranks[edges.u], v=ranks[edges.v], labels=labels)
    edge_ids = cast("Array | None", columns.get("edge_id"))
    write_edges(file, numbered, edges.directed, edge_ids=edge_ids, kind=edges.weight_kind, isolated_by_side=sides)


def _write_parquet(file: IO[bytes], columns: _Columns, edges: HostEdges | None, sides: list[Array] | None) -> None:
    from gpugraph.io.formats.parquet import with_checksum, write_parquet

    metadata = {}
    if edges:
        isolated = {} if sides else describe_isolated(_isolated_labels(edges))
        metadata = with_checksum(description_with(edges.directed, edges.weight_kind, sides) | isolated)
    starts = range(0, len(next(iter(columns.values()))) or 1, _ROW_GROUP)

    def prepare(start: int) -> dict[str, Array]:
        return batch_of(columns, slice(start, start + _ROW_GROUP))

    def batches() -> Iterator[dict[str, Array]]:
        for start, batch in zip(starts, map_ahead(prepare, starts, min(thread_count(), 2, len(starts))), strict=True):
            report("write", start, starts.stop, "rows")
            yield batch

    write_parquet(file, batches(), metadata)


def _write_delimited(file: IO[bytes], columns: _Columns, edges: HostEdges | None, suffix: str, is_gzip: bool) -> None:
    comment = "# Directed graph\n" if edges and edges.directed and suffix == ".txt" else ""
    header = header_line(columns, _DELIMITERS[suffix], edges.labels if edges else None)
    with open_gzip(file, "wb") if is_gzip else nullcontext(file) as text:
        write_text(text, columns, _DELIMITERS[suffix], comment + header)


def _notify_of_losses(path: str | os.PathLike[str], suffix: str, edges: HostEdges) -> None:
    if edges.directed and suffix != ".txt":
        notify(
            f"{path} cannot record that the graph is directed: read it with "
            + advise(directed=True)
            + ", or write .txt, .parquet or .arrow"
        )
    if isolated := len(_isolated_labels(edges)):
        notify(f"{path} leaves out {counted(isolated, 'vertex')} with no edge; .parquet and .arrow keep every vertex")
