"""Arrow IPC files, which Feather is another name for.

Ours hold one uncompressed batch whose ends are int32 indices into a dictionary of the sorted labels. That is `Graph`'s
own layout, so the file is mapped into memory and used in place. Any other file is read like a table.
"""

import json
import mmap
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import chain
from typing import IO, Any, TypeAlias, cast

import numpy as np
import pyarrow as pa

from gpugraph._core.arrays import INT64_MAX, Array, labels_as_array, narrowed
from gpugraph._core.export import to_arrow
from gpugraph._core.text_labels import TextLabels
from gpugraph._core.validation import as_weights, first_true
from gpugraph._core.weighing import WeightKind
from gpugraph._edges.arrow import chunk_from_arrow, chunk_of_columns, table_of, text_labels_of
from gpugraph._edges.chunk import Chunk, NumberedEdges, with_own_names
from gpugraph._edges.columns import find_columns, stating
from gpugraph._edges.options import ReadOptions
from gpugraph._edges.table import Columns
from gpugraph._edges.weights import reweighted
from gpugraph._runtime.progress import report
from gpugraph._runtime.threads import copied_on_threads, take_on_threads, value_range
from gpugraph.errors import GraphError, InputError
from gpugraph.io.formats.arrow_checksums import check_checksums, write_with_checksums
from gpugraph.io.formats.description import METADATA_KEY, apply_description, description_with, read_description
from gpugraph.io.reading import Metadata, Opened, Reading
from gpugraph.io.source import Source

OnProgress: TypeAlias = Callable[[int, int], None]  # takes the bytes that are written, and the bytes in all

_WEIGHT_TYPES = (pa.int32(), pa.int64(), pa.uint64(), pa.float32(), pa.float64())
_LABEL_TYPES = (pa.int64(), pa.uint64(), pa.large_string())


def table_metadata(
    format: str, name: str, schema: pa.Schema, first: pa.RecordBatch | None, options: ReadOptions
) -> tuple[Metadata, Columns]:
    """`first` holds the first rows, if there are any."""
    if options.format == "distances":
        raise InputError(f"{name}: distances are read from text, NumPy files and workbooks; in Python, pass a frame")
    rows = [pa.nulls(0, kind) for kind in schema.types] if first is None else first.columns
    table = table_of(name, schema.names, rows)
    columns = find_columns(table, options)
    metadata = Metadata(format, header="column names: " + ", ".join(schema.names))
    metadata.take_columns(table, columns)
    metadata.options |= stating(table, columns, options)
    return metadata, columns


def _dictionary_labels(name: str, column: pa.Array) -> Array | None:
    """All that a dictionary column could hold, used or not."""
    if not pa.types.is_dictionary(column.type):
        return None
    chunk = chunk_from_arrow(name, [("labels", column.dictionary)] * 2)
    return chunk.u if chunk.names is None else np.array(chunk.names.tolist(), object)


def report_writing(done: int, total: int) -> None:
    report("write", done, total)


def write_edges(
    file: IO[bytes],
    edges: NumberedEdges,
    directed: bool | None,
    on_progress: OnProgress = report_writing,
    edge_ids: Array | None = None,
    kind: WeightKind | None = None,
    isolated_by_side: list[Array] | None = None,
    **more: object,
) -> None:
    """`more` goes into the metadata."""
    labels = labels_as_array(edges.labels)
    dictionary = to_arrow(labels if labels.dtype.kind != "i" else labels.astype(np.int64, copy=False), large=True)
    columns = {
        name: pa.DictionaryArray.from_arrays(to_arrow(numbers), dictionary, safe=False)
        for name, numbers in (("source", edges.u), ("target", edges.v))
    }
    if edges.w is not None:
        columns["weight"] = to_arrow(edges.w)
    if edge_ids is not None:
        columns["edge_id"] = to_arrow(edge_ids)
    described = json.dumps(description_with(directed, kind, isolated_by_side) | more)
    _write_whole(file, pa.record_batch(columns, metadata={METADATA_KEY: described}), on_progress)


def write_columns(file: IO[bytes], columns: dict[str, Array]) -> None:
    _write_whole(file, _record_batch(columns), report_writing)


