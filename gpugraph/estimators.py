"""Estimators for scikit-learn's pipelines, and for libraries such as BERTopic that take one."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from numbers import Real
from typing import Any, Literal, NamedTuple, Self, cast

import numpy as np

from gpugraph._core.arrays import Array, detached, is_cudf, is_on_device
from gpugraph._runtime.devices import Device
from gpugraph._runtime.threads import thread_count, use_threads
from gpugraph.errors import InputError, check_choice, import_optional, is_integral
from gpugraph.gpu.transfer import on_host_as_numpy, to_host
from gpugraph.hierarchy import precomputed
from gpugraph.hierarchy.hdbscan import (
    NOISE,
    Rule,
    Selection,
    density_clusters,
    least_densities,
    marked_as_reachability,
    outlier_scores,
)
from gpugraph.mst import minimum_spanning_tree
from gpugraph.points.data import Points
from gpugraph.points.metrics import EARTH_KILOMETRES, METRICS, MetricName
from gpugraph.points.neighbors import core_distances, nearest_neighbors

_base = import_optional("sklearn.base", "sklearn")
_validation = import_optional("sklearn.utils.validation", "sklearn")

__all__ = ["HDBSCAN"]

_INFINITE, _MISSING = -2, -3  # the labels of rows that have such a value
_SYNONYMS = {"l2": "euclidean", "l1": "manhattan", "cityblock": "manhattan"}
_TREES = {"kd_tree": "KDTree", "ball_tree": "BallTree"}
# The `hdbscan` package's names for its methods are taken too. Every one of them gives the exact tree here.
_ALGORITHMS = (
    "auto",
    "brute",
    *_TREES,
    "best",
    "generic",
    "prims_kdtree",
    "prims_balltree",
    "boruvka_kdtree",
    "boruvka_balltree",
)
_MEDOID_CELLS = 2**22


class _Fitted(NamedTuple):
    """What `predict` needs beside the forest."""

    metric: str | None  # ours, or None if the distances come from a matrix
    min_samples: int
    core_factor: float
    unit: float  # of the forest's weights, in scikit-learn's
    thresholds: Array  # the least density in each cluster
    finite_rows: Array | slice
    cores: Array | None = None  # from a matrix
    rows: Any = None  # from which scikit-learn measures that


def _in_degrees(radians: Array) -> Array:
    """A latitude beyond a pole goes on over it, as it does in the haversine formula."""
    if radians.shape[1] != 2:
        return radians
    north, east = np.degrees(radians, dtype=np.float64).T
    if (is_too_large := (np.abs(north) > 180) | (np.abs(east) > 360)).any():
        row = int(is_too_large.argmax())
        raise InputError(
            f"row {row} is {radians[row].tolist()}, which looks like degrees. This estimator takes radians for "
            "haversine, as scikit-learn does: pass np.radians(X)"
        )
    is_over = np.abs(north) > 90
    east = east + 180 * is_over
    return np.c_[np.where(is_over, np.copysign(180, north) - north, north), np.where(east > 360, east - 360, east)]


class HDBSCAN(_base.ClusterMixin, _base.BaseEstimator):  # type: ignore[name-defined]
    """HDBSCAN on the exact spanning tree of points. The parameters mean what they do in scikit-learn's.

    Parameters
    ----------
    min_cluster_size
        The fewest points that make a cluster.
    min_samples
        The points, itself included, within a point's core distance. By default, `min_cluster_size`. The `hdbscan`
        package does not count the point itself, so add 1 to get its clusters.
    cluster_selection_epsilon, max_cluster_size, cluster_selection_method, allow_single_cluster
        As `epsilon`, `max_cluster_size`, `selection` and `allow_single_cluster` in `SpanningForest.hdbscan`.
    metric, metric_params, p
        One of those of `Points`, or "precomputed" for a dense or sparse matrix. "haversine" takes radians, and gives
        them. For any other of scikit-learn's metrics, or a function, it computes the whole matrix.
    alpha
        Distances are divided by this, as in robust single linkage.
    store_centers
        "centroid", "medoid" or "both", for `centroids_` and `medoids_`.
    device
        "auto", "cpu", "gpu", or a GPU by number, as in "gpu:1".
    n_jobs
        CPU threads. None and -1 leave that to `gpugraph.use_threads`, which by default takes all.
    algorithm, leaf_size, copy
        They change nothing: gpugraph chooses its own method, and never changes `X`.
    prediction_data, gen_min_span_tree, approx_min_span_tree, core_dist_n_jobs, memory
        The `hdbscan` package's, which change nothing either.

    Attributes
    ----------
    labels_
        The cluster of each row; -1 for noise, -2 for a row with an infinite value, and -3 for one with NaN.
    probabilities_
        How firmly each row is in its cluster.
    centroids_, medoids_
        Of each cluster, weighted by those.
    condensed_tree_
        As `DensityClusters.condensed_tree`, of the finite rows.
    forest_
        Their spanning tree. Its `hdbscan` tries another `min_cluster_size` without measuring anything again.

    Examples
    --------
    >>> model = gg.estimators.HDBSCAN(3, min_samples=2).fit([[0], [1], [2], [50], [20], [21], [22]])
    >>> model.labels_.tolist(), model.predict([[23], [99]]).tolist()
    ([0, 0, 0, -1, 1, 1, 1], [1, -1])
    """

    def __init__(
        self,
        min_cluster_size: int = 5,
        min_samples: int | None = None,
        cluster_selection_epsilon: float = 0.0,
        max_cluster_size: int | None = None,
        metric: str | Callable[..., float] = "euclidean",
        metric_params: dict[str, Any] | None = None,
        alpha: float = 1.0,
        algorithm: str = "auto",
        leaf_size: int = 40,
        n_jobs: int | None = None,
        cluster_selection_method: Selection = "eom",
        allow_single_cluster: bool = False,
        store_centers: Literal["centroid", "medoid", "both"] | None = None,
        copy: bool = True,
        *,
        device: Device = "auto",
        p: float | None = None,
        prediction_data: bool = False,
        gen_min_span_tree: bool = False,
        approx_min_span_tree: bool = True,
        core_dist_n_jobs: int | None = None,
        memory: Any = None,
    ) -> None:
        self.min_cluster_size = min_cluster_size
        self.min_samples = min_samples
        self.metric = metric
        self.cluster_selection_method = cluster_selection_method
        self.allow_single_cluster = allow_single_cluster
        self.device = device
        self.n_jobs = n_jobs
        self.cluster_selection_epsilon = cluster_selection_epsilon
        self.max_cluster_size = max_cluster_size
        self.metric_params = metric_params
        self.alpha = alpha
        self.store_centers = store_centers
        self.algorithm = algorithm
        self.leaf_size = leaf_size
        self.copy = copy
        self.p = p
        self.prediction_data = prediction_data
        self.gen_min_span_tree = gen_min_span_tree
        self.approx_min_span_tree = approx_min_span_tree
        self.core_dist_n_jobs = core_dist_n_jobs
        self.memory = memory

    def __setstate__(self, state: dict[str, Any]) -> None:
        """An older pickle lacks the later parameters, and what `predict` needs."""
        super().__setstate__(vars(HDBSCAN()) | state)
        if "forest_" in state and "_fitted" not in state:
            points = self._points()
            thresholds = least_densities(state["condensed_tree_"], state["labels_"])
            self._fitted = _Fitted(points.metric, points.min_samples, 1.0, 1.0, thresholds, slice(None))

    def __sklearn_tags__(self) -> Any:
        tags, is_matrix = super().__sklearn_tags__(), self.metric == "precomputed"
        tags.input_tags.sparse, tags.input_tags.allow_nan, tags.input_tags.pairwise = True, not is_matrix, is_matrix
        return tags

    def _points(self) -> Points:
        return cast(Points, self.forest_._origin.points)

    def _rule(self, unit: float) -> Rule:
        sizes = self.cluster_selection_epsilon, self.max_cluster_size
        (rule := Rule(self.min_cluster_size, self.cluster_selection_method, self.allow_single_cluster, *sizes)).check()
        return rule._replace(epsilon=rule.epsilon * unit)

    def _metric_options(self) -> dict[str, Any]:
        return ({"p": self.p} if self.metric == "minkowski" and self.p is not None else {}) | (self.metric_params or {})

    def _own_metric(self) -> str | None:
        options = self._metric_options()
        if self.metric == "minkowski" and options.keys() <= {"p"}:
            return {1: "manhattan", 2: "euclidean"}.get(options.get("p", 2))
        name = _SYNONYMS.get(self.metric, self.metric) if isinstance(self.metric, str) and not options else None
        return name if name in METRICS else None

    def _check_parameters(self, is_sparse: bool) -> float:
        """Return the factor of the core distances. scikit-learn's trees do not divide those by `alpha`."""
        from sklearn import neighbors

        self._rule(1.0)
        check_choice("algorithm", self.algorithm, _ALGORITHMS)
        if not isinstance(self.alpha, Real) or not 0 < self.alpha < np.inf:
            raise InputError(f"alpha must be a number above 0, not {self.alpha!r}")
        if self.store_centers is not None:
            check_choice("store_centers", self.store_centers, ("centroid", "medoid", "both"))
            if self.metric == "precomputed":
                raise InputError("Cannot store centers when using a precomputed distance matrix.")
        if (tree := _TREES.get(self.algorithm)) and self.metric not in getattr(neighbors, tree).valid_metrics:
            raise InputError(
                f"{self.metric} is not a valid metric for a {tree}-based algorithm. Please select a different metric."
            )
        if tree and is_sparse:
            raise InputError("Sparse data matrices only support algorithm `brute`.")
        by_tree = self.metric in neighbors.BallTree.valid_metrics and self.algorithm != "brute" and not is_sparse
        return float(self.alpha) if by_tree else 1.0

    def _threads(self) -> AbstractContextManager[None]:
        """As in joblib, -2 is all but one."""
        if self.n_jobs in (None, -1):
            return nullcontext()
        return use_threads(max(thread_count() + 1 + self.n_jobs, 1) if self.n_jobs < 0 else self.n_jobs)

    def _rows_of(self, X: Any, is_fit: bool) -> tuple[Any, Array | slice, Array]:
        """The rows that are finite, their numbers, and a label for each row that is right for the others."""
        X = X.to_pandas() if is_cudf(X) else detached(X)
        if (
            is_on_device(X)
            and self._own_metric() in ("euclidean", "cosine")
            and not self.store_centers
            and bool(abs(X).max() < np.inf)
        ):
            if is_fit:
                self.n_features_in_ = X.shape[-1]
            return X, slice(None), np.zeros(len(X), np.int32)
        checks = {
            "accept_sparse": "csr",
            "dtype": "numeric",
            "ensure_min_samples": 1 + is_fit,
            "ensure_all_finite": False,
        }
        X = _validation.validate_data(self, on_host_as_numpy(X) if is_on_device(X) else X, reset=is_fit, **checks)
        labels = np.zeros(X.shape[0], np.int32)
        if self.metric == "precomputed":
            return X.astype(np.float64, copy=False), slice(None), labels
        X = X.toarray() if hasattr(X, "toarray") else X
        if np.isfinite(X).all():
            return X, slice(None), labels
        labels[np.isinf(X).any(axis=1)], labels[np.isnan(X).any(axis=1)] = _INFINITE, _MISSING
        return X[labels == 0], np.flatnonzero(labels == 0), labels

    def _distances(self, rows: Any, others: Any = None) -> Array:
        from sklearn.metrics import DistanceMetric, pairwise, pairwise_distances

        if isinstance(self.metric, str) and self.metric not in pairwise._VALID_METRICS:  # only its trees know the name
            return DistanceMetric.get_metric(self.metric, **self._metric_options()).pairwise(rows, others)
        options = self._metric_options()
        if self.metric == "mahalanobis" and "V" in options:  # as its trees take it
            options = {"VI": np.linalg.inv(options["V"])}
        return pairwise_distances(rows, others, metric=self.metric, **options).astype(np.float64, copy=False)

    def fit(self, X: Any, y: object = None) -> Self:
        """Cluster the rows of `X`. `y` is ignored."""
        factor, metric = self._check_parameters(hasattr(X, "tocsr")), self._own_metric()
        rows, finite, labels = self._rows_of(X, is_fit=True)
        min_samples = self.min_cluster_size if self.min_samples is None else self.min_samples
        if not is_integral(min_samples) or not 1 <= int(min_samples) <= rows.shape[0]:
            raise InputError(
                f"min_samples ({min_samples}) must be at most the {rows.shape[0]:,} finite rows, and at least 1"
            )
        unit, cores = self.alpha * (EARTH_KILOMETRES if metric == "haversine" else 1), None
        with self._threads():
            if metric:
                coordinates = _in_degrees(rows) if metric == "haversine" else rows
                given: Any = Points(coordinates, cast(MetricName, metric), int(min_samples))
                given._core_factor = factor
            elif hasattr(rows, "tocsr"):
                given, cores = precomputed.of_sparse(rows, int(min_samples))
            else:
                precomputed.require_room_for_matrix(len(rows), f"the metric {self.metric!r}")
                matrix = rows if self.metric == "precomputed" else self._distances(rows)
                given, cores = precomputed.of_dense(matrix, int(min_samples), factor)
            given = given if metric else marked_as_reachability(given, int(min_samples))
            self.forest_ = minimum_spanning_tree(given, self.device)
            found, thresholds = density_clusters(self.forest_, self._rule(unit))
        kept = None if metric or self.metric == "precomputed" else rows.copy()
        self._fitted = _Fitted(metric, int(min_samples), factor, unit, thresholds, finite, cores, kept)
        self.labels_, self.probabilities_ = labels, np.where(labels == _MISSING, np.nan, 0)
        self.labels_[finite], self.probabilities_[finite] = found.labels, found.probabilities
        self.condensed_tree_ = found.condensed_tree
        self.condensed_tree_["lambda_val"] *= unit
        if self.store_centers:
            self._store_centers(rows, found.labels, found.probabilities)
        return self

    def _store_centers(self, rows: Array, labels: Array, strengths: Array) -> None:
        def medoid_of(members: Array, weights: Array) -> Array:
            parts = np.array_split(members, len(members) ** 2 // _MEDOID_CELLS + 1)
            return members[np.concatenate([self._distances(part, members) @ weights for part in parts]).argmin()]

        clusters = [
            (rows[labels == each].astype(np.float64), strengths[labels == each]) for each in range(labels.max() + 1)
        ]
        if self.store_centers != "medoid":
            centres = [np.average(members, 0, weights) for members, weights in clusters]
            self.centroids_ = np.reshape(centres, (len(clusters), rows.shape[1]))
        if self.store_centers != "centroid":
            self.medoids_ = np.reshape([medoid_of(*each) for each in clusters], (len(clusters), rows.shape[1]))

    def _nearest(self, rows: Any, count: int) -> tuple[Array, Array, Array]:
        """The nearest training points of each row, their distances, and the core distances of all."""
        fitted = self._fitted
        if fitted.cores is not None:
            if hasattr(rows, "tocoo"):
                stored, rows = rows.tocoo(), np.full(rows.shape, np.inf)
                rows[stored.row, stored.col] = stored.data
            matrix = rows if fitted.rows is None else self._distances(rows, fitted.rows)
            nearest = np.argsort(matrix, axis=1, kind="stable")[:, :count]
            return nearest, np.take_along_axis(matrix, nearest, 1), fitted.cores
        points, queries = self._points(), _in_degrees(rows) if fitted.metric == "haversine" else rows
        found = nearest_neighbors(points, count, queries=queries, device=self.device)
        cores = self.forest_.graph.derived("core distances", lambda: core_distances(points, self.device))
        return to_host(found.indices), to_host(found.distances), cores

    def predict(self, X: Any) -> Array:
        """Label new rows, and leave the clusters as they are. A training point gets its own label.

        A row joins the cluster of its nearest training point by mutual reachability, if that is near enough to be in
        the cluster at all. That is the rule of the `hdbscan` package's `approximate_predict`. With "precomputed", `X`
        has the distances to the training points.
        """
        _validation.check_is_fitted(self, "forest_")
        fitted, (rows, finite, labels) = self._fitted, self._rows_of(X, is_fit=False)
        known = self.labels_[fitted.finite_rows]
        if not rows.shape[0]:
            return labels
        with self._threads():
            nearest, distances, cores = self._nearest(rows, min(2 * fitted.min_samples, len(known)))
        own_cores = distances[:, fitted.min_samples - 2, None] if fitted.min_samples > 1 else 0.0  # it counts itself
        reachability = np.maximum(distances, fitted.core_factor * np.maximum(cores[nearest], own_cores))
        lines, is_known = np.arange(len(reachability)), distances[:, 0] == 0
        best = np.where(is_known, 0, reachability.argmin(axis=1))
        clusters = known[nearest[lines, best]]
        with np.errstate(divide="ignore"):
            is_inside = 1 / reachability[lines, best] >= np.r_[fitted.thresholds, np.inf][clusters]
        labels[finite] = np.where(is_known | is_inside, clusters, NOISE)
        return labels

    @property
    def outlier_scores_(self) -> Array:
        """GLOSH, as in the `hdbscan` package: from 0 in a cluster's heart to 1. A row that is not finite has NaN."""
        _validation.check_is_fitted(self, "forest_")
        scores = np.full(len(self.labels_), np.nan)
        scores[self._fitted.finite_rows] = outlier_scores(self.condensed_tree_, self.forest_.graph.num_vertices)
        return scores

    def dbscan_clustering(self, cut_distance: float, min_cluster_size: int = 5) -> Array:
        """The labels that DBSCAN* gives: the groups that are joined below a distance, if they are large enough."""
        _validation.check_is_fitted(self, "forest_")
        groups = self.forest_.clusters(threshold=np.nextafter(cut_distance * self._fitted.unit, -np.inf))
        is_large, labels = to_host(groups.sizes) >= min_cluster_size, self.labels_.copy()
        labels[self._fitted.finite_rows] = np.where(is_large, is_large.cumsum() - 1, NOISE)[to_host(groups.labels)]
        return labels
