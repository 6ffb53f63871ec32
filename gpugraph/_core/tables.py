"""What graphs and results share: their rows, in the user's own labels."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple, TypeAlias, cast

import numpy as np

from gpugraph._core import export
from gpugraph._core.arrays import Array, Int64Array, Labels, labels_as_array
from gpugraph._core.origin import HasOrigin
from gpugraph._core.text_labels import TextLabels
from gpugraph._core.weighing import WeightKind
from gpugraph.errors import counted

if TYPE_CHECKING:
    import networkx as nx
    from narwhals.typing import IntoDataFrame
    from scipy.sparse import csr_array

SIDES = ("source", "target")  # of a bipartite graph


def _counts_from_zero(labels: Array) -> bool:
    return bool(len(labels) and labels[0] == 0 and labels[-1] == len(labels) - 1 and (labels[1:] > labels[:-1]).all())


class LabelColumn:
    """The labels of some vertices, or with None of all. They are looked up a batch at a time, as they are written."""

    def __init__(self, labels: Labels, numbers: Array | None = None) -> None:
        is_array = isinstance(labels, np.ndarray) and numbers is not None and len(numbers) > len(labels) // 2
        if is_array and cast(Array, labels).dtype == np.int64 and _counts_from_zero(cast(Array, labels)):
            labels = range(len(labels))
        self.labels, self.numbers = labels, numbers

    def __len__(self) -> int:
        return len(self.labels if self.numbers is None else self.numbers)

    def __getitem__(self, rows: slice) -> Array:
        """Never packed."""
        labels = self.labels
        numbers = np.arange(*rows.indices(len(self))) if self.numbers is None else self.numbers[rows]
        if isinstance(labels, range):
            return np.add(numbers, labels.start, dtype=np.int64)
        if isinstance(labels, TextLabels) and len(numbers) < len(labels) // 2:
            return labels.take(numbers).as_array()
        return labels_as_array(labels).take(numbers)


Column: TypeAlias = Array | LabelColumn


class Tabular:
    def _columns(self) -> Mapping[str, Column]:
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
        return {name: column[:] for name, column in self._columns().items()}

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
    directed: bool | None  # None if that is unstated
    num_sources: int | None = None  # if it is bipartite
    weight_kind: WeightKind | None = None


class EdgeTable(Tabular):
    """Rows that are edges."""

    _is_a_forest = False

    @property
    def input_edge_ids(self) -> Int64Array | None:
        raise NotImplementedError

    def _host_edges(self) -> HostEdges:
        raise NotImplementedError

    def _columns(self) -> dict[str, Array]:
        edges = self._host_edges()
        return {"source": edges.labels[edges.u], "target": edges.labels[edges.v], "weight": edges.w}

    def to_scipy(self, *, symmetric: bool | None = None) -> csr_array:
        """Give the edges as a sparse array, zeros included.

        Parameters
        ----------
        symmetric
            Whether to store each edge in both directions. By default, that is done unless the graph is directed. A
            spanning forest or a Steiner tree has one entry for each edge, as SciPy's own forest does.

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
        [[0, 7], [7, 0]]
        """
        edges = self._host_edges()
        symmetric = not (edges.directed or self._is_a_forest) if symmetric is None else symmetric
        return export.to_scipy(edges.u, edges.v, edges.w, len(edges.labels), symmetric)

    def to_networkx(self) -> nx.Graph:
        """Give the edges as a NetworkX graph, with the same labels and a `weight` on each edge.

        Returns
        -------
        networkx.Graph
            Directed if this is, and a multigraph if edges are parallel. A bipartite graph's nodes are pairs such as
            ("source", 7).

        Raises
        ------
        MissingPackageError
            If NetworkX is not installed.

        Examples
        --------
        >>> gg.Graph.from_edges(["a"], ["b"], [7]).to_networkx()["b"]["a"]
        {'weight': 7}
        """
        u, v, w, labels, directed, num_sources, _ = self._host_edges()
        if num_sources is not None:
            sided = ((SIDES[number >= num_sources], label) for number, label in enumerate(labels.tolist()))
            labels = np.fromiter(sided, object, len(labels))
        return export.to_networkx(u, v, w, labels, bool(directed))


class EdgeResult(EdgeTable, HasOrigin):
    """A result that is a set of edges, held in `graph` with all the vertices."""

    graph: EdgeTable
    edge_ids: Int64Array

    @property
    def input_edge_ids(self) -> Int64Array | None:
        """As `Graph.input_edge_ids`. Unlike `edge_ids`, they count in the first input if a subgraph was solved."""
        return self.graph.input_edge_ids

    def _host_edges(self) -> HostEdges:
        return self.graph._host_edges()


class Table(Tabular):
    """Rows that are made from a result, for `to_frame`, `columns` or `gpugraph.write`."""

    def __init__(self, columns: Mapping[str, Column]) -> None:
        self._held = dict(columns)

    def _columns(self) -> Mapping[str, Column]:
        return self._held

    def __len__(self) -> int:
        return len(next(iter(self._held.values())))

    def __repr__(self) -> str:
        return f"<Table: {counted(len(self), 'row')} of {', '.join(self._held)}>"
