"""Triangles, and the clustering that follows from them."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from gpugraph import adjacency
from gpugraph._convert.graphs import GraphLike, ensure_unweighted_graph
from gpugraph._core.arrays import Array, Int32Array, Int64Array
from gpugraph._core.stats import Stats
from gpugraph._core.tables import Column
from gpugraph._dispatch.job import EdgeCosts, Job, Solution
from gpugraph._runtime.devices import BOTH, Device
from gpugraph._runtime.tiers import runs_vectorised
from gpugraph._runtime.timer import Timer
from gpugraph.cpu.totals import exact_sum
from gpugraph.gpu import triangles as gpu_triangles
from gpugraph.gpu.runtime import synchronize
from gpugraph.gpu.transfer import to_host
from gpugraph.graph import Graph
from gpugraph.measures.common import Ranked, prepare_simple_lists, run_measure
from gpugraph.vectorised import measures as vectorised
from gpugraph.vectorised.paths import TooSlow
from gpugraph.verify.measures import require_one_each, verify_triangles


@dataclass(frozen=True, eq=False, repr=False)
class Triangles(Ranked):
    """The triangles of the simple graph: direction is ignored, loops are dropped and parallel edges are merged.

    Attributes
    ----------
    graph
        The graph that was given.
    degrees
        The number of each vertex's neighbours.
    per_vertex
        The triangles at each vertex, as int64. `top` ranks by these.
    arcs_among_neighbors
        For each vertex, if directed clustering was asked for and the graph is directed. Otherwise None.
    stats
        The device, the algorithm, seconds by phase, and counts of the work.
    """

    graph: Graph
    degrees: Int32Array
    per_vertex: Int64Array
    arcs_among_neighbors: Int64Array | None
    stats: Stats

    @cached_property
    def count(self) -> int:
        """The number of triangles."""
        return int(exact_sum(to_host(self.per_vertex))) // 3

    def _ordered_pairs(self) -> Array:
        degrees = to_host(self.degrees).astype(np.int64)
        return degrees * (degrees - 1)

    @cached_property
    def clustering(self) -> NDArray[np.float64]:
        """For each vertex, the share of the pairs of its neighbours that are joined. It is 0 below two neighbours."""
        arcs = 2 * to_host(self.per_vertex) if self.arcs_among_neighbors is None else to_host(self.arcs_among_neighbors)
        return self.graph.to_same_device(arcs / np.maximum(self._ordered_pairs(), 1))

    @cached_property
    def average_clustering(self) -> float:
        """The mean of `clustering` over all the vertices. It is 0 if there are none."""
        return exact_sum(to_host(self.clustering)) / max(len(self.degrees), 1)

    @cached_property
    def transitivity(self) -> float:
        """The share of the paths of two edges whose ends are joined. It is 0 if there is no such path."""
        return 6 * self.count / max(exact_sum(self._ordered_pairs()), 1)

    def verify(self) -> list[str]:
        """Count the triangles again by another method, on lists that are made from the graph's own edges.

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
        >>> gg.triangles([(0, 1), (1, 2), (0, 2)]).verify()
        ['merged lists']
        """
        require_one_each(self.graph, degree=self.degrees, triangles=self.per_vertex, arcs=self.arcs_among_neighbors)
        degrees, counts, clustering = map(to_host, (self.degrees, self.per_vertex, self.clustering))
        return verify_triangles(
            self.graph.to_host(), degrees, counts, clustering, self.arcs_among_neighbors is not None
        )

    def _ranked_values(self) -> Array:
        return self.per_vertex

    def _columns(self) -> dict[str, Column]:
        values = {"triangles": to_host(self.per_vertex), "clustering": to_host(self.clustering)}
        return self.graph._vertex_columns() | values

    def __repr__(self) -> str:
        return f"<Triangles: {self.count:,}, average clustering {self.average_clustering:.4g}>"


def triangles(graph: GraphLike, *, directed: bool = False, device: Device = "auto") -> Triangles:
    """Count the triangles at each vertex. Weights, direction, loops and parallel edges are ignored.

    Parameters
    ----------
    graph
        A `Graph`, or anything that `as_graph` takes.
    directed
        Make the clustering that of LDBC Graphalytics: the arcs among a vertex's N neighbours of either direction,
        divided by N(N - 1). The counts of triangles and the transitivity stay the same.
    device
        "auto", "cpu", "gpu", or a GPU by number, as in "gpu:1". Only "auto" falls back to the CPU.

    Returns
    -------
    Triangles
        Its arrays are where the graph is.

    Raises
    ------
    MemoryLimitError
        If the work would not fit in the memory that is free.
    DeviceError
        If a GPU was asked for and cannot do the work.

    Examples
    --------
    >>> found = gg.triangles([(0, 1), (1, 2), (0, 2), (2, 3)])
    >>> found.count, found.per_vertex.tolist(), found.transitivity
    (1, [1, 1, 1, 0], 0.6)
    """
    graph = ensure_unweighted_graph(graph)
    graph = graph._as_arcs() if directed else graph
    counts_arcs = bool(directed) and graph.directed
    solvers = partial(_on_cpu, counts_arcs=counts_arcs), partial(_on_gpu, counts_arcs=counts_arcs)
    solution, stats = run_measure(JOB, graph, device, *solvers)
    degrees, per_vertex, *arcs = solution.arrays
    return Triangles(graph, degrees, per_vertex, arcs[0] if arcs else None, stats)


def _vectorised(graph: Graph, timer: Timer, counts_arcs: bool) -> tuple[Array, ...]:
    with timer.phase("adjacency"):
        simple = adjacency.simple_numpy_lists(graph)
    with timer.phase("solve"):
        arrays = np.diff(simple.offsets).astype(np.int32), vectorised.count_triangles(simple)
        return (*arrays, vectorised.count_triangles(simple, (graph.u, graph.v))) if counts_arcs else arrays


def _compiled(graph: Graph, timer: Timer, counts_arcs: bool) -> tuple[Array, ...]:
    from gpugraph.cpu.triangles import count_triangles

    with timer.phase("adjacency"):
        simple, outgoing = adjacency.simple_lists(graph), adjacency.simple_lists(graph, "out") if counts_arcs else None
    with timer.phase("solve"):
        arrays = (degrees := simple.degrees()), count_triangles(simple, degrees)
        return (*arrays, count_triangles(simple, degrees, outgoing)) if counts_arcs else arrays


def _on_cpu(graph: Graph, timer: Timer, counts_arcs: bool) -> Solution:
    if runs_vectorised("triangles", max(graph.num_edges, graph.num_vertices)):
        with suppress(TooSlow):
            return Solution(_vectorised(graph, timer, counts_arcs), "degree-ordering", {})
    return Solution(_compiled(graph, timer, counts_arcs), "degree-ordering", {})


def _on_gpu(graph: Graph, timer: Timer, counts_arcs: bool) -> Solution:
    simple = adjacency.simple_gpu_lists(graph, timer)
    outgoing = adjacency.simple_gpu_lists(graph, timer, "out") if counts_arcs else None
    with timer.phase("solve"):
        arrays, counters = gpu_triangles.count_triangles(simple, outgoing)
        synchronize()
    return Solution(arrays, "degree-ordering", counters)


def _of_arcs(graph: Graph, device: Device = "cpu") -> Triangles:
    return triangles(graph.with_edges(graph.u, graph.v, None, directed=True), directed=True, device=device)


def _self_check(graph: Graph, device: Device) -> list[Array]:
    found = _of_arcs(graph, device)
    return [found.degrees, found.per_vertex, found.clustering]


JOB = Job(
    "triangles",
    ("csr", "triangles"),
    {"auto": BOTH, "degree-ordering": BOTH},
    _self_check,
    solve=lambda graph, call: triangles(graph, device=call.device),
    answer=("per_vertex", "degrees"),
    prepare=prepare_simple_lists,
    costs=EdgeCosts(45, 45, 6, 6),
    workload="planted",
    trial=lambda graph: _of_arcs(graph).verify(),
    peers="triangles",
    uses_weights=False,
    memory=(32, 48),
)
