"""NetworkX's shortest paths, with its results and errors."""

import math
from collections.abc import Iterable
from typing import Any

import networkx as nx
import numpy as np

from gpugraph.errors import DistanceOverflowError, InputError
from gpugraph.interop.networkx_arrays import Node, WeightName, arrays_of
from gpugraph.paths import shortest_paths


class Search:
    """From the nearest of the sources, or towards them."""

    def __init__(
        self,
        graph: nx.Graph,
        sources: Iterable[Node],
        weight: WeightName,
        cutoff: float | None = None,
        target: Node = None,
        is_reversed: bool = False,
    ) -> None:
        if not sources:
            raise ValueError("sources must not be empty")
        self._sources, self._target = list(sources), target
        for source in self._sources:
            if source not in graph:
                raise nx.NodeNotFound(f"Node {source} not found in graph")
        self._arrays = arrays = arrays_of(graph)
        numbered = arrays.weighted(weight)
        if numbered.w is not None and not np.isfinite(numbered.w).all():
            raise NotImplementedError("gpugraph takes only finite weights for shortest paths")
        if is_reversed and numbered.directed:
            numbered = numbered.with_edges(numbered.v, numbered.u, numbered.w)
        self._is_cut_at_sources = cutoff is not None and cutoff < 0
        starts = [arrays.number[source] for source in self._sources]
        try:
            self._found = shortest_paths(
                numbered, starts, cutoff=None if cutoff is None else max(cutoff, 0), target=arrays.number.get(target)
            )
        except (InputError, DistanceOverflowError) as error:
            raise NotImplementedError(str(error)) from None

    def _reached(self) -> Any:
        """Nearest first."""
        if self._is_cut_at_sources:
            return np.empty(0, np.intp)
        reached = np.flatnonzero(self._found.reached)
        return reached[np.argsort(self._found.distances[reached], kind="stable")]

    def lengths(self) -> dict[Node, float]:
        reached = self._reached()
        lengths: dict[Node, float] = dict.fromkeys(self._sources, 0)
        nodes = map(self._arrays.nodes.__getitem__, reached.tolist())
        lengths.update(zip(nodes, self._found.distances[reached].tolist(), strict=True))
        lengths.update(dict.fromkeys(self._sources, 0))  # NetworkX's is an integer, whatever the weights
        return lengths

    def paths(self) -> dict[Node, list[Node]]:
        nodes, before = self._arrays.nodes, self._found.predecessors.tolist()
        paths = {source: [source] for source in self._sources}
        for vertex in self._reached().tolist():
            if before[vertex] < 0:
                continue
            above, tail = before[vertex], [nodes[vertex]]
            while (path := paths.get(nodes[above])) is None:  # an edge of weight 0 may lead from a later vertex
                tail.append(nodes[above])
                above = before[above]
            paths[nodes[vertex]] = path + tail[::-1]
        return paths

    def length_to_target(self) -> float:
        if self._target in self._sources:
            return 0
        vertex = self._arrays.number.get(self._target)
        if vertex is None or self._is_cut_at_sources or (length := self._found.distance_to(vertex)) == math.inf:
            raise nx.NetworkXNoPath(f"No path to {self._target}.")
        return length

    def to_target(self) -> tuple[float, list[Node]]:
        length, nodes = self.length_to_target(), self._arrays.nodes
        return length, [nodes[vertex] for vertex in self._found._vertices_to(self._arrays.number[self._target])]


def between(wants_paths: bool, graph: nx.Graph, source: Node, target: Node, weight: WeightName, method: str) -> Any:
    """`shortest_path` or `shortest_path_length`, where either end may be None for all."""
    if method not in ("dijkstra", "bellman-ford") or any(
        end is not None and end not in graph for end in (source, target)
    ):
        own = nx.shortest_path if wants_paths else nx.shortest_path_length
        return own(graph, source, target, weight, method, backend="networkx")  # which raises
    if source is None and target is None:
        if len(graph):
            Search(graph, [next(iter(graph))], weight, cutoff=0)  # declining has to happen at the call
        return ((node, between(wants_paths, graph, node, None, weight, method)) for node in graph)
    if source is not None and target is not None:
        search = Search(graph, [source], weight, target=target)
        return search.to_target()[1] if wants_paths else search.length_to_target()
    search = Search(graph, [target if source is None else source], weight, is_reversed=source is None)
    if not wants_paths:
        return search.lengths()
    return {node: path[::-1] for node, path in search.paths().items()} if source is None else search.paths()
