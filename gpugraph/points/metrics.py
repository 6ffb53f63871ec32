"""The metrics. Each checks and prepares the rows, and turns what the searches measure into the user's distance.

The searches know a metric only by its `kind`, for which `search.distance` has the one exact definition.
"""

from collections.abc import Callable
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from gpugraph._core.arrays import Array, read_only
from gpugraph._core.validation import first_true
from gpugraph._runtime.threads import run_spans

MetricName: TypeAlias = Literal["euclidean", "cosine", "haversine", "manhattan", "hamming", "jaccard"]

# Up to SPHERE, a distance rises with the sum of the squared differences. kernels/distance.cuh follows these numbers.
EUCLIDEAN, COSINE, SPHERE, MANHATTAN, HAMMING, JACCARD = range(6)
EARTH_KILOMETRES = 6371.0088  # its mean radius
CHORD_MASK = -64  # chords lose their last bits, so that two which differ never give the same kilometres
GREATEST_COORDINATE = 1e150  # so that no squared distance overflows
_WORD_BITS = 62  # so that a word of packed bits, taken as a float, is never NaN or -0.0
_NO_PLACES, _NO_NORMS = np.empty(0, np.int32), np.empty(0)


class PointSet(NamedTuple):
    """Prepared points, in the order in which they are searched. A point's number is its place in that order."""

    x: Array  # float64. Only the search by products takes float32, `places` and `norms`, which spare it a copy
    rows: Array  # the order that the points had in the input, which breaks ties
    kind: int
    planes: int = 1  # of packed bits: the words of each stand side by side
    width: int = 0  # the coordinates that were packed
    places: Array = _NO_PLACES  # the row of `x` that has each point, if that is not its number
    norms: Array = _NO_NORMS  # by which each row of `x` must still be divided, if any


