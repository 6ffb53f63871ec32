"""Shortest paths from one source, or from the nearest of several."""

import sys
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, ClassVar, Literal, TypeAlias, cast

import numpy as np

from gpugraph._convert.graphs import GraphLike, ensure_graph
from gpugraph._core.arrays import INT64_MAX, Array, BoolArray, HostOrDeviceArray, Int32Array, Label
from gpugraph._core.distances import as_lengths, unreached_distance
from gpugraph._core.stats import PathsStats
from gpugraph._core.tables import Tabular, with_private
from gpugraph._core.validation import first_true
from gpugraph._dispatch.job import Job, Solution, check_request
from gpugraph._dispatch.run import run_job, uploaded
from gpugraph._runtime.devices import BOTH, CPU, GPU, Device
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

PathsAlgorithm: TypeAlias = Literal[
    "auto", "near-far", "delta-stepping", "bfs", "dijkstra", "multi-heap", "few-lengths"
]

FEW_LENGTHS_MAX_STEPS = 2 * 10**10  # vertices times distinct lengths: about a minute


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

    @property
    def graph(self) -> Graph:
        """The graph that was searched."""
        return self.source

    @property
    def num_reached(self) -> int:
        """The vertices that a path leads to, the sources included."""
        with device_of(self.reached):
            return int(self.reached.sum())

    @property
    def max_distance(self) -> int | float:
        """Of the farthest vertex that is reached."""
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
        return self.distances[index].item() if self.reached[index] else float("inf")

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
        index = self.graph.index_of(label)
        if not self.reached[index]:
            return []
        predecessors, path = to_host(self.predecessors), []
        while index >= 0:
            path.append(self.graph.label_of(index))
            index = int(predecessors[index])
        return path[::-1]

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
            self.graph.to_host(), self._sources, distances, reached, before, self.stats["algorithm"], reference
        )

    def _columns(self) -> dict[str, Array]:
        labels, before = self.graph.host_labels, to_host(self.predecessors)
        distances = to_host(self.distances)
        if distances.dtype.kind != "f":
            distances = np.ma.masked_array(distances, ~to_host(self.reached))
        return {"vertex": labels, "distance": distances, "predecessor": np.ma.masked_array(labels[before], before < 0)}

    def __repr__(self) -> str:
        return (
            f"<ShortestPaths: {self.num_reached:,} of {len(self.reached):,} vertices reached, the farthest at "
            f"{self.max_distance}, by {self.stats['algorithm']} on the {self.stats['device'].upper()}>"
        )


