"""The backend's measures. Each has NetworkX's signature and results, and declines what it cannot match."""

import inspect
from collections.abc import Iterator, Mapping
from random import Random
from typing import Any

import networkx as nx
import numpy as np

from gpugraph import adjacency
from gpugraph._core.arrays import Array
from gpugraph._core.walk import Walk
from gpugraph.errors import InputError
from gpugraph.graph import Graph
from gpugraph.interop.networkx_arrays import BackendGraph, Node, WeightName, arrays_of, groups_of
from gpugraph.measures import betweenness, bridges, communities, cores, diameter, pagerank, strong, triangles
from gpugraph.measures.common import components_of


def _decline_if(is_unmatched: object, what: str) -> None:
    if is_unmatched:
        raise NotImplementedError(f"gpugraph leaves {what} to NetworkX")


def _by_node(G: BackendGraph, values: Array) -> dict[Node, Any]:
    return dict(zip(G.graph, values.tolist(), strict=True))


def _graph_of(G: BackendGraph, weight: WeightName = None) -> Graph:
    arrays = arrays_of(G.graph)
    return arrays.unweighted if weight is None else arrays.weighted(weight)


def _plain_graph_of(G: BackendGraph, nodes: object = None, weight: WeightName = None) -> Graph:
    """For the measures that NetworkX defines otherwise, or not at all, on any other kind of graph."""
    _decline_if(G.is_directed() or G.is_multigraph(), "directed graphs and multigraphs")
    _decline_if(nodes is not None or weight is not None, "weights and chosen nodes")
    return _graph_of(G)


def _closing_order(G: BackendGraph) -> tuple[int, Array]:
    """Reversed lists are taken from their ends, so the search meets each node's neighbours in NetworkX's order."""
    from gpugraph.cpu.strong import components_in_closing_order

    graph = _graph_of(G)
    backwards = graph.with_edges(graph.u[::-1].copy(), graph.v[::-1].copy(), None)
    return components_in_closing_order(adjacency.lists(backwards, "out"))


