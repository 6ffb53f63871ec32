"""Choosing the device and the method of a search among points, and building its index.

`search` defines a distance once. Boxes, float32 and 8-bit products only rule pairs out, so every method gives the same.
"""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._core.stats import Stats
from gpugraph._dispatch import costs
from gpugraph._dispatch.job import Job, Solution, check_request
from gpugraph._dispatch.run import run_on_either
from gpugraph._runtime import tiers
from gpugraph._runtime.devices import CPU, GPU, Device, Request
from gpugraph._runtime.progress import forecast
from gpugraph._runtime.timer import Timer
from gpugraph.errors import DeviceError, InputError, advise
from gpugraph.gpu.launcher import Launcher
from gpugraph.gpu.runtime import has_integer_tensor_cores
from gpugraph.gpu.transfer import upload
from gpugraph.points.data import Points
from gpugraph.points.metrics import COSINE, MANHATTAN, SPHERE, PointSet
from gpugraph.points.rounding import LEAST_DIMENSIONS, MAX_DIMENSIONS, SAMPLE_ROWS, Frame, frame_for, survey

if TYPE_CHECKING:
    from gpugraph.points.index import Index
    from gpugraph.points.search import Finder

_DIMENSIONS_PER_EDGE = 30  # that NumPy measures in the time in which it solves an edge
_MOST_FOR_A_TREE = 64  # dimensions
_MOST_LEFT = 0.03  # of the pairs by 8 bits. An exact distance costs as much as some fifteen in float32
_CLUSTERED = 2.0  # the contrast from which a tree's later searches skip most tiles, which products cannot
_KINDS_OF = {"kd-tree": MANHATTAN, "tiles": SPHERE, "products": COSINE}  # the last kind that each method serves


class Task(NamedTuple):
    points: Points  # with any queries after them
    by_index: Callable[["Index"], Solution]
    by_matrix: Callable[[Array], Solution]  # from each query, or else from each point, to all the rows
    num_queries: int = 0
    is_tree: bool = False

    @property
    def num_pairs(self) -> int:
        return self.num_queries * (self.points.num_points - self.num_queries) or self.points.num_pairs


def solved_by(method: "Index | Array", *arrays: Array) -> Solution:
    """Give what was found by an index, or from a matrix of all the distances."""
    if isinstance(method, np.ndarray):
        return Solution(arrays, "scan", {"evaluations": method.size})
    return Solution(arrays, method.name, {"evaluations": method.finder.evaluations})


def _tree_limit(points: Points) -> float:
    """The dimensions up to which a k-d tree is the quicker. It rules more out, the more points there are."""
    return float(np.log2(max(points.num_points, 2))) - 3


def has_few_dimensions(points: Points) -> bool:
    kind = points._metric.kind
    return kind == SPHERE or points.num_dimensions <= _tree_limit(points) / (2 if kind == MANHATTAN else 1)


def _expectation_for(task: Task) -> costs.Expectation:
    """Queries have fewer pairs. A sample tells whether a k-d tree or products would serve, if that could matter."""
    points, is_few = task.points, has_few_dimensions(task.points)
    expected = costs.expectation_for_points(points.num_points, points.num_dimensions, is_few)
    if is_few or not 0 < expected.seconds_saved < np.inf:
        return expected
    share = min(2 * task.num_pairs / points.num_pairs, 1)
    if share * expected.seconds_saved > costs.OVERLAP_SECONDS:
        name = _choose(task, True, True)
        expected = costs.expectation_for_points(
            points.num_points, points.num_dimensions, name == "kd-tree", name == "products"
        )
    return costs.Expectation(*(each * share for each in expected))


def _sample_of(points: Points) -> Array:
    rows = np.random.default_rng(0).choice(points.num_points, min(points.num_points, SAMPLE_ROWS), replace=False)
    return points._metric.prepare(points._adjusted_rows(rows)).x


def _choose(task: Task, has_products: bool, is_for_gpu: bool = False) -> str:
    """A GPU's products are so much quicker than its tiles that no clusters make up for it."""
    points, kind = task.points, task.points._metric.kind
    if kind <= MANHATTAN and has_few_dimensions(points):
        return "kd-tree"
    if kind >= MANHATTAN:
        return "scan"
    found = survey(_sample_of(points))
    if points.num_dimensions <= _MOST_FOR_A_TREE and found.intrinsic_dimensions <= _tree_limit(points) / 3:
        return "kd-tree"
    is_suited = LEAST_DIMENSIONS <= points.num_dimensions <= MAX_DIMENSIONS and found.share_left <= _MOST_LEFT
    skips_most_tiles = task.is_tree and found.contrast > _CLUSTERED and not is_for_gpu
    return "products" if has_products and is_suited and not skips_most_tiles else "tiles"


def _frame_of(points: Points) -> Frame:
    """Prepared rows of the cosine have a length of 1."""
    return frame_for(_sample_of(points), 1.0 if points._metric.kind == COSINE else points._greatest_adjusted())


def lean_set(points: Points) -> PointSet:
    """Rows of float32 stay as they are, and are prepared whenever they are read."""
    from gpugraph.points.distinct import norms_of

    x, kind = points._adjusted(), points._metric.kind
    if x.dtype != np.float32 or kind > COSINE:
        return points._prepared()
    point_set = PointSet(x, np.arange(len(x), dtype=np.int32), kind)
    return point_set._replace(norms=norms_of(x)) if kind == COSINE else point_set


