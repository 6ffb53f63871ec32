"""The tuned spanning forest: the ascending positions of its edges.

The order of edges is cut at sampled quantiles. The light edges are solved first; most vertices then lie in one giant
component, and a bitmap of it drops most heavy edges at the speed of a scan (the filter of Filter-Kruskal: Osipov,
Sanders and Singler 2009). What passes each filter goes to Borůvka's algorithm or to Kruskal's.
"""

import numpy as np

from gpugraph.arrays import Array, frozen
from gpugraph.cpu import boruvka, kruskal
from gpugraph.cpu.components import NO_BITMAP, most_common
from gpugraph.cpu.primitives.jit import jit
from gpugraph.cpu.primitives.machine import load_word, trailing_zeros
from gpugraph.cpu.worklist import collect_edges, room_for
from gpugraph.order import bits_of, forest_cuts, keys_of, order_of, sample_positions, with_window
from gpugraph.threads import run_spans, run_tasks, spans

# Where to cut, in edges a vertex.
_BORUVKA_CUTS = (1.25, 10)
_KRUSKAL_CUTS = (1, 2, 4, 16)
FILTER_MIN_EDGES = 30_000  # fewer are solved sooner than a filter is set up


def all_equal(weights: Array | None) -> bool:
    if weights is None or not len(weights):
        return True
    if (weights[sample_positions(len(weights))] != weights[0]).any():
        return False
    return all(run_spans(lambda start, stop: bool((weights[start:stop] == weights[0]).all()), len(weights)))


@jit
def _write_positions(start: int, stop: int, out: int, flags: Array, positions: Array) -> None:
    whole = stop - (stop - start) % 8
    for first in range(start, whole, 8):
        word = load_word(flags, first)
        while word:
            positions[np.uint64(out)] = first + (trailing_zeros(word) >> 3)
            out += 1
            word &= word - 1
    for position in range(whole, stop):
        if flags[position]:
            positions[out] = position
            out += 1


def flagged_positions(flags: Array) -> Array:
    """`np.flatnonzero` on every thread."""
    parts = spans(len(flags))
    counts = run_tasks(lambda start, stop: np.count_nonzero(flags[start:stop]), parts)
    firsts = np.cumsum([0, *counts]).tolist()
    positions = np.empty(firsts.pop(), np.int64)
    run_tasks(_write_positions, [(*part, first) for part, first in zip(parts, firsts, strict=True)], flags, positions)
    return positions


@jit
def _relabel(start: int, stop: int, label: Array, renaming: Array) -> None:
    for vertex in range(start, stop):
        label[vertex] = renaming[label[vertex]]


def _giant_bitmap(label: Array) -> Array:
    packed = np.packbits(label == most_common(label[sample_positions(len(label))]), bitorder="little")
    return np.concatenate([packed, np.zeros(-len(packed) % 4, np.uint8)]).view(np.uint32)


def filtered_forest(
    u: Array, v: Array, weights: Array, num_vertices: int, maximum: bool, use_boruvka: bool
) -> tuple[Array, dict[str, int]]:
    """The forest and counts of the work. `edges_scanned` counts visits to the edges that passed a filter."""
    counters = {"edges_scanned": 0, "rounds": 0}
    if not len(u):
        return np.empty(0, np.int64), counters
    u, v, bits = frozen(u, np.uint32), frozen(v, np.uint32), frozen(bits_of(weights))
    contract, multiples = (boruvka.contract, _BORUVKA_CUTS) if use_boruvka else (kruskal.contract, _KRUSKAL_CUTS)

    order = order_of(weights.dtype, maximum)
    sample = keys_of(bits[sample_positions(len(u))], order)
    order = with_window(order, sample, len(u))
    cuts = forest_cuts(sample, len(u), [each * num_vertices for each in multiples if len(u) >= FILTER_MIN_EDGES])

    chosen = np.zeros(len(u), np.bool_)
    items = room_for(len(u))
    label, giant, count = np.empty(0, np.uint32), NO_BITMAP, num_vertices
    for cut in cuts:
        work = collect_edges(u, v, bits, order, cut, label, giant, items)
        renaming, count = contract(work, count, bits, order, chosen, counters, cut != cuts[-1])
        if count == 1 or cut == cuts[-1]:
            break
        if len(label):
            run_spans(_relabel, num_vertices, label, renaming)
        else:
            label = renaming
        giant = _giant_bitmap(label)
    del work, items
    return flagged_positions(chosen), counters
