"""Compressed rows of arcs, built by sorting."""

from typing import NamedTuple

import numpy as np

from gpugraph._core.arrays import Array, starts_a_run
from gpugraph._core.edge_order import positions_in_order


class Arcs(NamedTuple):
    """Sorted by tail. Those out of vertex x are `offsets[x]` up to `offsets[x + 1]`."""

    offsets: Array
    tails: Array
    heads: Array
    values: Array  # what the caller attached to each edge, or empty

    def out_of(self, vertices: Array) -> Array:
        """The positions of all the arcs that leave those vertices."""
        return joined_ranges(self.offsets[vertices], self.offsets[vertices + 1])


def joined_ranges(starts: Array, stops: Array) -> Array:
    """The integers of each range, one range after another."""
    sizes = stops - starts
    return np.repeat(starts - (sizes.cumsum() - sizes), sizes) + np.arange(sizes.sum())


def _offsets_of(tails: Array, num_vertices: int) -> Array:
    return np.r_[0, np.bincount(tails, minlength=num_vertices).cumsum()]


def build_csr(u: Array, v: Array, values: Array | None, num_vertices: int, directed: bool) -> Arcs:
    tails, heads = (u, v) if directed else (np.r_[u, v], np.r_[v, u])
    order = positions_in_order(tails)
    placed = np.empty(0) if values is None else values.take(order, mode="wrap")
    return Arcs(_offsets_of(tails, num_vertices), tails[order], heads[order], placed)


def simple_csr(u: Array, v: Array, num_vertices: int) -> Arcs:
    """Each vertex's neighbours in either direction: ascending, distinct, and never the vertex itself."""
    keys = (np.r_[u, v].astype(np.int64) << 32 | np.r_[v, u])[np.tile(u != v, 2)]
    keys.sort()
    keys = keys[starts_a_run(keys)]
    tails = keys >> 32
    return Arcs(_offsets_of(tails, num_vertices), tails, keys & 0xFFFFFFFF, np.empty(0))
