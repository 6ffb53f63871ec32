"""A NetworkX graph as arrays, kept in NetworkX's cache of that graph.

NetworkX empties that cache when a node or an edge is added or removed, but not when an attribute is assigned to, nor
when a call such as `add_edges_from` fails half way. So every call compares an outline of the structure with the one
that was converted, and reads the weights from the edges' own dictionaries.
"""

from collections.abc import Hashable, Iterator
from functools import cached_property
from itertools import chain, compress, pairwise, repeat
from numbers import Integral
from operator import methodcaller
from typing import Any, TypeAlias

import networkx as nx
import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._core.validation import as_column, as_weights
from gpugraph.components import Components, connected_components
from gpugraph.errors import InputError
from gpugraph.graph import Graph

Node: TypeAlias = Hashable
WeightName: TypeAlias = Hashable  # of an attribute

_CACHE_KEY = "gpugraph"
_values_of = methodcaller("values")


def _is_view(graph: nx.Graph) -> bool:
    return hasattr(graph, "_graph")


def _adjacency_of(graph: nx.Graph) -> dict[Node, Any]:
    """A view's rows are copied, since the length of a filtered one may count what it hides."""
    if not _is_view(graph):
        return dict(graph.adjacency())
    if graph.is_multigraph():
        return {node: {other: dict(keyed.items()) for other, keyed in row.items()} for node, row in graph.adjacency()}
    return {node: dict(row.items()) for node, row in graph.adjacency()}


def _has_other_floats(kinds: set[type]) -> bool:
    """Whether the weights are floats narrower than float64."""
    return any(issubclass(kind, np.floating) and not issubclass(kind, float) for kind in kinds)


class Arrays:
    """Nodes are numbered in the graph's order, and edges stand in the order of `G.edges`."""

    def __init__(self, graph: nx.Graph) -> None:
        adjacency = _adjacency_of(graph)
        self.nodes, self.directed, rows = list(adjacency), graph.is_directed(), adjacency.values()
        n = len(self.nodes)
        tails = np.repeat(np.arange(n, dtype=np.int32), np.fromiter(map(len, rows), np.int64, n))
        are_numbers = set(map(type, self.nodes)) == {int} and self.nodes == list(range(n))
        neighbours = chain.from_iterable(rows)
        heads = np.fromiter(
            neighbours if are_numbers else map(self.number.__getitem__, neighbours), np.int32, len(tails)
        )
        is_listed = np.ones(len(tails), np.bool_) if self.directed else tails <= heads
        self.u, self.v = tails[is_listed], heads[is_listed]
        self.attributes: list[Any] = list(compress(chain.from_iterable(map(_values_of, rows)), is_listed.tobytes()))
        self.keys: list[Hashable] | None = None
        if graph.is_multigraph():
            counts = np.fromiter(map(len, self.attributes), np.int64, len(self.attributes))
            self.u, self.v = self.u.repeat(counts), self.v.repeat(counts)
            self.keys = list(chain.from_iterable(self.attributes))
            self.attributes = list(chain.from_iterable(map(_values_of, self.attributes)))
        self._latest: tuple[list[float], set[type], Graph] | None = None

    @cached_property
    def number(self) -> dict[Node, int]:
        return dict(zip(self.nodes, range(len(self.nodes)), strict=True))

    @cached_property
    def unweighted(self) -> Graph:
        return self.with_weights(None)

    @cached_property
    def components(self) -> Components:
        return connected_components(self.unweighted)

    def with_weights(self, values: list[float] | None, rows: Array | slice = slice(None)) -> Graph:
        try:
            weights = None if values is None else as_weights("weight", as_column("weight", values))
        except InputError as error:
            raise NotImplementedError(f"gpugraph cannot hold these weights exactly: {error}") from None
        return Graph(self.u[rows], self.v[rows], weights, range(len(self.nodes)), self.directed)

    def values(self, weight: WeightName) -> tuple[list[float], set[type]]:
        """The weights as they are now, and their types."""
        if callable(weight):
            raise NotImplementedError("gpugraph takes weights from an edge attribute, not from a function")
        values = [each.get(weight, 1) for each in self.attributes]
        kinds = set(map(type, values))
        if not all(issubclass(kind, Integral | float | np.floating) for kind in kinds):
            raise NotImplementedError("gpugraph takes only integers and floats as weights")
        if len(kinds) > 1 and _has_other_floats(kinds):
            raise NotImplementedError("gpugraph would compare float32 with other weights more exactly than NetworkX")
        return values, kinds

    def weighted(self, weight: WeightName) -> Graph:
        """The same `Graph`, and so the same adjacency, for as long as the weights stay the same."""
        (values, kinds), latest = self.values(weight), self._latest
        if _has_other_floats(kinds):
            raise NotImplementedError("gpugraph adds lengths in float64, and NetworkX in their own type")
        if latest is None or latest[:2] != (values, kinds):
            latest = self._latest = values, kinds, self.with_weights(values)
        return latest[2]


def groups_of(nodes: list[Node], labels: Array) -> Iterator[set[Node]]:
    """The nodes with each label, from 0 up."""
    members = list(map(nodes.__getitem__, np.argsort(labels, kind="stable").tolist()))
    return (set(members[start:stop]) for start, stop in pairwise([0, *np.bincount(labels).cumsum().tolist()]))


def _cache_of(graph: nx.Graph) -> dict[str, Any] | None:
    """A view's is not emptied when the graph behind it changes."""
    is_usable = nx.config.cache_converted_graphs and not _is_view(graph)
    return getattr(graph, "__networkx_cache__", None) if is_usable else None


def _outline(graph: nx.Graph) -> object:
    """The nodes, their degrees, and which edge each has last. Every change shows, since a new edge comes last."""
    rows = graph._adj.values()
    try:
        last_edges = list(map(id, map(next, map(reversed, map(_values_of, rows)), repeat(None))))
    except TypeError:  # rows of the user's own class, which have no order
        return object()
    return list(graph._adj), list(map(len, rows)), last_edges


class LeftOutOfCopies:
    """For what lies in a graph's cache. In a copy or a pickle it becomes None, which needs no gpugraph to load."""

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return type(None), ()


class BackendGraph(LeftOutOfCopies):
    """Only a handle on the NetworkX graph. `arrays_of` keeps what is made of it."""

    __networkx_backend__ = "gpugraph"

    def __init__(self, graph: nx.Graph) -> None:
        self.graph = graph

    def is_directed(self) -> bool:
        return bool(self.graph.is_directed())

    def is_multigraph(self) -> bool:
        return bool(self.graph.is_multigraph())


class _Kept(LeftOutOfCopies):
    def __init__(self, graph: nx.Graph, arrays: Arrays) -> None:
        self.outline, self.arrays = _outline(graph), arrays


def cached_arrays(graph: nx.Graph) -> Arrays | None:
    kept = (_cache_of(graph) or {}).get(_CACHE_KEY)
    return kept.arrays if isinstance(kept, _Kept) and kept.outline == _outline(graph) else None


def arrays_of(graph: nx.Graph) -> Arrays:
    if (arrays := cached_arrays(graph)) is None:
        arrays = Arrays(graph)
        if (cache := _cache_of(graph)) is not None:
            cache[_CACHE_KEY] = _Kept(graph, arrays)
    return arrays
