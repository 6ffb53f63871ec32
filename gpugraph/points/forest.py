"""The minimum spanning tree of points: choosing a device and a method.

It is the tree of the complete graph, whose edges stand in the order of SciPy's `pdist`. As for any graph, the order
(weight, position) makes it unique. A few points are solved as just that graph. More go through these steps:

1. `distinct` sets the copies of a point aside.
2. `kd_tree` or `tiles` puts the points in an order that keeps near ones together.
3. `boruvka` grows the tree, and asks a finder for near points: `kd_tree` or `tiles` on the CPU, or `gpu_tiles`.

`search` defines a distance once. Boxes and float32 only rule pairs out, so every finder gives the same tree.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, cast

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._core.stats import ForestStats
from gpugraph._dispatch import costs
from gpugraph._dispatch.job import Job, Solution, check_request
from gpugraph._dispatch.run import run_on_either
from gpugraph._runtime import tiers
from gpugraph._runtime.devices import BOTH, CPU, Device
from gpugraph._runtime.timer import Timer
from gpugraph.gpu import runtime
from gpugraph.gpu.launcher import Launcher
from gpugraph.gpu.transfer import upload
from gpugraph.graph import Graph
from gpugraph.points.data import Points
from gpugraph.vectorised.forest import boruvka

_DIMENSIONS_PER_EDGE = 30  # that NumPy measures in the time in which it solves an edge


def has_few_dimensions(points: Points) -> bool:
    """Whether a k-d tree is the quicker. It rules more out, the more points there are."""
    return points.num_dimensions <= np.log2(max(points.num_points, 2)) - 3


def expectation_for(points: Points) -> costs.Expectation:
    return costs.expectation_for_points(points.num_points, points.num_dimensions, has_few_dimensions(points))


def pdist_positions(u: Array, v: Array, num_points: int) -> Array:
    """Of the pairs with u < v."""
    u = u.astype(np.int64)
    return u * (2 * num_points - u - 3) // 2 + v - 1


def _of_complete_graph(points: Points) -> Solution:
    n = points.num_points
    squares = np.zeros((n, n))
    for column in points._measured().T:
        squares += np.square(column[:, None] - column)
    weights = 0.5 * squares if points.metric == "cosine" else np.sqrt(squares)
    if points.min_samples > 1:
        cores = np.partition(weights, points.min_samples - 1)[:, points.min_samples - 1]
        weights = np.maximum(weights, np.maximum(cores[:, None], cores))
    u, v = (ends.astype(np.int32) for ends in np.triu_indices(n, 1))
    chosen, counters = boruvka(u, v, weights[u, v], n, maximum=False)
    u, v = u[chosen], v[chosen]
    return Solution(
        (u, v, weights[u, v]), "boruvka", {"rounds": counters["rounds"], "searches": 0, "evaluations": n * n}
    )


def _by_finder(points: Points, name: str, finder_of: Callable[..., Any], is_few: bool) -> Solution:
    from gpugraph.points.distinct import spanning_edges
    from gpugraph.points.kd_tree import kd_order
    from gpugraph.points.tiles import order_by_centres

    order_of, is_cosine = kd_order if is_few else order_by_centres, points.metric == "cosine"
    u, v, w, counters = spanning_edges(points._measured(), is_cosine, points.min_samples, order_of, finder_of)
    return Solution((u, v, w), name, counters)


def _on_cpu(points: Points, algorithm: str, timer: Timer) -> Solution:
    size = points.num_pairs * (1 + points.num_dimensions // _DIMENSIONS_PER_EDGE)
    with timer.phase("solve"):
        if algorithm == "auto" and size <= tiers.MAX_SIZE and tiers.runs_vectorised("points", size):
            return _of_complete_graph(points)
        from gpugraph.points.kd_tree import KdTree
        from gpugraph.points.tiles import CpuTiles

        if algorithm == "kd-tree" or (algorithm != "tiles" and has_few_dimensions(points)):
            return _by_finder(points, "kd-tree", KdTree, is_few=True)
        return _by_finder(points, "tiles", CpuTiles, is_few=False)


def _on_gpu(points: Points, timer: Timer) -> Solution:
    from gpugraph.points.gpu_tiles import GpuTiles

    with timer.phase("solve"):
        gpu = Launcher("points")
        solution = _by_finder(points, "tiles", partial(GpuTiles, gpu=gpu), has_few_dimensions(points))
    waits = {name: gpu.counters[name] for name in ("launches", "synchronisations")}
    return solution._replace(counters=solution.counters | waits)


def tree_of(points: Points, device: Device, algorithm: str) -> tuple[Graph, Array, ForestStats]:
    """The tree, the positions of its edges, and its stats. The first two are where the points were given."""
    request = check_request(JOB, device, algorithm)
    if request.gpu_index is None:
        request = request._replace(gpu_index=points._gpu_index)
    solvers = partial(_on_cpu, points, algorithm), partial(_on_gpu, points)
    solution, common = run_on_either(JOB, request, partial(expectation_for, points), *solvers)
    u, v, w = solution.arrays
    points._require_distances(u, v)
    w = np.ldexp(w, -points._adjustment.exponent)
    per_pair = solution.counters["evaluations"] / max(points.num_pairs, 1)
    stats = cast(ForestStats, common | {"evaluations_per_pair": per_pair})
    tree, positions = Graph(u, v, w, points._labels, info=points.info), pdist_positions(u, v, points.num_points)
    if points.on_device:
        with runtime.using_gpu(points._gpu_index):
            tree, positions = tree.to_device(), upload(positions)
    tree._input_ids = positions
    return tree, positions, stats


def _self_check(graph: Graph, device: Device) -> list[Array]:
    """Clusters on a lattice, so with ties and copies, in more tiles than the check's grid has blocks.

    Each type of the graph's weights stands for one case.
    """
    weights = graph.weights_or_ones()
    is_plain, dimensions = weights.dtype.kind == "i", 2 if weights.itemsize == 4 else 70
    rng = np.random.default_rng(0)
    x = 40 * rng.integers(1, 9, (5, dimensions))[rng.integers(0, 5, 640)] + rng.integers(0, 20, (640, dimensions))
    if weights.dtype == np.int32:  # too far for float32
        x[::3] += 2**40
    points = Points(x) if is_plain else Points(x, "cosine", min_samples=4)
    tree, positions, _ = tree_of(points, device, "auto")
    return [positions, tree.weights_or_ones()]


JOB = Job("points", ("points",), {"auto": BOTH, "boruvka": BOTH, "kd-tree": CPU, "tiles": BOTH}, _self_check)
