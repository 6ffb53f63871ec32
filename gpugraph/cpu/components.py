"""Connected components, and the spanning forest of edges that all weigh the same.

Both return after one pass of union-find over the edges in input order. The pass is bound by cache misses on the
parent array, so it runs in stages of doubling length. Between stages the largest component is written to a bitmap,
which fits in cache, and edges inside it are dropped without touching the parents (after Afforest: Sutton, Ben-Nun
and Barak 2018).
"""

import numpy as np

from gpugraph.arrays import Array, frozen
from gpugraph.cpu.primitives.jit import jit
from gpugraph.cpu.primitives.machine import AHEAD, BATCH, compare_and_swap, load, prefetch
from gpugraph.cpu.primitives.sets import find, join, pick_outside
from gpugraph.order import sample_positions
from gpugraph.threads import run_spans, run_tasks, spans, thread_count

NO_BITMAP = np.empty(0, np.int64)
_NO_FLAGS = np.empty(0, np.bool_)
_BITMAP_DEGREE = 3  # edges a vertex below which a bitmap does not repay its making


@jit
def _number_in_order(start: int, stop: int, parent: Array) -> None:
    for vertex in range(start, stop):
        parent[np.uint64(vertex)] = vertex


def singletons(count: int) -> Array:
    parent = np.empty(count, np.uint32)
    run_spans(_number_in_order, count, parent)
    return parent


@jit
def _join_all(start: int, stop: int, u: Array, v: Array, parent: Array, chosen: Array, shared: bool) -> None:
    for edge in range(start, stop):
        if edge + 2 * AHEAD < stop:
            far, near = np.uint64(edge + 2 * AHEAD), np.uint64(edge + AHEAD)
            prefetch(parent, u[far])
            prefetch(parent, v[far])
            prefetch(parent, parent[v[near]])
        at = np.uint64(edge)
        if join(parent, load(u, edge), load(v, edge), shared) and len(chosen):
            chosen[at] = True


