"""Shortest paths from one source, or from the nearest of several."""

import sys
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from gpugraph._dispatch.jobs import deliver, run_job, uploaded
from gpugraph._dispatch.request import BOTH, CPU, GPU, Job
from gpugraph.arrays import INT64_MAX, AnyArray, Array
from gpugraph.columns import first_true
from gpugraph.distances import as_lengths, unreached_distance
from gpugraph.errors import DistanceOverflowError, InputError
from gpugraph.gpu.runtime import current_device, device_of
from gpugraph.gpu.transfer import to_host
from gpugraph.graph import Graph, ensure_graph
from gpugraph.progress import Stats, phase
from gpugraph.tables import Tabular

JOB = Job("paths", {"auto": BOTH, "near-far": GPU, "dijkstra": CPU, "multi-heap": CPU, "few-lengths": CPU})
FEW_LENGTHS_MAX_STEPS = 2 * 10**10  # vertices times distinct lengths: about a minute


@dataclass(frozen=True, eq=False, repr=False)
class ShortestPaths(Tabular):
    """Distances and a tree of shortest paths, indexed by vertex number.

    Attributes
    ----------
    distances : int64 or float64 array
        Where `reached` is false: `inf` for floats, and 2^63 - 1 for integers.
    reached : bool array
    predecessors : int32 array
        The number of the vertex before each one; -1 at a source and where not reached.
    """

    source: Graph
    distances: AnyArray
    reached: AnyArray
    predecessors: AnyArray
    stats: Stats

    @property
    def num_reached(self) -> int:
        with device_of(self.reached):
            return int(self.reached.sum())

    @property
    def max_distance(self) -> int | float:
        with device_of(self.reached):
            return self.distances[self.reached].max().item()

    def distance_to(self, label: Any) -> int | float:
        """The distance to the vertex with this label; `inf` if no path leads there."""
        index = self.source.index_of(label)
        return self.distances[index].item() if self.reached[index] else float("inf")

    def path_to(self, label: Any) -> list[Any]:
        """The labels along a shortest path, from its source to `label`; empty if no path leads there."""
        index = self.source.index_of(label)
        if not self.reached[index]:
            return []
        predecessors, path = to_host(self.predecessors), []
        while index >= 0:
            path.append(self.source.label_of(index))
            index = int(predecessors[index])
        return path[::-1]

    def columns(self) -> dict[str, Array]:
        labels, before = self.source.host_labels, to_host(self.predecessors)
        distances = to_host(self.distances)
        if distances.dtype.kind != "f":
            distances = np.ma.masked_array(distances, ~to_host(self.reached))
        return {"vertex": labels, "distance": distances, "predecessor": np.ma.masked_array(labels[before], before < 0)}

    def __repr__(self) -> str:
        return (
            f"<ShortestPaths: {self.num_reached:,} of {len(self.reached):,} vertices reached, the farthest at "
            f"{self.max_distance}, by {self.stats['algorithm']} on the {self.stats['device'].upper()}>"
        )


def shortest_paths(graph: Graph, source: Any, device: str = "auto", algorithm: str = "auto") -> ShortestPaths:
    """Find the distance to every vertex, following direction if the graph has it.

    Distances are the same on every device and with every algorithm. Where paths tie, predecessors may differ, but they
    always form a tree. An edge of weight `inf` is impassable. A negative weight is an error, and so is a shortest
    distance beyond 2^63 - 1 or the largest float.

    Parameters
    ----------
    source : label, or a collection of labels
        With several, each distance is from the nearest.
    algorithm : "auto", "near-far" (GPU), "dijkstra", "multi-heap" or "few-lengths"

    >>> paths = shortest_paths(Graph.from_edges(["a", "b", "a"], ["b", "c", "c"], [1, 2, 9]), "a")
    >>> paths.distance_to("c"), paths.path_to("c")
    (3, ['a', 'b', 'c'])
    """
    graph = ensure_graph(graph)
    sources = graph.indices_of(source)
    if not len(sources):
        raise InputError("shortest paths need at least one source")
    on_cpu, on_gpu = (partial(run, sources=sources) for run in (_on_cpu, _on_gpu))
    arrays, stats = run_job(JOB, graph, device, algorithm, on_cpu, on_gpu)
    distances, reached, predecessors = arrays
    return ShortestPaths(graph, distances, reached, predecessors, stats)


def _weight_range(graph: Graph) -> tuple[Any, Any]:
    """The least and greatest weight, after refusing a negative one."""
    with device_of(graph.u):
        return graph.derived("weight range", partial(_measure_weights, graph))


