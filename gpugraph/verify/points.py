"""Checking what was found among points. Every pair is measured in plain NumPy, by formulas that no search uses.

That takes quadratic time, and memory that follows the number of points.
"""

from collections.abc import Callable

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._runtime.progress import WITHOUT_CHECK, forecast, report
from gpugraph._runtime.threads import run_tasks, use_threads
from gpugraph.errors import VerificationError
from gpugraph.graph import Graph
from gpugraph.verify.forest import Certificate, check_positions

_BLOCK_PAIRS = 2**16  # which stay in cache from one dimension to the next
_EARTH_KILOMETRES = 6371.0088


class Ruler:
    """The distances between rows. All but haversine's have the very bits that a search must give."""

    def __init__(self, metric: str, x: Array, exponent: int) -> None:
        """The rows' distances are the true ones times 2 to that power."""
        self._metric, self._exponent, self.count = metric, exponent, len(x)
        self._columns = columns = np.array(x.T, np.float64, order="C")
        if metric == "cosine":
            np.ldexp(columns, -np.frexp(np.abs(columns).max(axis=0))[1], out=columns)
            columns /= np.sqrt(sum((np.square(column) for column in columns), np.zeros(len(x))))

    def _sum(self, term: Callable[[Array, Array], Array], rows: slice, others: slice) -> Array:
        total = np.zeros((len(self._columns[0, rows]), len(self._columns[0, others])))
        for column in self._columns:
            total += term(column[rows, None], column[others])
        return total

    def _haversine(self, rows: slice, others: slice) -> Array:
        north, east = np.radians(self._columns)
        along, across = (np.sin((angles[rows, None] - angles[others]) / 2) ** 2 for angles in (north, east))
        share = along + np.cos(north[rows, None]) * np.cos(north[others]) * across
        return 2 * _EARTH_KILOMETRES * np.arcsin(np.sqrt(share.clip(0, 1)))

    def between(self, rows: slice, others: slice = slice(None)) -> Array:
        if self._metric == "haversine":
            return self._haversine(rows, others)
        if self._metric == "hamming":
            return self._sum(np.not_equal, rows, others) / len(self._columns)
        if self._metric == "jaccard":
            return self._sum(np.logical_xor, rows, others) / np.maximum(self._sum(np.logical_or, rows, others), 1)
        if self._metric == "manhattan":
            return np.ldexp(self._sum(lambda a, b: np.abs(a - b), rows, others), -self._exponent)
        squares = self._sum(lambda a, b: np.square(a - b), rows, others)
        return squares / 2 if self._metric == "cosine" else np.ldexp(np.sqrt(squares), -self._exponent)

    def slack(self, distances: Array | float) -> Array | float:
        """By how much a search may differ. Near the far side of the globe, both formulas lose half their digits."""
        return 1e-10 + 1e-12 * distances + 1e-2 * np.greater(distances, 19_900) if self._metric == "haversine" else 0.0

    def each_block(self, check: Callable[[slice], None], first: int = 0) -> None:
        """Of the rows from that one on."""

        def check_block(start: int) -> None:
            report("verify", start - first, self.count - first, "points")
            with use_threads(1):
                check(slice(start, min(start + step, self.count)))

        step = _BLOCK_PAIRS // max(self.count, 1) + 1
        with forecast("the check of every pair", WITHOUT_CHECK):
            run_tasks(check_block, [(start,) for start in range(first, self.count, step)])


def _snap(ruler: Ruler, ours: Array, cells: tuple[Array, Array], claimed: Array) -> Array:
    """Take the claimed distances where they are near enough, and put the rest at the most that they may be."""
    is_near = np.abs(ours[cells] - claimed) <= ruler.slack(claimed)
    snapped = ours + ruler.slack(ours)
    snapped[cells] = np.where(is_near, claimed, ours[cells])
    return snapped


