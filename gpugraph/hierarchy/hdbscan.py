"""HDBSCAN's clusters, from the merges of a minimum spanning forest (Campello, Moulavi and Sander, PAKDD 2013).

Read from the top, the merges are splits that happen as the density, which is 1 over the weight, rises. A split into two
large enough parts ends a cluster and starts two. A part that is too small only falls out of its cluster. What is left
of the dendrogram is the condensed tree. A cluster's stability is the sum, over its points, of the range of densities in
which they are in it. The selection is the set of clusters, none inside another, of the greatest total stability.

Edges that tie are one level of the hierarchy, so a cluster may split into several parts at once. With sums that are
rounded only once, the clusters then do not depend on the order of the rows.
"""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias, cast, get_args

import numpy as np
from numpy.typing import NDArray

from gpugraph._core.arrays import Array
from gpugraph._core.stats import ForestStats
from gpugraph._core.tables import Column, Tabular
from gpugraph._core.weighing import LENGTHS
from gpugraph.cpu.totals import sums_by_group
from gpugraph.errors import InputError, advise, check_choice, counted
from gpugraph.graph import Graph
from gpugraph.hierarchy.merges import Merges
from gpugraph.vectorised.csr import build_csr
from gpugraph.vectorised.forest import roots_of
from gpugraph.verify.density import verify_density_clusters

if TYPE_CHECKING:
    from gpugraph.hierarchy.methods import Hierarchy

Selection: TypeAlias = Literal["eom", "leaf"]

NOISE = -1
_ROW = np.dtype([("parent", np.int64), ("child", np.int64), ("lambda_val", np.float64), ("child_size", np.int64)])


@dataclass(frozen=True, eq=False, repr=False)
class DensityClusters(Tabular):
    """HDBSCAN's clusters, numbered from 0 by their smallest vertex.

    Attributes
    ----------
    graph
        The forest that they were found in.
    labels
        The cluster of each vertex, or -1 for noise.
    probabilities
        How firmly each vertex is in its cluster, from 0 for noise to 1.
    sizes, stabilities
        Of each cluster.
    condensed_tree
        A record for each vertex and each candidate cluster: the `parent` that it leaves, the `child` itself, the
        density `lambda_val` at which it does, and `child_size`. Vertices are 0 .. n - 1, and the root is n.
    """

    graph: Graph
    labels: NDArray[np.int32]
    probabilities: NDArray[np.float64]
    sizes: NDArray[np.int64]
    stabilities: NDArray[np.float64]
    condensed_tree: Array
    _forest = cast("Hierarchy | None", None)  # no field, and a pickle of an earlier release lacks it

    @property
    def stats(self) -> ForestStats:
        """The forest's device, algorithm, seconds by phase, and counts of the work."""
        return self._forest.stats if self._forest else cast(ForestStats, {})

    def verify(self) -> list[str]:
        """Prove the forest, and check that each cluster is one whole group of its hierarchy.

        Which of those groups were selected is not checked.

        Returns
        -------
        list of str
            The checks that ran.

        Raises
        ------
        VerificationError
            If the result is wrong.

        Examples
        --------
        >>> gg.hdbscan([[0], [1], [2], [20], [21], [22]], 3).verify()
        ['certificate', 'whole groups']
        """
        of_forest = self._forest.verify() if self._forest else []
        return of_forest + verify_density_clusters(self.graph.to_host(), self.labels, self.probabilities, self.sizes)

    @property
    def count(self) -> int:
        """The number of clusters."""
        return len(self.sizes)

    @property
    def noise(self) -> int:
        """The number of vertices in no cluster."""
        return len(self.labels) - int(self.sizes.sum())

    def _columns(self) -> dict[str, Column]:
        return self.graph._vertex_columns() | {"cluster": self.labels, "probability": self.probabilities}

    def __repr__(self) -> str:
        return (
            f"<DensityClusters: {self.count:,}, and {self.noise:,} of {counted(len(self.labels), 'vertex')} are noise>"
        )


