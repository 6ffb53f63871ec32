"""Adding up a vertex's arcs by the group that each leads to, in a hash table that is as small as its list allows.

The table is mostly empty, so the only branch is seldom taken. It stays in the nearest cache, and a thread needs no
array over all the vertices.
"""

from typing import NamedTuple

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._runtime.threads import PerThread
from gpugraph.cpu.primitives.intrinsics import (
    load,
    shift_right,
    smaller,
    store,
    unlikely,
)
from gpugraph.cpu.primitives.jit import inline

_LEAST_BITS, _ROOM = 10, 4  # slots for each group
_GOLDEN = -0x61C8864680B583EB  # 2^64 divided by the golden ratio


class Tally(NamedTuple):
    slots: Array  # two cells each: a group, and its sum. A slot whose sum is 0 is free
    used: Array  # the places of the slots that are taken, in the order in which they were


def tally_of_thread(most_groups: int) -> PerThread:
    size = max(2 * _ROOM * most_groups, 2**_LEAST_BITS)  # only the pages that a thread touches take memory
    return PerThread(lambda: Tally(np.zeros(2 * size, np.int64), np.empty(most_groups + 1, np.int64)))


@inline
def bits_for(groups: int) -> int:
    bits = _LEAST_BITS
    while 1 << bits < _ROOM * groups:
        bits += 1
    return bits


@inline
def add(tally: Tally, bits: int, count: int, group: int, amount: int) -> int:
    """The group is not negative, and the amount is above 0. Return how many slots are now taken."""
    slots, at = tally.slots, 2 * shift_right(group * _GOLDEN, 64 - bits)
    while unlikely(smaller(load(slots, at) ^ group, load(slots, at + 1)) != 0):  # another group's, in one branch
        at = (at + 2) & ((2 << bits) - 1)
    before = load(slots, at + 1)
    store(slots, at, group)
    store(slots, at + 1, before + amount)
    store(tally.used, count, at)
    return count + (before == 0)


@inline
def take(tally: Tally, index: int) -> tuple[int, int]:
    """The group and the sum in one of the slots that are taken, which is then free."""
    at = load(tally.used, index)
    total = load(tally.slots, at + 1)
    store(tally.slots, at + 1, 0)
    return load(tally.slots, at), total
