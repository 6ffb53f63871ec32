"""PageRank by pulling: each vertex adds up what its in-neighbours send. `_core/walk.py` defines a round.

Most lists are short, and a loop over each would mispredict its end. So one flat loop keeps a running total over a block
of arcs, and a vertex receives the difference between the totals at the two ends of its list.
"""

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._core.walk import ONE, Rounds, Walk
from gpugraph._runtime.threads import PerThread, filled, run_spans
from gpugraph.cpu.csr import Csr
from gpugraph.cpu.primitives.intrinsics import load, prefetch, store
from gpugraph.cpu.primitives.jit import stage

_BLOCK = 1024  # arcs, whose running totals stay in the nearest cache
_AHEAD = 64  # arcs. Each takes only a cycle or two, so this is further than other loops look
_RUNNING = PerThread(lambda: np.empty(_BLOCK + 1, np.int64))


@stage
def _receive(first: int, last: int, incoming: Csr, sent: Array, received: Array, running: Array) -> int:
    """The arcs' values are their fractions, if they have any. Return all that was received."""
    offsets, tails, fractions = incoming
    vertex, total, before, stop = first, 0, 0, load(offsets, last)
    for block in range(load(offsets, first), stop + 1, _BLOCK):
        end = min(block + _BLOCK, stop)
        running[0] = total
        for arc in range(block, end):
            prefetch(sent, load(tails, min(arc + _AHEAD, stop - 1)))
            share = load(sent, load(tails, arc))
            total += int(share * fractions[np.uint64(arc)]) if len(fractions) else share
            store(running, arc + 1 - block, total)
        while vertex < last and load(offsets, vertex + 1) <= end:
            after = load(running, load(offsets, vertex + 1) - block)
            store(received, vertex, after - before)
            vertex, before = vertex + 1, after
    return total


@stage
def _update(
    start: int, stop: int, walk: Walk, missing: float, divisors: Array, received: Array, scores: Array, sent: Array
) -> int:
    change = 0
    for vertex in range(np.uint64(start), np.uint64(stop)):
        score = received[vertex] + np.int64(missing * (walk.jumps[vertex] if len(walk.jumps) > 1 else walk.jumps[0]))
        change += abs(score - scores[vertex])
        scores[vertex] = score
        sent[vertex] = np.int64(score * walk.damping / (divisors[vertex] if len(divisors) else 1.0))
    return change


def rounds(incoming: Csr, divisors: Array, walk: Walk) -> Rounds:
    """`incoming` has float64 fractions as its values, or else `divisors` has the float64 out-degrees."""
    n, missing = incoming.num_vertices, 0
    received, scores, sent = filled(n, ONE // n, np.int64), np.zeros(n, np.int64), np.empty(n, np.int64)
    while True:
        yield scores, sum(run_spans(_update, n, walk, float(missing), divisors, received, scores, sent))
        missing = max(ONE - sum(incoming.run_on_vertices(_receive, sent, received, _RUNNING)), 0)


@stage
def _divide(start: int, stop: int, incoming: Csr, totals: Array, fractions: Array) -> None:
    for arc in range(np.uint64(start), np.uint64(stop)):
        weight = np.float64(incoming.values[arc])
        fractions[arc] = weight / totals[incoming.heads[arc]] if weight else 0.0


def with_fractions(incoming: Csr, totals: Array) -> Csr:
    """Each arc's weight, divided by the total that leaves its tail."""
    run_spans(_divide, len(incoming.heads), incoming, totals, fractions := np.empty(len(incoming.heads)))
    return incoming._replace(values=fractions)
