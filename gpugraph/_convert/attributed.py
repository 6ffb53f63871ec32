"""Graphs whose edges carry named attributes: NetworkX's and igraph's, and those in GraphML and GML files."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Integral, Number
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from gpugraph._core.arrays import Array, narrowed
from gpugraph._core.validation import as_column, as_labels, as_weights
from gpugraph._core.weighing import Weighing
from gpugraph._edges.columns import find_columns
from gpugraph._edges.direction import EITHER_DIRECTION, way_of
from gpugraph._edges.doubts import ambiguity, option_that
from gpugraph._edges.labels import number_named_vertices
from gpugraph._edges.options import ReadOptions
from gpugraph._edges.table import TABLE_ROWS, Columns, Table, kind_of_weight
from gpugraph.errors import InputError, advise
from gpugraph.graph import Graph

if TYPE_CHECKING:
    import networkx as nx

Attributes: TypeAlias = Mapping[Any, Any]


def _is_missing(value: object) -> bool:
    return value is None or (isinstance(value, str | float) and (value == "" or value != value))


def number_in(text: str) -> int | float:
    """Exact if it spells an integer."""
    return int(text) if text.strip().lstrip("+-").isdecimal() else float(text)


def _is_numeric(value: object) -> bool:
    try:
        return isinstance(number_in(value) if isinstance(value, str) else value, Number) and not isinstance(value, bool)
    except ValueError:
        return False


def attribute_table(place: str, edges: Sequence[Attributes], keys: Sequence[Any]) -> Table:
    """With the source and the target as its first columns."""
    columns = [[each.get(key) for each in edges[:TABLE_ROWS]] for key in keys]
    values = [["" if _is_missing(value) else str(value) for value in column] for column in columns]
    numeric = [all(_is_missing(value) or _is_numeric(value) for value in column) for column in columns]
    ends = [[""] * len(edges[:TABLE_ROWS])] * 2
    return Table(place, ["source", "target", *map(str, keys)], [*ends, *values], [False, False, *numeric])


def choose_attribute(table: Table, options: ReadOptions) -> Columns:
    columns = find_columns(table, options)
    if columns.weight in (0, 1) or {columns.source, columns.target} != {0, 1}:
        raise InputError(f"{table.place} holds a graph, whose ends are not among the columns to choose from")
    return columns


def weighing_with_gaps(place: str, key: object, count: int, weighing: Weighing, options: ReadOptions) -> Weighing:
    """An edge with no "weight" weighs 1, as everywhere. One with no length or score does so only if that is asked."""
    if not count or weighing.is_stated or str(key).lower() == "weight":
        return weighing
    readings = option_that("makes those weigh 1", weight=key), option_that("makes all weigh 1", weight="none")
    error = ambiguity(place, f"{count:,} of the edges have no {key!r}", *readings)
    return options.tolerated(weighing._replace(doubt=str(error)))


def ways_of_attribute(place: str, edges: Sequence[Attributes], key: str) -> Array:
    ways = [way_of(each.get(key)) for each in edges]
    if None in ways:
        raise ambiguity(place, f"{key!r} is not always true or false", EITHER_DIRECTION)
    return np.array(ways, np.int8)


def _weights(name: str, values: list[Any]) -> Array:
    """A missing one is 1. Numbers may be held as text, as in the GraphML that OSMnx writes."""
    try:
        filled = [1 if each in (None, "") else each for each in values]
        numbers = [number_in(each) if isinstance(each, str) else each for each in filled]
    except ValueError as error:
        raise InputError(
            f"{name} is not always a number ({error}); " + advise(weight="none") + " leaves the weights out"
        ) from None
    return as_weights(name, as_column(name, numbers))


def _chosen_weights(
    table: Table, edges: Sequence[Attributes], keys: Sequence[Any], options: ReadOptions
) -> tuple[Array | None, Columns]:
    """The weight is chosen as among a table's columns. The graph has its own direction, whatever `oneway` says."""
    columns = choose_attribute(table, replace(options, directed=True))
    if columns.weight is None:
        return None, columns
    key = keys[columns.weight - 2]
    values = [None if _is_missing(value := each.get(key)) else value for each in edges]
    weighing = weighing_with_gaps(table.place, key, values.count(None), columns.weighing, options)
    return _weights(f"{table.place}: {key!r}", values), columns._replace(weighing=weighing)


