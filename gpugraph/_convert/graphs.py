"""One door for other libraries' graphs."""

import io
import os
from collections.abc import Iterable, Iterator
from typing import Any, Protocol, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike

from gpugraph._convert.arrays import from_array, from_sequence, from_sparse
from gpugraph._convert.attributed import from_igraph, from_networkx
from gpugraph._convert.vertices import listed_labels, with_listed_vertices, with_two_sides
from gpugraph._core.arrays import HostOrDeviceArray, Label, narrowed
from gpugraph._core.tables import EdgeResult, Tabular
from gpugraph._core.text_labels import TextLabels
from gpugraph._core.validation import as_column, as_weights
from gpugraph._core.weighing import Weighing
from gpugraph._edges.chunk import Chunk
from gpugraph._edges.doubts import OF_READING
from gpugraph._edges.options import ReadOptions
from gpugraph._runtime.threads import take_on_threads
from gpugraph.errors import Advice, InputError, Message, advise, collected_notices
from gpugraph.graph import Graph


class SparseArray(Protocol):
    """SciPy's or CuPy's."""

    def tocoo(self) -> object: ...


class NetworkXGraph(Protocol):
    def is_multigraph(self) -> bool: ...


class DataFrame(Protocol):
    """pandas', polars', Arrow's or cuDF's."""

    @property
    def columns(self) -> object: ...


class ArrowStream(Protocol):
    def __arrow_c_stream__(self) -> object: ...


class IgraphGraph(Protocol):
    def get_edgelist(self) -> object: ...


EdgeArrays: TypeAlias = tuple[ArrayLike, ArrayLike] | tuple[ArrayLike, ArrayLike, ArrayLike] | list[ArrayLike]
EdgeRows: TypeAlias = Iterable[tuple[object, ...]] | HostOrDeviceArray
GraphLike: TypeAlias = (
    Graph | EdgeResult | EdgeArrays | EdgeRows | SparseArray | NetworkXGraph | IgraphGraph | DataFrame | ArrowStream
)


class _Unstated:
    def __repr__(self) -> str:
        return "<as the object has it>"


_OWN_WEIGHTS: Any = _Unstated()


def ensure_graph(graph: GraphLike, has_weights: bool = True) -> Graph:
    if isinstance(graph, Graph):
        return graph
    try:
        return as_graph(graph) if has_weights else as_graph(graph, weight="none")
    except InputError as error:
        advised = {part.name for part in Message(str(error)).parts if isinstance(part, Advice)}
        raise InputError(str(error) + OF_READING) if advised else error from None


def ensure_unweighted_graph(graph: GraphLike) -> Graph:
    """For a job that uses no weights, so that bad ones do not stop it. Good ones are kept, for its subgraphs."""
    try:
        return ensure_graph(graph)
    except InputError as error:
        if isinstance(graph, Iterator):  # it has been used up
            raise
        try:
            with collected_notices():  # the first try has given them
                without = as_graph(graph, weight="none")
        except InputError:
            raise error from None
        return without._weighed_as(Weighing(doubt=str(error).removesuffix(OF_READING)))


def is_frame(source: object) -> bool:
    return any(hasattr(source, name) for name in ("collect", "columns", "reset_index", "__arrow_c_stream__"))


def _graph_of(source: Any, options: ReadOptions) -> Graph:
    if isinstance(source, Graph):
        return source
    if isinstance(source, EdgeResult):
        return cast(Graph, source.graph)
    if isinstance(source, Tabular):
        raise InputError(
            f"a {type(source).__name__} has a row for each vertex, not edges: pass the graph that it is of"
        )
    if hasattr(source, "tocoo"):
        return from_sparse(source)
    if hasattr(source, "is_multigraph"):
        return from_networkx(source, options)
    if hasattr(source, "get_edgelist"):
        return from_igraph("the graph", source, options)
    if getattr(source, "nlevels", 1) > 1:  # pandas' MultiIndex
        source = source.to_frame(index=False, name=["source", "target", *map(str, source.names[2:])])
    if is_frame(source):
        from gpugraph._convert.frames import from_frame

        if graph := from_frame(source, options):
            return graph
    elif hasattr(source, "ndim"):
        return from_array("the array", source, options)
    elif isinstance(source, Iterable) and not isinstance(source, str | bytes | dict | io.IOBase):
        return from_sequence(source, options)
    advice = "; gpugraph.read takes a path" if isinstance(source, str | os.PathLike | io.IOBase) else ""
    raise InputError(
        f"cannot make a graph of a {type(source).__name__}: expected a Graph, a list of edges, a tuple (u, v) or "
        f"(u, v, w), a dense or sparse array, a data frame, or a graph from NetworkX or igraph{advice}"
    )


