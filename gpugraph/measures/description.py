"""The table of a graph's statistics that SNAP prints, and a few more."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from typing import Any, NamedTuple, cast

import numpy as np

from gpugraph import adjacency
from gpugraph._convert.graphs import GraphLike, ensure_unweighted_graph
from gpugraph._convert.needs import is_listed_both_ways
from gpugraph._core.arrays import Array
from gpugraph._core.stats import Stats
from gpugraph._core.tables import Column, Tabular
from gpugraph._dispatch.job import check_request
from gpugraph._dispatch.run import on_host
from gpugraph._runtime.devices import Device
from gpugraph._runtime.threads import take_on_threads
from gpugraph._runtime.tiers import forced
from gpugraph._runtime.timer import Timer
from gpugraph.components import Components
from gpugraph.errors import VerificationError, advise, notify
from gpugraph.graph import Graph
from gpugraph.measures import bridges, cores, diameter, strong, triangles
from gpugraph.measures.common import bytes_needed, check_count, components_of, require_memory, seeded_vertices
from gpugraph.verify.measures import verify_effective_diameter

EFFECTIVE_SOURCES = 1000


class Parts(NamedTuple):
    """The results from which a description is made."""

    components: Components
    strong_components: Components | None
    triangles: triangles.Triangles
    cores: cores.Cores
    bridges: bridges.Bridges
    diameter: diameter.Diameter
    sources: Array  # of the effective diameter


@dataclass(frozen=True, eq=False, repr=False)
class Description(Tabular, Mapping[str, Any]):
    """A graph's statistics. It is also a mapping from their names, and a table of one row.

    Degrees, triangles, cores and distances are those of the simple graph: direction is ignored, loops are dropped and
    parallel edges are merged.

    Attributes
    ----------
    vertices, edges, directed, loops
        Of the graph as it was given.
    simple_edges
        The pairs of different vertices that are joined.
    min_degree, mean_degree, max_degree
        The neighbours of a vertex.
    components, largest_component, largest_component_edges
        How many there are, ignoring direction, and the vertices and the input's edges in the largest.
    strong_components, largest_strong_component, largest_strong_component_edges
        The same, following direction. They are None if that is unstated, unless every edge is listed both ways.
    triangles, average_clustering, transitivity
        As in `Triangles`.
    closed_fraction
        SNAP's "fraction of closed triangles", which is t / (3 - 2t) for the transitivity t.
    diameter, diameter_upper_bound, diameter_is_exact
        The bounds differ only if the exact diameter would take too many searches.
    effective_diameter, effective_diameter_sources
        The hops within which 90% of the connected pairs lie, interpolated; and the random sources that it comes from.
    max_core, max_core_vertices
        The greatest core number, and the vertices that have it.
    bridges, cut_vertices
        How many there are.
    parts
        The results behind these figures: `components`, `strong_components`, `triangles`, `cores`, `bridges` and
        `diameter`.
    stats
        The device of the triangles, and seconds by measure.
    """

    vertices: int
    edges: int
    directed: bool
    loops: int
    simple_edges: int
    min_degree: int
    mean_degree: float
    max_degree: int
    components: int
    largest_component: int
    largest_component_edges: int
    strong_components: int | None
    largest_strong_component: int | None
    largest_strong_component_edges: int | None
    triangles: int
    average_clustering: float
    transitivity: float
    closed_fraction: float
    diameter: int
    diameter_upper_bound: int
    diameter_is_exact: bool
    effective_diameter: float
    effective_diameter_sources: int
    max_core: int
    max_core_vertices: int
    bridges: int
    cut_vertices: int
    parts: Parts
    stats: Stats

    def __iter__(self) -> Iterator[str]:
        return (field.name for field in fields(self) if field.name not in ("parts", "stats"))

    def __len__(self) -> int:
        return len(list(iter(self)))

    def __getitem__(self, name: str) -> Any:
        if name not in iter(self):
            raise KeyError(name)
        return getattr(self, name)

    def verify(self) -> list[str]:
        """Check each of the results behind the figures, and that the figures are theirs.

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
        >>> gg.describe([(0, 1), (1, 2)]).verify()
        ['components', 'strong components', 'triangles', 'cores', 'bridges', 'diameter', 'effective diameter']
        """
        *results, sources = self.parts
        for result in filter(None, results):
            cast(Any, result).verify()
        verify_effective_diameter(self.parts.components.graph, sources, self.effective_diameter)
        for name, value in _figures_of(self.parts).items():
            if self[name] != value:
                raise VerificationError(f"the description has {self[name]} for {name}, and its results give {value}")
        names = [name for name, result in zip(Parts._fields, results, strict=False) if result is not None]
        return [*(name.replace("_", " ") for name in names), "effective diameter"]

    def _columns(self) -> dict[str, Column]:
        def column(value: float | None) -> Array:
            return np.ma.masked_all(1, np.int64) if value is None else np.array([value + 0])  # True becomes 1

        return {name: column(value) for name, value in self.items()}

    def __repr__(self) -> str:
        shown = {name: f"{value:.4g}" if isinstance(value, float) else str(value) for name, value in self.items()}
        return "\n".join(f"{name:<32}{value}" for name, value in shown.items())


def describe(
    graph: GraphLike, *, max_searches: int | None = None, seed: int = 0, device: Device = "auto"
) -> Description:
    """Compute the statistics that SNAP prints for each of its graphs, with the degrees, the top core and the bridges.

    Weights are ignored. The measures share the graph's adjacency lists.

    Parameters
    ----------
    graph
        A `Graph`, or anything that `as_graph` takes.
    max_searches
        For the diameter. Beyond that many, it is given as two bounds, with a notice. By default they are at least
        1,100, and enough for any graph of up to 30,000 edges.
    seed
        Chooses the 1,000 sources of the effective diameter. In a graph with no more vertices than that, it is exact.
    device
        That of the triangles and the cores: "auto", "cpu", "gpu", or a GPU by number. The rest runs on the CPU.

    Returns
    -------
    Description

    Raises
    ------
    InputError
        If an argument is not valid.
    MemoryLimitError
        If the work would not fit in the memory that is free.
    DeviceError
        If a GPU was asked for and cannot do the work.

    Examples
    --------
    >>> table = gg.describe([(0, 1), (1, 2), (0, 2), (2, 3)])
    >>> table.triangles, table["diameter"], table.bridges
    (1, 2, 1)
    """
    check_request(triangles.JOB, device, "auto")
    if max_searches is not None:
        check_count("max_searches", max_searches, 1)
    graph, timer = ensure_unweighted_graph(graph), Timer()
    host = on_host(graph)
    sources = seeded_vertices(host.num_vertices, EFFECTIVE_SOURCES, seed)
    require_memory("stats", sum(bytes_needed(job, host) for job in (diameter.JOB, strong.JOB)))
    with forced("compiled"):  # most of the measures have no other form, and so all share the same lists
        parts = _parts_of(host, sources, max_searches, device, timer)
        with timer.phase("effective diameter"):
            effective = diameter.effective_diameter(host, sources, parts.diameter.diameter)
        figures = _figures_of(parts)
    if not (found := parts.diameter).is_exact:
        notify(
            f"the diameter is from {found.diameter:,} to {found.upper_bound:,}, since the exact one would take too "
            "many searches; " + advise(max_searches=2 * host.num_vertices) + " is sure to find it"
        )
    timer.give_rest_to("other")
    stats = cast(Stats, {**parts.triangles.stats, "algorithm": "several", "seconds": timer.seconds})
    return Description(**figures, effective_diameter=effective, parts=parts, stats=stats)


def _parts_of(host: Graph, sources: Array, max_searches: int | None, device: Device, timer: Timer) -> Parts:
    with timer.phase("adjacency"):
        adjacency.simple_lists(host)
    with timer.phase("components"):
        weak = Components(host, *components_of(host), {"device": "cpu", "algorithm": "union-find", "seconds": {}})
        is_open = host.direction == "unstated" and not is_listed_both_ways(host, with_weights=False)
        strongly = strong.strong_components(host) if host.directed else None if is_open else weak
    with timer.phase("triangles"):
        counted = triangles.triangles(host, device=device)
    with timer.phase("cores"):
        peeled = cores.core_numbers(host, device=device)
    with timer.phase("bridges"):
        cuts = bridges.bridges(host)
    with timer.phase("diameter"):
        most = max_searches or diameter.affordable_searches(host)
        longest = diameter.diameter_within(host, most, by_cost=max_searches is None)
    return Parts(weak, strongly, counted, peeled, cuts, longest, sources)


def _edges_in_largest(found: Components) -> int:
    graph = found.graph
    if found.count <= 1:
        return graph.num_edges
    is_member = found.labels == found.sizes.argmax()
    return int(np.count_nonzero(take_on_threads(is_member, graph.u) & take_on_threads(is_member, graph.v)))


def _figures_of(parts: Parts) -> dict[str, Any]:
    """All but the effective diameter."""
    weak, strongly, graph, degrees = (
        parts.components,
        parts.strong_components,
        parts.components.graph,
        parts.triangles.degrees,
    )
    arcs, transitivity, weak_edges = (
        int(degrees.sum(dtype=np.int64)),
        parts.triangles.transitivity,
        _edges_in_largest(weak),
    )
    return {
        "vertices": graph.num_vertices,
        "edges": graph.num_edges,
        "directed": graph.directed,
        "loops": graph.num_loops,
        "simple_edges": arcs // 2,
        "min_degree": int(degrees.min()) if len(degrees) else 0,
        "mean_degree": arcs / max(len(degrees), 1),
        "max_degree": int(degrees.max(initial=0)),
        "components": weak.count,
        "largest_component": weak.largest,
        "largest_component_edges": weak_edges,
        "strong_components": strongly and strongly.count,
        "largest_strong_component": strongly and strongly.largest,
        "largest_strong_component_edges": weak_edges if strongly is weak else strongly and _edges_in_largest(strongly),
        "triangles": parts.triangles.count,
        "average_clustering": parts.triangles.average_clustering,
        "transitivity": transitivity,
        "closed_fraction": transitivity / (3 - 2 * transitivity),
        "diameter": parts.diameter.diameter,
        "diameter_upper_bound": parts.diameter.upper_bound,
        "diameter_is_exact": parts.diameter.is_exact,
        "effective_diameter_sources": len(parts.sources),
        "max_core": parts.cores.max_core,
        "max_core_vertices": int(np.count_nonzero(parts.cores.cores == parts.cores.max_core)),
        "bridges": parts.bridges.count,
        "cut_vertices": len(parts.bridges.cut_vertices),
    }
