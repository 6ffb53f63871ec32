"""What a table's columns and a list's edges say about direction."""

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._edges.doubts import either, option_that
from gpugraph._edges.table import Table, find_named, find_usual
from gpugraph._runtime.threads import even_spans, run_tasks

FORWARDS, BOTH_WAYS, BACKWARDS = 1, 0, -1  # the ways in which one row can go
EITHER_DIRECTION = either(
    option_that("takes each row as an arc from its source to its target", directed=True),
    option_that("lets each row go both ways", directed=False),
)

_WAYS = {
    **dict.fromkeys(["directed", "true", "t", "yes", "y", "1", "1.0"], FORWARDS),
    **dict.fromkeys(["undirected", "false", "f", "no", "n", "0", "0.0", "", "nan", "na"], BOTH_WAYS),
    **dict.fromkeys(["-1", "-1.0", "reverse"], BACKWARDS),  # as in OpenStreetMap
}
_LEAST_SORTED_EDGES = 20  # so many arcs all point upwards once in a million times
_PIECE = 2**18


def way_of(value: object) -> int | None:
    """None if the value of a column such as `oneway` is not understood."""
    return BOTH_WAYS if value is None else _WAYS.get(str(value).strip().lower())


def way_column(table: Table) -> int | None:
    """Find the column that gives each row's direction: Gephi's `Type`, or one such as OSMnx's `oneway`."""
    index = find_named(table.names, "type")
    kinds = set() if index is None else set(map(str.lower, table.values[index]))
    if kinds and kinds <= {"directed", "undirected"}:
        return index
    return find_usual(table.names, ["oneway", "directed", "isdirected"])


def _pieces(count: int) -> list[tuple[int, int]]:
    return even_spans(count, count // _PIECE + 1)


def has_smaller_ends_first(u: Array, v: Array) -> bool:
    """Whether the edges are listed as those of an undirected graph usually are."""

    def holds_in(start: int, stop: int) -> bool:
        return bool((u[start:stop] <= v[start:stop]).all())

    is_likely = len(u) >= _LEAST_SORTED_EDGES and holds_in(0, 1000) and holds_in(-1000, len(u))
    return is_likely and all(run_tasks(holds_in, _pieces(len(u))))


def _checksum(low: Array, high: Array, weights: Array | None) -> int:
    """The same for the same edges in any order, so that the two listings of each can be compared in one pass."""
    codes = (low.astype(np.uint64) << np.uint64(32)) | high.astype(np.uint64)
    for step in range(4):
        if step == 2 and weights is not None:
            codes ^= (weights.astype(np.float64) + 0.0).view(np.uint64)
        codes = (codes ^ (codes >> np.uint64(31))) * np.uint64(0xBF58476D1CE4E5B9)
    return int(codes.sum())


def imbalance_of(u: Array, v: Array, w: Array | None) -> int:
    """Summed over all the arcs, this is a multiple of 2^64 if each has a mirror image of the same weight."""
    low, high = np.minimum(u, v), np.maximum(u, v)
    up, down = (_checksum(low[side], high[side], None if w is None else w[side]) for side in (u < v, u > v))
    return up - down


def lists_both_ways(u: Array, v: Array, w: Array | None = None) -> bool:
    """Whether each edge is listed from both its ends, with the same weight."""

    def imbalance_in(start: int, stop: int) -> int:
        return imbalance_of(u[start:stop], v[start:stop], None if w is None else w[start:stop])

    if u.sum(dtype=np.int64) != v.sum(dtype=np.int64):
        return False
    return sum(run_tasks(imbalance_in, _pieces(len(u)))) % 2**64 == 0


def lacking_a_mirror(u: Array, v: Array, w: Array | None) -> Array:
    """Flag the edges whose reverse is not among them. Weights that differ only by rounding count as equal."""
    with np.errstate(over="ignore"):
        weights = np.zeros(len(u), np.int32) if w is None else w.astype(np.float32).view(np.int32)
    pairs = np.unique(np.minimum(u, v).astype(np.int64) << 32 | np.maximum(u, v), return_inverse=True)[1]
    groups = np.unique(pairs << 32 | weights.view(np.uint32), return_inverse=True)[1]
    upwards, downwards = (np.bincount(groups[way], minlength=len(u)) for way in (u <= v, u >= v))
    return np.minimum(upwards, downwards)[groups] == 0
