"""Forests of edges that already stand in the order or in its reverse, as those without weights do.

Kruskal's algorithm then needs no sort, and does the least work, but on one thread. Borůvka's does more, on all.
"""

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._core.edge_order import sample_positions
from gpugraph._core.stats import Counters
from gpugraph._runtime.threads import run_spans, thread_count
from gpugraph.cpu.filtering import filtered_forest
from gpugraph.cpu.union_find import forest_in_order, is_mesh_like

# Borůvka's algorithm does 3 to 5 times the work, or 15 times on a mesh, where Kruskal's finds everything in cache.
# It is taken only where it must win: even if two threads share each core, and despite the waits between its stages.
PARALLEL_MIN_EDGES = 8_000_000
_MIN_THREADS, _MIN_THREADS_ON_MESH = 16, 64


def _holds_throughout(compare: np.ufunc, weights: Array) -> bool:
    sample, earlier, later = weights[sample_positions(len(weights))], weights[:-1], weights[1:]
    return bool(compare(sample[:-1], sample[1:]).all()) and all(
        run_spans(lambda start, stop: compare(earlier[start:stop], later[start:stop]).all(), len(later))
    )


def sorted_direction(weights: Array, maximum: bool) -> int:
    """1 if the edges are in order, -1 if in reverse, or else 0. Ties go to the earlier, so a reverse has none."""
    in_order, in_reverse = (np.greater_equal, np.less) if maximum else (np.less_equal, np.greater)
    if _holds_throughout(in_order, weights):
        return 1
    return -1 if _holds_throughout(in_reverse, weights) else 0


def pays_to_share(u: Array, v: Array, num_vertices: int) -> bool:
    if len(u) < PARALLEL_MIN_EDGES or thread_count() < _MIN_THREADS:
        return False
    return thread_count() >= _MIN_THREADS_ON_MESH or not is_mesh_like(u, v, num_vertices)


def forest_of_sorted(
    u: Array, v: Array, num_vertices: int, direction: int, use_boruvka: bool
) -> tuple[Array, Counters]:
    """The ascending positions of the forest's edges, and counts of the work."""
    if direction < 0:
        backwards, counters = forest_of_sorted(u[::-1].copy(), v[::-1].copy(), num_vertices, 1, use_boruvka)
        return len(u) - 1 - backwards[::-1], counters
    if use_boruvka:
        return filtered_forest(u, v, None, num_vertices, maximum=False, use_boruvka=True)
    return forest_in_order(u, v, num_vertices), {"edges_scanned": len(u)}
