"""The graph of mutual reachability from a matrix of distances, by scikit-learn's conventions and with its messages."""

from typing import Any

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._runtime.memory import fits_in_memory, format_size
from gpugraph.components import connected_components
from gpugraph.errors import InputError, MemoryLimitError
from gpugraph.graph import Graph

_BYTES_PER_CELL = 32


def require_room_for_matrix(count: int, why: str) -> None:
    if not fits_in_memory(size := _BYTES_PER_CELL * count * count):
        raise MemoryLimitError(f"{why} needs a matrix of all the distances, and {format_size(size)} is not free")


def _require_symmetry(is_symmetric: bool) -> None:
    if not is_symmetric:
        raise InputError("The precomputed distance matrix must be symmetric, but its values are not")


def _graph_of(u: Array, v: Array, distances: Array, cores: Array, core_factor: float) -> Graph:
    cores = core_factor * cores
    return Graph(
        u.astype(np.int32), v.astype(np.int32), np.maximum(distances, np.maximum(cores[u], cores[v])), range(len(cores))
    )


def of_dense(matrix: Array, min_samples: int, core_factor: float) -> tuple[Graph, Array]:
    """Also the core distances. A row's own cell counts as one of its samples."""
    if np.isnan(matrix).any():
        raise InputError(
            f"np.nan values found in precomputed-dense distances, first in row {np.argwhere(np.isnan(matrix))[0, 0]}"
        )
    require_square(matrix)
    _require_symmetry(np.allclose(matrix, matrix.T, 1e-7, 1e-9))
    cores, (u, v) = np.partition(matrix, min_samples - 1)[:, min_samples - 1].copy(), np.triu_indices(len(matrix), 1)
    return _graph_of(u, v, matrix[u, v], cores, core_factor), cores


def require_square(matrix: Any) -> None:
    if matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"The precomputed distance matrix must be square, but it has shape {matrix.shape}")


def of_sparse(matrix: Any, min_samples: int) -> tuple[Graph, Array]:
    """Of a CSR array. Only what is stored is a distance, so a row's own cell counts only if it is stored."""
    require_square(matrix)
    if (sizes := np.diff(matrix.indptr)).min() < min_samples:
        raise InputError(f"There exists points with fewer than {min_samples} neighbors, such as row {sizes.argmin()}")
    _require_symmetry((abs(matrix - matrix.T) - 1e-7 * abs(matrix)).max() <= 1e-9)
    u, v, distances = np.arange(len(sizes)).repeat(sizes), matrix.indices[: matrix.nnz], matrix.data[: matrix.nnz]
    cores = distances[np.lexsort((distances, u))[matrix.indptr[:-1] + min_samples - 1]]
    graph = _graph_of(u, v, distances, cores, 1.0)
    if (count := connected_components(graph).count) > 1:
        raise InputError(
            f"HDBSCAN cannot be performed on a disconnected graph, and the sparse distances have {count:,} components"
        )
    return graph, cores
