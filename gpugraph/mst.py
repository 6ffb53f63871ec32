"""Minimum and maximum spanning forests."""

import math
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Literal, TypeAlias, cast

import numpy as np

from gpugraph import pruning
from gpugraph._convert.graphs import GraphLike
from gpugraph._convert.needs import Needs
from gpugraph._core.arrays import Array, HostOrDeviceArray, Int64Array, gpu_index_of, is_on_device
from gpugraph._core.origin import Origin, held_whole
from gpugraph._core.stats import Counters, ForestStats, PruningStats, Stats
from gpugraph._core.tables import EdgeResult
from gpugraph._dispatch.job import EdgeCosts, Job, Solution, check_request
from gpugraph._dispatch.run import run_job, uploaded
from gpugraph._dispatch.startup import auto_takes_gpu
from gpugraph._runtime.devices import BOTH, CPU, Device
from gpugraph._runtime.tiers import runs_vectorised
from gpugraph._runtime.timer import Timer
from gpugraph.components import Components, connected_components
from gpugraph.cpu.totals import all_equal, exact_sum, sum_at, sums_by_group
from gpugraph.errors import InputError, advise, counted
from gpugraph.gpu import boruvka as gpu_boruvka
from gpugraph.gpu import exact_sums as gpu_sums
from gpugraph.gpu.runtime import device_of, unless_out_of_memory
from gpugraph.gpu.transfer import to_host, upload
from gpugraph.graph import Graph
from gpugraph.hierarchy.hdbscan import Rule, mutual_reachability
from gpugraph.hierarchy.methods import Hierarchy
from gpugraph.points.data import Points
from gpugraph.points.forest import tree_of
from gpugraph.points.neighbors import ruler_for
from gpugraph.pruning import PruningRule
from gpugraph.vectorised.forest import boruvka
from gpugraph.verify.forest import ForestClaim, check_positions, check_summary, verify_forest
from gpugraph.verify.points import verify_tree_of_points
from gpugraph.verify.whole import Whole

if TYPE_CHECKING:
    from gpugraph.io.stream import Scheduler, StreamSource

ForestAlgorithm: TypeAlias = Literal["auto", "boruvka", "filter-kruskal", "kruskal", "prim", "reverse-delete"]
PointsAlgorithm: TypeAlias = Literal["auto", "boruvka", "kd-tree", "tiles", "products", "scan"]

REVERSE_DELETE_MAX_EDGES = 30_000
_BORUVKA_MIN_EDGES = 200_000  # on the CPU, fewer are sorted sooner than a dozen rounds are set up


def _adds_on_gpu(weights: HostOrDeviceArray) -> bool:
    """Whether to sum the weights on the GPU that holds them. Not if that GPU fails its self-check."""
    return is_on_device(weights) and auto_takes_gpu(JOB, math.inf, gpu_index_of(weights))


NEEDS = Needs("a spanning forest")


