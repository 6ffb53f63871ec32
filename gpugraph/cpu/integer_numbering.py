"""Numbering integer labels in the order in which they first appear, over any number of calls."""

import secrets

import numpy as np
from numpy.typing import NDArray

from gpugraph._core.arrays import INT32_MAX, Array, grown, read_only
from gpugraph._runtime.threads import run_spans, spans
from gpugraph.cpu.primitives.intrinsics import AHEAD, load, prefetch, store
from gpugraph.cpu.primitives.jit import inline, jit
from gpugraph.cpu.primitives.keys import mix
from gpugraph.errors import InputError

_UNSEEN = -1
_BATCH = 2**21  # labels that are looked up together before the new ones among them are added


@inline
def _first_slot(label: int, slots: Array, salt: int) -> int:
    """A salt of 0 means that the label is itself the index."""
    return mix(label ^ salt) & (len(slots) - 1) if salt else label


@inline
def _find_slot(label: int, slots: Array, labels: Array, salt: int) -> int:
    """The slot that holds the label, or the empty one where it belongs. A slot holds a number plus 1."""
    slot = _first_slot(label, slots, salt)
    while salt and load(slots, slot) and load(labels, load(slots, slot) - 1) != label:
        slot = (slot + 1) & (len(slots) - 1)
    return slot


@jit
def _look_up(start: int, stop: int, column: Array, slots: Array, labels: Array, salt: int, numbers: Array) -> None:
    for index in range(start, stop):
        prefetch(slots, _first_slot(load(column, min(index + 2 * AHEAD, stop - 1)), slots, salt))
        if salt:
            prefetch(labels, load(slots, _first_slot(load(column, min(index + AHEAD, stop - 1)), slots, salt)) - 1)
        store(numbers, index, load(slots, _find_slot(load(column, index), slots, labels, salt)) - 1)


@jit
def _add_unseen(column: Array, slots: Array, labels: Array, count: int, salt: int, numbers: Array) -> int:
    for index in range(len(column)):
        if index + 2 * AHEAD < len(column) and load(numbers, index + 2 * AHEAD) == _UNSEEN:
            prefetch(slots, _first_slot(load(column, index + 2 * AHEAD), slots, salt))
        if load(numbers, index) == _UNSEEN:
            slot = _find_slot(load(column, index), slots, labels, salt)
            if not load(slots, slot):
                store(labels, count, load(column, index))
                count += 1
                store(slots, slot, count)
            store(numbers, index, load(slots, slot) - 1)
    return count


def check_vertex_count(count: int) -> None:
    if count > INT32_MAX:
        raise InputError(f"{count:,} vertices are more than the limit of {INT32_MAX:,}")


class IntegerNumbering:
    """Labels from 0 up to `direct_limit` index a table directly. Once any is outside that, the table is hashed."""

    def __init__(self, direct_limit: int = 0) -> None:
        self.count = 0
        self._direct_limit, self._salt = direct_limit, 0
        self._slots, self._labels = np.zeros(0, np.int32), np.empty(0, np.int64)

    @property
    def labels(self) -> Array:
        return self._labels[: self.count]

    @property
    def nbytes(self) -> int:
        return self._slots.nbytes + self.labels.nbytes

    def _rebuild(self, num_slots: int) -> None:
        del self._slots
        self._slots = np.zeros(num_slots, np.int32)
        for start, stop in spans(self.count):
            unseen = np.full(stop - start, _UNSEEN, np.int32)
            _add_unseen(read_only(self._labels[start:stop]), self._slots, self._labels, start, self._salt, unseen)

    def _reserve(self, more: int) -> None:
        needed = self.count + more
        if needed > len(self._labels):
            self._labels = grown(self.labels, 2 * needed)
        if self._salt and 4 * needed > 3 * len(self._slots):
            self._rebuild(2 ** (4 * needed // 3).bit_length())

    def _cover(self, column: Array) -> None:
        """Make sure that every label of the column has a slot to look in."""
        low, high = int(column.min()), int(column.max())
        if low < 0 or high >= self._direct_limit:
            # The salt changes only where labels sit in the table, and keeps a crafted file from making them collide.
            self._salt = secrets.randbits(62) + 1
            self._rebuild(2 ** (2 * self.count + 1).bit_length())
        elif high >= len(self._slots):
            held, self._slots = self._slots, np.zeros(min(high + high // 4 + 1, self._direct_limit), np.int32)
            self._slots[: len(held)] = held

    def number(self, column: Array) -> NDArray[np.int32]:
        """For a contiguous column of int32 or int64. Known labels are looked up on every thread."""
        numbers = np.empty(len(column), np.int32)
        for start in range(0, len(column), _BATCH):
            some, their_numbers = read_only(column[start : start + _BATCH]), numbers[start : start + _BATCH]
            if not self._salt:
                self._cover(some)
            run_spans(_look_up, len(some), some, self._slots, self._labels, self._salt, their_numbers)
            if unseen := int(np.count_nonzero(their_numbers < 0)):
                self._reserve(unseen)
                self.count = _add_unseen(some, self._slots, self._labels, self.count, self._salt, their_numbers)
                check_vertex_count(self.count)
        return numbers