def shortest_paths(
    graph: GraphLike, source: Label | Iterable[Label], device: Device = "auto", algorithm: PathsAlgorithm = "auto"
) -> ShortestPaths:
    """Find the distance to every vertex, following direction if the graph has it.

    Distances are the same on every device and with every algorithm. Where paths tie, predecessors may differ, but they
    always form a tree. An edge of weight `inf` is impassable.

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
    solvers = partial(_on_cpu, sources=sources, algorithm=algorithm), partial(_on_gpu, sources=sources)
    solution, stats = run_job(JOB, graph, check_request(JOB, device, algorithm), *solvers)
    distances, reached, predecessors = solution.arrays
    return with_private(
        ShortestPaths(graph, distances, reached, predecessors, cast(PathsStats, stats)), _sources=sources
    )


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


def _check_overflow(graph: Graph, reached: HostOrDeviceArray, limit: str) -> None:
    from_reached, to_reached = reached[graph.u], reached[graph.v]
    blocked = from_reached & ~to_reached if graph.directed else from_reached != to_reached
    if (position := first_true(blocked & (graph.weights_or_ones() < np.inf))) is not None:
        raise DistanceOverflowError(f"the distance overflows {limit} across {graph.describe_edge(position)}")


def _finish(
    graph: Graph, distances: HostOrDeviceArray, predecessors: HostOrDeviceArray
) -> tuple[HostOrDeviceArray, HostOrDeviceArray, HostOrDeviceArray]:
    """Report an overflow, and give the distances their public form."""
    reached = distances != unreached_distance(distances.dtype)
    is_float = distances.dtype.kind == "f"
    heaviest = _weight_range(graph)[1]
    if heaviest * graph.num_vertices > (sys.float_info.max / 2 if is_float else INT64_MAX):
        with device_of(graph.u):
            _check_overflow(graph, graph.to_same_device(reached), "the largest float" if is_float else "2^63 - 1")
    if not is_float:
        distances = distances.clip(None, np.uint64(INT64_MAX)).view(np.int64)
    return distances, reached, predecessors


def csr_on_cpu(graph: Graph) -> "Csr":
    """Built on first use, and kept with the graph."""
    from gpugraph.cpu.csr import build_csr

    def build() -> "Csr":
        _weight_range(graph)
        lengths = None if graph.w is None else as_lengths(graph.w)
        return build_csr(graph.u, graph.v, lengths, graph.num_vertices, graph.directed)

    return graph.derived("arcs", build)


def csr_on_gpu(graph: Graph, timer: Timer) -> DeviceCsr:
    def build() -> DeviceCsr:
        _weight_range(graph)
        edges = uploaded(graph, timer)
        with timer.phase("adjacency"):
            lengths = None if edges.w is None else as_lengths(edges.w)
            return gpu_csr.build_csr(edges.u, edges.v, lengths, edges.num_vertices, edges.directed)

    return graph.derived(f"arcs on GPU {current_device()}", build)


def _on_cpu(graph: Graph, timer: Timer, sources: Array, algorithm: str) -> Solution:
    from gpugraph.cpu.bfs import breadth_first_search
    from gpugraph.cpu.delta_stepping import delta_stepping
    from gpugraph.cpu.reference.dijkstra import dijkstra
    from gpugraph.cpu.reference.multi_heap import classify_lengths, search_by_lengths

    n = graph.num_vertices
    with timer.phase("adjacency"):
        arcs, (lightest, heaviest) = csr_on_cpu(graph), _weight_range(graph)
        if algorithm == "auto":
            algorithm = "bfs" if lightest == heaviest else "delta-stepping"
        if algorithm == "bfs" and lightest != heaviest:
            raise InputError("the algorithm 'bfs' needs edges that all weigh the same; use 'auto', or `weight='none'`")
        if graph.w is None and algorithm != "bfs":
            arcs = arcs._replace(values=np.ones(len(arcs.heads), np.uint32))
        if algorithm in ("multi-heap", "few-lengths"):
            classes = graph.derived("length classes", lambda: classify_lengths(arcs.values))
            if algorithm == "few-lengths" and n * len(classes.lengths) > FEW_LENGTHS_MAX_STEPS:
                raise InputError(
                    f"few-lengths would scan {len(classes.lengths):,} distinct lengths for each of {n:,} vertices, "
                    f"over its limit of {FEW_LENGTHS_MAX_STEPS:,} steps; use the algorithm 'multi-heap' or 'auto'"
                )

    with timer.phase("solve"):
        found = None
        if algorithm == "bfs":
            found = breadth_first_search(arcs, sources)
        elif algorithm == "delta-stepping":
            found = delta_stepping(arcs, sources) if len(arcs.heads) else None
        elif algorithm != "dijkstra":
            found = search_by_lengths(arcs, classes, sources, use_heaps=algorithm == "multi-heap")
        if found is None:
            algorithm, found = "dijkstra", dijkstra(arcs, sources)
        distances, predecessors, counters = found
        return Solution(_finish(graph, distances, predecessors), algorithm, counters)


def _on_gpu(graph: Graph, timer: Timer, sources: Array) -> Solution:
    arcs = csr_on_gpu(graph, timer)
    with timer.phase("solve"):
        distances, predecessors, counters = near_far(arcs, sources)
        return Solution(_finish(graph, distances, predecessors), "near-far", counters)


def _self_check(graph: Graph, device: Device) -> list[Array]:
    from gpugraph.verify.paths import is_shortest_path_tree

    paths = shortest_paths(graph, 0, device)
    tree = paths.distances, paths.reached, paths.predecessors
    return [paths.distances, np.array(is_shortest_path_tree(graph, graph.indices_of(0), *tree))]


JOB = Job(
    "paths",
    ("csr", "near_far"),
    {"auto": BOTH, "near-far": GPU}
    | dict.fromkeys(["delta-stepping", "bfs", "dijkstra", "multi-heap", "few-lengths"], CPU),
    _self_check,
)
