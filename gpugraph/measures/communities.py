"""Communities, by Leiden or by label propagation."""

import math
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias, cast, get_args

import numpy as np

from gpugraph import adjacency
from gpugraph._convert.graphs import GraphLike, ensure_graph
from gpugraph._convert.needs import Needs
from gpugraph._core.arrays import Array, Int32Array, Int64Array
from gpugraph._core.stats import CommunitiesStats
from gpugraph._core.tables import Column, Tabular
from gpugraph._dispatch.job import Job, Solution
from gpugraph._runtime.devices import CPU, Device
from gpugraph._runtime.timer import Timer
from gpugraph.cpu.totals import exact_sum
from gpugraph.errors import InputError, advise, check_choice, is_integral
from gpugraph.gpu.runtime import device_of
from gpugraph.gpu.transfer import to_host
from gpugraph.graph import Graph
from gpugraph.measures.common import check_count, run_measure
from gpugraph.verify.communities import verify_leiden, verify_propagation

if TYPE_CHECKING:
    from gpugraph.cpu.levels import Level

Method: TypeAlias = Literal["leiden", "label-propagation"]

NEEDS = Needs("a search for communities", "strength")
PROPAGATION_ROUNDS = 10  # as in Graphalytics' own runs
_TOTAL_BITS = 60  # of all the weights together, so that twice that still fits in an int64


@dataclass(frozen=True, eq=False, repr=False)
class Communities(Tabular):
    """Groups of vertices with many edges within them, numbered from 0 by their smallest vertex.

    Attributes
    ----------
    graph
        The graph that was given.
    labels
        The community of each vertex.
    sizes
        The number of vertices in each community.
    modularity
        At `resolution`, with any weights that were used, and without direction. It is 0 if no edge has any weight.
    method, resolution
        As they were given.
    iterations
        Those of Leiden that were run, or the rounds of label propagation.
    propagated
        After label propagation: for each vertex, the number of the one whose label it ended with. Otherwise None.
    stats
        The algorithm, seconds by phase, and counts of the work.
    """

    graph: Graph
    labels: Int32Array
    sizes: Int64Array
    modularity: float
    method: Method
    resolution: float
    iterations: int
    propagated: Int32Array | None
    stats: CommunitiesStats

    @property
    def count(self) -> int:
        """The number of communities."""
        return len(self.sizes)

    def subgraph(self, number: int) -> Graph:
        """Make a graph of one community: its vertices alone, with their labels, and every edge among them.

        Parameters
        ----------
        number
            As in `labels`. The largest is `sizes.argmax()`.

        Returns
        -------
        Graph
            Where the input is, with its direction, its weights and the order of its edges.

        Raises
        ------
        InputError
            If there is no such community.

        Examples
        --------
        >>> gg.communities(([1, 5, 7], [2, 7, 9])).subgraph(1).labels.tolist()
        [5, 7, 9]
        """
        number = number.item() if getattr(number, "ndim", 1) == 0 else number  # type: ignore[attr-defined]
        if not is_integral(number) or not 0 <= int(number) < self.count:
            raise InputError(f"there is no community {number!r}: the {self.count:,} are numbered from 0")
        with device_of(self.labels):
            return self.graph._induced(self.labels == number)

    def verify(self) -> list[str]:
        """Check the numbering, the sizes and the modularity, from the graph's own edges.

        Each of Leiden's communities must be connected. Label propagation is run again by other code.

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
        >>> gg.communities([(0, 1), (2, 3)]).verify()
        ['modularity', 'connectedness']
        """
        graph = self.graph._variant(has_weights=self.stats.get("weighted", True))
        claim = graph.to_host(), to_host(self.labels), to_host(self.sizes), self.resolution, self.modularity
        if self.propagated is None:
            return verify_leiden(*claim)
        return verify_propagation(*claim, to_host(self.propagated), self.iterations)

    def _columns(self) -> dict[str, Column]:
        columns = self.graph._vertex_columns() | {"community": to_host(self.labels)}
        if self.propagated is not None:
            columns["propagated_label"] = self.graph._label_column(to_host(self.propagated))
        return columns

    def __repr__(self) -> str:
        return f"<Communities: {self.count:,}, with the modularity {self.modularity:.4f}>"


class Settings(NamedTuple):
    method: Method = "leiden"
    resolution: float = 1.0
    seed: int = 0
    iterations: int | None = None
    most_levels: float = math.inf

    def check(self) -> None:
        check_choice("method", self.method, get_args(Method))
        if not isinstance(self.resolution, Real) or not 0 <= self.resolution < math.inf:
            raise InputError(advise("resolution") + f" must be a finite number of 0 or more, not {self.resolution!r}")
        check_count("seed", self.seed)
        if self.iterations is not None and (self.iterations, self.method) != (-1, "leiden"):
            check_count("iterations", self.iterations, 1)


