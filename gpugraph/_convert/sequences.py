"""Python's own sequences: a list of edges, or a tuple or list of columns."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from gpugraph._convert.arrays import from_array, from_columns
from gpugraph._convert.networkx_graphs import attribute_weights
from gpugraph._edges.options import ReadOptions
from gpugraph.errors import InputError, notify
from gpugraph.graph import Graph


def _has_edge_shape(item: object) -> bool:
    return isinstance(item, tuple | list) and len(item) in (2, 3)


def are_columns(source: object) -> bool:
    """A list of tuples is edges, unless the tuples are too long for that. Any other two or three items are columns."""
    if not isinstance(source, tuple | list) or len(source) not in (2, 3):
        return False
    if not all(map(_has_edge_shape, source)):
        return True
    if isinstance(source, list) and all(isinstance(item, tuple) for item in source):
        return False
    if all(type(item) is type(source) for item in source):
        notify(
            f"{len(source)} sequences of {len(source[0])} values are ambiguous, and were read as columns. "
            "A list of tuples is edges, and a tuple of lists is columns"
        )
    return True


def _from_edges(edges: Sequence[Any], options: ReadOptions) -> Graph:
    width = len(edges[0]) if len(edges) and _has_edge_shape(edges[0]) else 2
    for position, edge in enumerate(edges):
        if not isinstance(edge, tuple | list | np.ndarray) or len(edge) != width:
            expected = "(u, v) or (u, v, w)" if not position else f"{width} values, as the first has"
            raise InputError(f"edge {position} is {edge!r:.60}: expected {expected}")
    columns: list[Any] = [[edge[index] for edge in edges] for index in range(width)]
    if width == 3 and all(isinstance(each, Mapping) for each in columns[2]):  # as from `G.edges(data=True)`
        return Graph.from_edges(columns[0], columns[1], attribute_weights("the edges", columns[2], options))
    return from_columns("the list of edges", columns, options)


def from_sequence(source: Iterable[Any], options: ReadOptions) -> Graph:
    items = list(source)
    if are_columns(source):
        return Graph.from_edges(*items)
    if len(items) > 3 and all(isinstance(row, tuple | list) and len(row) == len(items) for row in items):
        return from_array("the list", items, options)
    return _from_edges(items, options)
