"""Checking density clusters against the forest that they were found in."""

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph.errors import VerificationError
from gpugraph.graph import Graph


def verify_density_clusters(forest: Graph, labels: Array, probabilities: Array, sizes: Array) -> list[str]:
    """Each cluster must be connected in the forest, by edges that are no heavier than any that leaves it."""
    if not len(labels) == len(probabilities) == forest.num_vertices or labels.min(initial=0) < -1:
        raise VerificationError("the clusters are wrong: each vertex must have one label and one probability")
    if not np.array_equal(sizes, np.bincount(labels + 1, minlength=1)[1:]):
        raise VerificationError("the sizes of the clusters are not the counts of their labels")
    count, weights = int(labels.max(initial=-1)) + 1, forest.weights_or_ones().astype(np.float64)
    ours, theirs = labels[forest.u], labels[forest.v]
    is_inside = (ours == theirs) & (ours >= 0)
    heaviest_inside, lightest_leaving = np.full(count, -np.inf), np.full(count + 1, np.inf)  # the last is the noise's
    np.maximum.at(heaviest_inside, ours[is_inside], weights[is_inside])
    for ends in (ours, theirs):
        np.minimum.at(lightest_leaving, ends[~is_inside], weights[~is_inside])
    is_connected = np.bincount(ours[is_inside], minlength=count) == np.bincount(labels + 1, minlength=count + 1)[1:] - 1
    is_whole = is_connected & (heaviest_inside <= lightest_leaving[:count])
    # Where the whole input may be one cluster, that has the points which last longest. They need not be one group.
    if count > 1 and not is_whole.all():
        raise VerificationError(f"the clusters are wrong: cluster {is_whole.argmin()} is no whole group of the forest")
    return ["whole groups"]
