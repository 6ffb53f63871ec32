"""Graphs whose edges carry named attributes: NetworkX's and igraph's, and those in GraphML and GML files."""

from collections.abc import Mapping
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._core.validation import as_column, as_labels, as_weights
from gpugraph._edges.column_names import mentions_weight
from gpugraph._edges.columns import find_columns
from gpugraph._edges.labels import number_vertices
from gpugraph._edges.options import ReadOptions
from gpugraph._edges.table import TABLE_ROWS, Table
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


def _is_missing(value: object) -> bool:
    return value is None or value != value or value == ""


def _attribute_table(place: str, source: Any) -> Table:
    names = source.es.attributes() if source.ecount() else []
    first = [source.es[:TABLE_ROWS][name] for name in names]
    values = [["" if _is_missing(value) else str(value) for value in column] for column in first]
    numeric = [not any(isinstance(value, str) for value in column) for column in first]
    return Table(place, ["source", "target", *names], [[], [], *values], [False, False, *numeric])


def _weights(place: str, name: str, values: list[Any]) -> Array:
    if missing := sum(map(_is_missing, values)):
        notify(f"{place}: {missing:,} edges have no {name!r}, and weigh 1 each")
    try:
        values = [1 if _is_missing(value) else float(value) if isinstance(value, str) else value for value in values]
    except ValueError as error:
        raise InputError(f"{place}: {name!r} is not always a number ({error})") from None
    return as_weights(f"{place}: {name}", as_column(f"{place}: {name}", values))


def from_igraph(place: str, source: Any, options: ReadOptions) -> Graph:
    """The vertices' names are the labels, if they have any and all differ."""
    table = _attribute_table(place, source)
    chosen = find_columns(table, options)
    if chosen.weight in (0, 1) or {chosen.source, chosen.target} != {0, 1}:
        raise InputError(f"{place} is a graph, whose ends are not among the columns to choose from")
    name = None if chosen.weight is None else table.names[chosen.weight]
    w = None if name is None else _weights(place, name, source.es[name])
    ends = np.array(source.get_edgelist(), np.int32).reshape(-1, 2)
    labels: Array | range = range(source.vcount())
    if "name" in source.vs.attributes():
        names = source.vs["name"]
        if len(set(names)) == len(names) and not any(map(_is_missing, names)):
            (numbers,), labels = number_vertices([as_labels("name", as_column("name", names))])
            ends = numbers[ends]
        else:
            notify(f"{place}: some vertices have no name of their own, so all are labelled by their numbers")
    u, v = ends[:, chosen.source].copy(), ends[:, chosen.target].copy()
    return Graph(u, v, w, labels, source.is_directed(), table.describe(chosen))
