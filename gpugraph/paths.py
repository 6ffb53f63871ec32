"""Shortest paths from one source, or from the nearest of several."""

import math
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, partial
from numbers import Real
from typing import TYPE_CHECKING, ClassVar, Literal, TypeAlias

import numpy as np

from gpugraph._convert.graphs import GraphLike, ensure_graph
from gpugraph._core.arrays import INT64_MAX, Array, BoolArray, HostOrDeviceArray, Int32Array, Int64Array, Label
from gpugraph._core.distances import Goal, as_lengths, goal_of, public_distances, unreached_distance
from gpugraph._core.stats import PathsStats
from gpugraph._core.tables import Tabular, with_private
from gpugraph._core.validation import first_true
from gpugraph._dispatch.job import Job, Solution, check_request
from gpugraph._dispatch.run import on_host, run_job, uploaded
from gpugraph._runtime.devices import BOTH, CPU, GPU, Device, Request
from gpugraph._runtime.timer import Timer
from gpugraph.errors import DistanceOverflowError, InputError
from gpugraph.gpu import csr as gpu_csr
from gpugraph.gpu.csr import DeviceCsr
from gpugraph.gpu.near_far import near_far
from gpugraph.gpu.runtime import current_device, device_of
from gpugraph.gpu.transfer import to_host
from gpugraph.graph import Graph

if TYPE_CHECKING:
    from gpugraph.cpu.csr import Csr
    from gpugraph.cpu.shortest_paths import Reach, Searcher

PathsAlgorithm: TypeAlias = Literal[
    "auto", "near-far", "delta-stepping", "bfs", "dijkstra", "multi-heap", "few-lengths"
]

FEW_LENGTHS_MAX_STEPS = 2 * 10**10  # vertices times distinct lengths: about a minute
_ARRAY_FIELDS = ("distances", "reached", "predecessors")


