"""Points, and the checks on what a user hands over as points."""

from collections.abc import Sequence
from copy import copy
from functools import cached_property
from typing import Any, cast

import numpy as np

from gpugraph._convert.graphs import is_frame
from gpugraph._core.arrays import INT32_MAX, Array, DeviceArray, as_numpy, gpu_index_of, is_on_device, read_only
from gpugraph._edges.options import ReadOptions
from gpugraph.errors import InputError, advise, check_choice, counted, is_integral
from gpugraph.gpu import runtime
from gpugraph.gpu.transfer import to_host, upload
from gpugraph.points.columns import Asked, Split, place_columns
from gpugraph.points.metrics import METRICS, SPHERE, Metric, MetricName, PointSet
from gpugraph.points.precision import (
    EXACT_INTEGERS,
    Adjustment,
    Magnitudes,
    adjustment_for,
    magnitudes_of,
    rounding_errors,
)
from gpugraph.points.rounding import LEAST_DIMENSIONS


class _Unstated(str):
    """The default metric, which can be told from one that was asked for."""


UNSTATED_METRIC = cast(MetricName, _Unstated("euclidean"))
_MAX_POINTS = INT32_MAX - 1024  # leaves room for the padding of a tile


def check_settings(metric: str, min_samples: Any) -> None:
    check_choice("metric", metric, METRICS)
    if min_samples is not None and (not is_integral(min_samples) or int(min_samples) < 1):
        raise InputError(advise("min_samples") + f" must be a whole number of at least 1, not {min_samples!r}")


def _as_matrix(values: Any) -> tuple[Array, Array]:
    """As given, and in float64 or, if that loses nothing, in a copy of float32."""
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
    if np.can_cast(matrix.dtype, np.float32):
        return given, read_only(np.array(matrix, np.float32, order="C"))
    return given, read_only(np.require(matrix, np.float64, ["C", "A"]))


def _rounding_errors_in(parts: list[Array], magnitudes: Magnitudes) -> Array | None:
    """What the columns lose in float64, or None if they surely lose nothing."""
    has_huge_integers = magnitudes.greatest >= EXACT_INTEGERS and any(part.dtype.kind in "iuO" for part in parts)
    if not (has_huge_integers or any(part.dtype.kind == "f" and part.itemsize > 8 for part in parts)):
        return None
    return np.hstack([rounding_errors(part, part.astype(np.float64)) for part in parts])


def _downloaded(x: DeviceArray) -> Array:
    with runtime.device_of(x):
        return to_host(x.ravel()).reshape(x.shape)


def _may_stay_on_gpu(x: DeviceArray, metric: str) -> bool:
    """Whether they are embeddings that are surely sound. The host looks at any others, and names their faults."""
    if x.ndim != 2 or x.dtype not in (np.float16, np.float32) or metric not in ("euclidean", "cosine"):
        return False
    if not 0 < len(x) <= _MAX_POINTS or x.shape[1] < LEAST_DIMENSIONS or not abs(x).max() < np.inf:
        return False
    return metric == "euclidean" or bool(x.any(axis=1).all())


def _place_columns(info: dict[str, Any]) -> list[int] | None:
    """Those of the latitude and the longitude, if the points have just those two, by their names."""
    names = list(map(str, info.get("columns", ())))
    found = place_columns(names) if len(names) == 2 else []
    return [index for (index,) in found] if found in ([[0], [1]], [[1], [0]]) else None


def if_stated(metric: str) -> str | None:
    return None if metric is UNSTATED_METRIC else metric


