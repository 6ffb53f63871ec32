"""The steps of a forest whose edges stay in shares on several workers (after Sanders and Schimek, IPDPS 2023).

The shares agree on one pivot, with about 1.25 edges a vertex up to it. Those light edges are solved in one place. Their
components go back to the shares, which drop every edge inside one. The few that still cross are solved last. So the
bytes that move follow the vertices, and hardly the edges or the workers.

Each step is a pure function, which `cluster` runs as a task.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from gpugraph._core.arrays import INT32_MAX, Array, most_common
from gpugraph._core.edge_order import positions_in_order, sample_positions
from gpugraph._core.stats import Stats
from gpugraph._edges.numbering import LabelNumbering
from gpugraph._runtime.threads import run_tasks
from gpugraph.components import connected_components
from gpugraph.cpu.filtering import giant_bitmap
from gpugraph.cpu.relabel import renumber
from gpugraph.cpu.worklist import crossing_rows
from gpugraph.errors import collected_notices
from gpugraph.graph import Graph
from gpugraph.mst import spanning_forest
from gpugraph.scale.footprint import text_bytes_per_label
from gpugraph.scale.partial import Method, PartialForest

_LIGHT_EDGES = 1.25  # per vertex
MOST_CROSSING_EDGES = 2  # per vertex, that are gathered in one place
BYTES_PER_VERTEX = 170  # in that place
_MAX_SPAN_PER_VERTEX = 32  # of integer labels that travel as a bitmap
_PIECE_ROWS = 2**18


class Summary(NamedTuple):
    """What the client learns of a share."""

    outline: PartialForest  # whose graph and positions are only a sample of the edges
    num_edges: int
    num_vertices: int
    present: Array | None  # a bitmap of the labels, if they are small integers
    numbering_bytes: int  # that its labels take while they are numbered otherwise
    spare_bytes: int  # of its task's budget


class Pivot(NamedTuple):
    weight: np.generic | None  # None if the edges have none
    position: int


class Edges(NamedTuple):
    """In input order, with the numbers and positions of the whole graph."""

    u: Array
    v: Array
    positions: Array
    w: Array | None
    solves: tuple[Stats, ...] = ()  # that chose them
    notices: tuple[str, ...] = ()  # of those solves, for the client to pass on

    def take(self, rows: Array) -> "Edges":
        u, v, positions = (column.take(rows) for column in self[:3])
        return Edges(u, v, positions, None if self.w is None else self.w.take(rows), self.solves, self.notices)


class Contraction(NamedTuple):
    """The component of each vertex. Most are in one, so a bitmap stands for that."""

    is_outside_giant: Array
    others: Array
    giant: int
    num_components: int

    def components(self, num_vertices: int) -> Array:
        components = np.full(num_vertices, self.giant, np.int32)
        components[np.flatnonzero(_unpacked(self.is_outside_giant))] = self.others
        return components


def _unpacked(bitmap: Array) -> Array:
    return np.unpackbits(bitmap).view(np.bool_)


def _positions_of(share: PartialForest) -> Array:
    """Components need none, and then any that ascend will do."""
    return share.positions if len(share.positions) else np.arange(share.graph.num_edges)


def _bitmap_of(labels: Array) -> Array | None:
    span = min(_MAX_SPAN_PER_VERTEX * len(labels) + 2**20, INT32_MAX)
    if labels.dtype.kind != "i" or (len(labels) and not 0 <= labels[0] <= labels[-1] < span):
        return None
    is_present = np.zeros(labels[-1] + 1 if len(labels) else 0, np.bool_)
    is_present[labels] = True
    return np.packbits(is_present)


def summarise(share: PartialForest, budget_bytes: int) -> Summary:
    graph, labels = share.graph, share.graph.host_labels
    rows = sample_positions(graph.num_edges) if graph.num_edges else np.arange(0)
    ends = np.zeros(len(rows), np.int32)
    sample = Graph(ends, ends, None if graph.w is None else graph.w[rows], range(1))
    sample.info.update(graph.info)
    held = sum(each.nbytes for each in (graph.u, graph.v, graph.w, share.positions, labels) if each is not None)
    per_label = 3 * text_bytes_per_label(labels) + 120 if labels.dtype == object else 32
    outline = share._replace(graph=sample, positions=_positions_of(share)[rows])
    return Summary(
        outline, graph.num_edges, len(labels), _bitmap_of(labels), per_label * len(labels), budget_bytes - held
    )


def have_like_weights(summaries: Sequence[Summary]) -> bool:
    """Whether every share's weights take one type with no rounding. There must be an edge."""
    weights = [each.outline.graph.w for each in summaries if each.num_edges]
    return len({None if w is None else w.dtype.kind for w in weights}) == 1


def choose_pivot(summaries: Sequence[Summary], offsets: Sequence[int], num_vertices: int, maximum: bool) -> Pivot:
    """`offsets` are the positions at which the shares start."""
    samples = [(each, offset) for each, offset in zip(summaries, offsets, strict=True) if each.num_edges]
    positions = np.concatenate([each.outline.positions + offset for each, offset in samples])
    weights = np.concatenate([each.outline.graph.weights_or_ones() for each, _ in samples])
    sizes = [len(each.outline.positions) for each, _ in samples]
    stands_for = np.repeat([each.num_edges for each, _ in samples], sizes) / np.repeat(sizes, sizes)
    order = positions_in_order(weights, maximum)
    pick = order[min(stands_for[order].cumsum().searchsorted(_LIGHT_EDGES * num_vertices), len(order) - 1)]
    return Pivot(None if samples[0][0].outline.graph.w is None else weights[pick], int(positions[pick]))


