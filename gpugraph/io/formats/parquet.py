"""Parquet edge lists. Direction, sides and isolated vertices travel as JSON in the metadata."""

import json
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import chain
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from gpugraph._core.arrays import Array, narrowed
from gpugraph._core.export import to_arrow
from gpugraph._edges.arrow import chunk_of_columns
from gpugraph._edges.chunk import Chunk
from gpugraph._edges.table import TABLE_ROWS
from gpugraph._runtime.progress import report
from gpugraph._runtime.threads import map_ahead, thread_count
from gpugraph._runtime.tiers import runs_vectorised
from gpugraph.errors import GraphError, InputError
from gpugraph.io.formats.arrow_ipc import table_metadata
from gpugraph.io.formats.description import METADATA_KEY, apply_description, read_description
from gpugraph.io.reading import Opened, Reading
from gpugraph.io.source import Source

_CHECKSUM_KEY = b"gpugraph.crc32"
_BATCH_ROWS = 2**17  # few enough to stay in cache from decoding to narrowing
_READING = {"pre_buffer": False, "page_checksum_verification": True}


def with_checksum(described: dict[str, Any]) -> dict[bytes, str]:
    text = json.dumps(described, separators=(",", ":"))
    return {METADATA_KEY: text, _CHECKSUM_KEY: str(zlib.crc32(text.encode()))}


def _description_in(name: str, pairs: dict[bytes, bytes]) -> bytes | None:
    """Parquet's own checksums cover only the pages. Files from earlier releases have none."""
    text = pairs.get(METADATA_KEY)
    if _CHECKSUM_KEY in pairs and pairs[_CHECKSUM_KEY] != b"%d" % zlib.crc32(text or b""):
        raise InputError(f"{name}: its gpugraph metadata is damaged (it does not match its checksum)")
    return text


@contextmanager
def _damage(name: str) -> Iterator[None]:
    try:
        yield
    except GraphError:
        raise
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError(f"{name} is not a whole Parquet file, or is damaged ({error})") from error


def _narrowing(rows: int) -> Callable[[Array], Array]:
    """Files mostly hold int64 ids, which would double the memory and the copying."""
    if runs_vectorised("chunk", rows):
        return lambda ids: narrowed(ids) if ids.dtype == np.int64 else ids
    from gpugraph.cpu.narrowing import narrowed_quickly

    return narrowed_quickly


def open_parquet(source: Source, reading: Reading) -> Opened:
    settings = {"thrift_string_size_limit": 2**31 - 1, "buffer_size": reading.block_bytes, **_READING}
    with _damage(source.name):
        file = pq.ParquetFile(source.seekable(), **settings)
        schema, footer = file.schema_arrow, file.metadata
        first = next(file.iter_batches(TABLE_ROWS, use_threads=False), None) if footer.num_rows else None
        metadata, chosen = table_metadata("parquet", source.name, schema, first, reading.options)
    metadata.expected_edges, names = footer.num_rows, [schema.names[index] for index in chosen.read]
    if (description := _description_in(source.name, footer.metadata or {})) is not None:
        apply_description(source.name, read_description(source.name, description), metadata)
    sizes = [footer.row_group(group).num_rows for group in range(footer.num_row_groups)]
    firsts = np.cumsum([0, *sizes]).tolist()
    if firsts[-1] != footer.num_rows:
        raise InputError(f"{source.name} is damaged: its row groups do not add up to its {footer.num_rows:,} rows")
    narrow = _narrowing(footer.num_rows)

    def chunks_of(group: int, reader: pq.ParquetFile, rows: int, use_threads: bool) -> Iterator[Chunk]:
        """Row groups are asked for one at a time, or Arrow would hold on to the ones already read."""
        done = firsts[group]
        with _damage(source.name):
            for batch in reader.iter_batches(rows, [group], list(dict.fromkeys(names)), use_threads):
                column_at = dict(zip(chosen.read, map(batch.column, names), strict=True)).__getitem__
                skips = bool(reading.options.skip_missing)
                chunk = chunk_of_columns(source.name, schema.names, column_at, chosen, skips, done)
                yield reading.finish(chunk._replace(u=narrow(chunk.u), v=narrow(chunk.v)))
                done += len(batch)
            if done != firsts[group + 1]:  # Arrow passes over a page whose header is damaged
                raise ValueError(f"row group {group + 1} has {done - firsts[group]:,} of its {sizes[group]:,} rows")

    def read_group(group: int) -> list[Chunk]:
        with _damage(source.name), pa.memory_map(str(source.path)) as mapped:
            return list(chunks_of(group, pq.ParquetFile(mapped, metadata=footer, **_READING), _BATCH_ROWS, False))

    def chunks() -> Iterator[Chunk]:
        groups: Iterator[Iterable[Chunk]]
        wanted = reading.share_of(len(sizes))
        if source.is_plain_file and reading.memory_bytes is None and len(sizes) > 1:
            groups = map_ahead(read_group, wanted, reading.parsers())
        else:
            groups = (chunks_of(group, file, reading.rows_per_chunk, thread_count() > 1) for group in wanted)
        for done, group in zip(firsts[wanted.start + 1 : wanted.stop + 1], groups, strict=True):
            yield from group
            report("read", (source.size or 0) * done // max(firsts[-1], 1), source.size)

    metadata.is_split = True
    return metadata, chunks()


def write_parquet(file: IO[bytes], batches: Iterable[dict[str, Array]], metadata: dict[bytes, str]) -> None:
    tables = (pa.table({name: to_arrow(column) for name, column in columns.items()}) for columns in batches)
    first = next(tables)
    # Packed differences take about half the space of compressed plain integers, and decode twice as fast.
    packed = {field.name: "DELTA_BINARY_PACKED" for field in first.schema if pa.types.is_integer(field.type)}
    # A dictionary of a row group's numbers seldom saves space, and slows writing and reading alike.
    texts = [field.name for field in first.schema if not pa.types.is_primitive(field.type)]
    settings = {"use_dictionary": texts, "column_encoding": packed, "write_page_checksum": True}
    with pq.ParquetWriter(file, first.schema, **settings) as writer:
        for table in chain([first], tables):
            writer.write_table(table)
        writer.add_key_value_metadata(metadata)
