"""Betweenness centrality."""

import sys
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, cast

import numpy as np
from numpy.typing import NDArray

from gpugraph import adjacency
from gpugraph._convert.graphs import GraphLike
from gpugraph._convert.needs import UNWEIGHTED, Needs
from gpugraph._core.arrays import INT64_MAX, Array
from gpugraph._core.distances import are_whole
from gpugraph._core.export import lightest_edges
from gpugraph._core.stats import Stats
from gpugraph._core.tables import Column
from gpugraph._dispatch.job import Job, Solution
from gpugraph._runtime.devices import CPU, Device
from gpugraph._runtime.memory import ALWAYS_FITS, available_memory
from gpugraph._runtime.progress import forecast
from gpugraph._runtime.threads import thread_count, use_threads
from gpugraph._runtime.timer import Timer
from gpugraph.errors import DistanceOverflowError, InputError, advise, counted
from gpugraph.gpu.transfer import to_host
from gpugraph.graph import Graph
from gpugraph.measures.common import Ranked, check_count, run_measure, seeded_vertices
from gpugraph.verify.measures import verify_betweenness

if TYPE_CHECKING:
    from gpugraph.cpu.csr import Csr

NEEDS = Needs("betweenness", "length")
COMPARED_SOURCES = 32
_BYTES_OF_A_THREAD = 20, 48  # for each edge and each vertex, at most


@dataclass(frozen=True, eq=False, repr=False)
class Betweenness(Ranked):
    """For each vertex, its share of the shortest paths between two others, averaged over all such pairs.

    Attributes
    ----------
    graph
        The graph that was given.
    scores
        float64, by vertex number, from 0 to 1.
    sources
        The ascending numbers of the vertices from which the paths were counted, on the host.
    stats
        The device, the algorithm, seconds by phase, and counts of the work.
    """

    graph: Graph
    scores: NDArray[np.float64]
    sources: Array
    stats: Stats

    @property
    def is_exact(self) -> bool:
        """Whether every vertex was a source."""
        return len(self.sources) == len(self.scores)

    def verify(self) -> list[str]:
        """Compute the scores again by the textbook's algorithm, from the graph's own edges. That takes longer.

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
        >>> gg.betweenness([(0, 1), (1, 2)]).verify()
        ['brandes']
        """
        rounding = cast(float, self.stats.get("rounding", 0.0))  # an older result tied only equal lengths
        return verify_betweenness(self.graph.to_host(), to_host(self.scores), self.sources, rounding)

    def _ranked_values(self) -> Array:
        return self.scores

    def _columns(self) -> dict[str, Column]:
        return self.graph._vertex_columns() | {"betweenness": to_host(self.scores)}

    def __repr__(self) -> str:
        return f"<Betweenness: {counted(len(self.scores), 'vertex')}, from {counted(len(self.sources), 'source')}>"


def betweenness(
    graph: GraphLike,
    *,
    samples: int | None = None,
    seed: int = 0,
    weighted: bool | None = None,
    device: Device = "auto",
) -> Betweenness:
    """Rank the vertices by the shortest paths that pass through them, following direction if the graph has it.

    The scores are normalised as NetworkX's are. Weights are lengths, and an infinite one is impassable. Of parallel
    edges, only the lightest counts. Paths tie if their lengths are equal within rounding. The work is one search for
    each source, so a large graph needs `samples`.

    Parameters
    ----------
    graph
        A `Graph`, or anything that `as_graph` takes.
    samples
        Estimate the scores from this many random sources. By default, every vertex is one, and they are exact.
    seed
        The same seed chooses the same sources.
    weighted
        Whether to use the weights, as lengths. By default they are used, unless they are known to be strengths.
    device
        "auto" or "cpu". This has no GPU form.

    Returns
    -------
    Betweenness
        Its scores are where the graph is.

    Raises
    ------
    InputError
        If a weight is 0 or negative, a GPU was asked for, or an argument is not valid.
    DistanceOverflowError
        If the weights are so large that a distance might overflow.
    MemoryLimitError
        If the work would not fit in the memory that is free.

    Examples
    --------
    >>> gg.betweenness([(0, 1), (1, 2), (2, 3)]).scores.round(3).tolist()
    [0.0, 0.667, 0.667, 0.0]
    """
    if samples is not None:
        check_count("samples", samples, 1)
    graph = NEEDS.graph_of(graph, weighted)
    return betweenness_from(graph, seeded_vertices(graph.num_vertices, samples, seed), rounding_of(graph), device)


