"""Many strings in two arrays, so that millions of them need no Python object each."""

from collections.abc import Hashable, Iterable
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

_ERRORS = "surrogatepass"  # a caller's strings need not be valid Unicode
_BATCH = 2**16


class TextLabels:
    """String i is the UTF-8 in `data[offsets[i] : offsets[i + 1]]`. Arrow lays out its strings the same way."""

    dtype = np.dtype(object)  # of the array that it stands for

    def __init__(self, offsets: NDArray[np.int64], data: NDArray[np.uint8]) -> None:
        self.offsets, self.data = offsets, data

    @classmethod
    def of(cls, labels: Iterable[Hashable]) -> Self:
        encoded = [str(label).encode(errors=_ERRORS) for label in labels]
        offsets = np.zeros(len(encoded) + 1, np.int64)
        np.cumsum(np.fromiter(map(len, encoded), np.int64, len(encoded)), out=offsets[1:])
        return cls(offsets, np.frombuffer(b"".join(encoded), np.uint8))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, index: int) -> str:
        index = range(len(self))[index]
        return self.data[self.offsets[index] : self.offsets[index + 1]].tobytes().decode(errors=_ERRORS)

    def between(self, start: int, stop: int) -> "TextLabels":
        offsets = self.offsets[start : stop + 1]
        return TextLabels(offsets - offsets[0], self.data[offsets[0] : offsets[-1]])

    def as_array(self) -> NDArray[Any]:
        """Of Python strings, which take about 60 bytes more each."""
        strings = np.empty(len(self), object)
        for start in range(0, len(self), _BATCH):
            strings[start : start + _BATCH] = self.between(start, start + _BATCH).tolist()
        return strings

    @property
    def nbytes(self) -> int:
        return self.offsets.nbytes + self.data.nbytes

    def tolist(self) -> list[str]:
        data, bounds = self.data[: self.offsets[-1]].tobytes(), pairwise(self.offsets.tolist())
        if data.isascii():
            text = data.decode()
            return [text[start:stop] for start, stop in bounds]
        return [data[start:stop].decode(errors=_ERRORS) for start, stop in bounds]

    @classmethod
    def cut_from(cls, data: NDArray[np.uint8], starts: NDArray[Any], stops: NDArray[Any]) -> Self:
        lengths = stops - starts
        offsets = np.r_[0, np.cumsum(lengths)]
        return cls(offsets, data[np.repeat(starts - offsets[:-1], lengths) + np.arange(offsets[-1])])

    def take(self, indices: NDArray[Any]) -> "TextLabels":
        return self.cut_from(self.data, self.offsets[indices], self.offsets[indices + 1])