class Measures:
    @staticmethod
    def pagerank(
        G: BackendGraph,
        alpha: float = 0.85,
        personalization: Mapping[Node, float] | None = None,
        max_iter: int = 100,
        tol: float = 1e-06,
        nstart: object = None,
        weight: WeightName = "weight",
        dangling: object = None,
    ) -> dict[Node, float]:
        """It stops by NetworkX's rule, which loosens as the graph grows, so that the scores are NetworkX's."""
        _decline_if(nstart is not None or dangling is not None, "nstart and dangling")
        _decline_if(not 0 <= alpha <= 1 or not len(G.graph), "this alpha, or an empty graph,")
        graph = _graph_of(G, weight)
        n, weights = graph.num_vertices, graph.w
        _decline_if(n * tol < 2.0**-56 * (graph.num_edges + n), "so small a tolerance")
        if weights is not None and (weights == 1).all():
            graph = _graph_of(G)
        try:
            jumps = np.array([1 / n])
            if personalization is not None:
                jumps = pagerank.jumps_of(graph, np.array([personalization.get(node, 0) for node in G.graph], float))
            solution, _ = pagerank.run_rounds(
                graph, Walk(float(alpha), jumps), pagerank.Stop(max_iter, n * tol), "auto"
            )
        except InputError as error:
            raise NotImplementedError(str(error)) from None
        if not solution.rest:
            raise nx.PowerIterationFailedConvergence(max_iter)
        return _by_node(G, solution.arrays[0])

    @staticmethod
    def triangles(G: BackendGraph, nodes: object = None) -> dict[Node, int]:
        return _by_node(G, triangles.triangles(_plain_graph_of(G, nodes)).per_vertex)

    @staticmethod
    def clustering(G: BackendGraph, nodes: object = None, weight: WeightName = None) -> dict[Node, float]:
        return _by_node(G, triangles.triangles(_plain_graph_of(G, nodes, weight)).clustering)

    @staticmethod
    def average_clustering(
        G: BackendGraph, nodes: object = None, weight: WeightName = None, count_zeros: bool = True
    ) -> float:
        values = Measures.clustering(G, nodes, weight).values()
        counted = [value for value in values if count_zeros or value]
        return sum(counted) / len(counted)

    @staticmethod
    def transitivity(G: BackendGraph) -> float:
        return triangles.triangles(_plain_graph_of(G)).transitivity

    @staticmethod
    def core_number(G: BackendGraph) -> dict[Node, int]:
        _decline_if((graph := _plain_graph_of(G)).num_loops, "loops")
        return _by_node(G, cores.core_numbers(graph).cores)

    @staticmethod
    def strongly_connected_components(G: BackendGraph) -> Iterator[set[Node]]:
        return groups_of(arrays_of(G.graph).nodes, _closing_order(G)[1])

    @staticmethod
    def number_strongly_connected_components(G: BackendGraph) -> int:
        return strong.strong_components(_graph_of(G)).count

    @staticmethod
    def is_strongly_connected(G: BackendGraph) -> bool:
        if not len(G.graph):
            raise nx.NetworkXPointlessConcept("Connectivity is undefined for the null graph.")
        return Measures.number_strongly_connected_components(G) == 1

    @staticmethod
    def diameter(G: BackendGraph, e: object = None, usebounds: bool = False, weight: WeightName = None) -> int:
        graph = _plain_graph_of(G, e, weight)
        _decline_if(len(components_of(graph)[1]) != 1, "a graph that is not connected")
        return diameter.diameter(graph).diameter

    @staticmethod
    def bridges(G: BackendGraph, root: Node = None) -> Iterator[tuple[Node, Node]]:
        edges, arrays = bridges.bridges(_plain_graph_of(G, root)).edge_ids, arrays_of(G.graph)
        return ((arrays.nodes[a], arrays.nodes[b]) for a, b in np.c_[arrays.u[edges], arrays.v[edges]].tolist())

    @staticmethod
    def has_bridges(G: BackendGraph, root: Node = None) -> bool:
        return bool(bridges.bridges(_plain_graph_of(G, root)).count)

    @staticmethod
    def articulation_points(G: BackendGraph) -> Iterator[Node]:
        vertices, nodes = bridges.bridges(_plain_graph_of(G)).cut_vertices, arrays_of(G.graph).nodes
        return (nodes[vertex] for vertex in vertices.tolist())

    @staticmethod
    def betweenness_centrality(
        G: BackendGraph,
        k: int | None = None,
        normalized: bool = True,
        weight: WeightName = None,
        endpoints: bool = False,
        seed: object = None,
    ) -> dict[Node, float]:
        _decline_if(k is not None or endpoints, "samples and endpoints")
        graph, n = _graph_of(G, weight), len(G.graph)
        _decline_if(graph.w is not None and np.isinf(graph.w).any(), "infinite weights")
        try:
            scores = betweenness.betweenness_from(graph, np.arange(n, dtype=np.int32), rounding=0.0).scores
        except InputError as error:
            raise NotImplementedError(str(error)) from None
        return _by_node(G, scores if normalized else scores * ((n - 1) * (n - 2) / (1 if graph.directed else 2)))

    @staticmethod
    def leiden_communities(
        G: BackendGraph,
        weight: WeightName = "weight",
        resolution: float = 1,
        max_level: int | None = None,
        seed: Random | None = None,
        metric: str | None = None,
        theta: float = 0.01,
    ) -> list[set[Node]]:
        """From NetworkX 3.7 on, the default metric is not modularity. The refinement is greedy, whatever `theta` is."""
        declared = inspect.signature(nx.community.leiden_communities).parameters.get("metric")
        metric = metric or (declared.default if declared else "modularity")
        _decline_if(G.is_directed() or metric != "modularity", "directed graphs, and other metrics than modularity,")
        if max_level is not None and max_level <= 0:
            raise ValueError("max_level argument must be a positive integer or None")
        settings = communities.Settings("leiden", resolution, (seed or Random()).getrandbits(32))
        if max_level:
            settings = settings._replace(iterations=1, most_levels=max_level)
        try:
            settings.check()
            found = communities.find_communities(_graph_of(G, weight), settings, "auto")
        except InputError as error:
            raise NotImplementedError(str(error)) from None
        return list(groups_of(arrays_of(G.graph).nodes, found.labels))
