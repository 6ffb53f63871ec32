"""HDBSCAN in one call. `hierarchy/hdbscan.py` has the method."""

from typing import Any

from gpugraph._convert.needs import Needs
from gpugraph._runtime.devices import Device
from gpugraph.errors import InputError, advise
from gpugraph.graph import Graph
from gpugraph.hierarchy.hdbscan import DensityClusters, Rule, Selection, density_clusters
from gpugraph.mst import minimum_spanning_tree, stated_min_samples, with_core_distances
from gpugraph.points.data import Points

NEEDS = Needs("HDBSCAN", "length")


def hdbscan(
    points: Any,
    min_cluster_size: int = 5,
    min_samples: int | None = None,
    *,
    selection: Selection = "eom",
    allow_single_cluster: bool = False,
    epsilon: float = 0.0,
    max_cluster_size: int | None = None,
    weighted: bool | None = None,
    device: Device = "auto",
) -> DensityClusters:
    """Find HDBSCAN's clusters, which may each have a density of their own, and leave the rest as noise.

    Parameters
    ----------
    points
        `Points`, anything that `Points` takes, or a `Graph` whose weights are distances.
    min_cluster_size, min_samples, selection, allow_single_cluster, epsilon, max_cluster_size
        As for `SpanningForest.hdbscan`. So `min_samples` is `min_cluster_size`, unless it is given here or in `Points`.
    weighted
        True takes a graph's weights as distances, even if they are known to be strengths.
    device
        "auto", "cpu", "gpu", or a GPU by number, as in "gpu:1". Only "auto" falls back to the CPU.

    Returns
    -------
    DensityClusters
        On the host.

    Raises
    ------
    InputError
        If a weight is negative, or an argument is not valid.
    DeviceError
        If a GPU was asked for and cannot do the work.

    Examples
    --------
    >>> gg.hdbscan([[0], [1], [2], [50], [20], [21], [22]], 3).labels.tolist()
    [0, 0, 0, -1, 1, 1, 1]
    """
    (rule := Rule(min_cluster_size, selection, allow_single_cluster, epsilon, max_cluster_size)).check()
    given = points if isinstance(points, Points | Graph) else Points(points)
    if isinstance(given, Graph):
        if NEEDS.leaves_out_weights_of(given, weighted):
            raise InputError(
                "HDBSCAN needs distances, and the weights are strengths; " + advise(weighted=True) + " takes them"
            )
        given = NEEDS.graph_of(given, weighted)
    count = given.num_vertices if isinstance(given, Graph) else given.num_points
    wanted = rule.min_samples_for(count, min_samples, stated_min_samples(given))
    return density_clusters(minimum_spanning_tree(with_core_distances(given, wanted), device), rule)[0]
