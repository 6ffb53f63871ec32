"""The graph: three edge arrays and the labels of the vertices."""

from bisect import bisect_left
from collections.abc import Callable, Hashable, Iterable, Mapping
from functools import cached_property
from numbers import Integral
from threading import RLock
from typing import Any

import numpy as np

from gpugraph._dispatch.request import GPU, parse_device
from gpugraph.arrays import INT32_MAX, AnyArray, Array, frozen, is_on_device
from gpugraph.columns import checked_edges, common_integers, first_true
from gpugraph.errors import InputError
from gpugraph.gpu import runtime
from gpugraph.gpu.transfer import to_host, upload
from gpugraph.tables import Tabular


class Graph(Tabular):
    """An edge list whose vertices are numbered from 0 in ascending label order.

    Make one with `Graph.from_edges`, `gpugraph.read` or `gpugraph.as_graph`; the constructor checks nothing.

    Attributes
    ----------
    u, v : int32 arrays
        The vertex numbers at the ends of each edge.
    w : array or None
        The weights. None means 1 each.
    directed : bool
        Whether shortest paths go only from `u` to `v`. Forests and components ignore it.
    info : mapping
        What `read` understood of the file; empty for other graphs.
    """

    def __init__(
        self,
        u: AnyArray,
        v: AnyArray,
        w: AnyArray | None,
        labels: AnyArray | range,
        directed: bool = False,
        info: Mapping[str, Any] | None = None,
    ) -> None:
        self.on_device = is_on_device(u)
        self.u: AnyArray = u if self.on_device else frozen(u)
        self.v: AnyArray = v if self.on_device else frozen(v)
        self.w: AnyArray | None = w if self.on_device or w is None else frozen(w)
        self.directed = bool(directed)
        self.info = dict(info or {})
        self._labels = labels  # a range stays one until asked for, so declared vertices cost nothing
        self._derived: dict[str, Any] = {}
        self._lock = RLock()

    @classmethod
    def from_edges(
        cls, u: Any, v: Any, w: Any = None, num_vertices: int | None = None, directed: bool = False
    ) -> "Graph":
        """Build a graph from edge arrays on the host or the GPU.

        Parameters
        ----------
        u, v : array-like
            The labels at the ends of each edge: integers of up to 64 bits, or strings.
        w : array-like, optional
            Integer or float weights. NaN is an error.
        num_vertices : int, optional
            Declares the vertices 0 .. num_vertices - 1; an id outside them is an error.
            Without it, the vertices are the labels that appear.

        Arrays that already have the right type are used in place: do not change them while the graph is in use.

        >>> Graph.from_edges([10, 20], [20, 9_000_000_000_000]).labels.tolist()
        [10, 20, 9000000000000]
        """
        u, v, w = checked_edges(u, v, w)
        if num_vertices is not None:
            with runtime.device_of(u):
                _check_declared(u, v, num_vertices)
                u, v = u.astype(np.int32, copy=False), v.astype(np.int32, copy=False)
            return cls(u, v, w, range(num_vertices), directed)
        with runtime.device_of(u):
            (u, v), labels = number_vertices([u, v])
        return cls(u, v, w, labels, directed)

    @property
    def num_vertices(self) -> int:
        return len(self._labels)

    @property
    def num_edges(self) -> int:
        return len(self.u)

    @cached_property
    def num_loops(self) -> int:
        with runtime.device_of(self.u):
            return int((self.u == self.v).sum())

    @cached_property
    def labels(self) -> AnyArray:
        """The label of each vertex."""
        return self.beside(self.host_labels)

    @cached_property
    def host_labels(self) -> Array:
        if isinstance(self._labels, range):
            return frozen(np.arange(self._labels.start, self._labels.stop, dtype=np.int64))
        return frozen(to_host(self._labels))

    def index_of(self, label: Any) -> int:
        """The number of the vertex with this label."""
        labels: Any = self._labels if isinstance(self._labels, range) else self.host_labels
        if not isinstance(labels, range) and labels.dtype == object:
            numbers = self.derived("numbers", lambda: {each: index for index, each in enumerate(labels)})
            if isinstance(label, Hashable) and label in numbers:
                return int(numbers[label])
        elif isinstance(label, Integral) and not isinstance(label, bool):
            index = bisect_left(labels, int(label), key=int)
            if index < len(labels) and int(labels[index]) == int(label):
                return index
        raise InputError(f"the graph has no vertex {label!r}")

    def indices_of(self, labels: Any) -> Array:
        """The distinct ascending numbers of one label, or of a collection of them."""
        if isinstance(labels, np.ndarray) or is_on_device(labels):
            labels = labels.tolist()
        try:
            found = {self.index_of(labels)}  # a tuple can be a label, in a graph that came from NetworkX
        except InputError:
            if isinstance(labels, str | bytes) or not isinstance(labels, Iterable):
                raise
            found = set(map(self.index_of, labels))
        return np.array(sorted(found), np.int32)

    def label_of(self, index: int) -> Any:
        return self._labels[index] if isinstance(self._labels, range) else self.host_labels.item(index)

    def describe_edge(self, position: int) -> str:
        ends = (self.label_of(int(end[position])) for end in (self.u, self.v))
        return "edge {} ({!r} to {!r})".format(position, *ends)

    def weights_or_ones(self) -> AnyArray:
        if self.w is not None:
            return self.w
        with runtime.device_of(self.u):
            return (runtime.array_module() if self.on_device else np).ones(self.num_edges, np.int32)

    def with_edges(self, u: AnyArray, v: AnyArray, w: AnyArray | None, directed: bool | None = None) -> "Graph":
        """A graph on the same vertices. Like the constructor, this checks nothing."""
        keep_place = is_on_device(u) or not is_on_device(self._labels)
        labels = self._labels if keep_place else self.host_labels
        return Graph(u, v, w, labels, self.directed if directed is None else directed)

    def subgraph(self, edge_ids: AnyArray, directed: bool | None = None) -> "Graph":
        """All the vertices, with the edges at the given positions."""
        if is_on_device(edge_ids):
            edge_ids = self.beside(edge_ids)
        with runtime.device_of(self.u):
            w = None if self.w is None else self.w[edge_ids]
            return self.with_edges(self.u[edge_ids], self.v[edge_ids], w, directed)

    def columns(self) -> dict[str, Array]:
        host, labels = self.to_host(), self.host_labels
        return {"source": labels[host.u], "target": labels[host.v], "weight": host.weights_or_ones()}

    def to_scipy(self) -> Any:
        """A `csr_array` whose rows follow `labels`, with one stored entry for each edge, zeros included."""
        from gpugraph.interop.sparse import to_scipy

        return to_scipy(self.to_host())

    def to_networkx(self) -> Any:
        """A NetworkX graph with these labels and a `weight` on each edge; a multigraph if edges are parallel."""
        from gpugraph.interop.networkx_graphs import to_networkx

        return to_networkx(self.to_host())

    def to_device(self, *, device: str = "gpu") -> "Graph":
        """This graph on a GPU: "gpu:N", or else the one that it is on, or the current one. Its results stay there."""
        allowed, index = parse_device(device)
        if allowed != GPU:
            raise InputError(f"to_device takes 'gpu' or a GPU by number, as in 'gpu:1', not {device!r}")
        if self.on_device and index in (None, self.u.device.id):
            return self
        runtime.require_gpu(index)
        with runtime.array_module().cuda.Device(index):
            return self._moved(upload)

    def to_host(self) -> "Graph":
        return self._moved(to_host) if self.on_device else self

    def _moved(self, move: Callable[[AnyArray], AnyArray]) -> "Graph":
        return self.with_edges(move(self.u), move(self.v), None if self.w is None else move(self.w))

    def beside(self, array: AnyArray) -> AnyArray:
        """The array, moved to where this graph lives. Python objects cannot leave the host."""
        if not self.on_device or array.dtype == object:
            return to_host(array)
        with runtime.device_of(self.u):
            return upload(array)

    def derived(self, name: str, build: Callable[[], Any]) -> Any:
        """What `build` returns, computed once for this graph."""
        with self._lock:
            if name not in self._derived:
                self._derived[name] = build()
            return self._derived[name]

    def __reduce__(self) -> tuple[Any, ...]:
        return Graph, (self.u, self.v, self.w, self._labels, self.directed, self.info)

    def __repr__(self) -> str:
        weights = "unweighted" if self.w is None else f"{self.w.dtype} weights"
        return (
            f"<Graph: {self.num_vertices:,} vertices, {self.num_edges:,} edges, "
            f"{'directed' if self.directed else 'undirected'}, {weights}{', on the GPU' if self.on_device else ''}>"
        )


