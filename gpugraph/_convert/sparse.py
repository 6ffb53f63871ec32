"""SciPy's and CuPy's sparse arrays."""

from typing import Any

from gpugraph.errors import InputError
from gpugraph.gpu.runtime import device_of
from gpugraph.graph import Graph


def from_sparse(matrix: Any) -> Graph:
    """From SciPy or CuPy, whose coordinate forms have the same attributes."""
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"a sparse array must be square to be a graph, not of shape {matrix.shape}")
    with device_of(getattr(matrix, "data", None)):
        entries = matrix.tocoo()
    return Graph.from_edges(entries.row, entries.col, entries.data, matrix.shape[0], directed=True)
