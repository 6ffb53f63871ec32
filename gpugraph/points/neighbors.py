"""Exact neighbours of points: the k nearest, the pairs within a radius, and removing near-duplicates."""

from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import NDArray

from gpugraph._core.arrays import Array, BoolArray, HostOrDeviceArray, Int64Array, labels_as_array
from gpugraph._core.stats import Stats
from gpugraph._core.tables import Column, LabelColumn, Tabular
from gpugraph._core.weighing import LENGTHS
from gpugraph._dispatch.job import Solution
from gpugraph._runtime.devices import Device
from gpugraph._runtime.memory import fits_in_memory, format_size
from gpugraph.errors import InputError, MemoryLimitError, advise, counted, is_integral
from gpugraph.gpu import runtime
from gpugraph.gpu.transfer import to_host, upload
from gpugraph.graph import Graph
from gpugraph.points.data import Points
from gpugraph.points.forest import JOB
from gpugraph.points.methods import Task, run_task, solved_by
from gpugraph.points.metrics import MetricName
from gpugraph.points.thinning import Thinning
from gpugraph.verify.points import Ruler, verify_deduplication, verify_neighbors

if TYPE_CHECKING:
    from gpugraph.points.index import Index

_BYTES_PER_NEIGHBOUR = 32


def ruler_for(points: Points) -> Ruler:
    return Ruler(points.metric, points._adjusted(), points._adjustment.exponent)


def _as_points(points: Any) -> Points:
    return points if isinstance(points, Points) else Points(points)


def _beside(points: Points, array: Array) -> HostOrDeviceArray:
    """Where the points were given."""
    if not points.on_device:
        return array
    with runtime.using_gpu(points._gpu_index):
        return upload(array.ravel()).reshape(array.shape)


def _graph_of(points: Points, u: Array, v: Array, w: Array, directed: bool, queries: Points | None = None) -> Graph:
    labels, sources = points._labels, None
    if queries is not None:
        sides = [labels_as_array(each._labels) for each in (queries, points)]
        are_alike = sides[0].dtype == sides[1].dtype
        labels, sources = (
            np.concatenate(sides if are_alike else [side.astype(str).astype(object) for side in sides]),
            queries.num_points,
        )
    u, v = u.astype(np.int32), (v + (sources or 0)).astype(np.int32)
    graph = Graph(u, v, w, labels, directed, {"weight_column": "distance"}, _num_sources=sources, _weighing=LENGTHS)
    if not points.on_device:
        return graph
    with runtime.using_gpu(points._gpu_index):
        return graph.to_device()


@dataclass(frozen=True, eq=False, repr=False)
class Neighbors(Tabular):
    """The nearest points of each point, or of each query. Its rows are the pairs, with their distances.

    Attributes
    ----------
    points, queries
        As they were given. Without queries, that is None.
    indices
        A row for each point or query, with the row numbers of its k nearest points, from the nearest on.
    distances
        To each of those, as float64.
    stats
        The device, the method, seconds by phase, and the `evaluations` of a distance.
    """

    points: Points
    queries: Points | None
    indices: Int64Array
    distances: NDArray[np.float64]
    stats: Stats

    def _ends(self) -> tuple[Array, Array]:
        return np.arange(len(self.indices)).repeat(self.indices.shape[1]), to_host(self.indices).ravel()

    @cached_property
    def graph(self) -> Graph:
        """An edge from each point to each neighbour, which weighs their distance. With queries, it is bipartite."""
        return _graph_of(self.points, *self._ends(), to_host(self.distances).ravel(), True, self.queries)

    def verify(self) -> list[str]:
        """Measure every pair again, by formulas of the check's own. That takes quadratic time.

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
        >>> gg.nearest_neighbors([[0], [1], [3]], 1).verify()
        ['every pair']
        """
        if self.queries is not None and not self.queries.num_points:
            return ["every pair"]
        joined = self.points if self.queries is None else self.points._followed_by(self.queries)
        return verify_neighbors(
            ruler_for(joined), to_host(self.indices), to_host(self.distances), self.points.num_points
        )

    def _columns(self) -> dict[str, Column]:
        (u, v), askers = self._ends(), self.points if self.queries is None else self.queries
        ends = {"source": LabelColumn(askers._labels, u), "target": LabelColumn(self.points._labels, v)}
        return {**ends, "distance": to_host(self.distances).ravel()}

    def __repr__(self) -> str:
        return f"<Neighbors: the {self.indices.shape[1]:,} nearest of {counted(len(self.indices), 'point')}>"


