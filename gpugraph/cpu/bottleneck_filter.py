"""Dropping edges that cannot be in the forest, by a bound for each vertex.

A vertex's bound is a key such that some path from it to one hub has no heavier edge. An edge heavier than the bounds of
both its ends is the heaviest of a cycle through the hub. So is one that only ties, if it comes after every edge that
the bounds rest on.

The bounds are seeded from the largest component of the lightest edges, and then lowered edge by edge, as distances are
in Bellman-Ford. Any value ever written is a valid bound, so threads may overwrite each other.
"""

import numpy as np

from gpugraph._core.arrays import Array, most_common, read_only
from gpugraph._core.edge_order import Order, sample_positions
from gpugraph._runtime.threads import run_spans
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
    none: int,
    tie: int,
    flags: Array,
) -> None:
    for edge in range(start, stop):
        coming = min(edge + 2 * AHEAD, stop - 1)
        prefetch(bounds, load(u, coming))
        prefetch(bounds, load(v, coming))
        a, b, key = load(u, edge), load(v, edge), key_of(bits, edge, order)
        bound = max(load(bounds, a), load(bounds, b))
        flags[np.uint64(edge)] = (a != b) & ((key < bound) | ((key == bound) & tie) | (bound == none))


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
        self._bounds = np.empty(0, bits_type)

    def cover(self, num_vertices: int) -> None:
        if (held := len(self._bounds)) < num_vertices:
            self._bounds.resize(num_vertices + num_vertices // 16, refcheck=False)  # in place, where the system can
            self._bounds[held:] = self._none

    def flag_needed(self, u: Array, v: Array, bits: Array, are_latest: bool) -> Array:
        flags, edges = np.empty(len(u), np.bool_), map(read_only, (u, v, bits))
        run_spans(_flag_needed, len(u), *edges, self._order, self._bounds, self._none, not are_latest, flags)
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
