"""Max-edge pruning: dropping edges that a spanning forest does not need."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from gpugraph._dispatch.jobs import deliver, run_job, uploaded
from gpugraph._dispatch.request import BOTH, Job
from gpugraph.arrays import AnyArray, Array
from gpugraph.errors import check_choice, notify
from gpugraph.gpu.runtime import array_module, device_of
from gpugraph.graph import Graph, ensure_graph
from gpugraph.progress import Stats, phase
from gpugraph.tables import EdgeResult

RULES = ("exact", "paper")
JOB = Job("pruning", {"max-edge": BOTH})
PAPER_WARNING = "the published pruning rule is not exact: the forest of what it keeps may not be minimal or connected"


@dataclass(frozen=True, eq=False, repr=False)
class Pruned(EdgeResult):
    """What pruning kept.

    Attributes
    ----------
    graph : Graph
        All the vertices and the kept edges.
    edge_ids : int64 array
        The ascending positions of the kept edges in the input.
    """

    graph: Graph
    edge_ids: AnyArray
    stats: Stats

    def __repr__(self) -> str:
        return (
            f"<Pruned: {len(self.edge_ids):,} edges kept, {self.stats['deleted']:,} deleted, {self.stats['rule']} rule>"
        )


def prune(graph: Graph, rule: str = "exact", device: str = "auto", *, maximum: bool = False) -> Pruned:
    """Delete the heaviest edges at each vertex that has at least two lighter ones.

    Parameters
    ----------
    rule : "exact" or "paper"
        "exact" deletes such an edge only on proof that lighter edges join its ends, so the forest never changes.
        "paper" is the rule of Lee and Choi as published. It can change the forest, and warns of that.
    maximum : bool
        Prune the light end instead, for a maximum spanning forest.

    >>> square = Graph.from_edges([0, 1, 2, 3, 0], [1, 2, 3, 0, 2], [1, 2, 3, 4, 9])
    >>> prune(square).edge_ids.tolist()
    [0, 1, 2, 3]
    """
    graph = ensure_graph(graph)
    check_choice("pruning rule", rule, RULES)
    kept, stats = kept_edges(graph, device, maximum, exact=rule == "exact")
    stats.update(rule=rule, exact=rule == "exact", deleted=graph.num_edges - len(kept))
    if rule == "paper":
        stats["warning"] = PAPER_WARNING
        notify(PAPER_WARNING)
    return Pruned(graph.subgraph(kept), kept, stats)


def kept_edges(graph: Graph, device: str, maximum: bool, exact: bool) -> tuple[AnyArray, Stats]:
    on_cpu, on_gpu = (partial(run, maximum=maximum, exact=exact) for run in (_on_cpu, _on_gpu))
    (kept,), stats = run_job(JOB, graph, device, "max-edge", on_cpu, on_gpu)
    return kept, stats


def _keep_all(graph: Graph, stats: Stats) -> tuple[AnyArray]:
    """Without weights every edge ties, so no vertex has a lighter one and nothing is marked."""
    stats["marked"] = 0
    with phase(stats, "solve"), device_of(graph.u):
        return ((array_module() if graph.on_device else np).arange(graph.num_edges, dtype=np.int64),)


def _on_cpu(graph: Graph, stats: Stats, maximum: bool, exact: bool) -> tuple[Array]:
    from gpugraph.cpu.forest import flagged_positions
    from gpugraph.cpu.pruning import edges_to_delete

    if graph.w is None:
        return _keep_all(graph, stats)
    with phase(stats, "solve"):
        deleted, stats["marked"] = edges_to_delete(graph.u, graph.v, graph.w, graph.num_vertices, maximum, exact)
        return (flagged_positions(~deleted),)


def _on_gpu(graph: Graph, stats: Stats, maximum: bool, exact: bool) -> tuple[AnyArray]:
    from gpugraph.gpu.pruning import edges_to_keep

    if graph.w is None:
        stats.update(launches=0, synchronisations=0, rounds=0, edges_scanned=0)
        return _keep_all(graph, stats)
    edges = uploaded(graph, stats)
    with phase(stats, "solve"):
        kept, counters = edges_to_keep(edges.u, edges.v, edges.w, edges.num_vertices, maximum, exact)
    stats.update(counters)
    return deliver(graph, stats, (kept,))
