"""Core numbers."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from gpugraph import adjacency
from gpugraph._convert.graphs import GraphLike, ensure_unweighted_graph
from gpugraph._core.arrays import Array, Int32Array
from gpugraph._core.stats import Stats
from gpugraph._core.tables import Column
from gpugraph._dispatch.job import EdgeCosts, Job, Solution
from gpugraph._runtime.devices import BOTH, Device
from gpugraph._runtime.tiers import runs_vectorised
from gpugraph._runtime.timer import Timer
from gpugraph.errors import counted
from gpugraph.gpu import cores as gpu_cores
from gpugraph.gpu.runtime import device_of
from gpugraph.gpu.transfer import to_host
from gpugraph.graph import Graph
from gpugraph.measures.common import Ranked, check_count, prepare_simple_lists, run_measure
from gpugraph.vectorised import measures as vectorised
from gpugraph.vectorised.paths import TooSlow
from gpugraph.verify.measures import verify_cores


@dataclass(frozen=True, eq=False, repr=False)
class Cores(Ranked):
    """The core numbers. The k-core is the largest subgraph in which every vertex has at least k neighbours.

    Attributes
    ----------
    graph
        The graph that was given.
    cores
        For each vertex, the greatest k whose k-core has it.
    stats
        The device, the algorithm, seconds by phase, and counts of the work.
    """

    graph: Graph
    cores: Int32Array
    stats: Stats

    @property
    def max_core(self) -> int:
        """The greatest core number, which is the graph's degeneracy. It is 0 if there are no vertices."""
        return int(to_host(self.cores).max(initial=0))

    def k_core(self, k: int | None = None) -> Graph:
        """Make a graph of the k-core: the vertices whose core number is at least k, and every edge among them.

        Parameters
        ----------
        k
            By default, `max_core`.

        Returns
        -------
        Graph
            Where the input is, with its labels, direction and weights.

        Raises
        ------
        InputError
            If `k` is not a whole number of 0 or more.

        Examples
        --------
        >>> gg.core_numbers([(0, 1), (1, 2), (0, 2), (2, 3)]).k_core(2).labels.tolist()
        [0, 1, 2]
        """
        check_count("k", k := self.max_core if k is None else k)
        with device_of(self.cores):
            return self.graph._induced(self.cores >= min(k, self.max_core + 1))

    def verify(self) -> list[str]:
        """Find the core numbers again by Batagelj and Zaveršnik's method, from the graph's own edges.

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
        >>> gg.core_numbers([(0, 1), (1, 2), (0, 2)]).verify()
        ['bucket peeling']
        """
        return verify_cores(self.graph.to_host(), to_host(self.cores))

    def _ranked_values(self) -> Array:
        return self.cores

    def _columns(self) -> dict[str, Column]:
        return self.graph._vertex_columns() | {"core": to_host(self.cores)}

    def __repr__(self) -> str:
        return f"<Cores: {counted(len(self.cores), 'vertex')}, the greatest core number {self.max_core:,}>"


def core_numbers(graph: GraphLike, *, device: Device = "auto") -> Cores:
    """Find each vertex's core number. Weights, direction, loops and parallel edges are ignored.

    Parameters
    ----------
    graph
        A `Graph`, or anything that `as_graph` takes.
    device
        "auto", "cpu", "gpu", or a GPU by number, as in "gpu:1". Only "auto" falls back to the CPU.

    Returns
    -------
    Cores
        Its array is where the graph is.

    Raises
    ------
    MemoryLimitError
        If the work would not fit in the memory that is free.
    DeviceError
        If a GPU was asked for and cannot do the work.

    Examples
    --------
    >>> gg.core_numbers([(0, 1), (1, 2), (0, 2), (2, 3)]).cores.tolist()
    [2, 2, 2, 1]
    """
    graph = ensure_unweighted_graph(graph)
    solution, stats = run_measure(JOB, graph, device, _on_cpu, _on_gpu)
    return Cores(graph, solution.arrays[0], stats)


def _on_cpu(graph: Graph, timer: Timer) -> Solution:
    if runs_vectorised("cores", max(graph.num_edges, graph.num_vertices)):
        with timer.phase("adjacency"):
            arcs = adjacency.simple_numpy_lists(graph)
        with suppress(TooSlow), timer.phase("solve"):
            return Solution((vectorised.core_numbers(arcs),), "peeling", {})
    from gpugraph.cpu import cores as compiled

    with timer.phase("adjacency"):
        simple = adjacency.simple_lists(graph)
    with timer.phase("solve"):
        return Solution((compiled.core_numbers(simple),), "peeling", {})


def _on_gpu(graph: Graph, timer: Timer) -> Solution:
    simple = adjacency.simple_gpu_lists(graph, timer)
    with timer.phase("solve"):
        cores, counters = gpu_cores.core_numbers(simple)
    return Solution((cores,), "peeling", counters)


def _self_check(graph: Graph, device: Device) -> list[Array]:
    """A hub is added, which loses hundreds of leaves in one round, and is then left with a few neighbours."""
    leaves = np.arange(graph.num_vertices, graph.num_vertices + 700, dtype=np.int32)
    with_hub = Graph(np.r_[graph.u, leaves], np.r_[graph.v, np.full_like(leaves, 2000)], None, range(leaves[-1] + 1))
    return [core_numbers(with_hub, device=device).cores]


JOB = Job(
    "cores",
    ("csr", "cores"),
    {"auto": BOTH, "peeling": BOTH},
    _self_check,
    solve=lambda graph, call: core_numbers(graph, device=call.device),
    answer=("cores",),
    prepare=prepare_simple_lists,
    costs=EdgeCosts(25, 25, 8, 8),
    workload="planted",
    trial=lambda graph: core_numbers(graph, device="cpu").verify(),
    peers="cores",
    uses_weights=False,
    goes_by_steps=True,
    memory=(20, 32),
)
