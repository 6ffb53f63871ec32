"""Sparse arrays in and out."""

from typing import Any

import numpy as np

from gpugraph.errors import InputError, import_optional, notify
from gpugraph.gpu.runtime import device_of
from gpugraph.graph import Graph


def from_sparse(matrix: Any) -> Graph:
    """From SciPy or CuPy, whose coordinate forms have the same attributes."""
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"a sparse array must be square to be a graph, not of shape {matrix.shape}")
    with device_of(getattr(matrix, "data", None)):
        entries = matrix.tocoo()
    return Graph.from_edges(entries.row, entries.col, entries.data, matrix.shape[0], directed=True)


def lightest_edges(u: Any, v: Any, w: Any) -> Any:
    """The position of the lightest edge from each `u` to each `v`, in order of (u, v)."""
    pairs = (u.astype(np.int64) << 32) | v
    ranked = np.argsort(pairs, kind="stable")
    is_first = np.r_[True, pairs[ranked[1:]] != pairs[ranked[:-1]]][: len(ranked)]
    return ranked if is_first.all() else np.lexsort((w, pairs))[is_first]


def to_scipy(graph: Graph) -> Any:
    sparse = import_optional("scipy.sparse", "scipy")
    weights, n = graph.weights_or_ones(), graph.num_vertices
    kept = lightest_edges(graph.u, graph.v, weights)
    if len(kept) < graph.num_edges:
        notify(
            f"a sparse array would add parallel edges up, so {graph.num_edges - len(kept):,} heavier ones were left out"
        )
    return sparse.csr_array((weights[kept], (graph.u[kept], graph.v[kept])), shape=(n, n))
