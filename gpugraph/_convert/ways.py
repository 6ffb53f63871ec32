"""Settling a graph's direction once all its edges are known."""

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._edges.direction import BACKWARDS, BOTH_WAYS, has_smaller_ends_first, lacking_a_mirror
from gpugraph._edges.options import ReadOptions
from gpugraph.gpu.transfer import to_host
from gpugraph.graph import Graph


def _with_both_ways(graph: Graph, ways: Array) -> Graph:
    """The reverse of each two-way edge is added after the last row, unless that is listed too, as OSMnx does."""
    u, v = np.where(ways == BACKWARDS, graph.v, graph.u), np.where(ways == BACKWARDS, graph.u, graph.v)
    two_way = np.flatnonzero(ways == BOTH_WAYS)
    added = two_way[lacking_a_mirror(u[two_way], v[two_way], None if graph.w is None else graph.w[two_way])]
    rows = np.r_[np.arange(len(u)), added]
    arcs = graph.with_edges(np.r_[u, v[added]], np.r_[v, u[added]], None if graph.w is None else graph.w[rows], True)
    arcs.info.update(graph.info)
    return arcs._weighed_as(graph._weighing)._with_input_ids(graph._input_ids_at(rows))


def with_direction(graph: Graph, ways: Array | None, options: ReadOptions) -> Graph:
    """Take a graph that has just been read. `ways` has each edge's direction, if the input gives those."""
    if options.directed is not None:
        return graph
    if ways is not None and len(ways):
        if (ways == ways[0]).all() and ways[0] != BACKWARDS:
            graph.directed = bool(ways[0])
        elif "direction" in options.unused:
            graph._directed = None
        else:
            return _with_both_ways(graph, ways)
    elif graph._directed is None and "direction" not in options.unused:
        graph._directed = False if has_smaller_ends_first(to_host(graph.u), to_host(graph.v)) else None
    return graph
