"""Numbering text labels in the order in which they first appear, over any number of calls.

Arrow can encode one array of strings, but cannot go on from there with the next.
"""

import secrets
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpugraph._core.arrays import INT32_MAX, Array, grown, read_only
from gpugraph._core.text_labels import TextLabels
from gpugraph._runtime.threads import spans
from gpugraph.cpu.integer_numbering import check_vertex_count
from gpugraph.cpu.primitives.intrinsics import AHEAD, load, load_word, prefetch, store
from gpugraph.cpu.primitives.jit import inline, jit
from gpugraph.cpu.primitives.keys import mix
from gpugraph.cpu.text_sorting import ascending_order, copy_bytes, gathered

_BATCH = 2**18


class _Table(NamedTuple):
    slots: Array  # the high half of a label's hash, and its number plus 1; 0 if empty
    offsets: Array
    data: Array


@jit
def _hash_each(offsets: Array, data: Array, salt: int, hashes: Array) -> None:
    for index in range(len(hashes)):
        at, stop = load(offsets, index), load(offsets, index + 1)
        state = salt + stop - at
        while at + 8 <= stop:
            state = mix(state ^ load_word(data, at))
            at += 8
        tail = 0
        for last in range(at, stop):
            tail = (tail << 8) | load(data, last)
        store(hashes, index, mix(state ^ tail))


@inline
def _holds(table: _Table, number: int, data: Array, start: int, stop: int) -> bool:
    held = load(table.offsets, number)
    if load(table.offsets, number + 1) - held != stop - start:
        return False
    differences, count = 0, stop - start
    if count < 8:
        for step in range(count):
            differences |= load(table.data, held + step) ^ load(data, start + step)
    else:
        for step in range(0, count, 8):
            last = min(step, count - 8)
            differences |= load_word(table.data, held + last) ^ load_word(data, start + last)
    return differences == 0


@inline
def _find_slot(table: _Table, hashed: int, data: Array, start: int, stop: int) -> int:
    """The slot that holds the label, or the empty one where it belongs."""
    slot = hashed & (len(table.slots) - 1)
    while True:
        entry = load(table.slots, slot)
        if not entry or (not (entry ^ hashed) >> 31 and _holds(table, (entry & INT32_MAX) - 1, data, start, stop)):
            return slot
        slot = (slot + 1) & (len(table.slots) - 1)


@inline
def _likely_number(table: _Table, hashed: int) -> int:
    """Of the first label with that hash, or 0."""
    slot = hashed & (len(table.slots) - 1)
    entry = load(table.slots, slot)
    while entry and (entry ^ hashed) >> 31:
        slot = (slot + 1) & (len(table.slots) - 1)
        entry = load(table.slots, slot)
    return max((entry & INT32_MAX) - 1, 0)


@jit
def _number_each(offsets: Array, data: Array, hashes: Array, table: _Table, count: int, numbers: Array) -> int:
    mask = len(table.slots) - 1
    for index in range(len(hashes)):
        if index + 3 * AHEAD < len(hashes):  # a label is three loads away: its slot, its offset and its text
            prefetch(table.slots, load(hashes, index + 3 * AHEAD) & mask)
            prefetch(table.offsets, _likely_number(table, load(hashes, index + 2 * AHEAD)))
            prefetch(table.data, load(table.offsets, _likely_number(table, load(hashes, index + AHEAD))))
        start, stop = load(offsets, index), load(offsets, index + 1)
        slot = _find_slot(table, load(hashes, index), data, start, stop)
        entry = load(table.slots, slot)
        if not entry:
            end = load(table.offsets, count)
            copy_bytes(table.data, end, data, start, stop - start)
            count += 1
            store(table.offsets, count, end + stop - start)
            entry = (load(hashes, index) & ~INT32_MAX) | count
            store(table.slots, slot, entry)
        store(numbers, index, (entry & INT32_MAX) - 1)
    return count


def _with_capacity(array: Array, used: int, needed: int) -> Array:
    return array if needed <= len(array) else grown(array[:used], 2 * needed)


class TextNumbering:
    def __init__(self) -> None:
        self.count = 0
        self._salt = secrets.randbits(62)  # keeps a crafted file from making labels collide
        self._table = _Table(np.zeros(0, np.int64), np.zeros(1, np.int64), np.empty(0, np.uint8))

    @property
    def labels(self) -> TextLabels:
        offsets = self._table.offsets[: self.count + 1]
        return TextLabels(offsets, self._table.data[: offsets[-1]])

    @property
    def nbytes(self) -> int:
        return self._table.slots.nbytes + self.labels.nbytes

    def _add(self, offsets: Array, data: Array, first_number: int, numbers: Array) -> int:
        offsets, data, hashes = read_only(offsets), read_only(data), np.empty(len(numbers), np.int64)
        _hash_each(offsets, data, self._salt, hashes)
        return _number_each(offsets, data, hashes, self._table, first_number, numbers)

    def _reserve(self, more: int, more_bytes: int) -> None:
        check_vertex_count(self.count + more)
        (slots, offsets, data), used = self._table, len(self.labels.data)
        offsets = _with_capacity(offsets, self.count + 1, self.count + more + 1)
        data = _with_capacity(data, used, used + more_bytes)
        is_full = 4 * (self.count + more) > 3 * len(slots)
        if is_full:
            slots = np.zeros(2 ** (4 * (self.count + more) // 3).bit_length(), np.int64)
        self._table = _Table(slots, offsets, data)
        if is_full:
            for start, stop in spans(self.count):  # each label is written again, over itself
                self._add(offsets[start : stop + 1], data, start, np.empty(stop - start, np.int32))

    def number(self, labels: TextLabels) -> NDArray[np.int32]:
        numbers = np.empty(len(labels), np.int32)
        for start in range(0, len(labels), _BATCH):
            offsets = labels.offsets[start : start + _BATCH + 1]
            self._reserve(len(offsets) - 1, int(offsets[-1] - offsets[0]))
            self.count = self._add(offsets, labels.data, self.count, numbers[start : start + _BATCH])
        return numbers

    def sorted(self) -> tuple[TextLabels, Array]:
        """The labels in ascending order, and the number that each had. The table is given up."""
        labels = self.labels
        del self._table
        order = ascending_order(labels)
        return gathered(labels, order), order