@dataclass(frozen=True, eq=False, repr=False)
class ShortestPaths(Tabular):
    """Distances and a tree of shortest paths, indexed by vertex number.

    Attributes
    ----------
    distances
        int64 or float64. Where `reached` is false, they hold 2^63 - 1 or `inf`.
    reached
        Whether a path leads to each vertex.
    predecessors
        The number of the vertex before each one; -1 at a source and where not reached.
    stats
        The device, the algorithm, seconds by phase, and counts of the work.
    source
        Another name for `graph`.
    """

    source: Graph
    distances: HostOrDeviceArray
    reached: BoolArray
    predecessors: Int32Array
    stats: PathsStats
    _sources: ClassVar[Array | None] = None  # which a result from an old pickle does not know
    _limit: ClassVar[int | float | None] = None  # the distance at which the search was stopped
    _reach: ClassVar["Reach | None"] = None  # of a search on the CPU, from which fields are made when first read

    def __getstate__(self) -> dict[str, object]:
        arrays = {name: getattr(self, name) for name in _ARRAY_FIELDS}
        return {name: value for name, value in vars(self).items() if name != "_reach"} | arrays

    @property
    def _nearby(self) -> "Reach | None":
        """If the search visited so few vertices that answers should not wait for arrays over all of them."""
        return None if self._reach is None or self._reach.vertices is None else self._reach

    def _is_reached(self, index: int) -> bool:
        return self._nearby.place_of(index) is not None if self._nearby else bool(self.reached[index])

    def _vertices_to(self, label: Label) -> list[int]:
        index, nearby = self.graph.index_of(label), self._nearby
        if not self._is_reached(index):
            return []
        predecessors, path = nearby.predecessors if nearby else to_host(self.predecessors), []
        while index >= 0:
            path.append(index)
            index = int(predecessors[nearby.place_of(index) if nearby else index])
        return path[::-1]

    @property
    def graph(self) -> Graph:
        """The graph that was searched."""
        return self.source

    @property
    def num_reached(self) -> int:
        """The vertices that a path leads to, the sources included."""
        if self._nearby:
            return len(self._nearby.distances)
        with device_of(self.reached):
            return int(self.reached.sum())

    @property
    def max_distance(self) -> int | float:
        """Of the farthest vertex that is reached."""
        if self._nearby:
            return self._nearby.distances.max().item()
        with device_of(self.reached):
            return self.distances[self.reached].max().item()

    def distance_to(self, label: Label) -> int | float:
        """Give the distance to one vertex.

        Parameters
        ----------
        label
            Of the vertex to reach.

        Returns
        -------
        int or float
            `inf` if no path leads there.

        Raises
        ------
        InputError
            If no vertex has that label.

        Examples
        --------
        >>> gg.shortest_paths(gg.Graph.from_edges(["a", "b"], ["b", "c"], [1, 2]), "a").distance_to("c")
        3
        """
        index = self.graph.index_of(label)
        if not self._is_reached(index):
            return math.inf
        return (self._nearby.distances[self._nearby.place_of(index)] if self._nearby else self.distances[index]).item()

    def path_to(self, label: Label) -> list[Label]:
        """Give a shortest path to one vertex.

        Parameters
        ----------
        label
            Of the vertex to reach.

        Returns
        -------
        list
            The labels along it, from its source on. It is empty if no path leads there.

        Raises
        ------
        InputError
            If no vertex has that label.

        Examples
        --------
        >>> gg.shortest_paths(gg.Graph.from_edges(["a", "b"], ["b", "c"], [1, 2]), "a").path_to("c")
        ['a', 'b', 'c']
        """
        return list(map(self.graph.label_of, self._vertices_to(label)))

    def edges_to(self, label: Label) -> Int64Array:
        """Give the edges of the path that `path_to` gives. Of parallel edges, it takes the first of the lightest.

        Parameters
        ----------
        label
            Where the path ends.

        Returns
        -------
        array
            Positions in the graph's edges, from the source on, on the host. Empty if there is no path.

        Raises
        ------
        InputError
            If the graph has no such vertex.

        Examples
        --------
        >>> gg.shortest_paths(([1, 0, 0], [2, 2, 1], [1, 9, 1]), 0).edges_to(2).tolist()
        [2, 0]
        """
        from gpugraph.cpu.csr import build_csr, edges_along

        path, host = np.array(self._vertices_to(label), np.int64), on_host(self.graph)

        def arcs_with_positions() -> "Csr":
            return build_csr(host.u, host.v, np.arange(host.num_edges), host.num_vertices, host.directed)

        return edges_along(self.graph.derived("arcs with positions", arcs_with_positions), host.w, path)

    def verify(self, *, reference: bool | None = None) -> list[str]:
        """Prove the distances from the graph's own edges, and not from the adjacency that the search used.

        No edge may offer a shorter way, and each reached vertex must hang by a tight edge from a tree of the sources.

        Parameters
        ----------
        reference
            Whether to compare with Dijkstra's algorithm as well. By default, it runs on graphs of up to 250,000 edges.

        Returns
        -------
        list of str
            The checks that ran.

        Raises
        ------
        VerificationError
            If the result is wrong.

        Examples
        --------
        >>> gg.shortest_paths([(0, 1, 5), (1, 2, 4)], 0).verify()
        ['certificate', 'dijkstra']
        """
        from gpugraph.verify.paths import verify_paths

        distances, reached, before = map(to_host, (self.distances, self.reached, self.predecessors))
        return verify_paths(
            self.graph.to_host(),
            self._sources,
            distances,
            reached,
            before,
            self._limit,
            self.stats["algorithm"],
            reference,
        )

    def _columns(self) -> dict[str, Array]:
        labels, before = self.graph.host_labels, to_host(self.predecessors)
        distances = to_host(self.distances)
        if distances.dtype.kind != "f":
            distances = np.ma.masked_array(distances, ~to_host(self.reached))
        return {"vertex": labels, "distance": distances, "predecessor": np.ma.masked_array(labels[before], before < 0)}

    def __repr__(self) -> str:
        return (
            f"<ShortestPaths: {self.num_reached:,} of {self.graph.num_vertices:,} vertices reached, the farthest at "
            f"{self.max_distance}, by {self.stats['algorithm']} on the {self.stats['device'].upper()}>"
        )


def _made_when_read(name: str) -> cached_property[HostOrDeviceArray]:
    field = cached_property(lambda found: found.graph.to_same_device(_field_of(found._reach, name)))
    field.__set_name__(ShortestPaths, name)
    return field


for _name in _ARRAY_FIELDS:  # not in the class, where the dataclass would take them for defaults
    setattr(ShortestPaths, _name, _made_when_read(_name))


