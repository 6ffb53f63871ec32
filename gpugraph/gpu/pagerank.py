"""Driving kernels/pagerank.cu: the rounds of PageRank."""

import numpy as np

from gpugraph._core.arrays import DeviceArray
from gpugraph._core.walk import Rounds, Walk
from gpugraph.gpu.csr import DeviceCsr
from gpugraph.gpu.launcher import Launcher
from gpugraph.gpu.transfer import upload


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


def rounds(gpu: Launcher, incoming: DeviceCsr, degrees: DeviceArray | None, walk: Walk) -> Rounds:
    """`incoming` has float64 fractions as its lengths, or else `degrees` has the out-degrees."""
    xp, n, arcs = gpu.xp, len(incoming.offsets) - 1, len(incoming.heads)
    scores, sent, running = xp.zeros(n, np.int64), xp.empty(n, np.int64), xp.zeros(arcs + 1, np.int64)
    jumps = upload(walk.jumps) if len(walk.jumps) > 1 else None
    fixed = degrees, np.float64(walk.damping), jumps, walk.jumps[0], scores, sent
    totals = None
    while True:
        gpu.launch("update_scores", n, n, incoming.offsets, totals, *fixed, change := xp.zeros(1, np.uint64))
        yield scores, int(gpu.fetch(change)[0])
        gpu.launch("fetch_shares", arcs, incoming.heads, incoming.lengths, arcs, sent, running[1:])
        totals = xp.cumsum(running, out=running)
        gpu.counters["rounds"] += 1


def as_floats(gpu: Launcher, scores: DeviceArray) -> DeviceArray:
    gpu.launch("read_scores", len(scores), scores, len(scores), floats := gpu.xp.empty(len(scores), np.float64))
    return floats
