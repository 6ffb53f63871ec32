"""PageRank, triangles and core numbers. `_core/walk.py` defines the first, and `cpu/` explains the others."""

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._core.walk import ONE, Rounds, Walk
from gpugraph.vectorised import paths
from gpugraph.vectorised.csr import Arcs, joined_ranges
from gpugraph.vectorised.paths import WORK_OF_A_ROUND, TooSlow

_WEDGES_AT_ONCE = 2**18


def pagerank_rounds(incoming: Arcs, divisors: Array, walk: Walk) -> Rounds:
    """`incoming` has float64 fractions as its values, or else `divisors` has the float64 out-degrees."""
    n, missing = len(incoming.offsets) - 1, 0
    received, scores = np.full(n, ONE // n), np.zeros(n, np.int64)
    running, tails = np.zeros(len(incoming.heads) + 1, np.int64), incoming.heads.astype(np.intp)
    while True:
        before, scores = scores, received + (float(missing) * walk.jumps).astype(np.int64)
        yield scores, int(np.abs(scores - before).sum())
        shares = (scores * walk.damping / (divisors if len(divisors) else 1.0)).astype(np.int64).take(tails)
        np.cumsum((shares * incoming.values).astype(np.int64) if len(incoming.values) else shares, out=running[1:])
        received, missing = np.diff(running[incoming.offsets]), max(ONE - int(running[-1]), 0)


def _places_among(keys: Array, wanted: Array) -> tuple[Array, Array]:
    """Where each would be among the ascending keys, and whether it is there."""
    places = keys.searchsorted(wanted).clip(max=len(keys) - 1)
    return places, keys[places] == wanted


def count_triangles(simple: Arcs, arcs: tuple[Array, Array] | None = None) -> Array:
    """The triangles at each vertex. With the ends of a directed graph's edges, the arcs among its neighbours instead.

    Each two edges that are kept at one vertex make a wedge, and a search tells whether a third edge closes it.
    """
    degrees, counts = np.diff(simple.offsets), np.zeros(len(simple.offsets) - 1, np.int64)
    is_kept = (degrees[simple.heads] << 32 | simple.heads) > (degrees[simple.tails] << 32 | simple.tails)
    kept, keys = np.flatnonzero(is_kept), simple.tails << 32 | simple.heads
    tails = simple.tails[kept]
    list_ends = np.bincount(tails).cumsum()[tails]
    wedges = (list_ends - np.arange(len(kept)) - 1).cumsum()
    if not len(kept):
        return counts
    if wedges[-1] > paths.MAX_WORK:
        raise TooSlow
    along = np.ones(len(keys), np.int64)
    if arcs is not None:
        given = np.sort(arcs[0].astype(np.int64) << 32 | arcs[1])
        along = _places_among(given, keys)[1] + _places_among(given, simple.heads << 32 | simple.tails)[1].astype(int)
    cuts = wedges.searchsorted(np.arange(_WEDGES_AT_ONCE, wedges[-1], _WEDGES_AT_ONCE))
    for firsts in np.split(np.arange(len(kept)), cuts):
        stops = list_ends[firsts]
        ab, ac = kept[firsts].repeat(stops - firsts - 1), kept[joined_ranges(firsts + 1, stops)]
        bc, is_closed = _places_among(keys, simple.heads[ab] << 32 | simple.heads[ac])
        ab, ac, bc = ab[is_closed], ac[is_closed], bc[is_closed]
        for corners, opposite in ((simple.tails[ab], bc), (simple.heads[ab], ac), (simple.heads[ac], ab)):
            np.add.at(counts, corners, along[opposite])
    return counts


def core_numbers(simple: Arcs) -> Array:
    """Each round removes all the vertices that are at or below the level."""
    degrees = np.diff(simple.offsets)
    cores, left, work = np.full(len(degrees), -1, np.int32), np.arange(len(degrees)), 0
    while len(left := left[cores[left] < 0]):
        level = degrees[left].min()
        frontier, work = left[degrees[left] == level], work + len(left)
        while len(frontier):
            if (work := work + WORK_OF_A_ROUND) > paths.MAX_WORK:
                raise TooSlow
            cores[frontier] = level
            heads = simple.heads[simple.out_of(frontier)]
            heads, losses = np.unique(heads[cores[heads] < 0], return_counts=True)
            degrees[heads] -= losses
            frontier = heads[degrees[heads] <= level]
    return cores