class _Condensed(NamedTuple):
    """Cluster 0 is the root and its own parent. A cluster comes after its parent."""

    parents: Array
    births: Array  # the density at which each cluster starts
    sizes: Array
    last_clusters: Array  # the one that each vertex falls out of
    densities: Array  # at which it does


class Rule(NamedTuple):
    """How clusters are selected."""

    min_cluster_size: int
    selection: Selection = "eom"
    allow_single_cluster: bool = False
    epsilon: float = 0.0
    max_cluster_size: int | None = None

    def min_samples_for(self, vertices: int, *stated: int | None) -> int:
        """The first that is stated, or else the least size of a cluster, as far as there are that many vertices."""
        return next((each for each in stated if each is not None), min(self.min_cluster_size, max(vertices, 1)))

    def check(self) -> None:
        if not isinstance(self.min_cluster_size, Integral) or int(self.min_cluster_size) < 2:
            raise InputError(
                advise("min_cluster_size") + f" must be a whole number of at least 2, not {self.min_cluster_size!r}"
            )
        check_choice("selection", self.selection, get_args(Selection))
        if not isinstance(self.epsilon, Real) or not 0 <= self.epsilon < np.inf:
            raise InputError(f"epsilon must be a distance of 0 or more, not {self.epsilon!r}")
        if self.max_cluster_size is not None and (
            not isinstance(self.max_cluster_size, Integral) or self.max_cluster_size < 0
        ):
            raise InputError(f"max_cluster_size must be a whole number, not {self.max_cluster_size!r}")


def _refuse_negative(weights: Array) -> None:
    if (least := weights.min(initial=0)) < 0:
        raise InputError(f"HDBSCAN needs distances, but the least weight is {least}")


def marked_as_reachability(graph: Graph, min_samples: int) -> Graph:
    """Note in a new graph that its weights have core distances, so that its forest's `hdbscan` adds no others."""
    graph.info["min_samples"] = int(min_samples)
    return graph


def mutual_reachability(graph: Graph, min_samples: int) -> Graph:
    """No edge weighs less than the core distance of either end, which is inf if that has too few neighbours."""
    host, n = graph.to_host(), graph.num_vertices
    if not isinstance(min_samples, Integral) or not 1 <= min_samples <= max(n, 1):
        raise InputError(
            advise("min_samples") + f" must be a whole number from 1 to the {counted(n, 'vertex')}, not {min_samples!r}"
        )
    if min_samples == 1:
        return marked_as_reachability(graph.with_edges(graph.u, graph.v, graph.w)._weighed_as(LENGTHS), 1)
    _refuse_negative(host.weights_or_ones())
    simple = host.simplify(directed=False)
    order = np.argsort(weights := simple.weights_or_ones().astype(np.float64))
    arcs = build_csr(
        np.c_[simple.u[order], simple.v[order]].ravel(), np.zeros(2 * len(order)), weights[order].repeat(2), n, True
    )
    places = arcs.offsets[:-1] + (min_samples - 2)
    cores = np.r_[arcs.values, np.inf][np.where(places < arcs.offsets[1:], places, -1)]
    raised = np.maximum(host.weights_or_ones(), np.maximum(cores[host.u], cores[host.v]))
    return marked_as_reachability(graph.with_edges(graph.u, graph.v, graph.to_same_device(raised)), min_samples)


def outlier_scores(records: Array, n: int) -> Array:
    """GLOSH (Campello and others, 2015): how far each vertex's density is below the greatest in its last cluster."""
    greatest = np.zeros(len(records) - n + 1)
    np.maximum.at(greatest, records["parent"] - n, records["lambda_val"])
    for child, parent in zip(range(len(greatest) - 1, 0, -1), (records["parent"][n:][::-1] - n).tolist(), strict=True):
        greatest[parent] = max(greatest[parent], greatest[child])
    own, peaks = records["lambda_val"][:n], greatest[records["parent"][:n] - n]
    return 1 - np.divide(own, peaks, out=np.ones(n), where=own < peaks)


