"""Checking results against the reference algorithms. A failed check raises `VerificationError`."""

from collections.abc import Iterable

import numpy as np

from gpugraph._core.arrays import Int64Array, Label
from gpugraph._core.validation import first_true
from gpugraph.components import Components, connected_components
from gpugraph.errors import VerificationError
from gpugraph.gpu.transfer import to_host
from gpugraph.graph import Graph
from gpugraph.mst import SpanningForest, spanning_forest
from gpugraph.paths import ShortestPaths, is_shortest_path_tree, shortest_paths
from gpugraph.pruning import Pruned


def _compare_with_kruskal(graph: Graph, edge_ids: Int64Array, maximum: bool) -> None:
    ours, reference = to_host(edge_ids), to_host(spanning_forest(graph, maximum, "cpu", "kruskal").edge_ids)
    if not np.array_equal(ours, reference):
        different = np.setxor1d(ours, reference)
        first = f", the first being {graph.describe_edge(int(different[0]))}" if len(different) else ""
        raise VerificationError(f"the forest differs from heap Kruskal's in {len(different):,} edges{first}")


def verify_forest(graph: Graph, forest: SpanningForest, maximum: bool = False) -> None:
    _compare_with_kruskal(graph, forest.edge_ids, maximum)


def verify_pruning(graph: Graph, pruned: Pruned, maximum: bool = False) -> None:
    forest = spanning_forest(pruned.graph, maximum, "cpu", "kruskal")
    _compare_with_kruskal(graph, to_host(pruned.edge_ids)[to_host(forest.edge_ids)], maximum)


def verify_components(graph: Graph, components: Components) -> None:
    reference = connected_components(graph, "cpu", "dfs")
    if (vertex := first_true(to_host(components.labels) != to_host(reference.labels))) is not None:
        raise VerificationError(f"depth-first search puts vertex {graph.label_of(vertex)!r} in another component")
    if not np.array_equal(to_host(components.sizes), to_host(reference.sizes)):
        raise VerificationError("depth-first search gives the components other sizes")


def verify_paths(graph: Graph, paths: ShortestPaths, source: Label | Iterable[Label]) -> None:
    reference = shortest_paths(graph, source, "cpu", "dijkstra")
    if (vertex := first_true(to_host(paths.distances) != to_host(reference.distances))) is not None:
        label = graph.label_of(vertex)
        raise VerificationError(
            f"the distance to {label!r} is {paths.distance_to(label)}, "
            f"but Dijkstra gives {reference.distance_to(label)}"
        )
    if not is_shortest_path_tree(paths, source):
        raise VerificationError("the predecessors do not form a tree of shortest paths")
