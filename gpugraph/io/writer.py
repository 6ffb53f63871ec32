"""Writing graphs and results as text or Parquet. The target is replaced only once the new file is whole."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from gpugraph.arrays import Array
from gpugraph.errors import FileError, InputError, notify
from gpugraph.graph import Graph
from gpugraph.io.layout import NEEDS_APOSTROPHE
from gpugraph.io.source import open_gzip
from gpugraph.progress import report
from gpugraph.tables import EdgeResult, Tabular

_DELIMITERS = {".tsv": "\t", ".txt": "\t", ".csv": ","}
_BATCH_ROWS = 2**18


def check_folder(path: str | os.PathLike[str]) -> None:
    if Path(path).is_dir() or not Path(path).resolve().parent.is_dir():
        raise FileError(
            f"cannot write {path}: {'it is a folder' if Path(path).is_dir() else 'its folder does not exist'}"
        )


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


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[IO[bytes]]:
    target = Path(path).resolve()
    partial = target.with_name(f".gpugraph-{secrets.token_hex(6)}.partial")
    try:
        with partial.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, partial)
        partial.replace(target)
    except OSError as error:
        raise FileError(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        partial.unlink(missing_ok=True)


def to_arrow(column: Array) -> Any:
    import pyarrow as pa

    mask = np.ma.getmaskarray(column) if isinstance(column, np.ma.MaskedArray) else None
    if column.dtype == object:
        return pa.array(list(map(str, np.asarray(column))), pa.string(), mask=mask)
    return pa.array(np.asarray(column), mask=mask)


def _as_text(name: str, column: Array) -> Any:
    import pyarrow as pa
    import pyarrow.compute as pc

    if column.dtype != object:
        # float32 is widened first: its own shortest digits would read back as a different float64.
        texts = to_arrow(column.astype(np.float64) if column.dtype.kind == "f" else column).cast(pa.string())
        if column.dtype.kind == "f":
            texts = pc.replace_substring_regex(texts, r"^(-?\d+)$", r"\1.0")
        return texts.fill_null("inf" if name == "distance" else "")
    texts = pc.replace_substring_regex(to_arrow(column), f"^({NEEDS_APOSTROPHE})", r"'\1")
    quoted = pc.binary_join_element_wise('"', pc.replace_substring(texts, '"', '""'), '"', "")
    needs_quotes = pc.match_substring_regex(texts, '[",;|\t\r\n]|^[#%\xa0\ufeff]|[ \xa0]$| #')
    return pc.if_else(needs_quotes, quoted, texts).fill_null("")


def write_text(file: IO[bytes], columns: dict[str, Array], delimiter: str, comment: str) -> None:
    import pyarrow.compute as pc

    file.write((comment + delimiter.join(columns) + "\n").encode())
    for start in range(0, len(next(iter(columns.values()))), _BATCH_ROWS):
        fields = [_as_text(name, column[start : start + _BATCH_ROWS]) for name, column in columns.items()]
        rows = pc.binary_join_element_wise(pc.binary_join_element_wise(*fields, delimiter), "", "\n")
        _, offsets, data = rows.buffers()
        file.write(data[: np.frombuffer(offsets, np.int32)[len(rows)]])


def _isolated_labels(graph: Graph) -> Array:
    has_edge = np.zeros(graph.num_vertices, np.bool_)
    has_edge[graph.u] = has_edge[graph.v] = True
    return graph.host_labels[~has_edge]


def write(content: Tabular, path: str | os.PathLike[str]) -> None:
    """Write a graph or a result, in its own labels, as `.tsv`, `.csv`, `.txt` (each may take `.gz`) or `.parquet`.

    Parquet keeps direction and isolated vertices. `.txt` keeps direction, in a comment. A `GraphWarning` names what
    the format leaves out.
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
            import pyarrow as pa
            import pyarrow.parquet as pq

            from gpugraph.io.parquet import describe_graph

            table = pa.table({name: to_arrow(column) for name, column in columns.items()})
            with pq.ParquetWriter(file, table.schema) as writer:
                writer.write_table(table)
                if is_graph:
                    writer.add_key_value_metadata(describe_graph(directed, isolated))
            return
        if str(path).lower().endswith(".gz"):
            file = stack.enter_context(open_gzip(file, "wb"))
        write_text(file, columns, _DELIMITERS[suffix], "# Directed graph\n" if directed and suffix == ".txt" else "")

    if directed and suffix != ".txt":
        notify(f"{path} cannot record that the graph is directed: read it with --directed, or write .txt or .parquet")
    if len(isolated):
        notify(f"{path} leaves out {len(isolated):,} vertices that have no edge; .parquet keeps them")