class SpanningForest(EdgeResult, Hierarchy):
    """One tree for each component. Everything but `edge_ids` is computed when first read.

    Attributes
    ----------
    edge_ids
        The ascending positions of the chosen edges in the input. For points, that is the order of SciPy's `pdist`.
    stats
        The device, the algorithm, seconds by phase, and counts of the work.
    """

    _is_a_forest = True

    def __init__(
        self,
        source: Graph,
        edge_ids: Int64Array,
        stats: ForestStats,
        rows: Int64Array | None = None,
        *,
        maximum: bool | None = None,
    ) -> None:
        """`rows` are the chosen edges' positions in `source`, where that holds only a part of the input."""
        self.edge_ids = edge_ids
        self.stats = stats
        self._source = source
        self._rows = edge_ids if rows is None else rows
        self._origin = Origin(maximum=maximum)

    @cached_property
    def graph(self) -> Graph:  # type: ignore[override]
        """The forest as an undirected graph on all the vertices."""
        return self._source._subgraph(self._source.to_same_device(self._rows), directed=False)

    @cached_property
    def total_weight(self) -> int | float:
        """An exact Python integer, or the correctly rounded sum of floats."""
        source = self._source
        if source.w is None:
            return len(self._rows)
        if source.on_device:
            with device_of(source.w):
                weights = source.w[self._rows]
                return gpu_sums.exact_sum(weights) if _adds_on_gpu(weights) else exact_sum(to_host(weights))
        if len(self._rows) and all_equal(source.w):
            return 0 + len(self._rows) * source.w[0].item()  # adding 0 turns -0.0 into 0.0, as a sum does
        return sum_at(source.w, self._rows)

    @property
    def num_components(self) -> int:
        """The number of trees. An isolated vertex is one."""
        return self._source.num_vertices - len(self.edge_ids)

    @cached_property
    def components(self) -> Components:
        """The tree of each vertex."""
        trees = connected_components(self.graph, device="auto" if self.graph.on_device else "cpu")
        # They are the input's components too, so they can be verified against it.
        return replace(trees, _origin=Origin(of_forest_of=self._origin.streamed or held_whole(self._source.num_edges)))

    @property
    def component_sizes(self) -> Int64Array:
        """The vertices of each tree, in order of its smallest vertex."""
        return self.components.sizes

    @cached_property
    def component_weights(self) -> HostOrDeviceArray:
        """The weight of each tree, in the same order: float64, int64, or Python integers if one needs more."""
        with device_of(self.graph.u):
            if self.graph.w is None:
                return self.component_sizes - 1
            weights, trees = self.graph.w, self.components.labels[self.graph.u]
            if _adds_on_gpu(weights):
                return gpu_sums.sums_by_group(weights, trees, self.num_components)
        return self.graph.to_same_device(sums_by_group(to_host(weights), to_host(trees), self.num_components))

    def verify(
        self, source: "StreamSource | None" = None, *, client: "Scheduler" = None, reference: bool | None = None
    ) -> list[str]:
        """Prove that this is the input's one forest, with code that no solver uses.

        Its edges must be the input's and have no cycle. Every other edge must have both ends in one tree, and come
        after the heaviest edge on the path between them. The trees, their sizes and weights, and the total must follow
        from those edges. For points, every pair is measured, which takes quadratic time.

        Parameters
        ----------
        source
            For a result of a stream or a cluster, its input again. It is read with the same options, in one pass.
        client
            A Dask client or a scheduler's address, to make that pass on the cluster that gave the result.
        reference
            Whether to compare with Kruskal's algorithm as well, which needs the whole graph in memory. By default, it
            runs on graphs of up to 250,000 edges, but not on a cluster.

        Returns
        -------
        list of str
            The checks that ran.

        Raises
        ------
        VerificationError
            If the result is wrong. The message names an edge that shows it.
        InputError
            If a streamed result is not given its source.

        Examples
        --------
        >>> gg.minimum_spanning_tree([(0, 1, 5), (1, 2, 4), (0, 2, 1), (2, 3, 7)]).verify()
        ['certificate', 'kruskal']
        """
        edge_ids = to_host(self.edge_ids)
        if (points := self._origin.points) is not None:
            checks = verify_tree_of_points(
                forest := self.graph.to_host(), edge_ids, ruler_for(points), points.min_samples, points._core_factor
            )
        else:
            whole = Whole(self._source, self._origin.streamed, source, client)
            check_positions(edge_ids, whole.num_edges)
            checks = verify_forest(forest := self.graph.to_host(), edge_ids, whole, self._origin.maximum, reference)
        by_tree = map(to_host, (self.components.labels, self.component_sizes, self.component_weights))
        check_summary(forest, ForestClaim(self.total_weight, self.num_components, *by_tree))
        return checks

    def _of_reachability(self, min_samples: int | None, rule: Rule) -> "SpanningForest":
        given = self._source if self._origin.points is None else self._origin.points
        held = stated_min_samples(given)
        if (wanted := rule.min_samples_for(self._source.num_vertices, min_samples, held)) == (held or 1):
            return self
        if self._origin.streamed:
            raise InputError(
                "core distances need all the edges, which a streamed forest does not keep; "
                + advise(min_samples=1)
                + " does without them"
            )
        return minimum_spanning_tree(with_core_distances(given, wanted))

    def __repr__(self) -> str:
        return (
            f"<SpanningForest: {counted(len(self.edge_ids), 'edge')}, {counted(self.num_components, 'component')}, "
            f"total weight {self.total_weight}, by {self.stats['algorithm']} on the {self.stats['device'].upper()}>"
        )