def write_column_batches(file: IO[bytes], batches: Iterable[dict[str, Array]]) -> None:
    """There is at least one batch. Whatever makes them reports the progress."""
    write_with_checksums(file, map(_record_batch, batches))


def _record_batch(columns: dict[str, Array]) -> pa.RecordBatch:
    return pa.record_batch({name: to_arrow(column, large=True) for name, column in columns.items()})


def _write_whole(file: IO[bytes], batch: pa.RecordBatch, on_progress: OnProgress) -> None:
    # Column by column, since a dictionary that two columns share is written twice.
    expected_bytes = sum(column.get_total_buffer_size() for column in batch.columns)
    write_with_checksums(file, [batch], lambda size: on_progress(min(size, expected_bytes), expected_bytes))


def _view(column: pa.Array) -> Array:
    """Without a copy, and without the import of pandas that Arrow's own conversion makes."""
    dtype = np.dtype({"float": "f4", "double": "f8"}.get(str(column.type), str(column.type)))
    return np.frombuffer(column.buffers()[1] or b"", dtype, len(column), column.offset * dtype.itemsize)


def _labels_in(dictionary: pa.Array) -> Array | range:
    if dictionary.type == pa.large_string():
        return np.array(text_labels_of(dictionary).tolist(), object)
    labels = _view(dictionary)
    return range(len(labels)) if len(labels) and labels[0] == 0 and labels[-1] == len(labels) - 1 else labels


def _is_ascending(dictionary: pa.Array) -> bool:
    if dictionary.type != pa.large_string():
        return bool((_view(dictionary)[:-1] < _view(dictionary)[1:]).all())
    import pyarrow.compute as pc

    dictionary.validate(full=True)
    return pc.all(pc.less(dictionary[:-1], dictionary[1:]), min_count=0).as_py()


def _has_our_layout(columns: list[pa.Array]) -> bool:
    source, target, *weights = columns
    if any(column.null_count for column in columns) or any(each.type not in _WEIGHT_TYPES for each in weights):
        return False
    if source.type != target.type or source.type not in [pa.dictionary(pa.int32(), each) for each in _LABEL_TYPES]:
        return False
    labels = source.dictionary
    is_aligned = all(buffer.address % 8 == 0 for column in (*columns, labels) for buffer in column.buffers() if buffer)
    if labels.type == pa.large_string():
        target.dictionary.validate(full=True)
    return is_aligned and not labels.null_count and _is_ascending(labels) and labels.equals(target.dictionary)


