"""The certificate of shortest paths, checked on the graph's own edges.

No edge offers a shorter way, so no distance is too long. Each reached vertex hangs by a tight edge from a tree of the
sources, so none is too short.
"""

from collections.abc import Iterator

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._core.distances import as_lengths, goal_of
from gpugraph._core.validation import first_true
from gpugraph.errors import VerificationError
from gpugraph.graph import Graph
from gpugraph.verify.whole import Whole

_PIECE_ROWS = 2**20


def _arcs(graph: Graph, distances: Array) -> Iterator[tuple[int, Array, Array, Array]]:
    """By piece: its first position, the tails, the heads, and the distance by way of each. Integers cannot overflow."""
    wide = np.float64 if distances.dtype.kind == "f" else np.uint64
    for start in range(0, graph.num_edges, _PIECE_ROWS):
        u, v = graph.u[start : start + _PIECE_ROWS], graph.v[start : start + _PIECE_ROWS]
        lengths = wide(1) if graph.w is None else graph.w[start : start + _PIECE_ROWS].astype(wide)
        if wide is np.uint64:
            lengths = np.minimum(lengths, np.uint64(2**63))
        for tails, heads in [(u, v)] if graph.directed else [(u, v), (v, u)]:
            with np.errstate(over="ignore"):
                yield start, tails, heads, distances[tails].astype(wide) + lengths


def is_shortest_path_tree(graph: Graph, sources: Array, distances: Array, reached: Array, before: Array) -> bool:
    """Whether each reached vertex hangs by a tight edge from its predecessor, and so at last from a source."""
    is_source = np.zeros(graph.num_vertices, np.bool_)
    is_source[sources] = True
    if not np.array_equal(before >= 0, reached & ~is_source) or distances[sources].any() or before.max() >= len(before):
        return False
    supported = before < 0
    for _, tails, heads, through in _arcs(graph, distances):
        is_tight = (before[heads] == tails) & reached[tails] & (through == distances[heads].astype(through.dtype))
        supported[heads[is_tight]] = True
    top = np.where(before < 0, np.arange(len(before)), before)
    for _ in range(len(top).bit_length()):
        top = top[top]
    return bool(supported.all() and is_source[top[reached]].all())


def _check_no_shorter_way(graph: Graph, distances: Array, reached: Array, limit: float | None) -> None:
    """A search that was stopped at a limit must have reached just the vertices within it."""
    if limit is not None and (vertex := first_true(reached & (distances > limit))) is not None:
        raise VerificationError(f"{graph.label_of(vertex)!r} is beyond the distance {limit} at which the search stops")
    for start, tails, heads, through in _arcs(graph, distances):
        is_wanted = through < np.inf if limit is None else through <= limit
        is_shorter = np.where(reached[heads], through < distances[heads].astype(through.dtype), is_wanted)
        if (row := first_true(reached[tails] & is_shorter)) is not None:
            label = graph.label_of(int(heads[row]))
            raise VerificationError(f"{graph.describe_edge(start + row)} gives a shorter way to {label!r}")


def _compare_with_dijkstra(graph: Graph, sources: Array, distances: Array, reached: Array) -> None:
    from gpugraph.cpu.csr import build_csr
    from gpugraph.cpu.reference.dijkstra import dijkstra

    arcs = build_csr(graph.u, graph.v, as_lengths(graph.weights_or_ones()), graph.num_vertices, graph.directed)
    theirs = dijkstra(arcs, sources, goal_of(arcs.values.dtype))[0]
    if (vertex := first_true(reached & (theirs != distances.astype(theirs.dtype)))) is not None:
        label = graph.label_of(vertex)
        raise VerificationError(
            f"the distance to {label!r} is {distances[vertex]}, but Dijkstra gives {theirs[vertex]}"
        )


def verify_paths(
    graph: Graph,
    sources: Array | None,
    distances: Array,
    reached: Array,
    before: Array,
    limit: float | None,
    algorithm: str,
    reference: bool | None,
) -> list[str]:
    """Return the names of the checks."""
    if sources is None:
        sources = np.flatnonzero(reached & (before < 0)).astype(np.int32)
    _check_no_shorter_way(graph, distances, reached, limit)
    if not is_shortest_path_tree(graph, sources, distances, reached, before):
        raise VerificationError("the predecessors do not form a tree of shortest paths")
    if algorithm == "dijkstra" or not Whole(graph).wants_reference(reference):
        return ["certificate"]
    _compare_with_dijkstra(graph, sources, distances, reached)
    return ["certificate", "dijkstra"]
