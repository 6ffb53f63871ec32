"""Dropping edges that cannot be in the forest, by a bound for each vertex.

A vertex's bound is a key such that some path from it to one hub has no heavier edge. An edge heavier than the bounds of
both its ends is the heaviest of a cycle through the hub. So is one that only ties, if it comes after every edge that
the bounds rest on.

The bounds are seeded from the largest component of the lightest edges, and then lowered edge by edge, as distances are
in Bellman-Ford. Any value ever written is a valid bound, so threads may overwrite each other.

Most arriving edges are far heavier than most bounds. A bitmap of the vertices whose bounds are under one cap fits in
cache, and drops those edges without a trip to memory.
"""

import numpy as np

from gpugraph._core.arrays import Array, grown, most_common, read_only
from gpugraph._core.edge_order import Order, keys_of, sample_positions
from gpugraph._runtime.threads import run_spans, run_tasks, spans
from gpugraph.cpu.primitives.disjoint_sets import atomic_union, find
from gpugraph.cpu.primitives.intrinsics import AHEAD, BATCH, load, prefetch, store
from gpugraph.cpu.primitives.jit import jit
from gpugraph.cpu.primitives.keys import key_of
from gpugraph.cpu.union_find import find_each, singletons


@jit
def _flag_needed(
    start: int,
    stop: int,
    u: Array,
    v: Array,
    bits: Array,
    order: Order,
    bounds: Array,
    flags: Array,
) -> None:
    for edge in range(start, stop):
        coming = min(edge + 2 * AHEAD, stop - 1)
        prefetch(bounds, load(u, coming))
        prefetch(bounds, load(v, coming))
        a, b, key = load(u, edge), load(v, edge), key_of(bits, edge, order)
        bound = max(load(bounds, a), load(bounds, b))
        flags[np.uint64(edge)] = (a != b) & (key <= bound)


@jit
def _pick_needed(
    start: int,
    stop: int,
    u: Array,
    v: Array,
    bits: Array,
    order: Order,
    bounds: Array,
    none: int,
    cap: int,
    under_cap: Array,
    rows: Array,
) -> int:
    """List from `rows[start]` on those of the latest edges that are needed, and count them."""
    count = start
    for first in range(start, stop, BATCH):
        picked = count
        for edge in range(first, min(first + BATCH, stop)):
            a, b = load(u, edge), load(v, edge)
            are_under = (load(under_cap, a >> 5) >> (a & 31)) & (load(under_cap, b >> 5) >> (b & 31)) & 1
            store(rows, picked, edge)
            picked += 1 - (are_under & (key_of(bits, edge, order) >= cap))
        for index in range(count, picked):
            prefetch(bounds, load(u, load(rows, index)))
            prefetch(bounds, load(v, load(rows, index)))
        for index in range(count, picked):
            edge = load(rows, index)
            a, b = load(u, edge), load(v, edge)
            bound = max(load(bounds, a), load(bounds, b))
            store(rows, count, edge)
            count += (a != b) & ((key_of(bits, edge, order) < bound) | (bound == none))
    return count - start


@jit
def _lower_bounds(start: int, stop: int, u: Array, v: Array, bits: Array, order: Order, bounds: Array) -> None:
    for edge in range(start, stop):
        coming = min(edge + 2 * AHEAD, stop - 1)
        prefetch(bounds, load(u, coming))
        prefetch(bounds, load(v, coming))
        a, b = load(u, edge), load(v, edge)
        at_a, at_b = load(bounds, a), load(bounds, b)
        through = max(key_of(bits, edge, order), min(at_a, at_b))
        if through < max(at_a, at_b):
            store(bounds, a if at_a > at_b else b, through)


@jit
def _union_light(
    start: int, stop: int, u: Array, v: Array, bits: Array, order: Order, pivot: int, parent: Array, batch: Array
) -> None:
    for first in range(start, stop, BATCH):
        count = 0
        for edge in range(first, min(first + BATCH, stop)):
            store(batch, count, edge)
            count += key_of(bits, edge, order) <= pivot
        for index in range(count):
            prefetch(parent, load(u, batch[index]))
            prefetch(parent, load(v, batch[index]))
        for index in range(count):
            prefetch(parent, load(parent, load(u, batch[index])))
            prefetch(parent, load(parent, load(v, batch[index])))
        for index in range(count):
            atomic_union(parent, load(u, batch[index]), load(v, batch[index]))


