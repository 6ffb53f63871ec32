"""Checking the kernels against the CPU on a small graph, before `auto` trusts them and for `gpugraph doctor`."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gpugraph.arrays import Array
from gpugraph.components import connected_components
from gpugraph.errors import BrokenKernelsError
from gpugraph.graph import Graph
from gpugraph.mst import spanning_forest
from gpugraph.paths import shortest_paths
from gpugraph.pruning import kept_edges
from gpugraph.verify import is_shortest_path_tree

ALL_TYPES = (np.int32, np.int64, np.float32, np.float64)


def _trial_graph(dtype: Any) -> Graph:
    """Dense enough to be filtered, with ties, zeros, loops, parallel edges, a sparse fringe and isolated vertices."""
    rng = np.random.default_rng(0)
    u, v = np.concatenate([rng.integers(0, 1000, (2, 12_000)), rng.integers(500, 2900, (2, 2000))], axis=1)
    return Graph.from_edges(u, v, (rng.integers(0, 200, len(u)) / 3).astype(dtype), num_vertices=3000)


def _forests(graph: Graph, device: str) -> list[Array]:
    return [spanning_forest(graph, maximum, device).edge_ids for maximum in (False, True)]


def _components(graph: Graph, device: str) -> list[Array]:
    found = connected_components(graph, device)
    return [found.labels, found.sizes]


def _kept(graph: Graph, device: str) -> list[Array]:
    return [kept_edges(graph, device, maximum=False, exact=exact)[0] for exact in (True, False)]


def _paths(graph: Graph, device: str) -> list[Array]:
    paths = shortest_paths(graph, 0, device)
    return [paths.distances, np.array(is_shortest_path_tree(paths, 0))]


_ANSWERS: dict[str, Callable[[Graph, str], list[Array]]] = {
    "boruvka": _forests,
    "components": _components,
    "pruning": _kept,
    "paths": _paths,
}


def check_kernels(module: str, dtypes: Sequence[Any] = (np.int32, np.float64)) -> None:
    """Raise `BrokenKernelsError` unless the kernels of one source file give the CPU's answers."""
    for dtype in dtypes:
        graph = _trial_graph(dtype)
        if not all(map(np.array_equal, _ANSWERS[module](graph, "gpu"), _ANSWERS[module](graph, "cpu"))):
            raise BrokenKernelsError(
                f"the GPU's {module} kernels gave a wrong answer on a test graph with {np.dtype(dtype)} weights; "
                "report this with the output of 'gpugraph doctor'"
            )
