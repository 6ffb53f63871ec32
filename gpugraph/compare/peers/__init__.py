"""Other libraries as contenders.

A job's module here has `agrees`, which judges a peer's answer against ours, and a function `with_LIBRARY` for each
library that can do the job. That gives each way of running it that could be its fastest.

A library gets a simple graph with the lightest of any parallel edges, since some would add or average them. A
module for which that would change the answer has a function `prepared`, which gives the graph instead.
"""

import importlib
import sys
from collections.abc import Callable
from functools import partial
from types import ModuleType

import numpy as np

from gpugraph._core.arrays import Array
from gpugraph._core.export import lightest_edges
from gpugraph._dispatch.job import Job
from gpugraph.compare.contenders import Native, Steps, Unsuited
from gpugraph.graph import Graph

# The module and the distribution of each.
PEERS = {
    "cugraph": "pylibcugraph",
    "scipy": "scipy",
    "networkit": "networkit",
    "rustworkx": "rustworkx",
    "igraph": "igraph",
}


def simple_graph(graph: Graph, directed: bool) -> Graph:
    """Without loops or parallel edges, with float64 weights."""

    def build() -> Graph:
        simple = graph.simplify(directed=directed)
        u, v = (simple.u, simple.v) if directed else (np.minimum(simple.u, simple.v), np.maximum(simple.u, simple.v))
        order = lightest_edges(u, v, None)
        return graph.with_edges(u[order], v[order], simple.weights_or_ones()[order].astype(np.float64), directed)

    return graph.derived(f"simple, directed={directed}", build)


def with_sums_of_parallels(graph: Graph, directed: bool) -> Graph:
    """Loops stay. Edges of weight 0 go, since libraries differ on whether they count."""
    u, v = (graph.u, graph.v) if directed else (np.minimum(graph.u, graph.v), np.maximum(graph.u, graph.v))
    pairs, groups = np.unique(u.astype(np.int64) << 32 | v, return_inverse=True)
    sums = np.bincount(groups, graph.weights_or_ones().astype(np.float64), len(pairs))
    pairs, sums = pairs[sums > 0], sums[sums > 0]
    weights = None if (sums == 1).all() else sums
    return graph.with_edges((pairs >> 32).astype(np.int32), pairs.astype(np.int32), weights, directed)


def _adapters_of(job: Job) -> ModuleType | None:
    return importlib.import_module(f"{__name__}.{job.peers}") if job.peers else None


def peer_answer_agrees(job: Job, graph: Graph, answer: Native, reference: list[Array]) -> bool:
    return bool((adapters := _adapters_of(job)) and adapters.agrees(graph, answer, reference))


def quality_of(job: Job, graph: Graph, answer: Native) -> dict[str, float]:
    """For a job that has no one right answer, the figures by which its module judges one."""
    judge = getattr(_adapters_of(job), "quality", None)
    return judge(graph, answer) if judge else {}


def peer_settings(name: str, job: Job, graph: Graph, source: int) -> list[Steps]:
    if not (adapter := getattr(adapters := _adapters_of(job), f"with_{name}", None)):
        raise Unsuited(f"it has no {job.name}")
    try:
        library = importlib.import_module(PEERS[name])
    except (ImportError, OSError, RuntimeError) as error:
        raise Unsuited(
            "not installed" if isinstance(error, ModuleNotFoundError) else f"it does not load: {error}"
        ) from None
    if not job.uses_weights:
        graph = graph.derived("unweighted", lambda: graph.with_edges(graph.u, graph.v, None))
    elif graph.w is not None and graph.num_edges:
        largest = max(graph.w.max().item(), -graph.w.min().item())
        if largest * graph.num_vertices > (sys.float_info.max if graph.w.dtype.kind == "f" else 2**53):
            raise Unsuited("its floats cannot hold sums of these weights")
    directed = graph.directed and job.follows_direction
    prepared = getattr(adapters, "prepared", partial(simple_graph, directed=directed))
    return list(adapter(prepared(graph), source, library))


def for_scipy(graph: Graph, both_ways: bool = False) -> Native:
    from scipy.sparse import csr_array

    u, v, w = graph.u, graph.v, graph.weights_or_ones()
    if both_ways:
        u, v, w = np.r_[u, v], np.r_[v, u], np.r_[w, w]
    return csr_array((w, (u, v)), shape=(graph.num_vertices,) * 2)


def networkit_steps(
    graph: Graph,
    nk: ModuleType,
    algorithm: Callable[[Native], Native],
    download: Callable[[Native], Native],
    weighted: bool = True,
) -> Steps:
    def upload() -> Native:
        ready = nk.Graph(graph.num_vertices, weighted=weighted, directed=graph.directed)
        if graph.num_edges:
            ready.addEdges(
                (graph.weights_or_ones().astype(np.float64), (graph.u.astype(np.uint64), graph.v.astype(np.uint64)))
            )
        return ready

    def solve(ready: Native) -> Native:
        (search := algorithm(ready)).run()
        return ready, search  # the search does not keep its graph alive

    return Steps(upload, solve, lambda result: download(result[1]), repeat_upload=False)


def for_rustworkx(graph: Graph, rx: ModuleType) -> Native:
    ready = rx.PyDiGraph() if graph.directed else rx.PyGraph()
    ready.add_nodes_from(range(graph.num_vertices))
    ready.add_edges_from(list(zip(graph.u.tolist(), graph.v.tolist(), graph.weights_or_ones().tolist(), strict=True)))
    return ready


def for_igraph(graph: Graph, ig: ModuleType) -> Native:
    """The graph, and its weights."""
    ends = np.stack([graph.u, graph.v], axis=1)
    return ig.Graph(graph.num_vertices, ends, graph.directed), graph.weights_or_ones().tolist()
