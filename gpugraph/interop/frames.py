"""Data frames in and out, through narwhals and Arrow."""

from typing import Any

import narwhals as nw
import numpy as np
import pyarrow as pa

from gpugraph.arrays import Array, is_on_device
from gpugraph.errors import MissingPackageError, check_choice
from gpugraph.graph import Graph
from gpugraph.io.arrow import chunk_from_arrow
from gpugraph.io.buffer import EdgeBuffer
from gpugraph.io.column_names import find_columns
from gpugraph.io.options import ReadOptions
from gpugraph.io.writer import to_arrow

BACKENDS = ("pandas", "polars", "pyarrow", "cudf")


def from_frame(source: Any, options: ReadOptions) -> Graph | None:
    """None if the source is no frame."""
    frame = nw.from_native(source, eager_only=True, pass_through=True)
    if not isinstance(frame, nw.DataFrame):
        if not hasattr(source, "__arrow_c_stream__") or hasattr(source, "dtype"):
            return None
        frame = nw.from_native(pa.table(source))
    names, numeric = list(map(str, frame.columns)), [dtype.is_numeric() for dtype in frame.schema.values()]
    chosen = [index for index in find_columns("the frame", names, numeric, options) if index is not None]
    series = [frame.get_column(frame.columns[index]) for index in chosen]
    if all(numeric[index] for index in chosen) and all(
        not s.null_count() and is_on_device(s.to_native()) for s in series
    ):
        return Graph.from_edges(*(each.to_native() for each in series))

    chunk = chunk_from_arrow(
        "the frame", [(names[index], s.to_arrow()) for index, s in zip(chosen, series, strict=True)]
    )
    if chunk.names is None:
        return Graph.from_edges(chunk.u, chunk.v, chunk.w)
    buffer = EdgeBuffer("the frame")
    buffer.add(chunk)
    return buffer.build()


def to_frame(columns: dict[str, Array], backend: str) -> Any:
    check_choice("backend", backend, BACKENDS)
    try:
        module = nw.Implementation.from_backend(backend).to_native_namespace()
    except ImportError as error:
        raise MissingPackageError(
            f"{backend} is not installed: install it, or ask for the backend 'pyarrow'"
        ) from error
    if backend == "pandas":
        return module.DataFrame({name: _for_pandas(module, column) for name, column in columns.items()})
    table = pa.table({name: to_arrow(column) for name, column in columns.items()})
    return nw.from_arrow(table, backend=backend).to_native()


def _for_pandas(pandas: Any, column: Array) -> Any:
    """By way of Arrow, integers with gaps would become floats and lose digits."""
    if not isinstance(column, np.ma.MaskedArray):
        return column
    values, gaps = np.asarray(column), np.ma.getmaskarray(column)
    return np.where(gaps, None, values) if column.dtype == object else pandas.arrays.IntegerArray(values, gaps)  # type: ignore[call-overload]