def _as_queries(points: Points, queries: Any) -> Points:
    asked = queries if isinstance(queries, Points) else Points(queries, cast(MetricName, points.metric))
    if asked.metric != points.metric:
        raise InputError(f"the points have the metric {points.metric!r}, and the queries {asked.metric!r}")
    if asked.num_dimensions != points.num_dimensions:
        raise InputError(
            f"the points have {counted(points.num_dimensions, 'dimension')}, and the queries {asked.num_dimensions:,}"
        )
    ours, theirs = (each.info.get("columns") for each in (points, asked))
    if ours and theirs and ours != theirs and sorted(ours) == sorted(theirs) and points.metric != "haversine":
        raise InputError(
            "the queries have the points' columns in another order; " + advise("columns") + " states theirs"
        )
    return asked


def nearest_neighbors(points: Any, k: int, *, queries: Any = None, device: Device = "auto") -> Neighbors:
    """Find the exact k nearest points of each point. Ties go to the lower row, and no point is its own neighbour.

    Parameters
    ----------
    points
        `Points`, whose metric is used and whose `min_samples` is not; or anything that `Points` takes.
    k
        How many.
    queries
        Find the nearest points of these instead. They are given in the same ways.
    device
        "auto", "cpu", "gpu", or a GPU by number, as in "gpu:1". Only "auto" falls back to the CPU.

    Returns
    -------
    Neighbors
        Its arrays are where the points were given.

    Raises
    ------
    InputError
        If there are fewer than k other points, or the queries do not match the points.
    MemoryLimitError
        If the lists would not fit in the memory that is free.
    DeviceError
        If a GPU was asked for and cannot do the work.

    Examples
    --------
    >>> found = gg.nearest_neighbors([[0], [1], [3], [7]], 2)
    >>> found.indices.tolist(), found.distances[3].tolist()
    ([[1, 2], [0, 2], [1, 0], [2, 1]], [4.0, 6.0])
    """
    points = _as_points(points)
    queries, n = None if queries is None else _as_queries(points, queries), points.num_points
    most, count = (n - 1, n) if queries is None else (n, queries.num_points)
    if not is_integral(k) or not 1 <= int(k) <= most:
        raise InputError(
            f"k must be a whole number from 1 to the {counted(max(most, 0), 'point')} that can be neighbours, not {k!r}"
        )
    if not fits_in_memory(size := _BYTES_PER_NEIGHBOUR * count * int(k)):
        raise MemoryLimitError(
            f"{counted(int(k), 'neighbour')} of {counted(count, 'point')} need {format_size(size)}, more than is free"
        )
    joined = points if queries is None else points._followed_by(queries)

    def by_matrix(matrix: Array) -> Solution:
        if queries is None:
            np.fill_diagonal(matrix, np.nan)
        nearest = np.argsort(matrix[:count, :n], axis=1, kind="stable")[:, :k]
        return solved_by(matrix, nearest, np.take_along_axis(matrix[:count], nearest, 1))

    task = Task(
        joined,
        lambda index: solved_by(index, *(each[:count] for each in index.nearest(int(k)))),
        by_matrix,
        joined.num_points - n,
    )
    solution, stats = run_task(JOB, task, device)
    found, measured = solution.arrays
    joined._require_distances(np.arange(joined.num_points - count, joined.num_points).repeat(int(k)), found.ravel())
    indices, distances = _beside(points, found.astype(np.int64)), _beside(points, joined._to_distances(measured))
    return Neighbors(points, queries, indices, distances, stats)


def core_distances(points: Points, device: Device) -> Array:
    """Of each row, on the host, in memory that does not grow with `min_samples`."""

    def by_index(index: "Index") -> Solution:
        return solved_by(index, index.core_distances(points.min_samples)[index.point_of_each_row()])

    def by_matrix(matrix: Array) -> Solution:
        return solved_by(matrix, np.partition(matrix, points.min_samples - 1)[:, points.min_samples - 1])

    return points._to_distances(run_task(JOB, Task(points, by_index, by_matrix), device)[0].arrays[0])


def check_radius(radius: Any) -> None:
    if not isinstance(radius, Real) or isinstance(radius, bool) or not float(radius) >= 0:
        raise InputError(advise("radius") + f" must be a number of 0 or more, not {radius!r}")


def _limit_for(points: Points, radius: float) -> float:
    return min(float(points._to_measured(np.array(float(radius)))), 1e300)


