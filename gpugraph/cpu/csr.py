"""Compressed rows of arcs. A vertex's arcs keep the input's order on any number of threads.

They are built by a counting sort in two passes. The first deals the arcs into a few hundred buckets, each for a range
of tails. The second sorts each bucket by itself, in cache. So no thread needs a table over all the vertices, and every
thread has work however sparse the graph is.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np

from gpugraph._core.arrays import Array, read_only
from gpugraph._core.edge_order import bits_of
from gpugraph._runtime import threads
from gpugraph._runtime.threads import PerThread, run_spans, run_tasks, spans
from gpugraph.cpu.primitives.intrinsics import AHEAD, load, prefetch, store
from gpugraph.cpu.primitives.jit import inline, jit, stage

R = TypeVar("R")

_MAX_BUCKETS = 512  # with more, the places being written would not stay in cache
_MAX_SHIFT = 16  # a tail's place within its bucket is held in 16 bits


class Csr(NamedTuple):
    """The arcs out of vertex x are `offsets[x]` up to `offsets[x + 1]`."""

    offsets: Array
    heads: Array
    values: Array  # what the caller attached to each edge, or empty

    @property
    def num_vertices(self) -> int:
        return len(self.offsets) - 1

    def vertex_spans(self, arcs: int | None = None) -> list[tuple[int, int]]:
        """Ranges of vertices with about equally many arcs: that many, or by default a few ranges for each thread."""
        n, total = self.num_vertices, len(self.heads)
        parts = len(spans(total + n)) if arcs is None else total // arcs + 1
        if parts == 1:
            return [(0, n)]
        by_arcs = self.offsets.searchsorted(total * np.arange(1, parts) // parts)
        by_vertices = np.arange(0, n, max(threads.MIN_SPAN, 2 * n // parts))
        return list(pairwise(sorted({*by_arcs.tolist(), *by_vertices.tolist(), n})))

    def run_on_vertices(self, function: Callable[..., R], *shared: object, cost_of_arc: float = 1) -> list[R]:
        """Run the stage `function(first, last, self, *shared)` over ranges of vertices."""
        cost = 1 + cost_of_arc * len(self.heads) / max(self.num_vertices, 1)
        return run_tasks(function, self.vertex_spans(), self, *shared, cost=cost)

    def degrees(self) -> Array:
        """Of simple lists, whose degrees fit in 32 bits."""
        degrees, offsets = np.empty(self.num_vertices, np.int32), self.offsets
        run_spans(
            lambda start, stop: np.subtract(
                offsets[start + 1 : stop + 1], offsets[start:stop], degrees[start:stop], casting="unsafe"
            ),
            len(degrees),
        )
        return degrees


class _Edges(NamedTuple):
    u: Array
    v: Array
    bits: Array
    directed: bool
    shift: int  # from a tail to its bucket


@stage
def _count_arcs(start: int, stop: int, seed: int, edges: _Edges, counts: Array) -> None:
    row = counts[seed]
    for edge in range(start, stop):
        row[np.uint64(load(edges.u, edge) >> edges.shift)] += 1
        if not edges.directed:
            row[np.uint64(load(edges.v, edge) >> edges.shift)] += 1


@stage
def _deal_arcs(start: int, stop: int, seed: int, edges: _Edges, cursors: Array, places: Array, arcs: Csr) -> None:
    u, v, bits, directed, shift = edges
    cursor = cursors[seed]
    for edge in range(start, stop):
        tail, head = load(u, edge), load(v, edge)
        for _ in range(1 if directed else 2):
            arc = load(cursor, tail >> shift)
            store(cursor, tail >> shift, arc + 1)
            store(places, arc, tail & ((1 << shift) - 1))
            store(arcs.heads, arc, head)
            prefetch(places, arc + 32)
            prefetch(arcs.heads, arc + 16)
            if len(bits):
                store(arcs.values, arc, load(bits, edge))
                prefetch(arcs.values, arc + 16)
            tail, head = head, tail


@stage
def _sort_bucket(start: int, stop: int, seed: int, shift: int, places: Array, arcs: Csr, spare: Csr) -> None:
    offsets, heads, values = arcs
    first, total, is_sorted = seed << shift, start, True
    for arc in range(start, stop):
        offsets[np.uint64(first + load(places, arc))] += 1
        is_sorted &= load(places, max(arc - 1, start)) <= load(places, arc)
    for vertex in range(first, min(first + (1 << shift), len(offsets) - 1)):
        degree = load(offsets, vertex)
        store(offsets, vertex, total if is_sorted else total + degree)
        total += degree
    if is_sorted:
        return
    for arc in range(start, stop):
        spare.heads[np.uint64(arc - start)] = heads[np.uint64(arc)]
        if len(values):
            spare.values[np.uint64(arc - start)] = values[np.uint64(arc)]
    for arc in range(stop - 1, start - 1, -1):  # backwards, so that each offset moves from its list's end to its start
        tail = first + load(places, arc)
        target = load(offsets, tail) - 1
        store(offsets, tail, target)
        store(heads, target, load(spare.heads, arc - start))
        if len(values):
            store(values, target, load(spare.values, arc - start))


def build_csr(u: Array, v: Array, values: Array | None, num_vertices: int, directed: bool) -> Csr:
    values = np.empty(0, np.int32) if values is None else values
    bits, arcs_per_edge = read_only(bits_of(values)), 1 if directed else 2
    total = arcs_per_edge * len(u)
    wanted_buckets = min(max(total, num_vertices) // threads.MIN_SPAN + 1, _MAX_BUCKETS)
    shift = min((num_vertices // wanted_buckets).bit_length(), _MAX_SHIFT)
    edges = _Edges(read_only(u, np.uint32), read_only(v, np.uint32), bits, bool(directed), shift)

    parts = [(*span, part) for part, span in enumerate(spans(len(u)))]
    counts = np.zeros((len(parts), (num_vertices >> shift) + 1), np.int64)
    run_tasks(_count_arcs, parts, edges, counts)
    sizes = counts.sum(axis=0)
    ends = sizes.cumsum()

    offsets, places = np.zeros(num_vertices + 1, np.int64), np.empty(total, np.uint16)
    arcs = Csr(offsets, np.empty(total, np.uint32), np.empty(arcs_per_edge * len(bits), bits.dtype))
    run_tasks(_deal_arcs, parts, edges, ends - sizes + counts.cumsum(axis=0) - counts, places, arcs)

    largest = int(sizes.max())  # only the pages that a thread touches take memory
    spare = PerThread(lambda: Csr(offsets, np.empty(largest, np.uint32), np.empty(largest, bits.dtype)))
    buckets = [(*span, bucket) for bucket, span in enumerate(pairwise([0, *ends.tolist()]))]
    run_tasks(_sort_bucket, buckets, shift, places, arcs, spare)
    offsets[-1] = total
    return arcs._replace(values=arcs.values.view(values.dtype))


@inline
def prefetch_arcs(arcs: Csr, queue: Array, index: int, stop: int) -> None:
    """Of vertices that come later in a queue."""
    if index + AHEAD < stop:
        prefetch(arcs.offsets, load(queue, index + AHEAD))
        prefetch(arcs.heads, load(arcs.offsets, load(queue, index + AHEAD // 2)))


@jit
def _pack_arcs(first: int, last: int, arcs: Csr, keys: Array) -> tuple[int, bool]:
    """Write each arc of those vertices but the loops as one word. Return how many, and whether they are in order."""
    count, previous, is_sorted = 0, -1, True
    for tail in range(first, last):
        for arc in range(load(arcs.offsets, tail), load(arcs.offsets, tail + 1)):
            key = tail << 32 | load(arcs.heads, arc)
            store(keys, count, key)
            count += load(arcs.heads, arc) != tail
            is_sorted &= previous <= key
            previous = key
    return count, is_sorted


@jit
def _unpack_distinct(keys: Array, heads: Array, start: int, degrees: Array) -> int:
    arc, previous = start, -1
    for key in keys:
        if key != previous:
            store(heads, arc, key & 0xFFFFFFFF)
            store(degrees, key >> 32, load(degrees, key >> 32) + 1)
            arc += 1
        previous = key
    return arc - start


def simple_csr(u: Array, v: Array, num_vertices: int, directed: bool) -> Csr:
    """Each vertex's heads are ascending, distinct, and never the vertex itself."""
    arcs, offsets = build_csr(u, v, None, num_vertices, directed), np.zeros(num_vertices + 1, np.int64)

    def tidy(first: int, last: int) -> Array:
        start, stop = arcs.offsets[first], arcs.offsets[last]
        count, is_sorted = _pack_arcs(first, last, arcs, keys := np.empty(stop - start, np.int64))
        if not is_sorted:
            keys[:count].sort()
        return arcs.heads[start : start + _unpack_distinct(keys[:count], arcs.heads, start, offsets[1:])]

    parts = arcs.vertex_spans(4 * threads.MIN_SPAN)
    pieces = run_tasks(tidy, parts)
    if np.cumsum(offsets, out=offsets)[-1] == len(arcs.heads):
        return arcs
    heads = np.empty(offsets[-1], np.uint32)
    targets = [heads[offsets[first] : offsets[last]] for first, last in parts]
    run_tasks(np.copyto, list(zip(targets, pieces, strict=True)))
    return Csr(offsets, heads, arcs.values)


@jit
def _pick_lightest(arcs: Csr, weights: Array, path: Array, positions: Array) -> None:
    for step in range(len(positions)):
        best = -1
        for arc in range(arcs.offsets[path[step]], arcs.offsets[path[step] + 1]):
            edge = arcs.values[arc]
            if arcs.heads[arc] == path[step + 1] and (best < 0 or (len(weights) and weights[edge] < weights[best])):
                best = edge
        positions[step] = best


def edges_along(arcs: Csr, weights: Array | None, path: Array) -> Array:
    """For each step between vertices, the first of the lightest edges. The arcs' values are their edges' positions."""
    positions = np.empty(max(len(path) - 1, 0), np.int64)
    _pick_lightest(arcs, read_only(np.empty(0, np.int32) if weights is None else weights), path, positions)
    return positions
