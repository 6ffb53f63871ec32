"""`scipy.sparse.csgraph`'s three functions, with its signatures and return types. What gpugraph lacks goes to SciPy."""

import sys
from functools import cache
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

import gpugraph as gg
from gpugraph import paths
from gpugraph._core.arrays import Array
from gpugraph._core.distances import goal_of
from gpugraph._dispatch.costs import seconds_saved
from gpugraph._dispatch.startup import auto_takes_gpu
from gpugraph._runtime.tiers import runs_vectorised
from gpugraph.cpu.totals import all_equal
from gpugraph.errors import import_optional

_sparse = import_optional("scipy.sparse", "scipy")
_scipy = import_optional("scipy.sparse.csgraph", "scipy")
# Bound now, so that these stay SciPy's own even if a caller later puts ours in their place.
_scipy_forest = _scipy.minimum_spanning_tree
_scipy_components = _scipy.connected_components
_scipy_dijkstra = _scipy.dijkstra
_NO_PREDECESSOR = -9999
_COMPRESSED = {_sparse.csr_array, _sparse.csr_matrix, _sparse.csc_array, _sparse.csc_matrix}
# Under these sizes, in rows and stored entries over all the searches, SciPy is done before our calls are set up.
# One search that may end soon, at a `limit` or for want of arcs, needs the most.
MIN_SIZE = {"forest": 10_000, "components": 100_000, "paths": 100_000, "short search": 1_000_000}
MIN_SIZE["first strong components"] = 20_000_000  # they have no NumPy form, so they must repay loading numba

if TYPE_CHECKING:
    from scipy.sparse import csr_array, sparray, spmatrix

    from gpugraph.cpu.csr import Csr
    from gpugraph.cpu.shortest_paths import Searcher

Matrix: TypeAlias = "ArrayLike | sparray | spmatrix"

__all__ = ["connected_components", "dijkstra", "minimum_spanning_tree"]


def _rows_in(csgraph: Any) -> int:
    """At least 1. The input may still be anything, which SciPy then refuses."""
    shape = (len(csgraph),) if isinstance(csgraph, list | tuple) else getattr(csgraph, "shape", ())
    return max(shape[0], 1) if shape else 1


def _count_searches(csgraph: Any, indices: Any) -> int:
    if indices is None:
        return _rows_in(csgraph)
    return 1 if isinstance(indices, int) else max(np.size(indices), 1)


def _size_of(csgraph: Any) -> int:
    """Rows and stored entries; or, before a dense array is converted, the most that it may have."""
    rows = _rows_in(csgraph)
    if type(csgraph) in _COMPRESSED:  # `nnz` alone would add a twentieth to SciPy's time on a small graph
        return rows + len(csgraph.data)
    return rows + (csgraph.nnz if _sparse.issparse(csgraph) else rows * rows)


@cache
def _scipy_drops_padding() -> bool:
    """Whether the zeros that fill a BSR array's blocks are no edges to SciPy, as they are from 1.18 on."""
    return bool(_scipy_components(_sparse.bsr_array(np.eye(2), blocksize=(2, 2)))[0] == 2)


@cache
def _scipy_searches_forwards() -> bool:
    """Whether SciPy's search for strong components takes each row from its start, as it does from 1.18 on."""
    fork = _sparse.csr_array(np.array([[0, 1, 1], [0, 0, 0], [0, 0, 0]], np.float64))
    return bool(_scipy_components(fork, connection="strong")[1][1] == 0)


def _as_csr(csgraph: Any, min_size: float, with_weights: bool = True) -> tuple[Any, "csr_array | None"]:
    """What to hand to SciPy, and the rows that it would solve. Those are None if SciPy is to take or refuse them."""
    if _size_of(csgraph) < min_size:
        return csgraph, None
    if not _sparse.issparse(csgraph):
        if not isinstance(csgraph, np.ndarray | list | tuple):
            return csgraph, None
        dense = np.asanyarray(csgraph)
        if dense.ndim != 2 or len(set(dense.shape)) != 1:
            return csgraph, None
        to_sparse = _scipy.csgraph_from_masked if np.ma.isMaskedArray(dense) else _scipy.csgraph_from_dense
        csgraph = to_sparse(dense)
    if csgraph.ndim != 2 or csgraph.shape[0] != csgraph.shape[1] or csgraph.dtype.kind not in "biuf":
        return csgraph, None
    if _size_of(csgraph) < min_size:
        return csgraph, None
    # SciPy's own conversion. It sums duplicates and sorts each row, but only where the type is not float64 already.
    rows = csgraph.tocsr()
    if csgraph.format == "bsr" and _scipy_drops_padding():
        rows.eliminate_zeros()
    return csgraph, rows.astype(np.float64, copy=False) if with_weights else rows