def _with_queries(firsts: Array, num_queries: int) -> tuple[Array, Array]:
    """The first copy of each row, and the rows that are their own. Queries always are."""
    rows = np.arange(len(firsts) + num_queries, dtype=np.int32)
    firsts = np.r_[firsts, rows[len(firsts) :]]
    return firsts, rows[firsts == rows]


def _index_of(task: Task, name: str, finder_of: Callable[[PointSet], "Finder"], order_by: str = "") -> "Index":
    """`order_by` is the method whose order the points get, if that is not the one named."""
    from gpugraph.points.distinct import first_copies
    from gpugraph.points.index import Index
    from gpugraph.points.kd_tree import kd_order
    from gpugraph.points.search import take_rows
    from gpugraph.points.tiles import order_by_centres

    point_set = lean_set(task.points) if name == "products" else task.points._prepared()
    firsts, distinct = _with_queries(first_copies(point_set.x[: len(point_set.x) - task.num_queries]), task.num_queries)
    order, has_copies = np.arange(len(distinct), dtype=np.int32), len(distinct) < len(firsts)
    if name == "products":
        return Index(finder_of(point_set._replace(rows=order, places=distinct)), name, firsts, task.num_queries)
    x = take_rows(point_set.x, distinct) if has_copies else point_set.x
    # To order by centres costs as much as a few thousand queries do.
    if (order_by or name) == "kd-tree" or (name == "tiles" and not 0 < task.num_queries < 10_000):
        order = kd_order(x) if (order_by or name) == "kd-tree" else order_by_centres(x)
        x = take_rows(x, order)
    return Index(finder_of(point_set._replace(x=x, rows=order)), name, firsts, task.num_queries)


def _on_cpu(task: Task, algorithm: str, timer: Timer) -> Solution:
    points = task.points
    size = task.num_pairs * (1 + points.num_dimensions // _DIMENSIONS_PER_EDGE) + task.num_queries * points.num_points
    with timer.phase("solve"):
        if not points.num_points or (
            algorithm == "auto" and size <= tiers.MAX_SIZE and tiers.runs_vectorised("points", size)
        ):
            return task.by_matrix(points._metric.measure_all(points._adjusted(), slice(-task.num_queries, None)))
        from gpugraph.cpu.primitives.dot_products import PORTABLE, multiplier
        from gpugraph.points.kd_tree import KdTree
        from gpugraph.points.products import CpuProducts
        from gpugraph.points.scan import Scan
        from gpugraph.points.tiles import CpuTiles

        name = _choose(task, multiplier() != PORTABLE) if algorithm in ("auto", "boruvka") else algorithm
        finders: dict[str, Callable[[PointSet], Finder]] = {"kd-tree": KdTree, "tiles": CpuTiles, "scan": Scan}
        finder_of = finders.get(name) or partial(CpuProducts, frame=_frame_of(points))
        return task.by_index(_index_of(task, name, finder_of))


def _index_of_products_on_gpu(task: Task, gpu: Launcher) -> "Index":
    from gpugraph.points.gpu_products import DeviceRows, GpuProducts
    from gpugraph.points.index import Index

    points, kind, x = task.points, task.points._metric.kind, task.points._on_gpu
    if x is None:
        x = points._adjusted() if points._adjusted().dtype == np.float32 else points._prepared().x
    rows = DeviceRows(gpu, upload(x.ravel()).reshape(x.shape), kind, kind == COSINE and x.dtype == np.float32)
    firsts, distinct = _with_queries(rows.first_copies(len(x) - task.num_queries), task.num_queries)
    return Index(GpuProducts(rows, distinct, _frame_of(points)), "products", firsts, task.num_queries)


def _on_gpu(task: Task, algorithm: str, timer: Timer) -> Solution:
    from gpugraph.points.gpu_tiles import GpuTiles

    if not task.points.num_points:
        return _on_cpu(task, "auto", timer)
    if algorithm == "products" and not has_integer_tensor_cores():
        raise DeviceError("the algorithm 'products' needs a GPU with a compute capability of 7.5 or more")
    with timer.phase("solve"):
        has_products = algorithm != "tiles" and has_integer_tensor_cores()
        name = algorithm if algorithm == "products" else _choose(task, has_products, True)
        gpu = Launcher("products" if name == "products" else "points")
        if name == "products":
            solution = task.by_index(_index_of_products_on_gpu(task, gpu))
        else:
            solution = task.by_index(_index_of(task, "tiles", partial(GpuTiles, gpu=gpu), order_by=name))
    waits = {name: gpu.counters[name] for name in ("launches", "synchronisations")}
    return solution._replace(counters=solution.counters | waits)


def run_task(job: Job, task: Task, device: Device, algorithm: str = "auto") -> tuple[Solution, Stats]:
    points, request = task.points, check_request(job, device, algorithm)
    if points._metric.kind > _KINDS_OF.get(algorithm, np.inf):
        raise InputError(f"the algorithm {algorithm!r} does not serve the metric {points.metric!r}; use 'auto'")
    if algorithm == "products" and points.num_dimensions > MAX_DIMENSIONS:
        raise InputError(f"the algorithm 'products' takes at most {MAX_DIMENSIONS:,} dimensions; use 'auto'")
    if points._metric.kind > SPHERE:
        if request.allowed == GPU:
            raise InputError(
                f"the metric {points.metric!r} has no GPU form: it runs on the CPU, with " + advise(device="auto")
            )
        request = Request(CPU)
    if request.gpu_index is None:
        request = request._replace(gpu_index=points._gpu_index)
    solvers = partial(_on_cpu, task, algorithm), partial(_on_gpu, task, algorithm)
    with forecast("the search among the points"):
        return run_on_either(job, request, partial(_expectation_for, task), *solvers)
