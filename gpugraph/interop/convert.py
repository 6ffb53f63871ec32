"""One door for other libraries' graphs."""

import os
from typing import Any

from gpugraph.errors import InputError
from gpugraph.graph import Graph
from gpugraph.io.options import ReadOptions


def convert(source: Any, options: ReadOptions) -> Graph:
    if isinstance(source, Graph):
        graph = source
    elif isinstance(source, tuple | list) and len(source) in (2, 3):
        graph = Graph.from_edges(*source)
    elif hasattr(source, "tocoo"):
        from gpugraph.interop.sparse import from_sparse

        graph = from_sparse(source)
    elif hasattr(source, "is_multigraph"):
        from gpugraph.interop.networkx_graphs import from_networkx

        graph = from_networkx(source, None if options.ignores_weights else options.weight or "weight")
    else:
        from gpugraph.interop.frames import from_frame

        if (found := from_frame(source, options)) is None:
            advice = "; gpugraph.read takes a path" if isinstance(source, str | os.PathLike) else ""
            raise InputError(
                f"cannot make a graph of a {type(source).__name__}: expected a Graph, a sparse array, "
                "a NetworkX graph, "
                f"a data frame, or a tuple (u, v) or (u, v, w){advice}"
            )
        graph = found
    if options.ignores_weights or options.directed is not None:
        graph = graph.with_edges(graph.u, graph.v, None if options.ignores_weights else graph.w, options.directed)
    return graph


def as_graph(
    source: Any,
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
        A SciPy or CuPy sparse array: each stored entry, zeros included, is a directed edge.
        A NetworkX graph: edges come in the order of `G.edges`, and one without the weight attribute weighs 1.
        A pandas, polars, Arrow or cuDF frame: columns are found as in a file.
        A tuple `(u, v)` or `(u, v, w)` of arrays from any library that speaks DLPack.
    weight : str or int, optional
        The column or edge attribute, or "none".

    >>> as_graph(([0, 1], [1, 2]), directed=True)
    <Graph: 3 vertices, 2 edges, directed, unweighted>
    """
    return convert(
        source, ReadOptions(directed=directed, weight=weight, source_column=source_column, target_column=target_column)
    )
