"""Points, and the checks on what a user hands over as points."""

from collections.abc import Sequence
from typing import Any, Literal, TypeAlias, get_args

import numpy as np

from gpugraph._convert.graphs import is_frame
from gpugraph._core.arrays import INT32_MAX, Array, as_numpy, gpu_index_of, is_on_device, read_only
from gpugraph._core.validation import first_true
from gpugraph._edges.options import ReadOptions
from gpugraph._runtime.threads import run_spans
from gpugraph.errors import InputError, advise, check_choice, counted, is_integral
from gpugraph.gpu import runtime
from gpugraph.gpu.transfer import to_host
from gpugraph.points.columns import Asked, Split
from gpugraph.points.precision import (
    EXACT_INTEGERS,
    Adjustment,
    Magnitudes,
    adjustment_for,
    magnitudes_of,
    rounding_errors,
)

Metric: TypeAlias = Literal["euclidean", "cosine"]

_GREATEST_COORDINATE = 1e150  # so that no squared distance overflows
_MAX_POINTS = INT32_MAX - 1024  # leaves room for the padding of a tile


def check_settings(metric: str, min_samples: Any) -> None:
    check_choice("metric", metric, get_args(Metric))
    if not is_integral(min_samples) or int(min_samples) < 1:
        raise InputError(advise("min_samples") + f" must be a whole number of at least 1, not {min_samples!r}")


def _as_matrix(values: Any) -> tuple[Array, Array]:
    """As given, and in float64."""
    if hasattr(values, "tocoo"):
        raise InputError("points cannot be a sparse array: pass its toarray()")
    if np.ma.is_masked(values):
        raise InputError(f"row {np.argwhere(values.mask)[0, 0]} of the points has a masked value")
    try:
        given = as_numpy(values)
        matrix = given.astype(np.float64) if given.dtype == object else given
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"points must be rows of numbers, all of one length ({error})") from None
    if matrix.ndim != 2 or not matrix.shape[1]:
        advice = "; reshape(-1, 1) makes a point of each number" if matrix.ndim == 1 else ""
        raise InputError(f"points need a row each and at least one column, not the shape {matrix.shape}{advice}")
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"the coordinates must be real numbers, not {matrix.dtype}")
    if len(matrix) > _MAX_POINTS:
        raise InputError(f"{len(matrix):,} points are more than the {_MAX_POINTS:,} that can be numbered")
    return given, read_only(np.require(matrix, np.float64, ["C", "A"]))


def _rounding_errors_in(parts: list[Array], magnitudes: Magnitudes) -> Array | None:
    """What the columns lose in float64, or None if they surely lose nothing."""
    has_huge_integers = magnitudes.greatest >= EXACT_INTEGERS and any(part.dtype.kind in "iuO" for part in parts)
    if not (has_huge_integers or any(part.dtype.kind == "f" and part.itemsize > 8 for part in parts)):
        return None
    return np.hstack([rounding_errors(part, part.astype(np.float64)) for part in parts])


