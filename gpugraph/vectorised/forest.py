"""Spanning forests, components and single linkage.

The first two rest on one idea. Every tree points at another tree, and then following the pointers, twice as far at each
step, merges them all at once. In Borůvka's algorithm a tree points along its lightest edge. Each round at least halves
the trees that have an edge left, so there are at most log n rounds.
"""

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._core.edge_order import positions_in_order
from gpugraph._core.stats import Counters


def as_parents(predecessors: Array) -> Array:
    """The same trees, with each root as its own parent in place of -1."""
    return np.where(predecessors < 0, np.arange(len(predecessors), dtype=predecessors.dtype), predecessors)


def roots_of(parent: Array) -> Array:
    """A root is its own parent."""
    while not np.array_equal(above := parent[parent], parent):
        parent = above
    return parent


def boruvka(u: Array, v: Array, weights: Array, num_vertices: int, maximum: bool) -> tuple[Array, Counters]:
    """The ascending positions of the forest's edges, and counts of the work."""
    # The edges stay in the order (weight, position), so of two edges the earlier is the lighter.
    positions = positions_in_order(weights, maximum)
    a, b, count = u[positions].astype(np.intp), v[positions].astype(np.intp), num_vertices
    is_chosen, counters = np.zeros(len(u), np.bool_), {"edges_scanned": 0, "rounds": 0}
    while len(crossing := np.flatnonzero(a != b)):
        a, b, positions = a[crossing], b[crossing], positions[crossing]
        counters["edges_scanned"] += len(a)
        counters["rounds"] += 1

        lightest = np.full(count, len(a))
        for ends in (a, b):
            np.minimum.at(lightest, ends, np.arange(len(a)))
        trees = np.flatnonzero(lightest < len(a))
        edges = lightest[trees]
        is_chosen[positions[edges]] = True

        # Two trees that chose the same edge would point at each other. The smaller becomes the root.
        parent, others = np.arange(count), a[edges] + b[edges] - trees
        is_root = (lightest[others] == edges) & (trees < others)
        parent[trees] = np.where(is_root, trees, others)
        numbers, count = np.empty(count, np.intp), int(is_root.sum())
        numbers[trees[is_root]] = np.arange(count)
        merged = numbers[roots_of(parent)]
        a, b = merged[a], merged[b]
    return np.flatnonzero(is_chosen), counters


def union_find(u: Array, v: Array, num_vertices: int) -> tuple[Array, Array]:
    """Each vertex's component, numbered by least vertex, and each component's size."""
    root, a, b = np.arange(num_vertices), u.astype(np.intp), v.astype(np.intp)
    while len(crossing := np.flatnonzero(a != b)):
        a, b = a[crossing], b[crossing]
        np.minimum.at(root, np.maximum(a, b), np.minimum(a, b))
        root = roots_of(root)
        a, b = root[a], root[b]
    labels = (np.cumsum(root == np.arange(num_vertices), dtype=np.int32) - 1)[root]
    return labels, np.bincount(labels)


def merges(u: Array, v: Array, num_vertices: int) -> Array:
    """SciPy's linkage matrix but for its heights, from a forest's edges in order.

    The last rows join its trees, one after another in the order of their least vertices.
    """
    least = np.unique(union_find(u, v, num_vertices)[0], return_index=True)[1]
    ends = zip(np.r_[u, least[:-1]].tolist(), np.r_[v, least[1:]].tolist(), strict=True)
    # Each merge makes a new cluster, which becomes the parent of the two that it joins.
    parent, sizes, rows = list(range(2 * num_vertices)), [1] * num_vertices, []

    def cluster_of(member: int) -> int:
        while parent[member] != member:
            parent[member] = parent[parent[member]]
            member = parent[member]
        return member

    for a, b in ends:
        first, second = sorted((cluster_of(a), cluster_of(b)))
        parent[first] = parent[second] = len(sizes)
        sizes.append(sizes[first] + sizes[second])
        rows.append((first, second, 0, sizes[-1]))
    return np.array(rows, np.float64).reshape(-1, 4)
