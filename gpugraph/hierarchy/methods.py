"""The methods of a spanning forest that treat it as a hierarchy."""

from collections.abc import Iterable
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpugraph._core.arrays import INT64_MAX, Array, Int64Array, Label
from gpugraph._core.origin import Origin
from gpugraph._core.stats import ForestStats
from gpugraph._core.tables import Table
from gpugraph._dispatch.run import on_host
from gpugraph.components import Components, connected_components
from gpugraph.errors import InputError, advise, is_integral, notify
from gpugraph.gpu.runtime import device_of
from gpugraph.gpu.transfer import to_host
from gpugraph.graph import Graph
from gpugraph.hierarchy.hdbscan import DensityClusters, Rule, Selection, density_clusters
from gpugraph.hierarchy.merges import Merges

FOR_STRENGTHS = (
    "the weights are strengths, so a minimum forest would join the least alike first; "
    "cut `maximum_spanning_tree(graph)`, or first set `graph.weight_kind = 'length'` if they are distances"
)


def check_cut(k: Any, threshold: Any) -> None:
    if k is not None and (not is_integral(k) or int(k) < 1):
        raise InputError(f"the number of clusters must be a whole number of at least 1, not {k!r}")
    if threshold is not None:
        _check_threshold(threshold)


def _check_threshold(threshold: Any) -> None:
    if not isinstance(threshold, Real) or threshold != threshold:
        raise InputError(advise("threshold") + f" must be a number, not {threshold!r}")


def checked_thresholds(thresholds: Any) -> list[float]:
    values = list(thresholds) if isinstance(thresholds, Iterable) and not isinstance(thresholds, str) else [thresholds]
    for value in values:
        _check_threshold(value)
    if not values or len(set(values)) < len(values):
        raise InputError(f"give at least one threshold, and each only once, not {values!r}")
    return values


def _is_one_label(graph: Graph, labels: Any) -> bool:
    """A tuple can be a label, in a graph from NetworkX."""
    if isinstance(labels, str) or not isinstance(labels, Iterable) or getattr(labels, "ndim", 1) == 0:
        return True
    try:
        graph.index_of(labels)  # type: ignore[arg-type]
    except InputError:
        return False
    return True


