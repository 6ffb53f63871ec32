"""The certificate of a spanning forest, which one pass over the input checks.

The forest's edges are the input's and have no cycle. Every other edge has both ends in one tree, and comes after the
heaviest edge on the path between them, in the order (weight, position). Only one forest passes.
"""

import math
from contextlib import suppress

import numpy as np

from gpugraph._core.arrays import Array, read_only
from gpugraph._core.validation import first_true
from gpugraph._runtime.threads import run_spans, take_on_threads
from gpugraph.cpu.primitives.intrinsics import prefetch
from gpugraph.cpu.primitives.jit import jit
from gpugraph.errors import VerificationError
from gpugraph.graph import Graph
from gpugraph.verify.path_maxima import APART, SAME_VERTEX, CycleFound, PathMaxima
from gpugraph.verify.whole import Whole

_AHEAD = 16


@jit
def _first_better(
    start: int, stop: int, w: Array, first: int, ranks: Array, weights: Array, positions: Array, maximum: bool
) -> int:
    """The first edge that joins two trees, or comes before the forest's edge of the given rank; else -1."""
    for edge in range(start, stop):
        if edge + _AHEAD < stop:
            prefetch(weights, ranks[edge + _AHEAD])
        rank = ranks[edge]
        if rank == APART:
            return edge
        if rank != SAME_VERTEX:
            ours, theirs = w[edge], weights[rank]
            if (ours > theirs if maximum else ours < theirs) or (ours == theirs and first + edge < positions[rank]):
                return edge
    return -1


def _ranking(w: Array, maximum: bool) -> Array:
    """The rows, best first. Rows are in input order, and ties keep that."""
    values = (-w if w.dtype.kind == "f" else ~w) if maximum else w
    if values.dtype != np.int32:
        return np.argsort(values, kind="stable")
    pairs = values.astype(np.int64) << 32
    pairs |= np.arange(len(w), dtype=np.uint32)
    pairs.sort()  # many times quicker than a stable sort
    return pairs.astype(np.int32)


class _Certificate:
    def __init__(self, forest: Graph, edge_ids: Array, maximum: bool) -> None:
        self._forest, self._edge_ids, self._maximum = forest, edge_ids, maximum
        self._w = forest.weights_or_ones()
        order = _ranking(self._w, maximum)
        try:
            ends = take_on_threads(forest.u, order), take_on_threads(forest.v, order)
            self._maxima = PathMaxima(*ends, forest.num_vertices)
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

    def scan(self, u: Array, v: Array, w: Array | None, first_position: int) -> None:
        w = self._as_forest_type(w, len(u))
        own = slice(*np.searchsorted(self._edge_ids, [first_position, first_position + len(u)]))
        rows, forest = self._edge_ids[own] - first_position, self._forest
        if (
            bad := first_true((u[rows] != forest.u[own]) | (v[rows] != forest.v[own]) | (w[rows] != self._w[own]))
        ) is not None:
            raise VerificationError(
                f"the forest has other ends or another weight for {self._name(u, v, rows[bad], first_position)}"
            )
        ranks = self._maxima.heaviest_between(u, v)
        arrays = (
            read_only(np.ascontiguousarray(w)),
            first_position,
            ranks,
            *map(read_only, (self._weights, self._positions)),
        )
        if faults := [row for row in run_spans(_first_better, len(u), *arrays, self._maximum) if row >= 0]:
            edge, rank = self._name(u, v, faults[0], first_position), ranks[faults[0]]
            cause = "joins two of its trees" if rank == APART else f"should replace its edge {self._positions[rank]}"
            raise VerificationError(f"the forest is wrong: {edge} {cause}")

    def learnt(self) -> None:
        """A fault is raised where it is found, so there is nothing to pass on."""

    def learn(self, learnt: None) -> None:
        pass


def _check_total(w: Array, total: int | float) -> None:
    if w.dtype.kind != "f":
        wide = w if w.dtype.itemsize == 8 else w.astype(np.int64)
        expected: int | float = (int((wide >> 32).sum()) << 32) + int((wide & 0xFFFFFFFF).sum())
    else:
        try:
            expected = math.fsum(
                value for start in range(0, len(w), 2**20) for value in w[start : start + 2**20].tolist()
            )
        except (OverflowError, ValueError):  # the sum is not finite, or passes beyond the floats on its way
            return
    if expected != total:
        raise VerificationError(f"the forest's edges weigh {expected}, not its total of {total}")


def _compare_with_reference(graph: Graph, edge_ids: Array, maximum: bool, algorithm: str) -> str:
    """Heap Kruskal, unless that gave the result."""
    from gpugraph.cpu.reference.kruskal import heap_kruskal
    from gpugraph.cpu.reference.prim import prim

    name, solve = ("prim", prim) if algorithm == "kruskal" else ("kruskal", heap_kruskal)
    theirs, _ = solve(graph.u, graph.v, graph.weights_or_ones(), graph.num_vertices, maximum)
    if len(different := np.setxor1d(edge_ids, theirs)):
        first = graph.describe_edge(int(different[0]))
        raise VerificationError(
            f"the forest differs from {name}'s in {len(different):,} edges, the first being {first}"
        )
    return name


def verify_forest(
    forest: Graph,
    edge_ids: Array,
    total: int | float | None,
    whole: Whole,
    maximum: bool | None,
    algorithm: str,
    reference: bool | None,
) -> list[str]:
    """Return the names of the checks. If `maximum` is not known, either kind of forest passes."""
    if maximum is None:
        with suppress(VerificationError):
            return verify_forest(forest, edge_ids, total, whole, True, algorithm, reference)
    forest, maximum = forest.to_host(), bool(maximum)
    bounded = np.r_[-1, edge_ids, whole.num_edges]
    if len(edge_ids) != forest.num_edges or (bounded[1:] <= bounded[:-1]).any():
        raise VerificationError("the forest's edge_ids are not ascending positions in the input")
    del bounded
    if total is not None:
        _check_total(forest.weights_or_ones(), total)
    is_alone = np.ones(forest.num_vertices * (whole.source is not None), np.bool_)
    if len(is_alone):
        is_alone[forest.u] = is_alone[forest.v] = False
    graph = whole.scan(
        _Certificate(forest, edge_ids, maximum), np.flatnonzero(is_alone), whole.wants_reference(reference)
    )
    return ["certificate", *([] if graph is None else [_compare_with_reference(graph, edge_ids, maximum, algorithm)])]


def verify_pruning(
    kept: Graph, edge_ids: Array, graph: Graph, maximum: bool | None, reference: bool | None
) -> list[str]:
    from gpugraph.cpu.filtering import filtered_forest

    if maximum is None:
        with suppress(VerificationError):
            return verify_pruning(kept, edge_ids, graph, True, reference)
    maximum = bool(maximum)
    kept, graph = kept.to_host(), graph.to_host()
    if len(edge_ids) and (edge_ids.min() < 0 or edge_ids.max() >= graph.num_edges):
        raise VerificationError("the kept edge_ids are not positions in the input")
    taken = graph.subgraph(edge_ids)
    if not all(
        map(np.array_equal, (kept.u, kept.v, kept.weights_or_ones()), (taken.u, taken.v, taken.weights_or_ones()))
    ):
        raise VerificationError("the kept edges are not the input's at their edge_ids")
    rows, _ = filtered_forest(kept.u, kept.v, kept.weights_or_ones(), kept.num_vertices, maximum, use_boruvka=False)
    return verify_forest(kept.subgraph(rows), edge_ids[rows], None, Whole(graph), maximum, "filter-kruskal", reference)