@jit
def _join_outside(
    start: int, stop: int, u: Array, v: Array, parent: Array, chosen: Array, shared: bool, giant: Array, batch: Array
) -> None:
    for first in range(start, stop, BATCH // 2):
        count = pick_outside(giant, u, v, first, min(first + BATCH // 2, stop), batch)
        for index in range(count):
            prefetch(parent, load(u, batch[index]))
            prefetch(parent, load(v, batch[index]))
        for index in range(count):
            edge = batch[index]
            if join(parent, load(u, edge), load(v, edge), shared) and len(chosen):
                chosen[edge] = True


@jit
def _find_each(parent: Array, vertices: Array) -> None:
    for index in range(len(vertices)):
        vertices[index] = find(parent, vertices[index])


def find_each(parent: Array, vertices: Array) -> Array:
    roots = vertices.astype(np.int64)
    _find_each(parent, roots)
    return roots


def join_edges(u: Array, v: Array, parent: Array) -> None:
    run_spans(_join_all, len(u), frozen(u, np.uint32), frozen(v, np.uint32), parent, _NO_FLAGS, thread_count() > 1)


@jit
def _mark_members(start: int, stop: int, parent: Array, root: int, bitmap: Array) -> None:
    for word in range(start, stop):
        members = 0
        for vertex in range(64 * word, min(64 * word + 64, len(parent))):
            if vertex + 2 * AHEAD < len(parent):
                prefetch(parent, load(parent, vertex + 2 * AHEAD))
            members |= (find(parent, vertex) == root) << (vertex & 63)
        bitmap[word] = members


def most_common(values: Array) -> int:
    ranked = np.sort(values)
    starts = np.flatnonzero(np.r_[True, ranked[1:] != ranked[:-1]])
    return int(ranked[starts[np.diff(starts, append=len(ranked)).argmax()]])


def _giant_bitmap(parent: Array) -> Array:
    roots = find_each(parent, sample_positions(len(parent)))
    bitmap = np.empty((len(parent) + 63) // 64, np.int64)
    run_spans(_mark_members, len(bitmap), parent, most_common(roots), bitmap)
    return bitmap


def _join_in_stages(u: Array, v: Array, num_vertices: int, chosen: Array) -> Array:
    """Join every edge. With `chosen` given, do it in order on one thread and flag the edges that merged two sets."""
    u, v = frozen(u, np.uint32), frozen(v, np.uint32)
    parent = singletons(num_vertices)
    shared = not len(chosen) and thread_count() > 1
    giant = NO_BITMAP

    def join_span(start: int, stop: int) -> None:
        if len(giant):
            _join_outside(start, stop, u, v, parent, chosen, shared, giant, np.empty(BATCH, np.int64))
        else:
            _join_all(start, stop, u, v, parent, chosen, shared)

    done = 0
    while done < len(u):
        stop = max(num_vertices, 3 * done)
        if len(u) < _BITMAP_DEGREE * num_vertices or 3 * stop > 2 * len(u):
            stop = len(u)
        if done:
            giant = _giant_bitmap(parent)
        if shared:
            run_tasks(join_span, spans(stop - done, done))
        else:
            for span in spans(stop - done, done):
                join_span(*span)
        done = stop
    return parent


@jit
def number_sets(parent: Array) -> int:
    """Overwrite parents with set numbers, in order of least vertex. A parent precedes its child, so one pass does."""
    count = 0
    for vertex in range(len(parent)):
        above = parent[vertex]
        is_root = above == vertex
        parent[vertex] = count if is_root else np.int64(parent[above])
        count += is_root
    return count


@jit
def _count_members(labels: Array, sizes: Array) -> None:
    # Runs of one label are summed in a register: adding to one cell over and over would stall.
    current = run = 0
    for vertex in range(len(labels)):
        if labels[vertex] != current:
            sizes[current] += run
            current, run = np.int64(labels[vertex]), 0  # type: ignore[assignment]
        run += 1
    if run:
        sizes[current] += run


def _labels_and_sizes(parent: Array) -> tuple[Array, Array]:
    count = number_sets(parent)
    if count == 1:
        return parent.view(np.int32), np.array([len(parent)], np.int64)
    sizes = np.zeros(count, np.int64)
    _count_members(parent, sizes)
    return parent.view(np.int32), sizes


def union_find_components(u: Array, v: Array, num_vertices: int) -> tuple[Array, Array]:
    """Each vertex's component, and each component's size."""
    return _labels_and_sizes(_join_in_stages(u, v, num_vertices, _NO_FLAGS))


def flag_forest_in_order(u: Array, v: Array, num_vertices: int) -> Array:
    """Flags on the edges of the forest that Kruskal's algorithm picks when all weights tie."""
    chosen = np.zeros(len(u), np.bool_)
    _join_in_stages(u, v, num_vertices, chosen)
    return chosen


@jit
def _offer_labels(start: int, stop: int, u: Array, v: Array, label: Array, offered: Array) -> bool:
    changed = False
    for edge in range(start, stop):
        a, b = label[u[edge]], label[v[edge]]
        if a != b:
            changed = True
            low, high = min(a, b), max(a, b)
            held = load(offered, high)
            while low < held and not compare_and_swap(offered, high, held, low):
                held = load(offered, high)
    return changed


@jit
def _follow_offers(offered: Array, label: Array) -> None:
    for vertex in range(len(label)):
        offered[vertex] = offered[offered[vertex]]
        label[vertex] = offered[vertex]


def propagate_labels(u: Array, v: Array, num_vertices: int) -> tuple[Array, Array, int]:
    """Labels, sizes and rounds. Each round a root takes the least label beside its tree, and the trees flatten."""
    u, v = frozen(u, np.uint32), frozen(v, np.uint32)
    label, offered = singletons(num_vertices), singletons(num_vertices)
    rounds = 1
    while any(run_spans(_offer_labels, len(u), u, v, label, offered)):
        _follow_offers(offered, label)
        rounds += 1
    return *_labels_and_sizes(label), rounds
