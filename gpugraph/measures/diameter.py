"""The diameter, and the effective diameter."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from gpugraph import adjacency
from gpugraph._convert.graphs import GraphLike, ensure_unweighted_graph
from gpugraph._core.arrays import Array, Label
from gpugraph._core.stats import Stats
from gpugraph._core.tables import Column, Tabular
from gpugraph._dispatch.job import Job, Solution
from gpugraph._runtime.devices import CPU, Device
from gpugraph._runtime.progress import forecast
from gpugraph._runtime.timer import Timer
from gpugraph.errors import advise
from gpugraph.graph import Graph
from gpugraph.measures.common import check_count, components_of, prepare_simple_lists, run_measure
from gpugraph.verify.measures import verify_diameter

_LEAST_SEARCHES, _MOST_ARCS_SCANNED = 1100, 2**32
_EFFECTIVE_SHARE = 0.9


@dataclass(frozen=True, eq=False, repr=False)
class Diameter(Tabular):
    """The most hops between two connected vertices, ignoring direction.

    Attributes
    ----------
    graph
        The graph that was given.
    diameter
        The longest distance that was found. It is 0 if no edge joins two vertices.
    upper_bound
        No distance is longer. This is `diameter`, unless `max_searches` ended the work.
    ends
        The labels of two vertices that are `diameter` apart. None if the graph has no vertices.
    searched
        The numbers of the vertices from which the bounds were proved, in order, on the host.
    stats
        The device, the algorithm, seconds by phase, and counts of the work.
    """

    graph: Graph
    diameter: int
    upper_bound: int
    ends: tuple[Label, Label] | None
    searched: Array
    stats: Stats

    @property
    def is_exact(self) -> bool:
        """Whether the two bounds meet."""
        return self.diameter == self.upper_bound

    def verify(self) -> list[str]:
        """Prove both bounds, by plain searches from `ends` and from `searched` on the graph's own edges.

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
        >>> gg.diameter([(0, 1), (1, 2)]).verify()
        ['certificate']
        """
        ends = [self.graph.index_of(label) for label in self.ends or ()]
        with forecast("the check of the diameter", advise(max_searches=100) + " leaves fewer searches to repeat"):
            return verify_diameter(self.graph.to_host(), self.diameter, self.upper_bound, ends, self.searched)

    def _columns(self) -> dict[str, Column]:
        ends = np.array([self.graph.index_of(label) for label in self.ends or ()], np.int64).reshape(-1, 2)
        labels = {"source": self.graph._label_column(ends[:, 0]), "target": self.graph._label_column(ends[:, 1])}
        return {
            **labels,
            "diameter": np.full(len(ends), self.diameter),
            "upper_bound": np.full(len(ends), self.upper_bound),
        }

    def __repr__(self) -> str:
        return f"<Diameter: {self.diameter:,}{'' if self.is_exact else f' to {self.upper_bound:,}'}>"


def diameter(graph: GraphLike, *, max_searches: int | None = None, device: Device = "auto") -> Diameter:
    """Find the most hops between two connected vertices, in any component. Weights and direction are ignored.

    A real graph takes about ten breadth-first searches. One whose vertices all look alike, such as a cycle, can take
    one for every second vertex.

    Parameters
    ----------
    graph
        A `Graph`, or anything that `as_graph` takes.
    max_searches
        Stop after about this many, with a lower and an upper bound. By default, go on until they meet.
    device
        "auto" or "cpu". This has no GPU form.

    Returns
    -------
    Diameter

    Raises
    ------
    InputError
        If a GPU was asked for, or an argument is not valid.
    MemoryLimitError
        If the work would not fit in the memory that is free.

    Examples
    --------
    >>> found = gg.diameter((["a", "b", "x"], ["b", "c", "y"]))
    >>> found.diameter, sorted(found.ends)
    (2, ['a', 'c'])
    """
    if max_searches is not None:
        check_count("max_searches", max_searches, 1)
    return diameter_within(ensure_unweighted_graph(graph), max_searches or math.inf, device)


def diameter_within(graph: Graph, most_searches: float, device: Device = "auto", by_cost: bool = False) -> Diameter:
    with forecast("the diameter", advise(max_searches=100) + " gives two bounds sooner"):
        solution, stats = run_measure(
            JOB, graph, device, partial(_on_cpu, most_searches=most_searches, by_cost=by_cost)
        )
    lower, upper, ends, searched = solution.rest
    labels = (graph._name_of(int(ends[0])), graph._name_of(int(ends[1]))) if len(ends) else None
    return Diameter(graph, lower, upper, labels, searched, stats)


def _on_cpu(graph: Graph, timer: Timer, most_searches: float, by_cost: bool) -> Solution:
    from gpugraph.cpu.diameter import diameter_bounds

    with timer.phase("adjacency"):
        simple = adjacency.simple_lists(graph)
    with timer.phase("solve"):
        return Solution((), "bounding", {}, diameter_bounds(simple, *components_of(graph), most_searches, by_cost))


def affordable_searches(graph: Graph) -> int:
    """Where nobody has asked for the exact diameter. They take some seconds, or less than a minute on a huge graph."""
    return max(_MOST_ARCS_SCANNED // (graph.num_vertices + 2 * graph.num_edges + 1), _LEAST_SEARCHES)


def effective_diameter(host: Graph, sources: Array, levels: int) -> float:
    """The hops within which 90% of the connected pairs from those sources lie. `levels` is about the diameter."""
    from gpugraph.cpu.hop_counts import count_hops

    if not len(sources):
        return 0.0
    within = count_hops(adjacency.simple_lists(host), sources, levels).pairs.cumsum()
    return float(np.interp(_EFFECTIVE_SHARE * within[-1], within, np.arange(len(within))))


def _trial(graph: Graph) -> None:
    """The bounds achieve little on a cycle, so it is searched in batches: shared ones if it is short."""
    for n in (200, 400):
        diameter(Graph.from_edges(np.arange(n), np.arange(1, n + 1) % n, None, n)).verify()


JOB = Job(
    "diameter",
    (),
    {"auto": CPU, "bounding": CPU},
    solve=lambda graph, call: diameter(graph, max_searches=affordable_searches(graph), device=call.device),
    answer=("diameter", "upper_bound"),
    prepare=prepare_simple_lists,
    trial=_trial,
    peers="diameter",
    uses_weights=False,
    memory=(20, 136),
)
