"""A forest's edges in the order in which single linkage merges them, and what is read from that order."""

import math
import sys
from bisect import bisect_left, bisect_right
from functools import cached_property

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._core.edge_order import positions_in_order
from gpugraph._core.infinity import with_infinity
from gpugraph._runtime.sample_sort import order_on_threads
from gpugraph._runtime.threads import copy_on_threads, take_on_threads
from gpugraph._runtime.tiers import runs_vectorised
from gpugraph.components import connected_components
from gpugraph.errors import InputError, advise, counted, notify
from gpugraph.graph import Graph
from gpugraph.paths import shortest_paths
from gpugraph.vectorised import forest as vectorised
from gpugraph.verify.path_maxima import APART, SAME_VERTEX, PathMaxima, path_maxima

_GREATEST_HEIGHT = sys.float_info.max / 4  # leaves room above it, for the joins of trees and a plot's margin


def _notify_of_shift(least: float) -> None:
    notify(f"SciPy takes no negative height, so each is its weight less {least}, and at least 0")


class Merges:
    """Of a forest on the host."""

    def __init__(self, forest: Graph, maximum: bool) -> None:
        self.maximum, self.num_vertices = maximum, forest.num_vertices
        self.rows = order_on_threads(positions_in_order, weights := forest.weights_or_ones(), maximum)
        self.u, self.v, self.weights = (take_on_threads(column, self.rows) for column in (forest.u, forest.v, weights))

    @property
    def num_trees(self) -> int:
        return self.num_vertices - len(self.rows)

    def _comparable(self, threshold: float) -> float:
        """A plain Python number is rounded to the type of float weights, as NumPy does. So 0.7 is a float32 0.7."""
        if isinstance(threshold, np.generic):
            return threshold.item()
        dtype = self.weights.dtype
        if dtype.kind == "f" and isinstance(threshold, int | float) and abs(threshold) <= float(np.finfo(dtype).max):
            return float(dtype.type(threshold))
        return threshold

    def count_within(self, threshold: float, inclusive: bool = True) -> int:
        """The merges up to a weight. Python compares integer weights with a float exactly, where NumPy would round."""
        threshold = self._comparable(threshold)
        sign, search = -1 if self.maximum else 1, bisect_right if inclusive else bisect_left
        return search(self.weights, sign * threshold, key=lambda weight: sign * weight.item())

    def count_leaving(self, clusters: int, split_ties: bool) -> int:
        """The merges after which at most that many clusters are left."""
        if clusters < self.num_trees:
            raise InputError(
                f"the graph has {self.num_trees:,} components, so it cannot have as few as "
                f"{counted(clusters, 'cluster')}: ask for at least {self.num_trees:,}, or take its largest component"
            )
        count = max(self.num_vertices - clusters, 0)
        if clusters > self.num_vertices:
            notify(f"the graph has only {counted(self.num_vertices, 'vertex')}, so each is its own cluster")
        if split_ties or not count:
            return count
        weight = self.weights[count - 1].item()
        if (with_ties := self.count_within(weight)) > count:
            next_count = self.num_vertices - self.count_within(weight, inclusive=False)
            notify(
                f"edges tie at the weight {weight}, so thresholds give {self.num_vertices - with_ties:,} or "
                f"{next_count:,} clusters; took the fewer, and "
                + advise(split_ties=True)
                + f" gives the {clusters:,} asked for"
            )
        return with_ties

    def _integer_heights(self) -> Array:
        """Differences are taken before any rounding, and in uint64, which holds every one of them."""
        if not len(self.weights) or (not self.maximum and self.weights[0] >= 0):
            return self.weights.astype(np.float64)
        if not self.maximum:
            _notify_of_shift(self.weights[0])
        wide = self.weights.astype(np.uint64)
        return (wide[0] - wide if self.maximum else wide - wide[0]).astype(np.float64)

    def heights(self) -> Array:
        """SciPy's must rise from 0 or more. Those of infinite weights are 0 or infinite."""
        if self.weights.dtype.kind != "f":
            return self._integer_heights()
        signed = self.weights.astype(np.float64) * (-1 if self.maximum else 1)
        first, last = signed.searchsorted(-np.inf, "right"), signed.searchsorted(np.inf)
        base = signed[first] if first < last else 0.0
        if not self.maximum and len(signed) and signed[0] < 0:
            _notify_of_shift(min(base, 0.0))
        with np.errstate(over="ignore"):
            signed[:last] = (signed[:last] - (base if self.maximum else min(base, 0.0))).clip(0, _GREATEST_HEIGHT)
        return signed

    def structure(self) -> Array:
        """The linkage matrix, with no heights."""
        if runs_vectorised("linkage", 4 * self.num_vertices):  # a merge in Python costs as much as several edges
            return vectorised.merges(self.u, self.v, self.num_vertices)
        from gpugraph.cpu.linkage import merges

        return merges(self.u, self.v, self.num_vertices)

    def linkage(self, apart: float | None) -> Array:
        matrix, heights = self.structure(), self.heights()
        finite = int(heights.searchsorted(np.inf))
        top = float(heights[finite - 1]) if finite else 0.0
        if apart is not None and not apart >= top:
            raise InputError(f"the argument 'apart' must be at least the greatest height, {top}, not {apart}")
        if apart is None:
            apart = 2 * top or 1.0
            if finite < len(matrix):
                notify(
                    f"no finite weights join the last {len(matrix) - finite + 1:,} clusters, so they merge at the "
                    f"height {apart}; the argument 'apart' sets another"
                )
        copy_on_threads(matrix[:finite, 2], heights[:finite])
        matrix[finite:, 2] = apart
        return matrix

    @cached_property
    def _path_maxima(self) -> PathMaxima:
        return path_maxima(self.u.copy(), self.v.copy(), self.num_vertices)

    def bottlenecks(self, a: Array, b: Array) -> Array:
        ranks = self._path_maxima.heaviest_between(a, b)
        is_apart, weights = ranks == APART, np.zeros(len(ranks), self.weights.dtype)
        has_edge = ~is_apart & (ranks != SAME_VERTEX)
        weights[has_edge] = self.weights[ranks[has_edge]]
        return with_infinity(weights, is_apart, -math.inf if self.maximum else math.inf) if is_apart.any() else weights

    @cached_property
    def _rooted(self) -> tuple[Array, Array]:
        """Each vertex's depth and parent."""
        forest = Graph(self.u, self.v, None, range(self.num_vertices))
        trees = connected_components(forest, "cpu").labels
        roots = np.empty(self.num_trees, np.int32)
        roots[trees] = np.arange(self.num_vertices, dtype=np.int32)  # any vertex of a tree will do
        found = shortest_paths(forest, roots, "cpu")
        return found.distances, found.predecessors

    def path(self, a: int, b: int) -> list[int]:
        (depths, parents), from_a, from_b = self._rooted, [a], [b]
        while from_a[-1] != from_b[-1]:
            deeper = from_a if depths[from_a[-1]] >= depths[from_b[-1]] else from_b
            if (parent := int(parents[deeper[-1]])) < 0:
                return []
            deeper.append(parent)
        return from_a + from_b[-2::-1]
