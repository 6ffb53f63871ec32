"""Minimum and maximum spanning forests."""

from functools import cached_property, partial

import numpy as np

from gpugraph import pruning
from gpugraph._dispatch.jobs import deliver, run_job, uploaded
from gpugraph._dispatch.request import BOTH, CPU, Job, check_request
from gpugraph.arrays import AnyArray, Array
from gpugraph.components import Components, connected_components
from gpugraph.errors import InputError
from gpugraph.gpu.runtime import device_of, unless_out_of_memory
from gpugraph.gpu.transfer import to_host
from gpugraph.graph import Graph, ensure_graph
from gpugraph.progress import Stats, phase
from gpugraph.tables import EdgeResult
from gpugraph.totals import sum_at, sums_by_group

JOB = Job(
    "boruvka",
    {"auto": BOTH, "boruvka": BOTH, "filter-kruskal": CPU, "kruskal": CPU, "prim": CPU, "reverse-delete": CPU},
)
REVERSE_DELETE_MAX_EDGES = 30_000
_BORUVKA_MIN_EDGES = 200_000  # on the CPU, fewer are sorted sooner than a dozen rounds are set up


class SpanningForest(EdgeResult):
    """One tree for each component. Everything but `edge_ids` is computed when first read.

    Attributes
    ----------
    edge_ids : int64 array
        The ascending positions of the chosen edges in the input.
    stats : dict
        The device, the algorithm, seconds by phase, and counts of the work.
    """

    def __init__(self, source: Graph, edge_ids: AnyArray, stats: Stats, rows: AnyArray | None = None) -> None:
        """`rows` are the chosen edges' positions in `source`, where that holds only a part of the input."""
        self.edge_ids = edge_ids
        self.stats = stats
        self._source = source
        self._rows = edge_ids if rows is None else rows

    @cached_property
    def graph(self) -> Graph:
        """The forest as an undirected graph on all the vertices."""
        return self._source.subgraph(self._rows, directed=False)

    @cached_property
    def total_weight(self) -> int | float:
        """An exact Python integer, or the correctly rounded sum of floats."""
        weights = self._source.w
        if weights is None:
            return len(self._rows)
        if self.stats.get("equal_weights") and len(self._rows):
            return 0 + len(self._rows) * weights[int(self._rows[0])].item()
        with device_of(weights):
            return sum_at(weights, self._rows)

    @property
    def num_components(self) -> int:
        return self._source.num_vertices - len(self.edge_ids)

    @cached_property
    def components(self) -> Components:
        return connected_components(self.graph, device="auto" if self.graph.on_device else "cpu")

    @property
    def component_sizes(self) -> AnyArray:
        """The vertices of each tree, in order of its smallest vertex."""
        return self.components.sizes

    @cached_property
    def component_weights(self) -> AnyArray:
        """The weight of each tree, in the same order."""
        with device_of(self.graph.u):
            if self.graph.w is None:
                return self.component_sizes - 1
            trees = to_host(self.components.labels[self.graph.u])
        return self.graph.beside(sums_by_group(to_host(self.graph.w), trees, self.num_components))

    def __repr__(self) -> str:
        return (
            f"<SpanningForest: {len(self.edge_ids):,} edges, {self.num_components:,} components, "
            f"total weight {self.total_weight}, by {self.stats['algorithm']} on the {self.stats['device'].upper()}>"
        )


def minimum_spanning_tree(
    graph: Graph, device: str = "auto", algorithm: str = "auto", prune: str | bool | None = None
) -> SpanningForest:
    """Find the lightest forest that spans each component, ignoring direction.

    Edges are ordered by (weight, position), so the forest is unique: every device, algorithm and thread count
    returns the same `edge_ids`. Parallel edges are separate edges, and loops are never chosen.

    Parameters
    ----------
    device : "auto", "gpu", "gpu:N" or "cpu"
        "gpu" never falls back.
    algorithm : "auto", "boruvka", "filter-kruskal", "kruskal", "prim" or "reverse-delete"
        Only Borůvka's runs on a GPU. Reverse-delete takes at most 30,000 edges.
    prune : None, "exact" (or True) or "paper"
        Run `gpugraph.prune` first. `edge_ids` are still positions in `graph`.

    >>> forest = minimum_spanning_tree(Graph.from_edges([0, 1, 0], [1, 2, 2], [4, 2, 3]))
    >>> forest.edge_ids.tolist(), forest.total_weight
    ([1, 2], 5)
    """
    return spanning_forest(graph, False, device, algorithm, prune)


