"""Shortest paths from one source, or from the nearest of several."""

import math
import sys
from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from itertools import zip_longest
from numbers import Real
from typing import TYPE_CHECKING, Literal, TypeAlias, cast

import numpy as np

from gpugraph import adjacency
from gpugraph._convert.graphs import GraphLike
from gpugraph._convert.needs import UNWEIGHTED, Needs
from gpugraph._core.arrays import INT64_MAX, Array, DeviceArray, HostOrDeviceArray, Label
from gpugraph._core.distances import Goal, as_lengths, goal_of, public_distances, unreached_distance
from gpugraph._core.origin import Origin
from gpugraph._core.stats import Counters, PathsStats
from gpugraph._core.validation import first_true
from gpugraph._dispatch.costs import expectation_for
from gpugraph._dispatch.job import Call, EdgeCosts, Job, Solution, check_request
from gpugraph._dispatch.run import run_job
from gpugraph._dispatch.startup import passed_over
from gpugraph._runtime.devices import BOTH, CPU, GPU, Device, Request
from gpugraph._runtime.tiers import runs_vectorised
from gpugraph._runtime.timer import Timer
from gpugraph.adjacency import weight_range
from gpugraph.errors import DistanceOverflowError, InputError, advise
from gpugraph.gpu.bfs import TooDeep, breadth_first
from gpugraph.gpu.csr import DeviceCsr
from gpugraph.gpu.near_far import near_far
from gpugraph.gpu.runtime import device_of
from gpugraph.graph import Graph
from gpugraph.paths.result import ARRAY_FIELDS, ShortestPaths, field_of
from gpugraph.vectorised import paths as vectorised
from gpugraph.vectorised.csr import Arcs

if TYPE_CHECKING:
    from gpugraph.cpu.shortest_paths import Searcher

PathsAlgorithm: TypeAlias = Literal[
    "auto", "near-far", "delta-stepping", "bfs", "dijkstra", "multi-heap", "few-lengths"
]

NEEDS = Needs("a search for paths", "length")
_NEEDS = "shortest paths need"
FEW_LENGTHS_MAX_STEPS = 2 * 10**10  # vertices times distinct lengths: about a minute
_STOPS_EARLY = "on the CPU a search that stops early costs only what it visits, and these times are for a whole one"


