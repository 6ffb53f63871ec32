"""The heaviest edge on the path between two vertices of a forest.

A large forest goes to `row_maxima`. A small one is merged in rounds, in which every group of vertices joins another
along its lightest edge. The heaviest edge between two vertices is the heaviest that their groups take until they meet
(King, "A simpler minimum spanning tree verification algorithm", 1997).
"""

from typing import Protocol

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._runtime.tiers import runs_vectorised
from gpugraph.verify.ranks import APART, SAME_VERTEX, CycleFound


class PathMaxima(Protocol):
    def heaviest_between(self, u: Array, v: Array) -> Array:
        """The rank of that edge for each pair, or `APART` or `SAME_VERTEX`."""


class _MergeRounds:
    def __init__(self, u: Array, v: Array, num_vertices: int) -> None:
        # For each round: the rank of the edge that each group takes, and the group that it is then part of.
        self._rounds: list[tuple[Array, Array]] = []
        group, is_taken = np.arange(num_vertices), np.zeros(len(u), np.bool_)
        while len(ranks := np.flatnonzero(group[u] != group[v]).astype(np.int32)):
            taken = np.full(num_vertices, APART, np.int32)
            np.minimum.at(taken, np.r_[group[u[ranks]], group[v[ranks]]], np.r_[ranks, ranks])
            movers = np.flatnonzero(taken != APART)
            is_taken[taken[movers]] = True
            joins = np.arange(num_vertices)
            joins[movers] = group[u[taken[movers]]] + group[v[taken[movers]]] - movers
            leaders = movers[(joins[joins[movers]] == movers) & (movers < joins[movers])]
            joins[leaders] = leaders
            while (joins[joins[movers]] != joins[movers]).any():
                joins[movers] = joins[joins[movers]]
            self._rounds.append((taken, joins.astype(np.int32)))
            group = joins[group]
        if not is_taken.all():
            raise CycleFound(int(is_taken.argmin()))

    def heaviest_between(self, u: Array, v: Array) -> Array:
        heaviest, pairs = np.full(len(u), SAME_VERTEX, np.int32), np.arange(len(u))
        for taken, joins in self._rounds:
            apart = np.flatnonzero(u != v)
            u, v, pairs = u[apart], v[apart], pairs[apart]
            heaviest[pairs] = np.maximum(heaviest[pairs], np.maximum(taken[u], taken[v]))
            u, v = joins[u], joins[v]
        heaviest[pairs[u != v]] = APART
        return heaviest


def path_maxima(u: Array, v: Array, num_vertices: int, num_pairs: int = 0) -> PathMaxima:
    """From the forest's edges, lightest first, in arrays that it may overwrite. Raises `CycleFound`."""
    if runs_vectorised("verify", max(num_vertices, num_pairs)):
        return _MergeRounds(u, v, num_vertices)
    from gpugraph.verify.row_maxima import RowMaxima

    return RowMaxima(u, v, num_vertices)
