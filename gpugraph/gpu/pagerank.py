"""Driving kernels/pagerank.cu: the rounds of PageRank."""

from typing import NamedTuple

import numpy as np

from gpugraph._core.arrays import DeviceArray
from gpugraph._core.stats import Counters
from gpugraph._core.walk import ONE, Walk
from gpugraph._runtime.progress import report
from gpugraph.gpu.adjacency_product import TiledLists, multiply
from gpugraph.gpu.csr import DeviceCsr
from gpugraph.gpu.launcher import Launcher
from gpugraph.gpu.transfer import upload

# The arcs and vertices of the rounds that are queued before the host looks at them. A round that comes after the scores
# have settled wastes its product, so fewer are queued where that can happen.
_ITEMS_IF_SETTLING, _ITEMS_OTHERWISE = 2**26, 2**32
_MOST_QUEUED = 16


class Links(NamedTuple):
    incoming: TiledLists  # with each arc's fraction as its factor, if the graph has weights
    degrees: DeviceArray | None  # the out-degrees, if it has none


def as_float64(gpu: Launcher, lengths: DeviceArray) -> DeviceArray:
    """A copy, in which a subnormal float32 keeps its value."""
    weights = gpu.xp.empty(len(lengths), np.float64)
    gpu.launch("widen_weights", len(lengths), lengths, len(lengths), weights, of=lengths.dtype)
    return weights


def with_fractions(gpu: Launcher, incoming: DeviceCsr, totals: DeviceArray) -> DeviceCsr:
    """Each arc's weight, divided by the total that leaves its tail."""
    fractions = as_float64(gpu, incoming.lengths)
    gpu.launch("divide_weights", len(fractions), incoming.heads, len(fractions), totals, fractions)
    return incoming._replace(lengths=fractions)


def last_round(links: Links, walk: Walk, most_rounds: int, least_change: int) -> tuple[DeviceArray, bool, Counters]:
    """Run rounds until one changes less than `least_change`. Return the scores, whether one did, and the counts."""
    gpu = Launcher("pagerank", "adjacency_product")
    xp, n = gpu.xp, links.incoming.num_vertices
    received, scores, sent = xp.full(n, ONE // n, np.int64), xp.zeros(n, np.int64), xp.empty(n, np.int64)
    jumps = upload(walk.jumps) if len(walk.jumps) > 1 else None
    of_walk = np.float64(walk.damping), jumps, walk.jumps[0]
    fixed = n, links.degrees, *of_walk, received, scores, sent, np.uint64(least_change)
    gpu.launch("update_scores", n, *fixed, upload(np.array([ONE, 0])), 0)

    items_queued = _ITEMS_IF_SETTLING if least_change else _ITEMS_OTHERWISE
    most_queued = min(items_queued // (n + links.incoming.num_arcs) + 1, _MOST_QUEUED)
    done, is_settled = 0, False
    while done < most_rounds and not is_settled:
        report("rank", done, most_rounds, "rounds")
        queued = min(most_queued, most_rounds - done)
        tallies = xp.zeros((queued, 2), np.int64)  # rows follow `struct Tally` in the kernels
        for number in range(queued):
            multiply(gpu, links.incoming, sent, received, tallies[number])
            gpu.launch("update_scores", n, *fixed, tallies, number)
        unsettled = int(np.count_nonzero(gpu.fetch(tallies)[:, 1].view(np.uint64) >= least_change))
        is_settled = unsettled < queued
        done += unsettled + is_settled

    floats = xp.empty(n, np.float64)
    gpu.launch("read_scores", n, scores, n, floats)
    return floats, is_settled, gpu.counters | {"rounds": done}
