"""PageRank with the arcs binned for the cache. `_core/walk.py` defines a round.

Pulling from each vertex's in-neighbours would read scores all over memory, and pushing would write so. Here the arcs
are put into bins once, each for a range of heads whose sums fit in cache (after Beamer, Asanović and Patterson, IPDPS
2017). Within a bin they are in the order of their tails, so the scores are read as a stream. A round is then one flat
loop for each bin, with no branch that depends on the degrees.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._core.walk import ONE, Rounds, Walk
from gpugraph._runtime.threads import PerThread, even_spans, filled, run_spans, run_tasks, spans, thread_count
from gpugraph.cpu.csr import Csr
from gpugraph.cpu.primitives.intrinsics import fetch_and_add, load, prefetch, store
from gpugraph.cpu.primitives.jit import stage

_MAX_SHIFT = 16  # a head's place within its bin is held in 16 bits, and 2^16 sums fit in the second cache
_CACHED_SCORES = 2**21
_AHEAD = 128  # arcs. Each takes only a few cycles, so this is further than other loops look


class Bins(NamedTuple):
    shift: int  # from a head to its bin
    bounds: Array  # of each bin's arcs
    tails: Array  # with spare cells at the end, for the prefetch
    places: Array
    fractions: Array  # of each arc, or empty if the graph has no weights
    divisors: Array  # the out-degrees, or empty if it has


@stage
def _count_arcs(first: int, last: int, seed: int, outgoing: Csr, shift: int, counts: Array) -> None:
    row = counts[seed]
    for arc in range(load(outgoing.offsets, first), load(outgoing.offsets, last)):
        row[np.uint64(load(outgoing.heads, arc) >> shift)] += 1


@stage
def _place_arcs(first: int, last: int, seed: int, outgoing: Csr, totals: Array, cursors: Array, bins: Bins) -> None:
    cursor = cursors[seed]
    for tail in range(first, last):
        for arc in range(load(outgoing.offsets, tail), load(outgoing.offsets, tail + 1)):
            head = load(outgoing.heads, arc)
            at = load(cursor, head >> bins.shift)
            store(cursor, head >> bins.shift, at + 1)
            store(bins.tails, at, tail)
            store(bins.places, at, head & ((1 << bins.shift) - 1))
            prefetch(bins.tails, at + 16)
            prefetch(bins.places, at + 32)
            if len(bins.fractions):
                weight = np.float64(outgoing.values[np.uint64(arc)])
                bins.fractions[np.uint64(at)] = weight / totals[np.uint64(tail)] if weight else 0.0


def bin_arcs(outgoing: Csr, totals: Array | None) -> Bins:
    """If the arcs have weights, `totals` has the sum of those that leave each vertex."""
    n, arcs = outgoing.num_vertices, len(outgoing.heads)
    shift = min((n // (4 * thread_count())).bit_length(), _MAX_SHIFT) if len(spans(arcs)) > 1 else _MAX_SHIFT
    parts, cost = [(*span, part) for part, span in enumerate(outgoing.vertex_spans())], 1 + arcs / max(n, 1)
    counts = np.zeros((len(parts), (n >> shift) + 1), np.int64)
    run_tasks(_count_arcs, parts, outgoing, shift, counts, cost=cost)
    bounds = np.r_[0, counts.sum(axis=0).cumsum()]
    divisors = np.maximum(np.diff(outgoing.offsets), 1.0) if totals is None else np.empty(0)
    tails, places = np.zeros(arcs + _AHEAD, np.uint32), np.empty(arcs, np.uint16)
    bins = Bins(shift, bounds, tails, places, np.empty(0 if totals is None else arcs), divisors)
    cursors = bounds[:-1] + counts.cumsum(axis=0) - counts
    run_tasks(_place_arcs, parts, outgoing, divisors if totals is None else totals, cursors, bins, cost=cost)
    return bins


@stage
def _receive(start: int, stop: int, seed: int, bins: Bins, sent: Array, received: Array, spare: Array) -> int:
    """Over arcs of the bin `seed`, whose cells of `received` are 0. Return all that was received."""
    shift, bounds, tails, places, fractions, _ = bins
    own = received[seed << shift : (seed + 1) << shift]
    is_shared, total = stop - start < bounds[seed + 1] - bounds[seed], 0
    sums = spare if is_shared else own
    is_sparse = len(sent) > max(_CACHED_SCORES, 4 * (bounds[seed + 1] - bounds[seed]))  # so the stream has gaps
    if len(fractions) or is_sparse:
        for arc in range(np.uint64(start), np.uint64(stop)):
            prefetch(sent, tails[arc + np.uint64(_AHEAD)])
            share = int(sent[tails[arc]] * fractions[arc]) if len(fractions) else sent[tails[arc]]
            sums[places[arc]] += share
            total += share
    else:
        for arc in range(np.uint64(start), np.uint64(stop)):
            share = sent[tails[arc]]
            sums[places[arc]] += share
            total += share
    for place in range(len(own) if is_shared else 0):
        if spare[place]:
            fetch_and_add(own, place, spare[place])
            spare[place] = 0
    return total


@stage
def _update(
    start: int, stop: int, walk: Walk, missing: float, divisors: Array, received: Array, scores: Array, sent: Array
) -> int:
    change, even_jump = 0, np.int64(missing * walk.jumps[0])
    for vertex in range(np.uint64(start), np.uint64(stop)):
        score = received[vertex] + (np.int64(missing * walk.jumps[vertex]) if len(walk.jumps) > 1 else even_jump)
        change += abs(score - scores[vertex])
        scores[vertex], received[vertex] = score, 0
        sent[vertex] = np.int64(score * walk.damping / (divisors[vertex] if len(divisors) else 1.0))
    return change


def _tasks_of(bins: Bins) -> list[tuple[int, int, int]]:
    """A bin with far more than its share of the arcs, as where the hubs have the first numbers, is split."""
    most = 2 * max(stop - start for start, stop in spans(len(bins.places))) + 1
    return [
        (*span, number)
        for number, (start, stop) in enumerate(pairwise(bins.bounds.tolist()))
        for span in even_spans(stop - start, (stop - start) // most + 1, start)
    ]


def rounds(bins: Bins, n: int, walk: Walk) -> Rounds:
    received, scores, sent = filled(n, ONE // n, np.int64), np.zeros(n, np.int64), np.empty(n, np.int64)
    tasks, spare, missing = _tasks_of(bins), PerThread(lambda: np.zeros(min(n, 1 << bins.shift), np.int64)), 0
    while True:
        yield scores, sum(run_spans(_update, n, walk, float(missing), bins.divisors, received, scores, sent))
        missing = max(ONE - sum(run_tasks(_receive, tasks, bins, sent, received, spare)), 0)
