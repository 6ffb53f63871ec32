"""One door for other libraries' graphs."""

import os
from typing import Any, Protocol, TypeAlias

from numpy.typing import ArrayLike

from gpugraph._convert.networkx_graphs import from_networkx
from gpugraph._convert.sparse import from_sparse
from gpugraph._edges.options import ReadOptions
from gpugraph.errors import InputError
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


EdgeArrays: TypeAlias = tuple[ArrayLike, ArrayLike] | tuple[ArrayLike, ArrayLike, ArrayLike] | list[ArrayLike]
GraphLike: TypeAlias = Graph | EdgeArrays | SparseArray | NetworkXGraph | DataFrame | ArrowStream


def ensure_graph(graph: GraphLike) -> Graph:
    return graph if isinstance(graph, Graph) else as_graph(graph)


def convert(source: Any, options: ReadOptions) -> Graph:
    if isinstance(source, Graph):
        graph = source
    elif isinstance(source, tuple | list) and len(source) in (2, 3):
        graph = Graph.from_edges(*source)
    elif hasattr(source, "tocoo"):
        graph = from_sparse(source)
    elif hasattr(source, "is_multigraph"):
        graph = from_networkx(source, None if options.ignores_weights else options.weight or "weight")
    else:
        from gpugraph._convert.frames import from_frame

        if (found := from_frame(source, options)) is None:
            advice = "; gpugraph.read takes a path" if isinstance(source, str | os.PathLike) else ""
            raise InputError(
                f"cannot make a graph of a {type(source).__name__}: expected a Graph, a sparse array, "
                f"a NetworkX graph, a data frame, or a tuple (u, v) or (u, v, w){advice}"
            )
        graph = found
    if options.ignores_weights or options.directed is not None:
        graph = graph.with_edges(graph.u, graph.v, None if options.ignores_weights else graph.w, options.directed)
    return graph


def as_graph(
    source: GraphLike,
    *,
    directed: bool | None = None,
    weight: str | int | None = None,
    source_column: str | int | None = None,
    target_column: str | int | None = None,
) -> Graph:
    """Make a `Graph` from another library's object. The solvers do this themselves, with the defaults.

    Parameters
    ----------
    source
        One of these:

        - a SciPy or CuPy sparse array: each stored entry, zeros included, is a directed edge;
        - a NetworkX graph: edges come in the order of `G.edges`, and one without the weight attribute weighs 1;
        - a pandas, polars, Arrow or cuDF frame: columns are found as in a file;
        - a tuple `(u, v)` or `(u, v, w)` of arrays from any library that speaks DLPack.
    directed
        Overrides what the object says.
    weight
        The column or edge attribute, or "none".
    source_column, target_column
        A frame's column by name, or by number from 1.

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
    return convert(
        source, ReadOptions(directed=directed, weight=weight, source_column=source_column, target_column=target_column)
    )