def minimum_spanning_tree(
    graph: GraphLike | Points,
    device: Device = "auto",
    algorithm: ForestAlgorithm | PointsAlgorithm = "auto",
    prune: PruningRule | bool | None = None,
    *,
    weighted: bool | None = None,
) -> SpanningForest:
    """Find the lightest forest that spans each component, ignoring direction.

    Edges are ordered by (weight, position), so the forest is unique: every device, algorithm and thread count
    returns the same `edge_ids`. Parallel edges are separate edges, and loops are never chosen.

    Parameters
    ----------
    graph
        A `Graph`, anything that `as_graph` takes, or `Points`.
    device
        "auto", "cpu", "gpu", or a GPU by number, as in "gpu:1". Only "auto" falls back to the CPU.
    algorithm
        Of these, only Borůvka's runs on a GPU. Reverse-delete takes at most 30,000 edges. "kd-tree", "tiles",
        "products" and "scan" are for points, and "tiles" and "products" run on a GPU too.
    prune
        Run `gpugraph.prune` first, with this rule; True means "exact". `edge_ids` are still positions in `graph`.
    weighted
        False makes each edge weigh 1.

    Returns
    -------
    SpanningForest
        Its arrays are where the graph is.

    Raises
    ------
    InputError
        If an argument is not valid.
    DeviceError
        If a GPU was asked for and cannot do the work.

    Examples
    --------
    >>> forest = gg.minimum_spanning_tree(gg.Graph.from_edges([0, 1, 0], [1, 2, 2], [4, 2, 3]))
    >>> forest.edge_ids.tolist(), forest.total_weight
    ([1, 2], 5)
    """
    return spanning_forest(graph, False, device, algorithm, prune, weighted=weighted)


def maximum_spanning_tree(
    graph: GraphLike,
    device: Device = "auto",
    algorithm: ForestAlgorithm = "auto",
    prune: PruningRule | bool | None = None,
    *,
    weighted: bool | None = None,
) -> SpanningForest:
    """Find the heaviest forest that spans each component. Ties still go to the earlier position.

    Parameters
    ----------
    graph, device, algorithm, prune, weighted
        As for `minimum_spanning_tree`.

    Returns
    -------
    SpanningForest
        Its arrays are where the graph is.

    Raises
    ------
    InputError
        If an argument is not valid.
    DeviceError
        If a GPU was asked for and cannot do the work.

    Examples
    --------
    >>> gg.maximum_spanning_tree(gg.Graph.from_edges([0, 1, 0], [1, 2, 2], [4, 2, 3])).total_weight
    7
    """
    return spanning_forest(graph, True, device, algorithm, prune, weighted=weighted)


def stated_min_samples(given: Graph | Points) -> int | None:
    if isinstance(given, Graph):
        return given.info.get("min_samples")
    return given.min_samples if given.min_samples > 1 or given._states_min_samples else None


def with_core_distances(given: Graph | Points, min_samples: int) -> Graph | Points:
    return mutual_reachability(given, min_samples) if isinstance(given, Graph) else given._with_min_samples(min_samples)


def _tree_of_points(points: Points, maximum: bool, device: Device, algorithm: str, prune: object) -> SpanningForest:
    if maximum or prune:
        raise InputError(f"points have {'only a minimum spanning tree' if maximum else 'no list of edges to prune'}")
    tree, positions, stats = tree_of(points, device, algorithm)
    forest = SpanningForest(tree, positions, stats, tree.to_same_device(np.arange(tree.num_edges)), maximum=False)
    forest.graph, forest._origin = tree, Origin(maximum=False, points=points)
    return forest


