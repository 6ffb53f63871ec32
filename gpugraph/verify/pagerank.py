"""Checking PageRank in plain floats, from the graph's own edges.

The true scores are those that a round leaves as they are. So the error of some scores is the sum of the moves that all
further rounds would make, and each move is at most `damping` times the one before.
"""

import math
from itertools import count

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._runtime.progress import WITHOUT_CHECK, forecast, report
from gpugraph.errors import VerificationError
from gpugraph.graph import Graph
from gpugraph.verify.measures import FIXED_POINT, FLOAT_NOISE, compare_values, require_one_each

_OWN_ROUNDING = 2.0**-50  # of the first move, in all


def _sums(groups: Array, values: Array, n: int) -> Array:
    """Add up values that come to less than 2 in a group. Their leading bits add exactly, so a hub loses nothing."""
    leading = (values + 1) - 1
    return np.bincount(groups, leading, n) + np.bincount(groups, values - leading, n)


class _Walk:
    def __init__(self, graph: Graph, damping: float, jumps: Array | None) -> None:
        n, back = graph.num_vertices, slice(0) if graph.directed else graph.u != graph.v
        self.tails, self.heads = (
            np.r_[a, b[back]].astype(np.intp) for a, b in ((graph.u, graph.v), (graph.v, graph.u))
        )
        weights = np.r_[graph.weights_or_ones(), graph.weights_or_ones()[back]].astype(np.float64)
        totals = np.bincount(self.tails, weights, n)
        if graph.w is not None:
            weights = np.ldexp(weights, -np.frexp(totals)[1][self.tails])
            totals = _sums(self.tails, weights, n)
        self._chances, self._is_stuck = weights / np.where(totals, totals, 1)[self.tails], totals == 0
        self._damping, self._landing = damping, 1 / n if jumps is None else jumps

    def passed_on(self, amounts: Array) -> Array:
        """By the walkers that do not jump of their own accord."""
        received = _sums(self.heads, amounts[self.tails] * self._chances, len(amounts))
        return self._damping * (received + amounts[self._is_stuck].sum() * self._landing)

    def advanced(self, scores: Array) -> Array:
        return self.passed_on(scores) + (1 - self._damping) * self._landing


def _require_within(graph: Graph, walk: _Walk, scores: Array, damping: float, tolerance: float) -> None:
    allowed = tolerance + _OWN_ROUNDING / (1 - damping)
    errors = move = walk.advanced(scores) - scores
    most_rounds = math.ceil(math.log(allowed * (1 - damping) / 4000) / math.log(damping)) if damping else 1
    for done in count():
        report("verify", done, most_rounds, "rounds")
        so_far, to_come = np.abs(errors).sum(), np.abs(move).sum() * damping / (1 - damping)
        if not so_far - to_come <= allowed:
            label = graph.label_of(int(np.argmax(np.abs(errors))))
            raise VerificationError(
                f"the errors of the scores add up to at least {so_far - to_come:.3g}, and most of all that of {label!r}"
            )
        if so_far + to_come <= allowed or to_come <= allowed / 1000:
            return
        move = walk.passed_on(move)
        errors = errors + move


def verify_pagerank(
    graph: Graph, scores: Array, damping: float, jumps: Array | None, rounds: int, tolerance: float | None
) -> list[str]:
    require_one_each(graph, score=scores, personalization=jumps)
    if not (n := graph.num_vertices):
        return ["one more round"]
    walk = _Walk(graph, damping, jumps)
    with forecast("the check of PageRank", WITHOUT_CHECK):
        if tolerance is not None:
            _require_within(graph, walk, scores, damping, tolerance)
            return ["one more round"]
        expected = np.full(n, 1 / n)
        for done in range(rounds):
            report("verify", done, rounds, "rounds")
            expected = walk.advanced(expected)
    rounding = 4 * FIXED_POINT * (len(walk.tails) + n)  # the most that one round of the solver can lose
    compare_values(graph, "score", scores, expected, FLOAT_NOISE * expected + (rounds + 1) * rounding)
    return ["the same rounds in floats"]
