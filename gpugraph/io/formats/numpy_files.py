"""NumPy's `.npy` and `.npz`, and the `.npz` of SciPy's `save_npz`. Pickled objects are never loaded."""

import zipfile
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import IO

import numpy as np

from gpugraph._convert.arrays import from_array, from_sparse
from gpugraph._convert.graphs import convert
from gpugraph._core.arrays import Array
from gpugraph._edges.chunk import Chunk
from gpugraph._edges.column_names import WEIGHTS, find_usual, mentions_weight
from gpugraph._edges.options import ReadOptions
from gpugraph.errors import GraphError, InputError, import_optional, notify
from gpugraph.graph import Graph
from gpugraph.io.formats.whole_graph import open_graph
from gpugraph.io.locate import choose_member
from gpugraph.io.reading import Metadata, Reading, check_declared_sizes
from gpugraph.io.source import Source


def _from_named_columns(columns: Mapping[str, Array], options: ReadOptions) -> Graph:
    import pyarrow as pa

    return convert(pa.table(dict(columns)), options)


def _from_one(name: str, array: Array, options: ReadOptions) -> Graph:
    if array.dtype.names:
        return _from_named_columns({field: array[field] for field in array.dtype.names}, options)
    return from_array(name, array, options)


def _from_sparse(name: str, file: IO[bytes]) -> Graph:
    file.seek(0)
    matrix = import_optional("scipy.sparse", "scipy").load_npz(file)
    check_declared_sizes(name, 1, max(matrix.shape), 0)
    if hasattr(matrix, "check_format"):  # SciPy's compiled code trusts the indices
        matrix.check_format(full_check=True)
    graph = from_sparse(matrix)
    graph.info.update(source_column="rows", target_column="columns", weight_column="values")
    return graph


def _from_several(name: str, arrays: Mapping[str, Array], options: ReadOptions) -> Graph:
    """Columns of one length, or one array of edges with perhaps another of their weights."""
    shapes = {key: arrays[key].shape for key in arrays}
    columns = [key for key, shape in shapes.items() if len(shape) == 1]
    tables = [key for key, shape in shapes.items() if len(shape) == 2 or arrays[key].dtype.names]
    if options.member is None and not tables and columns:
        lengths = [shapes[key] for key in columns]
        taken = [key for key in columns if shapes[key] == max(lengths, key=lengths.count)]
        graph = _from_named_columns({key: arrays[key] for key in taken}, options)
    else:
        taken = [choose_member(name, tables, options.member)]
        usual = find_usual(columns, WEIGHTS, [])
        weight = None if options.ignores_weights or usual is None else columns[usual]
        if options.weight in columns:
            weight, options = str(options.weight), replace(options, weight=None)
        graph = _from_one(name, arrays[taken[0]], options)
        if weight and graph.w is None:
            graph, info = Graph.from_edges(graph.labels[graph.u], graph.labels[graph.v], arrays[weight]), graph.info
            graph.info.update(info, weight_column=weight)
            taken.append(weight)
    left = [key for key in shapes if key not in taken + tables]
    if left := [key for key in left if not (options.ignores_weights and mentions_weight(key))]:
        notify(f"{name}: left out the arrays {', '.join(left)}")
    return graph


def open_numpy(source: Source, reading: Reading) -> tuple[Metadata, Iterator[Chunk]]:
    name, file = source.name, source.seekable()
    try:
        content = np.load(file, allow_pickle=False)
        if isinstance(content, np.ndarray):
            graph = _from_one(name, content, reading.options)
        elif {"format", "shape", "data"} <= set(content):
            graph = _from_sparse(name, file)
        else:
            graph = _from_several(name, dict(content), reading.options)
    except GraphError:
        raise
    except (ValueError, KeyError, TypeError, EOFError, NotImplementedError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{name} is not a whole NumPy file of numbers or text ({error})") from error
    return open_graph("numpy", graph, reading)
