"""Converting a graph that does not fit in memory to an Arrow file.

Each column goes to a temporary file beside the target, its ends numbered as they first appear. Once all labels are
known the numbers are put in their order, and the columns are copied into the target.
"""

import mmap
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpugraph._convert.ways import with_direction
from gpugraph._core.arrays import Array
from gpugraph._edges.chunk import NumberedEdges
from gpugraph._edges.direction import BACKWARDS, EITHER_DIRECTION
from gpugraph._edges.doubts import ambiguity
from gpugraph._edges.numbering import LabelNumbering
from gpugraph._edges.options import ReadOptions
from gpugraph._edges.weights import WidestType
from gpugraph._runtime.progress import report
from gpugraph._runtime.threads import use_threads
from gpugraph.cpu.relabel import renumber
from gpugraph.errors import MemoryLimitError, advise, collected_notices, notify
from gpugraph.graph import Graph
from gpugraph.io.locate import Origin
from gpugraph.io.opening import open_edges
from gpugraph.io.output import replacing
from gpugraph.io.reading import Metadata
from gpugraph.io.snap.catalog import SnapGraph, snap_graph_in
from gpugraph.io.snap.download import fetch
from gpugraph.io.snap.parsed import description_of, notify_not_kept, open_parsed, require_disk_space, serves
from gpugraph.scale.budget import Budget

_DISK_PER_PACKED_BYTE = 5  # an edge takes 3 to 5 bytes in SNAP's gzip, and 8 each in the columns and in the result


class _ColumnFile:
    """Values on disk, in runs that may differ in type."""

    def __init__(self, folder: Path, stack: ExitStack) -> None:
        self._folder, self._stack = folder, stack
        self._file = stack.enter_context(tempfile.TemporaryFile(dir=folder))  # noqa: SIM115
        self._runs: list[tuple[np.dtype, int]] = []
        self._map: mmap.mmap | None = None

    def __len__(self) -> int:
        return sum(count for _, count in self._runs)

    def append(self, values: Array) -> None:
        self._file.write(np.ascontiguousarray(values).data)
        self._runs.append((values.dtype, len(values)))

    def _pieces(self) -> Iterator[Array]:
        self._file.seek(0)
        for dtype, count in self._runs:
            yield np.frombuffer(bytearray(self._file.read(count * dtype.itemsize)), dtype)

    def renumber(self, ranks: NDArray[np.int32]) -> None:
        for numbers in self._pieces():
            renumber(numbers, ranks)
            self._file.seek(-numbers.nbytes, os.SEEK_CUR)
            self._file.write(numbers.data)

    def as_type(self, dtype: np.dtype) -> "_ColumnFile":
        if all(own == dtype for own, _ in self._runs):
            return self
        widened = _ColumnFile(self._folder, self._stack)
        for values in self._pieces():
            widened.append(values.astype(dtype))
        self._file.truncate(0)
        return widened

    def mapped(self) -> Array:
        if not self._runs:
            return np.empty(0, np.int32)
        self._file.flush()
        self._map = mmap.mmap(self._file.fileno(), 0, access=mmap.ACCESS_READ)
        return np.frombuffer(self._map, self._runs[0][0])

    def release_pages(self) -> None:
        if self._map and hasattr(mmap, "MADV_DONTNEED"):
            self._map.madvise(mmap.MADV_DONTNEED)


def stream_to_arrow(
    source: Origin,
    path: str | os.PathLike[str],
    max_memory: int | str | None,
    options: ReadOptions,
    describe: Callable[[Metadata], dict[str, Any]] = lambda metadata: {},
) -> tuple[Graph, int]:
    """Return the graph, mapped from the temporary files, and its number of loops. `describe` adds to the metadata."""
    from gpugraph.io.formats.arrow_ipc import report_writing, write_edges

    budget, loops, ways = Budget(max_memory), 0, set[int]()
    reading = budget.reading(options)
    with replacing(path) as file, ExitStack() as stack, use_threads(budget.threads):
        u, v, w = (_ColumnFile(Path(path).resolve().parent, stack) for _ in range(3))
        with open_edges(source, reading) as (metadata, chunks):
            name = metadata.details["file"]
            numbering, weight_type = LabelNumbering(name, direct_limit=budget.direct_labels), WidestType(name)
            for chunk in (chunk for chunk in chunks if len(chunk.u)):
                tails, heads = numbering.number_ends(chunk)
                u.append(tails)
                v.append(heads)
                loops += int(np.count_nonzero(tails == heads))
                ways |= set() if chunk.ways is None else set(np.unique(chunk.ways).tolist())
                if chunk.w is not None:
                    weight_type.admit(chunk.w)
                    w.append(chunk.w)
                if (needed := numbering.bytes_to_finish) > budget.for_arrays:
                    raise budget.refusal(name, f"first {numbering.count:,}", needed)
        if metadata.vertices is not None:
            numbering.declare(metadata.vertices)
        report("number vertices")
        labels, ranks = numbering.finish()
        metadata.check_vertices(labels, options)
        u.renumber(ranks)
        v.renumber(ranks)
        weight_type.notify_of_rounding()
        w = w.as_type(weight_type.dtype)
        edges = NumberedEdges(u.mapped(), v.mapped(), w.mapped() if len(w) else None, labels)

        def on_progress(done: int, total: int) -> None:
            report_writing(done, total)
            for column in (u, v, w):  # what was written would otherwise stay in this process's memory
                column.release_pages()

        if len(ways) > 1 or BACKWARDS in ways:
            evidence = "its rows differ in direction, which cannot be converted as a stream"
            raise ambiguity(name, evidence, "write .parquet, and convert that", EITHER_DIRECTION)
        graph = with_direction(metadata.graph_of(edges), np.array([*ways]) if ways else None, options)
        sides = metadata.isolated_by_side
        write_edges(file, edges, graph._directed, on_progress, None, graph.weight_kind, sides, **describe(metadata))
    return graph, loops


def _keep_parsed_form(name: Origin, graph: SnapGraph, budget: Budget) -> None:
    with collected_notices() as notices:
        if open_parsed(graph, budget.reading(ReadOptions())):
            return
    for notice in notices:
        notify(notice)
    packed_bytes = fetch(graph).stat().st_size
    try:
        require_disk_space(graph, _DISK_PER_PACKED_BYTE * packed_bytes)
        with collected_notices() as notices:  # the stream gives them, when it opens the parsed form
            stream_to_arrow(
                name, graph.parsed, budget.total, ReadOptions(), lambda file: description_of(graph, file.info, notices)
            )
    except MemoryLimitError:
        notify_not_kept(graph, "numbering its vertices needs a larger " + advise("max_memory"))
    except OSError as error:
        if not graph.download.exists():  # it was damaged
            raise
        notify_not_kept(graph, error)


def keep_parsed_forms(source: Any, budget: Budget, options: ReadOptions) -> None:
    """Before a stream, convert each SNAP graph in it that has not been parsed yet. The stream then reads that file."""
    for name in source if isinstance(source, list | tuple) else [source]:
        if not isinstance(name, str | os.PathLike):
            return
        if (graph := snap_graph_in(name)) and serves(options):
            _keep_parsed_form(name, graph, budget)
