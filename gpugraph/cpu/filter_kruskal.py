"""Filter-Kruskal's step after the filter: one vectorised sort of the worklist's packed keys, then union-find."""

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._core.edge_order import Order, keys_of
from gpugraph._runtime.threads import spans
from gpugraph.cpu.primitives.disjoint_sets import union
from gpugraph.cpu.primitives.intrinsics import AHEAD, prefetch
from gpugraph.cpu.primitives.jit import jit
from gpugraph.cpu.union_find import number_sets, singletons
from gpugraph.cpu.worklist import END_MASK, Worklist


def _sorted_slots(work: Worklist, bits: Array, order: Order) -> Array:
    mask = (1 << order.position_bits) - 1
    packed_keys = np.concatenate(
        [(work.items[2 * start + 1 : 2 * stop : 2] & ~mask) | np.arange(start, stop) for start, stop in work.filled]
    )
    packed_keys.sort()
    fields = packed_keys >> order.position_bits
    slots = packed_keys & mask

    # Inexact packed keys that tie are put in order by their full keys.
    ties_next = (fields[1:] == fields[:-1]) & (fields[1:] & 1).astype(bool)
    if ties_next.any():
        tied = np.flatnonzero(np.r_[ties_next, False] | np.r_[False, ties_next])
        keys = keys_of(bits[work.items[2 * slots[tied] + 1] & mask], order)
        slots[tied] = slots[tied][np.argsort(keys, kind="stable")]
    return slots


@jit
def _union_slots(slots: Array, items: Array, parent: Array, chosen: Array, mask: int) -> None:
    for index in range(len(slots)):
        if index + 2 * AHEAD < len(slots):
            prefetch(items, 2 * slots[index + 2 * AHEAD])
            coming = items[2 * slots[index + AHEAD]]
            prefetch(parent, coming >> 32)
            prefetch(parent, coming & END_MASK)
        ends = items[2 * slots[index]]
        if union(parent, ends >> 32, ends & END_MASK):
            chosen[items[2 * slots[index] + 1] & mask] = True


def contract(
    work: Worklist, count: int, bits: Array, order: Order, chosen: Array, counters: dict[str, int], want_labels: bool
) -> tuple[Array, int]:
    """As `boruvka.contract`. The labels come with the count, so they are always made."""
    slots = _sorted_slots(work, bits, order)
    counters["edges_scanned"] += len(slots)
    counters["rounds"] += 1
    parent = singletons(count)
    for start, stop in spans(len(slots)):
        _union_slots(slots[start:stop], work.items, parent, chosen, (1 << order.position_bits) - 1)
    return parent, number_sets(parent)
