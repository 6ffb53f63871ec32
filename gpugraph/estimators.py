"""Estimators for scikit-learn's pipelines, and for libraries such as BERTopic that take one."""

from contextlib import nullcontext
from typing import Any, Self

from gpugraph._core.arrays import detached, is_cudf, is_on_device
from gpugraph._runtime.devices import Device
from gpugraph._runtime.threads import use_threads
from gpugraph.errors import import_optional
from gpugraph.hierarchy.hdbscan import Selection, check_hdbscan
from gpugraph.mst import minimum_spanning_tree
from gpugraph.points.data import Metric, Points

_base = import_optional("sklearn.base", "sklearn")
_validation = import_optional("sklearn.utils.validation", "sklearn")

__all__ = ["HDBSCAN"]


class HDBSCAN(_base.ClusterMixin, _base.BaseEstimator):  # type: ignore[name-defined]
    """HDBSCAN on the exact spanning tree of points. The parameters mean what they do in scikit-learn's.

    Parameters
    ----------
    min_cluster_size
        The fewest points that make a cluster.
    min_samples
        The points, itself included, within a point's core distance. By default, `min_cluster_size`.
    metric
        "euclidean" or "cosine".
    cluster_selection_method
        "eom" or "leaf", as `selection` in `SpanningForest.hdbscan`.
    allow_single_cluster
        Whether all the points may be one cluster.
    device
        "auto", "cpu", "gpu", or a GPU by number, as in "gpu:1".
    n_jobs
        CPU threads. None and -1 leave that to `gpugraph.use_threads`, which by default takes all.

    Attributes
    ----------
    labels_
        The cluster of each row, or -1 for noise.
    probabilities_
        How firmly each row is in its cluster.
    condensed_tree_
        As `DensityClusters.condensed_tree`.
    forest_
        The spanning tree. Its `hdbscan` tries another `min_cluster_size` without measuring anything again.

    Examples
    --------
    >>> gg.estimators.HDBSCAN(3, min_samples=2).fit_predict([[0], [1], [2], [50], [20], [21], [22]]).tolist()
    [0, 0, 0, -1, 1, 1, 1]
    """

    def __init__(
        self,
        min_cluster_size: int = 5,
        min_samples: int | None = None,
        *,
        metric: Metric = "euclidean",
        cluster_selection_method: Selection = "eom",
        allow_single_cluster: bool = False,
        device: Device = "auto",
        n_jobs: int | None = None,
    ) -> None:
        self.min_cluster_size = min_cluster_size
        self.min_samples = min_samples
        self.metric = metric
        self.cluster_selection_method = cluster_selection_method
        self.allow_single_cluster = allow_single_cluster
        self.device = device
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: object = None) -> Self:
        """Cluster the rows of `X`. `y` is ignored."""
        check_hdbscan(self.min_cluster_size, self.cluster_selection_method)
        X = X.to_pandas() if is_cudf(X) else detached(X)
        if is_on_device(X):
            self.n_features_in_ = X.shape[-1]
        else:
            X = _validation.validate_data(self, X, dtype="numeric", ensure_min_samples=2, ensure_all_finite=False)
        min_samples = self.min_cluster_size if self.min_samples is None else self.min_samples
        with nullcontext() if self.n_jobs in (None, -1) else use_threads(self.n_jobs):
            self.forest_ = minimum_spanning_tree(Points(X, self.metric, min_samples), self.device)
            found = self.forest_.hdbscan(
                self.min_cluster_size,
                selection=self.cluster_selection_method,
                allow_single_cluster=self.allow_single_cluster,
            )
        self.labels_, self.probabilities_ = found.labels, found.probabilities
        self.condensed_tree_ = found.condensed_tree
        return self
