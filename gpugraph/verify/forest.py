"""The certificate of a spanning forest, which one pass over the input checks.

The forest's edges are the input's and have no cycle. Every other edge has both ends in one tree, and comes after the
heaviest edge on the path between them, in the order (weight, position). Only one forest passes.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._core.validation import first_true
from gpugraph._runtime.sample_sort import order_on_threads
from gpugraph._runtime.threads import first_difference, run_spans, take_on_threads
from gpugraph.errors import VerificationError, counted
from gpugraph.graph import Graph
from gpugraph.verify import references
from gpugraph.verify.components import new_sets
from gpugraph.verify.path_maxima import path_maxima
from gpugraph.verify.ranks import APART, SAME_VERTEX, CycleFound
from gpugraph.verify.whole import Whole


class ForestClaim(NamedTuple):
    """What a result says beside its edges, on the host."""

    total_weight: int | float
    num_components: int
    trees: Array  # of each vertex
    sizes: Array
    weights: Array


class Certificate:
    def __init__(self, forest: Graph, edge_ids: Array, maximum: bool, num_edges: int) -> None:
        self._forest, self._edge_ids, self._maximum = forest, edge_ids, maximum
        self._w = forest.weights_or_ones()
        order = order_on_threads(references.best_first, self._w, maximum)
        try:
            ends = take_on_threads(forest.u, order), take_on_threads(forest.v, order)
            self._maxima = path_maxima(*ends, forest.num_vertices, num_edges)
        except CycleFound as cycle:
            raise VerificationError(f"edge {edge_ids[order[cycle.rank]]} closes a cycle in the forest") from None
        del ends
        self._weights, self._positions = take_on_threads(self._w, order), take_on_threads(edge_ids, order)

    def _name(self, u: Array, v: Array, row: int, first_position: int) -> str:
        ends = (self._forest.label_of(int(end[row])) for end in (u, v))
        return "edge {} ({!r} to {!r})".format(first_position + row, *ends)

    def _as_forest_type(self, w: Array | None, count: int) -> Array:
        """A chunk may have a narrower type than the whole input."""
        if w is None or w.dtype == self._w.dtype:
            return np.ones(count, self._w.dtype) if w is None else w
        with np.errstate(invalid="ignore"):
            alike = w.astype(self._w.dtype)
        if not (np.array_equal(alike, w) or (w.dtype.kind != "f" and alike.dtype == np.float64)):
            raise VerificationError(f"the input has {w.dtype} weights, which the forest's {alike.dtype} cannot hold")
        return alike

    def _are_better(self, w: Array, ranks: Array, first_position: int) -> Array:
        """Which edges join two trees, or come before the forest's edge of the given rank."""
        if not len(self._weights):
            return ranks == APART
        theirs = self._weights.take(ranks, mode="clip")
        is_better, ties = w > theirs if self._maximum else w < theirs, np.flatnonzero(w == theirs)
        is_better[ties] = first_position + ties < self._positions.take(ranks[ties], mode="clip")
        return (ranks == APART) | (is_better & (ranks != SAME_VERTEX))

    def scan(self, u: Array, v: Array, w: Array | None, first_position: int) -> None:
        w = self._as_forest_type(w, len(u))
        own = slice(*np.searchsorted(self._edge_ids, [first_position, first_position + len(u)]))
        rows, forest = self._edge_ids[own] - first_position, self._forest
        columns = (u, forest.u), (v, forest.v), (w, self._w)
        differences = (first_difference(take_on_threads(theirs, rows), ours[own]) for theirs, ours in columns)
        if (bad := min((row for row in differences if row is not None), default=None)) is not None:
            raise VerificationError(
                f"the forest has other ends or another weight for {self._name(u, v, rows[bad], first_position)}"
            )
        ranks = self._maxima.heaviest_between(u, v)

        def first_fault(start: int, stop: int) -> int | None:
            row = first_true(self._are_better(w[start:stop], ranks[start:stop], first_position + start))
            return None if row is None else start + row

        if faults := [row for row in run_spans(first_fault, len(u)) if row is not None]:
            edge, rank = self._name(u, v, faults[0], first_position), ranks[faults[0]]
            cause = "joins two of its trees" if rank == APART else f"should replace its edge {self._positions[rank]}"
            raise VerificationError(f"the forest is wrong: {edge} {cause}")

    def learnt(self) -> None:
        """A fault is raised where it is found, so there is nothing to pass on."""

    def learn(self, learnt: None) -> None:
        pass


def float_sum(weights: Array) -> float:
    """Correctly rounded."""

    def values() -> Iterator[float]:
        return (value for start in range(0, len(weights), 2**20) for value in weights[start : start + 2**20].tolist())

    with suppress(OverflowError, ValueError):  # a partial sum is beyond the floats, or both infinities occur
        return math.fsum(values())
    if infinities := [value for value in values() if math.isinf(value)]:
        return sum(infinities)
    total = sum(map(Fraction, values()))
    with suppress(OverflowError):
        return float(total)
    return math.inf if total > 0 else -math.inf