def _check_declared(u: AnyArray, v: AnyArray, num_vertices: int) -> None:
    if not isinstance(num_vertices, Integral) or not 0 <= num_vertices <= INT32_MAX:
        raise InputError(f"num_vertices must be a whole number from 0 to {INT32_MAX}, not {num_vertices!r}")
    for name, ids in (("u", u), ("v", v)):
        if ids.dtype == object:
            raise InputError(f"num_vertices declares the integer ids 0..{num_vertices - 1}, but {name} holds strings")
        if len(ids) and (int(ids.min()) < 0 or int(ids.max()) >= num_vertices):
            position = first_true((ids < 0) | (ids >= num_vertices))
            raise InputError(
                f"{name}[{position}] is {int(ids[position])}, out of range for num_vertices={num_vertices}"
            )


def number_vertices(columns: list[AnyArray]) -> tuple[list[AnyArray], AnyArray | range]:
    """Columns of labels as int32 vertex numbers, and the distinct labels in ascending order."""
    if any(column.dtype == object for column in columns):
        texts = [column.tolist() if column.dtype == object else list(map(str, column.tolist())) for column in columns]
        labels = sorted(set().union(*texts))
        number = {label: index for index, label in enumerate(labels)}
        return [np.fromiter(map(number.__getitem__, text), np.int32, len(text)) for text in texts], np.array(
            labels, object
        )
    columns = common_integers("vertex ids", columns)
    if is_on_device(columns[0]):
        from gpugraph.gpu.relabel import number_labels as number_on_device

        return number_on_device(columns)
    from gpugraph.cpu.relabel import number_labels

    return number_labels(columns)


def ensure_graph(graph: Any) -> Graph:
    if isinstance(graph, Graph):
        return graph
    from gpugraph.interop.convert import as_graph

    return as_graph(graph)