@jit
def _seed_bounds(start: int, stop: int, parent: Array, hub: int, pivot: int, link: int, bounds: Array) -> None:
    for vertex in range(start, stop):
        prefetch(parent, load(parent, min(vertex + 2 * AHEAD, stop - 1)))
        store(bounds, vertex, pivot if find(parent, vertex) == hub else max(load(bounds, vertex), link))


class HostFilter:
    """`gpu.bottleneck_filter.DeviceFilter` has the same methods. Bounds have the type of the weights' bits."""

    def __init__(self, order: Order, bits_type: np.dtype) -> None:
        self._order, self._none = order, np.iinfo(bits_type).max
        self._bounds, self._under_cap = np.empty(0, bits_type), np.empty(0, np.uint32)
        self._cap = self._edges_until_new_cap = 0

    def cover(self, num_vertices: int) -> None:
        if (held := len(self._bounds)) < num_vertices:
            self._bounds = grown(self._bounds, (num_vertices + num_vertices // 16 + 31) // 32 * 32)
            self._bounds[held:], self._edges_until_new_cap = self._none, 0

    def _choose_cap(self, u: Array, v: Array, bits: Array) -> None:
        """The one that lies between the bounds and the key for most of a sample of the edges."""
        rows = sample_positions(len(u))
        bounds, keys = np.maximum(self._bounds[u[rows]], self._bounds[v[rows]]), keys_of(bits[rows], self._order)
        can_drop = (bounds <= keys) & (bounds < self._none)
        caps, keys = np.sort(bounds[can_drop]), np.sort(keys[can_drop])
        dropped = np.arange(len(caps)) - np.searchsorted(keys, caps)
        self._cap = int(caps[dropped.argmax()]) if len(caps) else self._none - 1
        self._under_cap = np.packbits(self._bounds <= self._cap, bitorder="little").view(np.uint32)
        self._edges_until_new_cap = len(self._bounds)

    def rows_of_latest(self, u: Array, v: Array, bits: Array) -> Array:
        """The needed ones among edges that come after all the others, and so lose a tie."""
        if self._edges_until_new_cap <= 0:
            self._choose_cap(u, v, bits)
        self._edges_until_new_cap -= len(u)
        rows, parts = np.empty(len(u), np.int64), spans(len(u))
        state = self._order, self._bounds, self._none, self._cap, self._under_cap
        counts = run_tasks(_pick_needed, parts, *map(read_only, (u, v, bits)), *state, rows)
        return np.concatenate([rows[start : start + count] for (start, _), count in zip(parts, counts, strict=True)])

    def flag_needed(self, u: Array, v: Array, bits: Array) -> Array:
        """Among edges that the bounds may rest on."""
        flags = np.empty(len(u), np.bool_)
        run_spans(_flag_needed, len(u), *map(read_only, (u, v, bits)), self._order, self._bounds, flags)
        return flags

    def lower_bounds(self, u: Array, v: Array, bits: Array) -> None:
        run_spans(_lower_bounds, len(u), *map(read_only, (u, v, bits)), self._order, self._bounds)

    def seed(self, u: Array, v: Array, bits: Array, pivot: int, num_vertices: int) -> None:
        """Move the hub to the largest component of the edges up to the pivot."""
        parent, edges = singletons(num_vertices), list(map(read_only, (u, v, bits)))

        def union_span(start: int, stop: int) -> None:
            _union_light(start, stop, *edges, self._order, pivot, parent, np.empty(BATCH, np.int64))

        run_spans(union_span, len(u))
        sample = sample_positions(num_vertices)
        roots = find_each(parent, sample)
        hub = most_common(roots)
        link = max(pivot, int(self._bounds[sample[roots == hub]].min()))  # from the old hub to the new
        run_spans(_seed_bounds, num_vertices, parent, hub, pivot, link, self._bounds)
        self._edges_until_new_cap = 0
