"""Numbering integer labels in ascending order, in memory that follows their count and not their size."""

import secrets

import numpy as np

from gpugraph._core.arrays import INT32_MAX, Array, read_only
from gpugraph._runtime.threads import run_spans, run_tasks, spans
from gpugraph.cpu.primitives.intrinsics import AHEAD, prefetch
from gpugraph.cpu.primitives.jit import jit
from gpugraph.cpu.primitives.keys import mix
from gpugraph.errors import InputError

_EMPTY = -1


def value_range(*columns: Array) -> tuple[int, int]:
    """The least and greatest value in the columns, of which at least one is not empty."""

    def measure(start: int, stop: int, column: Array) -> tuple[int, int]:
        return int(column[start:stop].min()), int(column[start:stop].max())

    ranges = [found for column in columns if len(column) for found in run_spans(measure, len(column), column)]
    return min(low for low, _ in ranges), max(high for _, high in ranges)


def check_vertex_count(count: int) -> None:
    if count > INT32_MAX:
        raise InputError(f"{count:,} vertices are more than the limit of {INT32_MAX:,}")


@jit
def _mark_present(start: int, stop: int, column: Array, low: int, present: Array) -> None:
    for index in range(start, stop):
        offset = column[np.uint64(index)] - low
        word, bit = np.uint64(offset >> 6), 1 << (offset & 63)
        present[word] |= bit


@jit
def _rank_present(start: int, stop: int, column: Array, low: int, rank: Array, numbers: Array) -> None:
    for index in range(start, stop):
        if index + 2 * AHEAD < stop:
            prefetch(rank, column[np.uint64(index + 2 * AHEAD)] - low)
        numbers[np.uint64(index)] = rank[np.uint64(column[np.uint64(index)] - low)]


def _present_values(columns: list[Array], low: int, span: int) -> Array:
    """A flag for each value from `low` on. Each column marks its own bitmap, which is small enough for the cache."""

    def mark(column: Array) -> Array:
        bitmap = np.zeros((span + 63) // 64, np.int64)
        for start, stop in spans(len(column)):
            _mark_present(start, stop, column, low, bitmap)
        return bitmap

    bitmap = np.bitwise_or.reduce(run_tasks(mark, [(column,) for column in columns]))
    return np.unpackbits(bitmap.view(np.uint8), count=span, bitorder="little").view(np.bool_)


def _number_by_table(columns: list[Array], low: int, span: int) -> tuple[list[Array], Array | range]:
    present = _present_values(columns, low, span)
    count = int(np.count_nonzero(present))
    check_vertex_count(count)
    if count == span and low == 0:
        return [column.astype(np.int32, copy=False) for column in columns], range(span)
    rank = np.cumsum(present, dtype=np.int32)
    rank -= 1
    numbered = [np.empty(len(column), np.int32) for column in columns]
    for column, numbers in zip(columns, numbered, strict=True):
        run_spans(_rank_present, len(column), column, low, rank, numbers)
    return numbered, np.flatnonzero(present) + low


@jit
def _intern(column: Array, table: Array, count: int, salt: int, numbers: Array) -> tuple[int, int]:
    """Number labels as they first appear, in a table of (label, number) pairs, until it is two thirds full.

    Return how many of the column were done, and the new count of labels.
    """
    mask = len(table) // 2 - 1
    for index in range(len(column)):
        if index + AHEAD < len(column):
            prefetch(table, 2 * (mix(column[index + AHEAD] ^ salt) & mask))
        label = column[index]
        slot = mix(label ^ salt) & mask
        while table[2 * slot + 1] != _EMPTY and table[2 * slot] != label:
            slot = (slot + 1) & mask
        if table[2 * slot + 1] == _EMPTY:
            if 3 * count >= 2 * mask:
                return index, count
            table[2 * slot], table[2 * slot + 1] = label, count
            count += 1
        numbers[index] = table[2 * slot + 1]
    return len(column), count


def _labels_in(table: Array, count: int) -> Array:
    used = table[1::2] != _EMPTY
    labels = np.empty(count, np.int64)
    labels[table[1::2][used]] = table[::2][used]
    return labels


def _number_by_hash(columns: list[Array], unsigned: bool) -> tuple[list[Array], Array]:
    # The salt changes only where labels sit in the table, and keeps a crafted file from making them collide.
    salt = secrets.randbits(63)
    table, count = np.full(2 * 1024, _EMPTY, np.int64), 0
    numbered = [np.empty(len(column), np.int32) for column in columns]
    for column, numbers in zip(columns, numbered, strict=True):
        for start, stop in spans(len(column)):
            while True:
                done, count = _intern(column[start:stop], table, count, salt, numbers[start:stop])
                check_vertex_count(count)
                start += done
                if start == stop:
                    break
                known, size = read_only(_labels_in(table, count)), 2 * len(table)
                del table
                table = np.full(size, _EMPTY, np.int64)
                _intern(known, table, 0, salt, np.empty(count, np.int32))

    labels = _labels_in(table, count).view(np.uint64 if unsigned else np.int64)
    del table
    ascending = np.argsort(labels)
    rank = np.empty(count, np.int32)
    rank[ascending] = np.arange(count, dtype=np.int32)
    for numbers in numbered:
        run_spans(_rank_present, len(numbers), read_only(numbers), 0, rank, numbers)
    return numbered, labels[ascending]


def number_labels(columns: list[Array]) -> tuple[list[Array], Array | range]:
    """Each column as int32 vertex numbers, and the sorted labels. The columns share one of int32, int64, uint64."""
    total = sum(len(column) for column in columns)
    if not total:
        return [np.empty(0, np.int32) for _ in columns], range(0)
    if columns[0].dtype == np.uint64:
        return _number_by_hash([read_only(column, np.int64) for column in columns], unsigned=True)
    columns = [read_only(column) for column in columns]
    low, high = value_range(*columns)
    if high - low < total + 2**16:
        return _number_by_table(columns, low, high - low + 1)
    return _number_by_hash(columns, unsigned=False)