def shortest_paths(
    graph: GraphLike,
    source: Label | Iterable[Label],
    device: Device = "auto",
    algorithm: PathsAlgorithm = "auto",
    *,
    cutoff: float | None = None,
    target: Label | Iterable[Label] | None = None,
    weighted: bool | None = None,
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
        "near-far" runs only on a GPU, "bfs" on either device, and the other named ones only on the CPU.
    cutoff
        Stop at this distance. Vertices beyond it count as not reached.
    target
        Stop at this vertex's distance, likewise, or at the nearest of a collection. With a cutoff or a target, a
        search on the CPU costs what it visits.
    weighted
        Whether to use the weights, as lengths. By default they are used, unless they are known to be strengths.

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
    graph = NEEDS.graph_of(graph, weighted)
    sources = graph.indices_of(source)
    if not len(sources):
        raise InputError("shortest paths need at least one source")
    targets = None if target is None else graph.indices_of(target)
    if targets is not None and not len(targets):
        raise InputError("the collection of targets is empty; None searches the whole graph")
    return search_from(graph, sources, device, algorithm, goal_in(graph, cutoff, targets))


def search_from(
    graph: Graph, sources: Array, device: Device, algorithm: PathsAlgorithm = "auto", goal: Goal | None = None
) -> ShortestPaths:
    """The sources are ascending vertex numbers."""
    goal = goal_in(graph, None) if goal is None else goal
    request = check_request(JOB, device, algorithm)
    why_not = {}
    if goal.is_bounded and request.allowed == BOTH and not graph.on_device:
        request = Request(CPU)
        why_not = passed_over(JOB, expectation_for(JOB, graph.num_edges, graph.w is not None), _STOPS_EARLY)
    solvers = (partial(each, sources=sources, goal=goal, algorithm=algorithm) for each in (_on_cpu, _on_gpu))
    solution, stats = run_job(JOB, graph, request, *solvers)
    arrays = dict(zip_longest(ARRAY_FIELDS, solution.arrays))
    result = partial(ShortestPaths, graph, **arrays, stats=cast(PathsStats, stats | why_not))
    found = result(_origin=Origin(sources=sources, visited=solution.rest))
    if not goal.is_bounded:
        return found
    nearest, distance = found._nearest_of(goal.targets)
    return result(_origin=found._origin._replace(limit=min(goal.cutoff.item(), distance), target=nearest))


def check_cutoff(cutoff: float | None) -> None:
    if cutoff is not None and (not isinstance(cutoff, Real) or isinstance(cutoff, bool) or not cutoff >= 0):
        raise InputError(advise("cutoff") + f" must be a number of 0 or more, not {cutoff!r}")


def goal_in(graph: Graph, cutoff: float | None, targets: Array | None = None) -> Goal:
    check_cutoff(cutoff)
    if isinstance(cutoff, np.generic):
        cutoff = cutoff.item()  # Python compares its own integers and floats exactly
    weight_type = np.dtype(np.int32) if graph.w is None else graph.w.dtype
    return goal_of(weight_type, math.inf if cutoff is None else cutoff, targets)


def refuse_negative_weights(graph: Graph) -> None:
    weight_range(graph, _NEEDS)


def may_overflow(graph: Graph, goal: Goal) -> bool:
    largest = sys.float_info.max / 2 if goal.cutoff.dtype.kind == "f" else INT64_MAX
    return not goal.is_bounded and weight_range(graph, _NEEDS)[1] * graph.num_vertices > largest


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
    from gpugraph.cpu.shortest_paths import Searcher

    def build() -> "Searcher":
        is_uniform = has_equal_lengths(graph)
        arcs = adjacency.lists(graph, "out", "nothing" if is_uniform else "lengths")
        if is_uniform:
            first = np.empty(0, np.uint32) if graph.w is None else as_lengths(graph.w[:1])
            arcs = arcs._replace(values=first.copy() if len(first) else np.ones(1, first.dtype))
        return Searcher(arcs, graph.directed, is_uniform)

    return graph.derived("searcher", build)


def csr_on_gpu(graph: Graph, timer: Timer) -> DeviceCsr:
    refuse_negative_weights(graph)
    return adjacency.gpu_lists(graph, timer, "out", "lengths")


def vectorised_arcs(graph: Graph, searches: int = 1) -> Arcs | None:
    """Built on first use, and kept with the graph. None if so many searches are a job for the compiled code."""
    if not runs_vectorised("paths", searches * max(graph.num_edges, graph.num_vertices)):
        return None

    def build() -> Arcs:
        refuse_negative_weights(graph)
        arcs = adjacency.numpy_lists(graph, "out", "lengths")
        lengths = np.ones(len(arcs.heads), np.uint32) if graph.w is None else arcs.values
        return arcs._replace(values=lengths.astype(unreached_distance(lengths.dtype).dtype))

    return graph.derived("vectorised arcs", build)


def has_equal_lengths(graph: Graph) -> bool:
    lightest, heaviest = weight_range(graph, _NEEDS)
    return lightest == heaviest


def _check_lengths_for(algorithm: str, are_equal: bool) -> None:
    if algorithm == "bfs" and not are_equal:
        raise InputError("the algorithm 'bfs' needs edges that all weigh the same; use 'auto', or " + UNWEIGHTED)


def _check_overflow_within(graph: Graph, goal: Goal, reached: HostOrDeviceArray) -> None:
    """A search that found its target has lost nothing that it was asked for."""
    if may_overflow(graph, goal._replace(target=-1)) and (goal.target < 0 or not reached[goal.targets].any()):
        check_overflow(graph, reached)


def _on_cpu(graph: Graph, timer: Timer, sources: Array, goal: Goal, algorithm: str) -> Solution:
    with timer.phase("adjacency"):
        arcs = vectorised_arcs(graph) if algorithm == "auto" else None
    if arcs is not None:
        with suppress(vectorised.TooSlow), timer.phase("solve"):
            return _vectorised(graph, arcs, sources, goal)
    return _compiled(graph, timer, sources, goal, algorithm)


def _vectorised(graph: Graph, arcs: Arcs, sources: Array, goal: Goal) -> Solution:
    is_uniform = has_equal_lengths(graph)
    distances, scanned = vectorised.delta_stepping(arcs, sources, goal, is_uniform)
    reached = distances != unreached_distance(distances.dtype)
    _check_overflow_within(graph, goal, reached)
    arrays = public_distances(distances), reached, vectorised.predecessors(arcs, sources, distances)
    return Solution(
        arrays, "bfs" if is_uniform else "delta-stepping", {"edges_scanned": scanned, "operations": scanned}
    )


def _compiled(graph: Graph, timer: Timer, sources: Array, goal: Goal, algorithm: str) -> Solution:
    n = graph.num_vertices
    with timer.phase("adjacency"):
        searcher = searcher_on_cpu(graph)
        _check_lengths_for(algorithm, searcher.is_uniform)
        distinct = len(searcher.length_classes.lengths) if algorithm in ("multi-heap", "few-lengths") else 0
        if algorithm == "few-lengths" and n * distinct > FEW_LENGTHS_MAX_STEPS:
            raise InputError(
                f"few-lengths would scan {distinct:,} distinct lengths for each of {n:,} vertices, "
                f"over its limit of {FEW_LENGTHS_MAX_STEPS:,} steps; use the algorithm 'multi-heap' or 'auto'"
            )
    with timer.phase("solve"):
        visited, algorithm, counters = searcher.search(sources, goal, algorithm)
        can_overflow = may_overflow(graph, goal._replace(target=-1))
        if can_overflow and all(visited.place_of(target) is None for target in goal.targets.tolist()):
            check_overflow(graph, field_of(visited, "reached"))
        arrays = tuple(field_of(visited, name) for name in ARRAY_FIELDS[:2] if visited.vertices is None)
        return Solution(arrays, algorithm, counters, visited)


def _on_gpu(graph: Graph, timer: Timer, sources: Array, goal: Goal, algorithm: str) -> Solution:
    arcs = csr_on_gpu(graph, timer)
    _check_lengths_for(algorithm, has_equal_lengths(graph))

    def search() -> tuple[str, DeviceArray, DeviceArray, Counters]:
        if has_equal_lengths(graph) and algorithm != "near-far":
            length, may_give_up = weight_range(graph, _NEEDS)[0], algorithm == "auto"
            with suppress(TooDeep):
                return "bfs", *breadth_first(arcs, graph.directed, length, sources, goal, may_give_up)
        return "near-far", *near_far(arcs, sources, goal)

    with timer.phase("solve"):
        name, distances, predecessors, counters = search()
        reached = distances != unreached_distance(distances.dtype)
        _check_overflow_within(graph, goal, reached)
        return Solution((public_distances(distances), reached, predecessors), name, counters)


def _self_check(graph: Graph, device: Device) -> list[Array]:
    """Without weights, the wide levels of the undirected graph are pulled, and those of the directed one pushed."""
    searches = [shortest_paths(graph, 0, device, target=target) for target in (None, 1)]
    for directed in (False, True):
        searches.append(shortest_paths(graph.with_edges(graph.u, graph.v, None, directed), [0, 2000], device))
    return [array for found in searches for array in (found.distances, found.predecessors)]


def _solve(graph: Graph, call: Call) -> ShortestPaths:
    found = shortest_paths(graph, graph._name_of(call.source), call.device, call.algorithm)
    _ = found.predecessors  # the CPU finds them only when they are read, and a GPU always
    return found


JOB = Job(
    "paths",
    ("csr", "bfs", "near_far"),
    {"auto": BOTH, "bfs": BOTH, "near-far": GPU}
    | dict.fromkeys(["delta-stepping", "dijkstra", "multi-heap", "few-lengths"], CPU),
    _self_check,
    solve=_solve,
    answer=("distances", "reached", "predecessors"),
    prepare=lambda graph, device: csr_on_gpu(graph, Timer()) if device == "gpu" else searcher_on_cpu(graph),
    costs=EdgeCosts(35, 12, 8, 8),
    peers="paths",
    needs=NEEDS,
    follows_direction=True,
    is_search=True,
    goes_by_steps=True,
    command="sssp",
)