def weights_of_attributes(
    place: str, edges: Sequence[Attributes], options: ReadOptions
) -> tuple[Array | None, Weighing]:
    """As in NetworkX, they are the attribute "weight" unless another is asked for, and an edge without it weighs 1."""
    if options.ignores_weights:
        return None, Weighing()
    key = "weight" if options.weight is None else options.weight
    values = [each.get(key) for each in edges]
    if any(value is not None for value in values):
        return _weights(f"the {key!r} of {place}", values), Weighing(kind_of_weight(str(key)), options.states_weight)
    others = list(dict.fromkeys(name for each in edges[:TABLE_ROWS] for name in each))
    if options.weight is not None and edges:
        known = ", ".join(map(repr, others)) or "none"
        raise InputError(
            f"no edge has the attribute {key!r} that " + advise("weight") + f" asks for; the first edges have {known}"
        )
    keys = [name for name in others if isinstance(name, str)]
    weights, columns = _chosen_weights(attribute_table(place, edges, keys), edges, keys, replace(options, weight=None))
    return weights, columns.weighing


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
    weights, weighing = weights_of_attributes("G.edges", [edge[2] for edge in edges], options)
    number = {node: index for index, node in enumerate(nodes)}
    u, v = (np.fromiter((number[edge[end]] for edge in edges), np.int32, len(edges)) for end in (0, 1))
    return Graph(u, v, weights, labels, graph.is_directed(), _weighing=weighing)


def from_attributed_edges(
    place: str, labels: Array | range, ends: Array, edges: Sequence[Attributes], directed: bool, options: ReadOptions
) -> Graph:
    """`ends` has a row of two indices into `labels` for each edge."""
    keys = list(dict.fromkeys(key for each in edges for key in each))
    table = attribute_table(place, edges, keys)
    weights, columns = _chosen_weights(table, edges, keys, options)
    u, v = (ends[:, index].astype(np.int32) for index in columns[:2])
    if not isinstance(labels, range):
        (u, v), labels = number_named_vertices(place, labels, [u, v])
    return Graph(u, v, weights, labels, directed, table.describe(columns), _weighing=columns.weighing)


def from_file_attributes(
    place: str, labels: Array, ends: Array, edges: Sequence[Attributes], directed: bool, options: ReadOptions
) -> Graph:
    """The same for GraphML, GML and Pajek, whose writers often spell whole weights as floats."""
    graph = from_attributed_edges(place, labels, ends, edges, directed, options)
    weights = graph.w
    if weights is not None and len(weights) and np.all((weights == np.round(weights)) & (abs(weights) < 2**53)):
        weights = narrowed(weights.astype(np.int64))
    return Graph(graph.u, graph.v, weights, graph.host_labels, directed, graph.info, _weighing=graph._weighing)


def edges_of_igraph(source: Any) -> tuple[Array, list[Attributes]]:
    keys = source.es.attributes()
    edges = zip(*(source.es[key] for key in keys), strict=True)
    return np.array(source.get_edgelist(), np.int32).reshape(-1, 2), [dict(zip(keys, x, strict=True)) for x in edges]


def from_igraph(place: str, source: Any, options: ReadOptions) -> Graph:
    """The vertices' names are the labels, if they have any and all differ."""
    labels: Array | range = range(source.vcount())
    if "name" in source.vs.attributes():
        names = source.vs["name"]
        if len(set(names)) == len(names) and not any(map(_is_missing, names)):
            labels = as_labels("name", as_column("name", names))
        else:
            options.notify(f"{place}: some vertices have no name of their own, so all go by number")
    return from_attributed_edges(place, labels, *edges_of_igraph(source), source.is_directed(), options)
