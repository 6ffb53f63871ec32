"""Points, and the checks on what a user hands over as points."""

from collections.abc import Sequence
from typing import Any, Literal, TypeAlias, get_args

import numpy as np

from gpugraph._convert.graphs import is_frame
from gpugraph._core.arrays import INT32_MAX, Array, gpu_index_of, is_on_device, read_only
from gpugraph._core.validation import first_true
from gpugraph._runtime.threads import run_spans
from gpugraph.errors import InputError, check_choice, counted, is_integral
from gpugraph.gpu import runtime
from gpugraph.gpu.transfer import to_host

Metric: TypeAlias = Literal["euclidean", "cosine"]

_GREATEST_COORDINATE = 1e150  # so that no squared distance overflows
_MAX_POINTS = INT32_MAX - 1024  # leaves room for the padding of a tile


def check_settings(metric: str, min_samples: Any) -> None:
    check_choice("metric", metric, get_args(Metric))
    if not is_integral(min_samples) or int(min_samples) < 1:
        raise InputError(f"`min_samples` must be a whole number of at least 1, not {min_samples!r}")


def _as_matrix(values: Any) -> Array:
    if hasattr(values, "tocoo"):
        raise InputError("points cannot be a sparse array: pass its toarray()")
    if np.ma.is_masked(values):
        raise InputError(f"row {np.argwhere(values.mask)[0, 0]} of the points has a masked value")
    try:
        only_dlpack = hasattr(values, "__dlpack__") and not hasattr(values, "__array__")
        matrix = np.from_dlpack(values) if only_dlpack else np.asarray(values)
        matrix = matrix.astype(np.float64) if matrix.dtype == object else matrix
    except (TypeError, ValueError) as error:
        raise InputError(f"points must be rows of numbers, all of one length ({error})") from None
    if matrix.ndim != 2 or not matrix.shape[1]:
        advice = "; reshape(-1, 1) makes a point of each number" if matrix.ndim == 1 else ""
        raise InputError(f"points need a row each and at least one column, not the shape {matrix.shape}{advice}")
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"the coordinates must be real numbers, not {matrix.dtype}")
    if len(matrix) > _MAX_POINTS:
        raise InputError(f"{len(matrix):,} points are more than the {_MAX_POINTS:,} that can be numbered")
    return read_only(np.require(matrix, np.float64, ["C", "A"]))


def _greatest_magnitude(start: int, stop: int, values: Array) -> float:
    return float(np.maximum(values[start:stop].max(initial=0), -values[start:stop].min(initial=0)))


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
        The columns of a frame that have the coordinates. By default, all the others.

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

    def __init__(
        self,
        X: Any,
        metric: Metric = "euclidean",
        min_samples: int = 1,
        *,
        label_column: str | int | None = None,
        columns: Sequence[str | int] | None = None,
    ) -> None:
        check_settings(metric, min_samples)
        self.metric, self.min_samples, self.info = metric, int(min_samples), dict[str, Any]()
        self.on_device, self._gpu_index, labels = False, None, None
        if is_frame(X):
            from gpugraph.points.frames import split_frame

            X, labels, self.info = split_frame(X, label_column, columns)
        elif label_column is not None or columns is not None:
            raise InputError("`label_column` and `columns` are for tables; slice an array yourself")
        if is_on_device(X):
            X = runtime.adopt(X)
            self.on_device, self._gpu_index = True, gpu_index_of(X)
            with runtime.device_of(X):
                X = to_host(X.ravel()).reshape(X.shape)
        self.coordinates = _as_matrix(X)
        self._labels: Array | range = range(len(self.coordinates)) if labels is None else labels
        self._check_values()

    def _name_row(self, row: int) -> str:
        return (
            f"row {row}, counted from 0,"
            if isinstance(self._labels, range)
            else f"row {row} ({self._labels.item(row)!r})"
        )

    def _check_values(self) -> None:
        x, greatest = self.coordinates, np.finfo(np.float64).max if self.metric == "cosine" else _GREATEST_COORDINATE
        if not all(each <= greatest for each in run_spans(_greatest_magnitude, x.size, x.ravel())):
            row, column = np.argwhere(~(np.abs(x) <= greatest))[0].tolist()
            name = repr(self.info["columns"][column]) if "columns" in self.info else column
            value = "NaN or no value" if np.isnan(x[row, column]) else x[row, column]
            rule = f"at most {greatest:g} in size" if np.isfinite(x[row, column]) else "a finite number"
            raise InputError(f"{self._name_row(row)} has {value} in column {name}: a coordinate must be {rule}")
        if self.metric == "cosine" and (row := first_true(~x.any(axis=1))) is not None:
            raise InputError(f"{self._name_row(row)} is all zeros, so it has no cosine with any other")
        if self.min_samples > max(len(x), 1):
            raise InputError(f"`min_samples` is {self.min_samples:,}, but there are only {len(x):,} points")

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
        """The rows whose differences give the distances."""
        return _unit_rows(self.coordinates) if self.metric == "cosine" else self.coordinates

    def __repr__(self) -> str:
        reachability = f", min_samples={self.min_samples}" if self.min_samples > 1 else ""
        return (
            f"<Points: {self.num_points:,} in {counted(self.num_dimensions, 'dimension')}, {self.metric}{reachability}>"
        )
