"""The NetworkX backend. Each function has NetworkX's signature and results, and declines what it cannot match."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any, TypeAlias

import networkx as nx
import numpy as np

from gpugraph.interop.networkx_arrays import BackendGraph, Node, WeightName, arrays_of, groups_of
from gpugraph.interop.networkx_choice import should_run
from gpugraph.interop.networkx_measures import Measures
from gpugraph.interop.networkx_paths import Search, between
from gpugraph.mst import spanning_forest

Edge: TypeAlias = tuple[Any, ...]  # as NetworkX lists one: two nodes, perhaps a key, and its attributes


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
    arrays = arrays_of(graph)
    values, kinds = arrays.values(weight)
    is_nan = np.array([] if kinds <= {int} else [value != value for value in values], np.bool_)
    rows = np.flatnonzero(~is_nan) if is_nan.any() else np.arange(len(values))
    usable = values if len(rows) == len(values) else [values[row] for row in rows.tolist()]
    chosen = rows[spanning_forest(arrays.with_weights(usable, rows), maximum).edge_ids].tolist()

    def edges_at(positions: list[int], with_keys: bool, with_data: bool) -> Iterator[Edge]:
        ends = [map(arrays.nodes.__getitem__, end[positions].tolist()) for end in (arrays.u, arrays.v)]
        more: list[Any] = [arrays.keys] if is_multi and with_keys else []
        if with_data:
            more.append(arrays.attributes)
        return zip(*ends, *(map(column.__getitem__, positions) for column in more if column), strict=True)

    # Declining has to happen at the call, but NetworkX raises for NaN only when the edges are asked for.
    def generate() -> Iterator[Edge]:
        if is_nan.any() and not ignore_nan:
            raise ValueError(f"NaN found as an edge weight. Edge {next(edges_at([int(is_nan.argmax())], True, True))}")
        yield from edges_at(sorted(chosen, key=values.__getitem__, reverse=maximum), bool(keys), data)

    return generate()


def _spanning_tree(
    maximum: bool, G: BackendGraph, weight: WeightName = "weight", algorithm: str = "kruskal", ignore_nan: bool = False
) -> nx.Graph:
    edges = _spanning_edges(maximum, G, algorithm, weight, ignore_nan=ignore_nan)
    tree = G.graph.__class__()
    tree.graph.update(G.graph.graph)
    tree.add_nodes_from(G.graph)  # several times quicker than with their attributes
    tree.add_nodes_from((node, attributes) for node, attributes in G.graph.nodes(data=True) if attributes)
    tree.add_edges_from(edges)
    return tree


def _components(G: BackendGraph) -> Iterator[set[Node]]:
    arrays = arrays_of(G.graph)
    return groups_of(arrays.nodes, arrays.components.labels)


def _count_components(G: BackendGraph) -> int:
    return arrays_of(G.graph).components.count


def _is_connected(G: BackendGraph) -> bool:
    if not len(G.graph):
        raise nx.NetworkXPointlessConcept("Connectivity is undefined for the null graph.")
    return _count_components(G) == 1


class Backend(Measures):
    should_run = staticmethod(should_run)
    connected_components = weakly_connected_components = staticmethod(_components)
    number_connected_components = number_weakly_connected_components = staticmethod(_count_components)
    is_connected = is_weakly_connected = staticmethod(_is_connected)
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
    def multi_source_dijkstra(
        G: BackendGraph,
        sources: Iterable[Node],
        target: Node = None,
        cutoff: float | None = None,
        weight: WeightName = "weight",
    ) -> tuple[Any, Any]:
        search = Search(G.graph, sources, weight, cutoff, target)
        return (search.lengths(), search.paths()) if target is None else search.to_target()

    @staticmethod
    def multi_source_dijkstra_path(
        G: BackendGraph, sources: Iterable[Node], cutoff: float | None = None, weight: WeightName = "weight"
    ) -> dict[Node, list[Node]]:
        return Search(G.graph, sources, weight, cutoff).paths()

    @staticmethod
    def multi_source_dijkstra_path_length(
        G: BackendGraph, sources: Iterable[Node], cutoff: float | None = None, weight: WeightName = "weight"
    ) -> dict[Node, float]:
        return Search(G.graph, sources, weight, cutoff).lengths()

    @staticmethod
    def single_source_dijkstra(
        G: BackendGraph, source: Node, target: Node = None, cutoff: float | None = None, weight: WeightName = "weight"
    ) -> tuple[Any, Any]:
        return Backend.multi_source_dijkstra(G, [source], target, cutoff, weight)

    @staticmethod
    def single_source_dijkstra_path(
        G: BackendGraph, source: Node, cutoff: float | None = None, weight: WeightName = "weight"
    ) -> dict[Node, list[Node]]:
        return Search(G.graph, [source], weight, cutoff).paths()

    @staticmethod
    def single_source_dijkstra_path_length(
        G: BackendGraph, source: Node, cutoff: float | None = None, weight: WeightName = "weight"
    ) -> dict[Node, float]:
        return Search(G.graph, [source], weight, cutoff).lengths()

    @staticmethod
    def shortest_path(
        G: BackendGraph, source: Node = None, target: Node = None, weight: WeightName = None, method: str = "dijkstra"
    ) -> Any:
        return between(True, G.graph, source, target, weight, method)

    @staticmethod
    def shortest_path_length(
        G: BackendGraph, source: Node = None, target: Node = None, weight: WeightName = None, method: str = "dijkstra"
    ) -> Any:
        return between(False, G.graph, source, target, weight, method)
