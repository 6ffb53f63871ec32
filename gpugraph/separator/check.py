"""Checking a separator from the input alone. It shares no code with the search, and casts its rays the other way."""

from typing import Protocol

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph.errors import VerificationError


class Claim(Protocol):
    """What is checked of a `Separator`."""

    @property
    def cycle(self) -> Array: ...
    @property
    def inside(self) -> Array: ...
    @property
    def outside(self) -> Array: ...
    @property
    def crossing_edges(self) -> Array: ...


def _inside_polygon(points: Array, cycle: Array) -> Array:
    """A ray going south, just east of a point, crosses each edge that leaves eastwards from below it in its column."""
    start, end = points[cycle], points[np.roll(cycle, -1)]
    west_ends = np.where((start[:, 0] < end[:, 0])[:, None], start, end)[start[:, 0] != end[:, 0]]
    events = np.concatenate([points, west_ends])
    by_column = np.lexsort((events[:, 1], events[:, 0]))
    is_odd = np.empty(len(events), np.bool_)
    is_odd[by_column] = np.cumsum(by_column >= len(points)) % 2 == 1
    return is_odd[: len(points)]


def verify_separator(points: Array, u: Array, v: Array, separator: Claim) -> None:
    points, u, v = (np.asarray(values, np.int64) for values in (points, u, v))
    n, cycle = len(points), separator.cycle
    if len(cycle) < 3 or len(np.unique(cycle)) < len(cycle):
        raise VerificationError("the separator is not a simple cycle: it repeats a point, or has fewer than three")
    if cycle.min() < 0 or max(each.max(initial=0) for each in (cycle, u, v)) >= n:
        raise VerificationError(f"the cycle or an edge has a point that is not among the {n:,}")
    on_cycle = np.zeros(n, np.bool_)
    on_cycle[cycle] = True
    near = on_cycle[u] & on_cycle[v]
    exists = np.isin(cycle * n + np.roll(cycle, -1), np.r_[u[near] * n + v[near], v[near] * n + u[near]])
    if not exists.all():
        raise VerificationError(
            f"the cycle leaves {tuple(points[cycle[exists.argmin()]].tolist())} by an edge that does not exist"
        )

    inside = _inside_polygon(points, cycle) & ~on_cycle
    outside = ~inside & ~on_cycle
    for name, flags, claimed in (("inside", inside, separator.inside), ("outside", outside, separator.outside)):
        if not np.array_equal(np.flatnonzero(flags), claimed):
            raise VerificationError(f"the points said to be {name} are not those that lie {name} the cycle")
        if 3 * len(claimed) > 2 * n:
            raise VerificationError(f"{len(claimed):,} of {n:,} points lie {name}, which is over two thirds")
    joins_sides = np.flatnonzero((inside[u] & outside[v]) | (outside[u] & inside[v]))
    if len(unreported := np.setdiff1d(joins_sides, separator.crossing_edges)):
        raise VerificationError(f"edge {unreported[0]} joins the two sides, but is not reported as crossing the cycle")
