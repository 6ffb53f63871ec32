"""Solving only the distinct points, and hanging their copies on the tree afterwards.

Copies tie with each other in every comparison, which no bound can rule out. But every edge of a copy has a twin at the
first of its kind, which weighs the same and comes earlier. So a copy is a leaf of the tree, on its own lightest edge.
"""

from collections.abc import Callable

import numpy as np

from gpugraph._core.arrays import Array, read_only
from gpugraph._core.stats import Counters
from gpugraph._runtime.threads import run_spans, take_on_threads
from gpugraph.cpu.primitives.jit import jit
from gpugraph.points.boruvka import spanning_pairs
from gpugraph.points.search import Finder, PointSet, distance, take_rows

_ROW_MASK = 2**32 - 1
HASH_BITS = 32  # a test lowers this, so that different rows share a hash


@jit
def _hash_rows(start: int, stop: int, bits: Array, hash_mask: int, keys: Array) -> None:
    """A key has the hash in its upper half, and the row in its lower."""
    for row in range(start, stop):
        mixed = np.uint64(0)
        for bits_of_value in bits[row]:
            word = bits_of_value if bits_of_value << np.uint64(1) else np.uint64(0)  # -0.0 is 0.0
            mixed = (mixed ^ word ^ (word >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15)
            mixed ^= mixed >> np.uint64(29)
        keys[row] = np.int64(mixed) & hash_mask | row


@jit
def _find_firsts(start: int, stop: int, x: Array, keys: Array, firsts: Array) -> None:
    """In sorted keys. Each run of one hash belongs to the span in which it begins."""
    at = start
    while 0 < at < stop and keys[at] >> 32 == keys[at - 1] >> 32:
        at += 1
    while at < stop:
        run = at
        while at < len(keys) and keys[at] >> 32 == keys[run] >> 32:
            row = keys[at] & _ROW_MASK
            for earlier in range(run, at + 1):
                first, differs = keys[earlier] & _ROW_MASK, False
                if first != row:
                    for dimension in range(x.shape[1]):
                        differs |= x[row, dimension] != x[first, dimension]
                if not differs:
                    firsts[row] = first
                    break
            at += 1


def _first_copies(x: Array) -> Array:
    """For each row, the first that is equal to it."""
    keys, firsts = np.empty(len(x), np.int64), np.empty(len(x), np.int32)
    run_spans(_hash_rows, len(x), x.view(np.uint64), -1 << (64 - HASH_BITS), keys)
    keys.sort()
    run_spans(_find_firsts, len(x), x, keys, firsts)
    return firsts


@jit
def _weigh(start: int, stop: int, x: Array, is_cosine: bool, cores: Array, pairs: Array, weights: Array) -> None:
    for edge in range(start, stop):
        a, b = pairs[edge] >> 32, pairs[edge] & _ROW_MASK
        weights[edge] = max(distance(x, a, b, is_cosine), max(cores[a], cores[b]))


def _weights_of(x: Array, is_cosine: bool, cores: Array, pairs: Array) -> Array:
    run_spans(_weigh, len(pairs), x, is_cosine, cores, pairs, weights := np.empty(len(pairs)))
    return weights


def _pairs_of_copies(firsts: Array, pairs: Array, weights: Array, cores: Array) -> Array:
    """A copy's edges weigh at least its core distance, as that to its first does. An earlier row may tie with that."""
    lesser, greater, parents = pairs >> 32, pairs & _ROW_MASK, np.arange(len(firsts))
    ties = weights == cores[greater]
    np.minimum.at(parents, greater[ties], lesser[ties])
    copies = np.flatnonzero(firsts != np.arange(len(firsts)))
    return parents[firsts[copies]] << 32 | copies


def spanning_edges(
    x: Array,
    is_cosine: bool,
    min_samples: int,
    order_of: Callable[[Array], Array],
    finder_of: Callable[[PointSet], Finder],
) -> tuple[Array, Array, Array, Counters]:
    """The ends and the weights of the tree's edges, in the order of `pdist`, and counts of the work."""
    x = read_only(x)
    firsts = _first_copies(x)
    counts = np.bincount(firsts)
    rows = np.flatnonzero(counts)
    has_copies = len(rows) < len(x)
    pairs, cores, counters = np.empty(0, np.int64), np.zeros(len(rows)), {"rounds": 0, "searches": 0, "evaluations": 0}
    if len(rows) > 1:
        distinct = read_only(take_rows(x, rows)) if has_copies else x
        order = order_of(distinct)
        finder = finder_of(PointSet(take_rows(distinct, order), order, is_cosine))
        pairs, cores, counters = spanning_pairs(finder, take_on_threads(counts[rows], order), min_samples)
        counters["evaluations"] = finder.evaluations
    if has_copies:
        pairs, cores = rows[pairs >> 32] << 32 | rows[pairs & _ROW_MASK], cores[rows.searchsorted(firsts)]
        pairs = np.r_[pairs, _pairs_of_copies(firsts, pairs, _weights_of(x, is_cosine, cores, pairs), cores)]
    pairs.sort()
    return (pairs >> 32).astype(np.int32), pairs.astype(np.int32), _weights_of(x, is_cosine, cores, pairs), counters
