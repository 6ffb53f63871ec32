"""Plain arrays as other libraries' objects: data frames, SciPy's sparse arrays and NetworkX graphs."""

from __future__ import annotations

from types import ModuleType
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from gpugraph._core.arrays import INT32_MAX, Array, starts_a_run
from gpugraph._core.text_labels import TextLabels
from gpugraph.errors import MissingPackageError, check_choice, counted, import_optional, notify

if TYPE_CHECKING:
    import networkx as nx
    import pyarrow as pa
    from narwhals.typing import IntoDataFrame
    from scipy.sparse import csr_array

Backend: TypeAlias = Literal["pandas", "polars", "pyarrow", "cudf"]


def to_arrow(column: Array | TextLabels, large: bool = False) -> pa.Array:
    import pyarrow as pa

    if isinstance(column, TextLabels):
        kind, offsets = (
            (pa.large_string(), column.offsets)
            if large or len(column.data) > INT32_MAX
            else (pa.string(), column.offsets.astype(np.int32))
        )
        texts = pa.Array.from_buffers(kind, len(column), [None, pa.py_buffer(offsets), pa.py_buffer(column.data)])
        texts.validate(full=True)  # a caller's strings need not be valid Unicode
        return texts
    mask = np.ma.getmaskarray(column) if isinstance(column, np.ma.MaskedArray) else None
    if column.dtype == object:
        return pa.array(list(map(str, np.asarray(column))), pa.large_string() if large else pa.string(), mask=mask)
    if mask is not None or column.dtype.kind == "b":
        return pa.array(np.asarray(column), mask=mask)
    # `pa.array` would import pandas, which takes longer than writing most files.
    buffers = [None, pa.py_buffer(np.ascontiguousarray(column))]
    return pa.Array.from_buffers(pa.from_numpy_dtype(column.dtype), len(column), buffers)


def to_frame(columns: dict[str, Array], backend: Backend) -> IntoDataFrame:
    import narwhals as nw
    import pyarrow as pa

    check_choice("backend", backend, get_args(Backend))
    try:
        module = nw.Implementation.from_backend(backend).to_native_namespace()
    except ImportError as error:
        raise MissingPackageError(
            f"{backend} is not installed: install it, or ask for the backend 'pyarrow'"
        ) from error
    if backend == "pandas":
        return module.DataFrame({name: _for_pandas(module, column) for name, column in columns.items()})
    table = pa.table({name: to_arrow(column) for name, column in columns.items()})
    return nw.from_arrow(table, backend=backend).to_native()


def _for_pandas(pandas: ModuleType, column: Array) -> ArrayLike:
    """By way of Arrow, integers with gaps would become floats and lose digits."""
    if not isinstance(column, np.ma.MaskedArray):
        return column
    values, gaps = np.asarray(column), np.ma.getmaskarray(column)
    return np.where(gaps, None, values) if column.dtype == object else pandas.arrays.IntegerArray(values, gaps)  # type: ignore[call-overload]


def lightest_edges(u: Array, v: Array, w: Array | None) -> Array:
    """The position of the first of the lightest edges from each `u` to each `v`, in order of (u, v)."""
    pairs = (u.astype(np.int64) << 32) | v
    ranked = np.arange(len(u)) if (pairs[1:] >= pairs[:-1]).all() else np.argsort(pairs)
    is_first = starts_a_run(pairs[ranked])
    if is_first.all():
        return ranked
    firsts = np.flatnonzero(is_first)
    if w is not None:
        is_lightest = w[ranked] == np.minimum.reduceat(w[ranked], firsts)[is_first.cumsum() - 1]
        ranked = np.where(is_lightest, ranked, len(u))
    return np.minimum.reduceat(ranked, firsts)


def to_scipy(u: Array, v: Array, w: Array, num_vertices: int, symmetric: bool = False) -> csr_array:
    sparse = import_optional("scipy.sparse", "scipy")
    kept = lightest_edges(u, v, w)
    lost, (u, v, w) = len(u) - len(kept), (u[kept], v[kept], w[kept])
    if symmetric:  # an edge that is listed both ways, with one weight, loses nothing
        given = len(u)
        u, v, w = np.r_[u, v], np.r_[v, u], np.r_[w, w]
        kept = lightest_edges(u, v, w)
        lost += given - int(np.count_nonzero(kept < given))
        u, v, w = u[kept], v[kept], w[kept]
    if lost:
        notify(f"a sparse array would add parallel edges up, so it lacks {counted(lost, 'heavier one')}")
    return sparse.csr_array((w, (u, v)), shape=(num_vertices, num_vertices))


def to_networkx(u: Array, v: Array, w: Array, labels: Array, directed: bool) -> nx.Graph:
    nx = import_optional("networkx", "networkx")
    a, b = (u, v) if directed else (np.minimum(u, v), np.maximum(u, v))
    has_parallel = len(np.unique((a.astype(np.int64) << 32) | b)) < len(u)
    simple, multiple = (nx.DiGraph, nx.MultiDiGraph) if directed else (nx.Graph, nx.MultiGraph)
    result = multiple() if has_parallel else simple()
    result.add_nodes_from(labels.tolist())
    result.add_weighted_edges_from(zip(labels[u].tolist(), labels[v].tolist(), w.tolist(), strict=True))
    return result


def to_igraph(u: Array, v: Array, w: Array | None, labels: Array, directed: bool, sides: Array | None) -> Any:
    igraph = import_optional("igraph", "igraph")
    result = igraph.Graph(len(labels), np.stack([u, v], axis=1) if len(u) else [], directed)
    result.vs["name"] = labels.tolist()
    if sides is not None:
        result.vs["type"] = sides.astype(np.bool_).tolist()
    if w is not None:
        result.es["weight"] = w.tolist()
    return result