class ArrowFile:
    """The map lasts for as long as any array uses it, whether or not `file` is still open."""

    def __init__(self, name: str, file: IO[bytes], reading: Reading) -> None:
        self.name = name
        with self._damage():
            self._map = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
            if reading.memory_bytes != 0:  # which only looks at the columns
                check_checksums(name, self._map, reading.share, releases=reading.memory_bytes is not None)
            reader, self._batches = self._open_batches()
            self._is_one_batch = getattr(reader, "num_record_batches", 0) == 1
            self._schema, self._names = reader.schema, reader.schema.names
        text = (self._schema.metadata or {}).get(METADATA_KEY)
        self.described = {} if text is None else read_description(name, text)

    def _open_batches(self) -> tuple[Any, Iterable[pa.RecordBatch]]:
        if self._map[:6] != b"ARROW1":
            stream = pa.ipc.open_stream(pa.py_buffer(self._map))
            return stream, stream
        reader = pa.ipc.open_file(pa.py_buffer(self._map))
        return reader, (reader.get_batch(index) for index in range(reader.num_record_batches))

    @contextmanager
    def _damage(self) -> Iterator[None]:
        try:
            yield
        except GraphError:
            raise
        except (pa.ArrowException, OSError, ValueError) as error:
            raise InputError(f"{self.name} is not a whole Arrow file ({error})") from error

    def _checked(self, edges: NumberedEdges, first_row: int = 0) -> NumberedEdges:
        """Compiled code trusts the indices, so none may be out of range."""
        low, high = value_range(edges.u, edges.v) if len(edges.u) else (0, -1)
        if low < 0 or high >= len(edges.labels):
            row = first_true((np.minimum(edges.u, edges.v) < 0) | (np.maximum(edges.u, edges.v) >= len(edges.labels)))
            raise InputError(f"{self.name} is damaged: row {first_row + (row or 0) + 1} points at no label")
        return edges if edges.w is None else edges._replace(w=as_weights(f"{self.name}: weight", edges.w))

    def _release_pages(self) -> None:
        """They stay in the system's cache, but no longer count against a stream's budget."""
        if hasattr(mmap, "MADV_DONTNEED"):
            self._map.madvise(mmap.MADV_DONTNEED)

    def _labelled_chunks(self, edges: NumberedEdges, reading: Reading) -> Iterator[Chunk]:
        labels, size = labels_as_array(edges.labels), reading.rows_per_chunk
        names = TextLabels.of(labels) if labels.dtype == object else None
        labels = narrowed(labels) if names is None else labels
        rows = reading.share_of(len(edges.u))
        for start in rows[::size]:
            u, v, w = (None if column is None else column[start : min(start + size, rows.stop)] for column in edges[:3])
            u, v, w, _ = self._checked(NumberedEdges(cast(Array, u), cast(Array, v), w, edges.labels), start)
            w = None if w is None else copied_on_threads(w)
            if names is not None:
                chunk = with_own_names(Chunk(u, v, w, names))
            elif isinstance(edges.labels, range):
                chunk = Chunk(copied_on_threads(u), copied_on_threads(v), w)
            else:
                chunk = Chunk(take_on_threads(labels, u), take_on_threads(labels, v), w)
            self._release_pages()
            report("read", start, len(edges.u), "edges")
            yield reading.finish(chunk)

    def _count_rows(self) -> int:
        with self._damage():
            return sum(map(len, self._open_batches()[1]))

    def _table_chunks(self, batches: Iterable[pa.RecordBatch], chosen: Columns, reading: Reading) -> Iterator[Chunk]:
        done, rows = 0, reading.share_of(self._count_rows()) if reading.share[1] > 1 else range(INT64_MAX)
        with self._damage():
            for batch in batches:
                wanted = range(max(rows.start - done, 0), min(rows.stop - done, len(batch)))
                batch.validate(full=bool(wanted))
                for start in wanted[:: reading.rows_per_chunk]:
                    part = batch.slice(start, min(reading.rows_per_chunk, wanted.stop - start))
                    skips = bool(reading.options.skip_missing)
                    yield reading.finish(
                        chunk_of_columns(self.name, self._names, part.column, chosen, skips, done + start)
                    )
                done += len(batch)
                self._release_pages()

    def whole_table(self) -> pa.Table:
        """Copy it out of the file, which may then change."""
        with self._damage():
            batches = (batch.copy_to(pa.default_cpu_memory_manager()) for batch in self._batches)
            return pa.Table.from_batches(batches, self._schema)

    def open(self, reading: Reading) -> Opened:
        with self._damage():
            if (first := next(iter(self._batches), None)) is not None:
                first.validate()
            sample = None if self.described or first is None else first  # ours are evident, and are checked below
            if sample is not None:
                sample.validate(full=True)
            metadata, chosen = table_metadata("arrow", self.name, self._schema, sample, reading.options)
            metadata.is_split = True
            if self.described:
                apply_description(self.name, self.described, metadata)
            if first is None or not self.described:
                batches = self._batches if first is None else chain([first], self._batches)
                return metadata, self._table_chunks(batches, chosen, reading)
            columns = [first.column(index) for index in chosen.taken]
            if not (self._is_one_batch and _has_our_layout(columns)):
                first.validate(full=True)
                metadata.vertices = _dictionary_labels(self.name, columns[0])
                return metadata, self._table_chunks(chain([first], self._batches), chosen, reading)
            u, v = _view(columns[0].indices), _view(columns[1].indices)
            w = _view(columns[2]) if len(columns) > 2 else None
            edges = NumberedEdges(u, v, w, labels := _labels_in(columns[0].dictionary))
        metadata.expected_edges = len(u)
        if reading.memory_bytes is None:
            placed = reading.place(edges) if reading.place else None
            metadata.numbered = placed or reweighted(self._checked(edges), reading.options)
        else:
            metadata.vertices = labels
        return metadata, self._labelled_chunks(edges, reading)


def open_arrow(source: Source, reading: Reading) -> Opened:
    return ArrowFile(source.name, source.seekable(), reading).open(reading)
