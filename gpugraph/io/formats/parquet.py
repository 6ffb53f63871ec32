"""Parquet edge lists. Direction and isolated vertices travel in the metadata, as JSON under the key `gpugraph`."""

import json
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from gpugraph._core.arrays import Array, integer_type
from gpugraph._core.export import to_arrow
from gpugraph._edges.arrow_columns import chunk_from_arrow, is_numeric
from gpugraph._edges.chunk import Chunk
from gpugraph._edges.columns import find_columns
from gpugraph._runtime.progress import report
from gpugraph.errors import InputError
from gpugraph.io.metadata import Metadata, check_declared_sizes
from gpugraph.io.reading import Reading
from gpugraph.io.source import Source

METADATA_KEY = b"gpugraph"
VERSION = 1


def describe_graph(directed: bool, isolated: Array) -> dict[bytes, str]:
    """Integer labels are stored as runs, [first, count]; text labels one by one."""
    described: dict[str, Any] = {"version": VERSION, "directed": directed}
    if isolated.dtype == object:
        described["isolated"] = list(map(str, isolated))
    elif len(isolated):
        starts = np.flatnonzero(np.r_[True, isolated[1:] != isolated[:-1] + 1])
        described["isolated_runs"] = list(
            zip(isolated[starts].tolist(), np.diff(starts, append=len(isolated)).tolist(), strict=True)
        )
    return {METADATA_KEY: json.dumps(described, separators=(",", ":"))}


def _apply_metadata(name: str, text: bytes, metadata: Metadata) -> None:
    try:
        described = json.loads(text)
        version, metadata.directed = int(described["version"]), bool(described["directed"])
        runs = [(int(first), int(count)) for first, count in described.get("isolated_runs", [])]
        texts = list(map(str, described.get("isolated", [])))
        dtype = integer_type(min(runs)[0], max(first + count - 1 for first, count in runs)) if runs else np.int32
        if dtype is None or any(count < 1 for _, count in runs):
            raise ValueError("a run of vertices is out of range")
    except (ValueError, KeyError, TypeError, OverflowError) as error:
        raise InputError(f"{name}: its gpugraph metadata is damaged ({error!r})") from None
    if version > VERSION:
        raise InputError(f"{name} was written by a newer gpugraph (format version {version}): upgrade to read it")
    check_declared_sizes(name, 1, sum(count for _, count in runs), 0)
    if texts:
        metadata.vertices = np.array(texts, object)
    elif runs:
        firsts, counts = np.array([first for first, _ in runs], dtype), np.array([count for _, count in runs])
        steps = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        metadata.vertices = np.repeat(firsts, counts) + steps.astype(dtype)


def open_parquet(source: Source, reading: Reading) -> tuple[Metadata, Iterator[Chunk]]:
    options, block_bytes = reading.options, reading.block_bytes

    def damaged(error: Exception) -> InputError:
        return InputError(f"{source.name} is not a whole Parquet file ({error})")

    try:
        file = pq.ParquetFile(
            source.seekable(), thrift_string_size_limit=2**31 - 1, buffer_size=block_bytes, pre_buffer=False
        )
    except (pa.ArrowException, OSError) as error:
        raise damaged(error) from error
    schema = file.schema_arrow
    columns = find_columns(source.name, schema.names, list(map(is_numeric, schema.types)), options)
    names = [schema.names[index] for index in columns if index is not None]
    metadata = Metadata(
        "parquet", header="column names: " + ", ".join(schema.names), expected_edges=file.metadata.num_rows
    )
    metadata.weight_column = names[2] if len(names) > 2 else None
    if METADATA_KEY in (file.metadata.metadata or {}):
        _apply_metadata(source.name, file.metadata.metadata[METADATA_KEY], metadata)

    def chunks() -> Iterator[Chunk]:
        done = 0
        try:
            # Row groups are asked for one at a time, or Arrow would hold on to the ones already read.
            for group in range(file.num_row_groups):
                for batch in file.iter_batches(max(block_bytes // 4, 1), [group], list(dict.fromkeys(names))):
                    columns = [(name, batch.column(name)) for name in names]
                    yield reading.finish(chunk_from_arrow(source.name, columns, done))
                    done += len(batch)
                    report("read", source.position(), source.size)
        except (pa.ArrowException, OSError) as error:
            raise damaged(error) from error

    return metadata, chunks()


def write_parquet(file: IO[bytes], columns: dict[str, Array], metadata: dict[bytes, str]) -> None:
    table = pa.table({name: to_arrow(column) for name, column in columns.items()})
    with pq.ParquetWriter(file, table.schema) as writer:
        writer.write_table(table)
        writer.add_key_value_metadata(metadata)
