"""Checking components, and the clusters that are cut from a forest, by finding them again in one pass."""

from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._core.validation import first_true
from gpugraph._runtime.tiers import runs_vectorised
from gpugraph.errors import VerificationError
from gpugraph.graph import Graph
from gpugraph.verify import references
from gpugraph.verify.whole import Whole

if TYPE_CHECKING:
    from gpugraph.verify.union_find import Sets


def new_sets(num_vertices: int, num_edges: int) -> "Sets | references.Sets":
    if runs_vectorised("verify", max(num_vertices, num_edges)):
        return references.Sets(num_vertices)
    from gpugraph.verify.union_find import Sets

    return Sets(num_vertices)


class Cut(NamedTuple):
    """Clusters are the components of the input's edges up to one place in the order (weight, position)."""

    weight: np.generic | None  # None if no edge is kept
    position: int | None  # None if it is not known. An edge of that weight then counts if it lies inside a cluster
    maximum: bool

    def keeps(self, u: Array, v: Array, w: Array | None, first_position: int, labels: Array) -> Array:
        if self.weight is None:
            return np.zeros(len(u), np.bool_)
        w = np.ones(len(u), np.int32) if w is None else w
        if self.position is None:
            takes_tie = labels[u] == labels[v]
        else:
            takes_tie = np.arange(len(u)) <= self.position - first_position
        return (w > self.weight if self.maximum else w < self.weight) | ((w == self.weight) & takes_tie)


class _Joining:
    def __init__(self, labels: Array, cut: Cut | None, num_edges: int) -> None:
        self._labels, self._cut, self._num_edges = labels, cut, num_edges
        self.sets = new_sets(len(labels), num_edges)

    def __copy__(self) -> "_Joining":
        return _Joining(self._labels, self._cut, self._num_edges)

    def scan(self, u: Array, v: Array, w: Array | None, first_position: int) -> None:
        rows = slice(None) if self._cut is None else self._cut.keeps(u, v, w, first_position, self._labels)
        self.sets.join(u[rows], v[rows])

    def learnt(self) -> Array:
        return self.sets.labels()

    def learn(self, learnt: Array) -> None:
        vertices, member_of = np.arange(len(learnt), dtype=np.int32), np.empty(len(learnt), np.int32)
        member_of[learnt] = vertices  # any member stands for its set
        self.sets.join(vertices, member_of[learnt])


def _compare(graph: Graph, name: str, labels: Array, sizes: Array, theirs: Array) -> None:
    if (vertex := first_true(labels != theirs)) is not None:
        raise VerificationError(f"{name} puts vertex {graph.label_of(vertex)!r} in another component")
    if not np.array_equal(sizes, np.bincount(theirs)):
        raise VerificationError(f"{name} gives the components other sizes")


def verify_components(
    labels: Array, sizes: Array, whole: Whole, reference: bool | None, cut: Cut | None = None
) -> list[str]:
    """Return the names of the checks."""
    if len(labels) != whole.graph.num_vertices:
        raise VerificationError(f"there are {len(labels):,} labels for {whole.graph.num_vertices:,} vertices")
    joining = _Joining(labels, cut, whole.num_edges)
    graph = whole.scan(joining, whole.wants_reference(reference))
    _compare(whole.graph, "a plain union-find", labels, sizes, joining.sets.labels())
    if graph is None:
        return ["independent union-find"]
    if cut is not None:
        graph = graph.subgraph(np.flatnonzero(cut.keeps(graph.u, graph.v, graph.w, 0, labels)))
    _compare(whole.graph, "depth-first search", labels, sizes, references.depth_first_search(graph))
    return ["independent union-find", "dfs"]


def verify_unrecorded_cut(labels: Array, sizes: Array, whole: Whole, reference: bool | None, kept: Graph) -> list[str]:
    """For clusters from an old pickle, which has only the edges that were kept. Either kind of forest passes."""
    if not kept.num_edges:
        return verify_components(labels, sizes, whole, reference, Cut(None, None, False))
    weights = kept.weights_or_ones()
    with suppress(VerificationError):
        return verify_components(labels, sizes, whole, reference, Cut(weights.min(), None, True))
    return verify_components(labels, sizes, whole, reference, Cut(weights.max(), None, False))
