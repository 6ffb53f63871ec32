"""`scipy.sparse.csgraph`'s three functions, with its signatures and return types. What gpugraph lacks goes to SciPy."""

from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

import gpugraph as gg
from gpugraph._core.arrays import Array
from gpugraph.errors import import_optional

_sparse = import_optional("scipy.sparse", "scipy")
_scipy = import_optional("scipy.sparse.csgraph", "scipy")
# Bound now, so that these stay SciPy's own even if a caller later puts ours in their place.
_scipy_forest, _scipy_components, _scipy_dijkstra = (
    _scipy.minimum_spanning_tree,
    _scipy.connected_components,
    _scipy.dijkstra,
)
_NO_PREDECESSOR = -9999

if TYPE_CHECKING:
    from scipy.sparse import csr_array, sparray, spmatrix

Matrix: TypeAlias = "ArrayLike | sparray | spmatrix"

__all__ = ["connected_components", "dijkstra", "minimum_spanning_tree"]


def _as_csr(csgraph: Any) -> "csr_array | None":
    """The float64 rows that SciPy would solve, or None for input that only SciPy can take or should refuse."""
    if not _sparse.issparse(csgraph):
        if (
            not isinstance(csgraph, np.ndarray | list | tuple)
            or np.ndim(csgraph) != 2
            or len(set(np.shape(csgraph))) != 1
        ):
            return None
        csgraph = (_scipy.csgraph_from_masked if np.ma.isMaskedArray(csgraph) else _scipy.csgraph_from_dense)(csgraph)
    if csgraph.ndim != 2 or csgraph.shape[0] != csgraph.shape[1] or csgraph.dtype.kind not in "biuf":
        return None
    return csgraph.tocsr().astype(np.float64, copy=False)


def _as_graph(rows: "csr_array", weighted: bool, directed: bool = False) -> gg.Graph:
    n = rows.shape[0]
    tails = np.repeat(np.arange(n, dtype=np.int32), np.diff(rows.indptr))
    return gg.Graph.from_edges(
        tails, rows.indices[: rows.nnz], rows.data[: rows.nnz] if weighted else None, n, directed
    )


def minimum_spanning_tree(csgraph: Matrix, overwrite: bool = False) -> "csr_array":
    """Find the minimum spanning forest, as `scipy.sparse.csgraph.minimum_spanning_tree` does.

    Parameters
    ----------
    csgraph
        A square matrix, sparse or dense.
    overwrite
        Has no effect: the input is never changed.

    Returns
    -------
    csr_array or csr_matrix
        The forest's edges, but for those of weight 0.

    Raises
    ------
    ValueError
        As SciPy does, if the matrix is not square.

    Examples
    --------
    >>> gg.csgraph.minimum_spanning_tree([[0, 1, 9], [0, 0, 2], [0, 0, 0]]).data.tolist()
    [1.0, 2.0]
    """
    rows = _as_csr(csgraph)
    if rows is None or np.isnan(rows.data).any():
        return _scipy_forest(csgraph, overwrite)
    chosen = gg.minimum_spanning_tree(_as_graph(rows, weighted=True)).edge_ids
    chosen = chosen[rows.data[chosen] != 0]  # SciPy uses edges of weight 0, but leaves them out of its result
    starts = np.searchsorted(chosen, rows.indptr).astype(rows.indptr.dtype)
    return type(rows)((rows.data[chosen], rows.indices[chosen], starts), shape=rows.shape)


def connected_components(
    csgraph: Matrix, directed: bool = True, connection: Literal["weak", "strong"] = "weak", return_labels: bool = True
) -> tuple[int, NDArray[np.int32]] | int:
    """Find the components, as `scipy.sparse.csgraph.connected_components` does.

    Parameters
    ----------
    csgraph
        A square matrix, sparse or dense.
    directed, connection
        Strong components of a directed graph are handed to SciPy.
    return_labels
        Whether to return each vertex's component too.

    Returns
    -------
    int, or a tuple of int and array
        The number of components, and the labels.

    Raises
    ------
    ValueError
        As SciPy does, if the matrix is not square.

    Examples
    --------
    >>> gg.csgraph.connected_components([[0, 1, 0], [0, 0, 0], [0, 0, 0]], return_labels=False)
    2
    """
    is_weak = connection.lower() == "weak" or (connection.lower() == "strong" and not directed)
    if not is_weak or (rows := _as_csr(csgraph)) is None:
        return _scipy_components(csgraph, directed, connection, return_labels)
    found = gg.connected_components(_as_graph(rows, weighted=False))
    return (found.count, found.labels) if return_labels else found.count


def _solve(graph: gg.Graph, sources: Array) -> tuple[Array, Array]:
    found = gg.shortest_paths(graph, sources)
    return np.where(found.reached, found.distances, np.inf), np.where(
        found.predecessors < 0, _NO_PREDECESSOR, found.predecessors
    )


def dijkstra(
    csgraph: Matrix,
    directed: bool = True,
    indices: ArrayLike | None = None,
    return_predecessors: bool = False,
    unweighted: bool = False,
    limit: float = np.inf,
    min_only: bool = False,
) -> NDArray[np.float64] | tuple[Array, ...]:
    """Find shortest paths, as `scipy.sparse.csgraph.dijkstra` does.

    Where paths tie, the predecessors and the nearest source may be another valid choice than SciPy's.

    Parameters
    ----------
    csgraph
        A square matrix, sparse or dense. One with weights that are negative, NaN or near overflow is handed to SciPy.
    directed
        Whether an entry (i, j) leads only from i to j.
    indices
        The sources; by default, every vertex.
    return_predecessors
        Whether to return the predecessors too and, with `min_only`, the nearest source.
    unweighted
        Count edges, whatever they weigh.
    limit
        Leave out vertices that are farther than this. It is handed to SciPy.
    min_only
        Give one row of distances, each from the nearest source.

    Returns
    -------
    array, or a tuple of arrays
        The distances come first.

    Raises
    ------
    ValueError
        As SciPy does, if the matrix is not square or a source is out of range.

    Examples
    --------
    >>> gg.csgraph.dijkstra([[0, 1, 9], [0, 0, 2], [0, 0, 0]], indices=0).tolist()
    [0.0, 1.0, 3.0]
    """
    rows: Any = _as_csr(csgraph) if limit == np.inf else None
    n = 0 if rows is None else rows.shape[0]
    sources = np.arange(n) if indices is None else np.asarray(indices)
    if (
        not (n and sources.size and sources.dtype.kind in "iu" and -n <= sources.min() and sources.max() < n)
        or not (rows.data >= 0).all()
        or rows.data.max(initial=0, where=rows.data < np.inf) > np.finfo(np.float64).max / n
    ):
        return _scipy_dijkstra(csgraph, directed, indices, return_predecessors, unweighted, limit, min_only)
    graph, sources = _as_graph(rows, not unweighted, directed), sources.astype(np.int64) % n

    if min_only:
        distances, predecessors = _solve(graph, sources.ravel())
        if not return_predecessors:
            return distances
        nearest = np.where(predecessors < 0, np.arange(n, dtype=np.int32), predecessors)
        while not np.array_equal(nearest, further := nearest[nearest]):
            nearest = further
        return distances, predecessors, np.where(distances < np.inf, nearest, _NO_PREDECESSOR)

    distances = np.empty((*sources.shape, n))
    predecessors = np.empty(distances.shape if return_predecessors else 0, np.int32)
    for place, source in np.ndenumerate(sources):
        distances[place], before = _solve(graph, source)
        if return_predecessors:
            predecessors[place] = before
    return (distances, predecessors) if return_predecessors else distances
