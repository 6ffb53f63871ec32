"""The one type of a column of weights that arrives in chunks of several."""

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph.errors import InputError, notify


class WeightType:
    """Integers widen among themselves. Once any chunk has floats, all are float64, or float32 if every chunk is."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._seen: set[np.dtype] = set()
        self._least = self._greatest = 0  # of the integers

    def admit(self, weights: Array) -> None:
        self._seen.add(weights.dtype)
        if weights.dtype.kind != "f" and len(weights):
            self._least = min(self._least, int(weights.min()))
            if weights.itemsize == 8:
                self._greatest = max(self._greatest, int(weights.max()))
        if self.dtype == np.uint64 and self._least < 0:
            raise InputError(
                f"the weights of {self._name} are both negative and above 2^63 - 1: they must fit one 64-bit type"
            )

    @property
    def dtype(self) -> np.dtype:
        if len(self._seen) == 1:
            return next(iter(self._seen))
        if any(each.kind == "f" for each in self._seen):
            return np.dtype(np.float64)
        return np.dtype(np.uint64 if np.dtype(np.uint64) in self._seen else np.int64)

    @property
    def rounds_integers(self) -> bool:
        return self.dtype.kind == "f" and max(self._greatest, -self._least) > 2**53

    def notify_of_rounding(self) -> None:
        if self.rounds_integers:
            notify_of_rounding(self._name)


def notify_of_rounding(name: str) -> None:
    notify(f"{name} has float weights, so its integer weights beyond 2^53 were rounded to floats too")
