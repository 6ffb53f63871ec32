"""Other libraries' bridges, without the cut vertices. An answer is the two ends of each."""

from functools import partial
from types import ModuleType

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph.compare.contenders import Native, Steps
from gpugraph.compare.peers import for_igraph, for_rustworkx
from gpugraph.graph import Graph


def _pairs_of(u: Array, v: Array) -> Array:
    return np.minimum(u, v).astype(np.int64) << 32 | np.maximum(u, v)


def agrees(graph: Graph, answer: Native, reference: list[Array]) -> bool:
    """A peer gets the simple graph, in which parallel edges have become one that may be a bridge."""
    ends = np.reshape(answer, (-1, 2)).astype(np.int64)
    pairs, theirs = _pairs_of(graph.u, graph.v), _pairs_of(ends[:, 0], ends[:, 1])
    along = np.flatnonzero(np.isin(pairs, theirs))
    lanes = 2 * pairs[along] + (graph.directed & (graph.u[along] < graph.v[along]))
    distinct, counts = np.unique(lanes, return_counts=True)
    return np.array_equal(np.setdiff1d(theirs, distinct[counts > 1] // 2), np.sort(pairs[reference[0]]))


def with_rustworkx(graph: Graph, source: int, rx: ModuleType) -> list[Steps]:
    return [Steps(partial(for_rustworkx, graph, rx), rx.bridges, list, repeat_upload=False)]


def with_igraph(graph: Graph, source: int, ig: ModuleType) -> list[Steps]:
    def ends_of(edges: Native) -> Array:
        return np.stack([graph.u[edges], graph.v[edges]], axis=1)

    return [Steps(partial(for_igraph, graph, ig), lambda ready: ready[0].bridges(), ends_of, repeat_upload=False)]
