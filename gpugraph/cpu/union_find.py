"""Connected components by union-find, and the spanning forest of edges that all weigh the same.

Each vertex has a parent, and following the parents leads to the root that stands for its component. An edge joins two
components by making the greater root a child of the lesser. One pass over the edges gives the components. Threads can
share that pass, since a root is replaced by one atomic compare-and-swap. If one thread takes the edges in input order,
the edges that joined two components are the spanning forest, because the order of equal weights is the input's.

The pass is bound by cache misses on the parents. But most real graphs have a giant component, which forms early, and
nearly every later edge lies inside it. So the pass runs in stages of growing length. Between stages, the largest
component is written to a bitmap, which fits in cache. An edge with both ends in the bitmap is then dropped without a
look at the parents (after Afforest: Sutton, Ben-Nun and Barak, IPDPS 2018).

A root is always the least vertex of its component, so a last pass numbers the components in the same order on every
run, however the threads took turns.
"""

import numpy as np

from gpugraph._core.arrays import Array, most_common, read_only
from gpugraph._core.edge_order import sample_positions
from gpugraph._runtime.threads import PerThread, run_spans, run_tasks, spans
from gpugraph.cpu.primitives.disjoint_sets import atomic_union, find, pick_outside, splice, union
from gpugraph.cpu.primitives.intrinsics import AHEAD, BATCH, load, prefetch, store, trailing_zeros
from gpugraph.cpu.primitives.jit import inline, jit, stage

NO_BITMAP = np.empty(0, np.uint32)
BATCH_OF_THREAD = PerThread(lambda: np.empty(BATCH, np.int64))
_NO_LIST = np.empty(0, np.int64)
_BITMAP_DEGREE = 3  # edges per vertex below which a bitmap does not repay its making
_CACHED_VERTICES = 2**13  # up to which the parents themselves stay in the nearest cache
_SPARE_CELLS = 8


@stage
def _number_in_order(start: int, stop: int, parent: Array) -> None:
    for vertex in range(start, stop):
        parent[np.uint64(vertex)] = vertex


def singletons(count: int) -> Array:
    parent = np.empty(count, np.uint32)
    run_spans(_number_in_order, count, parent)
    return parent


@inline
def _union_edge(parent: Array, u: Array, v: Array, edge: int, chosen: Array, count: int) -> int:
    """If `chosen` is not empty, this thread is alone and lists the edges that merge two sets. Return their count."""
    if not len(chosen):
        atomic_union(parent, load(u, edge), load(v, edge))
        return 0
    store(chosen, count, edge)
    return count + union(parent, load(u, edge), load(v, edge))


@stage
def _union_all(start: int, stop: int, u: Array, v: Array, parent: Array, chosen: Array, count: int) -> int:
    for edge in range(start, stop):
        if edge + 2 * AHEAD < stop:
            prefetch(parent, load(v, edge + 2 * AHEAD))
            prefetch(parent, load(u, edge + 2 * AHEAD))
            prefetch(parent, load(parent, load(v, edge + AHEAD)))
        count = _union_edge(parent, u, v, edge, chosen, count)
    return count


@stage
def _splice_all(start: int, stop: int, u: Array, v: Array, parent: Array, chosen: Array, count: int) -> int:
    for edge in range(start, stop):
        store(chosen, count, edge)
        count += splice(parent, load(u, edge), load(v, edge))
    return count