def verify_tree_of_points(
    tree: Graph, edge_ids: Array, ruler: Ruler, min_samples: int, core_factor: float
) -> list[str]:
    n, pairs, claimed = ruler.count, ruler.count * (ruler.count - 1) // 2, tree.weights_or_ones()
    check_positions(edge_ids, pairs)
    if (tree.num_vertices, tree.num_edges) != (n, len(edge_ids)):
        raise VerificationError("the forest's graph does not have a vertex for each point and an edge for each edge id")
    certificate, cores = Certificate(tree, edge_ids, False, pairs), np.zeros(n)

    def find_cores(rows: slice) -> None:
        cores[rows] = core_factor * np.partition(ruler.between(rows), min_samples - 1)[:, min_samples - 1]

    def scan(rows: slice) -> None:
        first = rows.start
        weights = np.maximum(ruler.between(rows, slice(first, None)), np.maximum(cores[rows, None], cores[first:]))
        if ruler.slack(1.0):
            edges = slice(*tree.u.searchsorted([first, rows.stop]))
            weights = _snap(ruler, weights, (tree.u[edges] - first, tree.v[edges] - first), claimed[edges])
        u, v = np.triu_indices(weights.shape[0], 1, weights.shape[1])
        position = first * n - first * (first + 1) // 2
        certificate.scan((u + first).astype(np.int32), (v + first).astype(np.int32), weights[u, v], position)

    if min_samples > 1:
        ruler.each_block(find_cores)
    ruler.each_block(scan)
    return ["certificate"]


def verify_neighbors(ruler: Ruler, indices: Array, distances: Array, num_points: int) -> list[str]:
    """Any rows after the first `num_points` are the queries."""
    first = num_points if num_points < ruler.count else 0
    if indices.shape != distances.shape or len(indices) != ruler.count - first:
        raise VerificationError(f"there are {len(indices):,} lists for {ruler.count - first:,} rows")
    if indices.size and not 0 <= indices.min() <= indices.max() < num_points:
        raise VerificationError("a neighbour is none of the points")

    def check(rows: slice) -> None:
        own, lines = slice(rows.start - first, rows.stop - first), np.arange(rows.stop - rows.start)[:, None]
        apart = _snap(ruler, ruler.between(rows, slice(num_points)), (lines, indices[own]), distances[own])
        if not first:
            apart[lines, lines + rows.start] = np.nan
        nearest = np.argsort(apart, axis=1, kind="stable")[:, : indices.shape[1]]
        if (wrong := (nearest != indices[own]) | (apart[lines, nearest] != distances[own])).any():
            line, slot = np.argwhere(wrong)[0]
            found = f"row {nearest[line, slot]}, at {apart[line, nearest[line, slot]]}"
            raise VerificationError(f"neighbour {slot + 1} of row {own.start + line} should be {found}")

    ruler.each_block(check, first)
    return ["every pair"]


def verify_pairs(ruler: Ruler, pairs: Graph, radius: float) -> list[str]:
    claimed = pairs.weights_or_ones()
    if (
        (pairs.u >= pairs.v).any()
        or (np.diff(pairs.u.astype(np.int64) << 32 | pairs.v) <= 0).any()
        or (claimed > radius).any()
    ):
        raise VerificationError("a pair is out of order, is listed twice, or is beyond the radius")

    def check(rows: slice) -> None:
        edges = slice(*pairs.u.searchsorted([rows.start, rows.stop]))
        cells = pairs.u[edges] - rows.start, pairs.v[edges]
        apart = _snap(ruler, ruler.between(rows), cells, claimed[edges])
        is_wrong = np.triu(apart <= radius, rows.start + 1)
        is_wrong[cells] = apart[cells] != claimed[edges]
        if is_wrong.any():
            line, other = np.argwhere(is_wrong)[0]
            raise VerificationError(
                f"rows {rows.start + line} and {other} are {apart[line, other]} apart, but are not so listed"
            )

    ruler.each_block(check)
    return ["every pair"]


def verify_deduplication(ruler: Ruler, kept: Array, representatives: Array, radius: float) -> list[str]:
    numbers, radius = np.arange(ruler.count), min(radius, 1e300)  # so that its slack is a number
    if not len(kept) == len(representatives) == ruler.count or not np.array_equal(kept, representatives == numbers):
        raise VerificationError("the rows that are kept are not those that represent themselves")
    if ((representatives < 0) | (representatives > numbers)).any() or not kept[representatives].all():
        raise VerificationError("a representative is no earlier row that is kept")

    def check(rows: slice) -> None:
        apart, own = ruler.between(rows, slice(rows.stop)), representatives[rows, None]
        slack, others = ruler.slack(radius), numbers[: rows.stop]
        is_wrong = np.where(
            others == own, apart > radius + slack, (apart <= radius - slack) & (others < own) & kept[others]
        )
        if is_wrong.any():
            line, other = np.argwhere(is_wrong)[0]
            raise VerificationError(
                f"row {rows.start + line} is {apart[line, other]} from row {other}, so its representative is wrong"
            )

    ruler.each_block(check)
    return ["every pair"]
