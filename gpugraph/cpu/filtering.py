"""The minimum spanning forest of a graph on the CPU, as the ascending positions of its edges.

A forest has fewer edges than vertices, and a large graph has many more. So most edges are in no forest, and the aim is
to spend almost nothing on those. This is the filter of Filter-Kruskal (Osipov, Sanders and Singler, ALENEX 2009).

1. A sample of the weights gives a pivot, below which lie a little more than one edge for each vertex.
2. The forest of those light edges is found. It is part of the whole forest, since no heavier edge could replace one of
   its edges. In most graphs, it already joins most vertices into one giant component.
3. The heavier edges are scanned. One with both ends in the same component would close a cycle of lighter edges, and is
   dropped. A bitmap of the giant component answers that for most edges. It fits in cache, so the scan runs at nearly
   the speed at which memory is read.
4. The edges that remain, up to the next pivot, are solved between the components. That repeats until none is left.

Each solve goes to `boruvka`, or for a small graph to `filter_kruskal`. Pivots decide only how the work is split, so a
poor sample costs time and never changes the answer.
"""

from itertools import pairwise

import numpy as np

from gpugraph._core.arrays import Array, most_common, read_only
from gpugraph._core.edge_order import (
    NO_PIVOT,
    Pivot,
    bits_of,
    forest_pivots,
    keys_of,
    order_of,
    pivots_at,
    sample_positions,
    with_window,
)
from gpugraph._core.stats import Counters
from gpugraph._runtime.threads import run_spans
from gpugraph.cpu import boruvka, filter_kruskal
from gpugraph.cpu.flags import flagged_positions
from gpugraph.cpu.primitives.jit import stage
from gpugraph.cpu.union_find import NO_BITMAP
from gpugraph.cpu.worklist import allocate_worklist, collect_edges

# Where the pivots stand, in edges per vertex.
_BORUVKA_PIVOTS = (1.25, 10)
_KRUSKAL_PIVOTS = (1, 2, 4, 16)
_STRETCH_ENDS = (1, 3, 9, 27)  # likewise, for edges that are already in order
FILTER_MIN_EDGES = 30_000  # fewer are solved sooner than a filter is set up


@stage
def _relabel(start: int, stop: int, label: Array, renaming: Array) -> None:
    for vertex in range(start, stop):
        label[vertex] = renaming[label[vertex]]


def giant_bitmap(label: Array) -> Array:
    """Of the vertices that have the most common label."""
    if not len(label):
        return NO_BITMAP
    giant, bitmap = most_common(label[sample_positions(len(label))]), np.zeros((len(label) + 31) // 32, np.uint32)

    def mark(start: int, stop: int) -> None:
        first, last = (start + 7) // 8, (stop + 7) // 8  # whole bytes, so that no two threads share one
        bitmap.view(np.uint8)[first:last] = np.packbits(label[8 * first : 8 * last] == giant, bitorder="little")

    run_spans(mark, len(label))
    return bitmap


def _stretches(num_edges: int, num_vertices: int) -> list[tuple[Pivot, range]]:
    ends = [each * num_vertices for each in _STRETCH_ENDS if 3 * each * num_vertices <= 2 * num_edges]
    return [(NO_PIVOT, range(*each)) for each in pairwise([0, *ends, num_edges])]


def filtered_forest(
    u: Array,
    v: Array,
    weights: Array | None,
    num_vertices: int,
    maximum: bool,
    use_boruvka: bool,
    max_listed: int | None = None,
) -> tuple[Array, Counters]:
    """The forest and counts of the work. `edges_scanned` counts visits to the edges that passed a filter.

    With `max_listed`, pivots stand about that many edges apart, which bounds the memory. With no weights, the edges are
    in order as they stand, and each filter reads only its own stretch of them.
    """
    counters = {"edges_scanned": 0, "rounds": 0}
    if not len(u):
        return np.empty(0, np.int64), counters
    are_in_order = weights is None
    if weights is None:
        weights = np.zeros(len(u), np.int32)  # pages that are only read take no memory
    u, v, bits = read_only(u, np.uint32), read_only(v, np.uint32), read_only(bits_of(weights))
    contract, multiples = (
        (boruvka.contract, _BORUVKA_PIVOTS) if use_boruvka else (filter_kruskal.contract, _KRUSKAL_PIVOTS)
    )

    order = order_of(weights.dtype, maximum)
    sample = keys_of(bits[sample_positions(len(u))], order)
    order = with_window(order, sample, len(u))
    pivots = forest_pivots(sample, len(u), [each * num_vertices for each in multiples if len(u) >= FILTER_MIN_EDGES])
    if max_listed is not None and len(u) > max_listed:
        fractions = [count / len(u) for count in range(max_listed, len(u), max_listed)]
        pivots = [*pivots_at(sample, sample_positions(len(u)), fractions), NO_PIVOT]
    passes = _stretches(len(u), num_vertices) if are_in_order else [(pivot, range(len(u))) for pivot in pivots]

    chosen = np.zeros(len(u), np.bool_)
    items = allocate_worklist(len(u))
    label, giant, count = np.empty(0, np.uint32), NO_BITMAP, num_vertices
    for pivot, rows in passes:
        is_last = (pivot, rows) == passes[-1]
        work = collect_edges(u, v, bits, order, pivot, label, giant, items, rows)
        renaming, count = contract(work, count, bits, order, chosen, counters, not is_last)
        if count == 1 or is_last:
            break
        if len(label):
            run_spans(_relabel, num_vertices, label, renaming)
        else:
            label = renaming
        del renaming
        giant = giant_bitmap(label)
        if max_listed is not None:  # the pages that this list has touched go back to the system
            items = allocate_worklist(len(u))
    del work, items, label
    return flagged_positions(chosen), counters
