"""The certificate of shortest paths, checked on the graph's own edges.

No edge offers a shorter way, so no distance is too long. Each reached vertex hangs by a tight edge from a tree of the
sources, so none is too short. No tight edge comes from a vertex that the rule for ties prefers, so the tree is ours.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from gpugraph._core.arrays import INT64_MAX, Array
from gpugraph._core.validation import first_true
from gpugraph.errors import VerificationError, counted
from gpugraph.graph import Graph
from gpugraph.verify import references
from gpugraph.verify.whole import Whole

_PIECE_ROWS = 2**20


class PathsClaim(NamedTuple):
    """What a result says, on the host."""

    sources: Array | None  # None in a pickle from before there was a rule for ties
    limit: float | None  # the distance at which the search was stopped
    distances: Array
    reached: Array
    predecessors: Array
    summary: Callable[[], tuple[int, float]]  # the vertices reached and the greatest distance, once the rest is sound


def _require_none(graph: Graph, is_wrong: Array, fault: str) -> None:
    if (vertex := first_true(is_wrong)) is not None:
        raise VerificationError(f"the vertex {graph.label_of(vertex)!r} {fault}")


def _check_each_vertex(graph: Graph, claim: PathsClaim, is_source: Array) -> None:
    distances, reached, before = claim.distances, claim.reached, claim.predecessors
    far = np.inf if distances.dtype.kind == "f" else INT64_MAX
    _require_none(graph, is_source & ~(reached & (distances == 0)), "is a source, but is not reached at distance 0")
    _require_none(graph, ~reached & (distances != far), "is not reached, but has a distance")
    _require_none(graph, reached & ~((distances >= 0) & (distances < np.inf)), "is reached, but has no valid distance")
    has_one = (before >= 0) & (before < len(before))
    _require_none(graph, np.where(reached & ~is_source, ~has_one, before != -1), "has a wrong predecessor")
    if claim.limit is not None:
        beyond = f"is beyond the distance {claim.limit} at which the search stops"
        _require_none(graph, reached & (distances > claim.limit), beyond)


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


def _tight_arcs(graph: Graph, claim: PathsClaim) -> tuple[Array, Array]:
    """The tails and heads of the arcs that lie on shortest paths. Raises if any arc gives a shorter way."""
    distances, reached, tight = claim.distances, claim.reached, [np.empty((2, 0), np.int32)]
    for start, tails, heads, through in _arcs(graph, distances):
        claimed, from_reached, to_reached = distances[heads].astype(through.dtype), reached[tails], reached[heads]
        is_within = through < np.inf if claim.limit is None else through <= claim.limit
        if (row := first_true(from_reached & np.where(to_reached, through < claimed, is_within))) is not None:
            label = graph.label_of(int(heads[row]))
            raise VerificationError(f"{graph.describe_edge(start + row)} gives a shorter way to {label!r}")
        rows = np.flatnonzero(from_reached & to_reached & (through == claimed))
        tight.append(np.array([tails[rows], heads[rows]]))
    tails, heads = np.concatenate(tight, axis=1)
    return tails, heads


def _flat_steps(graph: Graph, claim: PathsClaim) -> Array:
    """For each vertex, how many of the last edges on its path leave the distance as it is.

    Only such edges can form a cycle among the predecessors, which is refused here.
    """
    before = claim.predecessors
    is_flat = (before >= 0) & (claim.distances[before] == claim.distances)
    steps, above = is_flat.astype(np.int64), np.where(is_flat, before, np.arange(len(before)))
    for _ in range(int(is_flat.sum()).bit_length()):
        steps, above = steps + steps[above], above[above]
    _require_none(graph, is_flat[above], "has predecessors that go round in a circle")
    return steps


def _check_tree(graph: Graph, claim: PathsClaim, tails: Array, heads: Array) -> None:
    before, is_supported = claim.predecessors, claim.predecessors < 0
    is_supported[heads[before[heads] == tails]] = True
    _require_none(graph, ~is_supported, "has a predecessor that is on no shortest path to it")
    steps = _flat_steps(graph, claim)
    if claim.sources is None:
        return
    # The rule in one order: the fewest flat steps, and then the least vertex.
    offered = np.where(claim.distances[tails] < claim.distances[heads], 0, steps[tails] + 1)
    is_better = (offered < steps[heads]) | ((offered == steps[heads]) & (tails < before[heads]))
    if (arc := first_true(is_better)) is not None:
        head, tail = graph.label_of(int(heads[arc])), graph.label_of(int(tails[arc]))
        raise VerificationError(f"paths to the vertex {head!r} tie, and the rule makes {tail!r} a better predecessor")


def _compare_with_dijkstra(graph: Graph, sources: Array, claim: PathsClaim) -> None:
    theirs = references.dijkstra(graph, sources)
    if (vertex := first_true(claim.reached & (theirs != claim.distances.astype(theirs.dtype)))) is not None:
        label, ours = graph.label_of(vertex), claim.distances[vertex]
        raise VerificationError(f"the distance to {label!r} is {ours}, but Dijkstra gives {theirs[vertex]}")


def verify_paths(graph: Graph, claim: PathsClaim, reference: bool | None) -> list[str]:
    """Return the names of the checks."""
    if {len(claim.distances), len(claim.reached), len(claim.predecessors)} != {graph.num_vertices}:
        raise VerificationError(
            f"the result's arrays do not all have the length of the {counted(graph.num_vertices, 'vertex')}"
        )
    if claim.sources is None:
        is_source = claim.reached & (claim.predecessors < 0)
    else:
        is_source = np.isin(np.arange(graph.num_vertices), claim.sources)
    _check_each_vertex(graph, claim, is_source)
    _check_tree(graph, claim, *_tight_arcs(graph, claim))
    if claim.summary() != (claim.reached.sum(), claim.distances[claim.reached].max()):
        raise VerificationError("num_reached or max_distance does not fit the distances")
    if not Whole(graph).wants_reference(reference):
        return ["certificate"]
    _compare_with_dijkstra(graph, np.flatnonzero(is_source), claim)
    return ["certificate", "dijkstra"]