def rounding_of(graph: Graph) -> float:
    """Give the share by which the lengths of tied paths may differ. For float64, it is igraph's."""
    if graph.w is None or are_whole(weights := to_host(graph.w), graph.num_vertices):
        return 0.0
    return max(2e-10, 2 * float(np.finfo(weights.dtype).eps))


def betweenness_from(graph: Graph, sources: Array, rounding: float, device: Device = "auto") -> Betweenness:
    with forecast("betweenness", advise(samples=min(len(sources) // 10 + 1, 1000)) + " estimates it sooner"):
        solution, stats = run_measure(JOB, graph, device, partial(_on_cpu, sources=sources, rounding=rounding))
    return Betweenness(graph, solution.arrays[0], sources, cast(Stats, stats | {"rounding": rounding}))


def _lightest_arcs(graph: Graph, weights: Array) -> Graph:
    """In order of their ends, so that the lists do not depend on the order of the edges."""
    usable = np.flatnonzero((graph.u != graph.v) & (weights < np.inf))
    u, v, w = graph.u[usable], graph.v[usable], weights[usable]
    if len(w) and not w.min():
        raise InputError(
            f"{graph.describe_edge(int(usable[w.argmin()]))} has the weight 0, which leaves the number of shortest "
            "paths undefined; " + UNWEIGHTED + " makes each edge weigh 1"
        )
    is_float = not are_whole(w, graph.num_vertices)
    if len(w) and w.max().item() * graph.num_vertices > (sys.float_info.max if is_float else INT64_MAX):
        raise DistanceOverflowError(f"a distance might overflow, since the weights go up to {w.max()}: scale them down")
    if not graph.directed:
        u, v = np.minimum(u, v), np.maximum(u, v)
    kept = lightest_edges(u, v, w)
    return graph.with_edges(u[kept], v[kept], w[kept].astype(np.float64 if is_float else np.int64))


def _lists_of(graph: Graph) -> tuple["Csr", "Csr | None"]:
    """Outgoing and incoming. If lengths differ, only the first, with those."""
    lightest, heaviest = adjacency.weight_range(graph, "betweenness needs")
    if graph.w is None or 0 < lightest == heaviest < np.inf:
        return adjacency.simple_lists(graph, "out"), adjacency.simple_lists(graph, "in")
    weights = graph.w
    return graph.derived(
        "lightest lists", lambda: adjacency.lists(_lightest_arcs(graph, weights), "out", "lengths")
    ), None


def _threads_that_fit(graph: Graph) -> int:
    each = _BYTES_OF_A_THREAD[0] * graph.num_edges + _BYTES_OF_A_THREAD[1] * graph.num_vertices
    if each * thread_count() <= ALWAYS_FITS:
        return thread_count()
    return min(max(available_memory() // each, 1), thread_count())


def _on_cpu(graph: Graph, timer: Timer, sources: Array, rounding: float) -> Solution:
    from gpugraph.cpu.betweenness import sum_dependencies

    with timer.phase("adjacency"):
        outgoing, incoming = _lists_of(graph)
    with timer.phase("solve"), use_threads(_threads_that_fit(graph)):
        sums = sum_dependencies(sources, outgoing, incoming, rounding)
        return Solution((normalised(sums, sources),), "brandes", {})


def normalised(sums: Array, sources: Array) -> Array:
    """By the pairs that each vertex could lie between. It lies on no path from itself."""
    other_sources = np.full(len(sums), len(sources))
    other_sources[sources] -= 1
    return sums / np.maximum(other_sources * (len(sums) - 2), 1)


JOB = Job(
    "betweenness",
    (),
    {"auto": CPU, "brandes": CPU},
    solve=lambda graph, call: betweenness(graph, samples=COMPARED_SOURCES, device=call.device),
    answer=("scores",),
    prepare=lambda graph, device: _lists_of(graph),
    trial=lambda graph: betweenness(graph, samples=1).verify(),
    peers="betweenness",
    needs=NEEDS,
    follows_direction=True,
    memory=(24, 96),
    memory_for_weights=40,
)
