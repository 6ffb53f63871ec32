"""Reading a graph whole.

1. `locate` turns a path, a folder or a pattern into files, and `Source` takes off their compression.
2. The table in `formats` tells each file's format.
3. The format looks at the first lines, and makes a plan. It refuses what can be read in two ways.
4. The parsers follow the plan, and give chunks of labelled edges. `opening` takes the steps up to here.
5. The chunks are gathered into arrays, and their vertices are numbered.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from gpugraph._convert.vertices import with_listed_vertices, with_two_sides
from gpugraph._convert.ways import with_direction
from gpugraph._core.arrays import Label, is_on_device
from gpugraph._edges.chunk import Chunk, NumberedEdges
from gpugraph._edges.gather import EdgeBuffer
from gpugraph._edges.options import Format, ReadOptions
from gpugraph._edges.weights import reweighted
from gpugraph._runtime.memory import ALWAYS_FITS, available_memory, format_size
from gpugraph._runtime.progress import report
from gpugraph.errors import Advice, MemoryLimitError, Message, advise, collected_notices, notify
from gpugraph.graph import Graph
from gpugraph.io.locate import Origin
from gpugraph.io.opening import note_options, open_edges
from gpugraph.io.reading import BLOCK_BYTES, Metadata, Placer, Reading
from gpugraph.io.snap.catalog import SnapGraph, snap_graph_in
from gpugraph.io.snap.parsed import serves, store_parsed

_STREAMING = Message(Advice("`stream_spanning_tree` or `stream_components`", "max_memory"))
_SOLVING_BYTES_PER_EDGE = 16  # beside the columns as read: renumbered ends, flags and a filtered worklist
_BYTES_PER_RESERVED_EDGE = 32  # keeps a wrong guess of the edges from asking for more than the machine has


def _gather(metadata: Metadata, chunks: Iterator[Chunk], options: ReadOptions) -> tuple[EdgeBuffer, int | None]:
    """If the edges outgrow the free memory, stop there, and return its size too."""
    expected, allowed = metadata.expected_edges, 0
    if expected * _BYTES_PER_RESERVED_EDGE > ALWAYS_FITS:
        expected = min(expected, available_memory() // _BYTES_PER_RESERVED_EDGE)
    buffer = EdgeBuffer(metadata.details["file"], expected, owns_chunks=True)
    for chunk in chunks:
        buffer.add(chunk)
        needed = len(buffer) * (buffer.bytes_per_edge + _SOLVING_BYTES_PER_EDGE) + buffer.text_bytes
        if needed > ALWAYS_FITS and needed > (allowed := allowed or available_memory() + ALWAYS_FITS // 2):
            return buffer, allowed
    return buffer, None


def _number(metadata: Metadata, buffer: EdgeBuffer, options: ReadOptions) -> NumberedEdges:
    report("number vertices")
    edges, metadata.ways = buffer.build(metadata.vertices), buffer.ways
    metadata.check_vertices(edges.labels, options)
    return edges


def _read_whole(origin: Origin, options: ReadOptions, place: Placer | None) -> tuple[Metadata, NumberedEdges]:
    with open_edges(origin, Reading(options, BLOCK_BYTES, place=place)) as (metadata, chunks):
        if metadata.numbered:
            return metadata, metadata.numbered
        buffer, outgrown = _gather(metadata, chunks, options)
    if outgrown:
        raise MemoryLimitError(
            f"{metadata.details['file']} does not fit in the {format_size(outgrown)} of memory that is free; "
            "for a forest or components, stream it with " + _STREAMING
        )
    return metadata, _number(metadata, buffer, options)


def _read_snap(
    origin: Origin, graph: SnapGraph, options: ReadOptions, place: Placer | None
) -> tuple[Metadata, NumberedEdges]:
    """The download is parsed with no options, so that what is kept of it serves any seed and direction."""
    plain = ReadOptions(strict=options.strict)
    with collected_notices() as notices:
        metadata, edges = _read_whole(origin, plain, place)
    for notice in notices:
        notify(notice)
    if not metadata.numbered:
        store_parsed(graph, metadata.graph_of(edges), notices)
    note_options(metadata, options)
    metadata.options = {}  # the name states it all, and any option would forgo the parsed form
    return metadata, edges if is_on_device(edges.u) else reweighted(edges, options)


def with_vertex_options(graph: Graph, options: ReadOptions) -> Graph:
    """The last step of a read, or of a stream."""
    graph = with_two_sides(graph) if options.bipartite else graph
    if options.vertices is None:
        return graph
    from gpugraph.io.vertex_list import vertex_list_of

    listed, about = vertex_list_of(graph, options)
    graph.info.update({"vertex_list": about} if about else {})
    return with_listed_vertices(graph, listed, about.get("file") or advise("vertices"))


def _finished(metadata: Metadata, edges: NumberedEdges, options: ReadOptions) -> Graph:
    graph = metadata.graph_of(edges)
    graph = with_two_sides(graph, metadata.isolated_by_side) if metadata.isolated_by_side else graph
    return with_direction(with_vertex_options(graph, options), metadata.ways, options)


def read_with_options(
    origin: Origin, options: ReadOptions, place: Placer | None = None
) -> tuple[Graph, dict[str, Any]]:
    """Also the options that read it the same way with no guess."""
    place = None if options.changes_vertices else place
    if (graph := snap_graph_in(origin)) and serves(options):
        metadata, edges = _read_snap(origin, graph, options, place)
    else:
        metadata, edges = _read_whole(origin, options, place)
    return _finished(metadata, edges, options), metadata.options | replace(options, strict=None).arguments


def read_or_stream(origin: Origin, options: ReadOptions, stream: Callable[[Iterator[Any]], Any]) -> Any:
    """The graph in a pipe or, if that does not fit, what `stream` makes of the part already read and the rest."""
    with open_edges(origin, Reading(options, BLOCK_BYTES)) as (metadata, chunks):
        buffer, outgrown = (EdgeBuffer(""), None) if metadata.numbered else _gather(metadata, chunks, options)
        if not outgrown:
            edges = metadata.numbered or _number(metadata, buffer, options)
            return _finished(metadata, edges, options)
        if metadata.isolated_by_side:
            raise MemoryLimitError("this bipartite graph does not fit in memory: save it as a file, to stream it")

        def parts(first: Graph) -> Iterator[Any]:
            yield first
            del first
            yield from chunks
            if metadata.vertices is not None:
                no_ends = np.empty(0, np.int32)
                yield Graph(no_ends, no_ends, None, metadata.vertices)

        rest = parts(Graph(*buffer.build()))
        del buffer
        result = stream(rest)
    result.graph.info.update(metadata.info | {"directed": bool(metadata.directed)})
    result.graph._weighed_as(metadata.weighing)
    return result


def read(
    source: Origin,
    *,
    format: Format | None = None,
    directed: bool | None = None,
    weight: str | int | None = None,
    random_weights: int | None = None,
    source_column: str | int | None = None,
    target_column: str | int | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    member: str | None = None,
    skip_lines: int | None = None,
    comment: str | None = None,
    no_edge: float | None = None,
    vertices: Origin | Iterable[Label] | None = None,
    list_column: str | int | None = None,
    list_member: str | None = None,
    list_encoding: str | None = None,
    list_skip_lines: int | None = None,
    list_comment: str | None = None,
    list_delimiter: str | None = None,
    list_header: bool | None = None,
    bipartite: bool = False,
    trust_labels: bool = False,
    skip_missing: bool = False,
    strict: bool = False,
) -> Graph:
    """Read a graph, telling its format, compression and layout from its content.

    What was understood is in the result's `info`. A file that can be read in two ways is an error, which gives the
    options for each. If only its weights are in doubt, that error waits until something needs them.

    Parameters
    ----------
    source
        A path, an open file, "-" for standard input, or "snap:NAME" to download a SNAP graph once. A folder or a
        pattern stands for the parts of one graph.
    format
        By default, it is told from the content. "distances" is a matrix in which 0 is an edge.
    directed
        Overrides what the file declares.
    weight, source_column, target_column
        A column's name, or its number from 1. `weight="none"` ignores the weights. Every job uses a weight that is
        named here, whatever its `weight_kind`.
    random_weights
        A seed. Each edge gets a weight in 1..65536 from a hash of the seed and its two labels.
    header
        Whether the first row is a header.
    delimiter
        One character, or "tab" or "space".
    decimal
        The decimal mark. The other one may then group thousands.
    encoding
        A code page, such as "cp1252". UTF-8, UTF-16 and UTF-32 need none.
    member
        The file in an archive or a folder, the sheet of a workbook, or the array of an `.npz`.
    skip_lines
        How many lines at the top to pass over, such as a title.
    comment
        The one or two marks that begin a comment line, or "none". A # or % before a blank always does.
    no_edge
        A value that stands for no edge in a matrix, such as -1.
    vertices
        The full list of vertices, as labels or as a file with a column of them. One with no edge is then a component
        of its own, and a vertex that is not in the list is an error. In a bipartite graph it lists the sources.
    list_column
        The column of that file, by name or by number from 1, or "all" for every field.
    list_member, list_encoding, list_skip_lines, list_comment, list_delimiter, list_header
        For that file, what the options above are for the graph's. `strict` holds for both.
    bipartite
        The source and target columns are different kinds of id, so that 7 in one is not 7 in the other.
    trust_labels
        Labels such as NULL, NA or Total are meant as they are.
    skip_missing
        Pass over each row whose source or target is empty, NULL, NA or the like.
    strict
        Make a notice about the file, such as of a part that is left out, an error.

    Returns
    -------
    Graph
        On the host.

    Raises
    ------
    InputError
        If the content is not understood. The message names the line.
    FileError
        If the file cannot be read or downloaded.
    MemoryLimitError
        If the graph does not fit in the memory that is free.

    Examples
    --------
    >>> gg.read("examples/towns.csv")
    <Graph: 9 vertices, 12 edges, undirected, int32 weights>
    """
    arguments = dict(locals())
    return read_with_options(arguments.pop("source"), ReadOptions(**arguments, is_for_any_job=True))[0]