def _sums_by_tree(w: Array, trees: Array, count: int) -> Array:
    if count == 1 and w.itemsize == 4 and w.dtype.kind != "f":
        return w.sum(dtype=np.int64, keepdims=True)
    if w.dtype.kind != "f":
        high, low = np.zeros((2, count), np.int64)
        if w.itemsize == 4:
            np.add.at(low, trees, w.astype(np.int64))
            return low
        np.add.at(high, trees, (w >> 32).astype(np.int64))
        np.add.at(low, trees, (w & 0xFFFFFFFF).astype(np.int64))
        return high.astype(object) * 2**32 + low.astype(object)
    sums, edges = np.bincount(trees, w, count), np.bincount(trees, minlength=count)
    by_tree, ends = w[references.best_first(trees)], edges.cumsum()
    for tree in np.flatnonzero(edges > 2).tolist():  # one addition is already correctly rounded
        sums[tree] = float_sum(by_tree[ends[tree] - edges[tree] : ends[tree]])
    return sums


def _differ(ours: Any, theirs: Any) -> Any:
    """NaN, the sum of both infinities, is the same as NaN."""
    return (ours != theirs) & ((ours == ours) | (theirs == theirs))


def _trees_of(forest: Graph) -> tuple[Array, Array]:
    """Each vertex's tree, and each tree's size. The certificate has shown that the edges make no cycle."""
    if forest.num_edges == forest.num_vertices - 1:
        return np.zeros(forest.num_vertices, np.int32), np.array([forest.num_vertices])
    sets = new_sets(forest.num_vertices, forest.num_edges)
    sets.join(forest.u, forest.v)
    return (trees := sets.labels()), np.bincount(trees)


def check_summary(forest: Graph, claim: ForestClaim) -> None:
    """Whether the trees, their sizes and weights, and the total follow from the forest's edges."""
    w = forest.weights_or_ones()
    trees, sizes = _trees_of(forest)
    if claim.num_components != len(sizes) or not np.array_equal(claim.trees, trees):
        raise VerificationError(f"the forest's edges make {counted(len(sizes), 'tree')}, unlike its components")
    if not np.array_equal(claim.sizes, sizes):
        raise VerificationError("the forest's trees have other sizes than its component_sizes")
    weights = _sums_by_tree(w, take_on_threads(trees, forest.u), len(sizes))
    if len(claim.weights) != len(weights) or _differ(claim.weights, weights).any():
        raise VerificationError("the forest's trees have other weights than its component_weights")
    total = float_sum(w) if w.dtype.kind == "f" else int(weights.sum())
    if _differ(total, claim.total_weight):
        raise VerificationError(f"the forest's edges weigh {total}, not its total of {claim.total_weight}")


def check_positions(edge_ids: Array, num_edges: int) -> None:
    """Before anything is looked up by them."""
    are_within = edge_ids.dtype.kind == "i" and (not len(edge_ids) or 0 <= edge_ids[0] <= edge_ids[-1] < num_edges)
    if not are_within or (edge_ids[1:] <= edge_ids[:-1]).any():
        raise VerificationError(
            f"the edge_ids are not ascending positions among the input's {counted(num_edges, 'edge')}"
        )


def _compare_with_kruskal(graph: Graph, edge_ids: Array, maximum: bool) -> None:
    theirs = references.kruskal(graph, maximum)
    if not np.array_equal(edge_ids, theirs):
        different = np.setxor1d(edge_ids, theirs)
        first = graph.describe_edge(int(different[0]))
        raise VerificationError(
            f"the forest differs from Kruskal's in {counted(len(different), 'edge')}, the first being {first}"
        )


def verify_forest(
    forest: Graph, edge_ids: Array, whole: Whole, maximum: bool | None, reference: bool | None
) -> list[str]:
    """Return the names of the checks. If `maximum` is not known, either kind of forest passes."""
    if maximum is None:
        with suppress(VerificationError):
            return verify_forest(forest, edge_ids, whole, True, reference)
    if (forest.num_vertices, forest.num_edges) != (whole.graph.num_vertices, len(edge_ids)):
        raise VerificationError("the forest's graph does not have the input's vertices and an edge for each edge id")
    certificate = Certificate(forest, edge_ids, bool(maximum), whole.num_edges)
    graph = whole.scan(certificate, whole.wants_reference(reference))
    if graph is None:
        return ["certificate"]
    _compare_with_kruskal(graph, edge_ids, bool(maximum))
    return ["certificate", "kruskal"]


def verify_pruning(
    kept: Graph, edge_ids: Array, graph: Graph, maximum: bool | None, reference: bool | None
) -> list[str]:
    """A solver proposes the forest of the kept edges. It is not trusted: the certificate then checks that forest."""
    from gpugraph.cpu.filtering import filtered_forest

    if maximum is None:
        with suppress(VerificationError):
            return verify_pruning(kept, edge_ids, graph, True, reference)
    maximum = bool(maximum)
    kept, graph = kept.to_host(), graph.to_host()
    check_positions(edge_ids, graph.num_edges)
    ours, theirs = ((each.u, each.v, each.weights_or_ones()) for each in (kept, graph.subgraph(edge_ids)))
    if not all(map(np.array_equal, ours, theirs)):
        raise VerificationError("the kept edges are not the input's at their edge_ids")
    rows, _ = filtered_forest(*ours, kept.num_vertices, maximum, use_boruvka=False)
    return verify_forest(kept.subgraph(rows), edge_ids[rows], Whole(graph), maximum, reference)