class Hierarchy:
    graph: Graph
    edge_ids: Int64Array
    stats: ForestStats
    _rows: Int64Array
    _source: Graph
    _origin: Origin

    @property
    def _merges(self) -> Merges:
        def order() -> Merges:
            if self._origin.maximum is None:
                notify("this forest does not record whether it is a maximum one, so it is taken for a minimum one")
            return Merges(on_host(self.graph), bool(self._origin.maximum))

        return self.graph.derived("merges", order)

    def _require_nearest_first(self) -> None:
        if self.graph.weight_kind == "strength" and not self._origin.maximum and self.graph.w is not None:
            raise InputError(FOR_STRENGTHS)

    def linkage(self, *, apart: float | None = None) -> NDArray[np.float64]:
        """Give the single-linkage dendrogram, as `scipy.cluster.hierarchy.linkage` does.

        Leaves are vertex numbers, and edges that tie merge in the order of their positions. A height is the edge's
        weight. SciPy needs heights that rise from 0 or more, so in a maximum forest it is the greatest weight less the
        edge's; and if a minimum forest has negative weights, it is the edge's less the least, with a notice.

        Parameters
        ----------
        apart
            The height of the last rows, which join the components in order of their smallest vertices, and of
            infinite weights. It may be `inf`, which `dendrogram` cannot draw. By default it is twice the greatest
            other height, with a notice.

        Returns
        -------
        array
            On the host, with n - 1 rows: the two clusters that merge, the height, and their vertices.

        Raises
        ------
        InputError
            If `apart` is below another height.

        Examples
        --------
        >>> gg.minimum_spanning_tree(([0, 1, 0], [1, 2, 2], [5, 2, 9])).linkage()
        array([[1., 2., 2., 2.],
               [0., 3., 5., 3.]])
        """
        self._require_nearest_first()
        return self._merges.linkage(apart)

    def clusters(self, k: int | None = None, *, threshold: float | None = None, split_ties: bool = False) -> Components:
        """Cut the forest into single-linkage clusters, as `scipy.cluster.hierarchy.fcluster` does.

        Parameters
        ----------
        k
            The most clusters. Edges that tie are cut together or not at all, so there may be fewer, with a notice.
        threshold
            Instead of `k`: keep the edges of at most this weight or, in a maximum forest, of at least this weight.
            A plain Python number is first rounded to the type of float weights.
        split_ties
            Give exactly `k` clusters, as scikit-learn does, by cutting the later of edges that tie.

        Returns
        -------
        Components
            Numbered by their smallest vertex. Their `graph` has the forest's edges that were kept, and their
            `subgraph` takes its edges from the forest's input.

        Raises
        ------
        InputError
            If `k` is below the number of components, or not just one of `k` and `threshold` is given.

        Examples
        --------
        >>> forest = gg.minimum_spanning_tree(([0, 1, 2], [1, 2, 3], [1, 9, 2]))
        >>> forest.clusters(k=2).labels.tolist(), forest.clusters(threshold=1).labels.tolist()
        ([0, 0, 1, 1], [0, 0, 1, 2])
        """
        if (k is None) == (threshold is None):
            raise InputError("give either the number of clusters, k, or a " + advise("threshold"))
        check_cut(k, threshold)
        self._require_nearest_first()
        merges, graph = self._merges, self.graph
        count = merges.count_leaving(int(k or 0), split_ties) if threshold is None else merges.count_within(threshold)
        kept = graph.subgraph(graph.to_same_device(np.sort(merges.rows[:count])))
        found = connected_components(kept, "auto" if graph.on_device else "cpu")
        weight = merges.weights[count - 1] if count else None
        streamed = self._origin.streamed
        positions = self.edge_ids if streamed else self._rows  # in what the clusters will be checked against
        with device_of(positions):
            position = int(positions[int(merges.rows[count - 1])]) if count and split_ties else INT64_MAX
        origin = Origin(cut_from=(self._source, streamed), cut=(weight, position, merges.maximum))
        return replace(found, _origin=origin)

    def cluster_table(self, thresholds: Iterable[float]) -> Table:
        """Give each vertex's cluster at several thresholds. For match scores, use the maximum forest.

        Parameters
        ----------
        thresholds
            Each as for `clusters`.

        Returns
        -------
        Table
            The column `vertex`, and then one such as `cluster_0.5` for each threshold, in the order given.

        Raises
        ------
        InputError
            If there is no threshold, or one is not a number or is given twice.

        Examples
        --------
        >>> forest = gg.maximum_spanning_tree((["a", "b"], ["b", "c"], [0.95, 0.6]))
        >>> forest.cluster_table([0.5, 0.9]).to_frame()
          vertex  cluster_0.5  cluster_0.9
        0      a            0            0
        1      b            0            0
        2      c            0            1
        """
        cuts = {
            f"cluster_{each}": to_host(self.clusters(threshold=each).labels) for each in checked_thresholds(thresholds)
        }
        return Table(self.graph._vertex_columns() | cuts)

    def hdbscan(
        self,
        min_cluster_size: int = 5,
        *,
        selection: Selection = "eom",
        allow_single_cluster: bool = False,
        epsilon: float = 0.0,
        max_cluster_size: int | None = None,
        min_samples: int | None = None,
    ) -> DensityClusters:
        """Find HDBSCAN's clusters, which may each have a density of their own, and leave the rest as noise.

        The weights are taken as distances. Unless they already have the core distances that are wanted, a second forest
        is found first. `gpugraph.hdbscan` finds only that one.

        Parameters
        ----------
        min_cluster_size
            A smaller group that splits off a cluster only falls out of it.
        selection
            "eom" takes the clusters of the greatest stability, or excess of mass. "leaf" takes those that never split.
        allow_single_cluster
            Whether the whole input may be the one cluster.
        epsilon
            Clusters that split at less than this distance are taken as one.
        max_cluster_size
            With "eom", a larger cluster gives way to its parts.
        min_samples
            The vertices in a core, the vertex itself included. In a graph, its core distance is the weight to its
            neighbour number `min_samples` - 1. By default, it is that of the `Points` if they were given one, and
            otherwise `min_cluster_size`.

        Returns
        -------
        DensityClusters
            On the host.

        Raises
        ------
        InputError
            If this is a maximum forest, a weight is negative, or an argument is not valid.

        Examples
        --------
        >>> points = gg.Points([[0], [1], [2], [50], [20], [21], [22]])
        >>> gg.minimum_spanning_tree(points).hdbscan(3).labels.tolist()
        [0, 0, 0, -1, 1, 1, 1]
        """
        (rule := Rule(min_cluster_size, selection, allow_single_cluster, epsilon, max_cluster_size)).check()
        if self._origin.maximum:
            raise InputError("HDBSCAN needs the minimum forest of distances, but this is a maximum forest")
        self._require_nearest_first()
        return density_clusters(self._of_reachability(min_samples, rule), rule)[0]

    def _of_reachability(self, min_samples: int | None, rule: Rule) -> "Hierarchy":
        raise NotImplementedError

    def verify(self) -> list[str]:
        raise NotImplementedError

    def bottleneck(self, a: Label | Iterable[Label], b: Label | Iterable[Label]) -> int | float | Array:
        """Give the weight of the heaviest edge on the forest's path between two vertices.

        No path in the graph has a lighter heaviest edge, and it is the threshold at which the two first share a
        cluster. In a maximum forest it is the lightest edge, and so the width of the widest path.

        Parameters
        ----------
        a, b
            Labels, or sequences of them to take in pairs. One label goes with each of a sequence.

        Returns
        -------
        number or array
            Exact, and 0 from a vertex to itself. Across components it is `inf` or, in a maximum forest, `-inf`.
            An array is on the host, and has the weights' type; integers beside an infinity become float64, or Python
            numbers if that would round one.

        Raises
        ------
        InputError
            If a label is unknown, or the sequences differ in length.

        Examples
        --------
        >>> forest = gg.minimum_spanning_tree(([0, 1, 0, 7], [1, 2, 2, 8], [5, 2, 9, 1]))
        >>> forest.bottleneck(0, 2), forest.bottleneck(2, [1, 8])
        (5, array([ 2., inf]))
        """
        are_single = [_is_one_label(self.graph, labels) for labels in (a, b)]
        first, second = self.graph._lookup.numbers_of(a), self.graph._lookup.numbers_of(b)
        if not any(are_single) and len(first) != len(second):
            raise InputError(f"pairs need as many labels in a as in b, not {len(first):,} and {len(second):,}")
        weights = self._merges.bottlenecks(*map(np.array, np.broadcast_arrays(first, second)))
        return weights.item() if all(are_single) else weights

    def path(self, a: Label, b: Label) -> list[Label]:
        """Give the forest's one path between two vertices.

        Parameters
        ----------
        a, b
            Labels.

        Returns
        -------
        list
            Labels from `a` to `b`, or none if they are in different components. In a bipartite graph they are pairs
            such as ("source", 7).

        Raises
        ------
        InputError
            If a label is unknown.

        Examples
        --------
        >>> gg.minimum_spanning_tree(([0, 1, 0], [1, 2, 2], [5, 2, 9])).path(2, 0)
        [2, 1, 0]
        """
        return list(map(self.graph._name_of, self._merges.path(self.graph.index_of(a), self.graph.index_of(b))))
