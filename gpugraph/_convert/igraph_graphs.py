"""igraph's graphs."""

from typing import Any

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._core.validation import as_column, as_labels, as_weights
from gpugraph._edges.arrays import number_vertices
from gpugraph._edges.columns import find_columns
from gpugraph._edges.options import ReadOptions
from gpugraph._edges.table import TABLE_ROWS, Table
from gpugraph.errors import InputError, notify
from gpugraph.graph import Graph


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
