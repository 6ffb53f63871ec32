"""Files, frames and arrays as one stream of chunks, or as the partitions of a Dask cluster."""

import os
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias, cast

import numpy as np

from gpugraph._convert.graphs import GraphLike, chunk_of, convert, is_frame
from gpugraph._core.arrays import Array, Label
from gpugraph._core.tables import Tabular
from gpugraph._core.weighing import Weighing
from gpugraph._edges.chunk import Chunk, with_own_names
from gpugraph._edges.labels import checked_edges
from gpugraph._edges.options import ReadOptions
from gpugraph._edges.table import TABLE_ROWS
from gpugraph._edges.weights import apply_weight_options
from gpugraph.errors import FileError, GraphError, InputError, advise, collected_notices, import_optional, notify
from gpugraph.gpu.transfer import to_host
from gpugraph.graph import Graph
from gpugraph.io.locate import COMPRESSED_SUFFIXES, Origin, can_be_read_again, locate
from gpugraph.io.opening import open_edges
from gpugraph.io.output import note_input
from gpugraph.io.reading import Metadata, Reading

StreamSource: TypeAlias = Origin | Iterable[Origin | GraphLike]


def is_file(source: object) -> bool:
    return isinstance(source, str | os.PathLike) or hasattr(source, "readline")


def items_of(source: Any) -> Iterable[Any]:
    """The parts of a stream. What is a whole graph in itself, such as a frame or a list of edges, is one part."""
    if hasattr(source, "to_delayed"):
        return (part.compute() for part in source.to_delayed())
    is_graph = isinstance(source, Tabular) or any(hasattr(source, x) for x in ("ndim", "is_multigraph", "get_edgelist"))
    if is_file(source) or is_graph or (is_frame(source) and not hasattr(source, "read_next_batch")):
        return [source]
    if not isinstance(source, Iterable):
        raise InputError(f"expected a path or an iterable of edge chunks, not {type(source).__name__}")
    first = source[0] if isinstance(source, tuple | list) and source else None
    is_edge_or_column = getattr(first, "ndim", 0) == 1 or (
        isinstance(first, tuple | list) and first and np.isscalar(first[0])
    )
    return [source] if is_edge_or_column else source


class Declared(NamedTuple):
    """Vertices that belong to the graph whether or not they have an edge."""

    labels: Array | range
    side: int | None = None  # in a bipartite graph, where that is known


def vertices_of(graph: Graph) -> list[Declared]:
    if graph.sides is None:
        return [Declared(graph.host_labels)]
    return [Declared(labels, side) for side, labels in enumerate(graph._labels_by_side())]


def pieces_of(chunk: Chunk, size: int) -> Iterator[Chunk]:
    for start in range(0, len(chunk.u), size):
        rows = slice(start, start + size)
        piece = Chunk(chunk.u[rows], chunk.v[rows], None if chunk.w is None else chunk.w[rows], chunk.names)
        yield piece if len(chunk.u) <= size else with_own_names(piece)


class Spellings:
    """The text by which a stream knows each NetworkX node. Nodes that print alike, such as 1 and "1", stay apart."""

    def __init__(self) -> None:
        self._owners: dict[str, Label] = {}
        self._has_notified = False

    def _name_of(self, label: Label) -> str:
        name = str(label)
        while (owner := self._owners.setdefault(name, label)) is not label and owner != label:
            name += f" ({type(label).__name__})"
            if not self._has_notified:
                notify(f"a stream holds labels as text, so {label!r} is named {name!r} to keep it apart from {owner!r}")
                self._has_notified = True
        return name

    def of(self, labels: Array) -> list[str]:
        return list(map(self._name_of, labels.tolist()))

    def respelled(self, graph: Graph) -> Graph:
        """The same graph, unless a label has to change its text."""
        if (names := self.of(graph.host_labels)) == list(map(str, graph.host_labels.tolist())):
            return graph
        return Graph(graph.u, graph.v, graph.w, np.array(names, object), graph.directed)


def _has_other_labels(graph: Graph) -> bool:
    """Than integers alone, or strings alone."""
    return graph.host_labels.dtype == object and not all(isinstance(label, str) for label in graph.host_labels)


