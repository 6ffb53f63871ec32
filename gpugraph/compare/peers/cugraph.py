"""cuGraph as a contender, at its best: with renumbering, a warm memory pool, and each float type that is exact."""

import importlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from types import ModuleType

import numpy as np

from gpugraph._core.arrays import INT32_MAX, Array
from gpugraph.compare.contenders import Native, Steps, Unsuited
from gpugraph.gpu import runtime
from gpugraph.gpu.transfer import to_host, upload
from gpugraph.graph import Graph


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


class _Contender:
    def __init__(self, graph: Graph, plc: ModuleType, weight_type: str | None, pulls: bool) -> None:
        self.graph, self.plc, self.weight_type, self.pulls = graph, plc, weight_type, pulls

    @contextmanager
    def session(self) -> Iterator[None]:
        u, v = self.graph.u, self.graph.v
        w = self.graph.weights_or_ones().astype(self.weight_type) if self.weight_type else None
        if not self.graph.directed:  # both directions, equal in weight, or it would average them
            back = u != v
            u, v, w = np.r_[u, v[back]], np.r_[v, u[back]], None if w is None else np.r_[w, w[back]]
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
            store_transposed=self.pulls,
            renumber=True,  # as cugraph.Graph does: its kernels rely on vertices being grouped by degree
            vertices_array=every_vertex,  # or it would not know the isolated ones
        )


def by_vertex(columns: list[Array]) -> Array:
    """It gives a column of vertices, in any order, and one of their values."""
    values = np.empty_like(columns[1])
    values[columns[0]] = columns[1]
    return values


def cugraph_settings(
    graph: Graph,
    plc: ModuleType,
    solve: Callable[[Native, Native], Native],
    answer_in: Callable[[list[Array]], Array],
    weight_types: Sequence[str | None],
    pulls: bool = False,
) -> list[Steps]:
    """`solve` takes its handle and its graph, and gives the columns from which `answer_in` makes the answer.

    A job that `pulls` reads the arcs into each vertex, so the graph is stored that way.
    """
    runtime.require_gpu()
    if not graph.num_edges or graph.num_edges * (2 - graph.directed) > INT32_MAX:
        raise Unsuited("cuGraph needs from 1 to 2^31 - 1 arcs")

    def steps_of(contender: _Contender) -> Steps:
        return Steps(
            contender.upload,
            lambda ready: solve(contender.handle, ready),
            lambda columns: answer_in(list(map(to_host, columns))),
            on_gpu=True,
            session=contender.session,
            setting=contender.weight_type,
        )

    return [steps_of(_Contender(graph, plc, weight_type, pulls)) for weight_type in weight_types]