def _converted(x: Array, width: int, convert: Callable[[Array], Array]) -> Array:
    """A few rows at a time, on every thread. The result has that many columns."""
    result, step = np.empty((len(x), width)), 2**15 // x.shape[1] + 1

    def convert_span(start: int, stop: int) -> None:
        last = -(-stop // x.shape[1])
        for first in range(-(-start // x.shape[1]), last, step):
            rows = slice(first, min(first + step, last))
            result[rows] = convert(x[rows])

    run_spans(convert_span, x.size)
    return read_only(result)


def _packed(flags: Array) -> Array:
    """As words that are viewed as float64."""
    words = -(-flags.shape[1] // _WORD_BITS)
    padded = np.pad(flags, ((0, 0), (0, words * _WORD_BITS - flags.shape[1]))).reshape(len(flags), words, _WORD_BITS)
    return np.packbits(padded, axis=2, bitorder="little").reshape(len(flags), 8 * words).view(np.float64)


class Metric:
    """The Euclidean one, and what the others share with it."""

    kind = EUCLIDEAN
    greatest = GREATEST_COORDINATE
    follows_scale = True  # so tiny and huge coordinates must be adjusted

    def first_fault(self, x: Array) -> tuple[int, str] | None:
        """A row that has no distances, and why. The values are finite."""
        return None

    def prepare(self, x: Array) -> PointSet:
        return self._set_of(read_only(x.astype(np.float64, copy=False)))

    def _set_of(self, x: Array, planes: int = 1, width: int = 0) -> PointSet:
        return PointSet(x, np.arange(len(x), dtype=np.int32), self.kind, planes, width)

    def to_distances(self, measured: Array) -> Array:
        return measured

    def to_measured(self, distances: Array) -> Array:
        """No less than what gives those distances."""
        return distances

    def measure_all(self, x: Array, queries: slice) -> Array:
        """From those rows to all, in NumPy, with the same bits as the searches give."""
        prepared = self.prepare(x).x
        squares = np.zeros((len(prepared[queries]), len(prepared)))
        for column in prepared.T:
            differences = column[queries, None] - column
            squares += np.abs(differences) if self.kind == MANHATTAN else np.square(differences)
        return self._from_squares(squares)

    def _from_squares(self, squares: Array) -> Array:
        return np.sqrt(squares)


class _Cosine(Metric):
    """Between vectors of length 1, half the squared distance is 1 less the cosine, and loses no digits near 0."""

    kind, greatest, follows_scale = COSINE, float(np.finfo(np.float64).max), False

    def first_fault(self, x: Array) -> tuple[int, str] | None:
        row = first_true(~x.any(axis=1))
        return None if row is None else (row, "is all zeros, so it has no cosine with any other")

    def prepare(self, x: Array) -> PointSet:
        """The squares are summed in order, so that every machine gets the same bits."""

        def unit_rows(rows: Array) -> Array:
            exponents = np.frexp(np.abs(rows).max(axis=1, keepdims=True))[1]
            scaled = np.ldexp(rows.astype(np.float64), -exponents)  # exact, and safe to square
            return scaled / np.sqrt(np.add.accumulate(scaled * scaled, axis=1)[:, -1:])

        return self._set_of(_converted(x, x.shape[1], unit_rows))

    def _from_squares(self, squares: Array) -> Array:
        return 0.5 * squares


class _Haversine(Metric):
    """Places become points on a sphere of radius 1, where the nearer has the shorter chord."""

    kind, follows_scale = SPHERE, False

    def first_fault(self, x: Array) -> tuple[int, str] | None:
        if (row := first_true((np.abs(x[:, 0]) > 90) | (np.abs(x[:, 1]) > 360))) is None:
            return None
        return row, f"has the latitude {x[row, 0]} and the longitude {x[row, 1]}: they must be degrees, in that order"

    def prepare(self, x: Array) -> PointSet:
        def on_sphere(rows: Array) -> Array:
            latitudes, longitudes = rows.astype(np.float64).T
            longitudes = np.radians(longitudes - 360 * (longitudes >= 180) + 360 * (longitudes < -180))
            across = np.where(np.abs(latitudes) == 90, 0, np.cos(np.radians(latitudes)))  # a pole is one place
            return np.c_[across * np.cos(longitudes), across * np.sin(longitudes), np.sin(np.radians(latitudes))]

        return self._set_of(_converted(x, 3, on_sphere))

    def to_distances(self, measured: Array) -> Array:
        return np.where(measured < np.inf, 2 * EARTH_KILOMETRES * np.arcsin(np.minimum(measured / 2, 1)), np.inf)

    def to_measured(self, distances: Array) -> Array:
        return 2 * np.sin(np.minimum(distances / (2 * EARTH_KILOMETRES), np.pi / 2)) * (1 + 1e-15)

    def _from_squares(self, squares: Array) -> Array:
        return (np.sqrt(squares).view(np.int64) & CHORD_MASK).view(np.float64)


class _Manhattan(Metric):
    kind = MANHATTAN

    def _from_squares(self, squares: Array) -> Array:
        return squares


class _Hamming(Metric):
    """The share of the coordinates that differ. Each value gets a code, and each bit of the codes a plane of words."""

    kind, greatest, follows_scale = HAMMING, float(np.finfo(np.float64).max), False

    def prepare(self, x: Array) -> PointSet:
        if ((x == 0) | (x == 1)).all():
            codes = x.astype(np.uint8)
        else:
            codes = np.stack([np.unique(column, return_inverse=True)[1].astype(np.int32) for column in x.T], axis=1)
        planes, words = max(int(codes.max(initial=0)).bit_length(), 1), -(-x.shape[1] // _WORD_BITS)
        packed = _converted(
            codes, planes * words, lambda rows: np.hstack([_packed(rows >> bit & 1) for bit in range(planes)])
        )
        return self._set_of(packed, planes, x.shape[1])

    def measure_all(self, x: Array, queries: slice) -> Array:
        return sum((column[queries, None] != column for column in x.T), np.zeros(())) / x.shape[1]


class _Jaccard(Metric):
    """Of the coordinates that are not 0 in either row, the share that are 0 in one of them."""

    kind, greatest, follows_scale = JACCARD, float(np.finfo(np.float64).max), False

    def prepare(self, x: Array) -> PointSet:
        return self._set_of(_converted(x, -(-x.shape[1] // _WORD_BITS), lambda rows: _packed(rows != 0)))

    def measure_all(self, x: Array, queries: slice) -> Array:
        flags = (x != 0).astype(np.float64)
        both, sizes = flags[queries] @ flags.T, flags.sum(axis=1)
        either = sizes[queries, None] + sizes - both
        return (either - both) / np.maximum(either, 1)


METRICS: dict[str, Metric] = {
    "euclidean": Metric(),
    "cosine": _Cosine(),
    "haversine": _Haversine(),
    "manhattan": _Manhattan(),
    "hamming": _Hamming(),
    "jaccard": _Jaccard(),
}
