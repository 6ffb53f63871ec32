"""A light tree that connects chosen vertices, by Mehlhorn's method (Information Processing Letters 27, 1988).

The lightest such tree is NP-hard to find. This one weighs less than twice as much, and takes three steps:

1. One search from all the terminals gives each vertex its nearest terminal, which splits the graph into regions.
2. An edge between two regions is a bridge. It stands for the path between their terminals that passes through it.
3. The minimum forest of the terminals picks some bridges. The tree is those, and their paths to the terminals.

The search and the forest each have one answer on every device, so the tree has too.
"""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import cast

import numpy as np

from gpugraph._convert.graphs import GraphLike
from gpugraph._core.arrays import Array, Int64Array, Label
from gpugraph._core.origin import Origin
from gpugraph._core.stats import Stats
from gpugraph._core.tables import EdgeResult
from gpugraph._core.validation import first_true
from gpugraph._dispatch.run import on_host
from gpugraph._runtime.devices import Device
from gpugraph._runtime.threads import run_spans
from gpugraph._runtime.timer import Timer
from gpugraph.cpu.totals import exact_sum
from gpugraph.errors import DistanceOverflowError, InputError, counted, notify
from gpugraph.gpu.transfer import to_host
from gpugraph.graph import Graph
from gpugraph.mst import minimum_spanning_tree
from gpugraph.paths.search import NEEDS, search_from
from gpugraph.vectorised.forest import as_parents
from gpugraph.verify.steiner import verify_steiner_tree


class SteinerTree(EdgeResult):
    """A tree through the terminals, or one for each component that has some. It is not always the lightest.

    Attributes
    ----------
    edge_ids
        The ascending positions of its edges in the input.
    terminals
        The ascending numbers of the terminals in the input, on the host.
    num_components
        The number of trees.
    stats
        The device of the search, the algorithm, and seconds by phase.
    """

    _origin = Origin()

    _is_a_forest = True

    def __init__(
        self, source: Graph, edge_ids: Int64Array, terminals: Array, num_components: int, stats: Stats
    ) -> None:
        self._source, self.edge_ids, self.terminals = source, edge_ids, terminals
        self.num_components, self.stats = num_components, stats

    @cached_property
    def graph(self) -> Graph:  # type: ignore[override]
        """The tree as an undirected graph. It has only the terminals and the vertices on its edges."""
        edges = self._source.subgraph(self.edge_ids, directed=False)
        is_member = np.zeros(edges.num_vertices, np.bool_)
        is_member[np.r_[self.terminals, to_host(edges.u), to_host(edges.v)]] = True
        return edges._induced(edges.to_same_device(is_member))

    @cached_property
    def total_weight(self) -> int | float:
        """An exact Python integer, or the correctly rounded sum of floats."""
        return exact_sum(to_host(self._source.subgraph(self.edge_ids).weights_or_ones()))

    def verify(self, *, reference: bool | None = None) -> list[str]:
        """Check that the edges have no cycle, connect all terminals that a path does, and end only in terminals.

        The total must follow from them. This says nothing of how near the tree is to the lightest.

        Parameters
        ----------
        reference
            Has no effect, since there is no one right tree to compare with.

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
        >>> gg.steiner_tree([(0, 1, 5), (1, 2, 4)], [0, 2]).verify()
        ['independent union-find']
        """
        claim = to_host(self.edge_ids), self.terminals, self.num_components, self.total_weight
        return verify_steiner_tree(on_host(self._source), *claim)

    def __repr__(self) -> str:
        return (
            f"<SteinerTree: {counted(len(self.edge_ids), 'edge')} for {counted(len(self.terminals), 'terminal')}, "
            f"total weight {self.total_weight}, on the {self.stats['device'].upper()}>"
        )


def _bridges(graph: Graph, regions: Array, distances: Array) -> tuple[Array, Array]:
    """The positions of the edges between two regions, and the lengths of their paths."""

    def find(start: int, stop: int) -> Array:
        return start + np.flatnonzero(regions.take(graph.u[start:stop]) != regions.take(graph.v[start:stop]))

    rows = np.concatenate(run_spans(find, graph.num_edges))
    if graph.w is not None and graph.w.dtype.kind == "f":
        rows = rows[graph.w[rows] < np.inf]
    kind = np.float64 if distances.dtype.kind == "f" else np.uint64
    weights = np.ones(len(rows), kind) if graph.w is None else graph.w[rows].astype(kind)
    with np.errstate(over="ignore"):
        lengths = distances[graph.u[rows]].astype(kind) + distances[graph.v[rows]].astype(kind) + weights
    if (row := first_true((lengths < weights) | (lengths == math.inf))) is not None:
        raise DistanceOverflowError(
            f"the distance between two terminals overflows across {graph.describe_edge(rows[row])}"
        )
    return rows, lengths