def _unit_rows(x: Array) -> Array:
    """The squares are summed in order, so that every machine gets the same bits."""
    units, width = np.empty_like(x), x.shape[1]

    def normalise(start: int, stop: int) -> None:
        rows = slice(-(-start // width), -(-stop // width))
        scaled = np.ldexp(
            x[rows], -np.frexp(np.abs(x[rows]).max(axis=1, keepdims=True))[1]
        )  # exact, and safe to square
        np.divide(scaled, np.sqrt(np.add.accumulate(scaled * scaled, axis=1)[:, -1:]), out=units[rows])

    run_spans(normalise, x.size)
    return read_only(units)


class Points:
    """Points or embeddings, as the complete graph of their distances. `minimum_spanning_tree` takes them.

    Vertex number i is row i. An array that is already float64 is used in place: do not change it while this is in use.

    Parameters
    ----------
    X
        A row for each point: an array of NumPy, CuPy or any library that speaks DLPack, or a data frame.
    metric
        "euclidean", or "cosine" for 1 less the cosine of the angle between two rows.
    min_samples
        Above 1, distances are HDBSCAN's mutual reachability: none is less than the core distance of either point.
        That is the distance to its `min_samples`-th nearest point, where the point itself is the first.
    label_column
        The column of a frame that has the points' labels, by name or by number from 1. By default, it is a first
        column of text or with a name such as "id". Failing that, the labels are pandas' index, or the row numbers.
    columns
        The columns of a frame that have the coordinates, by name, by number or as a run such as "2-769". By default,
        a column of vectors, or else all the columns of numbers that are not named like an id or a class.
    strict
        Make any doubt about the columns an error.

    Attributes
    ----------
    coordinates
        As float64, on the host.
    metric, min_samples
        As given.
    on_device
        Whether `X` was on a GPU. The forest is then left there.
    info
        The file and the columns that were read.

    Raises
    ------
    InputError
        If a value is NaN or infinite, a row is all zeros under "cosine", or two points have one label.

    Examples
    --------
    >>> forest = gg.minimum_spanning_tree(gg.Points([[0, 0], [3, 4], [3, 5]]))
    >>> forest.edge_ids.tolist(), forest.total_weight
    ([0, 2], 6.0)
    """

    _adjustment = Adjustment()  # for an older pickle

    def __init__(
        self,
        X: Any,
        metric: Metric = "euclidean",
        min_samples: int = 1,
        *,
        label_column: str | int | None = None,
        columns: Sequence[str | int] | None = None,
        strict: bool = False,
    ) -> None:
        check_settings(metric, min_samples)
        self.metric, self.min_samples, self.info = metric, int(min_samples), dict[str, Any]()
        self.on_device, self._gpu_index, labels, parts = False, None, None, None
        if is_frame(X):
            from gpugraph.points.frames import split_frame

            X = split_frame(X, Asked(label_column, columns), ReadOptions(strict=strict, is_file=False))
        elif label_column is not None or columns is not None:
            raise InputError(advise("label_column", "columns") + " are for tables; slice an array yourself")
        if isinstance(X, Split):
            parts, labels, self.info = X
            X = np.hstack(parts, dtype=np.float64)
        if is_on_device(X):
            X = runtime.adopt(X)
            self.on_device, self._gpu_index = True, gpu_index_of(X)
            with runtime.device_of(X):
                X = to_host(X.ravel()).reshape(X.shape)
        given, self.coordinates = _as_matrix(X)
        self._labels: Array | range = range(len(self.coordinates)) if labels is None else labels
        self._check_values(magnitudes := magnitudes_of(self.coordinates))
        if metric == "euclidean":  # an angle does not depend on the scale, or on the last digits of huge integers
            if magnitudes.greatest >= EXACT_INTEGERS and isinstance(X, list | tuple):
                given = np.array(X, object)  # NumPy has rounded any integers that stand among floats
            errors = _rounding_errors_in(parts or [given], magnitudes)
            self._adjustment = adjustment_for(magnitudes, errors)

    def _name_row(self, row: int) -> str:
        return (
            f"row {row}, counted from 0,"
            if isinstance(self._labels, range)
            else f"row {row} ({self._labels.item(row)!r})"
        )

    def _check_values(self, magnitudes: Magnitudes) -> None:
        x, greatest = self.coordinates, np.finfo(np.float64).max if self.metric == "cosine" else _GREATEST_COORDINATE
        if not magnitudes.greatest <= greatest:
            row, column = np.argwhere(~(np.abs(x) <= greatest))[0].tolist()
            name = repr(self.info["columns"][column]) if "columns" in self.info else column
            value = "NaN or no value" if np.isnan(x[row, column]) else x[row, column]
            rule = f"at most {greatest:g} in size" if np.isfinite(x[row, column]) else "a finite number"
            raise InputError(f"{self._name_row(row)} has {value} in column {name}: a coordinate must be {rule}")
        if self.metric == "cosine" and (row := first_true(~x.any(axis=1))) is not None:
            raise InputError(f"{self._name_row(row)} is all zeros, so it has no cosine with any other")
        if self.min_samples > max(len(x), 1):
            raise InputError(advise("min_samples") + f" is {self.min_samples:,}, but there are only {len(x):,} points")

    @property
    def num_points(self) -> int:
        """Copies included."""
        return len(self.coordinates)

    @property
    def num_dimensions(self) -> int:
        """The coordinates of one point."""
        return self.coordinates.shape[1]

    @property
    def num_pairs(self) -> int:
        """The edges of the complete graph, which `edge_ids` count through in the order of SciPy's `pdist`."""
        return self.num_points * (self.num_points - 1) // 2

    def _measured(self) -> Array:
        """The rows whose differences give the distances, multiplied by 2 to the power of the adjustment's exponent."""
        return (
            _unit_rows(self.coordinates) if self.metric == "cosine" else self._adjustment.applied_to(self.coordinates)
        )

    def _require_distances(self, u: Array, v: Array) -> None:
        """Raise unless the distances between those rows, which are a tree's edges, were measured truly."""
        if (edge := self._adjustment.first_lost_distance(self.coordinates, u, v)) is not None:
            raise InputError(
                f"{self._name_row(int(u[edge]))} is so near to row {v[edge]}, for the range that the coordinates span, "
                "that float64 cannot hold their distance: round the coordinates, or leave out the far points"
            )

    def __repr__(self) -> str:
        reachability = f", min_samples={self.min_samples}" if self.min_samples > 1 else ""
        return (
            f"<Points: {self.num_points:,} in {counted(self.num_dimensions, 'dimension')}, {self.metric}{reachability}>"
        )