class EdgeStream:
    """One pass, in chunks of at most `max_rows`.

    `name` is the current part's. `directed` and `weighing` are the first part's, and `first` describes the first file.
    """

    def __init__(self, source: Any, reading: Reading, max_rows: int = 2**20) -> None:
        self.name, self.first = "the input", cast(Metadata | None, None)
        self.parts, self.directed, self._spellings = 0, cast(bool | None, bool(reading.options.directed)), Spellings()
        self.weighing, self.trusts_labels = Weighing(), True  # those in memory are checked as they are converted
        self._items, self._max_rows = items_of(source), max_rows
        options = reading.options.for_parts().without("direction")
        is_one_part = isinstance(self._items, list | tuple) and len(self._items) == 1
        self._reading = replace(reading, options=options if is_one_part else options.without("size"))

    def _note_meaning(self, directed: bool | None, weighing: Weighing) -> None:
        if self.parts == 1:
            self.directed, self.weighing = directed, weighing

    def _require_two_sides(self, is_bipartite: bool) -> None:
        if is_bipartite and not self._reading.options.bipartite:
            raise InputError("a bipartite graph must be streamed with " + advise(bipartite=True))

    def _in_file(self, origin: Origin) -> Iterator[Chunk | Declared]:
        with open_edges(origin, self._reading) as (metadata, chunks):
            self.name, self.first = metadata.details["file"], self.first or metadata
            self._note_meaning(metadata.directed, metadata.weighing)
            self._require_two_sides(metadata.isolated_by_side is not None)
            if (early := metadata.vertices) is not None:
                yield Declared(early)
            yield from chunks
        self.trusts_labels &= metadata.trusts_labels
        if metadata.vertices is not None and metadata.vertices is not early:
            yield Declared(metadata.vertices)
        self._require_two_sides(metadata.isolated_by_side is not None)  # a later part of a folder may say so
        for side, labels in enumerate(metadata.isolated_by_side or ()):
            yield from [Declared(labels, side)] if len(labels) else ()

    def _in_memory(self, item: Any) -> Iterator[Chunk | Declared]:
        options = self._reading.options
        if isinstance(item, Chunk):
            yield apply_weight_options(item, options)
            return
        if isinstance(item, tuple) and len(item) in (2, 3) and not any(isinstance(column, tuple) for column in item):
            u, v, w = checked_edges(item[0], item[1], item[2] if len(item) == 3 else None)
            if object not in (u.dtype, v.dtype):
                yield apply_weight_options(Chunk(to_host(u), to_host(v), None if w is None else to_host(w)), options)
                return
        graph = convert(item, options)
        self._note_meaning(graph._directed, options.tolerated(graph._weighing))
        if hasattr(item, "is_multigraph") or _has_other_labels(graph):
            graph = self._spellings.respelled(graph)
        self._require_two_sides(graph.sides is not None)
        yield from vertices_of(graph)
        step = max(self._max_rows, graph.num_vertices)  # each costs a pass over the labels
        for start in range(0, graph.num_edges, step):
            yield apply_weight_options(chunk_of(graph, slice(start, start + step)), options)

    def __iter__(self) -> Generator[Chunk | Declared, None, None]:
        for number, item in enumerate(self._items, 1):
            self.parts = number
            try:
                for each in self._in_file(item) if is_file(item) else self._in_memory(item):
                    if isinstance(each, Declared) and each.side is None and self._reading.options.bipartite:
                        continue
                    yield from pieces_of(each, self._max_rows) if isinstance(each, Chunk) else [each]
            except InputError as error:
                is_named = is_file(item) or (isinstance(self._items, list) and len(self._items) == 1)
                raise error if is_named else InputError(f"chunk {number}: " + str(error)) from None


if TYPE_CHECKING:
    import distributed

Scheduler: TypeAlias = "distributed.Client | str | None"

MIN_SHARE_BYTES = 32 * 2**20


class Partition(NamedTuple):
    item: Any  # a path, or a delayed frame
    share: tuple[int, int] = (0, 1)


