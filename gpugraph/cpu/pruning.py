"""Max-edge pruning (Lee and Choi, JIIBC 2014): a flag on each edge that can be deleted before a forest is sought.

A vertex marks its heaviest edges, all that tie, if at least two lighter ones remain. Loops take no part. That takes
three passes over the edges: to find each vertex's heaviest weight, to count its lighter edges, and to mark.

The published rule deletes whatever is marked, and gives a vertex that is left with no edge its lightest back. That is
not exact. An edge is needless only if it is the heaviest of some cycle, and a vertex's heaviest edge may be on no
cycle at all, as a bridge is not.

The exact rule deletes a marked edge only on proof that lighter edges join its ends. It splits the order of the edges
into levels, and adds one level after another to a union-find. Before a level is added, its marked edges are tested. One
whose ends are already joined closes a cycle of lighter edges, and goes. One that is joined only within its own level
stays, so the rule may keep a needless edge, but it never deletes one of the forest's.
"""

import numpy as np

from gpugraph._core.arrays import INT64_MIN, Array, read_only
from gpugraph._core.edge_order import Order, bits_of, keys_of, order_of, pruning_pivots, sample_positions
from gpugraph._runtime.threads import run_spans, take_on_threads
from gpugraph.cpu.flags import flagged_positions
from gpugraph.cpu.primitives.intrinsics import AHEAD, compare_and_swap, load, prefetch
from gpugraph.cpu.primitives.jit import jit
from gpugraph.cpu.primitives.keys import key_of, precedes
from gpugraph.cpu.union_find import find_each, singletons, union_on_this_thread

# The passes over the edges. Vertex x has its heaviest key at `state[2x]` and its lighter edges, up to 2, beside it.
_FIND_HEAVIEST, _COUNT_LIGHTER, _MARK = range(3)


@jit
def _visit_ends(
    start: int, stop: int, step: int, u: Array, v: Array, bits: Array, order: Order, state: Array, marked: Array
) -> None:
    for edge in range(start, stop):
        prefetch(state, 2 * load(u, min(edge + AHEAD, stop - 1)))
        prefetch(state, 2 * load(v, min(edge + AHEAD, stop - 1)))
        a, b, key = 2 * load(u, edge), 2 * load(v, edge), key_of(bits, edge, order)
        if a == b:
            continue
        for at in (a, b):
            heaviest, lighter = load(state, at), load(state, at + 1)
            if step == _FIND_HEAVIEST:
                while key > heaviest and not compare_and_swap(state, at, heaviest, key):
                    heaviest = load(state, at)
            elif step == _COUNT_LIGHTER:
                while lighter < 2 and key < heaviest and not compare_and_swap(state, at + 1, lighter, lighter + 1):
                    lighter = load(state, at + 1)
            elif key == heaviest and lighter == 2:
                marked[edge] = True


@jit
def _assign_levels(start: int, stop: int, bits: Array, order: Order, pivots: Array, levels: Array) -> None:
    """An edge's level is the number of pivots that it does not precede."""
    some_bits, some_levels = bits[start:stop], levels[start:stop]
    for first in range(0, stop - start, 1024):
        batch_bits, batch_levels = some_bits[first : first + 1024], some_levels[first : first + 1024]
        for pivot in range(len(pivots)):
            pivot_key, pivot_index = pivots[pivot, 0], pivots[pivot, 1] - start - first
            for index in range(len(batch_bits)):
                batch_levels[index] += not precedes(key_of(batch_bits, index, order), index, pivot_key, pivot_index)


def _join_level(start: int, stop: int, u: Array, v: Array, levels: Array, level: int, parent: Array) -> None:
    rows = np.flatnonzero(levels[start:stop] == level)
    union_on_this_thread(u[start:stop].take(rows), v[start:stop].take(rows), parent)


def _proven(u: Array, v: Array, bits: Array, order: Order, num_vertices: int, marked: Array) -> Array:
    """Those of the marked edges whose ends are joined below their level, or by a lighter marked edge."""
    candidates = flagged_positions(marked)
    sample = candidates[sample_positions(len(candidates))]
    pivots = pruning_pivots(keys_of(bits[sample], order), sample)
    levels = np.zeros(len(u), np.uint8)
    run_spans(_assign_levels, len(u), bits, order, pivots, levels)

    deleted = np.zeros(len(u), np.bool_)
    parent = singletons(num_vertices)
    candidate_levels = take_on_threads(levels, candidates)

    def test_level(start: int, stop: int, level: int) -> None:
        tested = candidates[start:stop].take(np.flatnonzero(candidate_levels[start:stop] == level))
        deleted[tested] = find_each(parent, u.take(tested)) == find_each(parent, v.take(tested))

    for level in range(len(pivots)):
        run_spans(_join_level, len(u), u, v, levels, level, parent)
        run_spans(test_level, len(candidates), level + 1)

    # Files that list both directions give each forest edge a twin on its own level, which no pivot can tell from it.
    unproven = candidates[~take_on_threads(deleted, candidates)]
    lightest = _lightest_at(u, v, bits, order, num_vertices, unproven)
    a, b = u[unproven], v[unproven]
    for twin in (lightest[a], lightest[b]):
        deleted[unproven[(twin != unproven) & (u[twin] ^ v[twin] == a ^ b)]] = True
    return deleted


def _lightest_at(u: Array, v: Array, bits: Array, order: Order, num_vertices: int, edges: Array) -> Array:
    """For each vertex, the first in the order of the given edges at it, or -1."""
    ranked = edges[np.argsort(keys_of(bits[edges], order), kind="stable")]
    first = np.full(num_vertices, len(ranked))
    for ends in (u, v):
        np.minimum.at(first, ends[ranked], np.arange(len(ranked)))
    return np.append(ranked, -1)[first]


def _restore_lightest(u: Array, v: Array, bits: Array, order: Order, num_vertices: int, marked: Array) -> Array:
    """The marked edges, but for the lightest of each vertex that would be left with none."""
    stays = ~marked & (u != v)
    has_edge = np.zeros(num_vertices, np.bool_)
    has_edge[u[stays]] = has_edge[v[stays]] = True
    lightest = _lightest_at(u, v, bits, order, num_vertices, np.flatnonzero(marked))
    marked[lightest[~has_edge & (lightest >= 0)]] = False
    return marked


def edges_to_delete(
    u: Array, v: Array, weights: Array, num_vertices: int, maximum: bool, exact: bool
) -> tuple[Array, int]:
    """The flags, and how many edges were marked."""
    u, v, bits = read_only(u, np.uint32), read_only(v, np.uint32), read_only(bits_of(weights))
    order = order_of(weights.dtype, maximum)
    state = np.zeros(2 * num_vertices, np.int64)
    run_spans(lambda start, stop: state[2 * start : 2 * stop : 2].fill(INT64_MIN), num_vertices)
    marked = np.zeros(len(u), np.bool_)
    for step in (_FIND_HEAVIEST, _COUNT_LIGHTER, _MARK):
        run_spans(_visit_ends, len(u), step, u, v, bits, order, state, marked)
    count = int(np.count_nonzero(marked))
    if not count:
        return marked, 0
    choose_deleted = _proven if exact else _restore_lightest
    return choose_deleted(u, v, bits, order, num_vertices, marked), count