def shortest_paths(
    graph: GraphLike,
    source: Label | Iterable[Label],
    device: Device = "auto",
    algorithm: PathsAlgorithm = "auto",
    *,
    cutoff: float | None = None,
    target: Label | None = None,
) -> ShortestPaths:
    """Find the distance to every vertex, following direction if the graph has it.

    Distances and predecessors are the same on every device and with every algorithm: where paths tie, a vertex's
    predecessor is the least of the nearer ones. An edge of weight `inf` is impassable.

    Parameters
    ----------
    graph
        A `Graph`, or anything that `as_graph` takes.
    source
        A label, or a collection of them. With several, each distance is from the nearest.
    device
        "auto", "cpu", "gpu", or a GPU by number, as in "gpu:1". Only "auto" falls back to the CPU.
    algorithm
        "near-far" runs only on a GPU, and the other named ones only on the CPU.
    cutoff
        Stop at this distance. Vertices beyond it count as not reached.
    target
        Stop at this vertex's distance, likewise. With either, the search costs what it visits.

    Returns
    -------
    ShortestPaths
        Its arrays are where the graph is.

    Raises
    ------
    InputError
        If a weight is negative, or a source is no vertex.
    DistanceOverflowError
        If a shortest distance is beyond 2^63 - 1, or the largest float.
    DeviceError
        If a GPU was asked for and cannot do the work.

    Examples
    --------
    >>> paths = gg.shortest_paths(gg.Graph.from_edges(["a", "b", "a"], ["b", "c", "c"], [1, 2, 9]), "a")
    >>> paths.distance_to("c"), paths.path_to("c")
    (3, ['a', 'b', 'c'])
    """
    graph = ensure_graph(graph)
    sources = graph.indices_of(source)
    if not len(sources):
        raise InputError("shortest paths need at least one source")
    goal = goal_in(graph, cutoff, -1 if target is None else graph.index_of(target))
    request = check_request(JOB, device, algorithm)
    if goal.is_bounded and request.allowed == BOTH and not graph.on_device:
        request = Request(CPU)  # copying the graph to a GPU would cost its whole size
    on_cpu = partial(_on_cpu, sources=sources, goal=goal, algorithm=algorithm)
    solution, stats = run_job(JOB, graph, request, on_cpu, partial(_on_gpu, sources=sources, goal=goal))
    arrays = dict(zip(_ARRAY_FIELDS, solution.arrays, strict=False))
    found = object.__new__(ShortestPaths)
    with_private(found, source=graph, stats=stats, _sources=sources, _reach=solution.rest, **arrays)
    if goal.is_bounded:
        with_private(found, _limit=min(goal.cutoff.item(), math.inf if target is None else found.distance_to(target)))
    return found


def check_cutoff(cutoff: float | None) -> None:
    if cutoff is not None and (not isinstance(cutoff, Real) or isinstance(cutoff, bool) or not cutoff >= 0):
        raise InputError(f"`cutoff` must be a number of 0 or more, not {cutoff!r}")


def goal_in(graph: Graph, cutoff: float | None, target: int = -1) -> Goal:
    check_cutoff(cutoff)
    exact = math.inf if cutoff is None else cutoff.item() if isinstance(cutoff, np.generic) else cutoff
    return goal_of(np.dtype(np.int32) if graph.w is None else graph.w.dtype, exact, target)


def _field_of(reach: "Reach", name: str) -> Array:
    unreached = unreached_distance(reach.distances.dtype)
    if name == "predecessors":
        return reach.spread(reach.predecessors, -1)
    if name == "reached":
        return reach.spread(reach.distances != unreached, False)
    return reach.spread(public_distances(reach.distances), public_distances(np.array([unreached]))[0])


def _weight_range(graph: Graph) -> tuple[float, float]:
    """The least and greatest weight, after refusing a negative one."""
    with device_of(graph.u):
        return graph.derived("weight range", partial(_measure_weights, graph))


def _measure_weights(graph: Graph) -> tuple[float, float]:
    if graph.w is None or not graph.num_edges:
        return 1, 1
    weights = graph.w
    if graph.on_device and weights.dtype == np.float32:
        # A GPU compares subnormal floats as zero, so the sign is read from the bits; -0.0 is the least int32.
        bits = weights.view(np.int32)
        position = first_true((bits < 0) & (bits != -(2**31)))
    else:
        position = first_true(weights < 0)
    if position is not None:
        weight = to_host(weights[position : position + 1]).item()
        raise InputError(
            f"{graph.describe_edge(position)} has the negative weight {weight}: shortest paths need 0 or more"
        )
    return weights.min().item(), weights.max().item()


def may_overflow(graph: Graph, goal: Goal) -> bool:
    largest = sys.float_info.max / 2 if goal.cutoff.dtype.kind == "f" else INT64_MAX
    return not goal.is_bounded and _weight_range(graph)[1] * graph.num_vertices > largest


