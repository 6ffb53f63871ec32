"""Checking a cycle from a second reading of the input. It knows nothing of tiles, and casts its rays southwards."""

from collections.abc import Iterable, Iterator

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph.errors import VerificationError
from gpugraph.separator.spool import Spool

_COLUMN = 2**30  # more than a graph's height


def _is_among(values: Array, ascending: Array) -> Array:
    return ascending.searchsorted(values) != ascending.searchsorted(values, "right")


def _distinct(ascending: Array) -> Array:
    return ascending[np.diff(ascending, prepend=ascending[:1] - 1) != 0]


class _Polygon:
    """A point's code counts up its column."""

    def __init__(self, cycle: Array) -> None:
        self._origin = cycle[0].astype(np.int64)
        start = self.codes(cycle)
        end, self.on_cycle = np.roll(start, -1), np.sort(start)
        if len(cycle) < 3 or len(_distinct(self.on_cycle)) < len(cycle):
            raise VerificationError("the separator is not a simple cycle: it repeats a point, or has fewer than three")
        self._west_ends = np.sort(np.minimum(start, end)[cycle[:, 0] != np.roll(cycle[:, 0], -1)])

    def codes(self, points: Array) -> Array:
        return (points[:, 0] - self._origin[0]) * _COLUMN + (points[:, 1] - self._origin[1])

    def sides(self, codes: Array) -> Array:
        """1 inside, 0 on the cycle and -1 outside."""
        return np.where(_is_among(codes, self.on_cycle), 0, 2 * (self._west_ends.searchsorted(codes) % 2) - 1)


def _as_pairs(rows: Array) -> set[frozenset[tuple[int, int]]]:
    return {frozenset([(x1, y1), (x2, y2)]) for x1, y1, x2, y2 in rows.tolist()}


def verify_streamed(
    batches: Iterable[Array], cycle: Array, counts: tuple[int, int], across: Array, spool: Spool
) -> None:
    """`counts` are of the points inside and outside, and `across` are the edges said to cross the cycle."""
    polygon, reported = _Polygon(cycle), _as_pairs(across)
    by_code, exists = np.argsort(polygon.codes(cycle)), np.zeros(len(cycle), np.bool_)

    def checked_ends() -> Iterator[Array]:
        for rows in batches:
            a, b = polygon.codes(rows[:, :2]), polygon.codes(rows[:, 2:])
            side_a, side_b = polygon.sides(a), polygon.sides(b)
            if unreported := _as_pairs(rows[side_a * side_b < 0]) - reported:
                ends = sorted(unreported.pop())
                raise VerificationError(f"the edge {ends} joins the two sides, but is not reported as crossing")
            is_on = (side_a == 0) & (side_b == 0)
            at_a, at_b = (by_code[polygon.on_cycle.searchsorted(end[is_on])] for end in (a, b))
            for here, there in ((at_a, at_b), (at_b, at_a)):
                exists[here[(here + 1) % len(cycle) == there]] = True
            yield _distinct(np.sort(np.r_[a, b]))

    inside = outside = 0
    last = np.empty(0, np.int64)
    for codes in filter(len, spool.scan(spool.sorted(checked_ends()))):
        sides, last = polygon.sides(_distinct(np.r_[last, codes])[len(last) :]), codes[-1:]
        inside, outside = inside + int((sides > 0).sum()), outside + int((sides < 0).sum())
    if not exists.all():
        raise VerificationError(
            f"the cycle leaves {tuple(cycle[exists.argmin()].tolist())} by an edge that does not exist"
        )
    if (inside, outside) != counts:
        raise VerificationError(f"{inside:,} points lie inside and {outside:,} outside, unlike what is said")
    if 3 * max(counts) > 2 * (n := inside + outside + len(cycle)):
        raise VerificationError(f"{max(counts):,} of {n:,} points lie on one side, which is over two thirds")
