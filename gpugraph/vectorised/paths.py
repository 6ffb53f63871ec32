"""Shortest paths by delta-stepping, and their one tree.

Vertices whose distance has dropped wait to pass it on. Each round takes those within one step, delta, of the nearest,
and relaxes all their arcs at once. Where all lengths are equal, that is a breadth-first search.

A round costs a dozen calls to NumPy however little it does, so a long, thin graph would be slow. The search then raises
`TooSlow`, and the compiled code takes over.
"""

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._core.distances import Goal, start_search, typical_length, unreached_distance
from gpugraph._core.edge_order import positions_in_order, sample_positions
from gpugraph.vectorised.csr import Arcs, build_csr

MAX_WORK = 12_000_000  # in arcs relaxed, which takes about as long as loading the compiled code
WORK_OF_A_ROUND = 2_000


class TooSlow(Exception):
    """The graph's shape does not suit NumPy, as when it takes very many rounds."""


class _Work:
    def __init__(self) -> None:
        self.arcs = self._total = 0

    def add_round(self, arcs: int, waiting: int = 0) -> None:
        self.arcs += arcs
        self._total += arcs + waiting // 4 + WORK_OF_A_ROUND
        if self._total > MAX_WORK:
            raise TooSlow


def _step_for(arcs: Arcs) -> float:
    """A wide step takes fewer rounds, but more vertices are relaxed again, the more so the more arcs each has."""
    degree = len(arcs.heads) / (len(arcs.offsets) - 1)
    return typical_length(arcs.values[sample_positions(len(arcs.values))]) / max(degree / 2, 1)


def delta_stepping(arcs: Arcs, sources: Array, goal: Goal, is_uniform: bool) -> tuple[Array, int]:
    """The distances within the goal, and the number of arcs scanned."""
    distances, work = start_search(arcs.values, len(arcs.offsets) - 1, sources), _Work()
    delta = distances.dtype.type(0 if is_uniform else _step_for(arcs))
    waiting, is_waiting = sources, np.zeros(len(distances), np.bool_)
    while len(waiting) and (nearest := (pending := distances[waiting]).min()) <= goal.limit_in(distances):
        is_due = pending - nearest <= delta
        due, waiting = waiting[is_due], waiting[~is_due]
        is_waiting[due] = False

        out = arcs.out_of(due)
        work.add_round(len(out), len(waiting))
        with np.errstate(over="ignore"):
            heads, through = arcs.heads[out], distances[arcs.tails[out]] + arcs.values[out]
        shorter = np.flatnonzero(through < distances[heads])
        heads = heads[shorter]
        np.minimum.at(distances, heads, through[shorter])

        joining = np.unique(heads[~is_waiting[heads]])
        is_waiting[joining] = True
        waiting = np.concatenate([waiting, joining])
    distances[distances > goal.limit_in(distances)] = unreached_distance(distances.dtype)
    return distances, work.arcs


def predecessors(arcs: Arcs, sources: Array, distances: Array) -> Array:
    """A vertex takes the least nearer tail of its tight arcs. Arcs between equally near vertices serve the rest."""
    n, near, far = len(distances), distances[arcs.tails], distances[arcs.heads]
    with np.errstate(over="ignore"):
        is_tight = (near + arcs.values == far) & (np.maximum(near, far) != unreached_distance(far.dtype))
    before = np.full(n, n, np.int32)
    rising, flat = np.flatnonzero(is_tight & (near < far)), np.flatnonzero(is_tight & (near == far))
    np.minimum.at(before, arcs.heads[rising], arcs.tails[rising])
    before[sources] = -1

    flats, work = build_csr(arcs.tails[flat], arcs.heads[flat], None, n, directed=True), _Work()
    level = np.flatnonzero(before < n)
    while len(out := flats.out_of(level)):
        work.add_round(len(out))
        out = out[before[flats.heads[out]] == n]
        np.minimum.at(before, flats.heads[out], flats.tails[out])
        level = np.unique(flats.heads[out])
    before[before == n] = -1
    return before


def edges_along(u: Array, v: Array, weights: Array, num_vertices: int, directed: bool, path: Array) -> Array:
    """For each step of a path of vertices, the position of the first of the lightest edges that take it."""
    place = np.full(num_vertices, -2)
    place[path] = np.arange(len(path))
    advance = place[v] - place[u]
    edges = np.flatnonzero((advance if directed else abs(advance)) == 1)
    edges = edges[positions_in_order(weights[edges])]
    return edges[np.unique(np.minimum(place[u[edges]], place[v[edges]]), return_index=True)[1]]
