"""ECL's `.egr` and GAP's `.sg` and `.wsg`: little-endian CSR arrays that list an undirected edge from both ends.

    .egr    int32 vertices, int32 arcs, int32 offsets[vertices + 1], int32 heads[arcs], perhaps int32 weights[arcs]
    .sg     a byte "directed", int64 arcs, int64 vertices, int64 offsets[vertices + 1], int32 heads[arcs]
    .wsg    as .sg, with pairs of head and weight

A directed file of GAP's goes on with the incoming arcs, which are not needed.
"""

import os
from collections.abc import Iterator
from functools import partial
from typing import IO, NamedTuple

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._core.validation import first_true
from gpugraph._edges.chunk import Chunk
from gpugraph._edges.direction import imbalance_of
from gpugraph.errors import InputError
from gpugraph.io.formats.metis import listed_from_lower_end
from gpugraph.io.reading import Metadata, Opened, Reading, check_declared_sizes, declared_sizes
from gpugraph.io.source import Source

_GAP_HEADER_BYTES = 17


class _Arrays(NamedTuple):
    offsets: Array
    heads_at: int  # in bytes
    weights_at: int | None
    stride: int  # from one arc's int32 to the next one's
    directed: bool | None  # None where the file does not say


def _read(file: IO[bytes], at: int, count: int, dtype: str) -> Array:
    file.seek(at)
    return np.frombuffer(file.read(count * np.dtype(dtype).itemsize), dtype)


def _misfit(name: str, format: str, size: int) -> InputError:
    return InputError(f"{name} is not a whole .{format} file: its header does not fit its size of {size:,} bytes")


def _offsets(name: str, file: IO[bytes], at: int, dtype: str, vertices: int, arcs: int) -> Array:
    check_declared_sizes(name, 1, vertices, arcs)
    offsets = _read(file, at, vertices + 1, dtype)
    if offsets[0] or offsets[-1] != arcs or (offsets[1:] < offsets[:-1]).any():
        raise InputError(f"{name} is damaged: its offsets do not rise from 0 to its {arcs:,} arcs")
    return offsets


def _ecl_arrays(name: str, file: IO[bytes], size: int) -> _Arrays:
    vertices, arcs = _read(file, 0, 2, "<i4").tolist() if size >= 8 else (-1, -1)
    heads_at = 4 * (3 + vertices)
    if min(vertices, arcs) < 0 or size not in (heads_at + 4 * arcs, heads_at + 8 * arcs):
        raise _misfit(name, "egr", size)
    weights_at = heads_at + 4 * arcs if size > heads_at + 4 * arcs else None
    return _Arrays(_offsets(name, file, 8, "<i4", vertices, arcs), heads_at, weights_at, 1, None)


def _gap_arrays(name: str, file: IO[bytes], size: int, format: str) -> _Arrays:
    if size < _GAP_HEADER_BYTES:
        raise _misfit(name, format, size)
    directed, (arcs, vertices) = _read(file, 0, 1, "u1").item(), _read(file, 1, 2, "<i8").tolist()
    stride = 2 if format == "wsg" else 1
    one_direction = 8 * (vertices + 1) + 4 * stride * arcs
    if directed > 1 or min(vertices, arcs) < 0 or size != _GAP_HEADER_BYTES + (1 + directed) * one_direction:
        raise _misfit(name, format, size)
    heads_at = _GAP_HEADER_BYTES + 8 * (vertices + 1)
    offsets = _offsets(name, file, _GAP_HEADER_BYTES, "<i8", vertices, arcs)
    return _Arrays(offsets, heads_at, heads_at + 4 if stride == 2 else None, stride, bool(directed))


def _arcs(name: str, file: IO[bytes], arrays: _Arrays, step: int) -> Iterator[Chunk]:
    offsets, stride = arrays.offsets, arrays.stride
    for start in range(0, int(offsets[-1]), step):
        stop = min(start + step, int(offsets[-1]))

        def column(at: int, start: int = start, stop: int = stop) -> Array:
            return _read(file, at + 4 * stride * start, stride * (stop - start - 1) + 1, "<i4")[::stride].astype(
                np.int32
            )

        first, last = np.searchsorted(offsets, np.array([start, stop - 1], offsets.dtype), "right") - 1
        u = np.repeat(np.arange(first, last + 1, dtype=np.int32), np.diff(offsets[first : last + 2].clip(start, stop)))
        v = column(arrays.heads_at)
        if (bad := first_true((v < 0) | (v >= len(offsets) - 1))) is not None:
            raise InputError(f"{name} is damaged: arc {start + bad:,} leads to {v[bad]}, which is no vertex")
        yield Chunk(u, v, None if arrays.weights_at is None else column(arrays.weights_at))


def _open(source: Source, reading: Reading, format: str) -> Opened:
    name, file, step = source.name, source.seekable(), reading.rows_per_chunk
    if reading.options.chooses_columns:
        raise InputError(f"{name} is a .{format} file, which has no columns to choose from")
    size = file.seek(0, os.SEEK_END)
    arrays = _ecl_arrays(name, file, size) if format == "egr" else _gap_arrays(name, file, size, format)
    directed = arrays.directed or reading.options.directed
    if not directed and sum(imbalance_of(*arcs[:3]) for arcs in _arcs(name, file, arrays, step)) % 2**64:
        directed = True
    vertices, arcs = len(arrays.offsets) - 1, int(arrays.offsets[-1])
    metadata = Metadata(
        format, bool(directed), f"sizes: {declared_sizes(vertices, arcs, 0, 'arc')}", "offsets", "heads"
    )
    metadata.weight_column = None if arrays.weights_at is None else "weights"
    metadata.vertices, metadata.expected_edges = range(vertices), arcs
    chunks = _arcs(name, file, arrays, step)
    return metadata, (reading.finish(chunk if directed else listed_from_lower_end(chunk)) for chunk in chunks)


open_egr, open_sg, open_wsg = (partial(_open, format=format) for format in ("egr", "sg", "wsg"))