def find_pairs(points: Points, radius: float, device: Device) -> tuple[Graph, Stats]:
    check_radius(radius)
    limit = _limit_for(points, radius)

    def by_index(index: "Index") -> Solution:
        from gpugraph.points.pairs import pairs_of_rows

        return solved_by(index, *pairs_of_rows(index, limit))

    def by_matrix(matrix: Array) -> Solution:
        u, v = np.nonzero(np.triu(matrix <= limit, 1))
        return solved_by(matrix, u, v, matrix[u, v])

    solution, stats = run_task(JOB, Task(points, by_index, by_matrix), device)
    a, b, distances = *solution.arrays[:2], points._to_distances(solution.arrays[2])
    u, v = np.minimum(a, b).astype(np.int64), np.maximum(a, b)
    order = np.argsort(u << 32 | v)
    order = order[distances[order] <= radius]
    points._require_distances(u[order], v[order])
    return _graph_of(points, u[order], v[order], distances[order], directed=False), stats


def pairs_within(points: Any, radius: float, *, device: Device = "auto") -> Graph:
    """Find every pair of points that are at most a distance apart.

    Parameters
    ----------
    points, device
        As for `nearest_neighbors`.
    radius
        The distance, in the metric's unit.

    Returns
    -------
    Graph
        Undirected, with a vertex for each point. Each pair is one edge, in the order of its rows, and weighs its
        distance.

    Raises
    ------
    MemoryLimitError
        If the pairs would not fit. A sample shows that before the work, and the message estimates their number.
    DeviceError
        If a GPU was asked for and cannot do the work.

    Examples
    --------
    >>> gg.connected_components(gg.pairs_within([[0], [1], [2], [7]], 1)).labels.tolist()
    [0, 0, 0, 1]
    """
    return find_pairs(_as_points(points), radius, device)[0]


@dataclass(frozen=True, eq=False, repr=False)
class Deduplication(Tabular):
    """The rows that are kept, of which no two are within the radius. Its table has each row beside its representative.

    Attributes
    ----------
    points, radius
        As they were given.
    kept
        Whether each row is kept.
    representatives
        For each row, the number of the first kept row within the radius. A kept row has its own.
    stats
        The device, the method, seconds by phase, and the `evaluations` of a distance.
    """

    points: Points
    radius: float
    kept: BoolArray
    representatives: Int64Array
    stats: Stats

    @property
    def count(self) -> int:
        """The number of rows that are kept."""
        return int(to_host(self.kept).sum())

    def verify(self) -> list[str]:
        """Measure every pair again, by formulas of the check's own. That takes quadratic time.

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
        >>> gg.deduplicate([[0], [1], [3]], 1).verify()
        ['every pair']
        """
        return verify_deduplication(
            ruler_for(self.points), to_host(self.kept), to_host(self.representatives), self.radius
        )

    def _columns(self) -> dict[str, Column]:
        labels = self.points._labels
        return {"vertex": LabelColumn(labels), "representative": LabelColumn(labels, to_host(self.representatives))}

    def __repr__(self) -> str:
        return f"<Deduplication: {self.count:,} of {counted(len(self.kept), 'row')} kept>"


def deduplicate(points: Any, radius: float, *, device: Device = "auto") -> Deduplication:
    """Keep each row, unless an earlier row that is kept lies within a radius of it.

    So every row that is dropped has a kept one near it. The components of `pairs_within` would chain instead.

    Parameters
    ----------
    points, device
        As for `nearest_neighbors`. Put the rows that you would rather keep first.
    radius
        In the metric's unit. With 0, only exact copies are dropped.

    Returns
    -------
    Deduplication
        Its arrays are where the points were given.

    Raises
    ------
    InputError
        If the radius is negative.
    DeviceError
        If a GPU was asked for and cannot do the work.

    Examples
    --------
    >>> found = gg.deduplicate([[0], [1], [2], [3]], 1)
    >>> found.kept.tolist(), found.representatives.tolist()
    ([True, False, True, False], [0, 0, 2, 2])
    """
    check_radius(radius)
    given = _as_points(points)

    thinning = Thinning(
        given, _limit_for(given, radius), lambda measured: given._to_distances(measured) <= radius, device
    )
    thinning.settle(rows := np.arange(given.num_points))
    representatives, stats = thinning.representatives, thinning.stats
    given._require_distances(rows, representatives)
    return Deduplication(
        given, float(radius), _beside(given, representatives == rows), _beside(given, representatives), stats
    )
