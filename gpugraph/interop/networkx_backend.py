"""The NetworkX backend. Each function has NetworkX's signature and results, and declines what it cannot match."""

import math
from collections.abc import Hashable, Iterable, Iterator
from functools import partial
from numbers import Integral
from typing import Any, TypeAlias

import networkx as nx
import numpy as np

from gpugraph._convert.networkx_graphs import numbered_graph
from gpugraph._core.arrays import Array
from gpugraph._core.validation import as_column, as_weights
from gpugraph.components import connected_components
from gpugraph.errors import DistanceOverflowError, InputError
from gpugraph.graph import Graph
from gpugraph.mst import spanning_forest
from gpugraph.paths import shortest_paths

Node: TypeAlias = Hashable
Edge: TypeAlias = tuple[Any, ...]  # as NetworkX lists one: two nodes, perhaps a key, and its attributes
WeightName: TypeAlias = Hashable  # of an attribute


class BackendGraph:
    """Only a handle on the NetworkX graph. Arrays are made for each call, so they cannot go stale when it changes."""

    __networkx_backend__ = "gpugraph"

    def __init__(self, graph: nx.Graph) -> None:
        self.graph = graph

    def is_directed(self) -> bool:
        return bool(self.graph.is_directed())

    def is_multigraph(self) -> bool:
        return bool(self.graph.is_multigraph())


def _weights(edges: list[Edge], weight: WeightName) -> list[float]:
    if callable(weight):
        raise NotImplementedError("gpugraph takes weights from an edge attribute, not from a function")
    values = [edge[-1].get(weight, 1) for edge in edges]
    if not all(issubclass(kind, Integral | float | np.floating) for kind in set(map(type, values))):
        raise NotImplementedError("gpugraph takes only integers and floats as weights")
    return values


def _graph_of(graph: nx.Graph, edges: list[Edge], values: list[float] | None) -> Graph:
    try:
        weights = None if values is None else as_weights("weight", as_column("weight", values))
    except InputError as error:
        raise NotImplementedError(f"gpugraph cannot hold these weights exactly: {error}") from None
    return numbered_graph(list(graph), edges, weights, range(len(graph)), graph.is_directed())


def _spanning_edges(
    maximum: bool,
    G: BackendGraph,
    algorithm: str = "kruskal",
    weight: WeightName = "weight",
    keys: bool = True,
    data: bool = True,
    ignore_nan: bool = False,
) -> Iterator[Edge]:
    graph = G.graph
    if graph.is_directed():
        raise nx.NetworkXNotImplemented("not implemented for directed type")
    if algorithm not in ("kruskal", "prim", "boruvka", "borůvka"):
        raise ValueError(f"{algorithm} is not a valid choice for an algorithm.")
    is_multi = graph.is_multigraph()
    if is_multi and algorithm not in ("kruskal", "prim"):
        raise nx.NetworkXNotImplemented("not implemented for multigraph type")
    edges = list(graph.edges(keys=True, data=True) if is_multi else graph.edges(data=True))
    values = _weights(edges, weight)
    unordered = [edge for edge, value in zip(edges, values, strict=True) if value != value]
    if unordered:
        edges = [edge for edge, value in zip(edges, values, strict=True) if value == value]
        values = [value for value in values if value == value]
    chosen = spanning_forest(_graph_of(graph, edges, values), maximum).edge_ids.tolist()

    # Declining has to happen at the call, but NetworkX raises for NaN only when the edges are asked for.
    def generate() -> Iterator[Edge]:
        if unordered and not ignore_nan:
            raise ValueError(f"NaN found as an edge weight. Edge {unordered[0]}")
        for position in sorted(chosen, key=values.__getitem__, reverse=maximum):
            edge = edges[position]
            yield edge[: 3 if is_multi and keys else 2] + (edge[-1:] if data else ())

    return generate()


def _spanning_tree(
    maximum: bool, G: BackendGraph, weight: WeightName = "weight", algorithm: str = "kruskal", ignore_nan: bool = False
) -> nx.Graph:
    edges = _spanning_edges(maximum, G, algorithm, weight, ignore_nan=ignore_nan)
    tree = G.graph.__class__()
    tree.graph.update(G.graph.graph)
    tree.add_nodes_from(G.graph.nodes.items())
    tree.add_edges_from(edges)
    return tree


