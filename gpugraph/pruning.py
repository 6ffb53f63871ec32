"""Max-edge pruning: dropping edges that a spanning forest does not need."""

from dataclasses import dataclass
from functools import partial
from typing import Literal, TypeAlias, cast, get_args

import numpy as np

from gpugraph._convert.graphs import GraphLike, ensure_graph
from gpugraph._convert.needs import Needs
from gpugraph._core.arrays import Array, Int64Array
from gpugraph._core.origin import Origin, Result
from gpugraph._core.stats import Counters, PruningStats, Stats
from gpugraph._core.tables import EdgeResult
from gpugraph._dispatch.job import EdgeCosts, Job, Solution, check_request
from gpugraph._dispatch.run import run_job, uploaded
from gpugraph._runtime.devices import BOTH, Device
from gpugraph._runtime.timer import Timer
from gpugraph.cpu.flags import flagged_positions
from gpugraph.errors import InputError, check_choice, counted, notify
from gpugraph.gpu.pruning import edges_to_keep
from gpugraph.gpu.runtime import array_module, device_of
from gpugraph.gpu.transfer import to_host
from gpugraph.graph import Graph
from gpugraph.verify.forest import verify_pruning

PruningRule: TypeAlias = Literal["exact", "paper"]

PAPER_WARNING = "the published pruning rule is not exact: the forest of what it keeps may not be minimal or connected"


@dataclass(frozen=True, eq=False, repr=False)
class Pruned(Result, EdgeResult):
    """What pruning kept.

    Attributes
    ----------
    graph
        All the vertices, and the kept edges.
    edge_ids
        The ascending positions of the kept edges in the input.
    stats
        The device, the rule, seconds by phase, and the edges marked and deleted.
    """

    graph: Graph
    edge_ids: Int64Array
    stats: PruningStats

    def verify(self, source: GraphLike | None = None, *, reference: bool | None = None) -> list[str]:
        """Prove that the kept edges are the input's, and that their forest is the input's forest.

        Parameters
        ----------
        source
            The graph that was pruned. Only a result that has been pickled needs it.
        reference
            As for `SpanningForest.verify`.

        Returns
        -------
        list of str
            The checks that ran.

        Raises
        ------
        VerificationError
            If an edge of the forest was deleted, as the paper's rule may do.

        Examples
        --------
        >>> gg.prune([(0, 1, 5), (1, 2, 4), (0, 2, 1), (2, 3, 7)]).verify()
        ['certificate', 'kruskal']
        """
        if (graph := self._origin.input if source is None else ensure_graph(source)) is None:
            raise InputError("this result was pickled without the graph that was pruned: pass that to verify")
        return verify_pruning(self.graph, to_host(self.edge_ids), graph, self._origin.maximum, reference)

    def __repr__(self) -> str:
        kept = counted(len(self.edge_ids), "edge")
        return f"<Pruned: {kept} kept, {self.stats['deleted']:,} deleted, {self.stats['rule']} rule>"


def prune(
    graph: GraphLike,
    rule: PruningRule = "exact",
    device: Device = "auto",
    *,
    maximum: bool = False,
    algorithm: Literal["auto", "max-edge"] = "auto",
    weighted: bool | None = None,
) -> Pruned:
    """Delete the heaviest edges at each vertex that has at least two lighter ones.

    Parameters
    ----------
    graph
        A `Graph`, or anything that `as_graph` takes.
    rule
        "exact" deletes such an edge only on proof that lighter edges join its ends, so the forest never changes.
        "paper" is the rule of Lee and Choi as published. It can change the forest, and warns of that.
    device
        "auto", "cpu", "gpu", or a GPU by number, as in "gpu:1". Only "auto" falls back to the CPU.
    maximum
        Prune the light end instead, for a maximum spanning forest.
    algorithm
        There is one, which both names choose.
    weighted
        False makes each edge weigh 1.

    Returns
    -------
    Pruned
        Its arrays are where the graph is.

    Raises
    ------
    InputError
        If an argument is not valid.
    DeviceError
        If a GPU was asked for and cannot do the work.

    Examples
    --------
    >>> square = gg.Graph.from_edges([0, 1, 2, 3, 0], [1, 2, 3, 0, 2], [1, 2, 3, 4, 9])
    >>> gg.prune(square).edge_ids.tolist()
    [0, 1, 2, 3]
    """
    graph = Needs("pruning").graph_of(graph, weighted)
    check_choice("algorithm", algorithm, JOB.algorithms)
    check_choice("pruning rule", rule, get_args(PruningRule))
    kept, stats = _kept_edges(graph, device, maximum, exact=rule == "exact")
    outcome: dict[str, object] = {"rule": rule, "exact": rule == "exact", "deleted": graph.num_edges - len(kept)}
    if rule == "paper":
        outcome["warning"] = PAPER_WARNING
        notify(PAPER_WARNING)
    origin = Origin(input=graph, maximum=maximum)
    return Pruned(graph._subgraph(kept), kept, cast(PruningStats, {**stats, **outcome}), _origin=origin)


def _kept_edges(graph: Graph, device: Device, maximum: bool, exact: bool) -> tuple[Int64Array, Stats]:
    on_cpu, on_gpu = (partial(solve, maximum=maximum, exact=exact) for solve in (_on_cpu, _on_gpu))
    solution, stats = run_job(JOB, graph, check_request(JOB, device, "max-edge"), on_cpu, on_gpu)
    return solution.arrays[0], stats


def _keep_all(graph: Graph, timer: Timer, counters: Counters) -> Solution:
    """Without weights every edge ties, so no vertex has a lighter one and nothing is marked."""
    with timer.phase("solve"), device_of(graph.u):
        kept = (array_module() if graph.on_device else np).arange(graph.num_edges, dtype=np.int64)
    return Solution((kept,), "max-edge", counters | {"marked": 0})


def _on_cpu(graph: Graph, timer: Timer, maximum: bool, exact: bool) -> Solution:
    from gpugraph.cpu.pruning import edges_to_delete

    if graph.w is None:
        return _keep_all(graph, timer, {})
    with timer.phase("solve"):
        deleted, marked = edges_to_delete(graph.u, graph.v, graph.w, graph.num_vertices, maximum, exact)
        return Solution((flagged_positions(~deleted),), "max-edge", {"marked": marked})


def _on_gpu(graph: Graph, timer: Timer, maximum: bool, exact: bool) -> Solution:
    if graph.w is None:
        return _keep_all(graph, timer, dict.fromkeys(["launches", "synchronisations", "rounds", "edges_scanned"], 0))
    edges = uploaded(graph, timer)
    with timer.phase("solve"):
        kept, counters = edges_to_keep(edges.u, edges.v, edges.w, edges.num_vertices, maximum, exact)
    return Solution((kept,), "max-edge", counters)


def _self_check(graph: Graph, device: Device) -> list[Array]:
    return [_kept_edges(graph, device, maximum=False, exact=exact)[0] for exact in (True, False)]


JOB = Job(
    "pruning",
    ("pruning",),
    {"auto": BOTH, "max-edge": BOTH},
    _self_check,
    solve=lambda graph, call: prune(graph, device=call.device, algorithm=call.algorithm),
    answer=("edge_ids",),
    costs=EdgeCosts(60, 0, 6, 6),
    command="prune",
)
