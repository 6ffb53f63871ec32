"""NumPy's `.npy` and `.npz`, and the `.npz` of SciPy's `save_npz`. Pickled objects are never loaded."""

import math
import os
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import IO

import numpy as np

from gpugraph._convert.arrays import from_array, from_sparse
from gpugraph._convert.graphs import convert
from gpugraph._core.arrays import Array
from gpugraph._core.weighing import Weighing
from gpugraph._edges.options import ReadOptions
from gpugraph._edges.table import WEIGHTS, find_usual, kind_of_weight, mentions_weight
from gpugraph.errors import GraphError, InputError, import_optional
from gpugraph.graph import Graph
from gpugraph.io.locate import choose_member
from gpugraph.io.reading import Opened, Reading, check_declared_sizes, open_graph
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
    if options.format == "distances":
        return from_array(name, arrays[choose_member(name, list(shapes), options.member, options)], options)
    if options.member is None and not tables and columns:
        lengths = [shapes[key] for key in columns]
        taken = [key for key in columns if shapes[key] == max(lengths, key=lengths.count)]
        graph = _from_named_columns({key: arrays[key] for key in taken}, options)
    else:
        taken = [choose_member(name, tables, options.member, options)]
        usual = find_usual(columns, WEIGHTS)
        weight = None if options.ignores_weights or usual is None else columns[usual]
        if is_stated := options.weight in columns:
            weight, options = str(options.weight), replace(options, weight=None)
        graph = _from_one(name, arrays[taken[0]], options)
        if weight and graph.w is None:
            graph, info = Graph.from_edges(graph.labels[graph.u], graph.labels[graph.v], arrays[weight]), graph.info
            graph.info.update(info, weight_column=weight)
            graph._weighed_as(Weighing(kind_of_weight(weight), is_stated))
            taken.append(weight)
    left = [key for key in shapes if key not in taken + tables]
    left = [key for key in left if not (options.ignores_weights and mentions_weight(key))]
    if left and not (options.member or options.chooses_columns):
        options.notify(f"{name}: left out the arrays {', '.join(left)}")
    return graph


def _check_array(name: str, file: IO[bytes], size: int) -> None:
    version = np.lib.format.read_magic(file)
    if version > (2, 0):  # NumPy has no public reader for its header, which only fields with unusual names need
        return
    read_header = np.lib.format.read_array_header_1_0 if version == (1, 0) else np.lib.format.read_array_header_2_0
    shape, _, dtype = read_header(file)
    if not dtype.hasobject and (declared := math.prod(shape) * dtype.itemsize) > size - file.tell():
        raise InputError(f"{name} is cut off: it declares {declared:,} bytes of values, but has {size - file.tell():,}")


def _check_declared_bytes(name: str, file: IO[bytes]) -> None:
    """NumPy would set the memory aside on the header's word."""
    is_zipped = file.read(2) == b"PK"
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    if is_zipped:
        with zipfile.ZipFile(file) as archive:
            for member in archive.infolist():
                with archive.open(member) as array:
                    _check_array(f"{name}: {member.filename}", array, member.file_size)
    else:
        _check_array(name, file, size)
    file.seek(0)


@contextmanager
def open_arrays(source: Source) -> Iterator[Array | np.lib.npyio.NpzFile]:
    """An `.npz` is read as its arrays are used, so damage that shows within the block is reported too."""
    file = source.seekable()
    try:
        _check_declared_bytes(source.name, file)
        yield np.load(file, allow_pickle=False)
    except GraphError:
        raise
    except (ValueError, KeyError, TypeError, EOFError, NotImplementedError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{source.name} is not a whole NumPy file of numbers or text ({error})") from error


def open_numpy(source: Source, reading: Reading) -> Opened:
    with open_arrays(source) as content:
        if isinstance(content, np.ndarray):
            graph = _from_one(source.name, content, reading.options)
        elif {"format", "shape", "data"} <= set(content):
            graph = _from_sparse(source.name, source.seekable())
        else:
            graph = _from_several(source.name, dict(content), reading.options)
    metadata, chunks = open_graph("numpy", graph, reading)
    if not metadata.directed and metadata.source_column != "rows":  # unlike a matrix, rows of edges do not say
        metadata.directed = None
    return metadata, chunks