@stage
def _union_outside(
    start: int, stop: int, u: Array, v: Array, parent: Array, chosen: Array, count: int, giant: Array, batch: Array
) -> int:
    for first in range(start, stop, BATCH // 2):
        picked = pick_outside(giant, u, v, first, min(first + BATCH // 2, stop), batch)
        for index in range(picked):
            prefetch(parent, load(u, batch[index]))
            prefetch(parent, load(v, batch[index]))
        for index in range(picked):
            count = _union_edge(parent, u, v, batch[index], chosen, count)
    return count


@jit
def _find_each(parent: Array, vertices: Array) -> None:
    for index in range(len(vertices)):
        vertices[index] = find(parent, vertices[index])


def find_each(parent: Array, vertices: Array) -> Array:
    roots = vertices.astype(np.int64)
    _find_each(parent, roots)
    return roots


def union_on_this_thread(u: Array, v: Array, parent: Array) -> None:
    """Other threads may be doing the same."""
    run_tasks(_union_all, [(0, len(u))], read_only(u, np.uint32), read_only(v, np.uint32), parent, _NO_LIST, 0)


def union_edges(u: Array, v: Array, parent: Array) -> None:
    run_spans(_union_all, len(u), read_only(u, np.uint32), read_only(v, np.uint32), parent, _NO_LIST, 0)


@stage
def _mark_members(start: int, stop: int, parent: Array, root: int, bitmap: Array) -> None:
    """Only vertices whose bits are not set yet are looked at."""
    for word in range(start, stop):
        members = load(bitmap, word)
        unknown = ~members & ((1 << min(32, len(parent) - 32 * word)) - 1)
        while unknown:
            bit = trailing_zeros(unknown)
            vertex, unknown = 32 * word + bit, unknown & (unknown - 1)
            prefetch(parent, load(parent, min(vertex + 2 * AHEAD, len(parent) - 1)))
            members |= (find(parent, vertex) == root) << bit
        store(bitmap, word, members)


def _giant_bitmap(parent: Array, earlier: Array) -> Array:
    """The earlier bitmap is extended, if the component that it holds is still the largest."""
    sample = sample_positions(len(parent))
    roots = find_each(parent, sample)
    root = most_common(roots)
    is_same = len(earlier) and ((earlier[sample >> 5] >> (sample & 31)) & (roots == root)).any()
    bitmap = earlier if is_same else np.zeros((len(parent) + 31) // 32, np.uint32)
    run_spans(_mark_members, len(bitmap), parent, root, bitmap)
    return bitmap


def is_mesh_like(u: Array, v: Array, num_vertices: int) -> bool:
    """Whether nearly all edges join vertices with close numbers, so that the parents they touch are in cache."""
    sample = sample_positions(len(u))
    return 10 * int(np.count_nonzero(abs(u[sample].astype(np.int64) - v[sample]) > num_vertices // 64)) < len(sample)


def _union_in_stages(u: Array, v: Array, num_vertices: int, in_order: bool) -> tuple[Array, Array]:
    """The parents after joining every edge and, if that is done `in_order`, the edges that merged two sets."""
    u, v = read_only(u, np.uint32), read_only(v, np.uint32)
    parent = singletons(num_vertices)
    chosen = np.empty(min(num_vertices, len(u)) + 1, np.int64) if in_order else _NO_LIST
    giant = NO_BITMAP
    is_small = in_order and num_vertices <= _CACHED_VERTICES
    union_all = _splice_all if is_small or (in_order and is_mesh_like(u, v, num_vertices)) else _union_all

    def union_spans(parts: list[tuple[int, int]], count: int) -> int:
        join, more = (_union_outside, (giant, BATCH_OF_THREAD)) if len(giant) else (union_all, ())
        return int(run_tasks(join, parts, u, v, parent, chosen, count, *more)[0])

    done = count = 0
    while done < len(u):
        stop = max(num_vertices, 3 * done)
        if is_small or len(u) < _BITMAP_DEGREE * num_vertices or 3 * stop > 2 * len(u):
            stop = len(u)
        if done:
            giant = _giant_bitmap(parent, giant)
        if in_order:
            for span in spans(stop - done, done):
                count = union_spans([span], count)
        else:
            union_spans(spans(stop - done, done), 0)
        done = stop
    return parent, chosen[:count]


@jit
def number_sets(parent: Array) -> int:
    """Overwrite parents with set numbers, in order of least vertex. A parent precedes its child, so one pass does."""
    count = 0
    for vertex in range(len(parent)):
        above = load(parent, vertex)
        store(parent, vertex, count)  # which a root then reads back, so that nothing branches
        store(parent, vertex, load(parent, above))
        count += above == vertex
    return count


@jit
def _count_members(labels: Array, common: int, sizes: Array) -> None:
    """Adding to one cell over and over would stall, so the common label's vertices are spread over spare cells."""
    spare = len(sizes) - _SPARE_CELLS
    for vertex in range(len(labels)):
        label = load(labels, vertex)
        cell = label + (spare + vertex % _SPARE_CELLS - label) * (label == common)
        store(sizes, cell, load(sizes, cell) + 1)


def labels_and_sizes(parent: Array) -> tuple[Array, Array]:
    count = number_sets(parent)
    if count == 1:
        return parent.view(np.int32), np.array([len(parent)], np.int64)
    sizes = np.zeros(count + _SPARE_CELLS, np.int64)
    if count:
        _count_members(parent, common := most_common(parent[sample_positions(len(parent))]), sizes)
        sizes[common] = sizes[count:].sum()
    return parent.view(np.int32), sizes[:count]


def union_find_components(u: Array, v: Array, num_vertices: int) -> tuple[Array, Array]:
    """Each vertex's component, and each component's size."""
    return labels_and_sizes(_union_in_stages(u, v, num_vertices, in_order=False)[0])


def forest_in_order(u: Array, v: Array, num_vertices: int) -> Array:
    """The ascending positions of the forest's edges when all weights tie, so that the input is already sorted."""
    return _union_in_stages(u, v, num_vertices, in_order=True)[1]
