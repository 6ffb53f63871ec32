"""The one tree of shortest paths, from the final distances. docs/paths.md states the rule.

An arc is tight if it lies on a shortest path, and flat if it is tight and its ends are equally far.
"""

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._core.distances import Distance, unreached_distance
from gpugraph._runtime.threads import run_spans
from gpugraph.cpu.csr import Csr
from gpugraph.cpu.primitives.intrinsics import AHEAD, atomic_lower, load, prefetch, unlikely
from gpugraph.cpu.primitives.jit import inline, jit
from gpugraph.cpu.primitives.searching import length_of

# Predecessors are read as uint32 here, so that -1 is the greatest.
_NONE = 2**32 - 1
_OPEN = 2**31  # flags one that a smaller vertex of the same level may still replace


@inline
def _offer_to_heads(arcs: Csr, tail: int, distance: Array, unreached: Distance, before: Array) -> bool:
    offsets, heads, lengths = arcs
    reach, has_flat = distance[np.uint64(tail)], False
    for arc in range(load(offsets, tail), load(offsets, tail + 1)):
        prefetch(distance, load(heads, min(arc + 2 * AHEAD, len(heads) - 1)))
        head, through = heads[np.uint64(arc)], reach + length_of(lengths, arc)
        if through == distance[head] and through != unreached:
            if through == reach:
                has_flat |= head != tail
            elif tail < before[head]:
                atomic_lower(before, head, tail)
    return has_flat


@inline
def _choose_among_neighbours(arcs: Csr, vertex: int, distance: Array, before: Array) -> bool:
    """Without direction, a vertex's own arcs lead to its candidates, and no atomic is needed."""
    offsets, heads, lengths = arcs
    reach, least, has_flat = distance[np.uint64(vertex)], _NONE, False
    for arc in range(load(offsets, vertex), load(offsets, vertex + 1)):
        prefetch(distance, load(heads, min(arc + 2 * AHEAD, len(heads) - 1)))
        other = load(heads, arc)
        theirs = distance[np.uint64(other)]
        if unlikely(theirs + length_of(lengths, arc) == reach):
            least = min(least, other if theirs < reach else _NONE)
            has_flat |= theirs == reach and other != vertex
    before[np.uint64(vertex)] = least
    return has_flat


@jit
def _choose_nearer(
    start: int, stop: int, arcs: Csr, directed: bool, tails: Array, distance: Array, unreached: Distance, before: Array
) -> bool:
    """Return whether some arc is flat."""
    has_flat = False
    for index in range(start, stop):
        vertex = load(tails, index)
        if distance[np.uint64(vertex)] == unreached:
            continue
        if directed:
            has_flat |= _offer_to_heads(arcs, vertex, distance, unreached, before)
        else:
            has_flat |= _choose_among_neighbours(arcs, vertex, distance, before)
    return has_flat


@jit
def _choose_across_flats(arcs: Csr, tails: Array, sources: Array, distance: Array, before: Array, queue: Array) -> None:
    """Level by level, from the sources and the vertices that have a predecessor."""
    offsets, heads, lengths = arcs
    for source in sources:
        before[source] = 0
    front = back = 0
    for tail in tails:
        if before[tail] != _NONE:
            queue[back] = tail
            back += 1
    while front < back:
        end = back
        for tail in queue[front:end]:
            reach = distance[tail]
            for arc in range(offsets[tail], offsets[tail + 1]):
                head = heads[arc]
                if reach + length_of(lengths, arc) == reach == distance[head] and _OPEN + tail < before[head]:
                    if before[head] == _NONE:
                        queue[back] = head
                        back += 1
                    before[head] = _OPEN + tail
        for head in queue[end:back]:
            before[head] -= _OPEN
        front = end
    for source in sources:
        before[source] = _NONE


def choose_predecessors(
    arcs: Csr, directed: bool, tails: Array, sources: Array, distance: Array, predecessors: Array
) -> None:
    """`tails` include every vertex that is reached. `predecessors` start at -1."""
    before = predecessors.view(np.uint32)
    unreached = unreached_distance(distance.dtype)
    if any(run_spans(_choose_nearer, len(tails), arcs, directed, tails, distance, unreached, before)):
        _choose_across_flats(arcs, tails, sources, distance, before, np.empty_like(tails))


@jit
def choose_for_each(
    arcs: Csr,
    directed: bool,
    vertices: Array,
    sources: Array,
    rows: Array,
    unreached: Distance,
    before: Array,
    queue: Array,
) -> None:
    """The same for a row of distances from each source. `before` is uint32."""
    for index in range(len(sources)):
        if _choose_nearer(np.int64(0), len(vertices), arcs, directed, vertices, rows[index], unreached, before[index]):
            _choose_across_flats(arcs, vertices, sources[index : index + 1], rows[index], before[index], queue)


@jit
def _find_roots(predecessors: Array, roots: Array) -> None:
    for vertex in range(len(roots)):
        top = vertex
        while roots[top] < 0 and predecessors[top] >= 0:
            top = predecessors[top]
        root, below = top if roots[top] < 0 else roots[top], vertex
        while below >= 0 and roots[below] < 0:
            roots[below] = root
            below = predecessors[below]


def roots_of(predecessors: Array) -> Array:
    """The source from which each vertex hangs, or else the vertex itself."""
    roots = np.full_like(predecessors, -1)
    _find_roots(predecessors, roots)
    return roots
