"""Sorting and gathering packed text. UTF-8 sorts byte by byte as its code points do.

Arrow compares whole strings, which costs two trips to memory a comparison. Here the first eight bytes that are not
common to all are sorted as integers. A run that ties on those is sorted in the same way if it is long, and else by
comparing.
"""

import numpy as np

from gpugraph._core.arrays import INT64_MIN, Array, read_only
from gpugraph._core.edge_order import positions_in_order
from gpugraph._core.text_labels import TextLabels
from gpugraph._runtime.sample_sort import order_on_threads
from gpugraph._runtime.threads import run_spans, run_tasks, spans, take_on_threads
from gpugraph.cpu.primitives.intrinsics import AHEAD, load, load_word, prefetch, store, store_word
from gpugraph.cpu.primitives.jit import inline, jit

LONG_RUN = 2048


@inline
def copy_bytes(target: Array, at: int, source: Array, start: int, count: int) -> None:
    """A word at a time. The last word overlaps the one before, so nothing beyond the end is touched."""
    if count < 8:
        for step in range(count):
            store(target, at + step, load(source, start + step))
        return
    for step in range(0, count, 8):
        store_word(target, at + min(step, count - 8), load_word(source, start + min(step, count - 8)))


@inline
def _bytes_in_common(offsets: Array, data: Array, a: int, b: int, known: int, most: int) -> int:
    first, second = load(offsets, a), load(offsets, b)
    count, limit = known, min(most, min(load(offsets, a + 1) - first, load(offsets, b + 1) - second))
    while count < limit and load(data, first + count) == load(data, second + count):
        count += 1
    return count


@jit
def _common_prefix(start: int, stop: int, offsets: Array, data: Array, order: Array, known: int) -> int:
    count = load(offsets, load(order, 0) + 1) - load(offsets, load(order, 0))
    for index in range(start, stop):
        count = _bytes_in_common(offsets, data, load(order, 0), load(order, index), known, count)
        if count == known:
            break
    return count


@jit
def _read_keys(start: int, stop: int, offsets: Array, data: Array, order: Array, depth: int, keys: Array) -> None:
    for index in range(start, stop):
        first, end, key = load(offsets, load(order, index)) + depth, load(offsets, load(order, index) + 1), 0
        for at in range(first, first + 8):
            key = key << 8 | (load(data, at) if at < end else 0)
        keys[index] = key ^ INT64_MIN


@inline
def _precedes(offsets: Array, data: Array, a: int, b: int, depth: int) -> bool:
    count = _bytes_in_common(offsets, data, a, b, depth, len(data))
    first, second = load(offsets, a) + count, load(offsets, b) + count
    return second < load(offsets, b + 1) and (first == load(offsets, a + 1) or load(data, first) < load(data, second))


@jit
def _sort_short_runs(
    start: int, stop: int, offsets: Array, data: Array, order: Array, depth: int, keys: Array, longest: int
) -> None:
    """By Shell's method. Each run belongs to the span in which it begins."""
    first = start
    while 0 < first < stop and keys[first] == keys[first - 1]:
        first += 1
    while first < stop:
        last = first + 1
        while last < len(keys) and keys[last] == keys[first]:
            last += 1
        gap = last - first if last - first <= longest else 1
        while gap > 1:
            gap = max(gap * 5 // 11 - 1, 1)
            for index in range(first + gap, last):
                label, slot = load(order, index), index
                while slot - gap >= first and _precedes(offsets, data, label, load(order, slot - gap), depth):
                    order[slot] = order[slot - gap]
                    slot -= gap
                order[slot] = label
        first = last


def _sort_by_eight_bytes(offsets: Array, data: Array, order: Array, known: int) -> list[tuple[Array, int]]:
    """In place. Return the long runs that are left, each with the bytes that its labels are known to share."""
    depth = min(run_spans(_common_prefix, len(order), offsets, data, order, known))
    keys = np.empty(len(order), np.int64)
    run_spans(_read_keys, len(order), offsets, data, order, depth, keys)
    by_key = order_on_threads(positions_in_order, keys, False)
    order[:], keys = take_on_threads(order, by_key), take_on_threads(keys, by_key)
    del by_key
    longest = LONG_RUN if keys[0] < keys[-1] else len(order)  # bytes of zero can make all of them tie
    run_spans(_sort_short_runs, len(order), offsets, data, order, depth, keys, longest)
    repeated = np.unique(keys[:: longest // 2 + 1])  # every long run has some of these
    starts, stops = keys.searchsorted(repeated), keys.searchsorted(repeated, "right")
    is_long = stops - starts > longest
    return [(order[start:stop], depth) for start, stop in zip(starts[is_long], stops[is_long], strict=True)]


def ascending_order(labels: TextLabels) -> Array:
    offsets, data, order = read_only(labels.offsets), read_only(labels.data), np.arange(len(labels), dtype=np.int32)
    runs = [(order, 0)] if len(order) else []
    while runs:
        found = run_tasks(lambda run, known: _sort_by_eight_bytes(offsets, data, run, known), runs)
        runs = [run for each in found for run in each]
    return order


@jit
def _measure(start: int, stop: int, offsets: Array, rows: Array, ends: Array) -> int:
    total = 0
    for index in range(start, stop):
        prefetch(offsets, load(rows, min(index + 2 * AHEAD, stop - 1)))
        ends[index + 1] = load(offsets, load(rows, index))
        total += load(offsets, load(rows, index) + 1) - ends[index + 1]
    return total


@jit
def _copy(start: int, stop: int, at: int, offsets: Array, data: Array, rows: Array, ends: Array, taken: Array) -> None:
    """`ends` holds where each label starts in `data`, and is overwritten."""
    for index in range(start, stop):
        coming = min(index + AHEAD, stop - 1)
        prefetch(offsets, load(rows, coming))
        prefetch(data, ends[coming + 1])
        length = load(offsets, load(rows, index) + 1) - ends[index + 1]
        copy_bytes(taken, at, data, ends[index + 1], length)
        at += length
        ends[index + 1] = at


def gathered(labels: TextLabels, rows: Array) -> TextLabels:
    """`labels.take(rows)`, on every thread, for rows that are known to be in range."""
    offsets, data = read_only(labels.offsets), read_only(labels.data)
    rows = read_only(np.ascontiguousarray(rows, np.int32))
    parts, ends = spans(len(rows)), np.zeros(len(rows) + 1, np.int64)
    firsts = np.cumsum([0, *run_tasks(_measure, parts, offsets, rows, ends)]).tolist()
    taken = np.empty(firsts[-1], np.uint8)
    run_tasks(
        _copy, [(*part, first) for part, first in zip(parts, firsts, strict=False)], offsets, data, rows, ends, taken
    )
    return TextLabels(ends, taken)
