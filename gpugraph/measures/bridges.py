"""Bridges and cut vertices."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpugraph import adjacency
from gpugraph._convert.graphs import GraphLike, ensure_unweighted_graph
from gpugraph._convert.needs import is_listed_both_ways
from gpugraph._core.arrays import Array, Int32Array, Int64Array
from gpugraph._core.origin import Result
from gpugraph._core.stats import Stats
from gpugraph._core.tables import EdgeResult, Table
from gpugraph._dispatch.job import Job, Solution
from gpugraph._runtime.devices import CPU, Device
from gpugraph._runtime.timer import Timer
from gpugraph.errors import counted
from gpugraph.gpu.transfer import to_host
from gpugraph.graph import Graph
from gpugraph.measures.common import components_of, first_of_each, prepare_simple_lists, run_measure
from gpugraph.verify.measures import verify_bridges


@dataclass(frozen=True, eq=False, repr=False)
class Bridges(Result, EdgeResult):
    """The edges and the vertices without which a component would fall apart. Its rows are those edges.

    Attributes
    ----------
    source
        The graph that was given.
    edge_ids
        The ascending positions of the bridges in the input.
    cut_vertices
        The ascending numbers of the cut vertices, which are also called articulation points.
    stats
        The device, the algorithm, seconds by phase, and counts of the work.
    """

    source: Graph
    edge_ids: Int64Array
    cut_vertices: Int32Array
    stats: Stats

    @cached_property
    def graph(self) -> Graph:  # type: ignore[override]
        """The bridges and their ends alone, as an undirected graph."""
        return self.source._subgraph(self.edge_ids, directed=False)._without_isolated()

    @property
    def count(self) -> int:
        """The number of bridges."""
        return len(self.edge_ids)

    def cut_vertex_table(self) -> Table:
        """List the cut vertices by their labels.

        Returns
        -------
        Table
            With the column `vertex`.

        Examples
        --------
        >>> gg.bridges((["a", "b"], ["b", "c"])).cut_vertex_table().columns()["vertex"].tolist()
        ['b']
        """
        return Table(self.source._vertex_columns(to_host(self.cut_vertices)))

    def verify(self) -> list[str]:
        """Find both again by Hopcroft and Tarjan's depth-first search, from the graph's own edges.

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
        >>> gg.bridges([(0, 1), (1, 2)]).verify()
        ['depth-first search']
        """
        return verify_bridges(self.source.to_host(), to_host(self.edge_ids), to_host(self.cut_vertices))

    def __repr__(self) -> str:
        return f"<Bridges: {self.count:,}, and {counted(len(self.cut_vertices), 'cut vertex')}>"


def bridges(graph: GraphLike, *, device: Device = "auto") -> Bridges:
    """Find each edge and each vertex whose loss would split its component, ignoring direction.

    In a directed graph, and in a list that has every edge both ways, an edge and its reverse are one. The first of
    them names it. Other parallel edges are no bridges.

    Parameters
    ----------
    graph
        A `Graph`, or anything that `as_graph` takes.
    device
        "auto" or "cpu". This has no GPU form.

    Returns
    -------
    Bridges
        Its arrays are where the graph is.

    Raises
    ------
    InputError
        If a GPU was asked for.
    MemoryLimitError
        If the work would not fit in the memory that is free.

    Examples
    --------
    >>> found = gg.bridges([(0, 1), (1, 2), (0, 2), (2, 3)])
    >>> found.edge_ids.tolist(), found.cut_vertices.tolist()
    ([3], [2])
    """
    graph = ensure_unweighted_graph(graph)
    solution, stats = run_measure(JOB, graph, device, _on_cpu)
    edge_ids, cut_vertices = solution.arrays
    return Bridges(graph, edge_ids, cut_vertices, stats)


def _without_parallel_edges(graph: Graph, positions: Array, children: Array) -> Array:
    """Of edges that lie along bridges of the simple graph. Those along one bridge have the same child."""
    n, is_upward = graph.num_vertices, graph.u[positions] == children
    upward, downward = (np.bincount(children[way], minlength=n)[children] for way in (is_upward, ~is_upward))
    is_alone = upward + downward == 1
    if is_alone.all():
        return positions
    is_pair = (upward == 1) & (downward == 1)
    if not graph.directed and not is_listed_both_ways(graph, with_weights=False):
        return positions[is_alone]
    firsts = np.full(n, graph.num_edges)
    np.minimum.at(firsts, children, positions)
    return positions[is_alone | (is_pair & (firsts[children] == positions))]


def _on_cpu(graph: Graph, timer: Timer) -> Solution:
    from gpugraph.cpu.bridges import bridges_and_cut_vertices

    with timer.phase("adjacency"):
        simple = adjacency.simple_lists(graph)
    with timer.phase("solve"):
        roots = first_of_each(components_of(graph)[0])
        positions, children, cut_vertices = bridges_and_cut_vertices(simple, graph.u, graph.v, roots)
        if len(simple.heads) < 2 * graph.num_edges:
            positions = _without_parallel_edges(graph, positions, children)
        return Solution((positions, cut_vertices), "tarjan-vishkin", {})


JOB = Job(
    "bridges",
    (),
    {"auto": CPU, "tarjan-vishkin": CPU},
    solve=lambda graph, call: bridges(graph, device=call.device),
    answer=("edge_ids", "cut_vertices"),
    prepare=prepare_simple_lists,
    trial=lambda graph: bridges(graph).verify(),
    peers="bridges",
    uses_weights=False,
    memory=(20, 96),
)
