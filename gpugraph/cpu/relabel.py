"""Numbering integer labels in ascending order, in memory that follows their count and not their size."""

import numpy as np
from numpy.typing import NDArray

from gpugraph._core.arrays import Array, labels_as_array, ranks_of, read_only
from gpugraph._runtime.threads import run_spans, value_range
from gpugraph.cpu.integer_numbering import IntegerNumbering, check_vertex_count
from gpugraph.cpu.primitives.intrinsics import (
    AHEAD,
    compare_and_swap,
    count_ones,
    load,
    prefetch,
    store,
    trailing_zeros,
    unlikely,
)
from gpugraph.cpu.primitives.jit import jit
from gpugraph.cpu.rank_by_sorting import rank_by_sorting, suits_sorting


@jit
def _mark_present(start: int, stop: int, column: Array, low: int, present: Array) -> int:
    """Count the new bits. Threads share the bitmap, which fits in cache; nearly all are set, and need no atomic."""
    count = 0
    for index in range(start, stop):
        offset = load(column, index) - low
        word, bit = load(present, offset >> 6), 1 << (offset & 63)
        while unlikely(not word & bit):
            count += compare_and_swap(present, offset >> 6, word, word | bit)
            word = load(present, offset >> 6)
    return count


@jit
def _rank_present(start: int, stop: int, column: Array, low: int, present: Array, before: Array, ranks: Array) -> None:
    for index in range(start, stop):
        offset = load(column, index) - low
        lower_bits = load(present, offset >> 6) & ((1 << (offset & 63)) - 1)
        store(ranks, index, load(before, offset >> 6) + count_ones(lower_bits))


@jit
def _list_present(start: int, stop: int, low: int, present: Array, before: Array, labels: Array) -> None:
    for index in range(start, stop):
        word, rank = load(present, index), load(before, index)
        while word:
            store(labels, rank, low + 64 * index + trailing_zeros(word))
            word, rank = word & (word - 1), rank + 1


def _bitmap_of(columns: list[Array], low: int, span: int) -> Array:
    present = np.zeros((span + 63) // 64, np.int64)
    for column in columns:
        run_spans(_mark_present, len(column), read_only(np.ascontiguousarray(column)), low, present)
    return present


def absent_numbers(columns: list[Array], count: int) -> Array:
    """Those of 0 .. count - 1 that are in no column."""
    missing = ~_bitmap_of(columns, 0, count)
    return np.flatnonzero(np.unpackbits(missing.view(np.uint8), count=count, bitorder="little"))


def _rank_in_bitmap(
    present: Array, columns: list[Array], low: int, span: int, in_place: bool
) -> tuple[list[Array], Array | range]:
    counts = np.bitwise_count(present.view(np.uint64))
    check_vertex_count(count := int(counts.sum()))
    if count == span and low == 0:
        return [column.astype(np.int32, copy=False) for column in columns], range(span)

    before, labels = np.cumsum(counts, dtype=np.int32) - counts, np.empty(count, np.int64)
    numbered = [each if in_place and each.dtype == np.int32 else np.empty(len(each), np.int32) for each in columns]
    for column, ranks in zip(columns, numbered, strict=True):
        run_spans(_rank_present, len(column), read_only(column), low, present, before, ranks)
    run_spans(_list_present, len(present), low, present, before, labels)
    return numbered, labels


class PresentIds:
    """Which of the integers from 0 have appeared, over any number of calls."""

    def __init__(self) -> None:
        self.count = self.span = 0
        self._present = np.zeros(0, np.int64)

    def cover(self, highest: int) -> None:
        self.span = max(self.span, highest + 1)
        if 64 * len(self._present) < self.span:
            self._present = np.r_[self._present, np.zeros(self.span // 48 + 1 - len(self._present), np.int64)]

    def mark(self, ids: Array) -> None:
        self.count += sum(run_spans(_mark_present, len(ids), read_only(ids), 0, self._present))

    def rank(self, columns: list[Array]) -> Array:
        """Replace the int32 ids by their ranks, in place, and return all the ids in ascending order."""
        return labels_as_array(_rank_in_bitmap(self._present, columns, 0, self.span, in_place=True)[1])


@jit
def _replace(start: int, stop: int, numbers: Array, replacements: Array) -> None:
    for index in range(start, stop):
        prefetch(replacements, load(numbers, min(index + 2 * AHEAD, stop - 1)))
        store(numbers, index, load(replacements, load(numbers, index)))


def renumber(numbers: NDArray[np.int32], replacements: NDArray[np.int32]) -> None:
    """In place."""
    run_spans(_replace, len(numbers), numbers, replacements)


def _number_by_hash(columns: list[Array]) -> tuple[list[Array], Array]:
    numbering, is_unsigned = IntegerNumbering(), columns[0].dtype == np.uint64
    numbered = [numbering.number(column.view(np.int64) if is_unsigned else column) for column in columns]
    labels = numbering.labels.view(np.uint64 if is_unsigned else np.int64)
    del numbering
    order = np.argsort(labels)
    ranks = ranks_of(order)
    for numbers in numbered:
        renumber(numbers, ranks)
    return numbered, labels[order]


def number_labels(columns: list[Array], in_place: bool = False) -> tuple[list[Array], Array | range]:
    """Each column as int32 vertex numbers, and the sorted labels. The columns share one of int32, int64, uint64."""
    total = sum(len(column) for column in columns)
    if not total:
        return [np.empty(0, np.int32) for _ in columns], range(0)
    low, high = value_range(*map(read_only, columns))
    if columns[0].dtype != np.uint64 and (span := high - low + 1) <= 16 * total + 2**16:
        return _rank_in_bitmap(_bitmap_of(columns, low, span), columns, low, span, in_place)
    return rank_by_sorting(columns, low, high) if suits_sorting(columns, low, high) else _number_by_hash(columns)
