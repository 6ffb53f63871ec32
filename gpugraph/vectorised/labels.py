"""Numbering labels, and making random weights from them."""

import numpy as np
from numpy.typing import NDArray

from gpugraph._core.arrays import Array
from gpugraph._core.text_labels import TextLabels


def number_labels(columns: list[Array]) -> tuple[list[Array], Array | range]:
    """Each column as int32 vertex numbers, and the sorted labels. The columns share one of int32, int64, uint64."""
    ids = np.concatenate(columns)
    if not len(ids):
        return [np.empty(0, np.int32) for _ in columns], range(0)
    if ids.dtype != np.uint64 and ids.min() >= 0 and ids.max() < 4 * len(ids):  # a table is quicker than a sort
        is_present = np.bincount(ids) > 0
        if is_present.all():
            return [column.astype(np.int32, copy=False) for column in columns], range(len(is_present))
        ranks = is_present.cumsum(dtype=np.int32) - 1
        return [ranks[column] for column in columns], np.flatnonzero(is_present)
    labels, numbers = np.unique(ids, return_inverse=True)
    bounds = np.cumsum([len(column) for column in columns[:-1]], dtype=np.intp)
    return np.split(numbers.astype(np.int32), bounds), labels if ids.dtype == np.uint64 else labels.astype(np.int64)


class TextDictionary:
    """Numbers text labels as they first appear, like the compiled `TextNumbering`."""

    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}

    @property
    def count(self) -> int:
        return len(self._numbers)

    @property
    def labels(self) -> TextLabels:
        return TextLabels.of(self._numbers)

    @property
    def nbytes(self) -> int:
        return self.labels.nbytes

    def number(self, labels: TextLabels) -> NDArray[np.int32]:
        numbers = self._numbers
        return np.array([numbers.setdefault(label, len(numbers)) for label in labels.tolist()], np.int32)

    def sorted(self) -> tuple[Array, Array]:
        """The labels as ascending Python strings, and the number that each had."""
        labels = sorted(self._numbers)
        return np.array(labels, object), np.array([self._numbers[label] for label in labels], np.int64)


def _mix(words: Array) -> Array:
    """The SplitMix64 finaliser."""
    words = (words ^ (words >> 30)) * 0xBF58476D1CE4E5B9
    words = (words ^ (words >> 27)) * 0x94D049BB133111EB
    return words ^ (words >> 31)


def hashed_weights(u: Array, v: Array, seed: int) -> NDArray[np.int32]:
    """From the int64 codes of each edge's labels. `gpugraph._edges.weights` documents the formula."""
    low, high, seeds = (each.view(np.uint64) for each in (np.minimum(u, v), np.maximum(u, v), np.array([seed])))
    return (1 + (_mix(_mix(_mix(seeds) ^ low) + high) >> 48)).astype(np.int32)
