"""Data frames, through narwhals and Arrow."""

from typing import Any

import narwhals as nw
import pyarrow as pa

from gpugraph._core.arrays import is_on_device
from gpugraph._edges.arrow_columns import chunk_from_arrow
from gpugraph._edges.buffer import EdgeBuffer
from gpugraph._edges.columns import find_columns
from gpugraph._edges.options import ReadOptions
from gpugraph.graph import Graph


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
    return Graph(*buffer.build())
