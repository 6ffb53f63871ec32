"""Reverse-delete: from the heaviest edge down, delete each one whose ends stay joined without it.

It stops as soon as only a forest is left. Every test is a search, so the time grows with the square of the edges.
"""

import numpy as np

from gpugraph._core.arrays import Array, read_only
from gpugraph._core.stats import Counters
from gpugraph._runtime.threads import run_stoppable
from gpugraph.cpu.csr import Csr, build_csr
from gpugraph.cpu.primitives.intrinsics import load
from gpugraph.cpu.primitives.jit import jit
from gpugraph.cpu.textbook.dfs import search_components
from gpugraph.cpu.textbook.ranking import ascending_values


@jit
def _delete_surplus(
    u: Array,
    v: Array,
    arcs: Csr,
    heaviest_first: Array,
    surplus: int,
    kept: Array,
    seen_in: Array,
    queue: Array,
    stop: Array,
) -> tuple[int, int]:
    tested = searched = 0
    while surplus and not load(stop, 0):
        edge = heaviest_first[tested]
        tested += 1
        kept[edge] = False
        seen_in[u[edge]] = tested
        queue[0], front, back = u[edge], 0, 1
        while front < back and seen_in[v[edge]] != tested:
            for arc in range(arcs.offsets[queue[front]], arcs.offsets[queue[front] + 1]):
                searched += 1
                if kept[arcs.values[arc]] and seen_in[arcs.heads[arc]] != tested:
                    seen_in[arcs.heads[arc]] = tested
                    queue[back] = arcs.heads[arc]
                    back += 1
            front += 1
        if seen_in[v[edge]] == tested:
            surplus -= 1
        else:
            kept[edge] = True
    return tested, searched


def reverse_delete(u: Array, v: Array, weights: Array, num_vertices: int, maximum: bool) -> tuple[Array, Counters]:
    """The ascending positions of the forest's edges, and the edges tested, deleted and passed in searches."""
    arcs = build_csr(u, v, np.arange(len(u)), num_vertices, directed=False)
    surplus = len(u) - num_vertices + len(search_components(arcs)[1])
    heaviest_first = np.argsort(ascending_values(weights, maximum), kind="stable")[::-1].copy()
    kept = np.ones(len(u), np.bool_)
    scratch = np.zeros(num_vertices, np.int64), np.empty(num_vertices, np.int64)
    tested, searched = run_stoppable(
        _delete_surplus, read_only(u), read_only(v), arcs, heaviest_first, surplus, kept, *scratch
    )
    return np.flatnonzero(kept), {"edges_scanned": tested, "edges_deleted": surplus, "arcs_searched": searched}
