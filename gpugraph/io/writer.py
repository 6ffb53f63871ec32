"""Writing graphs and results in the format that a file's name asks for."""

import os
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._core.tables import EdgeResult, Tabular
from gpugraph._runtime.progress import report
from gpugraph.errors import InputError, notify
from gpugraph.graph import Graph
from gpugraph.io.output import check_folder, replacing
from gpugraph.io.source import open_gzip

_DELIMITERS = {".tsv": "\t", ".txt": "\t", ".csv": ","}


def output_suffix(path: str | os.PathLike[str]) -> str:
    """The suffix that picks the format. Call it before long work, so that a bad target is refused at once."""
    name = Path(path).name.lower()
    suffix = Path(name.removesuffix(".gz")).suffix
    if suffix not in _DELIMITERS and not name.endswith(".parquet"):
        raise InputError(
            f"cannot tell a format from the name {path}: end it in .tsv, .csv or .txt (each may take .gz), or .parquet"
        )
    check_folder(path)
    return suffix


def _isolated_labels(graph: Graph) -> Array:
    has_edge = np.zeros(graph.num_vertices, np.bool_)
    has_edge[graph.u] = has_edge[graph.v] = True
    return graph.host_labels[~has_edge]


def write(content: Tabular, path: str | os.PathLike[str]) -> None:
    """Write a graph or a result, in its own labels. The target is replaced only once the new file is whole.

    Parquet keeps direction and isolated vertices. `.txt` keeps direction, in a comment. A `GraphWarning` names what
    the format leaves out.

    Parameters
    ----------
    content
        A graph, or the result of any solver.
    path
        Its suffix picks the format: `.tsv`, `.csv` or `.txt`, each of which may take `.gz`, or `.parquet`.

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
    columns, graph = content.columns(), content.graph if isinstance(content, EdgeResult) else content
    is_graph = isinstance(graph, Graph)
    directed, isolated = (
        (graph.directed, _isolated_labels(graph.to_host())) if isinstance(graph, Graph) else (False, np.empty(0))
    )
    if isinstance(content, Graph) and content.w is None:
        del columns["weight"]

    with replacing(path) as file, ExitStack() as stack:
        if suffix == ".parquet":
            from gpugraph.io.formats.parquet import describe_graph, write_parquet

            write_parquet(file, columns, describe_graph(directed, isolated) if is_graph else {})
            return
        from gpugraph.io.text.table_writer import write_text

        if str(path).lower().endswith(".gz"):
            file = stack.enter_context(open_gzip(file, "wb"))
        write_text(file, columns, _DELIMITERS[suffix], "# Directed graph\n" if directed and suffix == ".txt" else "")

    if directed and suffix != ".txt":
        notify(
            f"{path} cannot record that the graph is directed: read it with `directed=True`, or write .txt or .parquet"
        )
    if len(isolated):
        notify(f"{path} leaves out {len(isolated):,} vertices that have no edge; .parquet keeps them")
