"""All the pairs of rows within a radius, from an index; and the rows that are left when near ones are dropped."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._runtime.memory import ALWAYS_FITS, available_memory, format_size
from gpugraph.cpu.primitives.jit import jit
from gpugraph.errors import MemoryLimitError, advise
from gpugraph.points.index import Index
from gpugraph.vectorised.csr import joined_ranges

Pairs: TypeAlias = tuple[Array, Array, Array]  # two rows, and what was measured between them

BYTES_PER_PAIR = 64  # while they are gathered and sorted
_SAMPLE_POINTS, _SAMPLE_PAIRS = 256, 2**16
_FIRST_LENGTH = 8


class _Crowded(Exception):
    """There are more pairs than are worth listing."""


def _require_room(pairs: float) -> None:
    if (size := int(pairs * BYTES_PER_PAIR)) > ALWAYS_FITS and size > (free := available_memory()):
        raise MemoryLimitError(
            f"about {float(f'{pairs:.2g}'):,.0f} pairs are within that radius, which need {format_size(size)}, and "
            f"{format_size(free)} is free; take a smaller " + advise("radius")
        )


def _estimate(index: Index, limit: float, copies: Array, admit: Callable[[float], None]) -> int:
    """Refuse too many pairs, before the work. Return a length of list that suits most points.

    Random pairs show a radius that is far too large at once. A search from some points then counts more finely.
    """
    count, rng = len(index.rows), np.random.default_rng(0)
    u, v = rng.integers(0, count, (2, min(_SAMPLE_PAIRS, 8 * count)))
    is_within = (index.finder.measure(u, v) <= limit) & (u != v)
    own = float((copies * (copies - 1.0)).sum() / 2)
    if np.count_nonzero(is_within) >= 16:
        admit(own + float((copies[u] * copies[v] * is_within).mean()) * count * count / 2)
    sample, found, pairs = (
        np.sort(rng.choice(count, min(count, _SAMPLE_POINTS), replace=False)),
        np.zeros(count, np.int64),
        0.0,
    )
    for tails, heads, _ in index.within(sample, limit, _FIRST_LENGTH):
        np.add.at(found, tails, 1)
        pairs += float((copies[tails] * copies[heads]).sum())
    admit(own + pairs * count / len(sample) / 2)
    return max(2 * int(np.quantile(found[sample], 0.9)), _FIRST_LENGTH)


def _distinct_pairs(index: Index, limit: float, copies: Array, admit: Callable[[float], None]) -> Pairs:
    """Between the finder's points, each pair once. `admit` refuses a count of pairs, in which those copies count."""
    pieces, total = [(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0))], 0
    for tails, heads, weights in index.within(index.queries, limit, _estimate(index, limit, copies, admit)):
        is_first = tails < heads
        pieces.append((tails[is_first].astype(np.int32), heads[is_first], weights[is_first]))
        admit(total := total + int((copies[pieces[-1][0]] * copies[pieces[-1][1]]).sum()))
    tails, heads, weights = map(np.concatenate, zip(*pieces, strict=True))
    return tails, heads, weights


def pairs_of_rows(index: Index, limit: float) -> Pairs:
    """In no order, and with either row first."""
    tails, heads, weights = _distinct_pairs(index, limit, index.copies, _require_room)
    if not index.has_copies:
        return index.rows[tails], index.rows[heads], weights
    members, ends = np.argsort(index.point_of_each_row(), kind="stable"), index.copies.cumsum()
    starts = ends - index.copies
    for _ in range(2):  # each end in turn becomes all its copies
        repeats = index.copies[tails]
        tails, heads, weights = (
            heads.repeat(repeats),
            members[joined_ranges(starts[tails], ends[tails])],
            weights.repeat(repeats),
        )
    places, stops = np.arange(len(members)), ends.repeat(index.copies)
    firsts, seconds = members.repeat(stops - places - 1), members[joined_ranges(places + 1, stops)]
    return np.r_[tails, firsts], np.r_[heads, seconds], np.r_[weights, np.zeros(len(firsts))]


@jit
def _claim_later(earlier: Array, later: Array, representatives: Array) -> None:
    """The pairs are in order, so a row's own fate is known when its turn comes."""
    for pair in range(len(earlier)):
        if representatives[earlier[pair]] == earlier[pair] and representatives[later[pair]] == later[pair]:
            representatives[later[pair]] = earlier[pair]


def representatives_of(index: Index, limit: float, is_within: Callable[[Array], Array], most_pairs: int) -> Array:
    """Give each row the first that is kept within the radius, or give nothing if there are more pairs than that."""

    def admit(pairs: float) -> None:
        if pairs > most_pairs:
            raise _Crowded

    try:
        tails, heads, weights = _distinct_pairs(index, limit, np.ones_like(index.copies), admit)
    except _Crowded:
        return np.empty(0, np.int64)
    a, b = (index.rows[ends[is_within(weights)]].astype(np.int64) for ends in (tails, heads))
    keys, representatives = np.sort(np.minimum(a, b) << 32 | np.maximum(a, b)), np.arange(len(index.firsts))
    _claim_later(keys >> 32, keys & 0xFFFFFFFF, representatives)
    return representatives[index.firsts]
