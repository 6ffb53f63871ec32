"""Never slower than what we replace: awkward shapes, `gpugraph.csgraph`, and the NetworkX backend."""

import math
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import networkx as nx
import numpy as np
from scipy.sparse import csgraph as scipys
from scipy.sparse import csr_array

import gpugraph as gg
from bench.harness import SCALE, against, print_table, race, require, run_parts
from gpugraph import csgraph
from gpugraph._core.arrays import Array
from gpugraph.compare.report import format_seconds

_LEAST_SECONDS = 0.02  # of a sample, which repeats a shorter call


def _row(names: list[str], ours: Callable[[], Any], theirs: Callable[[], Any], most: float | None) -> list[str]:
    start = time.perf_counter()
    theirs()
    calls = math.ceil(_LEAST_SECONDS / (time.perf_counter() - start))

    def repeated(call: Callable[[], Any]) -> None:
        for _ in range(calls):
            call()

    (own, _), (other, _) = race(partial(repeated, ours), partial(repeated, theirs), repeats=21, patience=4)
    return [*names, format_seconds(own / calls), format_seconds(other / calls), *against(own / other, most=most)]


def _matrix(graph: gg.Graph) -> Any:
    return csr_array((graph.weights_or_ones().astype(np.float64), (graph.u, graph.v)), shape=(graph.num_vertices,) * 2)


def _shapes() -> dict[str, tuple[Array, Array]]:
    ends = np.arange(int(1_000_000 * SCALE), dtype=np.int32)
    u, v = np.triu_indices(math.isqrt(2 * len(ends)), 1)
    return {
        "path": (ends, ends + 1),
        "star": (0 * ends, ends + 1),
        "complete": (u, v),
        "pairs": (2 * ends, 2 * ends + 1),
    }


def _shape_rows() -> Iterator[list[str]]:
    for shape, (u, v) in _shapes().items():
        rising = np.arange(1.0, len(u) + 1)
        shuffled = np.random.default_rng(0).permutation(rising)
        for order, weights in {"sorted": rising, "reversed": rising[::-1].copy(), "random": shuffled}.items():
            graph = gg.Graph.from_edges(u, v, weights)
            matrix = _matrix(graph)
            ours = partial(gg.minimum_spanning_tree, graph, "cpu")
            theirs = partial(scipys.minimum_spanning_tree, matrix)
            require(ours().total_weight == math.fsum(theirs().data), f"forest of the {shape}")
            yield _row(["forest", shape, order], ours, theirs, 1)
        both_ways = matrix + matrix.T

        def with_predecessors(graph: gg.Graph = graph) -> tuple[Array, Array]:
            found = gg.shortest_paths(graph, 0, "cpu")
            return found.distances, found.predecessors

        theirs = partial(scipys.dijkstra, both_ways, indices=0, return_predecessors=True)
        require(np.array_equal(with_predecessors()[0], theirs()[0]), f"paths in the {shape}")
        yield _row(["paths", shape, order], with_predecessors, theirs, 1)


def shapes() -> None:
    with gg.use_threads(1):
        headings = ["job", "shape", "weights", "gpugraph", "SciPy", "our time over theirs", "target"]
        print_table("Shapes of a million edges, on one thread", headings, _shape_rows())


def _csgraph_rows(edges: int) -> Iterator[list[str]]:
    matrix = _matrix(gg.generate("youtube", edges=edges))
    many = np.arange(min(matrix.shape[0], 3_000_000 // edges))
    calls: dict[str, tuple[str, dict[str, Any]]] = {
        "forest": ("minimum_spanning_tree", {}),
        "components": ("connected_components", {}),
        "one source": ("dijkstra", {"indices": 0, "directed": False, "return_predecessors": True}),
        "one source, directed": ("dijkstra", {"indices": 0}),
        "`limit`": ("dijkstra", {"indices": 0, "directed": False, "limit": 20_000}),
        "many sources": ("dijkstra", {"indices": many, "directed": False, "return_predecessors": True}),
        "many sources, directed": ("dijkstra", {"indices": many}),
    }
    for title, (name, options) in calls.items():
        ours, theirs = (partial(getattr(module, name), matrix, **options) for module in (csgraph, scipys))
        require(name != "dijkstra" or np.array_equal(ours()[0], theirs()[0]), f"csgraph: {title}")
        yield _row([f"{edges:,}", title], ours, theirs, 1.2)


def in_place_of_scipy() -> None:
    rows = (row for edges in (30, 300, 3_000, 30_000, 100_000, 400_000, 2_000_000) for row in _csgraph_rows(edges))
    print_table("gpugraph.csgraph", ["edges", "call", "gpugraph", "SciPy", "our time over theirs", "target"], rows)


def _networkx_rows() -> Iterator[list[str]]:
    graph = gg.generate("youtube", edges=int(200_000 * SCALE)).to_networkx()
    source = next(iter(graph))
    nearby = min(graph[source], key=lambda node: graph[source][node]["weight"])
    calls: dict[str, tuple[Callable[[], Any], float | None]] = {
        "minimum_spanning_tree": (lambda: nx.minimum_spanning_tree(graph).edges, 0.5),
        "single_source_dijkstra_path_length": (partial(nx.single_source_dijkstra_path_length, graph, source), 1),
        "connected_components": (lambda: list(nx.connected_components(graph)), None),
        "dijkstra_path, nearby": (partial(nx.dijkstra_path, graph, source, nearby), None),
    }

    def under(priority: list[str], call: Callable[[], Any], is_cached: bool) -> Any:
        if priority and not is_cached:
            graph.__networkx_cache__.clear()
        nx.config.backend_priority.algos = nx.config.backend_priority.generators = priority
        return call()

    nx.config.warnings_to_ignore.add("cache")
    for name, (call, most) in calls.items():
        for is_cached in (False, True):
            nx.minimum_spanning_tree(graph, backend="gpugraph")
            ours, theirs = (partial(under, priority, call, is_cached) for priority in (["gpugraph"], []))
            require(ours() == theirs(), name)
            yield _row([name, "cached" if is_cached else "first call"], ours, theirs, most)


def networkx() -> None:
    headings = ["call", "conversion", "with gpugraph", "without", "our time over theirs", "target"]
    print_table("NetworkX with backend_priority, on 200,000 edges", headings, _networkx_rows())


if __name__ == "__main__":
    run_parts(shapes, in_place_of_scipy, networkx)
