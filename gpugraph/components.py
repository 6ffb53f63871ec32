"""Connected components."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Literal, TypeAlias, Unpack, cast

import numpy as np

from gpugraph._convert.graphs import GraphLike, ensure_unweighted_graph
from gpugraph._core.arrays import Int32Array, Int64Array, starts_a_run
from gpugraph._core.origin import Result, Streamed
from gpugraph._core.stats import Stats
from gpugraph._core.tables import Column, Table, Tabular
from gpugraph._dispatch.job import EdgeCosts, Job, Solution, check_request
from gpugraph._dispatch.run import run_job
from gpugraph._edges.options import ReadArguments
from gpugraph._runtime.devices import BOTH, CPU, Device
from gpugraph._runtime.threads import take_on_threads
from gpugraph._runtime.tiers import runs_vectorised
from gpugraph._runtime.timer import Timer
from gpugraph.errors import InputError, counted
from gpugraph.gpu import label_propagation as gpu_label_propagation
from gpugraph.gpu.runtime import device_of, synchronize
from gpugraph.gpu.transfer import to_host
from gpugraph.graph import Graph
from gpugraph.vectorised.forest import union_find
from gpugraph.verify.collecting import edges_among
from gpugraph.verify.components import Cut, verify_components, verify_unrecorded_cut
from gpugraph.verify.measures import verify_strong_components
from gpugraph.verify.whole import Whole

if TYPE_CHECKING:
    from gpugraph.io.stream import Scheduler, StreamSource

ComponentsAlgorithm: TypeAlias = Literal["auto", "label-propagation", "union-find", "dfs"]


@dataclass(frozen=True, eq=False, repr=False)
class Components(Result, Tabular):
    """The components of a graph, numbered from 0 by their smallest vertex.

    Attributes
    ----------
    labels
        The component of each vertex.
    sizes
        The number of vertices in each component.
    stats
        The device, the algorithm, seconds by phase, and counts of the work.
    source
        Another name for `graph`.
    """

    source: Graph
    labels: Int32Array
    sizes: Int64Array
    stats: Stats

    @property
    def graph(self) -> Graph:
        """The graph that was solved. After streaming, it has all the vertices but only a forest of the edges."""
        return self.source

    @property
    def count(self) -> int:
        """The number of components."""
        return len(self.sizes)

    @property
    def largest(self) -> int:
        """The number of vertices in the largest component."""
        with device_of(self.sizes):
            return int(self.sizes.max()) if self.count else 0

    def subgraph(
        self, number: int, source: "StreamSource | None" = None, **read_options: Unpack[ReadArguments]
    ) -> Graph:
        """Make a graph of one component: its vertices alone, with their labels, and every edge among them.

        Parameters
        ----------
        number
            As in `labels`. The largest is `sizes.argmax()`.
        source
            For a streamed result, its input again. The component's edges must fit in memory.
        **read_options
            For that second pass, as for `read`.

        Returns
        -------
        Graph
            Where the input is, with its direction, its weights and the order of its edges.

        Raises
        ------
        InputError
            If there is no such component, or a streamed result is not given its source.
        MemoryLimitError
            If the edges of a streamed one do not fit.

        Examples
        --------
        >>> gg.connected_components(([1, 5, 7], [2, 7, 9])).subgraph(1).labels.tolist()
        [5, 7, 9]
        """
        number = number.item() if getattr(number, "ndim", 1) == 0 else number  # type: ignore[attr-defined]
        if not isinstance(number, int) or not 0 <= number < self.count:
            raise InputError(f"there is no component {number!r}: the {self.count:,} are numbered from 0")
        whole, streamed = self._origin.cut_from or (self.graph, self._origin.streamed)
        with device_of(self.labels):
            is_member = self.labels == number
        if streamed is None:
            return whole._induced(is_member)
        if source is None:
            raise InputError("a streamed result does not keep its input's edges: pass the source to subgraph again")

        options = dict(streamed["options"])
        if (
            not options.pop("unused", None) and not self._origin.cut_from
        ):  # an older release noted "none" for components
            options["weight"] = None
        options |= read_options
        again = Whole(whole, cast(Streamed, streamed | {"options": options}), source)
        return edges_among(again, to_host(is_member))._induced(to_host(is_member))

    def verify(
        self, source: "StreamSource | None" = None, *, client: "Scheduler" = None, reference: bool | None = None
    ) -> list[str]:
        """Check the labels and sizes against a plain union-find that no solver uses.

        Clusters are checked against the edges of their forest's input, up to the cut. The trees and clusters of a
        streamed forest are checked against that forest alone, unless they are given its source. Strong components
        are checked against Kosaraju's algorithm.

        Parameters
        ----------
        source
            For a result of a stream or a cluster, its input again. It is read with the same options, in one pass.
        client
            A Dask client or a scheduler's address, to make that pass on the cluster that gave the result.
        reference
            Whether to compare with depth-first search as well, which needs the whole graph in memory. By default,
            it runs on graphs of up to 250,000 edges, but not on a cluster.

        Returns
        -------
        list of str
            The checks that ran.

        Raises
        ------
        VerificationError
            If the result is wrong. The message names a vertex that shows it.
        InputError
            If a streamed result is not given its source.

        Examples
        --------
        >>> gg.connected_components([(0, 1), (2, 3)]).verify()
        ['independent union-find', 'dfs']
        """
        labels, sizes = to_host(self.labels), to_host(self.sizes)
        origin = self._origin
        if origin.is_strong:
            return verify_strong_components(self.graph.to_host(), labels, sizes)
        if origin.cut_from and (source is not None or origin.cut_from[1] is None):
            whole = Whole(*origin.cut_from, source, client)
            if origin.cut is None:
                return verify_unrecorded_cut(labels, sizes, whole, reference, self.graph.to_host())
            return verify_components(labels, sizes, whole, reference, Cut(*origin.cut))
        streamed = origin.streamed or (None if source is None else origin.of_forest_of)
        return verify_components(labels, sizes, Whole(self.graph, streamed, source, client), reference)

    @cached_property
    def representatives(self) -> Int32Array:
        """For each vertex, the number of the first vertex of its component. That has the smallest label."""
        labels = to_host(self.labels)
        is_first = starts_a_run(np.maximum.accumulate(labels))  # components are numbered in the order they appear
        return self.graph.to_same_device(take_on_threads(np.flatnonzero(is_first).astype(np.int32), labels))

    def representative_table(self) -> Table:
        """List each vertex beside the first of its component. To deduplicate, keep those that are their own.

        Returns
        -------
        Table
            With the labels in the columns `vertex` and `representative`. In a bipartite graph, a representative is
            always a source.

        Examples
        --------
        >>> gg.connected_components([(7, 3), (5, 9)]).representative_table().columns()
        {'vertex': array([3, 5, 7, 9]), 'representative': array([3, 5, 3, 5])}
        """
        firsts = self.graph._label_column(to_host(self.representatives))
        return Table(self.graph._vertex_columns() | {"representative": firsts})

    def _columns(self) -> dict[str, Column]:
        return self.graph._vertex_columns() | {"component": to_host(self.labels)}

    def __repr__(self) -> str:
        return (
            f"<Components: {self.count:,}, the largest with {self.largest:,} of {counted(len(self.labels), 'vertex')}>"
        )


def connected_components(
    graph: GraphLike, device: Device = "auto", algorithm: ComponentsAlgorithm = "auto"
) -> Components:
    """Find the connected components, ignoring direction.

    Parameters
    ----------
    graph
        A `Graph`, or anything that `as_graph` takes.
    device
        "auto", "cpu", "gpu", or a GPU by number, as in "gpu:1". Only "auto" falls back to the CPU.
    algorithm
        Of these, only label propagation runs on a GPU.

    Returns
    -------
    Components
        Its arrays are where the graph is.

    Raises
    ------
    InputError
        If an argument is not valid.
    DeviceError
        If a GPU was asked for and cannot do the work.

    Examples
    --------
    >>> gg.connected_components(gg.Graph.from_edges([0, 3], [2, 4], num_vertices=5)).labels.tolist()
    [0, 1, 0, 2, 2]
    """
    graph, request = ensure_unweighted_graph(graph), check_request(JOB, device, algorithm)
    solution, stats = run_job(JOB, graph, request, partial(_on_cpu, algorithm=algorithm), _on_gpu)
    labels, sizes = solution.arrays
    return Components(graph, labels, sizes, stats)


def largest_component(graph: GraphLike, *, device: Device = "auto") -> Graph:
    """Make a graph of the largest component, ignoring direction. Of several, it is the one with the smallest vertex.

    Parameters
    ----------
    graph, device
        As for `connected_components`.

    Returns
    -------
    Graph
        Those vertices alone, with their labels, and every edge among them. It keeps direction and weights.

    Raises
    ------
    DeviceError
        If the GPU was asked for and cannot be used.

    Examples
    --------
    >>> gg.largest_component(([1, 5, 7], [2, 7, 9]))
    <Graph: 3 vertices, 2 edges, undirected, unweighted>
    """
    found = connected_components(graph, device)
    return found.subgraph(int(to_host(found.sizes).argmax())) if found.count else found.graph


def _on_cpu(graph: Graph, timer: Timer, algorithm: ComponentsAlgorithm) -> Solution:
    if algorithm != "auto" or not runs_vectorised("components", max(graph.num_edges, graph.num_vertices)):
        return _compiled(graph, timer, algorithm)
    with timer.phase("solve"):
        return Solution(union_find(graph.u, graph.v, graph.num_vertices), "union-find", {})


def _compiled(graph: Graph, timer: Timer, algorithm: ComponentsAlgorithm) -> Solution:
    from gpugraph.cpu.label_propagation import propagate_labels
    from gpugraph.cpu.textbook.dfs import dfs_components
    from gpugraph.cpu.union_find import union_find_components

    edges = graph.u, graph.v, graph.num_vertices
    with timer.phase("solve"):
        if algorithm == "label-propagation":
            labels, sizes, rounds = propagate_labels(*edges)
            return Solution((labels, sizes), algorithm, {"rounds": rounds})
        if algorithm == "dfs":
            return Solution(dfs_components(*edges), algorithm, {})
        return Solution(union_find_components(*edges), "union-find", {})


def _on_gpu(graph: Graph, timer: Timer) -> Solution:
    with timer.phase("solve"):
        labels, sizes, counters = gpu_label_propagation.propagate_labels(graph.u, graph.v, graph.num_vertices)
        synchronize()
    return Solution((labels, sizes), "label-propagation", counters)


JOB = Job(
    "components",
    ("label_propagation",),
    {"auto": BOTH, "label-propagation": BOTH, "union-find": CPU, "dfs": CPU},
    solve=lambda graph, call: connected_components(graph, call.device, call.algorithm),
    answer=("labels", "sizes"),
    costs=EdgeCosts(3, 3, 2, 2),
    peers="components",
    uses_weights=False,
)
