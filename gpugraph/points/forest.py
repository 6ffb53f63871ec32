"""The minimum spanning tree of points.

It is the tree of the complete graph, whose edges stand in the order of SciPy's `pdist`. As for any graph, the order
(weight, position) makes it unique. A few points are solved as just that graph. For more, `methods` builds an index of
the distinct ones, and `boruvka` grows the tree by asking that for near points.
"""

from functools import partial
from typing import TYPE_CHECKING, cast

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._core.stats import ForestStats
from gpugraph._core.weighing import LENGTHS
from gpugraph._dispatch.job import Job, Solution
from gpugraph._runtime.devices import BOTH, CPU, Device
from gpugraph.gpu import runtime
from gpugraph.gpu.transfer import upload
from gpugraph.graph import Graph
from gpugraph.points.data import Points
from gpugraph.points.methods import Task, run_task
from gpugraph.vectorised.forest import boruvka

if TYPE_CHECKING:
    from gpugraph.points.index import Index


def pdist_positions(u: Array, v: Array, num_points: int) -> Array:
    """Of the pairs with u < v."""
    u = u.astype(np.int64)
    return u * (2 * num_points - u - 3) // 2 + v - 1


def _scaled_cores(points: Points, cores: Array) -> Array:
    metric, factor = points._metric, points._core_factor
    return cores if factor == 1 else metric.to_measured(metric.to_distances(cores) * factor)


def _by_matrix(points: Points, weights: Array) -> Solution:
    n = points.num_points
    if points.min_samples > 1:
        cores = _scaled_cores(points, np.partition(weights, points.min_samples - 1)[:, points.min_samples - 1])
        weights = np.maximum(weights, np.maximum(cores[:, None], cores))
    u, v = (ends.astype(np.int32) for ends in np.triu_indices(n, 1))
    chosen, counters = boruvka(u, v, weights[u, v], n, maximum=False)
    u, v, work = u[chosen], v[chosen], {"rounds": counters["rounds"], "searches": 0, "evaluations": n * n}
    return Solution((u, v, weights[u, v]), "boruvka", work)


def _by_index(points: Points, index: "Index") -> Solution:
    from gpugraph.points.boruvka import spanning_edges

    u, v, w, counters = spanning_edges(index, points.min_samples, partial(_scaled_cores, points))
    return Solution((u, v, w), index.name, counters)


def tree_of(points: Points, device: Device, algorithm: str) -> tuple[Graph, Array, ForestStats]:
    """The tree, the positions of its edges, and its stats. The first two are where the points were given."""
    task = Task(points, partial(_by_index, points), partial(_by_matrix, points), is_tree=True)
    solution, common = run_task(JOB, task, device, algorithm)
    u, v, w = solution.arrays
    points._require_distances(u, v)
    w = points._to_distances(w)
    per_pair = solution.counters["evaluations"] / max(points.num_pairs, 1)
    stats = cast(ForestStats, common | {"evaluations_per_pair": per_pair})
    tree, positions = (
        Graph(u, v, w, points._labels, info=points.info, _weighing=LENGTHS),
        pdist_positions(u, v, points.num_points),
    )
    if points.on_device:
        with runtime.using_gpu(points._gpu_index):
            tree, positions = tree.to_device(), upload(positions)
    tree._input_ids = positions
    return tree, positions, stats


def _coarse_points() -> Array:
    """Points whose 8-bit bounds are tight, so that a search which leaves out any term of one loses a neighbour.

    Their mean is 0 and one coordinate of each is 127 in size, so they are rounded to whole numbers. Those of one kind
    lie on a line, about that far apart. The other kind is a whole point with three whole neighbours, and a nearer one
    that rounding takes twice as far away.
    """
    along = np.random.default_rng(0).uniform(-120, 120, 256)
    on_line, cluster = np.zeros((len(along), 32)), np.zeros((5, 32))
    on_line[:, 0], on_line[:, 1] = np.resize([127, -127], len(along)), along - along.mean()
    cluster[:, 2], cluster[1:4, 3:5], cluster[4, 16:] = 127, [[2, 1], [1, 2], [-2, 1]], 0.51
    return np.r_[on_line, cluster, -cluster]


def _nearest_of_coarse_points(device: Device, method: str, k: int = 3) -> Array:
    def by_matrix(matrix: Array) -> Solution:
        return Solution((np.argsort(matrix, axis=1, kind="stable")[:, 1 : k + 1],), "scan", {})

    task = Task(Points(_coarse_points()), lambda index: Solution(index.nearest(k), index.name, {}), by_matrix)
    return run_task(JOB, task, device, method)[0].arrays[0]


def _self_check(graph: Graph, device: Device) -> list[Array]:
    """Clusters on a lattice, so with ties and copies, in more tiles than the check's grid has blocks. Then scattered
    points and coarse ones, by products.

    Each type of the graph's weights stands for one case.
    """
    weights = graph.weights_or_ones()
    is_plain, dimensions = weights.dtype.kind == "i", 2 if weights.itemsize == 4 else 70
    rng = np.random.default_rng(0)
    x = 40 * rng.integers(1, 9, (5, dimensions))[rng.integers(0, 5, 640)] + rng.integers(0, 20, (640, dimensions))
    if weights.dtype == np.int32:  # too far for float32
        x[::3] += 2**40
    points = Points(x) if is_plain else Points(x, "cosine", min_samples=4)
    trees = [tree_of(points, device, "tiles" if device == "gpu" else "auto")]
    scattered = rng.normal(size=(150, 40))[rng.integers(0, 150, 200)].astype(np.float64 if is_plain else np.float32)
    method = "products" if device == "gpu" and runtime.has_integer_tensor_cores() else "auto"
    trees.append(tree_of(Points(scattered, "euclidean" if is_plain else "cosine", points.min_samples), device, method))
    answers = [array for tree, positions, _ in trees for array in (positions, tree.weights_or_ones())]
    return [*answers, _nearest_of_coarse_points(device, method)] if is_plain else answers


JOB = Job(
    "points",
    ("points", "products"),
    {"auto": BOTH, "boruvka": BOTH, "kd-tree": CPU, "tiles": BOTH, "products": BOTH, "scan": CPU},
    _self_check,
)
