"""Graphs whose shape is hard on a GPU: long chains of pointers, and many threads at one cell.

Road networks and meshes hold such chains, and social networks such hubs. Each function takes a number of vertices.
"""

from collections.abc import Callable

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph.generators.workloads import generate
from gpugraph.graph import Graph


def _path_weighing(weights: Array) -> Graph:
    ends = np.arange(len(weights), dtype=np.int32)
    return Graph(ends, ends + 1, weights.astype(np.int32), range(len(weights) + 1))


def _rising_path(n: int) -> Graph:
    """Each vertex's lightest edge leads to the vertex before it."""
    return _path_weighing(np.arange(1, n))


def _falling_path(n: int) -> Graph:
    """Each vertex's lightest edge leads to the next."""
    return _path_weighing(np.arange(n - 1, 0, -1))


def _path_of_pairs(n: int) -> Graph:
    """The first round of Borůvka's algorithm makes pairs, and the second a chain of them."""
    return _path_weighing(np.where(np.arange(n - 1) % 2, np.arange(n, 1, -1), 1))


def _star(n: int) -> Graph:
    """Its hub is the last vertex, so that union-find moves its root as often as it can."""
    leaves = np.arange(n - 1, dtype=np.int32)[::-1].copy()
    return Graph(leaves, np.full_like(leaves, n - 1), leaves + 1, range(n))


def _half_isolated(n: int) -> Graph:
    """A random half of the vertices form one component, and the others have no edge."""
    core = generate("youtube", vertices=n // 2)
    names = np.sort(np.random.default_rng(0).permutation(n)[: n // 2]).astype(np.int32)
    return Graph(names[core.u], names[core.v], core.w, range(n))


def _unweighted_grid(n: int) -> Graph:
    grid = generate("grid", vertices=n)
    return grid.with_edges(grid.u, grid.v, None)


SHAPES: dict[str, Callable[[int], Graph]] = {
    "rising path": _rising_path,
    "falling path": _falling_path,
    "path of pairs": _path_of_pairs,
    "star": _star,
    "half isolated": _half_isolated,
    "grid without weights": _unweighted_grid,
}