def convert(source: Any, options: ReadOptions) -> Graph:
    graph = _graph_of(source, options)
    if options.ignores_weights or options.directed is not None:
        info = graph.info | ({"weight_column": None} if options.replaces_weights and graph.info else {})
        graph = graph.with_edges(graph.u, graph.v, None if options.ignores_weights else graph.w, options.directed)
        graph.info.update(info)
    return graph._weighed_as(Weighing()) if options.ignores_weights else graph


def _with_given_weights(graph: Graph, given: Any) -> Graph:
    weights = as_weights("weight", as_column("weight", given))
    if len(weights) != graph.num_edges:
        raise InputError(
            advise("weight") + f" has {len(weights):,} values, but the graph has {graph.num_edges:,} edges"
        )
    return graph.with_edges(graph.u, graph.v, graph.to_same_device(weights))


def as_graph(
    source: GraphLike,
    *,
    directed: bool | None = None,
    weight: str | int | ArrayLike | None = _OWN_WEIGHTS,
    source_column: str | int | None = None,
    target_column: str | int | None = None,
    distances: bool | None = None,
    no_edge: float | None = None,
    vertices: Iterable[Label] | None = None,
    bipartite: bool = False,
    trust_labels: bool = False,
    skip_missing: bool = False,
    strict: bool = False,
) -> Graph:
    """Make a `Graph` from another library's object. The solvers do this themselves, with the defaults.

    Parameters
    ----------
    source
        One of these:

        - a SciPy or CuPy sparse array: each stored entry is a directed edge, even a 0, unless that pads a block of
          a BSR array or a diagonal of a DIA array;
        - a NetworkX graph: edges come in the order of `G.edges`, and one without the weight attribute weighs 1;
        - an igraph graph, whose vertices' names are the labels;
        - a pandas, polars, Arrow or cuDF frame, eager or lazy: columns are found as in a file;
        - pandas' MultiIndex of pairs;
        - a list of edges, each a tuple `(u, v)` or `(u, v, w)`;
        - an array of the shape (m, 2), (m, 3) or (2, m), or a square matrix in which 0 is no edge;
        - a spanning forest, or what pruning kept;
        - a tuple `(u, v)` or `(u, v, w)` of arrays from any library that speaks DLPack.
    directed
        Overrides what the object says.
    weight
        The column or edge attribute, "none", or a sequence with a weight for each edge. For a NetworkX or an igraph
        graph, None means no weights too, as it does in those libraries.
    source_column, target_column
        A frame's column by name, or by number from 1.
    distances
        Whether a matrix holds distances, so that 0 is an edge between identical things. It may then be square,
        triangular, or the condensed vector that SciPy's `pdist` gives.
    vertices
        The labels of all the vertices, as for `read`.
    no_edge, bipartite, trust_labels, skip_missing, strict
        As for `read`.

    Returns
    -------
    Graph
        On a GPU if the object's arrays are.

    Raises
    ------
    InputError
        If the object is none of those, or holds values that a graph cannot.

    Examples
    --------
    >>> gg.as_graph(([0, 1], [1, 2]), directed=True)
    <Graph: 3 vertices, 2 edges, directed, unweighted>
    """
    given = weight if hasattr(weight, "__len__") and not isinstance(weight, str) else None
    if given is not None or (weight is None and any(hasattr(source, x) for x in ("is_multigraph", "get_edgelist"))):
        weight = "none"
    options = ReadOptions(
        format="distances" if distances else None,
        directed=directed,
        weight=None if weight is _OWN_WEIGHTS else cast(str | int | None, weight),
        source_column=source_column,
        target_column=target_column,
        no_edge=0 if distances is False and no_edge is None else no_edge,
        bipartite=bipartite,
        trust_labels=trust_labels,
        skip_missing=skip_missing,
        strict=strict,
        is_file=False,
        is_for_any_job=True,
    )
    graph = convert(source, options)
    if given is not None:
        graph = _with_given_weights(graph, given)
    if bipartite:
        graph = with_two_sides(graph)
    if isinstance(vertices, str | os.PathLike):
        raise InputError("here " + advise("vertices") + " must be the labels themselves; gpugraph.read takes a path")
    if vertices is not None:
        graph = with_listed_vertices(graph, listed_labels(vertices), advise("vertices"))
    return graph


def chunk_of(graph: Graph, rows: slice = slice(None)) -> Chunk:
    graph = graph.with_edges(graph.u[rows], graph.v[rows], None if graph.w is None else graph.w[rows])
    graph, labels = graph.to_host(), graph.host_labels
    if labels.dtype == object:
        return Chunk(graph.u, graph.v, graph.w, TextLabels.of(labels))
    labels = narrowed(labels)
    if labels.dtype == np.int32 and np.array_equal(labels, np.arange(len(labels), dtype=np.int32)):
        return Chunk(graph.u, graph.v, graph.w)
    return Chunk(take_on_threads(labels, graph.u), take_on_threads(labels, graph.v), graph.w)