def spanning_forest(
    graph: GraphLike | Points,
    maximum: bool,
    device: Device = "auto",
    algorithm: ForestAlgorithm | PointsAlgorithm = "auto",
    prune: PruningRule | bool | None = None,
    max_listed: int | None = None,
    weighted: bool | None = None,
) -> SpanningForest:
    """`max_listed` bounds the edges that the CPU's tuned algorithms copy at a time."""
    if isinstance(graph, Points):
        if weighted is False:
            raise InputError("points have no tree without their distances")
        return _tree_of_points(graph, maximum, device, algorithm, prune)
    graph, request = NEEDS.graph_of(graph, weighted), check_request(JOB, device, algorithm)
    if algorithm == "reverse-delete" and graph.num_edges > REVERSE_DELETE_MAX_EDGES:
        raise InputError(
            f"reverse-delete takes at most {REVERSE_DELETE_MAX_EDGES:,} edges, since its time grows with their square, "
            f"and this graph has {graph.num_edges:,}; the algorithm 'auto' gives the same forest"
        )
    solvers = (
        partial(_on_cpu, maximum=maximum, algorithm=cast(ForestAlgorithm, algorithm), max_listed=max_listed),
        partial(_on_gpu, maximum=maximum),
    )
    if prune is None or prune is False:
        solution, stats = run_job(JOB, graph, request, *solvers)
        return SpanningForest(graph, solution.arrays[0], cast(ForestStats, stats), maximum=maximum)

    kept = pruning.prune(graph, "exact" if prune is True else prune, request.device, maximum=maximum)
    solution, stats = run_job(JOB, kept.graph, request, *solvers)
    with device_of(kept.edge_ids):
        return SpanningForest(
            graph, kept.edge_ids[solution.arrays[0]], _with_pruning(stats, kept.stats), maximum=maximum
        )


def _with_pruning(solving: Stats, pruned: PruningStats) -> ForestStats:
    rule = {name: value for name, value in pruned.items() if name in ("rule", "exact", "warning")}
    seconds = solving["seconds"] | {"prune": sum(pruned["seconds"].values())}
    return cast(ForestStats, {**solving, **rule, "seconds": seconds, "edges_pruned": pruned["deleted"]})


def _on_cpu(graph: Graph, timer: Timer, maximum: bool, algorithm: ForestAlgorithm, max_listed: int | None) -> Solution:
    if algorithm != "auto" or not runs_vectorised("forest", max(graph.num_edges, graph.num_vertices)):
        return _compiled(graph, timer, maximum, algorithm, max_listed)
    with timer.phase("solve"):
        edge_ids, counters = boruvka(graph.u, graph.v, graph.weights_or_ones(), graph.num_vertices, maximum)
    return Solution((edge_ids,), "boruvka", counters | ({"equal_weights": True} if all_equal(graph.w) else {}))


def _compiled(
    graph: Graph, timer: Timer, maximum: bool, algorithm: ForestAlgorithm, max_listed: int | None
) -> Solution:
    from gpugraph.cpu.filtering import filtered_forest
    from gpugraph.cpu.presorted import forest_of_sorted, pays_to_share, sorted_direction
    from gpugraph.cpu.textbook import kruskal, prim, reverse_delete

    textbook = {"kruskal": kruskal.heap_kruskal, "prim": prim.prim, "reverse-delete": reverse_delete.reverse_delete}
    u, v, n = graph.u, graph.v, graph.num_vertices
    is_free = algorithm == "auto" and max_listed is None  # to choose any method

    def without_sorting(direction: int) -> tuple[ForestAlgorithm, Array, Counters]:
        use_boruvka = is_free and pays_to_share(u, v, n)
        return "boruvka" if use_boruvka else "filter-kruskal", *forest_of_sorted(u, v, n, direction, use_boruvka)

    with timer.phase("solve"):
        if algorithm in textbook:
            edge_ids, counters = textbook[algorithm](u, v, graph.weights_or_ones(), n, maximum)
        elif algorithm != "boruvka" and all_equal(graph.w):
            algorithm, edge_ids, counters = without_sorting(1)
            counters["equal_weights"] = True
        elif is_free and (direction := sorted_direction(graph.weights_or_ones(), maximum)):
            algorithm, edge_ids, counters = without_sorting(direction)
        else:
            if algorithm == "auto":
                algorithm = "boruvka" if len(u) >= _BORUVKA_MIN_EDGES and max_listed is None else "filter-kruskal"
            edge_ids, counters = filtered_forest(
                u, v, graph.weights_or_ones(), n, maximum, algorithm == "boruvka", max_listed
            )
    return Solution((edge_ids.astype(np.int64, copy=False),), algorithm, counters)