def communities(
    graph: GraphLike,
    *,
    method: Method = "leiden",
    resolution: float = 1.0,
    seed: int = 0,
    iterations: int | None = None,
    weighted: bool | None = None,
    device: Device = "auto",
) -> Communities:
    """Divide the vertices into communities, which have more weight within them than chance would give.

    Leiden raises the modularity, and each of its communities is connected. It ignores direction, and adds up the
    weights of parallel edges. One seed gives the same labels on any number of threads, in any order of the edges.

    Parameters
    ----------
    graph
        A `Graph`, or anything that `as_graph` takes. A greater weight is a stronger tie.
    method
        "label-propagation" is that of LDBC Graphalytics. It ignores the weights and the seed, and its communities
        need not be connected.
    resolution
        Above 1 gives smaller communities, and below 1 larger ones.
    seed
        Another seed gives other communities, of about the same modularity.
    iterations
        Each of Leiden's starts from the communities of the one before. By default up to ten run, for as long as they
        gain enough to matter, and -1 runs them until one changes nothing. For label propagation, these are its rounds,
        by default 10.
    weighted
        Whether to use the weights, as strengths. By default they are used, unless they are known to be lengths.
    device
        "auto" or "cpu". This has no GPU form.

    Returns
    -------
    Communities
        Its arrays are where the graph is.

    Raises
    ------
    InputError
        If a weight is negative or infinite, a GPU was asked for, or an argument is not valid.
    MemoryLimitError
        If the work would not fit in the memory that is free.

    Examples
    --------
    >>> found = gg.communities([(0, 1), (1, 2), (0, 2), (2, 3), (3, 4), (4, 5), (3, 5)])
    >>> found.labels.tolist(), round(found.modularity, 3)
    ([0, 0, 0, 1, 1, 1], 0.357)
    """
    (settings := Settings(method, resolution, seed, iterations)).check()
    return find_communities(ensure_graph(graph, has_weights=weighted is not False), settings, device, weighted)


def find_communities(graph: Graph, settings: Settings, device: Device, weighted: bool | None = None) -> Communities:
    """The result keeps the graph that was given, so that a community's subgraph has even weights that were left out."""
    solved = NEEDS.graph_of(graph, weighted)
    settings = settings._replace(resolution=float(settings.resolution))
    on_cpu = partial(_by_leiden if settings.method == "leiden" else _by_propagation, settings=settings)
    solution, stats = run_measure(JOB, solved, device, on_cpu)
    stats = cast(CommunitiesStats, stats | {"weighted": solved.w is not None})
    (labels, sizes, *more), (modularity, iterations) = solution.arrays, solution.rest
    how = settings.method, settings.resolution, iterations
    return Communities(graph, labels, sizes, modularity, *how, more[0] if more else None, stats)


def _in_fixed_point(weights: Array, heaviest: float) -> Array:
    """As int64, rounded up, so that even the lightest edge still ties its ends. Small integers stay as they are."""
    if weights.dtype.kind != "f" and heaviest * len(weights) < 2**_TOTAL_BITS:
        return weights.astype(np.int64)
    shares = np.ldexp(weights.astype(np.float64), -math.frexp(heaviest)[1])
    return np.ceil(np.ldexp(shares, _TOTAL_BITS - math.frexp(exact_sum(shares))[1])).astype(np.int64).clip(min=1)


def _first_level(graph: Graph) -> "Level":
    from gpugraph.cpu.csr import build_csr
    from gpugraph.cpu.levels import first_level

    def build() -> "Level":
        lightest, heaviest = adjacency.weight_range(graph, "communities need")
        if graph.w is None or 0 < lightest == heaviest < math.inf:
            return first_level(adjacency.lists(graph, "all"))
        if heaviest == math.inf:
            raise InputError(f"{graph.describe_edge(int(graph.w.argmax()))} weighs inf, which leaves no modularity")
        ties = graph if lightest else graph.subgraph(np.flatnonzero(graph.w))
        return first_level(
            build_csr(ties.u, ties.v, _in_fixed_point(ties.weights_or_ones(), heaviest), graph.num_vertices, False)
        )

    return graph.derived("first level", build)


def _numbered(groups: Array) -> tuple[Array, Array]:
    """By their smallest vertices, and with their sizes. No group's name is above the number of vertices."""
    n = len(groups)
    firsts = np.full(n, n, np.int32)
    np.minimum.at(firsts, groups, vertices := np.arange(n, dtype=np.int32))
    firsts = firsts[groups]
    labels = ((firsts == vertices).cumsum(dtype=np.int32) - 1)[firsts]
    return labels, np.bincount(labels)


def _by_leiden(graph: Graph, timer: Timer, settings: Settings) -> Solution:
    from gpugraph.cpu.leiden import Leiden

    with timer.phase("adjacency"):
        level = _first_level(graph)
    with timer.phase("solve"):
        search = Leiden(level, settings.resolution, settings.seed)
        iterations = search.run(settings.iterations, settings.most_levels)
        counters = {"levels": search.levels, "sweeps": search.sweeps}
        return Solution(_numbered(search.labels), "leiden", counters, (search.modularity, iterations))


def _by_propagation(graph: Graph, timer: Timer, settings: Settings) -> Solution:
    from gpugraph.cpu.levels import aggregate, modularity_of
    from gpugraph.cpu.voting import propagate

    with timer.phase("adjacency"):
        level, lists = _first_level(graph), (adjacency.simple_lists(graph, "out"), adjacency.simple_lists(graph, "in"))
    with timer.phase("solve"):
        rounds = settings.iterations or PROPAGATION_ROUNDS
        labels, sizes = _numbered(propagated := propagate(*lists, rounds))
        np.add.at(volumes := np.zeros(len(sizes), np.int64), labels, level.volumes)
        modularity = modularity_of(aggregate(level, labels.view(np.uint32), volumes), settings.resolution)
        return Solution((labels, sizes, propagated), "label-propagation", {}, (modularity, rounds))


JOB = Job(
    "communities",
    (),
    {"auto": CPU, "leiden": CPU},
    solve=lambda graph, call: communities(graph, device=call.device),
    answer=("labels", "modularity"),
    prepare=lambda graph, device: _first_level(graph),
    trial=lambda graph: communities(graph, method="label-propagation", iterations=1),
    peers="communities",
    needs=NEEDS,
    memory=(48, 160),
    memory_for_weights=32,
)
