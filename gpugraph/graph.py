"""The graph: three edge arrays and the labels of the vertices."""

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from operator import getitem
from threading import RLock
from typing import Any, Literal, TypeVar, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpugraph._core.arrays import (
    Array,
    HostOrDeviceArray,
    Int32Array,
    Int64Array,
    Label,
    Labels,
    gpu_index_of,
    is_on_device,
    labels_as_array,
    read_only,
)
from gpugraph._core.export import lightest_edges, to_igraph
from gpugraph._core.tables import SIDES, Column, EdgeTable, HostEdges, LabelColumn
from gpugraph._core.text_labels import TextLabels
from gpugraph._core.weighing import Weighing, WeightKind
from gpugraph._edges.doubts import OF_READING
from gpugraph._edges.labels import check_vertex_range, checked_edges, number_vertices
from gpugraph._edges.lookup import BipartiteLookup, LabelLookup
from gpugraph._runtime.devices import GPU, Device, parse_device
from gpugraph._runtime.threads import count_on_threads, take_on_threads
from gpugraph.errors import InputError, check_choice, counted
from gpugraph.gpu import runtime
from gpugraph.gpu.csr import count_ends
from gpugraph.gpu.transfer import to_host, upload

T = TypeVar("T")


def _as_index(values: Any) -> HostOrDeviceArray:
    """NumPy would take an empty list for floats."""
    return values if is_on_device(values) else np.asarray(values, None if len(values) else np.int64)


