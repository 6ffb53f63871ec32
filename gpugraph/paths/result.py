"""The result of a search for shortest paths."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from gpugraph import adjacency
from gpugraph._core.arrays import Array, BoolArray, HostOrDeviceArray, Int32Array, Int64Array, Label
from gpugraph._core.distances import public_distances, unreached_distance
from gpugraph._core.export import Backend
from gpugraph._core.origin import Origin, Result
from gpugraph._core.stats import PathsStats
from gpugraph._core.tables import Column, Table, Tabular
from gpugraph._dispatch.run import on_host
from gpugraph._runtime.tiers import runs_vectorised
from gpugraph.errors import counted
from gpugraph.gpu.runtime import device_of
from gpugraph.gpu.transfer import to_host
from gpugraph.graph import Graph
from gpugraph.vectorised import paths as vectorised
from gpugraph.vectorised.forest import as_parents, roots_of
from gpugraph.verify.paths import PathsClaim, verify_paths

if TYPE_CHECKING:
    from narwhals.typing import IntoDataFrame

    from gpugraph.cpu.shortest_paths import Visited

ARRAY_FIELDS = ("distances", "reached", "predecessors")


@dataclass(frozen=True, eq=False, repr=False)
class ShortestPaths(Result, Tabular):
    """Distances and a tree of shortest paths, indexed by vertex number.

    Attributes
    ----------
    distances
        int64 or float64. Where `reached` is false, they hold 2^63 - 1 or `inf`.
    reached
        Whether a path leads to each vertex.
    predecessors
        The number of the vertex before each one; -1 at a source and where not reached.
    stats
        The device, the algorithm, seconds by phase, and counts of the work.
    source
        Another name for `graph`.
    """

    source: Graph
    distances: HostOrDeviceArray
    reached: BoolArray
    predecessors: Int32Array
    stats: PathsStats

    def __post_init__(self, origin: Origin) -> None:
        """An array that is given as None is made from what the search visited, when it is first read."""
        missing = [name for name in ARRAY_FIELDS if vars(self)[name] is None]
        for name in missing:
            del vars(self)[name]
        super().__post_init__(origin if missing else origin._replace(visited=None))

    if not TYPE_CHECKING:  # or a type checker would accept any attribute

        def __getattr__(self, name: str) -> HostOrDeviceArray:
            if name not in ARRAY_FIELDS:
                raise AttributeError(f"'ShortestPaths' object has no attribute {name!r}")
            return vars(self).setdefault(name, self.graph.to_same_device(field_of(self._origin.visited, name)))

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *ARRAY_FIELDS})

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {name: getattr(self, name) for name in ARRAY_FIELDS}

    @property
    def _nearby(self) -> "Visited | None":
        """What the search visited, if that is so little that answers should not wait for arrays over all vertices."""
        visited: Visited | None = self._origin.visited
        return None if visited is None or visited.vertices is None else visited

    def _is_reached(self, index: int) -> bool:
        return self._nearby.place_of(index) is not None if self._nearby else bool(self.reached[index])

    def _nearest_of(self, vertices: Array) -> tuple[int | None, int | float]:
        """The first of the nearest that is reached, and its distance. The vertices ascend."""
        if nearby := self._nearby:
            places = np.flatnonzero(np.isin(cast(Array, nearby.vertices), vertices))
            vertices, distances = cast(Array, nearby.vertices)[places], nearby.distances[places]
        else:
            with device_of(self.reached):
                vertices = vertices[to_host(self.reached[vertices])]
                distances = to_host(self.distances[vertices])
        return (int(vertices[distances.argmin()]), distances.min().item()) if len(vertices) else (None, math.inf)

    def _vertices_to(self, label: Label) -> list[int]:
        index, nearby = self.graph.index_of(label), self._nearby
        if not self._is_reached(index):
            return []
        predecessors, path = nearby.predecessors if nearby else to_host(self.predecessors), []
        while index >= 0:
            path.append(index)
            index = int(predecessors[nearby.place_of(index) if nearby else index])
        return path[::-1]

    @property
    def graph(self) -> Graph:
        """The graph that was searched."""
        return self.source

    @property
    def num_reached(self) -> int:
        """The vertices that a path leads to, the sources included."""
        if self._nearby:
            return len(self._nearby.distances)
        with device_of(self.reached):
            return int(self.reached.sum())

    @property
    def max_distance(self) -> int | float:
        """Of the farthest vertex that is reached."""
        if self._nearby:
            return self._nearby.distances.max().item()
        with device_of(self.reached):
            return self.distances[self.reached].max().item()

    @property
    def nearest_target(self) -> Label | None:
        """The label of the target at which the search stopped, the smallest if several tie. None if it reached none."""
        return None if self._origin.target is None else self.graph.label_of(self._origin.target)

    @cached_property
    def nearest_sources(self) -> Int32Array:
        """For each vertex, the number of the source from which `predecessors` leads to it; -1 where not reached."""
        roots = _tree_roots(to_host(self.predecessors)).astype(np.int32)
        return self.graph.to_same_device(np.where(to_host(self.reached), roots, np.int32(-1)))

    def distance_to(self, label: Label) -> int | float:
        """Give the distance to one vertex.

        Parameters
        ----------
        label
            Of the vertex to reach.

        Returns
        -------
        int or float
            `inf` if no path leads there.

        Raises
        ------
        InputError
            If no vertex has that label.

        Examples
        --------
        >>> gg.shortest_paths(gg.Graph.from_edges(["a", "b"], ["b", "c"], [1, 2]), "a").distance_to("c")
        3
        """
        index = self.graph.index_of(label)
        if not self._is_reached(index):
            return math.inf
        return (self._nearby.distances[self._nearby.place_of(index)] if self._nearby else self.distances[index]).item()

    def path_to(self, label: Label) -> list[Label]:
        """Give a shortest path to one vertex.

        Parameters
        ----------
        label
            Of the vertex to reach.

        Returns
        -------
        list
            The labels along it, from its source on. It is empty if no path leads there. In a bipartite graph they
            are pairs such as ("source", 7).

        Raises
        ------
        InputError
            If no vertex has that label.

        Examples
        --------
        >>> gg.shortest_paths(gg.Graph.from_edges(["a", "b"], ["b", "c"], [1, 2]), "a").path_to("c")
        ['a', 'b', 'c']
        """
        return list(map(self.graph._name_of, self._vertices_to(label)))

    def edges_to(self, label: Label) -> Int64Array:
        """Give the edges of the path that `path_to` gives. Of parallel edges, it takes the first of the lightest.

        Parameters
        ----------
        label
            Where the path ends.

        Returns
        -------
        array
            Positions in the graph's edges, from the source on, on the host. Empty if there is no path.

        Raises
        ------
        InputError
            If the graph has no such vertex.

        Examples
        --------
        >>> gg.shortest_paths(([1, 0, 0], [2, 2, 1], [1, 9, 1]), 0).edges_to(2).tolist()
        [2, 0]
        """
        path, host = np.array(self._vertices_to(label), np.int64), on_host(self.graph)
        if runs_vectorised("paths", max(host.num_edges, host.num_vertices)):
            edges = host.u, host.v, host.weights_or_ones(), host.num_vertices, host.directed
            return vectorised.edges_along(*edges, path)
        from gpugraph.cpu.csr import edges_along

        return edges_along(adjacency.lists(host, "out", "positions"), host.w, path)

    def verify(self, *, reference: bool | None = None) -> list[str]:
        """Prove the distances from the graph's own edges, and not from the adjacency that the search used.

        No edge may offer a shorter way, and each reached vertex must hang by a tight edge from a tree of the sources.
        Where paths tie, the predecessor must be the one that the rule names.

        Parameters
        ----------
        reference
            Whether to compare with Dijkstra's algorithm as well. By default, it runs on graphs of up to 250,000 edges.

        Returns
        -------
        list of str
            The checks that ran.

        Raises
        ------
        VerificationError
            If the result is wrong.

        Examples
        --------
        >>> gg.shortest_paths([(0, 1, 5), (1, 2, 4)], 0).verify()
        ['certificate', 'dijkstra']
        """
        distances, reached, before = map(to_host, (self.distances, self.reached, self.predecessors))
        claim = PathsClaim(
            self._origin.sources,
            self._origin.limit,
            distances,
            reached,
            before,
            lambda: (self.num_reached, self.max_distance),
        )
        return verify_paths(self.graph.to_host(), claim, reference)

    def _columns_for(self, vertices: Array | None, distances: Array, before: Array) -> dict[str, Column]:
        """Of those ascending vertices, or of all. The predecessors are among them."""
        graph = self.graph
        columns = graph._vertex_columns(vertices) | {
            "distance": distances,
            "predecessor": _labels_or_gaps(graph, before),
        }
        if self._origin.sources is None or len(self._origin.sources) == 1:
            return columns
        if vertices is None:
            return columns | {"nearest_source": _labels_or_gaps(graph, to_host(self.nearest_sources))}
        roots = _tree_roots(np.where(before < 0, -1, vertices.searchsorted(before)))
        return columns | {"nearest_source": graph._label_column(vertices[roots])}

    def _columns(self) -> dict[str, Column]:
        distances = to_host(self.distances)
        if distances.dtype.kind != "f":
            distances = np.ma.masked_array(distances, ~to_host(self.reached))
        return self._columns_for(None, distances, to_host(self.predecessors))

    def reached_table(self) -> Table:
        """Give the rows of only the vertices that were reached. After a nearby search, this costs what was visited.

        Returns
        -------
        Table
            With the same columns as the whole result.

        Examples
        --------
        >>> gg.shortest_paths([(0, 1, 5), (1, 2, 4)], 0, cutoff=6).reached_table()
        <Table: 2 rows of vertex, distance, predecessor>
        """
        if nearby := self._nearby:
            return Table(self._columns_for(nearby.vertices, public_distances(nearby.distances), nearby.predecessors))
        vertices = np.flatnonzero(to_host(self.reached))
        return Table(
            self._columns_for(vertices, to_host(self.distances)[vertices], to_host(self.predecessors)[vertices])
        )

    def to_frame(self, backend: Backend = "pandas", *, reached_only: bool = False) -> "IntoDataFrame":
        """Give the rows as a data frame. With several sources, the last column has the nearest one.

        Parameters
        ----------
        backend
            The library whose frame to make.
        reached_only
            Leave out the vertices that were not reached, as `reached_table` does.

        Returns
        -------
        DataFrame
            With the columns of `columns`.

        Raises
        ------
        MissingPackageError
            If that library is not installed.

        Examples
        --------
        >>> gg.shortest_paths([("a", "b", 5), ("b", "c", 4)], ["a", "c"]).to_frame()["nearest_source"].tolist()
        ['a', 'c', 'c']
        """
        return self.reached_table().to_frame(backend) if reached_only else super().to_frame(backend)

    def __repr__(self) -> str:
        return (
            f"<ShortestPaths: {self.num_reached:,} of {counted(self.graph.num_vertices, 'vertex')} reached, "
            f"the farthest at {self.max_distance}, by {self.stats['algorithm']} on the {self.stats['device'].upper()}>"
        )


def _tree_roots(before: Array) -> Array:
    return roots_of(as_parents(before))


def _labels_or_gaps(graph: Graph, numbers: Array) -> Array:
    return np.ma.masked_array(graph._label_column(numbers.clip(0))[:], numbers < 0)


def field_of(visited: "Visited", name: str) -> Array:
    unreached = unreached_distance(visited.distances.dtype)
    if name == "predecessors":
        return visited.spread(visited.predecessors, -1)
    if name == "reached":
        return visited.spread(visited.distances != unreached, False)
    return visited.spread(public_distances(visited.distances), public_distances(np.array([unreached]))[0])