class Points:
    """Points or embeddings, as the complete graph of their distances. `minimum_spanning_tree` takes them.

    Vertex number i is row i. An array that is already float64 is used in place: do not change it while this is in use.

    Parameters
    ----------
    X
        A row for each point: an array of NumPy, CuPy or any library that speaks DLPack, or a data frame.
    metric
        "euclidean"; "cosine", for 1 less the cosine of the angle between two rows; "haversine", for the kilometres
        between latitudes and longitudes in degrees; or "manhattan", "hamming" or "jaccard", as SciPy defines them.
        By default it is "haversine" for columns that are named as a latitude and a longitude, and else "euclidean".
    min_samples
        Above 1, distances are HDBSCAN's mutual reachability: none is less than the core distance of either point.
        That is the distance to its `min_samples`-th nearest point, where the point itself is the first. By default
        it is 1, but HDBSCAN then takes its `min_cluster_size`.
    label_column
        The column of a frame that has the points' labels, by name or by number from 1. By default, it is a first
        column of text or with a name such as "id". Failing that, the labels are pandas' index, or the row numbers.
    columns
        The columns of a frame that have the coordinates, by name, by number or as a run such as "2-769". By default,
        a column of vectors, or else all the columns of numbers that are not named like an id or a class.
    strict
        Make a notice about the columns an error.

    Attributes
    ----------
    metric, min_samples
        Those that are used.
    on_device
        Whether `X` was on a GPU. The forest is then left there.
    info
        The file and the columns that were read.

    Raises
    ------
    InputError
        If a value is NaN or infinite, a row does not suit the metric, or two points have one label.

    Examples
    --------
    >>> forest = gg.minimum_spanning_tree(gg.Points([[0, 0], [3, 4], [3, 5]]))
    >>> forest.edge_ids.tolist(), forest.total_weight
    ([0, 2], 6.0)
    """

    _labels: Array | range
    _adjustment = Adjustment()  # for an older pickle
    _states_min_samples = False
    _on_gpu: DeviceArray | None = None  # a copy of embeddings that were given there
    _core_factor = 1.0  # by which the core distances are multiplied, for scikit-learn's `alpha`

    def __init__(
        self,
        X: Any,
        metric: MetricName = UNSTATED_METRIC,
        min_samples: int | None = None,
        *,
        label_column: str | int | None = None,
        columns: Sequence[str | int] | None = None,
        strict: bool = False,
    ) -> None:
        check_settings(metric, min_samples)
        self._states_min_samples = min_samples is not None
        self.metric, self.min_samples, self.info = "".join(metric), int(min_samples or 1), dict[str, Any]()
        self.on_device, self._gpu_index, labels, parts = False, None, None, None
        if is_frame(X):
            from gpugraph.points.frames import split_frame

            X = split_frame(
                X, Asked(label_column, columns, if_stated(metric)), ReadOptions(strict=strict, is_file=False)
            )
        elif label_column is not None or columns is not None:
            raise InputError(advise("label_column", "columns") + " are for tables; slice an array yourself")
        if isinstance(X, Split):
            parts, labels, self.info = X
            X = np.hstack(parts, dtype=np.float64)
            self.metric = "haversine" if metric is UNSTATED_METRIC and _place_columns(self.info) else self.metric
        if is_on_device(X):
            X = runtime.adopt(X)
            self.on_device, self._gpu_index = True, gpu_index_of(X)
            with runtime.device_of(X):
                if _may_stay_on_gpu(X, metric) and self.min_samples <= len(X):
                    self._on_gpu, self._labels = X.astype(np.float32, order="C"), range(len(X))
                    return
                X = _downloaded(X)
        given, self._x = _as_matrix(X)
        self._labels = range(len(self._x)) if labels is None else labels
        self._check_values(magnitudes := magnitudes_of(self._x))
        if self._metric.follows_scale:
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
        x, greatest = self._x, np.float64(self._metric.greatest)
        if not magnitudes.greatest <= greatest:
            row, column = np.argwhere(~(np.abs(x) <= greatest))[0].tolist()
            name = repr(self.info["columns"][column]) if "columns" in self.info else column
            value = "NaN or no value" if np.isnan(x[row, column]) else x[row, column]
            rule = f"at most {greatest:g} in size" if np.isfinite(x[row, column]) else "a finite number"
            raise InputError(f"{self._name_row(row)} has {value} in column {name}: a coordinate must be {rule}")
        if self._metric.kind == SPHERE and x.shape[1] != 2:
            raise InputError(
                f"haversine needs a latitude and a longitude, and the points have {counted(x.shape[1], 'column')}"
            )
        if fault := self._metric.first_fault(self._in_metrics_order()):
            as_plane = "; " + advise(metric="euclidean") + " measures a plane" if self._metric.kind == SPHERE else ""
            raise InputError(f"{self._name_row(fault[0])} {fault[1]}" + as_plane)
        self._check_min_samples()

    def _check_min_samples(self) -> None:
        if self.min_samples > max(self.num_points, 1):
            raise InputError(
                advise("min_samples") + f" is {self.min_samples:,}, but there are only {self.num_points:,} points"
            )

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("_on_gpu", "coordinates")} | {
            "_x": self._x
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        """An older pickle has only the coordinates."""
        vars(self).update({"_x": state.get("coordinates")} | state)

    @cached_property
    def _x(self) -> Array:
        """On the host, in float64 or float32. Those on a GPU come here only if something needs them."""
        return read_only(_downloaded(self._on_gpu))

    @cached_property
    def coordinates(self) -> Array:
        """As float64, on the host."""
        return read_only(self._x.astype(np.float64, copy=False))

    @property
    def _metric(self) -> Metric:
        return METRICS[self.metric]

    @property
    def num_points(self) -> int:
        """Copies included."""
        return len(self._labels)

    @property
    def num_dimensions(self) -> int:
        """The coordinates of one point."""
        return (self._x if self._on_gpu is None else self._on_gpu).shape[1]

    @property
    def num_pairs(self) -> int:
        """The edges of the complete graph, which `edge_ids` count through in the order of SciPy's `pdist`."""
        return self.num_points * (self.num_points - 1) // 2

    def _in_metrics_order(self) -> Array:
        """Haversine takes the latitude first, unless the columns' names say otherwise."""
        return self._x[:, ::-1] if self._metric.kind == SPHERE and _place_columns(self.info) == [1, 0] else self._x

    def _adjusted(self) -> Array:
        """The rows for the metric. Their distances are multiplied by 2 to the power of the adjustment's exponent."""
        return self._adjustment.applied_to(self._in_metrics_order())

    def _adjusted_rows(self, rows: Array) -> Array:
        if self._on_gpu is None:
            return self._adjusted()[rows]
        with runtime.device_of(self._on_gpu):
            return _downloaded(self._on_gpu[upload(rows)])

    def _greatest_adjusted(self) -> float:
        """The size of the greatest coordinate. A GPU reads subnormal floats as 0, so there their bound counts."""
        x = self._adjusted() if self._on_gpu is None else self._on_gpu
        with runtime.device_of(x):
            return max(float(x.max()), -float(x.min()), 0 if self._on_gpu is None else 2.0**-126)

    def _prepared(self) -> PointSet:
        return self._metric.prepare(self._adjusted())

    def _to_distances(self, measured: Array) -> Array:
        return np.ldexp(self._metric.to_distances(measured), -self._adjustment.exponent)

    def _to_measured(self, distances: Array) -> Array:
        with np.errstate(over="ignore"):
            return self._metric.to_measured(np.ldexp(distances, self._adjustment.exponent))

    def _with_min_samples(self, min_samples: int) -> "Points":
        check_settings(self.metric, min_samples)
        (other := copy(self)).min_samples = int(min_samples)
        other._states_min_samples = True
        other._check_min_samples()
        return other

    def _some(self, rows: Array) -> "Points":
        """Give those ascending rows, whose distances keep their bits."""
        if len(rows) == self.num_points:
            return self
        some = Points(np.empty((0, self.num_dimensions)), cast(MetricName, self.metric))
        some.on_device, some._gpu_index, some._labels = self.on_device, self._gpu_index, range(len(rows))
        if self._on_gpu is None:
            some._x = read_only(self._adjusted().take(rows, axis=0))
            return some
        del some._x
        with runtime.device_of(self._on_gpu):
            some._on_gpu = self._on_gpu[upload(rows)]
        return some

    def _followed_by(self, queries: "Points") -> "Points":
        """Both sets as one, so that they are prepared alike."""
        joined, both = Points(np.empty((0, self.num_dimensions)), cast(MetricName, self.metric)), (self, queries)
        joined.on_device, joined._gpu_index = self.on_device, self._gpu_index
        joined._labels = range(self.num_points + queries.num_points)
        del joined._x
        if self._on_gpu is not None and queries._on_gpu is not None and self._gpu_index == queries._gpu_index:
            with runtime.device_of(self._on_gpu):
                joined._on_gpu = runtime.array_module().vstack([self._on_gpu, queries._on_gpu])
            return joined
        joined._x = read_only(np.vstack([each._in_metrics_order() for each in both]))
        if any(each._adjustment.may_lose_distances for each in both):
            lost = [
                np.zeros(each._x.shape) if each._adjustment.errors is None else each._adjustment.errors for each in both
            ]
            joined._adjustment = adjustment_for(magnitudes_of(joined._x), np.vstack(lost))
        return joined

    def _require_distances(self, u: Array, v: Array) -> None:
        """Raise unless the distances between those rows, which are the nearest pairs, were measured truly."""
        if not self._adjustment.may_lose_distances:
            return
        if (edge := self._adjustment.first_lost_distance(self._x, u, v)) is not None:
            raise InputError(
                f"{self._name_row(int(u[edge]))} is so near to row {v[edge]}, for the range that the coordinates span, "
                "that float64 cannot hold their distance: round the coordinates, or leave out the far points"
            )

    def __repr__(self) -> str:
        reachability = f", min_samples={self.min_samples}" if self.min_samples > 1 else ""
        return (
            f"<Points: {self.num_points:,} in {counted(self.num_dimensions, 'dimension')}, {self.metric}{reachability}>"
        )
