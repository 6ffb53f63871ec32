"""Communities by label propagation, as LDBC Graphalytics defines it.

In each round, all the vertices at once take the commonest label among their neighbours, and of several the smallest.
In a directed graph, a neighbour in both directions votes twice.
"""

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._runtime.progress import report
from gpugraph.cpu import tally as tallies
from gpugraph.cpu.csr import Csr
from gpugraph.cpu.primitives.intrinsics import AHEAD, load, prefetch, store
from gpugraph.cpu.primitives.jit import inline, stage
from gpugraph.cpu.tally import Tally, tally_of_thread


@inline
def _add_votes(arcs: Csr, vertex: int, labels: Array, tally: Tally, bits: int, count: int) -> int:
    for arc in range(load(arcs.offsets, vertex), load(arcs.offsets, vertex + 1)):
        prefetch(labels, load(arcs.heads, min(arc + 2 * AHEAD, len(arcs.heads) - 1)))
        count = tallies.add(tally, bits, count, load(labels, load(arcs.heads, arc)), 1)
    return count


@stage
def _vote(
    first: int, last: int, outgoing: Csr, incoming: Csr, directed: bool, labels: Array, chosen: Array, tally: Tally
) -> int:
    changes = 0
    for vertex in range(first, last):
        votes = outgoing.offsets[vertex + 1] - outgoing.offsets[vertex]
        bits = tallies.bits_for(votes + (incoming.offsets[vertex + 1] - incoming.offsets[vertex]) * directed)
        count = _add_votes(outgoing, vertex, labels, tally, bits, 0)
        if directed:
            count = _add_votes(incoming, vertex, labels, tally, bits, count)
        best, most = load(labels, vertex), 0
        for slot in range(count):
            label, votes = tallies.take(tally, slot)
            if votes > most or (votes == most and label < best):
                best, most = label, votes
        store(chosen, vertex, best)
        changes += best != load(labels, vertex)
    return changes


def propagate(outgoing: Csr, incoming: Csr, rounds: int) -> Array:
    """For each vertex, the one whose label it ends with. The lists are simple, and one if there is no direction."""
    labels, chosen = np.arange(outgoing.num_vertices, dtype=np.int32), np.empty(outgoing.num_vertices, np.int32)
    tally = tally_of_thread(int(outgoing.degrees().max(initial=0)) + int(incoming.degrees().max(initial=0)))
    for done in range(rounds):
        report("propagate", done, rounds, "rounds")
        if not sum(
            outgoing.run_on_vertices(_vote, incoming, incoming is not outgoing, labels, chosen, tally, cost_of_arc=4)
        ):
            break
        labels, chosen = chosen, labels
    return labels
