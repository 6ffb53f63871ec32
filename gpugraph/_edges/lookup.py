"""Finding a vertex's number from its label."""

import itertools
import reprlib
from bisect import bisect_left
from collections.abc import Hashable, Iterable
from functools import cached_property
from typing import cast

import numpy as np
from numpy.typing import NDArray

from gpugraph._core.arrays import Array, Label, is_cudf, is_on_device
from gpugraph._core.tables import SIDES
from gpugraph.errors import Advice, InputError, Message, is_integral, joined
from gpugraph.gpu.transfer import on_host_as_numpy


def _search(ascending: Array | range, wanted: int | str) -> int | None:
    """Labels are compared as Python's own values, which cannot overflow."""
    as_python = type(wanted)
    place = bisect_left(ascending, wanted, key=as_python)
    return place if place < len(ascending) and as_python(ascending[place]) == wanted else None


class LabelLookup:
    """The vertices of a graph with one kind of vertex."""

    def __init__(self, labels: Array | range) -> None:
        self._labels = labels
        self._are_objects = not isinstance(labels, range) and labels.dtype == object

    @cached_property
    def _numbers(self) -> dict[Label, int]:
        """Of the labels that a binary search cannot find: Python objects, and integers that do not ascend."""
        labels = self._labels
        if isinstance(labels, range) or (not self._are_objects and (labels[1:] > labels[:-1]).all()):
            return {}
        return dict(zip(labels.tolist(), itertools.count()))

    def _find(self, label: Label) -> int | None:
        if self._are_objects:
            return self._numbers.get(label) if isinstance(label, Hashable) else None
        if not is_integral(label):
            return None
        number = _search(self._labels, int(label))
        return self._numbers.get(int(label)) if number is None else number

    def number_of(self, label: Label) -> int:
        if (number := self._find(label)) is None:
            shown = reprlib.repr(label) if isinstance(label, list) else repr(label)
            raise InputError(f"the graph has no vertex {shown}")
        return number

    def _find_at_once(self, wanted: Array) -> NDArray[np.int32] | None:
        """None unless they are integers that are all found."""
        labels = self._labels
        if self._are_objects or wanted.ndim != 1 or wanted.dtype.kind not in "iu" or not (len(labels) and len(wanted)):
            return None
        if isinstance(labels, range):
            are_inside = int(wanted.min()) in labels and int(wanted.max()) in labels
            return (wanted.astype(np.int64) - labels.start).astype(np.int32) if are_inside else None
        places = labels.searchsorted(wanted.astype(labels.dtype)).clip(max=len(labels) - 1)
        return places.astype(np.int32) if np.array_equal(labels[places], wanted) else None

    def _is_collection(self, labels: object) -> bool:
        return isinstance(labels, Iterable) and not isinstance(labels, str | bytes)

    def numbers_of(self, labels: Label | Iterable[Label]) -> NDArray[np.int32]:
        """Of one label or of several, in their order and with their repeats."""
        if isinstance(labels, np.ndarray) or is_on_device(labels) or is_cudf(labels):
            labels = on_host_as_numpy(labels)
            if (found := self._find_at_once(labels)) is not None:
                return found
            labels = labels.tolist()
        try:
            numbers = [self.number_of(cast(Label, labels))]  # a tuple can be a label, in a graph from NetworkX
        except InputError:
            if not self._is_collection(labels):
                raise
            numbers = list(map(self.number_of, cast(Iterable[Label], labels)))
        return np.array(numbers, np.int32)


def _shown(label: Label) -> str:
    """A bipartite graph's vertex ("source", 7) is typed as source:7 on the command line."""
    if isinstance(label, tuple) and len(label) == 2 and label[0] in SIDES:
        return Message(Advice(repr(label), "", f"{label[0]}:{label[1]}"))
    return reprlib.repr(label)


class BipartiteLookup(LabelLookup):
    """Each side has its own labels, so a vertex may need to be named as ("source", label) or ("target", label)."""

    def __init__(self, labels: Array, num_sources: int) -> None:
        super().__init__(labels)
        sources, targets = np.split(labels, [num_sources])
        self._sides = {"source": (sources, 0), "target": (targets, num_sources)}  # the labels, and the first number

    def _find_on(self, side: str, label: Label) -> int | None:
        labels, first = self._sides[side]
        place = None
        if self._are_objects and isinstance(label, str):
            place = _search(labels, str(label))
        elif not self._are_objects and is_integral(label):
            place = _search(labels, int(label))
        return None if place is None else first + place

    def number_of(self, label: Label) -> int:
        if isinstance(label, tuple) and len(label) == 2 and label[0] in SIDES:
            places = [self._find_on(*label)]
        else:
            places = [self._find_on(side, label) for side in SIDES]
        found = [place for place in places if place is not None]
        if len(found) > 1:
            choices = joined(" or ", (_shown((side, label)) for side in SIDES))
            raise InputError(f"both sides have a vertex {label!r}: name it as " + choices)
        if not found:
            raise InputError("the graph has no vertex " + _shown(label))
        return found[0]

    def _find_at_once(self, wanted: Array) -> None:
        """Each label has to be sought on both sides."""

    def _is_collection(self, labels: object) -> bool:
        names_a_side = isinstance(labels, tuple) and len(labels) > 0 and labels[0] in SIDES
        return super()._is_collection(labels) and not names_a_side