def check_overflow(graph: Graph, reached: HostOrDeviceArray) -> None:
    limit = "the largest float" if graph.weights_or_ones().dtype.kind == "f" else "2^63 - 1"
    with device_of(graph.u):
        reached = graph.to_same_device(reached)
        from_reached, to_reached = reached[graph.u], reached[graph.v]
        blocked = from_reached & ~to_reached if graph.directed else from_reached != to_reached
        if (position := first_true(blocked & (graph.weights_or_ones() < np.inf))) is not None:
            raise DistanceOverflowError(f"the distance overflows {limit} across {graph.describe_edge(position)}")


def searcher_on_cpu(graph: Graph) -> "Searcher":
    """Built on first use, and kept with the graph."""
    from gpugraph.cpu.csr import build_csr
    from gpugraph.cpu.shortest_paths import Searcher

    def build() -> "Searcher":
        lightest, heaviest = _weight_range(graph)
        lengths = np.ones(1, np.uint32) if graph.w is None else as_lengths(graph.w)
        is_uniform = lightest == heaviest
        arcs = build_csr(graph.u, graph.v, None if is_uniform else lengths, graph.num_vertices, graph.directed)
        if is_uniform:
            arcs = arcs._replace(values=lengths[:1].copy() if len(lengths) else np.ones(1, lengths.dtype))
        return Searcher(arcs, graph.directed, is_uniform)

    return graph.derived("searcher", build)


def csr_on_gpu(graph: Graph, timer: Timer) -> DeviceCsr:
    def build() -> DeviceCsr:
        _weight_range(graph)
        edges = uploaded(graph, timer)
        with timer.phase("adjacency"):
            lengths = None if edges.w is None else as_lengths(edges.w)
            return gpu_csr.build_csr(edges.u, edges.v, lengths, edges.num_vertices, edges.directed)

    return graph.derived(f"arcs on GPU {current_device()}", build)


def _on_cpu(graph: Graph, timer: Timer, sources: Array, goal: Goal, algorithm: str) -> Solution:
    n = graph.num_vertices
    with timer.phase("adjacency"):
        searcher = searcher_on_cpu(graph)
        if algorithm == "bfs" and not searcher.is_uniform:
            raise InputError("the algorithm 'bfs' needs edges that all weigh the same; use 'auto', or `weight='none'`")
        distinct = len(searcher.length_classes.lengths) if algorithm in ("multi-heap", "few-lengths") else 0
        if algorithm == "few-lengths" and n * distinct > FEW_LENGTHS_MAX_STEPS:
            raise InputError(
                f"few-lengths would scan {distinct:,} distinct lengths for each of {n:,} vertices, "
                f"over its limit of {FEW_LENGTHS_MAX_STEPS:,} steps; use the algorithm 'multi-heap' or 'auto'"
            )
    with timer.phase("solve"):
        reach, algorithm, counters = searcher.search(sources, goal, algorithm)
        is_target_missed = goal.target < 0 or reach.place_of(goal.target) is None
        if is_target_missed and may_overflow(graph, goal._replace(target=-1)):
            check_overflow(graph, _field_of(reach, "reached"))
        arrays = tuple(_field_of(reach, name) for name in _ARRAY_FIELDS[:2] if reach.vertices is None)
        return Solution(arrays, algorithm, counters, reach)


def _on_gpu(graph: Graph, timer: Timer, sources: Array, goal: Goal) -> Solution:
    arcs = csr_on_gpu(graph, timer)
    with timer.phase("solve"):
        distances, predecessors, counters = near_far(arcs, sources, goal)
        reached = distances != unreached_distance(distances.dtype)
        if may_overflow(graph, goal._replace(target=-1)) and (goal.target < 0 or not reached[goal.target]):
            check_overflow(graph, reached)
        return Solution((public_distances(distances), reached, predecessors), "near-far", counters)


def _self_check(graph: Graph, device: Device) -> list[Array]:
    whole, nearby = (shortest_paths(graph, 0, device, target=target) for target in (None, 1))
    return [whole.distances, whole.predecessors, nearby.distances, nearby.predecessors]


JOB = Job(
    "paths",
    ("csr", "near_far"),
    {"auto": BOTH, "near-far": GPU}
    | dict.fromkeys(["delta-stepping", "bfs", "dijkstra", "multi-heap", "few-lengths"], CPU),
    _self_check,
)