def _condense(merges: Merges, min_cluster_size: int) -> _Condensed:
    """The nodes are the vertices, then the merges, and last a root that joins all the trees at a density of 0."""
    n, weights = merges.num_vertices, merges.weights.astype(np.float64)
    count = int(weights.searchsorted(np.inf))
    rows, root = merges.structure()[:count], n + count
    nodes, above = np.arange(root + 1), np.full(root + 1, root)
    for side in (0, 1):
        above[rows[:, side].astype(np.int64)] = nodes[n:root]
    with np.errstate(divide="ignore", over="ignore"):
        densities = np.r_[np.zeros(n), 1 / np.abs(weights[:count]), 0]  # -0.0 is no less a zero
    sizes = np.r_[np.ones(n), rows[:, 3], n]
    ties_with_above = (nodes >= n) & (densities == densities[above])
    above = roots_of(np.where(ties_with_above, above, nodes))[above]  # the last merge of a level stands for them all
    is_large = (sizes >= min_cluster_size) & ~ties_with_above
    is_large[root] = False
    is_split = np.bincount(above[is_large], minlength=root + 1) > 1
    starts_cluster = is_large & is_split[above]
    is_large[root] = starts_cluster[root] = True

    heads = np.flatnonzero(starts_cluster)[::-1]
    numbers = np.zeros(root + 1, np.int64)
    numbers[heads] = np.arange(len(heads))
    cluster_of = numbers[roots_of(np.where(starts_cluster | ~is_large, nodes, above))]
    last_large = roots_of(np.where(is_large, nodes, above))[:n]
    return _Condensed(
        cluster_of[above[heads]], densities[above[heads]], sizes[heads], cluster_of[last_large], densities[last_large]
    )


def _stabilities(tree: _Condensed) -> Array:
    clusters, ends = np.r_[tree.last_clusters, tree.parents[1:]], np.r_[tree.densities, tree.births[1:]]
    sizes, starts = np.r_[np.ones(len(tree.densities)), tree.sizes[1:]], tree.births[clusters]
    ranges = np.subtract(ends, starts, out=np.zeros(len(ends)), where=ends > starts)  # both may be infinite
    with np.errstate(over="ignore"):
        return sums_by_group(ranges * sizes, clusters.astype(np.int32), len(tree.parents))


def _owners(tree: _Condensed, is_good: list[bool], allow_single_cluster: bool) -> Array:
    """For each cluster, the highest good one that it is part of, or `NOISE`."""
    parents, owners = tree.parents.tolist(), [0 if is_good[0] and allow_single_cluster else NOISE]
    for cluster in range(1, len(parents)):
        inherited = owners[parents[cluster]]
        owners.append(cluster if inherited == NOISE and is_good[cluster] else inherited)
    return np.array(owners)


def _wide_enough(tree: _Condensed, epsilon: float, allow_single_cluster: bool) -> list[int]:
    """For each cluster, the nearest ancestor that split off at more than that distance, or else the highest allowed."""
    parents, births, ancestors = tree.parents.tolist(), tree.births.tolist(), [0]
    for cluster, parent in enumerate(parents[1:], 1):
        if not parent:
            ancestors.append(0 if allow_single_cluster else cluster)
        else:
            ancestors.append(parent if not births[parent] or 1 / births[parent] > epsilon else ancestors[parent])
    return ancestors


def _sum_of(stabilities: list[float]) -> float:
    try:
        return math.fsum(stabilities)
    except OverflowError:
        return math.inf