def _search(
    G: BackendGraph, source: Node, cutoff: float | None, weight: WeightName
) -> tuple[list[Node], dict[Node, float], Array]:
    """The nodes, the distance of each one within the cutoff, nearest first, and the predecessors by number."""
    graph = G.graph
    if source not in graph:
        raise nx.NodeNotFound(f"Node {source} not found in graph")
    nodes, edges = list(graph), list(graph.edges(data=True))
    values = _weights(edges, weight)
    if not all(0 <= value < math.inf for value in values):
        raise NotImplementedError("gpugraph takes only finite weights of 0 or more for shortest paths")
    try:
        found = shortest_paths(_graph_of(graph, edges, values), nodes.index(source))
    except DistanceOverflowError as error:
        raise NotImplementedError(str(error)) from None
    reached = np.flatnonzero(found.reached)
    reached = reached[np.argsort(found.distances[reached], kind="stable")]
    pairs = zip(reached.tolist(), found.distances[reached].tolist(), strict=True)
    lengths = {source: 0} | {nodes[index]: length for index, length in pairs if cutoff is None or length <= cutoff}
    return nodes, lengths, found.predecessors


def _paths(nodes: list[Node], predecessors: Array, targets: Iterable[Node]) -> dict[Node, list[Node]]:
    number, before = {node: index for index, node in enumerate(nodes)}, predecessors.tolist()
    paths: dict[Node, list[Node]] = {}
    for target in targets:
        index, tail = number[target], []
        while index >= 0 and nodes[index] not in paths:
            tail.append(nodes[index])
            index = before[index]
        paths[target] = (paths[nodes[index]] if index >= 0 else []) + tail[::-1]
    return paths


class Backend:
    minimum_spanning_edges = staticmethod(partial(_spanning_edges, False))
    maximum_spanning_edges = staticmethod(partial(_spanning_edges, True))
    minimum_spanning_tree = staticmethod(partial(_spanning_tree, False))
    maximum_spanning_tree = staticmethod(partial(_spanning_tree, True))

    @staticmethod
    def convert_from_nx(graph: nx.Graph, *arguments: object, **options: object) -> BackendGraph:
        return BackendGraph(graph)

    @staticmethod
    def convert_to_nx(result: object, *, name: str | None = None) -> object:
        return result.graph if isinstance(result, BackendGraph) else result

    @staticmethod
    def connected_components(G: BackendGraph) -> Iterator[set[Node]]:
        found = connected_components(_graph_of(G.graph, list(G.graph.edges()), None))
        members: list[set[Node]] = [set() for _ in range(found.count)]
        for node, label in zip(G.graph, found.labels.tolist(), strict=True):
            members[label].add(node)
        return iter(members)

    @staticmethod
    def number_connected_components(G: BackendGraph) -> int:
        return connected_components(_graph_of(G.graph, list(G.graph.edges()), None)).count

    @staticmethod
    def single_source_dijkstra(
        G: BackendGraph, source: Node, target: Node = None, cutoff: float | None = None, weight: WeightName = "weight"
    ) -> tuple[Any, Any]:
        nodes, lengths, predecessors = _search(G, source, cutoff, weight)
        if target is None:
            return lengths, _paths(nodes, predecessors, lengths)
        if target not in lengths:
            raise nx.NetworkXNoPath(f"No path to {target}.")
        return lengths[target], _paths(nodes, predecessors, [target])[target]

    @staticmethod
    def single_source_dijkstra_path(
        G: BackendGraph, source: Node, cutoff: float | None = None, weight: WeightName = "weight"
    ) -> Any:
        return Backend.single_source_dijkstra(G, source, None, cutoff, weight)[1]

    @staticmethod
    def single_source_dijkstra_path_length(
        G: BackendGraph, source: Node, cutoff: float | None = None, weight: WeightName = "weight"
    ) -> dict[Node, float]:
        return _search(G, source, cutoff, weight)[1]
