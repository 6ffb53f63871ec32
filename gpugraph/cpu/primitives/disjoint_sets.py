"""Disjoint sets in one parent array. The larger root goes under the smaller, so a root is its set's least vertex."""

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph.cpu.primitives.intrinsics import compare_and_swap, load, store
from gpugraph.cpu.primitives.jit import inline


@inline
def find(parent: Array, start: int) -> int:
    """The root of a vertex, halving the path. Safe beside `atomic_union` on other threads: it never writes a root."""
    vertex = np.int64(start)
    above = load(parent, vertex)
    while True:
        top = load(parent, above)
        if top == above:
            return above
        store(parent, vertex, top)
        vertex = top
        above = load(parent, vertex)


@inline
def union(parent: Array, first: int, second: int) -> bool:
    """Merge two sets and tell whether they were apart. If they were not, the store changes nothing."""
    a, b = find(parent, first), find(parent, second)
    store(parent, max(a, b), min(a, b))
    return a != b


@inline
def splice(parent: Array, first: int, second: int) -> bool:
    """As `union`, by Rem's algorithm. It does less and branches more, so it wins where the input is regular."""
    a, b = int(first), int(second)
    above_a, above_b = load(parent, a), load(parent, b)
    while above_a != above_b:
        if above_a < above_b:
            a, b, above_a, above_b = b, a, above_b, above_a
        store(parent, a, above_b)
        if a == above_a:
            return True
        a, above_a = above_a, load(parent, above_a)
    return False


@inline
def atomic_union(parent: Array, first: int, second: int) -> None:
    """Merge two sets while other threads do the same."""
    a, b = find(parent, first), find(parent, second)
    while a != b and not compare_and_swap(parent, max(a, b), max(a, b), min(a, b)):
        a, b = find(parent, a), find(parent, b)


@inline
def pick_outside(giant: Array, u: Array, v: Array, start: int, stop: int, batch: Array) -> int:
    """Write to `batch` the positions of the edges with an end outside a bitmap of vertices, and count them."""
    count = 0
    for edge in range(start, stop):  # vectorised gathers were measured at under half this loop's speed
        a, b = load(u, edge), load(v, edge)
        store(batch, count, edge)
        count += ~((load(giant, a >> 5) >> (a & 31)) & (load(giant, b >> 5) >> (b & 31))) & 1
    return count
