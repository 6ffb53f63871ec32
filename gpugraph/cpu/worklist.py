"""The edges that a forest still has to consider, copied out of the input with their ends renamed to components."""

from typing import NamedTuple

import numpy as np

from gpugraph._core.arrays import Array, read_only
from gpugraph._core.edge_order import Order, Pivot
from gpugraph._runtime.threads import run_tasks, spans
from gpugraph.cpu.primitives.disjoint_sets import pick_outside
from gpugraph.cpu.primitives.intrinsics import AHEAD, BATCH, load, prefetch, store
from gpugraph.cpu.primitives.jit import jit, stage
from gpugraph.cpu.primitives.keys import key_of, pack_key, precedes
from gpugraph.cpu.union_find import BATCH_OF_THREAD

END_MASK = 2**32 - 1


class Worklist(NamedTuple):
    """Slot i is `items[2i]`, both ends in one word, and `items[2i + 1]`, the packed key. Slots keep their order.

    Each thread fills its own stretch, so only `filled` ranges of slots hold edges, and only they take memory.
    """

    items: Array
    filled: list[tuple[int, int]]

    @property
    def size(self) -> int:
        return sum(stop - start for start, stop in self.filled)


def allocate_worklist(num_edges: int) -> Array:
    """The items of a list, with slack so that loops may read ahead to prefetch without a bounds check."""
    return np.empty(2 * (num_edges + AHEAD), np.int64)


@stage
def _collect_light(
    start: int, stop: int, u: Array, v: Array, bits: Array, order: Order, pivot: Pivot, batch: Array, items: Array
) -> int:
    slot = start
    for first in range(start, stop, BATCH):
        # The first loop vectorises. The second does not branch: whether an edge passes is a coin toss.
        some_u, some_v, some_bits = u[first:stop], v[first:stop], bits[first:stop]
        count = min(BATCH, stop - first)
        for index in range(count):
            key = key_of(some_bits, index, order)
            dropped = (some_u[index] == some_v[index]) | precedes(pivot.key, pivot.position, key, first + index)
            batch[index] = pack_key(key, first + index, order) | -np.int64(dropped)
        for index in range(count):
            store(items, 2 * slot, (np.int64(some_u[index]) << 32) | np.int64(some_v[index]))
            store(items, 2 * slot + 1, batch[index])
            slot += batch[index] >= 0
    return slot


@stage
def _collect_crossing(
    start: int,
    stop: int,
    u: Array,
    v: Array,
    bits: Array,
    order: Order,
    pivot: Pivot,
    batch: Array,
    items: Array,
    label: Array,
    giant: Array,
) -> int:
    slot = start
    for first in range(start, stop, BATCH):
        count = pick_outside(giant, u, v, first, min(first + BATCH, stop), batch)
        for index in range(count):
            prefetch(label, load(u, batch[index]))
            prefetch(label, load(v, batch[index]))
        for index in range(count):
            position = batch[index]
            a, b = load(label, load(u, position)), load(label, load(v, position))
            key = key_of(bits, position, order)
            store(items, 2 * slot, (a << 32) | b)
            store(items, 2 * slot + 1, pack_key(key, position, order))
            slot += (a != b) & ~precedes(pivot.key, pivot.position, key, position)
    return slot


def collect_edges(
    u: Array, v: Array, bits: Array, order: Order, pivot: Pivot, label: Array, giant: Array, items: Array, rows: range
) -> Worklist:
    """Those of the rows up to the pivot that join two components. With an empty `label`, each vertex is its own."""
    parts, shared = spans(len(rows), rows.start), (u, v, bits, order, pivot, BATCH_OF_THREAD, items)
    collect, more = (_collect_crossing, (label, giant)) if len(label) else (_collect_light, ())
    stops = run_tasks(collect, parts, *shared, *more)
    return Worklist(items, [(start, stop) for (start, _), stop in zip(parts, stops, strict=True)])


@jit
def _pick_crossing(u: Array, v: Array, label: Array, giant: Array, rows: Array) -> int:
    count = 0
    for first in range(0, len(u), BATCH):
        batch = rows[count:]
        picked = pick_outside(giant, u, v, first, min(first + BATCH, len(u)), batch)
        for index in range(picked):
            prefetch(label, load(u, batch[index]))
            prefetch(label, load(v, batch[index]))
        for index in range(picked):
            row = batch[index]
            store(rows, count, row)
            count += load(label, load(u, row)) != load(label, load(v, row))
    return count


def crossing_rows(u: Array, v: Array, label: Array, giant: Array) -> Array:
    """The edges that join two components, on this thread."""
    rows = np.empty(len(u), np.int64)
    return rows[: _pick_crossing(read_only(u), read_only(v), label, giant, rows)]
