"""Disjoint sets in one parent array. The larger root goes under the smaller, so a root is its set's least vertex."""

import numpy as np

from gpugraph.arrays import Array
from gpugraph.cpu.primitives.jit import inline
from gpugraph.cpu.primitives.machine import compare_and_swap, load, store


@inline
def find(parent: Array, start: int) -> int:
    """The root of a vertex, halving the path. Safe beside `join` on other threads: it never writes a root."""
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
def join(parent: Array, first: int, second: int, shared: bool) -> bool:
    """Merge two sets and tell whether they were apart. `shared` says that other threads are joining too."""
    a, b = find(parent, first), find(parent, second)
    while a != b:
        low, high = min(a, b), max(a, b)
        if not shared:
            store(parent, high, low)
            return True
        if compare_and_swap(parent, high, high, low):
            return True
        a, b = find(parent, high), find(parent, low)
    return False


@inline
def pick_outside(giant: Array, u: Array, v: Array, start: int, stop: int, batch: Array) -> int:
    """Write to `batch` the positions of the edges with an end outside a bitmap of vertices, and count them."""
    count = 0
    for edge in range(start, stop):
        a, b = load(u, edge), load(v, edge)
        store(batch, count, edge)
        count += ~((load(giant, a >> 6) >> (a & 63)) & (load(giant, b >> 6) >> (b & 63))) & 1
    return count