def _measure_weights(graph: Graph) -> tuple[Any, Any]:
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


def _check_overflow(graph: Graph, reached: AnyArray, limit: str) -> None:
    from_reached, to_reached = reached[graph.u], reached[graph.v]
    blocked = from_reached & ~to_reached if graph.directed else from_reached != to_reached
    if (position := first_true(blocked & (graph.weights_or_ones() < np.inf))) is not None:
        raise DistanceOverflowError(f"the distance overflows {limit} across {graph.describe_edge(position)}")


def _finish(graph: Graph, distances: AnyArray, predecessors: AnyArray) -> tuple[AnyArray, AnyArray, AnyArray]:
    """Report an overflow, and give the distances their public form."""
    reached = distances != unreached_distance(distances.dtype)
    is_float = distances.dtype.kind == "f"
    heaviest = _weight_range(graph)[1]
    if heaviest * graph.num_vertices > (sys.float_info.max / 2 if is_float else INT64_MAX):
        with device_of(graph.u):
            _check_overflow(graph, graph.beside(reached), "the largest float" if is_float else "2^63 - 1")
    if not is_float:
        distances = distances.clip(None, np.uint64(INT64_MAX)).view(np.int64)
    return distances, reached, predecessors


def adjacency_on_cpu(graph: Graph) -> Any:
    """Built on first use, and kept with the graph."""
    from gpugraph.cpu.adjacency import build_adjacency

    def build() -> Any:
        _weight_range(graph)
        lengths = None if graph.w is None else as_lengths(graph.w)
        return build_adjacency(graph.u, graph.v, lengths, graph.num_vertices, graph.directed)

    return graph.derived("arcs", build)


def adjacency_on_gpu(graph: Graph, stats: Stats) -> Any:
    from gpugraph.gpu.paths import build_adjacency

    def build() -> Any:
        _weight_range(graph)
        edges = uploaded(graph, stats)
        with phase(stats, "adjacency"):
            lengths = None if edges.w is None else as_lengths(edges.w)
            return build_adjacency(edges.u, edges.v, lengths, edges.num_vertices, edges.directed)

    return graph.derived(f"arcs on GPU {current_device()}", build)


def _on_cpu(graph: Graph, stats: Stats, sources: Array) -> tuple[Array, Array, Array]:
    from gpugraph.cpu.paths import breadth_first_search, bucket_search
    from gpugraph.cpu.reference.dijkstra import dijkstra
    from gpugraph.cpu.reference.multi_heap import classify_lengths, search_by_lengths

    algorithm, n = stats["algorithm"], graph.num_vertices
    with phase(stats, "adjacency"):
        arcs, (lightest, heaviest) = adjacency_on_cpu(graph), _weight_range(graph)
        if graph.w is None and algorithm != "auto":
            arcs = arcs._replace(values=np.ones(len(arcs.heads), np.uint32))
        if algorithm in ("multi-heap", "few-lengths"):
            classes = graph.derived("length classes", lambda: classify_lengths(arcs.values))
            if algorithm == "few-lengths" and n * len(classes.lengths) > FEW_LENGTHS_MAX_STEPS:
                raise InputError(
                    f"few-lengths would scan {len(classes.lengths):,} distinct lengths for each of {n:,} vertices, "
                    f"over its limit of {FEW_LENGTHS_MAX_STEPS:,} steps; use the algorithm 'multi-heap' or 'auto'"
                )

    with phase(stats, "solve"):
        found = None
        if algorithm == "auto":
            algorithm = "bfs" if lightest == heaviest else "delta-stepping"
            found = (breadth_first_search if lightest == heaviest else bucket_search)(arcs, sources)
        elif algorithm != "dijkstra":
            found = search_by_lengths(arcs, classes, sources, use_heaps=algorithm == "multi-heap")
        if found is None:
            algorithm, found = "dijkstra", dijkstra(arcs, sources)
        stats.update(found[2], algorithm=algorithm)
        return _finish(graph, *found[:2])


def _on_gpu(graph: Graph, stats: Stats, sources: Array) -> tuple[AnyArray, AnyArray, AnyArray]:
    from gpugraph.gpu.paths import near_far

    arcs = adjacency_on_gpu(graph, stats)
    with phase(stats, "solve"):
        distances, predecessors, counters = near_far(arcs, sources)
        arrays = _finish(graph, distances, predecessors)
    stats.update(counters, algorithm="near-far")
    return deliver(graph, stats, arrays)
