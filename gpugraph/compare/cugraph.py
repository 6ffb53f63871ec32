"""cuGraph as a contender, at its best: with renumbering, a warm memory pool, and each float type that is exact."""

import importlib
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType

import numpy as np

from gpugraph._core.arrays import INT32_MAX, Array
from gpugraph.compare.contenders import Native, Steps, Unsuited
from gpugraph.gpu import runtime
from gpugraph.gpu.transfer import to_host, upload
from gpugraph.graph import Graph
from gpugraph.paths import shortest_paths

_FLOAT32_INTEGERS = 2**24


@contextmanager
def _memory_pool() -> Iterator[None]:
    """Without a pool, each of its allocations is a call to the driver. Ours come from CuPy's pool."""
    resources = importlib.import_module("rmm.mr")
    before = resources.get_current_device_resource()
    runtime.release_unused_memory()
    if isinstance(before, resources.CudaMemoryResource):  # anything else is the user's own choice
        resources.set_current_device_resource(resources.PoolMemoryResource(before, initial_pool_size=0))
    try:
        yield
    finally:
        resources.set_current_device_resource(before)


def _is_exact_in_float32(job: str, graph: Graph, source: int) -> bool:
    weights = graph.weights_or_ones()
    if job == "forest":
        with np.errstate(over="ignore"):
            return np.array_equal(weights, weights.astype(np.float32))
    if not np.array_equal(weights, weights.round()):
        return False
    farthest = shortest_paths(graph, graph.label_of(source), "cpu").max_distance
    return bool(farthest + weights.max() <= _FLOAT32_INTEGERS)


class _Contender:
    def __init__(self, job: str, graph: Graph, source: int, plc: ModuleType, weight_type: str | None) -> None:
        self.job, self.graph, self.source, self.plc, self.weight_type = job, graph, source, plc, weight_type

    @contextmanager
    def session(self) -> Iterator[None]:
        u, v = self.graph.u, self.graph.v
        w = self.graph.weights_or_ones().astype(self.weight_type) if self.weight_type else None
        if not self.graph.directed:  # both directions, equal in weight, or it would average them
            u, v, w = np.r_[u, v], np.r_[v, u], None if w is None else np.r_[w, w]
        with _memory_pool():
            self.arcs, self.handle = (u, v, w), self.plc.ResourceHandle()
            try:
                yield
            finally:
                del self.arcs, self.handle  # the handle may hold memory of the pool

    def upload(self) -> Native:
        u, v, w = self.arcs
        every_vertex = runtime.array_module().arange(self.graph.num_vertices, dtype=np.int32)
        return self.plc.SGGraph(
            self.handle,
            self.plc.GraphProperties(is_symmetric=not self.graph.directed, is_multigraph=False),
            upload(u),
            upload(v),
            weight_array=None if w is None else upload(w),
            renumber=True,  # as cugraph.Graph does: its kernels rely on vertices being grouped by degree
            vertices_array=every_vertex,  # or it would not know the isolated ones
        )

    def solve(self, ready: Native) -> Native:
        if self.job == "forest":
            return self.plc.minimum_spanning_tree(self.handle, ready, False)[:3]
        if self.job == "components":
            return self.plc.weakly_connected_components(self.handle, ready, None, None, None, None, False)
        return self.plc.sssp(self.handle, ready, self.source, float("inf"), True, False)[:2]

    def download(self, result: Native) -> Array:
        columns = list(map(to_host, result))
        if self.job == "forest":
            return columns[2][columns[0] < columns[1]]  # each edge comes in both directions
        values = np.empty(self.graph.num_vertices, columns[1].dtype)
        values[columns[0]] = columns[1]
        return values if self.job == "components" else np.where(values == np.finfo(values.dtype).max, np.inf, values)


def cugraph_settings(job: str, graph: Graph, source: int, plc: ModuleType) -> list[Steps]:
    """float32 is its faster type, but its forest can fail on weights that tie there, so float64 is tried as well."""
    runtime.require_gpu()
    if not graph.num_edges or graph.num_edges * (2 - graph.directed) > INT32_MAX:
        raise Unsuited("cuGraph needs from 1 to 2^31 - 1 arcs")
    weight_types: list[str | None] = [None]
    if job != "components":
        weight_types = ["float32", "float64"] if _is_exact_in_float32(job, graph, source) else ["float64"]
    return [
        Steps(each.upload, each.solve, each.download, on_gpu=True, session=each.session, setting=each.weight_type)
        for each in (_Contender(job, graph, source, plc, weight_type) for weight_type in weight_types)
    ]