def _with_ancestors(vertices: Array, before: Array) -> Array:
    """A flag for those vertices and all on their paths to the terminals. The steps double in length."""
    is_marked, above = np.zeros(len(before), np.bool_), as_parents(before)
    is_marked[vertices] = True
    while not is_marked[ancestors := above[is_marked]].all():
        is_marked[ancestors] = True
        above = above[above]
    return is_marked


def _edges_to_predecessors(graph: Graph, is_marked: Array, before: Array) -> Array:
    """For each marked vertex that has a predecessor, the first of the lightest edges between them."""

    def find(start: int, stop: int) -> Array:
        return start + np.flatnonzero(is_marked.take(graph.u[start:stop]) & is_marked.take(graph.v[start:stop]))

    rows = np.concatenate(run_spans(find, graph.num_edges))
    u, v = graph.u[rows], graph.v[rows]
    children = np.where(before[u] == v, u, np.where(before[v] == u, v, -1))
    rows, children = rows[children >= 0], children[children >= 0]
    order = np.arange(len(rows)) if graph.w is None else graph.w[rows].argsort(kind="stable")
    return rows[order[np.unique(children[order], return_index=True)[1]]]


def steiner_tree(
    graph: GraphLike, terminals: Label | Iterable[Label], device: Device = "auto", *, weighted: bool | None = None
) -> SteinerTree:
    """Connect some vertices by a tree that weighs at most twice the least possible. It is not exact.

    Direction is ignored, and an edge of weight `inf` is impassable. Every device gives the same tree. Terminals in
    different components get a tree each, with a notice.

    Parameters
    ----------
    graph
        A `Graph`, or anything that `as_graph` takes.
    terminals
        The labels of the vertices to connect. Those of a SteinLib or PACE file are in `graph.info["terminals"]`.
    device
        "auto", "cpu", "gpu", or a GPU by number, as in "gpu:1". Only "auto" falls back to the CPU.
    weighted
        Whether to use the weights, as lengths. By default they are used, unless they are known to be strengths.

    Returns
    -------
    SteinerTree
        Its arrays are where the graph is.

    Raises
    ------
    InputError
        If a weight is negative, a terminal is no vertex, or there is no terminal.
    DistanceOverflowError
        If a distance is too large for its type.
    DeviceError
        If a GPU was asked for and cannot do the work.

    Examples
    --------
    >>> tree = gg.steiner_tree([("a", "hub", 1), ("b", "hub", 1), ("a", "b", 3), ("c", "hub", 1)], ["a", "b"])
    >>> tree.edge_ids.tolist(), tree.total_weight
    ([0, 1], 2)
    """
    timer, graph = Timer(), NEEDS.graph_of(graph, weighted)
    if not len(numbers := graph.indices_of(terminals)):
        raise InputError("a Steiner tree needs at least one terminal")
    found = search_from(graph._variant(directed=False) if graph.directed else graph, numbers, device)
    before, regions, host = to_host(found.predecessors), to_host(found.nearest_sources), on_host(graph)

    rows, lengths = _bridges(host, regions, to_host(found.distances))
    places = np.zeros(graph.num_vertices, np.int32)
    places[numbers] = np.arange(len(numbers))
    between = Graph(places[regions[host.u[rows]]], places[regions[host.v[rows]]], lengths, range(len(numbers)))
    forest = minimum_spanning_tree(between, device)
    rows = rows[forest.edge_ids]

    is_marked = _with_ancestors(np.r_[host.u[rows], host.v[rows]], before)
    edge_ids = np.sort(np.r_[rows, _edges_to_predecessors(host, is_marked, before)])
    if forest.num_components > 1:
        first, other = (graph.label_of(int(numbers[at])) for at in (0, int(forest.components.labels.argmax())))
        notify(
            f"the terminals lie in {forest.num_components:,} components, so each gets a tree; "
            f"no path joins {first!r} and {other!r}"
        )
    timer.add(found.stats["seconds"])
    timer.give_rest_to("solve")
    stats = cast(Stats, found.stats | {"algorithm": "mehlhorn", "seconds": timer.seconds})
    return SteinerTree(graph, graph.to_same_device(edge_ids), numbers, forest.num_components, stats)
