"""Checking communities, in plain floats and by sorting, from the graph's own edges."""

import numpy as np

from gpugraph._core.arrays import Array, starts_a_run
from gpugraph._core.validation import first_true
from gpugraph.errors import VerificationError
from gpugraph.graph import Graph
from gpugraph.verify.components import new_sets
from gpugraph.verify.measures import require_one_each

_NOISE = 1e-8  # the solver rounds each weight to 2^-59 of the total, and there can be 2^31 of them


def modularity_of(graph: Graph, labels: Array, resolution: float = 1.0) -> float:
    """For any labels from 0 up."""
    weights = graph.weights_or_ones().astype(np.float64)
    if not weights.any():
        return 0.0
    weights /= weights.max()
    weights /= weights.sum()
    ours, theirs, count = labels[graph.u], labels[graph.v], int(labels.max()) + 1
    shares = (np.bincount(ours, weights, count) + np.bincount(theirs, weights, count)) / 2
    return float(weights[ours == theirs].sum() - resolution * np.square(shares).sum())


def _check_summary(graph: Graph, labels: Array, sizes: Array, resolution: float, modularity: float) -> None:
    if len(labels) != graph.num_vertices:
        raise VerificationError(f"there are {len(labels):,} labels for {graph.num_vertices:,} vertices")
    if (vertex := first_true((labels < 0) | (labels > np.maximum.accumulate(np.r_[-1, labels])[:-1] + 1))) is not None:
        raise VerificationError(f"the community of {graph.label_of(vertex)!r} is not numbered by its smallest vertex")
    if not np.array_equal(sizes, np.bincount(labels)):
        raise VerificationError("the communities' sizes are not those of their labels")
    if not abs((expected := modularity_of(graph, labels, resolution)) - modularity) <= _NOISE * (1 + resolution):
        raise VerificationError(f"the modularity of these communities is {expected}, not {modularity}")


def verify_leiden(graph: Graph, labels: Array, sizes: Array, resolution: float, modularity: float) -> list[str]:
    _check_summary(graph, labels, sizes, resolution, modularity)
    is_inside, sets = (
        (labels[graph.u] == labels[graph.v]) & (graph.weights_or_ones() > 0),
        new_sets(len(labels), graph.num_edges),
    )
    sets.join(graph.u[is_inside], graph.v[is_inside])
    if (vertex := first_true(sets.labels() != labels)) is not None:
        raise VerificationError(f"vertex {graph.label_of(vertex)!r} is cut off from the rest of its community")
    return ["modularity", "connectedness"]


def _propagated(graph: Graph, rounds: int) -> Array:
    n, u, v = graph.num_vertices, graph.u.astype(np.int64), graph.v.astype(np.int64)
    if not graph.directed:
        u, v = np.minimum(u, v), np.maximum(u, v)
    pairs = np.sort((u << 32 | v)[u != v])
    u, v = np.divmod(pairs[starts_a_run(pairs)], 2**32)
    listeners, voters, labels = np.r_[u, v], np.r_[v, u], np.arange(n)
    for _ in range(rounds):
        ballots = np.sort(listeners << 32 | labels[voters])
        firsts = np.flatnonzero(starts_a_run(ballots))
        best = np.zeros(n, np.int64)  # the most votes, above the smallest label
        np.maximum.at(
            best, ballots[firsts] >> 32, np.diff(np.r_[firsts, len(ballots)]) << 32 | (~ballots[firsts] & 0xFFFFFFFF)
        )
        before, labels = labels, np.where(best, ~best & 0xFFFFFFFF, labels)
        if np.array_equal(before, labels):
            break
    return labels


def verify_propagation(
    graph: Graph, labels: Array, sizes: Array, resolution: float, modularity: float, propagated: Array, rounds: int
) -> list[str]:
    _check_summary(graph, labels, sizes, resolution, modularity)
    require_one_each(graph, community=labels, label=propagated)
    expected = _propagated(graph, rounds)
    _, firsts, groups = np.unique(expected, return_index=True, return_inverse=True)
    if (
        vertex := first_true((propagated != expected) | (labels != np.argsort(np.argsort(firsts))[groups]))
    ) is not None:
        raise VerificationError(f"propagating the labels again gives {graph.label_of(vertex)!r} another one")
    return ["modularity", "propagation by sorting"]
