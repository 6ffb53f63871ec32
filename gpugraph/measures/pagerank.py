"""PageRank: how much of its time a random walk spends at each vertex. `_core/walk.py` has the arithmetic."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpugraph import adjacency
from gpugraph._convert.graphs import GraphLike
from gpugraph._convert.needs import Needs
from gpugraph._core.arrays import Array, HostOrDeviceArray, Label
from gpugraph._core.stats import Stats
from gpugraph._core.tables import Column
from gpugraph._core.validation import first_true
from gpugraph._core.walk import ONE, Rounds, Walk, rounding_bound
from gpugraph._dispatch.job import EdgeCosts, Job, Solution
from gpugraph._dispatch.run import uploaded
from gpugraph._edges.doubts import ambiguity
from gpugraph._runtime.devices import BOTH, Device
from gpugraph._runtime.progress import forecast, report
from gpugraph._runtime.tiers import runs_vectorised
from gpugraph._runtime.timer import Timer
from gpugraph.cpu.totals import sums_by_group
from gpugraph.errors import InputError, advise, counted, is_integral, notify
from gpugraph.gpu import exact_sums as gpu_sums
from gpugraph.gpu import pagerank as gpu_pagerank
from gpugraph.gpu.adjacency_product import tiled
from gpugraph.gpu.csr import count_ends
from gpugraph.gpu.launcher import Launcher
from gpugraph.gpu.pagerank import Links
from gpugraph.gpu.runtime import array_module, current_device, device_of
from gpugraph.gpu.transfer import on_host_as_numpy, to_host
from gpugraph.graph import Graph
from gpugraph.measures.common import Ranked, check_count, run_measure
from gpugraph.vectorised.csr import Arcs
from gpugraph.vectorised.measures import pagerank_rounds
from gpugraph.verify.pagerank import verify_pagerank

if TYPE_CHECKING:
    from gpugraph.cpu.pagerank import Bins

Personalization: TypeAlias = Mapping[Any, float] | Label | Iterable[Label] | ArrayLike

TOLERANCE = 1e-10
COMPARED_ROUNDS = 20  # as the published benchmarks take
_ROUNDS_IN_A_STEP = 50  # which take NumPy about as long as another job on the same edges does
NEEDS = Needs("PageRank", "strength", if_unstated="refused")
_NEEDS = "PageRank needs"


@dataclass(frozen=True, eq=False, repr=False)
class PageRank(Ranked):
    """The PageRank of each vertex.

    Attributes
    ----------
    graph
        The graph that was ranked.
    scores
        float64, by vertex number. They add up to 1.
    damping
        As it was given.
    iterations
        The rounds that were run.
    tolerance
        The errors of all the scores add up to no more than this. It is the one that was asked for, unless rounding
        allows only a greater one. None if a number of rounds was asked for.
    personalization
        The chance that a jump lands on each vertex, on the host. None if it is the same for all.
    stats
        The device, the algorithm, seconds by phase, and counts of the work.
    """

    graph: Graph
    scores: NDArray[np.float64]
    damping: float
    iterations: int
    tolerance: float | None
    personalization: NDArray[np.float64] | None
    stats: Stats

    def verify(self) -> list[str]:
        """Check the scores in plain floats, from the graph's own edges.

        Further rounds must show that they are within the tolerance. If a number of rounds was asked for, those
        are run again.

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
        >>> gg.pagerank([(0, 1), (1, 2)]).verify()
        ['one more round']
        """
        settings = self.damping, self.personalization, self.iterations, self.tolerance
        return verify_pagerank(self.graph.to_host(), to_host(self.scores), *settings)

    def _ranked_values(self) -> Array:
        return self.scores

    def _columns(self) -> dict[str, Column]:
        return self.graph._vertex_columns() | {"pagerank": to_host(self.scores)}

    def __repr__(self) -> str:
        return f"<PageRank: {counted(len(self.scores), 'vertex')}, after {counted(self.iterations, 'round')}>"


def pagerank(
    graph: GraphLike,
    *,
    damping: float = 0.85,
    iterations: int | None = None,
    personalization: Personalization | None = None,
    tolerance: float = TOLERANCE,
    weighted: bool | None = None,
    directed: bool | None = None,
    device: Device = "auto",
) -> PageRank:
    """Rank the vertices by the time that a random walk spends at each, following direction if the graph has it.

    The walk takes an arc with a chance in proportion to its weight, and parallel edges add up. From a vertex with no
    way out, it jumps. The scores have the same bits on every device, and in any order of the edges.

    Parameters
    ----------
    graph
        A `Graph`, or anything that `as_graph` takes.
    damping
        The chance of taking an arc and not jumping. It may be 1 only with `iterations`.
    iterations
        Run just this many rounds from equal scores, whatever the tolerance.
    personalization
        Where the jumps land: a mapping from labels to weights, some labels that weigh the same, or an array of floats
        with a weight for each vertex. A pandas Series holds labels or, under an index of labels, weights. By default,
        all the vertices weigh the same.
    tolerance
        The most that the errors of all the scores may add up to. It does not loosen as the graph grows.
    weighted
        Whether to use the weights, as strengths. By default they are used, unless they are known to be lengths.
    directed
        Overrides the graph's direction. It is needed for a file or a frame that does not state one, unless every edge
        is listed both ways.
    device
        "auto", "cpu", "gpu", or a GPU by number, as in "gpu:1". Only "auto" falls back to the CPU.

    Returns
    -------
    PageRank
        Its scores are where the graph is.

    Raises
    ------
    InputError
        If the direction is unstated, a weight is negative or infinite, or an argument is not valid.
    MemoryLimitError
        If the work would not fit in the memory that is free.
    DeviceError
        If a GPU was asked for and cannot do the work.

    Examples
    --------
    >>> gg.pagerank((["a", "b"], ["hub", "hub"])).scores.round(3).tolist()
    [0.257, 0.257, 0.486]
    """
    check_settings(damping, iterations, tolerance)
    graph = NEEDS.graph_of(graph, weighted, directed)
    jumps = None if personalization is None else jumps_of(graph, personalization)
    walk = Walk(float(damping), np.array([1 / max(graph.num_vertices, 1)]) if jumps is None else jumps)
    if iterations is None:
        aim, promised = _aim_and_promise(graph, float(tolerance), walk.damping)
        stop = Stop.within(aim, walk.damping)
    else:
        stop, promised = Stop(iterations, -1), None
    with forecast(
        "PageRank", advise("iterations") + " bounds the rounds, and a lower " + advise("damping") + " needs fewer"
    ):
        solution, stats = run_rounds(graph, walk, stop, device)
    return PageRank(graph, solution.arrays[0], walk.damping, stats["rounds"], promised, jumps, stats)


def _aim_and_promise(graph: Graph, tolerance: float, damping: float) -> tuple[float, float]:
    """Give the error that the rounds may leave, and the bound on the error once rounding is counted too."""
    rounding = rounding_bound(graph.num_edges * (1 if graph.directed else 2), graph.num_vertices, damping)
    if 2 * rounding <= tolerance:
        return tolerance - rounding, tolerance
    aim = max(tolerance / 2, rounding / 1000)  # the true rounding is often far below its bound
    if tolerance != TOLERANCE and rounding > 100 * tolerance:
        notify(f"rounding allows a tolerance of only {aim + rounding:.2g} here, and not {tolerance:g}")
    return aim, aim + rounding


def run_rounds(graph: Graph, walk: Walk, stop: "Stop", device: Device) -> tuple[Solution, Stats]:
    """The solution has the scores and, as its `rest`, whether they have settled."""
    solvers = partial(_on_cpu, walk=walk, stop=stop), partial(_on_gpu, walk=walk, stop=stop)
    return run_measure(JOB, graph, device, *solvers)


def check_settings(damping: float, iterations: int | None, tolerance: float) -> None:
    if not isinstance(damping, Real) or not 0 <= damping <= 1:
        raise InputError(advise("damping") + f" must be a number from 0 to 1, not {damping!r}")
    if not isinstance(tolerance, Real) or not 0 < tolerance < math.inf:
        raise InputError(advise("tolerance") + f" must be a number above 0, not {tolerance!r}")
    if iterations is not None:
        check_count("iterations", iterations)
    elif damping == 1:
        raise InputError("with a damping of 1 the scores may never settle, so it needs " + advise("iterations"))


def _are_labels(graph: Graph, values: list[Any]) -> bool:
    try:
        graph.indices_of(values)
    except InputError:
        return False
    return True


def _seeds_in_series(graph: Graph, series: Any) -> Any:
    """Give its values if they are labels, or else itself, as a mapping from its index to weights."""
    values, index = series.to_numpy(), series.index
    is_numbered = type(index).__name__ == "RangeIndex"
    if values.dtype.kind in "fb":
        return (
            values if is_numbered and len(values) == graph.num_vertices and not _are_labels(graph, [*index]) else series
        )
    if values.dtype.kind not in "iu" or (is_numbered and len(values) != graph.num_vertices):
        return set(values.tolist())
    if not _are_labels(graph, values.tolist()):
        return series
    if _are_labels(graph, index.tolist()):
        readings = "pass series.tolist() for seeds", "series.to_dict() for weights"
        raise ambiguity("the personalization", "both its index and its values could be labels", *readings)
    return set(values.tolist())


def _jump_weights(graph: Graph, personalization: Any) -> Array:
    weights = np.zeros(graph.num_vertices)
    if hasattr(personalization, "iloc") and personalization.ndim == 1:
        personalization = _seeds_in_series(graph, personalization)
    if hasattr(personalization, "items"):
        for label, weight in personalization.items():
            if not isinstance(weight, Real):
                raise InputError(f"the personalization gives {label!r} the weight {weight!r}, which is no number")
            weights[graph.index_of(label)] += weight
        return weights
    if hasattr(personalization, "__len__") and not isinstance(personalization, str | set | frozenset | tuple):
        is_listed = isinstance(personalization, list)
        if is_listed and not any(isinstance(each, float) for each in personalization):
            values = np.empty(0, object)
        else:
            values = on_host_as_numpy(personalization)
        if values.dtype.kind in "fb" and values.shape == weights.shape:
            return values.astype(np.float64)
        is_for_each = len(personalization) == len(weights) > 1 and all(map(is_integral, personalization))
        if values.dtype.kind in "fb" or is_for_each:
            raise InputError(
                f"the personalization must be a mapping from labels to weights, a set of labels, "
                f"or {counted(len(weights), 'float')}, one for each vertex"
            )
    weights[graph.indices_of(personalization)] = 1
    return weights


def jumps_of(graph: Graph, personalization: Personalization) -> Array:
    weights = _jump_weights(graph, personalization)
    if (vertex := first_true(~((weights >= 0) & (weights < np.inf)))) is not None:
        label, weight = graph.label_of(vertex), weights[vertex]
        raise InputError(f"the personalization gives {label!r} the weight {weight}: it must be finite, and 0 or more")
    if not weights.any():
        raise InputError("the personalization gives no vertex a weight above 0")
    weights /= weights.max()
    return weights / math.fsum(weights[weights > 0].tolist())


class Stop(NamedTuple):
    most_rounds: int
    small_change: float  # of all the scores together in one round, below which they have settled

    @classmethod
    def within(cls, tolerance: float, damping: float) -> "Stop":
        """A round shrinks the error by the factor `damping`, so both its number and its change bound that error."""
        if not damping:
            return cls(1, -1)
        most_rounds = math.ceil((math.log(tolerance) - math.log(2)) / math.log(damping))
        return cls(max(most_rounds, 1), tolerance * (1 - damping) / damping)

    @property
    def least_change(self) -> int:
        """The least change in fixed point at which the rounds go on."""
        return math.ceil(min(max(0, self.small_change), 3) * ONE)  # no round changes the scores by more than 2

    def last_of(self, rounds: Rounds) -> tuple[HostOrDeviceArray, int, bool]:
        """The scores, how many rounds led to them, and whether they have settled."""
        (scores, _), count, is_settled = next(rounds), 0, False
        while count < self.most_rounds and not is_settled:
            report("rank", count, self.most_rounds, "rounds")
            scores, change = next(rounds)
            count, is_settled = count + 1, change < self.least_change
        return scores, count, is_settled


def arcs_of_walk(graph: Graph) -> Graph:
    """The lists of an undirected graph have each loop twice, and the walk takes it once. So it becomes directed."""

    def both_ways() -> Graph:
        with device_of(graph.u):
            join, back = (array_module() if graph.on_device else np).concatenate, graph.u != graph.v
            w = None if graph.w is None else join([graph.w, graph.w[back]])
            return graph.with_edges(join([graph.u, graph.v[back]]), join([graph.v, graph.u[back]]), w, directed=True)

    adjacency.weight_range(graph, _NEEDS)
    return graph if graph.directed or not graph.num_loops else graph.derived("arcs of the walk", both_ways)


def _finite(graph: Graph, totals: HostOrDeviceArray) -> HostOrDeviceArray:
    if (vertex := first_true(totals == np.inf)) is not None:
        raise InputError(f"the weights that leave {graph.label_of(vertex)!r} add up to infinity, which has no shares")
    return totals


def _vectorised_links(graph: Graph) -> tuple[Arcs, Array]:
    """The arcs into each vertex with their fractions, or else the divisors."""
    incoming = adjacency.numpy_lists(graph, "in", "lengths")
    if graph.w is None:
        return incoming, np.maximum(graph.degrees("out"), 1.0)
    weights = incoming.values.astype(np.float64)
    totals = _finite(graph, sums_by_group(weights, incoming.heads, graph.num_vertices))
    fractions = np.divide(weights, totals[incoming.heads], np.zeros(len(weights)), where=weights > 0)
    return incoming._replace(values=fractions), np.empty(0)


def _compiled_links(graph: Graph) -> "Bins":
    from gpugraph.cpu.float_sums import sums_of_lists
    from gpugraph.cpu.pagerank import bin_arcs

    def build() -> "Bins":
        outgoing = adjacency.lists(graph, "out", "lengths")
        return bin_arcs(outgoing, None if graph.w is None else _finite(graph, sums_of_lists(outgoing)))

    return graph.derived("bins of the walk", build)


def _gpu_links(graph: Graph, timer: Timer) -> Links:
    def build() -> Links:
        there, gpu = uploaded(graph, timer), Launcher("pagerank")
        incoming = adjacency.gpu_lists(there, timer, "in", "lengths")
        with timer.phase("adjacency"):
            if there.w is None:
                degrees = count_ends([there.u], there.num_vertices) if there.directed else gpu.xp.diff(incoming.offsets)
                return Links(tiled(incoming), degrees)
            weights = gpu_pagerank.as_float64(gpu, incoming.lengths)
            totals = _finite(graph, gpu_sums.sums_by_group(weights, incoming.heads, there.num_vertices))
            del weights
            return Links(tiled(gpu_pagerank.with_fractions(gpu, incoming, totals)), None)

    return graph.derived(f"links of the walk on GPU {current_device()}", build)


def _on_cpu(graph: Graph, timer: Timer, walk: Walk, stop: Stop) -> Solution:
    if not graph.num_vertices:
        return Solution((np.empty(0),), "power-iteration", {"rounds": 0}, True)
    size = max(graph.num_edges, graph.num_vertices) * (1 + stop.most_rounds // _ROUNDS_IN_A_STEP)
    with timer.phase("adjacency"):
        if runs_vectorised("pagerank", size):
            rounds = pagerank_rounds(*_vectorised_links(arcs_of_walk(graph)), walk)
        else:
            from gpugraph.cpu import pagerank as compiled

            rounds = compiled.rounds(_compiled_links(arcs_of_walk(graph)), graph.num_vertices, walk)
    with timer.phase("solve"):
        scores, count, is_settled = stop.last_of(rounds)
        return Solution((scores * (1 / ONE),), "power-iteration", {"rounds": count}, is_settled)


def _on_gpu(graph: Graph, timer: Timer, walk: Walk, stop: Stop) -> Solution:
    if not graph.num_vertices:
        gpu = Launcher("pagerank")
        return Solution((gpu.xp.empty(0),), "power-iteration", gpu.counters, True)
    links = _gpu_links(arcs_of_walk(graph), timer)
    with timer.phase("solve"):
        scores, is_settled, counters = gpu_pagerank.last_round(links, walk, stop.most_rounds, stop.least_change)
        return Solution((scores,), "power-iteration", counters, is_settled)


def _self_check(graph: Graph, device: Device) -> list[Array]:
    """The second walk has a hub, and runs until it settles. Its damping is low, so that this takes few rounds."""
    hub = graph.with_edges(graph.u, np.where(graph.u % 8, graph.v, np.int32(5)), None, directed=True)
    ranks = (
        pagerank(graph, iterations=2, device=device),
        pagerank(hub, damping=0.6, personalization=np.arange(hub.num_vertices) % 3.0, tolerance=1e-4, device=device),
    )
    return [np.r_[each.scores, each.iterations] for each in ranks]


JOB = Job(
    "pagerank",
    ("csr", "exact_sums", "adjacency_product", "pagerank"),
    {"auto": BOTH, "power-iteration": BOTH},
    _self_check,
    solve=lambda graph, call: pagerank(graph, iterations=COMPARED_ROUNDS, device=call.device),
    answer=("scores",),
    prepare=lambda graph, device: (
        _gpu_links(arcs_of_walk(graph), Timer()) if device == "gpu" else _compiled_links(arcs_of_walk(graph))
    ),
    costs=EdgeCosts(120, 90, 8, 6),
    peers="pagerank",
    needs=NEEDS,
    follows_direction=True,
    memory=(40, 56),
    memory_for_weights=64,
)