def union_of(bitmaps: Sequence[Array]) -> Array:
    union = np.zeros(max(map(len, bitmaps)), np.uint8)
    for bitmap in bitmaps:
        union[: len(bitmap)] |= bitmap
    return union


def labels_in(present: Array) -> Array:
    return np.flatnonzero(_unpacked(present))


def numbers_by_bitmap(share: PartialForest, present: Array) -> Array:
    """The number that each of the share's vertices has in the whole graph."""
    return (_unpacked(present).cumsum(dtype=np.int32) - 1).take(share.graph.host_labels)


def number_together(labels_of_shares: Sequence[Array]) -> tuple[Array, list[Array]]:
    """For labels of any kind: all of them in ascending order, and each share's numbers among them."""
    numbering = LabelNumbering("the input")
    numbered = list(map(numbering.number_labels, labels_of_shares))
    labels, ranks = numbering.finish()
    return labels, [ranks.take(numbers) for numbers in numbered]


def _selected(
    share: PartialForest, numbers: Array, offset: int, pivot: Pivot, select: Callable[[Edges], Array]
) -> Edges:
    """A piece at a time, which keeps the scratch arrays in cache."""
    graph, positions = share.graph, _positions_of(share)
    w = graph.w
    if not graph.num_edges:  # an empty share has not seen the type of the weights
        w = None if pivot.weight is None else np.empty(0, pivot.weight.dtype)

    def select_in(start: int) -> Edges:
        rows = slice(start, start + _PIECE_ROWS)
        piece = Edges(graph.u[rows], graph.v[rows], positions[rows], None if w is None else w[rows])
        u, v, local_positions, weights, *_ = piece.take(select(piece))
        return Edges(numbers.take(u), numbers.take(v), local_positions + offset, weights)

    return _joined(run_tasks(select_in, [(start,) for start in range(0, graph.num_edges or 1, _PIECE_ROWS)]))


def _joined(parts: Sequence[Edges]) -> Edges:
    u, v, positions = (np.concatenate([part[column] for part in parts]) for column in range(3))
    w = None if parts[0].w is None else np.concatenate([part.w for part in parts])
    solves = tuple(solve for part in parts for solve in part.solves)
    return Edges(u, v, positions, w, solves, tuple(notice for part in parts for notice in part.notices))


def _forest_among(edges: Edges, graph: Graph, method: Method) -> Edges:
    """The graph has the same edges, perhaps between components."""
    with collected_notices() as notices:
        solved = spanning_forest(graph, *method)
    return edges.take(solved.edge_ids)._replace(
        solves=(*edges.solves, solved.stats), notices=(*edges.notices, *notices)
    )


def light_edges(share: PartialForest, numbers: Array, offset: int, pivot: Pivot, maximum: bool) -> Edges:
    def up_to_pivot(piece: Edges) -> Array:
        early = int(piece.positions.searchsorted(pivot.position - offset, "right"))  # these win a tie
        if piece.w is None or pivot.weight is None:
            return np.arange(early)
        before, up_to = (np.greater, np.greater_equal) if maximum else (np.less, np.less_equal)
        return np.flatnonzero(np.r_[up_to(piece.w[:early], pivot.weight), before(piece.w[early:], pivot.weight)])

    return _selected(share, numbers, offset, pivot, up_to_pivot)


def solve_light(parts: Sequence[Edges], num_vertices: int, method: Method) -> tuple[Edges, Contraction]:
    edges = _joined(parts)
    forest = _forest_among(edges, Graph(edges.u, edges.v, edges.w, range(num_vertices)), method)
    del edges
    found = connected_components(Graph(forest.u, forest.v, None, range(num_vertices)), "cpu")
    is_outside = found.labels != (giant := most_common(found.labels[sample_positions(num_vertices)]))
    return forest, Contraction(np.packbits(is_outside), found.labels.compress(is_outside), giant, found.count)


def solve_crossing(parts: Sequence[Edges], contraction: Contraction, num_vertices: int, method: Method) -> Edges:
    edges, components = _joined(parts), contraction.components(num_vertices)
    between = Graph(components.take(edges.u), components.take(edges.v), edges.w, range(contraction.num_components))
    return _forest_among(edges, between, method)


def crossing_edges(
    share: PartialForest, numbers: Array, offset: int, pivot: Pivot, contraction: Contraction, n: int, method: Method
) -> Edges:
    """Those that join two components. If they are many more than the components, only their forest."""
    renumber(components := numbers.copy(), contraction.components(n))
    giant = giant_bitmap(components)
    edges = _selected(share, numbers, offset, pivot, lambda piece: crossing_rows(piece.u, piece.v, components, giant))
    are_few = len(edges.u) <= contraction.num_components
    return edges if are_few else solve_crossing([edges], contraction, n, method)


def interleaved(light: Edges, crossing: Edges) -> Edges:
    """Both forests in input order."""
    edges = _joined([light, crossing])
    return edges.take(edges.positions.argsort(kind="stable"))  # which merges two sorted runs in one pass