@contextmanager
def connected(client: Scheduler) -> Iterator["distributed.Client | None"]:
    """None stands for one of Dask's local schedulers."""
    import_optional("dask", "dask")
    with ExitStack() as stack:
        if isinstance(client, str):
            try:
                client = stack.enter_context(
                    import_optional("distributed", "dask").Client(client, set_as_default=False)
                )
            except OSError as error:
                raise FileError(f"cannot reach the Dask scheduler at {client}: {error}") from error
            except ValueError as error:
                raise InputError(f"{client!r} is not the address of a Dask scheduler: {error}") from None
        elif client is None:
            with suppress(ImportError, ValueError):
                from distributed import default_client

                client = default_client()
        yield client


def _files_in(source: Any, options: ReadOptions) -> tuple[list[str], ReadOptions]:
    """Absolute paths, since workers have other working folders."""
    files: list[str] = []
    resolved: list[ReadOptions] = []
    for item in [source] if isinstance(source, str | os.PathLike) else source:
        if not isinstance(item, str | os.PathLike) or item == "-":
            raise InputError(f"a cluster reads a data frame, or files that its workers can open, not {item!r:.60}")
        parts, for_parts = locate(os.fspath(item), options)
        files += [part if part.startswith("snap:") else os.path.abspath(part) for part in map(str, parts)]
        resolved.append(for_parts)
    for file in files:
        note_input(file)
    if not files:
        raise InputError("no files were given")
    if len({each.member for each in resolved}) > 1:
        raise InputError(
            "on a cluster, " + advise("member") + " picks from folders or from archives, but not from both in one list"
        )
    return files, resolved[0]


def _splittable_bytes(path: str) -> int:
    """0 if only the workers can see the file."""
    is_plain = os.path.isfile(path) and not path.lower().endswith(
        (*COMPRESSED_SUFFIXES, ".tgz", ".tar", ".npz", ".xlsx")
    )
    return os.path.getsize(path) if is_plain else 0


def partitions_of(source: Any, options: ReadOptions, slots: int) -> tuple[list[Partition], ReadOptions]:
    """A file is split if it is more than one slot's part of the whole."""
    if hasattr(source, "to_delayed"):
        return list(map(Partition, source.to_delayed())), options
    if is_frame(source):
        return [Partition(import_optional("dask", "dask").delayed(source, traverse=False))], options
    files, options = _files_in(source, options)
    if len(files) > 1 and not can_be_read_again(files[0]):
        raise InputError(f"a cluster opens its first file twice, which the pipe {files[0]} does not allow")
    options = options.without("size") if len(files) > 1 else options
    sizes, partitions = list(map(_splittable_bytes, files)), []
    for path, size in zip(files, sizes, strict=True):
        shares = max(min(round(slots * size / max(sum(sizes), 1)), size // MIN_SHARE_BYTES), 1)
        partitions += [Partition(path, (index, shares)) for index in range(shares)]
    return partitions, options


def _hidden(options: ReadOptions) -> Callable[[], ReadOptions]:
    """From Dask, which takes dataclasses apart."""
    return lambda: options


def _following(first: Any, settings: Callable[[], ReadOptions]) -> Callable[[], ReadOptions]:
    """The options for later partitions, which keep to the columns of the first. That one gives the notices."""
    options = settings().for_parts()
    quiet = replace(options, strict=None)
    with collected_notices(), suppress(GraphError):
        if isinstance(first, str):
            with open_edges(first, Reading(quiet, memory_bytes=0)):
                pass
        else:
            convert(first.head(TABLE_ROWS) if hasattr(first, "head") else first, quiet)
    return _hidden(options)


def delayed_over(
    task: Callable[..., Any],
    partitions: list[Partition],
    options: ReadOptions,
    scheduler: "distributed.Client | None",
    *more: Any,
) -> list[Any]:
    """A task `task(number, item, share, options, *more)` for each partition."""
    delayed = import_optional("dask", "dask").delayed

    options = replace(options, vertices=None)  # which the client applies

    def run(number: int, item: Any, share: tuple[int, int], get_options: Callable[[], ReadOptions], *rest: Any) -> Any:
        return task(number, item, share, get_options(), *rest)

    later = delayed(_following)(partitions[0].item, _hidden(options))
    if isinstance(partitions[0].item, str) and len(partitions) > 1:
        later = later.compute(scheduler=scheduler)  # or Dask would send the tasks to the one worker that holds this
    return [
        delayed(run)(number, item, share, later if number else _hidden(options), *more)
        for number, (item, share) in enumerate(partitions)
    ]