def _select(tree: _Condensed, stabilities: Array, rule: Rule) -> Array:
    """For each cluster, the selected one that it is part of, or `NOISE`."""
    parents, count = tree.parents.tolist(), len(tree.parents)
    is_good = (np.bincount(tree.parents[1:], minlength=count) == 0).tolist()
    if rule.selection == "eom":
        # As in scikit-learn, the root's size is that of its clusters.
        sizes = [tree.sizes[1:][tree.parents[1:] == 0].sum(), *tree.sizes[1:].tolist()]
        best_of_parts: list[list[float]] = [[] for _ in parents]
        for cluster, stability in zip(range(count - 1, -1, -1), stabilities[::-1].tolist(), strict=True):
            below = _sum_of(best_of_parts[cluster])
            is_good[cluster] = stability >= below and sizes[cluster] <= (rule.max_cluster_size or np.inf)
            best_of_parts[parents[cluster]].append(stability if is_good[cluster] else below)
    owners = _owners(tree, is_good, rule.allow_single_cluster)
    if not rule.epsilon:
        return owners
    ancestors, is_good = _wide_enough(tree, rule.epsilon, rule.allow_single_cluster), [False] * count
    for cluster in np.flatnonzero(owners == np.arange(count)).tolist():
        is_narrow = tree.births[cluster] and 1 / tree.births[cluster] < rule.epsilon
        is_good[ancestors[cluster] if is_narrow else cluster] = True
    return _owners(tree, is_good, rule.allow_single_cluster)


def _as_records(tree: _Condensed) -> Array:
    n, clusters = len(tree.densities), len(tree.parents) - 1
    records = np.empty(n + clusters, _ROW)
    records["parent"] = n + np.r_[tree.last_clusters, tree.parents[1:]]
    records["child"] = np.r_[:n, n + 1 : n + 1 + clusters]
    records["lambda_val"] = np.r_[tree.densities, tree.births[1:]]
    records["child_size"] = np.r_[np.ones(n), tree.sizes[1:]]
    return records


def least_densities(records: Array, labels: Array) -> Array:
    """Recover, from a condensed tree that had no epsilon, the least density at which a point is in each cluster."""
    n = len(labels)
    parents = dict(zip(records["child"].tolist(), records["parent"].tolist(), strict=True))
    births = dict(zip(records["child"].tolist(), records["lambda_val"].tolist(), strict=True))
    births[n] = records["lambda_val"][records["parent"] == n].max()
    found = []
    for label in range(labels.max() + 1):
        clusters = set(records["parent"][:n][labels == label].tolist())
        while len(clusters) > 1:  # up to the one that has them all
            clusters.remove(lowest := max(clusters))
            clusters.add(parents[lowest])
        found.append(births[clusters.pop()])
    return np.array(found)


def density_clusters(forest: "Hierarchy", rule: Rule) -> tuple[DensityClusters, Array]:
    """Also the least density at which a point is in each of them."""
    merges = forest._merges
    _refuse_negative(merges.weights[:1])
    n, tree = merges.num_vertices, _condense(merges, int(rule.min_cluster_size))
    stabilities, records = _stabilities(tree), _as_records(tree)
    rule = rule._replace(allow_single_cluster=rule.allow_single_cluster and n >= rule.min_cluster_size)
    owners = _select(tree, stabilities, rule)[tree.last_clusters]
    deaths = np.zeros(len(stabilities))
    np.maximum.at(deaths, records["parent"] - n, records["lambda_val"])
    # The root has a threshold of its own, as in scikit-learn, or nothing would be noise.
    thresholds = np.r_[1 / rule.epsilon if rule.epsilon else deaths[0], tree.births[1:]]
    owners[(owners == 0) & (tree.densities < thresholds[0])] = NOISE

    members = np.flatnonzero(owners != NOISE)
    owners, densities = owners[members], tree.densities[members]
    first_members = np.full(len(stabilities), n)
    np.minimum.at(first_members, owners, members)
    selected = np.argsort(first_members)[: np.count_nonzero(first_members < n)]
    numbers, labels, probabilities = np.zeros(len(stabilities), np.int32), np.full(n, NOISE, np.int32), np.zeros(n)
    numbers[selected] = np.arange(len(selected))
    labels[members] = numbers[owners]
    ends = deaths[owners]
    probabilities[members] = np.divide(densities, ends, out=np.ones(len(members)), where=densities < ends)
    sizes = np.bincount(labels[members], minlength=len(selected))
    found = DensityClusters(forest.graph, labels, probabilities, sizes, stabilities[selected], records)
    vars(found)["_forest"] = forest
    return found, thresholds[selected]