class Graph(EdgeTable):
    """An edge list whose vertices are numbered from 0 in ascending label order, or in the order of `Points`' rows.

    Make one with `Graph.from_edges`, `gpugraph.read` or `gpugraph.as_graph`; the constructor checks nothing.

    Attributes
    ----------
    u, v
        The vertex numbers at the ends of each edge.
    w
        The weights. None means 1 each.
    on_device
        Whether the arrays are CuPy's, on a GPU.
    info
        What `read` understood of the file, or which columns `as_graph` took.
    """

    def __init__(
        self,
        u: Int32Array,
        v: Int32Array,
        w: HostOrDeviceArray | None,
        labels: HostOrDeviceArray | Labels,
        directed: bool | None = False,
        info: Mapping[str, Any] | None = None,
        *,
        _num_sources: int | None = None,
        _weighing: Weighing = Weighing(),  # noqa: B008
    ) -> None:
        self.on_device = is_on_device(u)
        if self.on_device:
            runtime.check_length(len(u))
        self.u: Int32Array = u if self.on_device else read_only(u)
        self.v: Int32Array = v if self.on_device else read_only(v)
        self.w: HostOrDeviceArray | None = w if self.on_device or w is None else read_only(w)
        self._directed = None if directed is None else bool(directed)  # None if the input does not say
        self._weighing = _weighing
        self.info = dict(info or {})
        self._labels = labels
        self._num_sources = _num_sources  # in a bipartite graph, the vertices of the first column, which come first
        self._input_ids: HostOrDeviceArray | range | None = range(len(u))  # as `input_edge_ids`, on either device
        self._derived: dict[str, Any] = {}
        self._lock = RLock()

    @classmethod
    def from_edges(
        cls,
        u: ArrayLike,
        v: ArrayLike,
        w: ArrayLike | None = None,
        num_vertices: int | None = None,
        directed: bool = False,
    ) -> "Graph":
        """Build a graph from edge arrays on the host or a GPU.

        Arrays that already have the right type are used in place: do not change them while the graph is in use.

        Parameters
        ----------
        u, v
            The labels at the ends of each edge: integers of up to 64 bits, or strings.
        w
            Integer or float weights.
        num_vertices
            Declares the vertices 0 .. num_vertices - 1. Without it, the vertices are the labels that appear.
        directed
            Whether shortest paths go only from `u` to `v`.

        Returns
        -------
        Graph
            Where the arrays are.

        Raises
        ------
        InputError
            If the arrays differ in length, a weight is NaN, or a label is of another kind or out of range.

        Examples
        --------
        >>> gg.Graph.from_edges([10, 20], [20, 9_000_000_000_000]).labels.tolist()
        [10, 20, 9000000000000]
        """
        tails, heads, weights = checked_edges(u, v, w)
        with runtime.device_of(tails):
            if num_vertices is None:
                (tails, heads), labels = number_vertices([tails, heads])
                return cls(tails, heads, weights, labels, directed)
            check_vertex_range(tails, heads, num_vertices)
            tails, heads = tails.astype(np.int32, copy=False), heads.astype(np.int32, copy=False)
            return cls(tails, heads, weights, range(num_vertices), directed)

    @property
    def directed(self) -> bool:
        """Whether paths and walks go only from `u` to `v`. Forests and components ignore it. It may be set."""
        return bool(self._directed)

    @directed.setter
    def directed(self, directed: bool) -> None:
        with self._lock:
            if bool(directed) != self._directed:
                self._directed, self._derived = bool(directed), {}

    @property
    def direction(self) -> Literal["directed", "undirected", "unstated"]:
        """It is "unstated" if a file or a frame does not say. `directed` is then False, and setting it settles this."""
        return "unstated" if self._directed is None else "directed" if self._directed else "undirected"

    @property
    def weight_kind(self) -> WeightKind | None:
        """It is "length" or "strength" if the input says what its weights measure, and otherwise None. It may be set.

        A job that takes one kind leaves out weights of the other, unless it is given `weighted=True`.
        """
        return self._weighing.kind

    @weight_kind.setter
    def weight_kind(self, kind: WeightKind | None) -> None:
        if kind is not None:
            check_choice("kind of weight", kind, get_args(WeightKind))
        with self._lock:
            self._weighing = self._weighing._replace(kind=kind)
            self._derived = {name: each for name, each in self._derived.items() if not isinstance(each, Graph)}

    def _require_settled_weights(self) -> None:
        if self._weighing.doubt:
            raise InputError(self._weighing.doubt + OF_READING)

    def _variant(self, *, has_weights: bool = True, directed: bool | None = None) -> "Graph":
        """Give the same edges without their weights, or with another direction. It is kept, with its own lists."""

        def build() -> Graph:
            graph = self.with_edges(self.u, self.v, self.w if has_weights else None, directed)
            graph.info.update(self.info)
            return graph if has_weights else graph._weighed_as(Weighing())

        keeps_weights = has_weights or (self.w is None and not self._weighing.doubt)
        is_same = keeps_weights and directed in (None, self._directed)
        return self if is_same else self.derived(f"weights: {has_weights}, directed: {directed}", build)

    def _as_arcs(self) -> "Graph":
        """For what makes sense only with a direction, so that asking for it says that the rows are arcs."""
        return self._variant(directed=True) if self._directed is None else self

    def _weighed_as(self, weighing: Weighing) -> "Graph":
        """For a graph that has just been made."""
        self._weighing = weighing
        return self

    @property
    def num_vertices(self) -> int:
        """Isolated ones included."""
        return len(self._labels)

    @property
    def num_edges(self) -> int:
        """Loops and parallel edges included."""
        return len(self.u)

    @cached_property
    def num_loops(self) -> int:
        """The edges from a vertex to itself."""
        with runtime.device_of(self.u):
            return int((self.u == self.v).sum())

    @property
    def input_edge_ids(self) -> Int64Array | None:
        """Each edge's position in the first input, however many subgraphs and forests lie between, where the graph is.

        For a data frame, these are its rows, as `iloc` counts them. The graph of streamed components has None.
        """
        ids = self._input_ids
        return None if ids is None else self.to_same_device(np.arange(len(ids)) if isinstance(ids, range) else ids)

    @cached_property
    def labels(self) -> HostOrDeviceArray:
        """The label of each vertex, where the graph is. Text stays on the host."""
        return self.to_same_device(self.host_labels)

    @cached_property
    def host_labels(self) -> Array:
        """The label of each vertex, on the host."""
        return read_only(to_host(labels_as_array(self._labels)))

    @cached_property
    def sides(self) -> NDArray[np.int8] | None:
        """In a bipartite graph, 0 for each vertex of the source column and 1 for the target's, on the host.

        The sources come first, and the labels ascend within each side. In any other graph, this is None.
        """
        if self._num_sources is None:
            return None
        return read_only(
            np.repeat(np.arange(2, dtype=np.int8), [self._num_sources, self.num_vertices - self._num_sources])
        )

    def _labels_by_side(self) -> list[Array]:
        return [self.host_labels] if self._num_sources is None else np.split(self.host_labels, [self._num_sources])

    def _label_column(self, numbers: Array | None = None) -> LabelColumn:
        return LabelColumn(self.host_labels if is_on_device(self._labels) else self._labels, numbers)

    def _vertex_columns(self, numbers: Array | None = None) -> dict[str, Column]:
        """The first columns of a table with a row for each vertex, or for each of those."""
        columns: dict[str, Column] = {"vertex": self._label_column(numbers)}
        if self.sides is not None:
            columns["side"] = LabelColumn(
                np.array(SIDES, object), self.sides if numbers is None else self.sides[numbers]
            )
        return columns

    def _name_of(self, index: int) -> Label:
        """What `index_of` takes for this vertex and no other."""
        return self.label_of(index) if self.sides is None else (SIDES[self.sides[index]], self.label_of(index))

    @cached_property
    def _lookup(self) -> LabelLookup:
        if self._num_sources is not None:
            return BipartiteLookup(self.host_labels, self._num_sources)
        return LabelLookup(self._labels if isinstance(self._labels, range) else self.host_labels)

    def index_of(self, label: Label) -> int:
        """Find a vertex by its label.

        Parameters
        ----------
        label
            As it was given: 7 and "7" are different labels. If both sides of a bipartite graph have it, give
            ("source", label) or ("target", label).

        Returns
        -------
        int
            The vertex's number.

        Raises
        ------
        InputError
            If no vertex has that label.

        Examples
        --------
        >>> gg.Graph.from_edges([30], [10]).index_of(30)
        1
        """
        return self._lookup.number_of(label)

    def indices_of(self, labels: Label | Iterable[Label]) -> NDArray[np.int32]:
        """Find several vertices by their labels.

        Parameters
        ----------
        labels
            One label, or a collection of them.

        Returns
        -------
        array of int32
            Their distinct numbers, ascending.

        Raises
        ------
        InputError
            If no vertex has one of the labels.

        Examples
        --------
        >>> gg.Graph.from_edges([30], [10]).indices_of([30, 10, 30]).tolist()
        [0, 1]
        """
        return np.unique(self._lookup.numbers_of(labels))

    def label_of(self, index: int) -> Label:
        """Give a vertex's label.

        Parameters
        ----------
        index
            The vertex's number.

        Returns
        -------
        int or str
            A Python value.

        Raises
        ------
        IndexError
            If there is no such vertex.

        Examples
        --------
        >>> gg.Graph.from_edges([30], [10]).label_of(1)
        30
        """
        return self._labels[index] if isinstance(self._labels, range | TextLabels) else self.host_labels.item(index)

    def describe_edge(self, position: int) -> str:
        """Name an edge, for a message.

        Parameters
        ----------
        position
            Of the edge in the input.

        Returns
        -------
        str
            The position and both labels.

        Raises
        ------
        IndexError
            If there is no such edge.

        Examples
        --------
        >>> gg.Graph.from_edges([30], [10]).describe_edge(0)
        'edge 0 (30 to 10)'
        """
        ends = (self.label_of(int(end[position])) for end in (self.u, self.v))
        return "edge {} ({!r} to {!r})".format(position, *ends)

    def weights_or_ones(self) -> HostOrDeviceArray:
        """Give a weight for every edge.

        Returns
        -------
        array
            `w`, or a new array of ones if the graph has no weights.

        Examples
        --------
        >>> gg.Graph.from_edges([0, 1], [1, 2]).weights_or_ones().tolist()
        [1, 1]
        """
        if self.w is not None:
            return self.w
        with runtime.device_of(self.u):
            return (runtime.array_module() if self.on_device else np).ones(self.num_edges, np.int32)

    def with_edges(
        self, u: Int32Array, v: Int32Array, w: HostOrDeviceArray | None, directed: bool | None = None
    ) -> "Graph":
        """Make a graph with other edges on the same vertices. Like the constructor, this checks nothing.

        Parameters
        ----------
        u, v
            Vertex numbers, not labels. If they are this graph's own two arrays, the `input_edge_ids` stay.
        w
            The weights, or None. Unless they are this graph's own, they have no `weight_kind`.
        directed
            By default, as this graph is.

        Returns
        -------
        Graph
            Where `u` is.

        Examples
        --------
        >>> graph = gg.Graph.from_edges([0], [1], [7])
        >>> graph.with_edges(graph.u, graph.v, None)
        <Graph: 2 vertices, 1 edge, undirected, unweighted>
        """
        keep_place = is_on_device(u) or not is_on_device(self._labels)
        labels = self._labels if keep_place else self.host_labels
        graph = Graph(u, v, w, labels, self._directed if directed is None else directed, _num_sources=self._num_sources)
        graph = graph._weighed_as(self._weighing) if w is self.w else graph
        has_same_edges = {id(u), id(v)} == {id(self.u), id(self.v)}
        return graph._with_input_ids(self._input_ids) if has_same_edges else graph

    def _with_input_ids(self, ids: HostOrDeviceArray | range | None) -> "Graph":
        """For a graph that has just been made."""
        self._input_ids = ids
        return self

    def subgraph(self, edge_ids: HostOrDeviceArray, directed: bool | None = None) -> "Graph":
        """Make a graph of all the vertices and some of the edges.

        Parameters
        ----------
        edge_ids
            The positions of the edges to keep.
        directed
            By default, as this graph is.

        Returns
        -------
        Graph
            Where this one is.

        Raises
        ------
        IndexError
            On the host, if a position is out of range.

        Examples
        --------
        >>> gg.Graph.from_edges([0, 1], [1, 2], [7, 8]).subgraph([1]).w.tolist()
        [8]
        """
        chosen = edge_ids if isinstance(edge_ids, slice) else self.to_same_device(_as_index(edge_ids))
        with runtime.device_of(self.u):
            if isinstance(chosen, slice) or chosen.dtype.kind not in "iu":  # or a mask
                chosen = (runtime.array_module() if self.on_device else np).arange(self.num_edges)[chosen]
            positions = chosen.astype(np.int64)  # a copy, since the graph keeps it
            graph = self._subgraph(positions, directed)
            if len(positions) and positions.min() < 0:  # only now, so that one which is out of range has raised
                positions %= self.num_edges
            return graph

    def _subgraph(self, positions: Int64Array, directed: bool | None = None) -> "Graph":
        """The positions are where the graph is, and may be kept."""
        take: Callable[[Array, Array], Array] = getitem if self.on_device else take_on_threads
        with runtime.device_of(self.u):
            w = None if self.w is None else take(self.w, positions)
            graph = self.with_edges(take(self.u, positions), take(self.v, positions), w, directed)
        return graph._with_input_ids(self._input_ids_at(positions))._weighed_as(self._weighing)

    def _input_ids_at(self, positions: Int64Array) -> Int64Array | None:
        if isinstance(self._input_ids, range):
            return positions
        with runtime.device_of(self.u):
            return None if (ids := self.input_edge_ids) is None else ids[positions]

    def _induced(self, is_member: HostOrDeviceArray) -> "Graph":
        """The flagged vertices alone, with their labels and the edges among them."""
        take: Callable[[Array, Array], Array] = getitem if self.on_device else take_on_threads
        with runtime.device_of(self.u):
            if is_member.all():
                return self.with_edges(self.u, self.v, self.w)
            part = self._subgraph((take(is_member, self.u) & take(is_member, self.v)).nonzero()[0])
            numbers = is_member.cumsum(dtype=np.int32) - 1
            labels = self.host_labels[to_host(is_member)]
            sources = None if self._num_sources is None else int(is_member[: self._num_sources].sum())
            u, v = take(numbers, part.u), take(numbers, part.v)
            graph = Graph(u, v, part.w, labels, self._directed, _num_sources=sources, _weighing=self._weighing)
            return graph._with_input_ids(part._input_ids)

    def _without_isolated(self) -> "Graph":
        with runtime.device_of(self.u):
            return self._induced(self.degrees() > 0)

    def induced(self, labels: Label | Iterable[Label]) -> "Graph":
        """Make a graph of some of the vertices, with their labels, and every edge among them.

        Parameters
        ----------
        labels
            Of the vertices to keep.

        Returns
        -------
        Graph
            Where this one is, with its direction, its weights and the order of its edges.

        Raises
        ------
        InputError
            If no vertex has one of the labels.

        Examples
        --------
        >>> gg.Graph.from_edges(["a", "b"], ["b", "c"]).induced(["b", "c"]).input_edge_ids.tolist()
        [1]
        """
        is_member = np.zeros(self.num_vertices, np.bool_)
        is_member[self._lookup.numbers_of(labels)] = True
        return self._induced(self.to_same_device(is_member))

    def reverse(self) -> "Graph":
        """Make a graph in which every edge points the other way. It shares this one's arrays.

        Returns
        -------
        Graph
            Where this one is. A search in it gives the distances to its sources in this one. If the direction is
            unstated, the rows are taken as arcs.

        Examples
        --------
        >>> gg.Graph.from_edges([0], [1], directed=True).reverse().u.tolist()
        [1]
        """
        return self.with_edges(self.v, self.u, self.w, self._as_arcs().directed)

    def simplify(self, *, directed: bool | None = None) -> "Graph":
        """Make a graph without loops, in which only the first of the lightest of any parallel edges is left.

        Parameters
        ----------
        directed
            By default, as this graph is. Without direction, an arc and its reverse are parallel. If an undirected
            graph is made directed, each edge points from its source to its target.

        Returns
        -------
        Graph
            Where this one is, with all the vertices. The edges keep their order, and their `input_edge_ids`.

        Examples
        --------
        >>> gg.Graph.from_edges([0, 1, 1], [1, 0, 1], [7, 5, 1], directed=True).simplify(directed=False).w.tolist()
        [5]
        """
        host, keeps_arcs = self.to_host(), self.directed if directed is None else directed
        u, v = (host.u, host.v) if keeps_arcs else (np.minimum(host.u, host.v), np.maximum(host.u, host.v))
        is_kept = np.zeros(self.num_edges, np.bool_)
        is_kept[lightest_edges(u, v, host.w)] = True
        return self._subgraph(self.to_same_device(np.flatnonzero(is_kept & (u != v))), directed)

    def degrees(self, direction: Literal["all", "in", "out"] = "all") -> Int64Array:
        """Count the edges at each vertex. Parallel edges all count, and a loop counts at both its ends.

        Parameters
        ----------
        direction
            "in" counts only the edges that enter a vertex, and "out" those that leave it. In an undirected graph,
            all three give the same. If the direction is unstated, the rows are taken as arcs.

        Returns
        -------
        array of int64
            By vertex number, where the graph is.

        Raises
        ------
        InputError
            If the direction is none of the three.

        Examples
        --------
        >>> gg.Graph.from_edges([0, 0], [1, 2], directed=True).degrees("out").tolist()
        [2, 0, 0]
        """
        ends = {"all": [self.u, self.v], "in": [self.v], "out": [self.u]}
        check_choice("direction", direction, ends)
        columns = ends["all" if self._directed is False else direction]
        if self.on_device:
            with runtime.device_of(self.u):
                return count_ends(list(map(upload, columns)), self.num_vertices).view(np.int64)
        return count_on_threads(columns, self.num_vertices)

    def _host_edges(self) -> HostEdges:
        self._require_settled_weights()
        host = self.to_host()
        facts = self._directed, self._num_sources, self.weight_kind
        return HostEdges(host.u, host.v, host.weights_or_ones(), self.host_labels, *facts)

    def to_igraph(self) -> Any:
        """Give the graph as igraph's, with the same numbers for the vertices and the same order of the edges.

        Returns
        -------
        igraph.Graph
            A vertex has its label as its `name`, and in a bipartite graph its side as its `type`. An edge has a
            `weight` if this graph has weights.

        Raises
        ------
        MissingPackageError
            If igraph is not installed.

        Examples
        --------
        >>> gg.Graph.from_edges(["a"], ["b"], [7]).to_igraph().es["weight"]
        [7]
        """
        self._require_settled_weights()
        host = self.to_host()
        return to_igraph(host.u, host.v, host.w, self.host_labels, self.directed, self.sides)

    def to_device(self, *, device: Device = "gpu") -> "Graph":
        """Copy the graph to a GPU. Results computed from it stay there.

        Parameters
        ----------
        device
            A GPU by number, as in "gpu:1". Plain "gpu" is the one that the graph is on, or else the current one.

        Returns
        -------
        Graph
            This one, if it is there already.

        Raises
        ------
        DeviceError
            If that GPU cannot be used.

        Examples
        --------
        >>> gg.Graph.from_edges([0], [1]).to_device().on_device
        True
        """
        allowed, index = parse_device(device)
        if allowed != GPU:
            raise InputError(f"to_device takes 'gpu' or a GPU by number, as in 'gpu:1', not {device!r}")
        if self.on_device and index in (None, gpu_index_of(self.u)):
            return self
        runtime.require_gpu(index)
        with runtime.array_module().cuda.Device(index):
            return self._moved(upload)

    def to_host(self) -> "Graph":
        """Copy the graph to the host.

        Returns
        -------
        Graph
            This one, if it is there already.

        Examples
        --------
        >>> gg.Graph.from_edges([0], [1]).to_host().on_device
        False
        """
        return self._moved(to_host) if self.on_device else self

    def _moved(self, move: Callable[[HostOrDeviceArray], HostOrDeviceArray]) -> "Graph":
        moved = self.with_edges(move(self.u), move(self.v), None if self.w is None else move(self.w))
        moved._weighed_as(self._weighing)
        return moved._with_input_ids(to_host(self._input_ids))  # so that no memory of the old device is kept

    def to_same_device(self, array: HostOrDeviceArray) -> HostOrDeviceArray:
        """Move an array to where the graph is. `beside` is another name for this.

        Parameters
        ----------
        array
            NumPy's or CuPy's. One of Python objects stays on the host.

        Returns
        -------
        array
            The same one, if it is there already.

        Examples
        --------
        >>> gg.Graph.from_edges([0], [1]).to_same_device(np.arange(2))
        array([0, 1])
        """
        if not self.on_device or array.dtype == object:
            return to_host(array)
        with runtime.device_of(self.u):
            return upload(array)

    beside = to_same_device

    def derived(self, name: str, build: Callable[[], T]) -> T:
        """Compute something of the graph once, and keep it with the graph. It is not pickled.

        Parameters
        ----------
        name
            What to keep it under.
        build
            Called only the first time.

        Returns
        -------
        object
            What `build` returned.

        Examples
        --------
        >>> graph = gg.Graph.from_edges([0, 0], [1, 2])
        >>> graph.derived("out-degrees", lambda: np.bincount(graph.u)).tolist()
        [2]
        """
        with self._lock:
            if name not in self._derived:
                self._derived[name] = build()
            return self._derived[name]

    def __reduce__(self) -> tuple[type, tuple[object, ...], dict[str, object] | None]:
        labels = self.host_labels if isinstance(self._labels, TextLabels) else self._labels
        state: dict[str, object] = {} if self._num_sources is None else {"_num_sources": self._num_sources}
        state |= {} if isinstance(self._input_ids, range) else {"_input_ids": self._input_ids}
        if any(weighing := self._weighing):  # as plain values
            state["_weighing"] = weighing.kind, weighing.is_stated, "".join(weighing.doubt)
        return Graph, (self.u, self.v, self.w, labels, self._directed, self.info), state or None

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _weighing=Weighing(*state.get("_weighing", ())))

    def __repr__(self) -> str:
        weights = "unweighted" if self.w is None else f"{self.w.dtype} weights"
        return (
            f"<Graph: {counted(self.num_vertices, 'vertex')}, {counted(self.num_edges, 'edge')}, "
            f"{'directed' if self.directed else 'undirected'}, {weights}"
            f"{'' if self.sides is None else ', bipartite'}{', on the GPU' if self.on_device else ''}>"
        )
