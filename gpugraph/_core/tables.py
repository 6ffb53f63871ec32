"""What graphs and results share: their rows, in the user's own labels."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple, TypeVar

from gpugraph._core import export
from gpugraph._core.arrays import Array

if TYPE_CHECKING:
    import networkx as nx
    from narwhals.typing import IntoDataFrame
    from scipy.sparse import csr_array

T = TypeVar("T")


class Tabular:
    def _columns(self) -> dict[str, Array]:
        raise NotImplementedError

    def columns(self) -> dict[str, Array]:
        """Give the rows as named arrays on the host.

        Returns
        -------
        dict of str to array
            The columns that `write` stores. Missing values are masked.

        Examples
        --------
        >>> list(gg.Graph.from_edges([0], [1]).columns())
        ['source', 'target', 'weight']
        """
        return self._columns()

    def to_frame(self, backend: export.Backend = "pandas") -> IntoDataFrame:
        """Give the rows as a data frame.

        Parameters
        ----------
        backend
            The library whose frame to make.

        Returns
        -------
        DataFrame
            With the columns of `columns`.

        Raises
        ------
        MissingPackageError
            If that library is not installed.

        Examples
        --------
        >>> gg.Graph.from_edges(["a"], ["b"], [7]).to_frame("pyarrow").to_pylist()
        [{'source': 'a', 'target': 'b', 'weight': 7}]
        """
        return export.to_frame(self.columns(), backend)


class HostEdges(NamedTuple):
    u: Array
    v: Array
    w: Array
    labels: Array
    directed: bool


class EdgeTable(Tabular):
    """Rows that are edges."""

    def _host_edges(self) -> HostEdges:
        raise NotImplementedError

    def _columns(self) -> dict[str, Array]:
        edges = self._host_edges()
        return {"source": edges.labels[edges.u], "target": edges.labels[edges.v], "weight": edges.w}

    def to_scipy(self, *, symmetric: bool = False) -> csr_array:
        """Give the edges as a sparse array, with one stored entry each, zeros included.

        An undirected edge too is stored once, from its source to its target. A sparse array counts as directed, here
        and by default in SciPy, so paths on it go one way only.

        Parameters
        ----------
        symmetric
            Store each edge in both directions, so that paths go both ways.

        Returns
        -------
        scipy.sparse.csr_array
            Rows and columns follow the graph's `labels`. Of parallel edges it keeps the lightest, with a notice.

        Raises
        ------
        MissingPackageError
            If SciPy is not installed.

        Examples
        --------
        >>> gg.Graph.from_edges([0], [1], [7]).to_scipy().toarray().tolist()
        [[0, 7], [0, 0]]
        """
        edges = self._host_edges()
        return export.to_scipy(edges.u, edges.v, edges.w, len(edges.labels), symmetric)

    def to_networkx(self) -> nx.Graph:
        """Give the edges as a NetworkX graph, with the same labels and a `weight` on each edge.

        Returns
        -------
        networkx.Graph
            Directed if this is, and a multigraph if edges are parallel.

        Raises
        ------
        MissingPackageError
            If NetworkX is not installed.

        Examples
        --------
        >>> gg.Graph.from_edges(["a"], ["b"], [7]).to_networkx()["b"]["a"]
        {'weight': 7}
        """
        return export.to_networkx(*self._host_edges())


class EdgeResult(EdgeTable):
    """A result that is a set of edges, held in `graph` with all the vertices."""

    graph: EdgeTable

    def _host_edges(self) -> HostEdges:
        return self.graph._host_edges()


def _counts_from_zero(labels: Array) -> bool:
    return bool(len(labels) and labels[0] == 0 and labels[-1] == len(labels) - 1 and (labels[1:] > labels[:-1]).all())


class LabelColumn:
    """The labels at one end of the edges. They are looked up a batch at a time, by the thread that formats them."""

    def __init__(self, labels: Array, numbers: Array) -> None:
        self._labels, self._numbers = labels, numbers
        self._are_own_labels = labels.dtype.kind == "i" and _counts_from_zero(labels)

    def __len__(self) -> int:
        return len(self._numbers)

    def __getitem__(self, rows: slice) -> Array:
        numbers = self._numbers[rows]
        return numbers.astype(self._labels.dtype) if self._are_own_labels else self._labels.take(numbers)


def with_private(result: T, **attributes: object) -> T:
    """Set on a frozen dataclass what is none of its fields, since those are public."""
    vars(result).update(attributes)
    return result