def _lengths_in(rows: "csr_array") -> Array:
    return np.ascontiguousarray(rows.data[: rows.nnz], np.float64)


def _as_graph(rows: "csr_array", weights: Array | None, directed: bool = False) -> gg.Graph:
    n = rows.shape[0]
    tails = np.repeat(np.arange(n, dtype=np.int32), np.diff(rows.indptr))
    return gg.Graph.from_edges(tails, rows.indices[: rows.nnz], weights, n, directed)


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
    csgraph, rows = _as_csr(csgraph, MIN_SIZE["forest"])
    if rows is None or np.isnan(weights := _lengths_in(rows)).any():
        return _scipy_forest(csgraph)
    chosen = gg.minimum_spanning_tree(_as_graph(rows, weights)).edge_ids
    if len(chosen) == len(weights) and weights.all():  # it is a forest already
        return type(rows)((weights.copy(), rows.indices[: rows.nnz].copy(), rows.indptr.copy()), shape=rows.shape)
    is_kept = np.zeros(len(weights) + 1, rows.indptr.dtype)
    chosen = chosen[weights[chosen] != 0]  # SciPy uses edges of weight 0, but leaves them out of its result
    is_kept[1:][chosen] = 1
    starts = np.cumsum(is_kept, out=is_kept)[rows.indptr]
    return type(rows)((weights[chosen], rows.indices[chosen], starts), shape=rows.shape)


def connected_components(
    csgraph: Matrix, directed: bool = True, connection: Literal["weak", "strong"] = "weak", return_labels: bool = True
) -> tuple[int, NDArray[np.int32]] | int:
    """Find the components, as `scipy.sparse.csgraph.connected_components` does.

    Parameters
    ----------
    csgraph
        A square matrix, sparse or dense.
    directed, connection
        As for SciPy. Strong components are numbered as its are, so that no edge leads to a higher number.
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
    is_known, is_strong = connection.lower() in ("weak", "strong"), connection.lower() == "strong" and directed
    csgraph = np.asarray(csgraph) if isinstance(csgraph, list | tuple) else csgraph  # which SciPy would not take
    least = MIN_SIZE["components"] if is_known else np.inf
    if is_strong and least and "numba" not in sys.modules:
        least = MIN_SIZE["first strong components"]
    csgraph, rows = _as_csr(csgraph, least, with_weights=False)
    if rows is None:
        return _scipy_components(csgraph, directed, connection, return_labels)
    if is_strong:
        from gpugraph.cpu.strong import components_in_closing_order

        lists = _lists_in(rows, np.empty(0, np.int32))
        count, labels = components_in_closing_order(_each_reversed(lists) if _scipy_searches_forwards() else lists)
    else:
        count, labels = (found := gg.connected_components(_as_graph(rows, None))).count, found.labels
    return (count, labels) if return_labels else count


def _lists_in(rows: "csr_array", values: Array) -> "Csr":
    """A directed graph's rows are its adjacency already."""
    from gpugraph.cpu.csr import Csr

    heads = np.ascontiguousarray(rows.indices[: rows.nnz], np.int32).view(np.uint32)
    return Csr(rows.indptr.astype(np.int64), heads, values)


def _each_reversed(lists: "Csr") -> "Csr":
    places = (lists.offsets[:-1] + lists.offsets[1:] - 1).repeat(np.diff(lists.offsets))
    places -= np.arange(len(places))
    return lists._replace(heads=lists.heads[places])