def _on_gpu(graph: Graph, timer: Timer, maximum: bool) -> Solution:
    n = graph.num_vertices

    def in_one_pass() -> Solution:
        edges = uploaded(graph, timer)
        with timer.phase("solve"):
            edge_ids, counters = gpu_boruvka.boruvka_forest(edges.u, edges.v, edges.w, n, maximum)
        return Solution((edge_ids,), "boruvka", counters | {"chunks": 1})

    if gpu_boruvka.may_fit(graph.num_edges, n, graph.w) and (solution := unless_out_of_memory(in_one_pass)):
        return solution
    with timer.phase("solve"):
        host = graph.to_host()
        edge_ids, counters = gpu_boruvka.chunked_forest(host.u, host.v, host.w, n, maximum)
    return Solution((edge_ids,), "boruvka", counters)


def _two_chains(graph: Graph, of_pairs: bool) -> Graph:
    """Two paths, each of which one round hooks into a chain: the first round or, if it makes pairs, the second.

    A light edge joins their far ends, and a heavier one their roots, so a round that does not wait takes the wrong one.
    """
    n = graph.num_vertices
    tails = np.delete(np.arange(n - 1, dtype=np.int32), n // 2 - 1)
    along = -1 - tails
    if of_pairs:
        along[tails % 2 == 0] -= n
    weights = np.r_[1, 2, along]
    u, v = np.r_[0, n // 2 - 1, tails].astype(np.int32), np.r_[n // 2, n - 1, tails + 1].astype(np.int32)
    return graph.with_edges(u, v, weights.astype(graph.weights_or_ones().dtype))


def _self_check(graph: Graph, device: Device) -> list[Array]:
    n, weights = graph.num_vertices, graph.weights_or_ones()
    placed = graph.to_device() if device == "gpu" else graph
    half = graph.subgraph(np.arange(0, graph.num_edges, 2))  # sparse enough to take the kernels' other route
    # Light edges that only pair the vertices leave no giant component, so the heavy ones overflow their list.
    paired = graph.with_edges(graph.u, np.where(weights < np.median(weights), (graph.u ^ 1) % n, graph.v), weights)
    trials = [(each, maximum) for each in (placed, half) for maximum in (False, True)]
    trials += [(each, False) for each in (paired, _two_chains(graph, False), _two_chains(graph, True))]
    answers = [to_host(spanning_forest(each, maximum, device).edge_ids) for each, maximum in trials]
    groups = np.minimum(graph.v, 2000)  # more than a block's table holds
    if device == "cpu":
        return [*answers, answers[0], np.array(exact_sum(weights)), sums_by_group(weights, groups, n)]
    in_chunks = gpu_boruvka.chunked_forest(graph.u, graph.v, weights, n, False)[0]
    sums = gpu_sums.sums_by_group(placed.weights_or_ones(), upload(groups), n)
    return [*answers, in_chunks, np.array(gpu_sums.exact_sum(placed.weights_or_ones())), to_host(sums)]


def _trial(graph: Graph) -> None:
    """A dense graph is filtered, and a chain of sorted weights is not sorted again."""
    steps = np.arange(graph.num_vertices, dtype=np.int32)
    chain = graph.with_edges(steps[:-1], steps[1:], None if graph.w is None else np.sort(graph.w[1 : len(steps)]) // 9)
    for algorithm in ("boruvka", "filter-kruskal"):
        _ = minimum_spanning_tree(graph, "cpu", algorithm).total_weight
    for each in (graph, chain):
        minimum_spanning_tree(each, "cpu").linkage()


JOB = Job(
    "forest",
    ("boruvka", "exact_sums"),
    {"auto": BOTH, "boruvka": BOTH, "filter-kruskal": CPU, "kruskal": CPU, "prim": CPU, "reverse-delete": CPU},
    _self_check,
    solve=lambda graph, call: minimum_spanning_tree(graph, call.device, call.algorithm),
    answer=("edge_ids",),
    costs=EdgeCosts(11, 5, 3, 3),
    trial=_trial,
    peers="forest",
    command="mst",
    old_name="boruvka",
)
