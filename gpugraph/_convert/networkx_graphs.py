"""NetworkX graphs."""

from collections.abc import Hashable
from numbers import Integral
from typing import TYPE_CHECKING

import numpy as np

from gpugraph._core.arrays import Array, Label
from gpugraph._core.validation import as_column, as_weights
from gpugraph.graph import Graph

if TYPE_CHECKING:
    import networkx as nx


def numbered_graph(
    nodes: list[Label], edges: list[tuple[Label, ...]], weights: Array | None, labels: Array | range, directed: bool
) -> Graph:
    """The graph whose vertex i is `nodes[i]`."""
    number = {node: index for index, node in enumerate(nodes)}
    u, v = (np.fromiter((number[edge[end]] for edge in edges), np.int32, len(edges)) for end in (0, 1))
    return Graph(u, v, weights, labels, directed)


def from_networkx(graph: "nx.Graph", weight: Hashable) -> Graph:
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
