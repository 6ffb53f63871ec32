"""NetworkX graphs."""

from collections.abc import Mapping
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._core.validation import as_column, as_weights
from gpugraph._edges.column_names import mentions_weight
from gpugraph._edges.options import ReadOptions
from gpugraph._edges.table import TABLE_ROWS
from gpugraph.errors import InputError, notify
from gpugraph.graph import Graph

if TYPE_CHECKING:
    import networkx as nx


def attribute_weights(place: str, attributes: list[Mapping[Any, Any]], options: ReadOptions) -> Array | None:
    """From each edge's attributes. As in NetworkX, one without the weight weighs 1."""
    if options.ignores_weights:
        return None
    key = "weight" if options.weight is None else options.weight
    values = [each.get(key) for each in attributes]
    if any(value is not None for value in values):
        name = f"the {key!r} of {place}"
        return as_weights(name, as_column(name, [1 if value is None else value for value in values]))
    others = list(dict.fromkeys(name for each in attributes[:TABLE_ROWS] for name in each))
    if options.weight is not None and attributes:
        known = ", ".join(map(repr, others)) or "none"
        raise InputError(f"no edge has the attribute {key!r} that `weight` asks for; the first edges have {known}")
    if likely := [name for name in others if mentions_weight(str(name))]:
        notify(f"no edge has a 'weight', so each weighs 1; `weight={likely[0]!r}` uses that attribute")
    return None


def from_networkx(graph: "nx.Graph", options: ReadOptions) -> Graph:
    """Nodes that are all integers or all strings are sorted, as labels are. Others keep the graph's order."""
    nodes, edges = list(graph), list(graph.edges(data=True))
    if all(isinstance(node, Integral) and -(2**63) <= int(node) < 2**63 for node in nodes):
        nodes.sort()
        labels = np.array(nodes, np.int64)
    else:
        if all(isinstance(node, str) for node in nodes):
            nodes.sort()
        labels = np.fromiter(nodes, object, len(nodes))
    weights = attribute_weights("G.edges", [edge[2] for edge in edges], options)
    number = {node: index for index, node in enumerate(nodes)}
    u, v = (np.fromiter((number[edge[end]] for edge in edges), np.int32, len(edges)) for end in (0, 1))
    return Graph(u, v, weights, labels, graph.is_directed())
