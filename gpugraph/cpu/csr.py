"""Compressed rows of arcs, built by a counting sort. A vertex's arcs keep the input's order on any thread count."""

from typing import NamedTuple

import numpy as np

from gpugraph._core.arrays import Array, read_only
from gpugraph._core.edge_order import bits_of
from gpugraph._runtime.threads import run_tasks, spans, thread_count
from gpugraph.cpu.primitives.intrinsics import AHEAD, load, prefetch, store
from gpugraph.cpu.primitives.jit import jit


class Csr(NamedTuple):
    """The arcs out of vertex x are `offsets[x]` up to `offsets[x + 1]`."""

    offsets: Array
    heads: Array
    values: Array  # what the caller attached to each edge, or empty


@jit
def _count_arcs(start: int, stop: int, u: Array, v: Array, directed: bool, degree: Array) -> None:
    for edge in range(start, stop):
        coming = min(edge + 2 * AHEAD, stop - 1)
        prefetch(degree, load(u, coming))
        degree[u[np.uint64(edge)]] += 1
        if not directed:
            prefetch(degree, load(v, coming))
            degree[v[np.uint64(edge)]] += 1


@jit
def _degrees_to_cursors(cursors: Array, offsets: Array) -> None:
    total = 0
    for vertex in range(cursors.shape[1]):
        offsets[vertex] = total
        for part in range(len(cursors)):
            degree = cursors[part, vertex]
            cursors[part, vertex] = total
            total += degree
    offsets[-1] = total


@jit
def _place_arcs(
    start: int, stop: int, u: Array, v: Array, bits: Array, directed: bool, cursor: Array, heads: Array, values: Array
) -> None:
    for edge in range(start, stop):
        far, near = min(edge + 2 * AHEAD, stop - 1), min(edge + AHEAD, stop - 1)
        for tails, others in ((u, v), (v, u)):
            prefetch(cursor, load(tails, far))
            coming = load(cursor, load(tails, near))
            prefetch(heads, coming)
            arc = load(cursor, load(tails, edge))
            store(cursor, load(tails, edge), arc + 1)
            store(heads, arc, load(others, edge))
            if len(bits):
                prefetch(values, coming)
                store(values, arc, load(bits, edge))
            if directed:
                break


def build_csr(u: Array, v: Array, values: Array | None, num_vertices: int, directed: bool) -> Csr:
    u, v = read_only(u, np.uint32), read_only(v, np.uint32)
    values = np.empty(0, np.int32) if values is None else values
    bits = read_only(bits_of(values))
    arcs_per_edge = 1 if directed else 2
    # Each part has a cursor for every vertex, so parts beyond the mean degree would cost more than they save.
    ranges = spans(len(u))
    parts = max(1, min(thread_count(), len(ranges), arcs_per_edge * len(u) // max(num_vertices, 1)))
    cursors = np.zeros((parts, num_vertices), np.int64)
    shares = [
        (ranges[len(ranges) * part // parts : len(ranges) * (part + 1) // parts], cursors[part])
        for part in range(parts)
    ]

    def count(share: list[tuple[int, int]], degree: Array) -> None:
        for start, stop in share:
            _count_arcs(start, stop, u, v, directed, degree)

    def place(share: list[tuple[int, int]], cursor: Array) -> None:
        for start, stop in share:
            _place_arcs(start, stop, u, v, bits, directed, cursor, heads, placed)

    offsets = np.empty(num_vertices + 1, np.int64)
    heads = np.empty(arcs_per_edge * len(u), np.uint32)
    placed = np.empty(arcs_per_edge * len(bits), bits.dtype)
    run_tasks(count, shares)
    _degrees_to_cursors(cursors, offsets)
    run_tasks(place, shares)
    return Csr(offsets, heads, placed.view(values.dtype))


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