def maximum_spanning_tree(
    graph: Graph, device: str = "auto", algorithm: str = "auto", prune: str | bool | None = None
) -> SpanningForest:
    """As `minimum_spanning_tree`, with heavier edges first. Ties still go to the earlier position.

    >>> maximum_spanning_tree(Graph.from_edges([0, 1, 0], [1, 2, 2], [4, 2, 3])).total_weight
    7
    """
    return spanning_forest(graph, True, device, algorithm, prune)


def spanning_forest(
    graph: Graph, maximum: bool, device: str = "auto", algorithm: str = "auto", prune: str | bool | None = None
) -> SpanningForest:
    graph = ensure_graph(graph)
    request = check_request(JOB, device, algorithm)
    if algorithm == "reverse-delete" and graph.num_edges > REVERSE_DELETE_MAX_EDGES:
        raise InputError(
            f"reverse-delete takes at most {REVERSE_DELETE_MAX_EDGES:,} edges, since its time grows with their square, "
            f"and this graph has {graph.num_edges:,}; the algorithm 'auto' gives the same forest"
        )
    kept = None
    if prune is not None and prune is not False:
        rule = "exact" if prune is True else prune
        kept = pruning.prune(graph, rule, request.device, maximum=maximum)

    on_cpu, on_gpu = (partial(run, maximum=maximum) for run in (_on_cpu, _on_gpu))
    (edge_ids,), stats = run_job(JOB, graph if kept is None else kept.graph, device, algorithm, on_cpu, on_gpu)
    if kept is not None:
        with device_of(edge_ids):
            edge_ids = kept.edge_ids[edge_ids]
        stats["seconds"]["prune"] = sum(kept.stats["seconds"].values())
        stats |= {name: kept.stats[name] for name in ("rule", "exact", "warning") if name in kept.stats}
        stats["edges_pruned"] = kept.stats["deleted"]
    return SpanningForest(graph, edge_ids, stats)


def _on_cpu(graph: Graph, stats: Stats, maximum: bool) -> tuple[Array]:
    from gpugraph.cpu import forest
    from gpugraph.cpu.components import forest_in_order
    from gpugraph.cpu.reference import kruskal, prim, reverse_delete

    references = {"kruskal": kruskal.heap_kruskal, "prim": prim.prim, "reverse-delete": reverse_delete.reverse_delete}
    algorithm, u, v, n = stats["algorithm"], graph.u, graph.v, graph.num_vertices
    with phase(stats, "solve"):
        if algorithm in references:
            edge_ids, counters = references[algorithm](u, v, graph.weights_or_ones(), n, maximum)
        elif algorithm != "boruvka" and forest.all_equal(graph.w):
            algorithm = "filter-kruskal"
            edge_ids, counters = forest_in_order(u, v, n), {"edges_scanned": len(u), "equal_weights": True}
        else:
            if algorithm == "auto":
                algorithm = "boruvka" if len(u) >= _BORUVKA_MIN_EDGES else "filter-kruskal"
            edge_ids, counters = forest.filtered_forest(
                u, v, graph.weights_or_ones(), n, maximum, algorithm == "boruvka"
            )
    stats.update(counters, algorithm=algorithm)
    return (edge_ids.astype(np.int64, copy=False),)


def _on_gpu(graph: Graph, stats: Stats, maximum: bool) -> tuple[AnyArray]:
    from gpugraph.gpu import forest

    stats["algorithm"] = "boruvka"
    n = graph.num_vertices

    def in_one_pass() -> tuple[AnyArray]:
        edges = uploaded(graph, stats)
        with phase(stats, "solve"):
            edge_ids, counters = forest.boruvka_forest(edges.u, edges.v, edges.w, n, maximum)
        stats.update(counters, chunks=1)
        return deliver(graph, stats, (edge_ids,))

    if forest.may_fit(graph.num_edges, n, graph.w) and (found := unless_out_of_memory(in_one_pass)):
        return found
    with phase(stats, "solve"):
        host = graph.to_host()
        edge_ids, counters = forest.chunked_forest(host.u, host.v, host.w, n, maximum)
    stats.update(counters)
    return (graph.beside(edge_ids),)