def _searcher(rows: "csr_array", lengths: Array, directed: bool, is_uniform: bool) -> "Searcher":
    from gpugraph.cpu.csr import build_csr
    from gpugraph.cpu.shortest_paths import Searcher

    if directed:
        arcs = _lists_in(rows, lengths)
    else:
        graph = _as_graph(rows, None)
        arcs = build_csr(graph.u, graph.v, None if is_uniform else lengths, graph.num_vertices, directed)
    return Searcher(arcs._replace(values=lengths[:1].copy()) if is_uniform else arcs, directed, is_uniform)


def _as_scipys(predecessors: Array) -> Array:
    np.putmask(predecessors, predecessors < 0, _NO_PREDECESSOR)
    return predecessors


def _nearest_sources(distances: Array, predecessors: Array) -> Array:
    from gpugraph.cpu.predecessors import roots_of

    return np.where(distances < np.inf, roots_of(predecessors), _NO_PREDECESSOR)


def _lengths_for_paths(rows: "csr_array", unweighted: bool) -> tuple[Array, bool] | None:
    """Also whether they are all equal. None if one is negative or NaN, or if a sum may overflow."""
    lengths = _lengths_in(rows)
    most = lengths.view(np.uint64).max(initial=0)  # as bits, a negative float is beyond infinity
    if most > np.float64(np.inf).view(np.uint64):
        return None
    if unweighted or not len(lengths):
        return np.ones(1), True
    if (heaviest := most.view(np.float64)) == np.inf:
        heaviest = lengths.max(initial=0, where=lengths < np.inf)
    is_uniform = lengths[0] == lengths[-1] and all_equal(lengths)
    return (lengths, bool(is_uniform)) if heaviest <= np.finfo(np.float64).max / rows.shape[0] else None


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
        Leave out vertices that are farther than this.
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
    searches = 1 if min_only else _count_searches(csgraph, indices)
    min_size = MIN_SIZE["short search" if searches == 1 and (directed or limit != np.inf) else "paths"]
    csgraph, rows = _as_csr(csgraph, max(min_size / searches, 1))
    if rows is None:
        return _scipy_dijkstra(csgraph, directed, indices, return_predecessors, unweighted, limit, min_only)
    n = rows.shape[0]
    sources = np.arange(n) if indices is None else np.asarray(indices)
    if (
        not (sources.size and sources.dtype.kind in "iu" and -n <= sources.min() and sources.max() < n)
        or not (isinstance(limit, int | float | np.floating | np.integer) and limit >= 0)
        or (usable := _lengths_for_paths(rows, unweighted)) is None
    ):
        return _scipy_dijkstra(csgraph, directed, indices, return_predecessors, unweighted, limit, min_only)
    (lengths, is_uniform), starts = usable, (sources.astype(np.int64).ravel() % n).astype(np.int32)
    shape, goal = (n,) if min_only else (*sources.shape, n), goal_of(lengths.dtype, float(limit))

    is_whole_search = searches == 1 and not goal.is_bounded
    if is_whole_search and auto_takes_gpu(paths.JOB, seconds_saved(paths.JOB, rows.nnz, not is_uniform), None):
        found = gg.shortest_paths(_as_graph(rows, None if unweighted else _lengths_in(rows), directed), starts)
        distances, before = np.where(found.reached, found.distances, np.inf), found.predecessors
    elif runs_vectorised("paths", searches * max(rows.nnz, n)):  # SciPy is done before numba would have loaded
        return _scipy_dijkstra(csgraph, directed, indices, return_predecessors, unweighted, limit, min_only)
    elif min_only:
        reach = _searcher(rows, lengths, directed, is_uniform).search(np.unique(starts), goal)[0]
        before = reach.spread(reach.predecessors, -1) if return_predecessors else None
        distances = reach.spread(reach.distances, np.inf)
    else:
        distances = np.empty((len(starts), n))
        before = np.empty(distances.shape, np.int32) if return_predecessors else None
        _searcher(rows, lengths, directed, is_uniform).search_each(starts, goal, distances, before)
    if before is None or not return_predecessors:
        return distances.reshape(shape)
    nearest = [_nearest_sources(distances, before)] if min_only else []
    return distances.reshape(shape), _as_scipys(before).reshape(shape), *nearest
