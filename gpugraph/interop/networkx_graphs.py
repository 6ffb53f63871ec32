"""NetworkX graphs in and out."""

from numbers import Integral
from typing import Any

import numpy as np

from gpugraph.columns import as_column, as_weights
from gpugraph.errors import import_optional
from gpugraph.graph import Graph


def numbered_graph(nodes: list[Any], edges: list[tuple[Any, ...]], weights: Any, labels: Any, directed: bool) -> Graph:
    """The graph whose vertex i is `nodes[i]`."""
    number = {node: index for index, node in enumerate(nodes)}
    u, v = (np.fromiter((number[edge[end]] for edge in edges), np.int32, len(edges)) for end in (0, 1))
    return Graph(u, v, weights, labels, directed)


def from_networkx(graph: Any, weight: Any) -> Graph:
    """Nodes that are all integers or all strings are sorted, as labels are. Others keep the graph's order."""
    nodes, edges = list(graph), list(graph.edges(data=weight, default=None) if weight is not None else graph.edges())
    if all(isinstance(node, Integral) and -(2**63) <= int(node) < 2**63 for node in nodes):
        nodes.sort()
        labels = np.array(nodes, np.int64)
    else:
        if all(isinstance(node, str) for node in nodes):
            nodes.sort()
        labels = np.fromiter(nodes, object, len(nodes))
    weights = None
    if weight is not None and any(edge[2] is not None for edge in edges):
        name = f"the {weight!r} of G.edges"
        weights = as_weights(name, as_column(name, [1 if edge[2] is None else edge[2] for edge in edges]))
    return numbered_graph(nodes, edges, weights, labels, graph.is_directed())


def to_networkx(graph: Graph) -> Any:
    nx = import_optional("networkx", "networkx")
    u, v = (graph.u, graph.v) if graph.directed else (np.minimum(graph.u, graph.v), np.maximum(graph.u, graph.v))
    has_parallel = len(np.unique((u.astype(np.int64) << 32) | v)) < graph.num_edges
    result = [[nx.Graph, nx.MultiGraph], [nx.DiGraph, nx.MultiDiGraph]][graph.directed][has_parallel]()
    result.add_nodes_from(graph.host_labels.tolist())
    result.add_weighted_edges_from(zip(*(column.tolist() for column in graph.columns().values()), strict=True))
    return result
